import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from ledscope.capture.samples import find_edges, join
from tests.scripts import captured, codes, outcome, recut, run

cuts = st.lists(st.floats(0, 1), max_size=40)


def lines(choices):
    return st.lists(st.sampled_from(choices), min_size=1, max_size=12).map("\n".join)


I2C = lines(
    [
        "w@0x3c 0 1",
        "w9@0x3c 1 random",
        "w@0x3c 0x25 0",
        "w1@0x41 0 r2 = 1 2",
        "w@0x3c 1 2 cut=2:4 stop=no",
        "w@0x3d 1 nack=address",
        "w@0x3c 1 2 glitch=scl:20ns@1:3",
        "w@0x3c 1 2 glitch=sda:30ns@2:1 chatter=scl:10ns",
        "w@0x3c 1 2 tlow=900ns tbuf=700ns",
        "w@0x3c 1 2 stretch=30ms@2",
        "pin SDB=0; wait 3us; pin SDB=1",
    ]
)
SPI = lines(
    [
        "spi 0x0e",
        "spi 0x20 0x0fffffff:48 lead=20ns",
        "spi 0x40 random*48 bits=-1",
        "spi 0x40 random*48 mode=1",
        "spi 0xa0; spi 0*6 = random*6",
        "spi",
        "spi 0x02 strobe=pulse",
        "pin BLANK=0; wait 3us; pin BLANK=1",
    ]
)
SHIFT = lines(
    [
        "shift random:16",
        "shift random:16 strobe=high",
        "shift random:16 strobe=low; wait 6ms",
        "shift random:13",
        "shift random:16 strobe=none",
        "shift",
        "pulse ENABLE 100kHz 30% low; wait 400us",
        "pulse ENABLE 90kHz 61% low; wait 12ms",
        "pin ENABLE=0; wait 25ms",
        "pin ENABLE=1; wait 4us; pin ENABLE=0",
    ]
)


def everything(analysis):
    (bus,) = analysis.buses
    changes = [watcher.changes for watcher in bus.watchers.values()]
    extras = getattr(bus, "holds", None), getattr(bus, "rests_low", None)
    return list(bus.messages), changes, extras, analysis.margins, outcome(analysis)


def same_however_cut(script, shares, **options):
    waveform = captured(script)
    assert everything(run(recut(waveform, shares), **options)) == everything(
        run(waveform, **options)
    )


@given(I2C, cuts)
def test_i2c_does_not_depend_on_blocks(script, shares):
    same_however_cut(f"rate 100MHz; w@0x3c 0 1\n{script}", shares, devices="3236a@0x3c")


@given(SPI, cuts, st.sampled_from([None, "20ns"]))
def test_spi_does_not_depend_on_blocks(script, shares, glitch):
    same_however_cut(f"rate 100MHz; spi 2\n{script}", shares, devices="3248", glitch=glitch)


@given(SHIFT, cuts)
def test_shift_does_not_depend_on_blocks(script, shares):
    script = f"rate 100MHz; bus shift stages=16; shift 1:16\n{script}"
    same_however_cut(script, shares, devices="3726a")


@given(st.integers(1, 8), st.lists(st.integers(0, 2), min_size=1, max_size=60), st.integers(1, 30))
def test_edges_do_not_depend_on_chunks(width, picks, size):
    mask = (1 << 8 * width - 1) | 1
    words = [(0, mask, 2)[pick] for pick in picks]
    raw = b"".join(word.to_bytes(width, "little") for word in words)
    chunks = [raw[at : at + size] for at in range(0, len(raw), size)]
    block = join(list(find_edges(chunks, width, mask)))
    kept = [word & mask for word in words]
    expected = [(n, word) for n, word in enumerate(kept) if n == 0 or word != kept[n - 1]]
    assert list(zip(block.times.tolist(), block.levels.tolist(), strict=True)) == expected


@given(st.one_of(I2C, SPI, SHIFT), st.floats(0, 1))
def test_state_from_a_checkpoint_equals_state_by_replay(script, share):
    kind = "3726a" if "shift" in script or "ENABLE" in script else "3248"
    kind = "3236a@0x3c" if "@" in script or "SDB" in script else kind
    first = {"3726a": "shift 1:16", "3248": "spi 2", "3236a@0x3c": "w@0x3c 0 1"}[kind]
    script = script.replace("30ms", "1us").replace("12ms", "80us")
    analysis = run(f"repeat 70; {first}; end; repeat 9\n{script}\nend", devices=kind)
    (timeline,) = analysis.timelines
    tick = timeline.events[int(share * (len(timeline.events) - 1))].end
    replayed = timeline.before(0)
    for index, item in enumerate(timeline.events):
        if item.end <= tick:
            replayed.apply(item, index)
    found = timeline.at(tick)
    if not any(item.start <= tick < item.end for item in timeline.events):
        assert (found.live, found.staged, found.origin) == (
            replayed.live,
            replayed.staged,
            replayed.origin,
        )
    device = analysis.devices[0]
    from_history = device.light(np.array([tick]))[1][0].tolist()
    assert [output.level for output in device.state_at(tick).outputs] == from_history


# The datasheets' limits in nanoseconds: a legal script, the device, and each option's least value.
BUSES = {
    "3236a@0x3c": (
        "bus i2c tlow=1800ns thigh=1800ns {}; w@0x3c 0x55 0xa1; w1@0x3c 0x55 w1 0x15",
        {"tlow": 1300, "thigh": 700, "tsu_dat": 100, "thd_sta": 600, "tsu_sta": 600}
        | {"tsu_sto": 600, "tbuf": 1300},
    ),
    "3205@0x34": (
        "bus i2c tlow=800ns thigh=800ns {}; w@0x34 0x55 0xa1; w1@0x34 0x55 w1 0x15",
        {"tlow": 500, "thigh": 260, "tsu_dat": 50, "thd_sta": 260, "tsu_sta": 260}
        | {"tsu_sto": 260, "tbuf": 500},
    ),
    "3248": (
        "bus spi tlow=40ns thigh=40ns {}; spi 0x20 0x0a555555:48; spi 0x0e",
        {"tlow": 10, "thigh": 10, "setup": 5, "hold": 3, "lead": 33, "lag": 10, "gap": 60},
    ),
    "3726a": (
        "bus shift tlow=40ns thigh=40ns {}; shift 0x5555:16; shift 0xa5a5:16",
        {"tlow": 20, "thigh": 20, "setup": 8, "hold": 8, "width": 20},
    ),
}
limits = st.sampled_from([(device, option) for device in BUSES for option in BUSES[device][1]])


def timed(device, option, nanoseconds, rate):
    script = BUSES[device][0]
    if option in ("tlow", "thigh"):
        usual = next(word for word in script.split() if word.startswith(option))
        script = script.replace(usual, "")
    script = f"rate {rate}Hz\n" + script.format(f"{option}={nanoseconds:.3f}ns")
    return codes(run(script, devices=device, glitch="0"))


@given(limits, st.floats(0, 3))
@example(("3248", "hold"), 1.125)  # the data changes in the same sample as the clock
def test_a_legal_waveform_never_gives_timing_at_any_rate(limit, decades):
    device, option = limit
    rate = int((2e6 if "@" in device else 2e7) * 10**decades)
    assert "timing" not in timed(device, option, BUSES[device][1][option], rate)


@given(limits, st.floats(3.5, 60))
def test_a_limit_broken_by_over_two_samples_always_gives_timing(limit, samples):
    device, option = limit
    least = BUSES[device][1][option]
    period = least / samples
    assert "timing" in timed(device, option, least - 2.05 * period, int(1e9 / period))
