"""Writes the pages that are made from the code: one for each chip, and the findings."""

from pathlib import Path

from ledscope.chipkit.registry import CHIPS
from ledscope.report.reference import chip_page, findings_page

DOCS = Path(__file__).parent


def pages() -> dict[Path, str]:
    chips = {DOCS / "chips" / f"{chip.name}.md": chip_page(chip) for chip in CHIPS}
    return chips | {DOCS / "findings.md": findings_page()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
