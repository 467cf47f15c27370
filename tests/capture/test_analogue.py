"""Captures of volts: the layouts they come in, and the logic levels found in them."""

import re
from fractions import Fraction

import numpy as np
import pytest

import ledscope
from ledscope.capture.analogue import store
from ledscope.cli import run
from tests.capture import scopes
from tests.capture.writers import changes, opened, refusal, rows, saved

LEVELS = scopes.logic(8)
VOLTS = scopes.shaped(LEVELS)
FIRST = round(scopes.START / scopes.STEP)
SAVINGS = {
    "clean": str.encode,
    "UTF-16 with CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs, a title and empty rows": lambda text: (
        "Bench 3\n" + text.replace(",", "\t").replace("\n", "\n\n")
    ).encode(),
    "quotes, upper case": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text.upper()).encode(),
}


def expected(levels=LEVELS, first=FIRST):
    return [(tick + first, level) for tick, level in changes(levels[0] + 2 * levels[1])]


def from_volts(folder, volts, **options):
    return opened(scopes.session(folder / "volts.sr", volts), **options)


def order(waveform):
    return [level for _, level in rows(waveform)]


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("layout", scopes.LAYOUTS)
def test_every_layout_gives_the_same_edges(tmp_path, layout, saving):
    waveform = opened(saved(tmp_path, SAVINGS[saving](scopes.LAYOUTS[layout](VOLTS))))
    assert (rows(waveform), waveform.clock.tick) == (expected(), Fraction(2, 10**7))
    assert [trace.levels.high for trace in waveform.traces.values()] == pytest.approx(
        [3.3] * 2, 0.01
    )
    assert waveform.warnings == []


@pytest.mark.parametrize("opening", ["F0001CH1.CSV", "F0001CH3.CSV", "."])
def test_a_file_for_each_channel(tmp_path, opening):
    for number, line in zip((1, 3), VOLTS, strict=True):
        saved(tmp_path, scopes.tektronix(line[None], [f"CH{number}"]), f"F0001CH{number}.CSV")
    waveform = opened(tmp_path / opening)
    assert (waveform.channels, rows(waveform)) == ([(0, "CH1"), (1, "CH3")], expected())


def test_files_of_other_captures_are_not_mixed_in(tmp_path):
    text = scopes.tektronix(VOLTS[:1], ["CH1"])
    saved(tmp_path, text, "F0002CH2.CSV")
    saved(tmp_path, "Time [s],V\n0.1,0.02\n0.2,3.3\n0.3,3.2\n0.4,3.1\n", "F0001CH2.CSV")
    waveform = opened(saved(tmp_path, text, "F0001CH1.CSV"))
    assert waveform.channels == [(0, "CH1")]
    assert "F0001CH2.CSV was left out" in waveform.warnings[0]


@pytest.mark.parametrize(
    "shape",
    [
        {"high": 1.8, "noise": 0.12},
        {"high": 5, "noise": 0.35, "rise": 3},
        {"high": 3.3, "low": 0.9},
        {"high": 3.3, "rise": 12, "noise": 0.05},  # the clock gets only four fifths of the way up
        {"high": 1.65, "low": -1.65},  # coupled through a capacitor
        {"high": 0.33, "noise": 0.005},  # a 10x probe on an input set to 1x
    ],
    ids=str,
)
def test_levels_are_found(tmp_path, shape):
    waveform = from_volts(tmp_path, scopes.traffic(80, **shape))
    assert order(waveform) == [level for _, level in expected()]


def test_one_short_message_in_a_long_idle_capture_with_spikes(tmp_path):
    levels = np.pad(LEVELS, [(0, 0), (300_000, 300_000)], constant_values=1)
    volts = scopes.shaped(levels, noise=0.1)
    volts[0, [5, 70_000, 90_000]] = [40, 9.9e37, np.inf]
    assert rows(from_volts(tmp_path, volts)) == expected(levels, 0)


