"""Times the TUI on a capture of a million events: its first frame, and each key press.

    python benchmarks/tui.py [--events 1000000] [--size 160x48] [--capture FILE]

`ledscope view` runs as a process on a pseudo-terminal, so this needs Linux or macOS. The first
frame counts from starting the process until the progress screen has arrived. A key press counts
from writing the key until the last byte of the redraw, which is known once the output has been
quiet for a while. What a terminal takes to paint those bytes is not included.

The capture is synthesised: random PWM writes to an IS32FL3236A, each followed by an update, so
that nothing folds and every update changes the LEDs.
"""

import argparse
import fcntl
import os
import pty
import random
import select
import struct
import subprocess
import sys
import tempfile
import termios
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from ledscope.synth import draw, write_session

SCRIPT = """
rate 4MHz
w2@0x3c 0x00 0x01
w37@0x3c 0x26 0x01=
repeat {passes}
  for n in 0..11
    w4@0x3c (1 + 3*n) random
    w2@0x3c 0x25 0x00
  end
end
w2@0x3c 0x01 0x55
wait 1s
"""
QUIET = 0.3  # seconds without output that end a redraw
LEFT, RIGHT, UP, DOWN, PAGE_UP = "\x1b[D", "\x1b[C", "\x1b[A", "\x1b[B", "\x1b[5~"
GROUPS = {
    "cursor": [LEFT, RIGHT, LEFT, "\x1b[1;2D", "\x1b[1;2C"],
    "step": list("eEuUcCxX"),
    "select": [UP, DOWN, DOWN, PAGE_UP],
    "pane": list("1234567"),
}


class Terminal:
    def __init__(self, capture: Path, columns: int, rows: int) -> None:
        self.master, slave = pty.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
        environment = os.environ | {"TERM": "xterm-256color", "COLORTERM": "truecolor"}
        environment |= {"COLUMNS": str(columns), "LINES": str(rows)}
        environment.pop("NO_COLOR", None)
        command = [sys.executable, "-m", "ledscope", "view", str(capture)]
        self.began = time.perf_counter()
        self.process = subprocess.Popen(
            command, stdin=slave, stdout=slave, stderr=slave, env=environment
        )
        os.close(slave)

    def wait_for(self, words: bytes) -> float:
        """Seconds from the start of the process until these words are drawn."""
        seen = b""
        while words not in seen:
            piece = os.read(self.master, 1 << 16)
            if not piece:
                raise SystemExit(f"ledscope ended early: {seen[-500:]!r}")
            seen = seen[-500:] + piece
        return time.perf_counter() - self.began

    def press(self, key: str) -> float | None:
        """Seconds until the redraw is complete; None if the key changed nothing."""
        began, last = time.perf_counter(), None
        os.write(self.master, key.encode())
        while select.select([self.master], [], [], QUIET)[0]:
            os.read(self.master, 1 << 16)
            last = time.perf_counter() - began
        return last


def keys() -> list[tuple[str, str]]:
    """From the whole capture down to single edges and back, with other keys at each depth."""
    chance = random.Random(1)
    presses = [("cursor", "\x1b[1;2D")] * 4
    for zoom in "+" * 24 + "-" * 24:
        presses.append(("zoom", zoom))
        presses += [(group, chance.choice(choices)) for group, choices in GROUPS.items()]
    return presses


def measure(capture: Path, columns: int, rows: int) -> None:
    terminal = Terminal(capture, columns, rows)
    try:
        print(f"first frame     {terminal.wait_for(b'q quits'):6.2f} s")
        print(f"panes drawn     {terminal.wait_for(b'Timeline'):6.2f} s")
        terminal.press("")
        times = defaultdict(list)
        for group, key in keys():
            if (seconds := terminal.press(key)) is not None:
                times[group].append(seconds * 1e3)
        times["all"] = [value for values in times.values() for value in values]
        print(f"{'keys':8}{'redraws':>8}{'median':>9}{'95 %':>9}{'worst':>9}  (ms)")
        for group, values in times.items():
            figures = "".join(f"{np.percentile(values, share):9.1f}" for share in (50, 95, 100))
            print(f"{group:8}{len(values):8}{figures}")
    finally:
        terminal.process.kill()
        terminal.process.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument("--size", default="160x48")
    parser.add_argument("--capture", type=Path, help="measure this file instead")
    options = parser.parse_args()
    columns, rows = map(int, options.size.split("x"))
    with tempfile.TemporaryDirectory() as folder:
        capture = options.capture or Path(folder, "events.sr")
        if options.capture is None:
            write_session(draw(SCRIPT.format(passes=-(-options.events // 24))), capture)
        measure(capture, columns, rows)


if __name__ == "__main__":
    main()
