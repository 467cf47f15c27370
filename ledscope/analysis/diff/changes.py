"""Puts the writes that only one side has into words, register by register."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest
from typing import Literal, NamedTuple

from ledscope.chipkit.chip import AnyModel
from ledscope.chipkit.events import Write
from ledscope.chipkit.registers import Register

ChangeKind = Literal["missing", "extra", "changed", "reordered"]
_NAMED = 3  # kinds of change in one register that are worth spelling out
_LISTED = 6  # values shown beyond that


@dataclass(frozen=True)
class Change:
    """Writes to one register that B lacks, adds, gives other values or sends in another order."""

    kind: ChangeKind
    register: str  # or a command, a pin's level or a bad frame
    text: str
    positions: tuple[int, ...] = ()  # in a chain
    outputs: tuple[str, ...] = ()  # for a register that exists for each output
    a: tuple[int, ...] = ()  # a value for each of the outputs, or just one
    b: tuple[int, ...] = ()
    fields: tuple[str, ...] = ()  # those that differ
    count: int = 1


class _Cell(NamedTuple):
    """One element of a register, in one chip."""

    target: Register | str | None
    position: int | None
    number: int  # of the element, or the offset where there is no register


class _Value(NamedTuple):
    value: int
    mask: int  # a burst may hold only one byte of a wider register


_Row = tuple[int, _Value | None, _Value | None]  # a cell's number, and its value on each side
_Groups = dict[tuple[ChangeKind, Register | str | None, int | None], dict[int, _Row]]


def _cells(write: Write) -> Iterator[tuple[_Cell, _Value]]:
    target = write.target
    if isinstance(target, str):
        yield from ((_Cell(target, at, 0), _Value(0, 0)) for at in write.positions or (None,))
        return
    size, base = (target.size, target.offset) if target else (1, 0)
    share = len(write.data) // len(write.positions)
    for place, position in enumerate(write.positions):
        data, offset = write.data[place * share : (place + 1) * share], write.first
        while data:
            number, skip = divmod(offset - base, size)
            piece, data = data[: size - skip], data[size - skip :]
            value, mask = int.from_bytes(piece, "little"), (1 << 8 * len(piece)) - 1
            yield _Cell(target, position, number), _Value(value << 8 * skip, mask << 8 * skip)
            offset += len(piece)


def _values(writes: Sequence[Write]) -> dict[_Cell, list[_Value]]:
    """What each cell is given, in turn. The bytes of a value are joined if they came apart."""
    found: dict[_Cell, list[_Value]] = {}
    for cell, new in (pair for write in writes for pair in _cells(write)):
        values = found.setdefault(cell, [])
        if values and new.mask and not new.mask & values[-1].mask:
            values[-1] = _Value(values[-1].value | new.value, values[-1].mask | new.mask)
        else:
            values.append(new)
    return found


def _unpaired(a: list[_Value], b: list[_Value]) -> Iterator[tuple[_Value | None, _Value | None]]:
    """Pairs off the values that each side gives a cell, and keeps the pairs that differ."""
    if len(a) != len(b):
        # The last write is the one that counts, so a repeat is not taken for a change.
        while a and b and a[-1] == b[-1]:
            a, b = a[:-1], b[:-1]
    return (pair for pair in zip_longest(a, b) if pair[0] != pair[1])


def changes(
    a: Sequence[Write], b: Sequence[Write], models: tuple[AnyModel, AnyModel]
) -> list[Change]:
    """How B's writes differ from A's, at one place where the captures differ.

    `models` hold the settings that give values their meaning, such as the PWM resolution.
    """
    if not (a and b):
        return _one_sided(a or b, bool(a), models)
    ours, theirs = _values(a), _values(b)
    groups: _Groups = {}
    counts: Counter[tuple[ChangeKind, _Cell]] = Counter()
    for cell in ours | theirs:
        for old, new in _unpaired(ours.get(cell, []), theirs.get(cell, [])):
            kind: ChangeKind = "extra" if old is None else "missing" if new is None else "changed"
            rows = groups.setdefault((kind, cell.target, cell.position), {})
            rows.setdefault(cell.number, (cell.number, old, new))
            counts[kind, cell] += 1
    if not groups:
        return [_reordered(a, b, models[0])]
    return _merge_positions(groups, counts, models)


def _one_sided(
    writes: Sequence[Write], missing: bool, models: tuple[AnyModel, AnyModel]
) -> list[Change]:
    """For writes that one capture has where the other has none.

    They may be thousands of frames, so only the first write to each register is put into words.
    The rest are counted.
    """
    counts = Counter(write.slot for write in writes)
    firsts: dict[Hashable, Write] = {}
    for write in writes:
        firsts.setdefault(write.slot, write)
    kind: ChangeKind = "missing" if missing else "extra"
    groups: _Groups = {}
    times: Counter[tuple[ChangeKind, _Cell]] = Counter()
    for slot, write in firsts.items():
        for cell, value in _cells(write):
            row = (cell.number, value, None) if missing else (cell.number, None, value)
            groups.setdefault((kind, cell.target, cell.position), {}).setdefault(cell.number, row)
            times[kind, cell] += counts[slot]
    return _merge_positions(groups, times, models)


def _merge_positions(
    groups: _Groups, counts: Counter[tuple[ChangeKind, _Cell]], models: tuple[AnyModel, AnyModel]
) -> list[Change]:
    """Makes one Change of those that differ only in which chip of a chain they are for."""
    merged: dict[Change, tuple[int, ...]] = {}
    for (kind, target, position), rows in groups.items():
        change = _change(kind, target, position, sorted(rows.values()), models)
        count = max(counts[kind, _Cell(target, position, number)] for number in rows)
        key = replace(change, positions=(), count=count)
        merged[key] = merged.get(key, ()) + change.positions
    return [replace(change, positions=positions) for change, positions in merged.items()]


def _name(target: Register | str | None, numbers: Sequence[int], model: AnyModel) -> str:
    if isinstance(target, str):
        return target
    if target is None:
        ends = dict.fromkeys(map(model.chip.name_byte, (numbers[0], numbers[-1])))
        return f"{'-'.join(ends)} (undefined)"
    if len(numbers) == 1:
        return model.chip.name_register(target, numbers[0], address=True)
    outputs = target.outputs_of(numbers)
    if sum(b != a + 1 for a, b in pairwise(outputs)) < _LISTED:
        return model.chip.name_elements(target, numbers)
    whole = model.chip.name_elements(target, range(numbers[0], numbers[-1] + 1))
    return f"{len(outputs)} of {whole}"


def _reordered(a: Sequence[Write], b: Sequence[Write], model: AnyModel) -> Change:
    def name(write: Write) -> str:
        return _name(write.target, sorted({cell.number for cell, _ in _cells(write)}), model)

    return Change("reordered", name(b[0]), f"{name(b[0])} comes first, where A has {name(a[0])}")


def _describe_held(register: Register | None, held: _Value, model: AnyModel, position: int) -> str:
    if register is None or register.trigger:
        return f"0x{held.value:02X}"
    if held.mask != (1 << 8 * register.size) - 1:
        low = bool(held.mask & 1)
        return f"{'low' if low else 'high'} byte 0x{held.value >> 8 * (not low):02X}"
    return model.describe_value(register, held.value, position)


def _differing(register: Register | None, old: _Value | None, new: _Value | None) -> list[str]:
    if register is None or old is None or new is None:
        return []
    bits = old.value ^ new.value | old.mask ^ new.mask
    return [name for name, field in register.fields.items() if field.mask & bits]


def _step(register: Register | None, row: _Row, models: tuple[AnyModel, AnyModel], at: int) -> str:
    """An element's value, or `old -> new` for its fields if both sides write it."""
    _, old, new = row
    sides = [(held, model) for held, model in zip((old, new), models, strict=True) if held]
    names = _differing(register, old, new)
    if register and names and old and new and old.mask == new.mask:
        fields = [register.fields[name] for name in names]
        # A number that fills its register, in one field or a field a byte, reads best whole.
        if not register.trigger and any(f.width != 8 for f in register.fields.values()):
            before, after = register.decode(old.value), register.decode(new.value)
            return ", ".join(
                f"{f.describe(before[f.name])} -> {f.describe_value(after[f.name])}" for f in fields
            )
    return " -> ".join(_describe_held(register, held, model, at) for held, model in sides)


