"""Tables of levels, as programs export them and as people save them again."""

import re
from fractions import Fraction

import numpy as np
import pytest

from tests.capture.writers import opened, refusal, rows, saved

CLEAN = "Time [s],SCL,Sé\n-0.000002,1,1\n0.000001,1,0\n0.000002,0,0\n0.000005,1,0\n0.000009,1,0\n"
ROWS = [(-2, 3), (1, 1), (2, 0), (5, 1)]
SAVINGS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " , "),
    "only spaces": CLEAN.replace(",", "  "),
    "quotes": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "quoted decimal commas": re.sub(r"(-?0)\.(\d+)", r'"\1,\2"', CLEAN),
    "upper case": CLEAN.replace("Time [s]", "TIME [S]"),
    "titles": "sep=,\nBoard 7, second try\n2026\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "exponents": CLEAN.replace("0.000002", "2E-06"),
    "floats": re.sub(r",([01])", r",\1.0", CLEAN),
    "microseconds": CLEAN.replace("[s]", "(µs)").replace("0.00000", ""),
    "time last": re.sub(r"(?m)^([^,]+),(.*)", r"\2,\1", CLEAN),
    "closing row of X": CLEAN + "0.000010,X,X\n",
    "levels with exponents": re.sub(r",([01])", r",\1E+00", CLEAN),
    "remarks": CLEAN.replace("0.000005", "# second try, 2\n// later\n; note\n#####\n0.000005"),
    "remarks among semicolons": CLEAN.replace(",", ";").replace("0.000005", "; note\n0.000005"),
    "a row of units": CLEAN.replace(" [s]", "")
    .replace("é\n", "é\n(us),,\n")
    .replace("0.00000", ""),
    "a unit in each cell": re.sub(r"(0\.\d+)", r"\1 s", CLEAN),
    "mixed units": CLEAN.replace("0.000002", "2 µs").replace("0.000005", "0.005ms"),
    "headings in a comment": "# " + CLEAN,
    "true and false": CLEAN.replace(",1", ",TRUE").replace(",0", ",false"),
    "no-break spaces": CLEAN.replace(",", ",\xa0"),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_however_it_was_saved(tmp_path, saving):
    waveform = opened(saved(tmp_path, SAVINGS[saving]))
    assert (rows(waveform), waveform.clock.tick) == (ROWS, Fraction(1, 10**6))
    assert (waveform.channels, waveform.warnings) == ([(0, "SCL"), (1, "Sé")], [])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("0.000005,2,0", "not 0 or 1"),
        ("0.000005,1", "2 cells"),
        ("0.000005,,0", "no time or level"),
        ("soon,1,0", "not a number"),
        ("#VALUE!,1,0", "not a number"),
        ("#N/A,#N/A,#N/A", "not a number"),
        ("#¡VALOR!,1,0", "not a number"),
        ("########,1,0", "not a number"),
        ("#0.000005,1,0", "not a number"),
        ("0.000005,#REF!,0", "no time or level"),
        ("0.000005,1,", "no time or level"),
        ("nan,1,0", "not a number"),
        ("0.0000015,1,0", "backwards"),
        ("1e9,1,0", "limit"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    message = refusal(saved(tmp_path, CLEAN.replace("0.000005,1,0", "\n" + row)))
    assert "line 6:" in message and cause in message


def test_a_bad_row_far_down(tmp_path):
    text = "A,B\r\n" + "0,1\r\n" * 300_000 + "0,?\r\n0,1\r\n"
    assert "line 300002:" in refusal(saved(tmp_path, text))


def test_cut_short(tmp_path):
    waveform = opened(saved(tmp_path, CLEAN + "0.000011,0"))
    assert rows(waveform) == ROWS
    assert "cut short in line 7" in waveform.warnings[0]


def test_unknown_levels_are_held(tmp_path):
    waveform = opened(saved(tmp_path, "Time [s],A,B\n0,X,1\n1,1,X\n2,X,0\n3,0,0\n"))
    assert rows(waveform) == [(0, 3), (2, 1), (3, 0)]
    assert "A, B" in waveform.warnings[0]


def test_other_columns_are_left_out(tmp_path):
    text = "Time [s],V,D,E,Note\n0,0.01,0,1,idle\n1,3.29,1,1,go\n2,3.31,1,0,stop\n"
    waveform = opened(saved(tmp_path, text))
    assert (waveform.channels, rows(waveform)) == ([(0, "D"), (1, "E")], [(0, 2), (1, 3), (2, 1)])
    assert "V, Note" in waveform.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "#Digilent WaveForms Logic Analyzer Raw Data\n\nTime (s),Data\n0,1\n1,258\n2,258\n",
        "Time[s], Data[Hex]\n0.0, 0001\n1.0, 0102\n2.0, 0102\n",
        "Time[s], Data[Hex]\n0.0, 0x0001\n1.0, 0x0102\n2.0, 0x0102\n",
    ],
)
def test_all_channels_in_one_column(tmp_path, text):
    waveform = opened(saved(tmp_path, text))
    assert (rows(waveform), waveform.channels[-1]) == ([(0, 1), (1, 258)], (8, "D8"))


def test_no_time_base(tmp_path):
    for text in ("A,B\n0,1\n0,1\n1,1\n", "0,1\n0,1\n1,1\n", "Sample,A,B\n0,0,1\n2,1,1\n"):
        path = saved(tmp_path, text)
        assert (rows(opened(path)), opened(path).clock.tick) == ([(0, 2), (2, 3)], None)
        assert opened(path, rate=Fraction(8)).clock.tick == Fraction(1, 8)


def test_times_rounded_by_a_spreadsheet(tmp_path):
    text = "Time [s],A\n" + "".join(f"{n / 1000:.2f},{n % 2}\n" for n in range(100))
    assert "rounded" in refusal(saved(tmp_path, text))


def test_limits(tmp_path):
    wide = "Time [s]" + ",C" * 65 + "\n0" + ",1" * 65 + "\n"
    assert "64 channels" in refusal(saved(tmp_path, wide))
    assert "1 MiB" in refusal(saved(tmp_path, CLEAN + "1" * (3 << 20)))


@pytest.mark.parametrize("places", [7, 8, 9, 12])
@pytest.mark.parametrize("rate", [781_250, 1e6, 3e6, 1.8432e6, 12e6, 14.7456e6, 24e6, 48e6 / 7])
def test_resolution_is_never_finer_than_the_samples(tmp_path, rate, places):
    if 10**places < 2.4 * rate:
        places += 1
    ticks = np.random.default_rng(2).integers(3, 90, 500).cumsum()
    text = "Time [s],A\n" + "".join(f"{t / rate:.{places}f},{n % 2}\n" for n, t in enumerate(ticks))
    waveform = opened(saved(tmp_path, text))
    clock = waveform.clock
    assert 0.9999 / rate <= clock.seconds(clock.resolution) <= 1.01 / rate + 2.5 / 10**places
    seconds = [clock.seconds(tick) for tick, _ in rows(waveform)]
    assert seconds == pytest.approx(ticks / rate, abs=10.0**-places, rel=0)


def test_a_rate_that_the_edges_contradict(tmp_path):
    waveform = opened(saved(tmp_path, CLEAN), rate=Fraction(400_000))
    assert rows(waveform) == ROWS
    assert "400 kHz" in waveform.warnings[0]
