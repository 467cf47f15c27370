"""The chip reference and the table of findings, made from the same descriptions as the analysis."""

from collections.abc import Iterator, Sequence

from ledscope.chips import CHIPS
from ledscope.chips.cascade import CascadeModel
from ledscope.chips.commands import REPLY
from ledscope.chips.description import Chip, Limit
from ledscope.chips.findings import CODES
from ledscope.chips.registers import Field, Register
from ledscope.report.page import Line, bold, dim, table, wrap
from ledscope.report.records import Record
from ledscope.units import show_hertz, show_ohms, show_time

Rows = list[tuple[str, ...]]


def _addresses(chip: Chip) -> str:
    return f"0x{min(chip.addresses):02X}-0x{max(chip.addresses):02X}" if chip.addresses else ""


def _where(chip: Chip, register: Register) -> str:
    if chip.bus != "i2c":
        return ""
    last = f"-{register.stop - 1:02X}h" * (register.stop - register.address > 1)
    return f"{register.address:02X}h{last}"


def _acts(chip: Chip, register: Register) -> str:
    if register.trigger:
        effect = (
            f"loads {', '.join(r.name for r in register.loads)}" if register.loads else "resets"
        )
        return f"0x{register.key:02X} {effect}"
    update = chip.registers.waits_for.get(register)
    return f"waits for {update.address:02X}h" if update else ""


def _values(field: Field) -> str:
    meanings = [field.meaning(value) for value in range(1 << field.width if field.width < 4 else 0)]
    words = ", ".join(f"{value} = {meaning}" for value, meaning in enumerate(meanings) if meaning)
    return ": ".join(filter(None, (field.docs, words)))


def _register_rows(chip: Chip) -> Rows:
    rows: Rows = [("Address", "Register", "Access", "Default", "Acts")]
    for register in chip.registers:
        name = register.name + f" (x{register.count})" * (register.count > 1)
        default = "" if register.trigger else register.hex(register.default)
        rows.append((_where(chip, register), name, register.access, default, _acts(chip, register)))
    return rows if chip.bus == "i2c" else [row[1:-1] for row in rows]


def _field_rows(chip: Chip) -> Rows:
    rows: Rows = [("Register", "Bits", "Field", "Values")]
    for register in (register for register in chip.registers if not register.trigger):
        fields = list(register.fields.values())
        if len(fields) > 8 and len({_values(field) for field in fields}) == 1:
            names = f"{fields[0].name}-{fields[-1].name}"
            rows.append((register.name, f"{fields[0].shift}:0", names, _values(fields[0])))
            continue
        for field in fields:
            bits = f"{field.shift + field.width - 1}:" * (field.width > 1) + str(field.shift)
            rows.append((register.name * (field is fields[0]), bits, field.name, _values(field)))
    return rows


def _limit(limit: Limit) -> str:
    if limit.measure == "period":
        return f"at most {show_hertz(1e9 / limit.nanoseconds)}"
    bound = "most" if limit.measure.startswith("-") else "least"
    return f"at {bound} {show_time(limit.nanoseconds / 1e9)}"


def _tables(chip: Chip) -> dict[str, Rows]:
    tables = {"Registers": _register_rows(chip), "Fields": _field_rows(chip)}
    if chip.addresses:
        straps = ((f"0x{address:02X}", words) for address, words in chip.addresses.items())
        tables["Addresses"] = [("Address", "Strapping"), *straps]
    if issubclass(chip.model, CascadeModel):
        frames = (
            (
                f"0x{c.code:02X}",
                c.name,
                f"{8 * REPLY}, in the next frame" if c.read else str(8 * c.size),
            )
            for c in dict.fromkeys(chip.model.grammar.commands.values())
        )
        tables["Commands"] = [("Command", "Does", "Data bits a chip"), *frames]
    limits = ((limit.symbol, limit.words, _limit(limit)) for limit in chip.limits)
    return tables | {"Timing": [("Symbol", "Parameter", "Limit"), *limits]}


def _introduction(chip: Chip) -> str:
    least, most = chip.resistor
    return (
        f"{chip.summary}. Also accepted as {', '.join(map(str.upper, chip.aliases))}. An output's "
        f"level is the product of {', '.join(stage.name for stage in chip.stages)}. The maximum "
        f"current is {chip.volts:.5g} V over the resistor, which must be {show_ohms(least)} "
        f"{f'to {show_ohms(most)}' if most else 'or more'}."
    )


def overview() -> Iterator[Line]:
    rows: list[Line] = [[bold(chip.name), _addresses(chip), chip.summary] for chip in CHIPS]
    yield from table(rows, indent="")
    yield from ([], [dim("For one chip's registers: ledscope chips is32fl3236a")])


def chip_text(chip: Chip, width: int | None) -> Iterator[Line]:
    yield [bold(chip.title)]
    yield from wrap(_introduction(chip), width)
    for heading, (head, *rows) in _tables(chip).items():
        yield from ([], [bold(heading)])
        yield from table([[dim(cell) for cell in head], *rows], width=width)
    yield from ([], [bold("How ledscope reads the datasheet")])
    for reading in chip.readings:
        yield from wrap(f"- {reading.replace('**', '')}", width, "  ", "  ")


def chip_record(chip: Chip) -> Record:
    return {
        "chip": chip.name,
        "aliases": list(chip.aliases),
        "summary": chip.summary,
        "bus": chip.bus,
        "addresses": list(chip.addresses),
        "outputs": list(chip.output_names),
        "registers": [
            {
                "name": register.name,
                "address": register.address if chip.bus == "i2c" else None,
                "bytes": register.size,
                "count": register.count,
                "access": register.access,
                "default": register.default,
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
    parts.append("\n".join(f"- {reading}" for reading in chip.readings))
    parts.append("[Rules that hold for every chip](../analysis.md) apply too.")
    for heading, rows in _tables(chip).items():
        parts += [f"## {heading}", _markdown_table(rows)]
    return "\n\n".join(parts) + "\n"


def findings_page() -> str:
    rows = [(f"`{code}`", *entry) for code, entry in CODES.items()]
    parts = [
        "# Findings",
        _GENERATED.format("ledscope/chips/findings.py"),
        "A finding says what happened, when, to which outputs, and what to change. Repeats fold "
        "into one with a count. A healthy capture gives nothing above `info`.",
        "The severity below is each code's worst. A finding is milder where its consequence is, "
        "and one that rests on a guess is never an error. `--ignore CODE` drops a code, and the "
        "[board file](board-file.md) can change its severity.",
        _markdown_table([("Code", "Severity", "Cause", "Cure"), *rows]),
    ]
    return "\n\n".join(parts) + "\n"