def _spell_out(
    register: Register | None,
    groups: list[list[_Row]],
    mark: str,
    models: tuple[AnyModel, AnyModel],
    position: int,
) -> str:
    """Names each group of elements that changed in the same way, and says how."""
    return "; ".join(
        f"{_name(register, [row[0] for row in same], models[0])}{mark} "
        + _step(register, same[0], models, position)
        for same in groups
    )


def _list_values(register: Register | None, a: Sequence[int], b: Sequence[int]) -> str:
    """The first few values of each side in hexadecimal, for when there are too many to name."""
    digits = 2 * (register.size if register else 1)
    return " -> ".join(
        " ".join(f"{value:0{digits}X}" for value in side[:_LISTED])
        + (" ..." if len(side) > _LISTED else "")
        for side in (a, b)
        if side
    )


def _change(
    kind: ChangeKind,
    target: Register | str | None,
    position: int | None,
    rows: list[_Row],
    models: tuple[AnyModel, AnyModel],
) -> Change:
    model, numbers = models[0], [row[0] for row in rows]
    positions = () if position is None or not model.chip.chainable else (position,)
    if isinstance(target, str):
        return Change(kind, target, target, positions)
    a = tuple(old.value for _, old, _ in rows if old)
    b = tuple(new.value for _, _, new in rows if new)
    alike: dict[tuple[_Value | None, _Value | None], list[_Row]] = {}
    for row in rows:
        alike.setdefault(row[1:], []).append(row)
    mark = ":" if kind == "changed" else " <-"
    if len(alike) <= (_NAMED if target else 1):
        text = _spell_out(target, list(alike.values()), mark, models, position or 0)
    else:
        text = f"{_name(target, numbers, model)}{mark} {_list_values(target, a, b)}"
    outputs = target.outputs_of(numbers) if target and target.per_output else []
    return Change(
        kind,
        target.name if target else _name(None, numbers, model),
        text,
        positions,
        tuple(model.chip.output_names(outputs)),
        a,
        b,
        tuple(dict.fromkeys(name for pair in alike for name in _differing(target, *pair))),
    )
