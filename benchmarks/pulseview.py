"""What the `ledscope` decoder adds to sigrok's own `i2c`, on 8,000 short messages.

Run it as `python -m benchmarks.pulseview`. Times are the CPU seconds of sigrok-cli and of the
process that the decoder starts. The two take turns, so that is also about how long a user waits.
"""

import os
import resource
import statistics
import subprocess
import sys
from pathlib import Path

from benchmarks.workloads import I2C, ROOT, drawn

ROUNDS = 3
GOAL = 1.5
SET_UP = "rate 24MHz\nw@0x3c 0x4f 0; w@0x3c 0 1; w@0x3c 0x4b 1; w37@0x3c 0x26 1=\n"
# Each frame sets one output and updates.
FRAMES = "for f in 0..3999; w2@0x3c {}; w2@0x3c 0x25 0; wait {}; end\n"
WORKLOADS = {
    "fade-1ms-apart": FRAMES.format("1 (f % 256)", "1ms"),
    "fade": FRAMES.format("1 (f % 256)", "100us"),
    "random": FRAMES.format("(1 + f % 36) random", "100us"),
}


def _children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(path: Path, stack: str) -> tuple[float, str]:
    """CPU seconds, and every annotation."""
    variables = {"SIGROKDECODE_DIR": str(ROOT / "decoders"), "LEDSCOPE_PYTHON": sys.executable}
    before = _children()
    command = ["sigrok-cli", "-i", str(path), "-P", stack]
    printed = subprocess.check_output(command, env=os.environ | variables, text=True)
    return _children() - before, printed


def main() -> None:
    print(f"| Workload | `i2c` | With `ledscope` | Ratio, against a goal of {GOAL} |")
    print("|---|---|---|---|")
    for name, frames in WORKLOADS.items():
        path = drawn(f"short-{name}", SET_UP + frames)
        pairs = [(run(path, I2C[0]), run(path, f"{I2C[0]},ledscope")) for _ in range(ROUNDS)]
        if pairs[0][1][1].count("ledscope-1: update: ") != 4000:
            raise SystemExit(f"{name}: the decoder did not draw every update")
        stock, ours = (statistics.median(pair[n][0] for pair in pairs) for n in (0, 1))
        print(f"| {name} | {stock:.2f} s | {ours:.2f} s | {ours / stock:.1f}x |", flush=True)


if __name__ == "__main__":
    main()