@pytest.mark.parametrize(
    ("line", "level"),
    [
        (3.28 + 0.08 * (np.arange(VOLTS.shape[1]) // 7 % 2), 1),  # two neighbouring codes
        (0.2 * (np.arange(VOLTS.shape[1]) // 7 % 2), 0),
        (np.random.default_rng(1).normal(0, 0.15, VOLTS.shape[1]), 0),
        (0.6 * np.diff(LEVELS[0], prepend=1), 0),  # crosstalk from the clock's edges
        (3.3 + 0.9 * np.diff(LEVELS[0], prepend=1), 1),
    ],
    ids=range(5),
)
def test_an_idle_channel_has_no_edges(tmp_path, line, level):
    waveform = from_volts(tmp_path, np.vstack([VOLTS, line]))
    assert rows(waveform) == [(tick, bus + 4 * level) for tick, bus in expected(first=0)]


def test_a_threshold_overrides_the_levels_found(tmp_path):
    volts = VOLTS.copy()
    volts[1, 100:104] = 2.2  # SDA is low here, and pulled only part of the way down
    assert LEVELS[1, 99:105].max() == 0
    assert rows(from_volts(tmp_path, volts)) != expected(first=0)
    for thresholds in ({"": 2.6}, {"a1": 2.6}, {"1": 2.6, "": 1.5}):
        assert rows(from_volts(tmp_path, volts, thresholds=thresholds)) == expected(first=0)
    assert "never crosses" in from_volts(tmp_path, volts, thresholds={"": 4}).warnings[0]
    assert "no analogue channel 'A7'" in refusal(tmp_path / "volts.sr", thresholds={"A7": 1})


def test_beside_a_logic_bus_only_named_channels_are_read(tmp_path):
    path = scopes.session(tmp_path / "mixed.sr", VOLTS, LEVELS)
    assert (opened(path).channels, opened(path).traces) == ([(0, "D0"), (1, "D1")], {})
    waveform = opened(path, named=("A1",))
    assert waveform.channels == [(0, "D0"), (1, "D1"), (3, "A1")]
    assert rows(waveform) == [(tick, bus + 4 * (bus & 2)) for tick, bus in expected(first=0)]


def test_beside_idle_logic_channels_the_analogue_ones_are_used(tmp_path):
    wanted = [(tick, 4 * bus) for tick, bus in expected(first=0)]
    assert rows(opened(scopes.session(tmp_path / "mixed.sr", VOLTS, 0 * LEVELS))) == wanted
    text = "".join(f"{n}.0,{a:.2f},{b:.2f},0,0\n" for n, (a, b) in enumerate(VOLTS.T))
    assert rows(opened(saved(tmp_path, "Time [us],A,B,D0,D1\n" + text))) == wanted


def test_a_column_of_volts_that_starts_at_exactly_zero(tmp_path):
    levels = np.pad(LEVELS, [(0, 0), (500, 0)])
    text = scopes.LAYOUTS["Logic 2"](scopes.shaped(levels, noise=0))
    assert rows(opened(saved(tmp_path, text))) == expected(levels)


def test_readings_that_begin_late(tmp_path):
    top, _, body = scopes.LAYOUTS["Keysight"](VOLTS).partition("Volt\n")
    empty = "".join(f"{scopes.START - n * scopes.STEP:+.6E},,\n" for n in range(500, 0, -1))
    assert rows(opened(saved(tmp_path, f"{top}Volt\n{empty}{body}")))[1:] == expected()[1:]


def test_bare_levels_under_a_heading_of_volts(tmp_path):
    text = "Time,A,B\n(us),(V),(V)\n" + "".join(
        f"{n},{a},{b}\n" for n, (a, b) in enumerate(LEVELS.T)
    )
    assert opened(saved(tmp_path, text)).traces == {}


def test_readings_beyond_the_range_count_as_high(tmp_path):
    text = scopes.LAYOUTS["PicoScope"](VOLTS)
    clipped = re.sub(r",3\.3[3-9]\d+,", ",∞,", text)
    assert clipped != text and rows(opened(saved(tmp_path, clipped))) == expected()


def test_many_readings_off_the_scale_in_a_session(tmp_path):
    waveform = from_volts(tmp_path, np.where(VOLTS > 3.32, 9.9e37, VOLTS))
    assert rows(waveform) == expected(first=0)


def test_times_with_too_few_digits_for_each_row(tmp_path):
    write = scopes.layout("Time [s],A,B\n", lambda n, t, a, b: f"{t:.2E},{a:.2f},{b:.2f}")
    waveform = opened(saved(tmp_path, write(VOLTS)))
    assert (rows(waveform), waveform.clock.tick) == (expected(), Fraction(2, 10**7))


def test_rows_that_are_not_evenly_spaced_keep_their_times(tmp_path):
    write = scopes.layout(
        "Time [s],A,B\n", lambda n, t, a, b: f"{t + (n > 20):.7f},{a:.2f},{b:.2f}"
    )
    waveform = opened(saved(tmp_path, write(VOLTS)))
    seconds = [waveform.clock.seconds(tick) for tick, _ in rows(waveform)]
    wanted = [tick * scopes.STEP + (tick - FIRST > 20) for tick, _ in expected()]
    assert seconds == pytest.approx(wanted, abs=1e-9)
    assert waveform.clock.seconds(waveform.clock.resolution) == pytest.approx(scopes.STEP)
    assert "not evenly spaced" in waveform.warnings[0]


def test_a_bad_reading_is_named(tmp_path):
    lines = scopes.LAYOUTS["Rigol"](VOLTS).split("\n")
    lines[700] = "698,#NUM!,3.3,"
    assert "line 701: '698,#NUM!,3.3,' has a cell" in refusal(saved(tmp_path, "\n".join(lines)))


def test_numbers_that_are_no_capture(tmp_path):
    text = "Year,Price\n" + "".join(f"{2000 + n},{40 + n / 8}\n" for n in range(20))
    assert "no column switches" in refusal(saved(tmp_path, text))


def test_blocks_and_the_temporary_file_change_nothing(tmp_path, monkeypatch):
    volts = scopes.traffic(40, rise=3, noise=0.2)
    whole = rows(from_volts(tmp_path, volts))
    monkeypatch.setattr(store, "BLOCK", 97)
    monkeypatch.setattr(store, "_IN_MEMORY", 10_000)
    assert rows(from_volts(tmp_path, volts)) == whole


def test_too_many_samples(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "MAX_SAMPLES", 100)
    assert "limit" in refusal(scopes.session(tmp_path / "long.sr", VOLTS))


def test_the_envelope_of_a_trace(tmp_path):
    trace = from_volts(tmp_path, np.array([[0, 1, 3, 2, 0, 3.0]])).traces[0]
    least, most = trace.envelope(np.array([-4, -2, 2, 2, 5, 9, 12]))
    np.testing.assert_equal(least, [np.nan, 0, 3, 0, 3, np.nan])
    np.testing.assert_equal(most, [np.nan, 1, 3, 3, 3, np.nan])


def test_vivado_keeps_its_probes_and_not_its_own_columns(tmp_path):
    text = "Sample in Buffer,Sample in Window,TRIGGER,top/scl,top/state[3:0],top/sda\n"
    text += "Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,HEX,HEX\n"
    text += "".join(
        f"{n},{n},{int(n == 9)},{a},{'a' if n > 900 else 0},{b}\n"
        for n, (a, b) in enumerate(LEVELS.T)
    )
    waveform = opened(saved(tmp_path, text))
    assert waveform.channels == [(0, "top/scl"), (2, "top/sda")]
    assert rows(waveform) == [(tick, bus + (bus & 2)) for tick, bus in expected(first=0)]


def test_a_threshold_from_the_options_or_the_board_file(tmp_path):
    volts = VOLTS.copy()
    volts[1] = np.maximum(volts[1], 2.2)  # too shallow to be taken for logic
    path = scopes.session(tmp_path / "volts.sr", volts)
    assert not ledscope.analyse(path).devices
    files = [saved(tmp_path, f"threshold = {value}", value[0]) for value in ("2.7", "{ A1 = 2.7 }")]
    given = [{"threshold": each} for each in (2.7, "2V7", "A1=2700mV", {"A1": 2.7})]
    for options in given + [{"config": file} for file in files]:
        assert ledscope.analyse(path, devices="3236a", **options).output(1).lit
    with pytest.raises(ledscope.LedscopeError, match="not a voltage"):
        ledscope.analyse(path, threshold="half")


def test_an_export_does_not_replace_another_channels_file(tmp_path):
    texts = [scopes.tektronix(line[None], [f"CH{n}"]) for n, line in enumerate(VOLTS, 1)]
    first, second = (saved(tmp_path, text, f"CH{n}.csv") for n, text in enumerate(texts, 1))
    assert run(["export", str(first), "-o", str(second)]) == 2
    assert second.read_text() == texts[1]
