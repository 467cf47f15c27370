"""Shell scripts and terminal transcripts of i2cset, i2cget, i2ctransfer and i2cdump.

A command is taken to have succeeded unless the lines after it say otherwise. Nothing is run.
"""

import re
from collections import defaultdict

from ledscope.capture.base import Clock, Log, LoggedBus, Request
from ledscope.capture.logs.building import finish, in_order
from ledscope.capture.logs.i2c_commands import ToolCommand, parse_command
from ledscope.capture.logs.shell import TOOL, Shell
from ledscope.capture.messages import Ending, I2cMessage
from ledscope.capture.text import PROMPT, BadLine, TextFile, quote
from ledscope.errors import LedscopeError
from ledscope.units import printable

MAX_BYTES = 16 << 20  # in all, since `0xff=` fills a message from a few characters

_SHORT_PROMPT = re.compile(r"\s*(?:\$|\++|%) ")  # `sh -x` prints the plus signs
_HEX = r"0x[0-9a-f]{2}(?:[0-9a-f]{2})?"
# All of these are matched against a line in lower case, with single spaces.
_VALUES = re.compile(rf"({_HEX}(?: {_HEX})*)(?: ?(?://|/\*|<|--|->|=|;|\().*)?")  # and a remark
_VERBOSE = re.compile(
    r"msg ([0-9]{1,2}): addr 0x\w+, (read|write), len \S+(?: buf((?: 0x[0-9a-f]{2})*))?.*"
)
_READ_BACK = re.compile(rf"value ({_HEX}) written, readback matched|warning.* read back ({_HEX})")
_ONLY_SOME = re.compile(r"warning: only ([0-9]{1,2})/[0-9]+ messages (?:were )?sent")
_DUMP_HEADING = re.compile(r"0 1 2 3 .* f 0123456789abcdef|0,8 1,9 .*")
_DUMP_ROW = re.compile(r"([0-9a-f][08]): (.*)")
# The transfer was tried and the chip did not answer. An address that the tool rejects is kept as
# unanswered too, since it is usually the 8-bit form of the chip's, which the checks explain.
_UNANSWERED = re.compile(
    rf"(?:error|{TOOL}): (?:(?:write|read|sending messages|block read|i2c_rdwr)(?: failed|:)"
    r"(?!.*(?:not supported|invalid argument|denied))|failed to read old|chip address out of range"
    r"|number 1[0-9][0-9] is not in 3\.\.119)|warning - write failed"
)
# Anything else that i2c-tools, BusyBox, sudo or the shell print for a command that did nothing.
_NOT_SENT = re.compile(
    rf"error:|aborting on user request|usage: |(?:.*[ /:])?{TOOL}: |busybox v"
    rf"|(?:sudo|doas): (?!unable to resolve host)|command '{TOOL}' not found"
    rf"|.*command not found: {TOOL}|segmentation fault|.* is not in the sudoers"
)


def read(request: Request, text: TextFile) -> Log:
    transcript = _Transcript(text)
    text.each_line(transcript.take)
    transcript.settle()
    if transcript.shell.unfinished:
        text.warnings.append("the file is cut short in its last command, which was left out")
    if transcript.not_sent:
        (line, said), more = transcript.not_sent[0], len(transcript.not_sent) - 1
        cause = (
            f"the command in line {line} failed before it reached the bus ({printable(said[:80])})"
        )
        text.warnings.append(cause + (f", as did {more:,} more" if more else ""))
    if text.warnings and not any(transcript.buses.values()):
        raise LedscopeError(f"{text.path} holds no I2C messages: {text.warnings[-1]}")
    buses = [LoggedBus(name, "i2c", in_order(found)) for name, found in transcript.buses.items()]
    return finish(text, "i2c-tools commands", Clock(None), buses)


