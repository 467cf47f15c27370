"""The Linux kernel's i2c and smbus trace events (include/trace/events/i2c.h and smbus.h)."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction

from ledscope.capture.base import Clock, Log, LoggedBus, Request
from ledscope.capture.logs.building import finish, in_order
from ledscope.capture.logs.table import nanoseconds
from ledscope.capture.messages import Ending, I2cMessage
from ledscope.capture.text import BadLine, TextFile, quote
from ledscope.units import show_count

_EVENT = re.compile(r"\b(i2c|smbus)_(write|read|reply|result): +i2c-([0-9]{1,9})\b *(.*)")
_STAMP = re.compile(r"(?<![0-9.,])([0-9]{1,10}[.,]([0-9]{1,9})): *(?:\w+:)? *$")
_TASK = re.compile(r"[- ]([0-9]+) +(?:\([- 0-9]+\) +)?\[[0-9]+\]")
_TARGET = r"a=(?P<address>[0-9a-f]{1,4}) f=(?P<flags>[0-9a-f]{1,4})"
_LENGTH = r" l=(?P<length>[0-9]{1,5})"
_BYTES = _LENGTH + r" \[(?P<data>(?:[0-9a-f]{2}[- ]?)*)\]"
_MESSAGE = r"#(?P<index>[0-9]{1,4}) " + _TARGET
_COMMAND = _TARGET + r" c=(?P<command>[0-9a-f]{1,2}) (?P<kind>\w+)"
_FIELDS = {
    ("i2c", "write"): _MESSAGE + _BYTES,
    ("i2c", "read"): _MESSAGE + _LENGTH,
    ("i2c", "reply"): _MESSAGE + _BYTES,
    ("i2c", "result"): r"n=[0-9]+ ret=(?P<result>-?[0-9]{1,9})",
    ("smbus", "write"): _COMMAND + _BYTES,
    ("smbus", "read"): _COMMAND,
    ("smbus", "reply"): _COMMAND + _BYTES,
    ("smbus", "result"): _COMMAND + r" (?:wr|rd) res=(?P<result>-?[0-9]{1,9})",
}
_READ_LENGTHS = {"quick": 0, "word_data": 2, "proc_call": 2}  # else at least one
_TEN_BIT = 0x10  # the flag I2C_M_TEN
_CLOCK_SKEW = 10**6  # nanoseconds by which the clocks of two CPUs may disagree


@dataclass
class _PendingTransfer:
    """A transfer that a driver asked for, kept until its result says how much of it was sent."""

    tick: int
    task: str
    parts: list[I2cMessage] = field(default_factory=list)
    duplicate: bool = False  # it is how the kernel carries out an SMBus call that is also listed
    doubled: bool = False  # it is an SMBus call whose duplicate has been seen

    def requests(self) -> list[tuple[int | None, bytes | None]]:
        return [(part.address, None if part.read else part.data) for part in self.parts]


def read(request: Request, text: TextFile) -> Log:
    trace = _TraceReader(text)
    text.each_line(trace.take)
    for key in list(trace.pending):
        trace.commit(key, None, None)
    if trace.failed:
        text.warnings.append(f"{show_count(trace.failed, 'transfer')} failed, and changed nothing")
    if trace.unconfirmed:
        text.warnings.append(
            f"no result is shown for {show_count(trace.unconfirmed, 'transfer')}, so success is "
            "assumed: enable the i2c_result and smbus_result events too"
        )
    buses = [
        LoggedBus(f"i2c-{bus}", "i2c", in_order(sorted(found, key=lambda each: each.start)))
        for bus, found in sorted(trace.messages.items())
    ]
    clock = Clock(Fraction(1, 10**9), 10 ** (9 - trace.places)) if trace.places else Clock(None)
    return finish(text, "Linux ftrace", clock, buses)


class _TraceReader:
    def __init__(self, text: TextFile) -> None:
        self.text = text
        self.pending: dict[tuple[int, str], _PendingTransfer] = {}  # by bus and layer
        self.messages: dict[int, list[I2cMessage]] = defaultdict(list)
        self.failed = self.unconfirmed = 0
        self.places: int | None = None  # of the time stamps; 0 if there are none

    def take(self, number: int, line: str) -> None:
        line = " ".join(line[:2000].lower().split())
        if line.startswith("#"):
            kept = re.search(r"entries-written: ([0-9]{1,18})/([0-9]{1,18})", line)
            if kept and int(kept[1]) < int(kept[2]):
                self.text.warnings.append("the trace buffer overflowed, so its start is missing")
            return
        if re.search(r"lost [0-9]* ?events|events dropped", line):
            self.text.warnings.append(
                "the kernel dropped events, so some traffic is missing: raise buffer_size_kb"
            )
        if not (event := _EVENT.search(line)):
            return
        layer, verb, bus = event[1], event[2], int(event[3])
        if not (fields := re.fullmatch(_FIELDS[layer, verb], event[4])):
            raise BadLine(f"{quote(event[4])} is not a whole {layer}_{verb}: correct or remove it")
        prefix = line[: event.start()]
        tick, key = self._time(number, prefix), (bus, layer)
        if verb == "result":
            self.commit(key, tick, int(fields["result"]))
        elif verb == "reply":
            self._reply(key, fields)
        else:
            task = _TASK.search(prefix)
            self._ask(key, _PendingTransfer(tick, task[1] if task else ""), verb, fields)

    def _time(self, number: int, prefix: str) -> int:
        stamp = _STAMP.search(prefix)
        if self.places is None:
            self.places = len(stamp[2]) if stamp else 0
        if not self.places:
            return number
        if not stamp:
            raise BadLine("it has no time, unlike the events before it: correct or remove it")
        return nanoseconds(stamp[1])

    def _ask(
        self, key: tuple[int, str], new: _PendingTransfer, verb: str, fields: re.Match[str]
    ) -> None:
        bus, layer = key
        parts = _smbus_parts(verb, fields) if layer == "smbus" else [_i2c_part(verb, fields)]
        if layer == "i2c" and int(fields["index"]) and key in self.pending:
            self.pending[key].parts += parts
            return
        self.commit(key, None, None)
        if (earlier := self.messages[bus][-1:]) and new.tick < earlier[0].start - _CLOCK_SKEW:
            raise BadLine("time runs backwards: keep one trace in a file, in order")
        new.parts = parts
        self.pending[key] = new
        call = self.pending.get((bus, "smbus"))
        if layer == "i2c" and call and not call.doubled:
            asked, sent = call.parts[0], parts[0]
            if asked.address == sent.address and sent.data.startswith(asked.data):
                call.doubled = new.duplicate = True

    def _reply(self, key: tuple[int, str], fields: re.Match[str]) -> None:
        if key not in self.pending:
            return
        parts = self.pending[key].parts
        index = int(fields["index"]) if key[1] == "i2c" else len(parts) - 1
        if index < len(parts) and parts[index].read:
            data, lost = _buffer(fields)
            parts[index] = parts[index]._replace(data=data, taken=len(data), lost=lost)

    def _repeats_a_child(self, bus: int, transfer: _PendingTransfer) -> bool:
        """A multiplexer repeats a transfer on its parent bus, before the child's has a result."""
        return any(
            other_bus != bus
            and outer.task == transfer.task
            and outer.tick <= transfer.tick
            and outer.requests() == transfer.requests()
            for (other_bus, _), outer in self.pending.items()
        )

    def commit(self, key: tuple[int, str], tick: int | None, result: int | None) -> None:
        """Ends a pending transfer. Without a `result`, it is assumed to have succeeded."""
        transfer = self.pending.pop(key, None)
        if transfer is None or transfer.duplicate:
            return
        if result is not None and self._repeats_a_child(key[0], transfer):
            return
        count = len(transfer.parts)
        done = count if result is None or (key[1] == "smbus" and result >= 0) else max(result, 0)
        self.unconfirmed += result is None
        self.failed += done < count
        parts = transfer.parts[: done + 1]  # nothing is sent after the one that fails
        for index, part in enumerate(parts):
            last = index == len(parts) - 1
            if index == done:
                part = part._replace(acked=False, taken=0, lost=0)
                part = part._replace(data=b"") if part.read else part
            if part.address is None:
                self.text.warnings.append("messages to 10-bit addresses were left out")
                continue
            self.messages[key[0]].append(
                part._replace(
                    start=transfer.tick,
                    end=tick if last and tick is not None else transfer.tick,
                    ending=Ending.STOP if last else Ending.RESTART,
                )
            )


