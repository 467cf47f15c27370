"""Shell scripts and terminal transcripts of i2cset, i2cget and i2ctransfer. Nothing is run."""

import re
import shlex
from collections import defaultdict

from ledscope.capture.base import Clock, Log, LoggedBus, Request
from ledscope.capture.logs.building import finish, in_order
from ledscope.capture.messages import Ending, I2cMessage
from ledscope.capture.text import PROMPT, BadLine, TextFile, quote

MAX_LENGTH = 8192  # of a message, as in the kernel's i2c-dev
MAX_BYTES = 16 << 20  # in all, since `0xff=` fills a message from a few characters
MAX_COMMAND = 1 << 16

_TOOLS = ("i2cset", "i2cget", "i2ctransfer")
_FLOW = ("for", "while", "until", "if", "case", "function", "select")
_QUIET = ("echo", "printf", "which", "command", "type", "man", "apt", "apt-get")
_WRITE_OUT = "write the commands out in full, or trace the script's run with `sh -x`"
_TOO_LONG = f"longer than the limit of {MAX_COMMAND:,} characters for a command: split it"
_TOOL = "i2c(?:set|get|transfer)"
_UNCERTAIN = re.compile(rf"\|\|.*\b{_TOOL}\s+[-0-9$]|^alias\s.*\b{_TOOL}\b")
# What i2c-tools, BusyBox and the shell print after a command that did nothing.
_FAILED = re.compile(
    rf"error: .*(failed|could not)|aborting on user request|(.*[ /:])?{_TOOL}: "
    r".*(failed|not found|can't|denied|no such)",
    re.IGNORECASE,
)
_MESSAGE = re.compile(r"([inpst]*)([rw])(\?|\w+)(?:@(\w+))?")


def read(request: Request, text: TextFile) -> Log:
    shell = _Shell(text)
    text.each_line(shell.take)
    if shell.unfinished:
        text.warnings.append("the file is cut short in its last command, which was left out")
    buses = [LoggedBus(name, "i2c", in_order(found)) for name, found in shell.buses.items()]
    return finish(text, "i2c-tools commands", Clock(None), buses)


class _Shell:
    def __init__(self, text: TextFile) -> None:
        self.text = text
        self.buses: dict[str, list[I2cMessage]] = defaultdict(list)
        self.unfinished = ""
        self._variables: dict[str, str] = {}
        self._latest: tuple[list[I2cMessage], int] = ([], 0)  # where the last transfer starts
        self._depth = 0  # of loops, conditions and functions
        self._bytes = 0
        self._skip_until: str | None = None  # the line that ends a here-document

    def take(self, number: int, line: str) -> None:
        typed = PROMPT.match(line)  # at a prompt, `exit` only leaves a shell
        line, self.unfinished = self.unfinished + PROMPT.sub("", line).strip(), ""
        if len(line) > MAX_COMMAND:
            raise BadLine(_TOO_LONG)
        if self._skip_until is not None:
            self._skip_until = None if line == self._skip_until else self._skip_until
            return
        if line.startswith("#"):
            return
        if here := re.match(r"(?:cat|tee)\b.*<<-? *['\"]?(\w+)", line):
            self._skip_until = here[1]
            return
        if _UNCERTAIN.search(re.sub(r"\s#.*", "", line)):
            raise BadLine(f"whether or how this command runs is not shown: {_WRITE_OUT}")
        if line.endswith("\\"):
            self.unfinished = line[:-1] + " "
        elif _FAILED.match(line):
            self._fail()
        elif re.fullmatch(r"(0x[0-9a-f]{2}(?:[0-9a-f]{2})?(?:\s+|$))+", line, re.IGNORECASE):
            self._answer(line.split())
        else:
            for words in _commands(line):
                self._run(number, words, alone=not (typed or re.search(r"&&|\|\|", line)))

    def _fail(self) -> None:
        messages, first = self._latest
        if first < len(messages):
            failed = messages[first]._replace(acked=False, taken=0, lost=0, ending=Ending.STOP)
            messages[first:] = [failed]

    def _answer(self, words: list[str]) -> None:
        """Give a line of printed bytes to the last command's first read that still lacks data."""
        messages, first = self._latest
        data = b"".join(bytes.fromhex(word[2:])[::-1] for word in words)
        for index in range(first, len(messages)):
            if messages[index].read and messages[index].lost:
                if len(data) == messages[index].lost:
                    messages[index] = messages[index]._replace(data=data, taken=len(data), lost=0)
                return

    def _run(self, number: int, words: list[str], alone: bool) -> None:
        while words and words[0] in ("do", "then", "else", "export", "readonly", "local"):
            words = words[1:]
        if not words or words[0] in _QUIET:
            return
        self._follow_flow(words, alone)
        if match := re.fullmatch(r"(\w+)=(.*)", words[0]):
            known = not self._depth and not re.search(r"\$\(|`", match[2])
            self._variables[match[1]] = self._expand(match[2]) if known else f"${match[1]}"
            words = words[1:] if known else words
        words = " ".join(map(self._expand, words)).split()
        names = [re.split("[/`(]", word)[-1].lower() for word in words]
        place = next((index for index, name in enumerate(names) if name in _TOOLS), None)
        if place is None:
            return
        arguments = " ".join(words[place + 1 :]).rstrip("`)").split()
        if not any(re.search("[0-9$]", word) for word in arguments):
            return  # talk about the tool, or a request for its help
        if self._depth:
            raise BadLine(f"{names[place]} is inside a loop, condition or function: {_WRITE_OUT}")
        self._transfer(number, names[place], arguments)

    def _follow_flow(self, words: list[str], alone: bool) -> None:
        """Note the shell's own commands that decide which later lines run, or with what values."""
        if words[0] == "read":
            self._variables |= {name: f"${name}" for name in words[1:]}
        elif words[0] == "exit" and alone and not self._depth:
            self._skip_until = "\n"  # no line equals this, so the rest of the file is skipped
        elif words[0] in _FLOW or words[0].endswith("()") or words[1:2] == ["()"]:
            self._depth += 1
        elif words[0] in ("done", "fi", "esac", "}"):
            self._depth = max(0, self._depth - 1)

    def _expand(self, text: str) -> str:
        def value(match: re.Match[str]) -> str:
            return self._variables.get(match[1] or match[2], match[0])

        text = re.sub(r"\$(?:\{(\w+)\}|(\w+))", value, text, count=100)
        if len(text) > MAX_COMMAND:
            raise BadLine(_TOO_LONG)
        return text

    def _transfer(self, number: int, tool: str, arguments: list[str]) -> None:
        masked = False
        while arguments and arguments[0].startswith("-"):
            flags, *arguments = arguments
            if tool == "i2cset" and "m" in flags:
                masked, arguments = True, arguments[flags.endswith("m") :]
        if len(arguments) < 2:
            raise BadLine(f"{tool} needs a bus and an address: correct or remove the line")
        bus, *words = (word.lower() for word in arguments)
        if "$" in bus:
            raise BadLine(f"{quote(bus)} is only known when the script runs: {_WRITE_OUT}")
        parts = {"i2cset": _i2cset, "i2cget": _i2cget, "i2ctransfer": _i2ctransfer}[tool](words)
        if masked:  # what is written depends on what is read first
            sent = parts[0].data
            parts = [parts[0]._replace(data=sent[:1], taken=len(sent[:1]), lost=len(sent[1:]))]
        self._bytes += sum(len(part.data) for part in parts)
        if self._bytes > MAX_BYTES:
            raise BadLine(f"the commands write over the limit of {MAX_BYTES >> 20} MiB: split them")
        messages = self.buses[f"i2c-{bus}" if bus.isdecimal() else bus]
        self._latest = messages, len(messages)
        parts[-1] = parts[-1]._replace(ending=Ending.STOP)
        messages += [part._replace(start=number, end=number) for part in parts]


