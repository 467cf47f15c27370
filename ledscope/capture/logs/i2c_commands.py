"""The messages that a command line of i2c-tools puts on the bus, if it succeeds."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ledscope.capture.logs.shell import WRITE_OUT
from ledscope.capture.messages import Ending, I2cMessage
from ledscope.capture.text import BadLine, quote

MAX_LENGTH = 8192  # of a message, as in the kernel's i2c-dev
_MOST_MESSAGES = 42  # in one transfer, as in i2c-dev
_FILL_STEPS = {"=": 0, "+": 1, "-": -1}  # i2ctransfer's suffixes that fill a message

_MESSAGE = re.compile(r"([inpst]*)([rw])(\?|\w+)(?:@(\w+))?")
_TAKES_A_VALUE = {"i2cset": "m", "i2cdump": "r"}  # the flag that is followed by one


@dataclass
class ToolCommand:
    tool: str
    bus: str
    messages: list[I2cMessage] = field(default_factory=list)  # a read has no data yet
    any_length: bool = False  # the chip decides how much is read
    counted: bool = False  # and the count that it sends first is not printed
    address: int = 0  # of i2cdump, whose messages are known only from what it prints
    registers: range = range(256)
    word_size: int = 1

    def add_register(self, register: int, data: bytes) -> None:
        """Add what i2cdump read. A byte joins the read before it if it is the next register."""
        if self.messages and self.word_size == 1:
            pointer, read = self.messages[-2:]
            if pointer.data[0] + read.taken == register:
                self.messages[-1] = read._replace(data=read.data + data, taken=read.taken + 1)
                return
        pointer, read = _register_read(self.address, register, 0)
        self.messages += [pointer, read._replace(data=data, taken=len(data))]


def parse_command(tool: str, arguments: list[str]) -> ToolCommand:
    flags, value = "", ""
    while arguments and arguments[0].startswith("-"):
        flag, *arguments = arguments
        letters, takes, attached = flag[1:].partition(_TAKES_A_VALUE.get(tool, " "))
        flags += letters + takes
        if takes and attached:
            value = attached
        elif takes:
            value, *arguments = arguments or [""]
    if len(arguments) < 2:
        raise BadLine(f"{tool} needs a bus and an address: correct or remove the line")
    bus, *words = (word.lower() for word in arguments)
    if "$" in bus:
        raise _unexpanded(bus)
    command = ToolCommand(tool, f"i2c-{bus}" if bus.isdecimal() else bus)
    if tool == "i2cdump":
        return _i2cdump(command, arguments[1:], value.lower())
    messages = {"i2cset": _i2cset, "i2cget": _i2cget, "i2ctransfer": _i2ctransfer}[tool](words)
    messages[-1] = messages[-1]._replace(ending=Ending.STOP)
    command.messages = _with_flags(messages[0], flags) if tool == "i2cset" else messages
    command.counted = tool == "i2cget" and words[-1] in ("s", "sp")
    command.any_length = command.counted or any("r?" in word for word in words)
    return command


def _register_read(address: int, register: int, length: int) -> list[I2cMessage]:
    return [_write(address, bytes([register])), _read(address, length)._replace(ending=Ending.STOP)]


def _with_flags(write: I2cMessage, flags: str) -> list[I2cMessage]:
    """i2cset's `-m` writes a value that depends on the old one, and `-r` reads the value back."""
    sent = write.data
    if "m" in flags:
        write = write._replace(data=sent[:1], taken=1, lost=len(sent[1:]))
    if "r" not in flags or len(sent) > 3:
        return [write]
    pointer, read = _register_read(write.address or 0, sent[0], max(len(sent) - 1, 1))
    return [write, pointer, read] if sent[1:] else [write, read]


def _i2cdump(command: ToolCommand, words: list[str], span: str) -> ToolCommand:
    command.address = _address(words[0].lower())
    mode = words[1] if words[1:] else "b"
    if not re.fullmatch("[bwcBCI]p?|[Wi]", mode) or words[2:]:
        raise BadLine(
            "only i2cdump's modes b, w, W, c and i, with no bank, show plain registers: "
            "remove the line"
        )
    command.word_size = 2 if mode[0] == "w" else 1
    if span:
        first, _, last = span.partition("-")
        command.registers = range(
            _number(first, 0xFF, "a register"), _number(last, 0xFF, "a register") + 1
        )
    return command


def _unexpanded(word: str) -> BadLine:
    return BadLine(f"{quote(word)} is only known when the script runs: {WRITE_OUT}")


