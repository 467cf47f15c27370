"""I2C as an oscilloscope sees it, and the layouts that oscilloscopes save it in."""

import numpy as np

from tests.capture.writers import zipped

STEP, START = 2e-7, -1e-5  # seconds
WRITES = [(0x00, 0x01), (0x26, 0x01), (0x01, 0x80), (0x25, 0x00)]  # these light a 3236A's OUT1


def logic(samples_a_bit=20, address=0x3C, writes=WRITES):
    """SCL and SDA, as two rows of 0 and 1."""
    quarters = [(1, 1)] * 4
    for data in writes:
        quarters += [(1, 0)] * 2
        for byte in (address << 1, *data):
            for bit in [*(byte >> shift & 1 for shift in range(7, -1, -1)), 0]:
                quarters += [(0, quarters[-1][1]), (0, bit), (1, bit), (1, bit)]
        quarters += [(0, 0), (0, 0), (1, 0), (1, 0)] + [(1, 1)] * 6
    return np.repeat(np.array(quarters).T, samples_a_bit // 4, axis=1)


def shaped(levels, high=3.3, low=0.0, noise=0.02, rise=0.0, fall=0.0):
    """Volts for rows of levels. `rise` and `fall` are time constants, in samples."""
    volts = np.where(levels, high, low).astype(float)
    keep = [np.exp(-1 / constant) if constant else 0 for constant in (fall, rise)]
    for line in volts if rise or fall else ():
        for n in range(1, len(line)):
            line[n] += (line[n - 1] - line[n]) * keep[int(line[n] > line[n - 1])]
    return volts + np.random.default_rng(3).normal(0, noise, volts.shape)


def traffic(samples_a_bit=20, **shape):
    return shaped(logic(samples_a_bit), **shape)


def layout(top, row):
    def write(volts, step=STEP):
        lines = (row(n, START + n * step, a, b) + "\n" for n, (a, b) in enumerate(volts.T))
        return top + "".join(lines)

    return write


def tektronix(volts, sources=("CH1", "CH2")):
    """Older models put three columns of settings before each channel's time and volts."""
    lines = []
    for n, row in enumerate(volts.T):
        cells = []
        for source, value in zip(sources, row, strict=True):
            settings = {
                0: f"Record Length,{volts.shape[1]:e}",
                1: f"Sample Interval,{STEP:e}",
                6: f"Source,{source}",
                7: "Vertical Units,V",
                15: "Firmware Version,FV:v22.11",
            }
            cells.append(f"{settings.get(n, ',')},,{START + n * STEP:017.12f},{value:10.5f},")
        lines.append(",".join(cells) + "\n")
    return "".join(lines)


LAYOUTS = {
    "Rigol": layout(
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-1.000000e-05,2.000000e-07\n",
        lambda n, t, a, b: f"{n},{a:.2e},{b:.2e},",
    ),
    "older Rigol": layout(
        ",CH1,CH2,\nSecond,Volt,Volt,\n", lambda n, t, a, b: f"{t:.5e},{a:.2e},{b:.2e},"
    ),
    "Rigol, one heading row": layout(
        "X,CH 1 (V),CH 2 (V)\n", lambda n, t, a, b: f"{t:.5e},{a:.2e},{b:.2e}"
    ),
    "Rigol, no time column": layout(
        "CH1V,CH2V,t0 =-1.000000e-05, tInc = 2.000000e-07,\n",
        lambda n, t, a, b: f"{a:+.6E},{b:+.6E},,",
    ),
    "Keysight": layout(
        "x-axis,1,2\nsecond,Volt,Volt\n",
        lambda n, t, a, b: f"{t * 1e6:+.3f}E-06," + (f"{a:+.5E},{b:+.5E}" if n > 2 else ","),
    ),
    "Siglent": layout(
        "Record Length,Analog:1400\nSample Interval,CH1:0.0000002000000\nVertical Units,CH1:V,,\n"
        "Horizontal Units,us,,\nSource,CH1,CH2\nSecond,Volt,Volt\n",
        lambda n, t, a, b: f"{t: .11f},{a:.5f},{b:.5f}",
    ),
    "older Siglent": layout(
        "Record Length,1400,,Source,CH1,CH2\nSample Interval,CH1:2e-7,,Second,Volt,Volt\n",
        lambda n, t, a, b: f"{',' if n else 'Vertical Unit,V'},,{t:.11f},{a:.5f},{b:.5f}",
    ),
    "tables side by side": layout(
        "Model,MDO3014,,Model,MDO3014\nTIME,CH1,,TIME,CH2\n",
        lambda n, t, a, b: f"{t:.5e},{a:.3g},,{t:.5e},{b:.3g}",
    ),
    "Tektronix": tektronix,
    "newer Tektronix": layout(
        "Model,MSO2024\nFirmware Version,1.56\n\nHorizontal Units,S,\nSample Interval,2e-07,\n"
        "Record Length,125000,\nVertical Units,V,V\nLabel,,\nTIME,CH1,CH2\n",
        lambda n, t, a, b: f"{t:.4e},{a:.3g},{b:.3g}",
    ),
    "PicoScope": layout(
        "Time,Channel A,Channel B\n(ms),(V),(mV)\n\n",
        lambda n, t, a, b: f"{t * 1e3:.8f},{a:.8f},{b * 1e3:.8f}",
    ),
    "Logic 2": layout("Time [s],SCL,SDA\n", lambda n, t, a, b: f"{t:.12f},{a:.3f},{b:.3f}"),
    "units in the headings": layout(
        "in s,C1 in V,C2 in mV\n", lambda n, t, a, b: f"{t:.6E},{a:.4E},{b * 1e3:.0f}"
    ),
    "units in the cells": layout(
        "Time,SCL,SDA\n", lambda n, t, a, b: f"{t * 1e6:.1f} us,{a:.2f} V,{b * 1e3:.0f} mV"
    ),
    "no headings": layout("", lambda n, t, a, b: f"{t:.6e},{a:.4f},{b:.4f}"),
}


def session(path, volts, levels=None):
    """A sigrok session with two analogue channels, after two logic ones if there are `levels`."""
    keys, members, first = "[device 1]\nsamplerate=5 MHz\n", {"version": "2"}, 1
    if levels is not None:
        keys += "capturefile=logic-1\nunitsize=1\nprobe1=D0\nprobe2=D1\n"
        members["logic-1-1"], first = (levels[0] + 2 * levels[1]).astype(np.uint8).tobytes(), 3
    for number, line in enumerate(volts, first):
        keys += f"analog{number}=A{number - first}\n"
        for part, samples in enumerate(np.array_split(line, 3), 1):
            members[f"analog-1-{number}-{part}"] = samples.astype("<f4").tobytes()
    return zipped(path, {"metadata": keys, **members})
