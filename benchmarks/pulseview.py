"""What the `ledscope` decoder adds to sigrok's own `i2c`, on 8,000 short messages.

Run it as `python -m benchmarks.pulseview`. Times are the CPU seconds of sigrok-cli and of the
process that the decoder starts. The two take turns, so that is also about how long a user waits.
The floor has a stand-in for that process, which only plays back the answers of an earlier run.
"""

import os
import resource
import statistics
import subprocess
import sys
from pathlib import Path

from benchmarks.workloads import I2C, MADE, ROOT, drawn

ROUNDS = 5
GOAL = 1.5
SET_UP = "rate 24MHz\nw@0x3c 0x4f 0; w@0x3c 0 1; w@0x3c 0x4b 1; w37@0x3c 0x26 1=\n"
# Each frame sets one output and updates.
FRAMES = "for f in 0..3999; w2@0x3c {}; w2@0x3c 0x25 0; wait {}; end\n"
WORKLOADS = {
    "fade-1ms-apart": FRAMES.format("1 (f % 256)", "1ms"),
    "fade": FRAMES.format("1 (f % 256)", "100us"),
    "random": FRAMES.format("(1 + f % 36) random", "100us"),
}
ANSWERS = MADE / "answers.jsonl"
# The decoder runs these in place of Python.
RECORDER = f"""#!{sys.executable}
import sys
from ledscope.sigrok import server
answers, file = server.answers, open({str(ANSWERS)!r}, "w", 1)
def kept(lines):
    for answer in answers(lines):
        print(server.json.dumps(answer, separators=",:"), file=file)
        yield answer
server.answers = kept
server.main()
"""
PLAYER = f"""#!{sys.executable} -S
import os, sys
for _, answer in zip(sys.stdin.buffer, open({str(ANSWERS)!r}, "rb")):
    os.write(1, answer)
"""


def program(name: str, source: str) -> str:
    path = MADE / name
    path.write_text(source)
    path.chmod(0o755)
    return str(path)


def _children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(path: Path, stack: str, python: str = sys.executable) -> tuple[float, str]:
    """CPU seconds, and every annotation."""
    variables = {"SIGROKDECODE_DIR": str(ROOT / "decoders"), "LEDSCOPE_PYTHON": python}
    before = _children()
    command = ["sigrok-cli", "-i", str(path), "-P", stack]
    printed = subprocess.check_output(command, env=os.environ | variables, text=True)
    return _children() - before, printed


def main() -> None:
    print(f"| Workload | `i2c` | With `ledscope` | Ratio, against a goal of {GOAL} | Floor |")
    print("|---|---|---|---|---|")
    for name, frames in WORKLOADS.items():
        path, stack = drawn(f"short-{name}", SET_UP + frames), f"{I2C[0]},ledscope"
        _, expected = run(path, stack, program("recorder", RECORDER))
        if expected.count("ledscope-1: update: ") != 4000:
            raise SystemExit(f"{name}: the decoder did not draw every update")
        player = program("player", PLAYER)
        turns = [
            (run(path, I2C[0]), run(path, stack), run(path, stack, player)) for _ in range(ROUNDS)
        ]
        if any(printed != expected for _, printed in turns[0][1:]):
            raise SystemExit(f"{name}: the runs drew different things")
        stock, ours, floor = (statistics.median(turn[n][0] for turn in turns) for n in range(3))
        cells = f"{stock:.2f} s | {ours:.2f} s | {ours / stock:.1f}x | {floor / stock:.1f}x"
        print(f"| {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