def _number(word: str, most: int, what: str) -> int:
    """As C's strtol reads it: hex, octal or decimal."""
    if "$" in word or "`" in word:
        raise _unexpanded(word)
    if re.fullmatch("0x[0-9a-f]{1,8}|0[0-7]{0,10}|[1-9][0-9]{0,9}", word):
        value = int(word, 16 if "x" in word else 8 if word[0] == "0" else 10)
        if value <= most:
            return value
    raise BadLine(f"{quote(word)} is not {what} from 0 to 0x{most:X}: correct the line")


def _address(word: str) -> int:
    return _number(word, 0x7F, "a 7-bit address")


def _write(address: int, data: bytes, lost: int = 0) -> I2cMessage:
    return I2cMessage(0, 0, address, False, True, data, len(data), Ending.RESTART, lost=lost)


def _read(address: int, length: int) -> I2cMessage:
    return I2cMessage(0, 0, address, True, True, b"", 0, Ending.RESTART, lost=length)


def _i2cset(words: list[str]) -> list[I2cMessage]:
    address, *words = words
    stated = words.pop() if words and re.fullmatch("[bwcs]p?|i", words[-1]) else ""
    mode = stated[:1] or ("b" if len(words) > 1 else "c")
    if len(words) - 1 not in {"c": [0], "b": [1], "w": [1]}.get(mode, range(1, 33)):
        raise BadLine(
            "i2cset takes a register and one value, or up to 32 values followed by the mode i or "
            "s: correct the line"
        )
    data = bytes([_number(words[0], 0xFF, "a register")])
    if mode == "w":
        data += _number(words[1], 0xFFFF, "a word").to_bytes(2, "little")
    else:
        data += bytes([len(words) - 1] if mode == "s" else [])
        data += bytes(_number(word, 0xFF, "a byte") for word in words[1:])
    # With PEC a checksum follows, which a chip that knows nothing of it takes as data.
    return [_write(_address(address), data, lost=int(stated.endswith("p")))]


def _i2cget(words: list[str]) -> list[I2cMessage]:
    address = _address(words[0])
    if len(words) == 1:
        return [_read(address, 1)]
    mode = words[2] if len(words) > 2 else "b"
    if not re.fullmatch("[bwcs]p?|i", mode) or len(words) > 3 + (mode == "i"):
        raise BadLine("i2cget takes a register and a mode of b, w, c, s or i: correct the line")
    length = _number(words[3], 32, "a length") if words[3:] else {"w": 2, "i": 32}.get(mode[0], 1)
    pointer = _write(address, bytes([_number(words[1], 0xFF, "a register")]))
    ending = Ending.STOP if mode[0] == "c" else Ending.RESTART
    return [pointer._replace(ending=ending), _read(address, length)]


def _i2ctransfer(words: list[str]) -> list[I2cMessage]:
    parts: list[I2cMessage] = []
    address = None
    rest = iter(words)
    for word in rest:
        if not (match := _MESSAGE.fullmatch(word)):
            if "$" in word:
                raise _unexpanded(word)
            raise BadLine(
                f"{quote(word)} is not a message like w2@0x3c or r1: check the length before it"
            )
        flags, direction, stated_length, stated_address = match.groups()
        address = _address(stated_address) if stated_address else address
        if address is None or set(flags) & set("st"):
            raise BadLine(f"{quote(word)} needs a plain 7-bit address, as in w2@0x3c")
        length = 1 if stated_length == "?" else _number(stated_length, MAX_LENGTH, "a length")
        if direction == "r":
            part = _read(address, length)
        else:
            data = _written_bytes(word, length, rest)
            part = _write(address, data, lost=length - len(data))
        parts.append(part._replace(ending=Ending.STOP) if "p" in flags else part)
        if len(parts) > _MOST_MESSAGES:
            raise BadLine(f"a transfer has at most {_MOST_MESSAGES} messages: split it")
    return parts


def _written_bytes(message: str, length: int, words: Iterator[str]) -> bytes:
    """Takes a write's bytes from `words`. A suffix on one fills the rest of the message.

    After the suffix `p` the rest is the tool's own random numbers, so fewer bytes are returned.
    """
    data = bytearray()
    while len(data) < length:
        if (word := next(words, None)) is None or _MESSAGE.fullmatch(word):
            raise BadLine(f"{quote(message)} has only {len(data)} of its bytes: correct the line")
        suffix = word[-1] if word[-1] in "=+-p" else ""
        data.append(_number(word.removesuffix(suffix), 0xFF, "a byte"))
        if suffix == "p":
            break
        while suffix and len(data) < length:
            data.append((data[-1] + _FILL_STEPS[suffix]) % 256)
    return bytes(data)
