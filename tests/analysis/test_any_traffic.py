"""Whatever is on the wires, every output is made and is consistent."""

import json

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ledscope import LedscopeError
from ledscope.capture.base import Channel, Clock
from ledscope.report import listing, records, text
from ledscope.report.info import info_lines
from tests.scripts import captured, run, with_rows

small = st.lists(st.sampled_from([0, 1, 3, 7, 0x25, 0x77, 0xAE, 0xFF]), max_size=40)
POINTERS = [
    0,
    1,
    2,
    7,
    0x14,
    0x1A,
    0x1F,
    0x24,
    0x25,
    0x36,
    0x3F,
    0x49,
    0x4D,
    0x6E,
    0x71,
    0x7F,
    0xFE,
]


def words(values):
    return " ".join(map(str, values))


i2c_line = st.builds(
    lambda form, pointer, data: form.format(pointer, words(data), words([*data, 0]), len(data) + 1),
    st.sampled_from(
        [
            *["w@0x40 {0} {1}"] * 4,
            "w@0x40 {0} {2} nack=2 abort=no",
            "w@0x40 {0} {2} cut=2:8",
            "w@0x40 {0} nack=address",
            "w1@0x40 {0} r{3} = {2}",
            "r{3}@0x40 = {2}",
            "pin SDB=0 INTB=0",
            "pin SDB=1 INTB=1",
            "wait 30ms",
        ]
    ),
    st.sampled_from(POINTERS),
    small,
)
spi_line = st.builds(
    lambda command, size, count, fill, option: f"spi [{command} {fill}*{size}]*{count} {option}",
    st.sampled_from([0x60, 0x40, 0x20, 0x22, 0xA0, 0xA2, 0xB0, 0xC0, 0xDE, 2, 14, 0x55]),
    st.sampled_from([0, 0, 5, 6, 6, 48, 96]),
    st.integers(1, 2),
    st.sampled_from([0, 0xFF, "random"]),
    st.sampled_from(["", "", "bits=-1", "mode=1", "strobe=pulse", "= random*6", "; pin BLANK=0"]),
)


def exercise(analysis):
    json.dumps([records.report(analysis)], allow_nan=False)
    lines = [*text.report(analysis, 80), *info_lines(analysis, 80)]
    lines += listing.events(analysis.events, 0, detail=True, fold=True)
    lines += (listing.message(analysis, *pair) for pair in records.messages_of(analysis))
    assert all(finding.message and finding.fix for finding in analysis.findings)
    for state in analysis.state().devices:
        device = state.device
        assert device.history(3).level[-1] == state[3].level
        assert (" is lit" in analysis.why(3, device=device).verdict) <= state[3].lit


@given(st.lists(i2c_line, max_size=12), st.sampled_from(["3236a", "3205", "3265a"]), st.booleans())
def test_i2c(lines, chip, timed):
    waveform = captured("\n".join(["w0@0x40", *lines]))
    waveform.clock = waveform.clock if timed else Clock()
    exercise(run(waveform, devices=f"{chip}@0x40"))


@given(
    st.lists(spi_line, min_size=1, max_size=8), st.sampled_from(["3248", "3248,chain=2", "3726a"])
)
def test_spi(lines, device):
    exercise(run("\n".join(lines), devices=device))


@given(
    st.integers(0, 2**32),
    st.integers(1, 400),
    st.sampled_from(
        ["SCL SDA SDB", "CLK MOSI CS BLANK", "CLK SIN LATCH OE SOUT", "D0 D1 D2", "SCK DI"]
    ),
    st.sampled_from([(), "3236a@0x3c", "3248", "3726a"]),
    st.sampled_from([None, "100ns"]),
)
def test_noise(seed, rows, names, device, glitch):
    random, names = np.random.default_rng(seed), names.split()
    times = random.choice([1, 2, 9, 10**6], rows, p=[0.3, 0.3, 0.38, 0.02]).cumsum()
    toggles = 1 << np.minimum(random.geometric(0.6, rows) - 1, len(names) - 1)
    levels = np.bitwise_xor.accumulate(toggles).astype(np.uint8)
    channels = [Channel(*pair) for pair in enumerate(names)]
    waveform = with_rows(captured("w0@1"), times, levels, int(times[-1]) + 1, channels=channels)
    try:
        exercise(run(waveform, devices=device, glitch=glitch))
    except LedscopeError as error:
        assert device and "--pin" in str(error)
