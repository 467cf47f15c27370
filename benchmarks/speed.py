"""Times whole processes side by side: `ledscope check`, the last release, sigrok-cli and the floor.

    python -m benchmarks.speed [--release COMMIT] [--quick] [sigrok] [short] [scale] [start]

The release is taken from git's history and runs with the same packages. `--quick` leaves out the
runs of sigrok-cli, which take minutes.
"""

import argparse
import compileall
import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import time
from collections.abc import Sequence
from math import nan
from pathlib import Path
from typing import NamedTuple

from benchmarks.workloads import (
    MADE,
    MATRIX_ANIMATION,
    ROOT,
    SHORT_MESSAGES,
    WORKLOADS,
    Workload,
    animation,
    drawn,
)

RELEASE = "bb7f427"
ROUNDS = 7
FEW_ROUNDS = 3  # for runs that take seconds
REPEATS = 4  # in each round, of runs so short that one busy moment would show in them
MINUTE = 64_000  # frames of the animation
# What any numpy program must do: start, import, and inflate the samples.
FLOOR = """
import sys, zipfile, numpy
from zlib_ng import zlib_ng
with zipfile.ZipFile(sys.argv[1]) as archive, open(sys.argv[1], "rb") as file:
    for member in archive.infolist():
        if member.filename.startswith("logic"):
            file.seek(member.header_offset + 26)
            file.seek(sum(numpy.frombuffer(file.read(4), "<u2").tolist()), 1)
            inflater = zlib_ng._ZlibDecompressor(-15)
            inflater.decompress(file.read(member.compress_size), 1 << 21)
            while not inflater.eof:
                inflater.decompress(b"", 1 << 21)
"""
Command = Sequence[str | Path]


def launcher(tree: Path) -> Command:
    """What the `ledscope` command runs, with the package from this folder."""
    code = "import sys; sys.path[0] = sys.argv.pop(1); from ledscope.__main__ import main; main()"
    return [sys.executable, "-c", code, tree]


LEDSCOPE = launcher(ROOT)


def unpack(commit: str) -> Path:
    tree = MADE / f"release-{commit}"
    if not tree.exists():
        archive = subprocess.run(
            ["git", "-C", ROOT, "archive", commit, "ledscope"], stdout=subprocess.PIPE
        )
        if archive.returncode:
            raise SystemExit(f"git does not have {commit}: fetch it, or give --release")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(tree, filter="data")
    return tree


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # at its peak
    printed: str


def once(command: Command) -> Run:
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # as ledscope sets for itself
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        assert process.stdout is not None
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    if os.waitstatus_to_exitcode(status) not in (0, 1) or (status and "checked" not in printed):
        raise SystemExit(f"{command} failed")
    return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, printed)


def _median(runs: list[Run]) -> Run:
    return Run(*(statistics.median(run[n] for run in runs) for n in range(3)), runs[0].printed)


def medians(*commands: Command, rounds: int = ROUNDS, slow: Command | None = None) -> list[Run]:
    """The commands take turns, so that a busy spell slows all of them. A `slow` one comes last."""
    turns, slow_runs = [], []
    for _ in range(rounds):
        for _ in range(1 if slow is None else REPEATS):
            turns.append([once(command) for command in commands])
        if slow is not None:
            slow_runs.append(once(slow))
    columns = [list(runs) for runs in zip(*turns, strict=True)]
    return [_median(runs) for runs in (*columns, slow_runs) if runs]


