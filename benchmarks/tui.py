"""Times the TUI: opening a million messages, searching them, and key presses on a long chain.

    python -m benchmarks.tui [--against OTHER/.venv/bin/python] [open] [search] [keys]

`ledscope view` runs as a process on a pseudo-terminal of 160x48, so this needs Linux. Each time
runs from starting the process, or writing a key, until the last byte of the answer has arrived.
What a terminal takes to paint those bytes is not included. CPU seconds are given too, since they
change less when the machine is busy.

The captures are synthesised. Their values are random, so that nothing folds and every update
changes the LEDs.
"""

import argparse
import fcntl
import os
import pty
import random
import re
import select
import struct
import subprocess
import sys
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.workloads import SHORT_MESSAGES, drawn

LONG_CHAIN = """rate 40MHz; bus spi speed=10MHz
spi [0x20 0x00000fffffff:48]*64
repeat 200; spi [for n in 0..63: 0x60 random*96]; wait 1ms; end
"""
COLUMNS, ROWS = 160, 48
QUIET = 0.2  # seconds without output that end a redraw
LEFT, RIGHT, UP, DOWN, PAGE_UP = "\x1b[D", "\x1b[C", "\x1b[A", "\x1b[B", "\x1b[5~"
FAR_LEFT, FAR_RIGHT = "\x1b[1;2D", "\x1b[1;2C"
KEYS = {
    "cursor": [LEFT, RIGHT, LEFT, FAR_LEFT, FAR_RIGHT],
    "step": list("eEuUcCxX"),
    "select": [UP, DOWN, DOWN, PAGE_UP],
    "pane": list("1234567"),
}
Figures = dict[str, float]


class Terminal:
    def __init__(self, python: str, capture: Path) -> None:
        self.master, slave = pty.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", ROWS, COLUMNS, 0, 0))
        environment = os.environ | {"TERM": "xterm-256color", "COLORTERM": "truecolor"}
        environment |= {"COLUMNS": str(COLUMNS), "LINES": str(ROWS)}
        environment.pop("NO_COLOR", None)
        command = [python, "-P", "-m", "ledscope", "view", str(capture)]
        self.began, self._seen = time.perf_counter(), b""
        self.process = subprocess.Popen(
            command, stdin=slave, stdout=slave, stderr=slave, env=environment
        )
        os.close(slave)

    @property
    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    @property
    def drawing_seconds(self) -> float:
        """CPU time of the main thread alone, which the kernel gives more finely."""
        return int(Path(f"/proc/{self.process.pid}/schedstat").read_text().split()[0]) / 1e9

    @property
    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) / 1024

    def wait_for(self, pattern: bytes) -> float:
        """Seconds from the start of the process until this is drawn."""
        while not re.search(pattern, self._seen):
            self._seen = self._seen[-500:] + os.read(self.master, 1 << 16)
        return time.perf_counter() - self.began

    def press(self, key: str) -> float | None:
        """Seconds until the redraw is complete; None if the key changed nothing."""
        began, last = time.perf_counter(), None
        os.write(self.master, key.encode())
        while select.select([self.master], [], [], QUIET)[0]:
            os.read(self.master, 1 << 16)
            last = time.perf_counter() - began
        return last


@contextmanager
def viewing(python: str, capture: Path) -> Iterator[Terminal]:
    terminal = Terminal(python, capture)
    try:
        yield terminal
    finally:
        terminal.process.kill()
        terminal.process.wait()
        os.close(terminal.master)


def short_messages(python: str, search: bool) -> Figures:
    with viewing(python, drawn("short-messages", SHORT_MESSAGES)) as terminal:
        figures = {
            "Until the panes can be used (s)": terminal.wait_for(b"Timeline"),
            "  CPU (s)": terminal.cpu_seconds,
            "Until the whole capture is in (s)": terminal.wait_for(b"update-missing"),
            "  CPU in all (s)": terminal.cpu_seconds,
            "Peak memory (MB)": terminal.peak_megabytes,
        }
        if search:
            terminal.press("/")
            began, cpu = time.perf_counter() - terminal.began, terminal.cpu_seconds
            os.write(terminal.master, b"37 outputs\r")  # none has it, so all are looked at
            figures["A search of every event (s)"] = terminal.wait_for(b"event has") - began
            figures["  CPU of the search (s)"] = terminal.cpu_seconds - cpu
            figures["Peak memory after it (MB)"] = terminal.peak_megabytes
    return figures


def presses() -> Iterator[tuple[str, str]]:
    """From the whole capture down to single edges and back, with other keys at each depth."""
    chance = random.Random(1)
    yield from [("cursor", FAR_LEFT)] * 4
    for zoom in "+" * 20 + "-" * 20:
        yield "zoom", zoom
        yield from ((group, chance.choice(choices)) for group, choices in KEYS.items())


def long_chain(python: str) -> Figures:
    times = []
    with viewing(python, drawn("tui-long-chain", LONG_CHAIN)) as terminal:
        terminal.wait_for(rb"No findings|Fix: ")
        terminal.press("")
        for group, key in presses():
            cpu = terminal.drawing_seconds
            if (seconds := terminal.press(key)) is not None:
                times.append((group, seconds * 1e3, (terminal.drawing_seconds - cpu) * 1e3))
    groups, waits, cpus = map(np.array, zip(*times, strict=True))
    return {
        "A key on a chain of 64, 95th percentile (ms)": np.percentile(waits, 95),
        "  CPU, 95th percentile (ms)": np.percentile(cpus, 95),
        **{
            f"  CPU, median of {g} keys (ms)": np.median(cpus[groups == g]) for g in ("zoom", *KEYS)
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="open, search or keys. Default: all three")
    parser.add_argument("--against", metavar="PYTHON", help="one with another ledscope installed")
    options = parser.parse_args()
    parts = options.parts or ["open", "search", "keys"]
    results = []
    for python in filter(None, (sys.executable, options.against)):
        figures = short_messages(python, "search" in parts) if {"open", "search"} & {*parts} else {}
        results.append(figures | (long_chain(python) if "keys" in parts else {}))
    for name, ours in results[0].items():
        other = results[-1][name]
        compared = f"{other:9.2f} {other / ours:6.1f}x" if options.against else ""
        print(f"{name:46}{ours:9.2f}{compared}")


if __name__ == "__main__":
    main()
