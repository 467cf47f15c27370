"""Follows a shell script or transcript far enough to list its i2c-tools commands."""

import re
import shlex
from collections.abc import Iterator

from ledscope.capture.text import BadLine, quote

MAX_COMMAND = 1 << 16
TOOL = "i2c(?:set|get|transfer|dump)"
WRITE_OUT = "write the commands out in full, or trace the script's run with `sh -x`"

_FLOW = ("for", "while", "until", "if", "case", "function", "select")
_QUIET = ("echo", "printf", "which", "command", "type", "man", "apt", "apt-get")
_TOO_LONG = f"longer than the limit of {MAX_COMMAND:,} characters for a command: split it"
_UNCERTAIN = re.compile(rf"\|\|.*\b{TOOL}\s+[-0-9$]|^alias\s.*\b{TOOL}\b")
_VARIABLE = re.compile(r"\$(?:\{(\w+)(?::?([-=])([^${}`]*))?\}|(\w+))")


class Shell:
    """Nothing is run. What cannot be known without running it is refused."""

    def __init__(self, warnings: list[str]) -> None:
        self.unfinished = ""  # the start of a command that goes on in the next line
        self._warnings = warnings
        self._variables: dict[str, str] = {}
        self._depth = 0  # of loops, conditions and functions
        self._skip_until: str | None = None  # the line that ends a here-document

    def whole_line(self, line: str) -> str:
        """The line joined to those that it continues, or "" if it is not to be read yet or ever."""
        line, self.unfinished = self.unfinished + line.strip(), ""
        if len(line) > MAX_COMMAND:
            raise BadLine(_TOO_LONG)
        if self._skip_until is not None:
            self._skip_until = None if line == self._skip_until else self._skip_until
        elif here := re.match(r"(?:cat|tee)\b.*<<-? *['\"]?(\w+)", line):
            self._skip_until = here[1]
        elif line.endswith("\\") and not line.startswith("#"):
            self.unfinished = line[:-1] + " "
        else:
            return re.sub(r"(?:^|\s)#.*", "", line).rstrip()
        return ""

    def commands(self, line: str, typed: bool) -> Iterator[tuple[str, list[str]]]:
        """Each tool that a line runs, with its arguments. `typed` means after a prompt."""
        if _UNCERTAIN.search(line):
            raise BadLine(f"whether or how this command runs is not shown: {WRITE_OUT}")
        # At a prompt, `exit` only leaves a shell.
        alone = not (typed or re.search(r"&&|\|\|", line))
        for words in _split_commands(line):
            words = " ".join(map(self._expand, self._without_syntax(words, alone))).split()
            names = [re.split("[/`(]", word)[-1].lower() for word in words]
            place = next((n for n, name in enumerate(names) if re.fullmatch(TOOL, name)), None)
            if place is None:
                continue
            arguments = " ".join(words[place + 1 :]).rstrip("`)").split()
            if not any(re.search("[0-9$]", word) for word in arguments):
                continue  # talk about the tool, or a request for its help
            if self._depth:
                raise BadLine(
                    f"{names[place]} is inside a loop, condition or function: {WRITE_OUT}"
                )
            yield names[place], arguments

    def _without_syntax(self, words: list[str], alone: bool) -> list[str]:
        """Act on a command's keywords and assignment, and return the words that may run a tool."""
        while words and words[0] in ("do", "then", "else", "export", "readonly", "local"):
            words = words[1:]
        if not words or words[0] in _QUIET:
            return []
        self._follow_flow(words, alone)
        while words and (match := re.fullmatch(r"(\w+)=(.*)", words[0])):
            known = not self._depth and not re.search(r"\$\(|`", match[2])
            self._variables[match[1]] = self._expand(match[2]) if known else f"${match[1]}"
            if not known:
                break
            words = words[1:]
        return words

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
        text = _VARIABLE.sub(self._value, text, count=100)
        if len(text) > MAX_COMMAND:
            raise BadLine(_TOO_LONG)
        return text

    def _value(self, match: re.Match[str]) -> str:
        name, operator, default = match[1] or match[4], match[2], match[3]
        if not operator:
            return self._variables.get(name, match[0])
        if self._variables.get(name):
            return self._variables[name]
        self._warnings.append(
            f"${name[:40]} is not set in the file, so its default {quote(default)} was used"
        )
        if operator == "=":
            self._variables[name] = f"${name}" if self._depth else default
        return default


def _split_commands(line: str) -> list[list[str]]:
    """Split at `;`, `&&` and `|`, without redirections."""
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