def _part(fields: re.Match[str], read: bool, data: bytes, lost: int) -> I2cMessage:
    address = int(fields["address"], 16)
    ten_bit = address > 0x7F or int(fields["flags"], 16) & _TEN_BIT
    return I2cMessage(0, 0, None if ten_bit else address, read, True, data, len(data), lost=lost)


def _buffer(fields: re.Match[str]) -> tuple[bytes, int]:
    """The bytes that were on the wire, and how many more the kernel's printer left off."""
    data = bytes.fromhex(fields["data"].replace("-", " "))
    lost = int(fields["length"]) - len(data)
    if lost < 0:
        raise BadLine("it has more bytes than its l= says: correct or remove it")
    if fields.groupdict().get("kind", "").startswith("i2c_block"):
        data = data[1:]  # a count, which is not sent
    return data, lost


def _i2c_part(verb: str, fields: re.Match[str]) -> I2cMessage:
    if verb == "read":
        return _part(fields, True, b"", int(fields["length"]))
    return _part(fields, False, *_buffer(fields))


def _smbus_parts(verb: str, fields: re.Match[str]) -> list[I2cMessage]:
    kind = fields["kind"]
    command = b"" if kind == "quick" else bytes([int(fields["command"], 16)])
    reading = _part(fields, True, b"", _READ_LENGTHS.get(kind, 1))
    if verb == "read":
        return (
            [reading] if kind in ("quick", "byte") else [_part(fields, False, command, 0), reading]
        )
    data, lost = _buffer(fields)
    writing = _part(fields, False, command + data, lost)
    return [writing, reading] if kind.endswith("proc_call") else [writing]
