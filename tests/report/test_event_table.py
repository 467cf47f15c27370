"""The CSV of events holds every byte."""

import csv

from ledscope.cli import run


def test_a_burst_that_its_text_shortens_is_whole_in_its_data(tmp_path):
    burst = " ".join(f"0x{value:02x}" for value in range(1, 21))
    (tmp_path / "log").write_text(f"i2ctransfer -y 1 w20@0x3c {burst}\n")
    assert (
        run(["export", str(tmp_path / "log"), "--device=3236a", "-o", str(tmp_path / "e.csv")]) == 0
    )
    (row,) = csv.DictReader((tmp_path / "e.csv").read_text().splitlines())
    assert (row["data"], row["reply"]) == (burst.replace("0x", ""), "")
