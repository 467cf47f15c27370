"""Times whole processes loading 100 MB of CSV and of VCD: ledscope against sigrok-cli.

    python benchmarks/formats.py [--megabytes 100] [--runs 3]

The files hold synthesised I2C writes, sampled at 2 MHz. sigrok-cli is given its best case: it
only loads, into its null output, and is told the sample rate. `ledscope info` also finds the bus
and decodes it.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

RATE = 2_000_000
LOAD_ONLY = (
    "import sys, pathlib; from ledscope.capture import base, formats; "
    "waveform = formats.open_capture(base.Request(pathlib.Path(sys.argv[1]))); "
    "sum(len(block.times) for block in waveform.blocks())"
)


def traffic() -> np.ndarray:
    """A sample a row, SCL in bit 0 and SDA in bit 1: bursts of 37 bytes at 200 kHz."""
    random = np.random.default_rng(1)
    samples = []
    for _ in range(20):
        samples += [3] * 40 + [1] * 5
        for byte in [0x78, 0x01, *random.integers(0, 256, 36)]:
            for bit in [*(int(byte) >> shift & 1 for shift in range(7, -1, -1)), 0]:
                samples += [samples[-1] & 2] * 2 + [2 * bit] * 3 + [2 * bit + 1] * 5
        samples += [0] * 5 + [1] * 5
    return np.array(samples, np.uint8)


def write_csv(path: Path, size: int) -> None:
    """A row a sample, with no times, as sigrok writes it."""
    rows = "".join(f"{sample & 1},{sample >> 1}\n" for sample in traffic()).encode()
    path.write_bytes(b"; Samplerate: 2 MHz\nSCL,SDA\n" + rows * (size // len(rows) + 1))


def write_timed_csv(path: Path, size: int, volts: bool = False) -> None:
    """A row a sample with its time, as from DSView or, with `volts`, from an oscilloscope."""
    samples = traffic()
    noise = np.random.default_rng(1).normal(0, 0.03, (len(samples), 2))
    lines = np.stack([samples & 1, samples >> 1], axis=1)
    cells = [
        f"{a:.3f},{b:.3f}" if volts else f"{a},{b}"
        for a, b in (3.3 * lines + noise if volts else lines)
    ]
    with path.open("w", newline="\n") as file:
        file.write("Time [s],SCL,SDA\n")
        start = 0
        while file.tell() < size:
            file.write("".join(f"{n / RATE:.9f},{row}\n" for n, row in enumerate(cells, start)))
            start += len(cells)


def write_vcd(path: Path, size: int) -> None:
    samples = traffic()
    flips = np.diff(samples, prepend=3) != 0
    changes = [
        (int(at), f"{samples[at] & 1}!" if (samples[at] ^ samples[at - 1]) & 1 else "")
        for at in np.flatnonzero(flips)
    ]
    changes = [(at, text or f'{samples[at] >> 1}"') for at, text in changes]
    with path.open("w", newline="\n") as file:
        file.write('$timescale 100 ns $end\n$var wire 1 ! SCL $end\n$var wire 1 " SDA $end\n')
        file.write('$enddefinitions $end\n#0 1! 1"\n')
        start = 0
        while file.tell() < size:
            file.write("".join(f"#{5 * (start + at)} {text}\n" for at, text in changes))
            file.write(f'#{5 * (start + len(samples))} 1"\n')
            start += len(samples)


def best(command: list[str], runs: int) -> float:
    """The least CPU time, in seconds."""
    seconds = []
    for _ in range(runs):
        start = sum(os.times()[2:4])
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        seconds.append(sum(os.times()[2:4]) - start)
    return min(seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=100)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    cases = [
        ("csv", write_csv, f"csv:samplerate={RATE}:header=true"),
        ("timed.csv", write_timed_csv, "csv:header=true:column_formats=t,2l"),
        ("volts.csv", partial(write_timed_csv, volts=True), "csv:header=true:column_formats=t,2a"),
        ("vcd", write_vcd, "vcd:downsample=5"),
    ]
    ledscope = str(Path(sys.executable).with_name("ledscope"))
    with tempfile.TemporaryDirectory() as folder:
        for kind, write, sigrok_input in cases:
            path = Path(folder, f"capture.{kind}")
            write(path, options.megabytes * 10**6)
            commands = {
                "sigrok-cli, load": ["sigrok-cli", "-I", sigrok_input, "-O", "null", "-i"],
                "ledscope, load": [sys.executable, "-c", LOAD_ONLY],
                "ledscope info": [ledscope, "info"],
            }
            print(f"{kind}, {path.stat().st_size / 1e6:.0f} MB")
            for name, command in commands.items():
                print(f"  {name:18}{best([*command, str(path)], options.runs):6.2f} s", flush=True)


if __name__ == "__main__":
    main()