def row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def our_bytes(path: Path) -> bytes:
    found = bytearray()
    for line in once([*LEDSCOPE, "bus", path, "--json"]).printed.splitlines():
        message = json.loads(line)
        if message["bus"] != "i2c":
            found += bytes.fromhex(message.get("mosi") or message["sin"])[: message["bits"] // 8]
        elif message["address"] is not None:
            found += bytes([message["address"]]) + bytes.fromhex(message["data"])
    return bytes(found)


def sigrok(workload: Workload) -> Command:
    return ["sigrok-cli", "-i", workload.path(), "-P", workload.decoder, "-A", workload.annotations]


def their_bytes(printed: str) -> bytes:
    words = (line.rpartition(" ")[2] for line in printed.splitlines())
    return bytes(int(word, 16) for word in words if len(word) == 2)


def compare_one(workload: Workload, release: Command, quick: bool) -> list[float]:
    """Prints its row. Returns the gains over sigrok-cli that end the row."""
    path = workload.path()
    floor: Command = [sys.executable, "-c", FLOOR, path]
    commands = [*LEDSCOPE, "check", path], [*release, "check", path], floor
    if quick:
        runs, theirs = medians(*commands), Run(nan, nan, nan, "")
    else:
        *runs, theirs = medians(*commands, rounds=5, slow=sigrok(workload))
        if their_bytes(theirs.printed) != our_bytes(path):
            raise SystemExit(f"{workload.name}: the two tools found different messages")
    gains = [theirs.seconds / run.seconds for run in runs[:2]]
    gains += [theirs.cpu_seconds / run.cpu_seconds for run in runs[:2]]
    times = (f"{run.seconds:.2f} s" for run in (*runs, theirs))
    row(workload.name, *times, *(f"{gain:.1f}x" for gain in gains))
    return gains


def against_sigrok(release: Command, quick: bool) -> None:
    heading(
        "Workload",
        "ledscope",
        "Release",
        "Floor",
        "sigrok-cli",
        "Faster",
        "Release",
        "By CPU",
        "Release",
    )
    gains = []
    for workload in WORKLOADS:
        if workload.path().exists():
            gains.append(compare_one(workload, release, quick))
        else:
            row(workload.name, "absent: set LEDSCOPE_CAPTURES")
    for name, summary in (("Geometric mean", statistics.geometric_mean), ("Least", min)):
        row(name, *[""] * 4, *(f"{summary(each):.1f}x" for each in zip(*gains, strict=True)))
    # The release knows no matrix chip, so it only decodes the bus.
    compare_one(MATRIX_ANIMATION, release, quick)


def short_messages(release: Command) -> None:
    path = drawn("short-messages", SHORT_MESSAGES)
    ours, theirs = medians([*LEDSCOPE, "check", path], [*release, "check", path])
    if "update-missing" not in ours.printed:
        raise SystemExit("the fault in the last of the short messages was not found")
    heading("A million short messages", "Takes", "CPU", "Memory")
    for name, run in (("ledscope", ours), ("Release", theirs)):
        row(name, f"{run.seconds:.2f} s", f"{run.cpu_seconds:.2f} s", f"{run.megabytes:.0f} MB")
    row("Ratio", *(f"{theirs[n] / ours[n]:.1f}x" for n in range(3)))


def scale() -> None:
    tenth, whole = (drawn(f"3236a-{n}-frames", animation(n)) for n in (MINUTE // 10, MINUTE))
    short, long = medians(
        *([*LEDSCOPE, "check", each] for each in (tenth, whole)), rounds=FEW_ROUNDS
    )
    heading("The animation", "Takes")
    row("6 s of it", f"{short.seconds:.2f} s")
    row("A minute of it", f"{long.seconds:.2f} s and {long.megabytes:.0f} MB")

    import ledscope

    analysis = ledscope.analyse(whole)
    began = time.perf_counter()
    for n in range(200):
        analysis.output("OUT1", analysis.duration * n / 200)
    row("An output's state in that minute", f"{(time.perf_counter() - began) / 200 * 1e3:.2f} ms")


def start_up(release: Command) -> None:
    sample = ROOT / "samples" / "is32fl3236a-healthy.sr"
    heading("Start-up", "ledscope", "Release")
    for name, argument in (("The report on a small sample", sample), ("--help", "--help")):
        runs = medians([*LEDSCOPE, argument], [*release, argument], rounds=ROUNDS * REPEATS)
        row(name, *(f"{run.seconds:.3f} s" for run in runs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="sigrok, short, scale or start. Default: all")
    parser.add_argument("--release", default=RELEASE, metavar="COMMIT")
    parser.add_argument("--quick", action="store_true", help="do not run sigrok-cli")
    options = parser.parse_args()
    # Linux starts a child's peak memory at its parent's size, so the parent's work comes last.
    parts = {
        "short": lambda: short_messages(release),
        "sigrok": lambda: against_sigrok(release, options.quick),
        "start": lambda: start_up(release),
        "scale": scale,
    }
    if unknown := set(options.parts) - parts.keys():
        parser.error(f"there is no part called {', '.join(sorted(unknown))}")
    tree = unpack(options.release)
    for each in (ROOT, tree):
        compileall.compile_dir(each / "ledscope", quiet=1)
    release = launcher(tree)
    print(f"{os.cpu_count()} cores, with a load of {os.getloadavg()[0]:.1f} before the run.")
    for name, part in parts.items():
        if name in options.parts or not options.parts:
            part()


if __name__ == "__main__":
    main()
