"""The chip reference and the table of findings, made from the same descriptions as the analysis."""

from collections.abc import Iterable, Iterator, Sequence

from ledscope.chipkit.chip import Chip
from ledscope.chipkit.datasheet import Limit
from ledscope.chipkit.fields import Field
from ledscope.chipkit.inputs import InputRatings
from ledscope.chipkit.model import TextTable
from ledscope.chipkit.registers import Register
from ledscope.findings import CODES
from ledscope.report.page import Line, bold, dim, table, wrap
from ledscope.report.records import Record
from ledscope.units import show_hertz, show_ohms, show_ranges, show_time

_MOST_NAMED = 8  # of the registers that an update loads
_WIDEST_LISTED = 4  # bits of a field whose values are listed


def _addresses(chip: Chip) -> str:
    ends = {min(chip.addresses), max(chip.addresses)} if chip.addresses else ()
    return "-".join(f"0x{address:02X}" for address in sorted(ends))


def _where(register: Register) -> str:
    last = register.address + register.stop - register.offset - 1
    where = "-".join(f"{address:02X}h" for address in sorted({register.address, last}))
    return f"{register.page.name} page, {where}" if register.page else where


def _loaded(registers: Sequence[Register]) -> str:
    if len(registers) > _MOST_NAMED:
        return f"{registers[0].name} to {registers[-1].name}"
    return ", ".join(register.name for register in registers)


def _acts(chip: Chip, register: Register) -> str:
    if register.resets and register.access == "R":
        return "reading resets"
    if register.unlocks_page:
        return f"0x{register.key:02X} allows one change of page"
    if register.trigger:
        effect = f"loads {_loaded(register.loads)}" if register.loads else "resets"
        return f"{'any value' if register.key is None else f'0x{register.key:02X}'} {effect}"
    update = chip.registers.waits_for.get(register)
    return f"waits for {update.address:02X}h" if update else ""


def _values(field: Field) -> str:
    values_of: dict[str, list[int]] = {}
    for value in range(1 << field.width if field.width <= _WIDEST_LISTED else 0):
        if meaning := field.meaning(value):
            values_of.setdefault(meaning, []).append(value)
    words = ", ".join(
        f"{show_ranges(values).replace(', ', ' or ')} = {meaning}"
        for meaning, values in values_of.items()
    )
    return ": ".join(filter(None, (field.docs, words)))


def _register_rows(chip: Chip) -> TextTable:
    rows: TextTable = [("Address", "Register", "Access", "Default", "Acts")]
    for register in chip.registers:
        name = register.name + (f" (x{register.count})" if register.count > 1 else "")
        default = (
            "" if register.trigger else register.default_words or register.hex(register.default)
        )
        rows.append((_where(register), name, register.access, default, _acts(chip, register)))
    return rows if chip.addresses else [row[1:-1] for row in rows]


def _field_rows(chip: Chip) -> TextTable:
    rows: TextTable = [("Register", "Bits", "Field", "Values")]
    # The frames of a chip are alike, so their fields are listed once.
    common = {each: block.name for block in chip.registers.at.values() for each in block.copies}
    listed = set()
    for register in (register for register in chip.registers if not register.trigger):
        name, fields = common.get(register, register.name), list(register.fields.values())
        if (name, register.layout) in listed:
            continue
        listed.add((name, register.layout))
        if len(fields) >= 8 and len({_values(field) for field in fields}) == 1:
            names = f"{fields[0].name}-{fields[-1].name}"
            rows.append((name, f"{fields[0].shift}:0", names, _values(fields[0])))
            continue
        for field in fields:
            top = field.shift + field.width - 1
            bits = f"{top}:{field.shift}" if field.width > 1 else str(top)
            rows.append((name if field is fields[0] else "", bits, field.name, _values(field)))
    return rows


def _limit(limit: Limit) -> str:
    if limit.measure == "period":
        return f"at most {show_hertz(1e9 / limit.nanoseconds)}"
    bound = "most" if limit.bound == "max" else "least"
    return f"at {bound} {show_time(limit.nanoseconds / 1e9)}"


def _tables(chip: Chip) -> dict[str, TextTable]:
    tables = {"Registers": _register_rows(chip), "Fields": _field_rows(chip)}
    if chip.addresses:
        straps = ((f"0x{address:02X}", words) for address, words in chip.addresses.items())
        tables["Addresses"] = [("Address", "Strapping"), *straps]
    tables |= chip.model.reference_tables()
    limits = ((limit.symbol, limit.parameter, _limit(limit)) for limit in chip.limits)
    if chip.limits:
        tables["Timing"] = [("Symbol", "Parameter", "Limit"), *limits]
    if chip.inputs:
        tables["Inputs"] = [("Symbol", "Pins", "Limit"), *_input_rows(chip.inputs)]
    return tables


