"""`ledscope chips`: the chip reference."""

import click

from ledscope.cli import output
from ledscope.cli.options import examples, json_option


@click.command(epilog=examples("chips", "chips is31fl3205"))
@click.argument("name", required=False, metavar="[CHIP]")
@json_option
def chips(name: str | None, as_json: bool) -> None:
    """The chips, or one chip's registers and limits."""
    from ledscope.chipkit.registry import CHIPS
    from ledscope.report import reference

    if as_json:
        output.show_json(map(reference.chip_record, [CHIPS.find(name)] if name else CHIPS))
    elif name:
        output.show(reference.chip_text(CHIPS.find(name), output.width()))
    else:
        output.show(reference.overview())
