"""Writes what is made from the code: a page and a decoder for each chip, and the findings."""

from pathlib import Path

from ledscope.chipkit.registry import Registry
from ledscope.report.reference import chip_page, findings_page
from ledscope.sigrok.generate import decoder_folders

CHIPS = Registry(installed=False)
DOCS = Path(__file__).parent


def pages() -> dict[Path, str]:
    chips = {DOCS / "chips" / f"{chip.name}.md": chip_page(chip) for chip in CHIPS}
    return chips | {DOCS / "findings.md": findings_page()}


def decoders() -> dict[Path, str]:
    return {
        DOCS.parent / "decoders" / name / file: content.decode()
        for name, files in decoder_folders(CHIPS, in_checkout=True).items()
        for file, content in files.items()
    }


if __name__ == "__main__":
    for path, text in (pages() | decoders()).items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
