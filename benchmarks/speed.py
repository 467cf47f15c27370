"""Times whole processes side by side: `ledscope check`, sigrok-cli, and the floor.

Run it as `python -m benchmarks.speed`. With `--quick`, sigrok-cli and the scale runs are left out.
"""

import json
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from benchmarks.workloads import ROOT, WORKLOADS, Workload, animation, drawn

LEDSCOPE = [str(Path(sys.executable).with_name("ledscope"))]
ROUNDS = 7
MINUTE = 64_000  # frames of the animation
# What any numpy program must do: start, import, and inflate the samples.
FLOOR = """
import sys, zipfile, numpy
from isal import igzip_lib
with zipfile.ZipFile(sys.argv[1]) as archive, open(sys.argv[1], "rb") as file:
    for member in archive.infolist():
        if member.filename.startswith("logic"):
            file.seek(member.header_offset + 26)
            file.seek(sum(numpy.frombuffer(file.read(4), "<u2").tolist()), 1)
            inflater = igzip_lib.IgzipDecompressor(flag=igzip_lib.DECOMP_DEFLATE)
            inflater.decompress(file.read(member.compress_size), 1 << 21)
            while not inflater.eof:
                inflater.decompress(b"", 1 << 21)
"""
Command = Sequence[str | Path]


def once(command: Command) -> tuple[float, float, str]:
    """Seconds, peak megabytes and output."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # as ledscope sets for itself
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        assert process.stdout is not None
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in (0, 1) or (status and "checked" not in printed):
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - began, usage.ru_maxrss / 1024, printed


def median(*commands: Command, rounds: int = ROUNDS) -> list[float]:
    """The commands take turns, so that a busy spell slows all of them."""
    times = [[once(command)[0] for command in commands] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def our_bytes(path: Path) -> bytes:
    found = bytearray()
    for line in once([*LEDSCOPE, "bus", path, "--json"])[2].splitlines():
        message = json.loads(line)
        if message["bus"] != "i2c":
            found += bytes.fromhex(message.get("mosi") or message["sin"])[: message["bits"] // 8]
        elif message["address"] is not None:
            found += bytes([message["address"]]) + bytes.fromhex(message["data"])
    return bytes(found)


def sigrok(workload: Workload) -> float:
    path = workload.path()
    command: Command = [
        "sigrok-cli",
        "-i",
        path,
        "-P",
        workload.decoder,
        "-A",
        workload.annotations,
    ]
    runs = [once(command) for _ in range(3)]
    words = (line.rpartition(" ")[2] for line in runs[0][2].splitlines())
    if bytes(int(word, 16) for word in words if len(word) == 2) != our_bytes(path):
        raise SystemExit(f"{workload.name}: the two tools found different messages")
    return statistics.median(seconds for seconds, _, _ in runs)


def compare(quick: bool) -> None:
    print("| Workload | ledscope | Floor | Over floor | sigrok-cli | Faster | Required |")
    print("|---|---|---|---|---|---|---|")
    gains, overs = [], []
    for workload in WORKLOADS:
        path = workload.path()
        if not path.exists():
            print(f"| {workload.name} | absent: set LEDSCOPE_CAPTURES |")
            continue
        ours, floor = median([*LEDSCOPE, "check", path], [sys.executable, "-c", FLOOR, path])
        theirs = float("nan") if quick else sigrok(workload)
        gains.append(theirs / ours)
        overs.append(ours / floor)
        print(
            f"| {workload.name} | {ours:.2f} s | {floor:.2f} s | {overs[-1]:.1f}x | {theirs:.1f} s "
            f"| {gains[-1]:.1f}x | {workload.required}x |",
            flush=True,
        )
    mean = statistics.geometric_mean
    print(f"| Geometric mean | | | {mean(overs):.1f}x | | {mean(gains):.1f}x | |\n")


def scale() -> None:
    tenth, whole = (drawn(f"3236a-{n}-frames", animation(n)) for n in (MINUTE // 10, MINUTE))
    short, long = median([*LEDSCOPE, "check", tenth], [*LEDSCOPE, "check", whole], rounds=3)
    memory = once([*LEDSCOPE, "check", whole])[1]
    print(
        f"6 s of the animation: {short:.2f} s. A minute: {long:.2f} s ({long / short:.1f}x), "
        f"{memory:.0f} MB"
    )

    import ledscope

    analysis = ledscope.analyse(whole)
    began = time.perf_counter()
    lit = sum(analysis.output("OUT1", analysis.duration * n / 200).lit for n in range(200))
    print(
        f"State at a time in that minute: {(time.perf_counter() - began) * 5:.2f} ms ({lit}/200 "
        "lit)"
    )


def start_up() -> None:
    sample = ROOT / "samples" / "is32fl3236a-faulty.sr"
    small, usage = median([*LEDSCOPE, sample], [*LEDSCOPE, "--help"])
    print(f"A small capture: {small:.2f} s. --help: {usage:.3f} s")


if __name__ == "__main__":
    compare("--quick" in sys.argv)
    start_up()
    if "--quick" not in sys.argv:
        scale()