def _commands(line: str) -> list[list[str]]:
    """Split at `;`, `&&` and `|`, without comments and redirections."""
    line = re.sub(r"(?:^|\s)#.*", "", line)
    line = re.sub(r"(?<!\S)[0-9]?>+&? *[^\s;&|]+", " ", line)
    lexer = shlex.shlex(line, posix=True, punctuation_chars=";&|")
    lexer.whitespace_split, lexer.commenters = True, ""
    try:
        words = list(lexer)
    except ValueError:  # prose with an apostrophe
        words = line.split()
    commands: list[list[str]] = [[]]
    for word in words:
        if word and not word.strip(";&|"):
            commands.append([])
        else:
            commands[-1].append(word)
    return commands


def _number(word: str, most: int, what: str) -> int:
    """As C's strtol reads it: hex, octal or decimal."""
    if "$" in word or "`" in word:
        raise BadLine(f"{quote(word)} is only known when the script runs: {_WRITE_OUT}")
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
                _number(word, 0, "")
            raise BadLine(
                f"{quote(word)} is not a message like w2@0x3c or r1: check the length before it"
            )
        address = _address(match[4]) if match[4] else address
        if address is None or set(match[1]) & set("st"):
            raise BadLine(f"{quote(word)} needs a plain 7-bit address, as in w2@0x3c")
        length = 1 if match[3] == "?" else _number(match[3], MAX_LENGTH, "a length")
        data, lost = bytearray(), 0
        while match[2] == "w" and len(data) + lost < length:
            if (value := next(rest, None)) is None or _MESSAGE.fullmatch(value):
                raise BadLine(f"{quote(word)} has only {len(data)} of its bytes: correct the line")
            suffix = value[-1] if value[-1] in "=+-p" else ""
            first = _number(value.removesuffix(suffix), 0xFF, "a byte")
            step = {"=": 0, "+": 1, "-": -1}.get(suffix)
            count = 1 if step is None else length - len(data)
            data += bytes((first + (step or 0) * index) % 256 for index in range(count))
            lost = length - len(data) if suffix == "p" else 0  # the tool's own random numbers
        part = _read(address, length) if match[2] == "r" else _write(address, bytes(data), lost)
        parts.append(part._replace(ending=Ending.STOP) if "p" in match[1] else part)
        if len(parts) > 42:
            raise BadLine("a transfer has at most 42 messages: split it")
    return parts
