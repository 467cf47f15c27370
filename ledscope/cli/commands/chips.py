"""`ledscope chips`: the chip reference."""

import click

from ledscope.cli import output
from ledscope.cli.options import chip_file_option, examples, json_option


@click.command(epilog=examples("chips", "chips is31fl3205", "chips --chip-file mychip.py"))
@click.argument("name", required=False, metavar="[CHIP]")
@chip_file_option
@json_option
def chips(name: str | None, chip_files: tuple[str, ...], as_json: bool) -> None:
    """The chips, or one chip's registers and limits."""
    from ledscope.chipkit.registry import Registry
    from ledscope.report import reference

    known = Registry.with_files(chip_files)
    if as_json:
        output.show_json(map(reference.chip_record, [known.find(name)] if name else known))
    elif name:
        output.show(reference.chip_text(known.find(name), output.width()))
    else:
        output.show(reference.overview(known))
