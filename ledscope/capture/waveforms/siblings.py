"""Finds the files of a capture that is saved with a file for each channel."""

import re
from pathlib import Path

# Tektronix writes F0003CH1.CSV, LeCroy C1Trace00003.csv and Siglent SDS_CSV_C1_3.csv.
_NUMBERED = re.compile(
    r"((?:.*[^a-z])?ch(?:an(?:nel)?)?[ _]?|(?:.*[ _-])?c)([1-8])((?![0-9]).*)", re.IGNORECASE
)


def channel_files(path: Path) -> dict[int, Path]:
    """The files whose names differ from this one's only in a channel number, by that number."""
    if not (own := _NUMBERED.fullmatch(path.name.lower())):
        return {}
    try:
        beside = sorted(path.parent.iterdir())
    except OSError:
        return {}
    found = {
        int(match[2]): other
        for other in beside
        if (match := _NUMBERED.fullmatch(other.name.lower()))
        and (match[1], match[3]) == (own[1], own[3])
        and other.is_file()
    }
    return found | {int(own[2]): path}


def only_capture_in(folder: Path) -> Path | None:
    """A channel's table in a folder, if all such tables there belong to one capture."""
    tables = [path for path in sorted(folder.iterdir()) if path.suffix.lower() == ".csv"]
    tables = [path for path in tables if _NUMBERED.fullmatch(path.name)]
    return tables[0] if tables and len(channel_files(tables[0])) == len(tables) else None


def files_of_capture(path: Path) -> list[Path]:
    """The files that may be read as well when `path` is opened."""
    if path.is_dir():
        return list(path.iterdir())
    if re.fullmatch(r".*digital_[0-9]+\.bin", path.name, re.IGNORECASE):
        return list(path.parent.glob("*.bin"))
    return list(channel_files(path).values())