class _Transcript:
    """Holds the commands of one line until all that they printed has been read."""

    def __init__(self, text: TextFile) -> None:
        self.text = text
        self.shell = Shell(text.warnings)
        self.buses: dict[str, list[I2cMessage]] = defaultdict(list)
        self.not_sent: list[tuple[int, str]] = []  # a command's line, and its error
        self._line = self._bytes = 0
        self._commands: list[ToolCommand] = []
        self._errors: list[str] = []
        self._mistake: BadLine | None = None  # excused if the tool rejected the command too

    def take(self, number: int, line: str) -> None:
        prompt = PROMPT.match(line) or _SHORT_PROMPT.match(line)
        line = self.shell.whole_line(line[prompt.end() :] if prompt else line)
        if not line or (not prompt and self._take_output(" ".join(line.split()))):
            return
        calls = list(self.shell.commands(line, typed=bool(prompt)))
        if calls or prompt or "i2cdetect" in line:  # what follows is not the last tool's output
            self.settle()
            self._line = number
        try:
            self._commands += [parse_command(*call) for call in calls]
        except BadLine as mistake:
            if self.text.at_cut or len(calls) > 1:
                raise
            self._mistake = mistake

    def settle(self) -> None:
        """Put the held commands' messages on their buses."""
        commands, errors, mistake = self._commands, self._errors, self._mistake
        self._commands, self._errors, self._mistake = [], [], None
        if mistake and not errors:
            raise self.text.error(self._line, mistake)
        if mistake:
            self.not_sent.append((self._line, errors[0]))
        if 0 < len(errors) < len(commands):
            raise self.text.error(
                self._line,
                f"it is not shown which of these commands gave {quote(errors[0])}: "
                "put each on a line of its own, with what it printed",
            )
        for command, error in zip(commands, errors, strict=False):
            self._fail(command, error)
        for command in commands:
            self._bytes += sum(len(message.data) for message in command.messages)
            self.buses[command.bus] += [
                message._replace(start=self._line, end=self._line) for message in command.messages
            ]
            if command.tool == "i2cdump" and not command.messages and not errors:
                self.text.warnings.append(
                    f"the i2cdump in line {self._line} could read no register"
                )
        if self._bytes > MAX_BYTES:
            cause = f"the commands write over the limit of {MAX_BYTES >> 20} MiB: split them"
            raise self.text.error(self._line, cause)

    def _fail(self, command: ToolCommand, error: str) -> None:
        if _UNANSWERED.match(error.lower()) and command.messages:
            first = command.messages[0]
            command.messages = [first._replace(acked=False, taken=0, lost=0, ending=Ending.STOP)]
        else:
            command.messages = []
            self.not_sent.append((self._line, error))

    def _take_output(self, original: str) -> bool:
        """Whether the line is something that a tool printed."""
        line = original.lower()
        if match := _VALUES.fullmatch(line):
            self._answer(_printed_bytes(match[1]))
        elif match := _VERBOSE.fullmatch(line):
            if match[2] == "read" and match[3]:
                self._answer(_printed_bytes(match[3]))
        elif match := _READ_BACK.fullmatch(line):
            self._answer(_printed_bytes(match[1] or match[2]))
        elif match := _ONLY_SOME.match(line):
            self._keep_first(int(match[1]), original)
        elif line.startswith("warning - readback failed"):
            self._keep_first(1, original)
        elif _UNANSWERED.match(line) or _NOT_SENT.match(line):
            if not (self._errors and line.startswith("usage")):  # the help after an error
                self._errors.append(original)
        elif self._commands and line.startswith(("warning:", "0x")) and ", mode " not in line:
            self.text.warnings.append(
                f"line {self._line} printed {quote(original)}, which was not understood"
            )
        else:
            return self._take_dump(line)
        return True

    def _answer(self, data: bytes) -> None:
        """Give printed bytes to the first read that still lacks data."""
        for command in self._commands:
            for index, message in enumerate(command.messages):
                if not (message.read and message.lost):
                    continue
                if len(data) > message.lost and not command.any_length:
                    self.text.warnings.append(
                        f"the output of line {self._line} is longer than its read, and was left out"
                    )
                    return
                # A terminal may have wrapped a long line, so the rest can still come.
                lost = 0 if command.any_length else message.lost - len(data)
                data = message.data + (bytes([len(data) % 256]) + data if command.counted else data)
                command.messages[index] = message._replace(data=data, taken=len(data), lost=lost)
                return

    def _keep_first(self, count: int, warning: str) -> None:
        for command in self._commands[-1:]:
            kept = command.messages[:count]
            command.messages = kept[:-1] + [last._replace(ending=Ending.STOP) for last in kept[-1:]]
            self.text.warnings.append(f"line {self._line} was only partly sent: {quote(warning)}")

    def _take_dump(self, line: str) -> bool:
        """Each run of registers that i2cdump shows becomes one read, from the first of them."""
        dump = next((each for each in self._commands[::-1] if each.tool == "i2cdump"), None)
        if _DUMP_HEADING.fullmatch(line):
            if dump is None or dump.messages:
                raise BadLine(
                    "this output of i2cdump does not show the chip's address: put its command "
                    "above it, on a line of its own"
                )
            return True
        if dump is None or not (row := _DUMP_ROW.fullmatch(line)):
            return False
        first, size = int(row[1], 16), dump.word_size
        registers = [each for each in range(first, first + 16 // size) if each in dump.registers]
        values = row[2].split()[: len(registers)]
        if not re.fullmatch(
            f"(?:(?:[0-9a-f]{{{2 * size}}}|x+) ){{{len(registers)}}}", " ".join([*values, ""])
        ):
            raise BadLine(f"{quote(line)} is not a whole row of i2cdump: correct or remove it")
        for register, value in zip(registers, values, strict=True):
            if "x" in value:
                self.text.warnings.append(
                    f"the i2cdump in line {self._line} could not read some registers (XX)"
                )
                continue
            dump.add_register(register, bytes.fromhex(value)[::-1])
        return True


def _printed_bytes(text: str) -> bytes:
    """The tools print a word with its high byte first, but it travels low byte first."""
    return b"".join(bytes.fromhex(word[2:])[::-1] for word in text.split())