def _input_rows(inputs: InputRatings) -> Iterator[tuple[str, str, str]]:
    unit = f"x {inputs.supply_pin}" if inputs.supply else "V"
    for value, (high, low) in enumerate(inputs.levels):
        when = f" with {inputs.chosen_by.name}={value}" if inputs.chosen_by else ""
        yield "VIH", ", ".join(inputs.pins), f"at least {high:g} {unit}{when}"
        yield "VIL", ", ".join(inputs.pins), f"at most {low:g} {unit}{when}"
    for nanoseconds, khz in inputs.edges:
        when = f" up to {show_hertz(khz * 1e3)}" if len(inputs.edges) > 1 else ""
        yield "tR, tF", ", ".join(inputs.edge_pins), f"at most {nanoseconds:g} ns{when}"


def _introduction(chip: Chip) -> str:
    text = f"{chip.summary}."
    if chip.aliases:
        text += f" Also accepted as {', '.join(map(str.upper, chip.aliases))}."
    text += f" An output's level is the product of {', '.join(f.name for f in chip.factors)}."
    if chip.iset_gain_volts is None:
        return text
    text += f" The maximum current is {chip.iset_gain_volts:.5g} V over the resistor"
    text += chip.current_remark
    if chip.scan_share is not None:
        text += f", and the scan gives each LED 1/{1 / chip.share_of_scan():.5g} of it"
    if chip.resistor is None:
        return text + "."
    least, most = chip.resistor
    upper = f"to {show_ohms(most)}" if most else "or more"
    return f"{text}, which must be {show_ohms(least)} {upper}."


def overview(chips: Iterable[Chip]) -> Iterator[Line]:
    rows: list[Line] = [[bold(chip.name), _addresses(chip), chip.summary] for chip in chips]
    yield from table(rows, indent="")
    yield from ([], [dim("For one chip's registers: ledscope chips is32fl3236a")])


def chip_text(chip: Chip, width: int | None) -> Iterator[Line]:
    yield [bold(chip.title)]
    yield from wrap(_introduction(chip), width)
    for heading, (head, *rows) in _tables(chip).items():
        yield from ([], [bold(heading)])
        yield from table([[dim(cell) for cell in head], *rows], width=width)
    yield from ([], [bold("How ledscope reads the datasheet")])
    for ruling in chip.datasheet_rulings:
        yield from wrap(f"- {ruling.replace('**', '')}", width, "  ", "  ")


def chip_record(chip: Chip) -> Record:
    return {
        "chip": chip.name,
        "aliases": list(chip.aliases),
        "summary": chip.summary,
        "bus": chip.bus,
        "addresses": list(chip.addresses),
        "outputs": list(chip.outputs.names),
        "registers": [
            {
                "name": register.name,
                "address": chip.address_of(register),
                "bytes": register.size,
                "count": register.count,
                "access": register.access,
                "default": None if register.default_words else register.default,
                "fields": [
                    {"name": f.name, "shift": f.shift, "width": f.width, "values": _values(f)}
                    for f in register.fields.values()
                ],
            }
            for register in chip.registers
        ],
    }


def _markdown_table(rows: Sequence[Sequence[str]]) -> str:
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return "\n".join(f"| {' | '.join(row)} |" for row in lines)


_GENERATED = "<!-- Made by `make docs` from {}. Edit that, not this. -->"


def chip_page(chip: Chip) -> str:
    parts = [f"# {chip.title}", _GENERATED.format(f"ledscope/chips/{chip.name}.py")]
    parts.append(_introduction(chip))
    parts.append("## How ledscope reads the datasheet")
    parts.append("\n".join(f"- {ruling}" for ruling in chip.datasheet_rulings))
    parts.append("[Rules that hold for every chip](../analysis.md) apply too.")
    for heading, rows in _tables(chip).items():
        parts += [f"## {heading}", _markdown_table(rows)]
    return "\n\n".join(parts) + "\n"


def findings_page() -> str:
    rows = [(f"`{code}`", *entry) for code, entry in CODES.items()]
    parts = [
        "# Findings",
        _GENERATED.format("ledscope/findings/codes.py"),
        "A finding begins with a line like `warning burst-cut 5.7290ms is32fl3236a@0x3c x32`. That "
        "gives its severity, its code, when it first happened, the chip, and how many times it "
        "happened. The next lines say what went wrong and what to change. A healthy capture has "
        "nothing above `info`.",
        "The table gives the worst severity of each code. A finding is "
        "[milder](analysis.md#verdicts) if it did less harm, and is never an error if it rests on "
        "a guess. `--ignore CODE` leaves a code out, and the "
        "[board file](board-file.md) can change its severity.",
        _markdown_table([("Code", "Severity", "Cause", "Cure"), *rows]),
    ]
    return "\n\n".join(parts) + "\n"
