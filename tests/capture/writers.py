"""Writes samples in each waveform format, sharing no code with the readers."""

import base64
import itertools
import json
import struct
import zipfile
from datetime import UTC, datetime, timedelta
from fractions import Fraction

import numpy as np
import pytest

from ledscope.capture.base import Request
from ledscope.capture.formats import open_capture
from ledscope.errors import LedscopeError


def opened(path, **options):
    return open_capture(Request(path, **options))


def saved(folder, content, name="capture"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def rows(waveform):
    """Every (tick, levels), having checked what blocks promise."""
    found, end = [], None
    for block in waveform.blocks():
        assert len(block.times) == len(block.levels) <= 3 << 16
        assert end is None or (block.end >= end and (block.times >= end).all())
        assert (block.times < block.end).all()
        found += zip(block.times.tolist(), block.levels.tolist(), strict=True)
        end = block.end
    assert found and all(a[0] < b[0] and a[1] != b[1] for a, b in itertools.pairwise(found))
    return found


def refusal(path, **options):
    with pytest.raises(LedscopeError) as caught:
        capture = opened(path, **options)
        if hasattr(capture, "blocks"):
            rows(capture)
    return str(caught.value)


def noise(channels=3, changes=300, seed=1):
    """Samples with runs short and long."""
    random = np.random.default_rng(seed)
    lengths = random.choice([1, 2, 3, 7, 63, 64, 65, 300], changes)
    return np.repeat(random.integers(0, 1 << channels, changes), lengths).astype(np.uint8)


def changes(samples):
    ticks = [0, *(np.flatnonzero(samples[1:] != samples[:-1]) + 1).tolist()]
    return list(zip(ticks, samples[ticks].tolist(), strict=True))


def bits(level, names):
    return [str(level >> bit & 1) for bit in range(len(names))]


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def run_code(length):
    value, later = length - 1, []
    while value >= 64:
        later.insert(0, value & 0x7F | (0x80 if later else 0))
        value >>= 7
    return bytes([value | (0x40 if later else 0), *later])


def sal_member(line, rate, version, trim=None, step=5000):
    data = b"<SALEAE>" + struct.pack("<iiBdQd", version, 100, 1, rate, 0, 0)
    data += struct.pack("<BQBQ", 1, trim[0], 1, trim[1]) if trim else b"\0\0"
    starts = range(0, len(line), step)
    data += struct.pack("<Q", len(starts))
    for first in starts:
        part = line[first : first + step]
        bounds = [*(tick for tick, _ in changes(part)), len(part)]
        runs = b"".join(run_code(end - start) for start, end in itertools.pairwise(bounds))
        if version == 1:
            data += struct.pack("<6Q", first, first + len(part), len(part), rate, 1, len(runs))
            data += runs + struct.pack("<QQQIQQI", 2, 0, 0, part[0], 1, 1, 1 - part[0])
        else:
            data += struct.pack("<QQHQ", first, first + len(part), part[0], len(runs)) + runs
    return data


def sal(path, samples, names, rate, version=3, trim=None, step=5000, **meta):
    meta["rowsSettings"] = [
        {"name": name, "channel": {"type": "Digital", "deviceChannel": bit}}
        for bit, name in enumerate(names)
    ]
    members = {
        f"digital-{bit}.bin": sal_member(samples >> bit & 1, rate, version, trim, step + bit)
        for bit in range(len(names))
    }
    return zipped(path, {"meta.json": json.dumps({"data": meta}), **members})


def dsl(path, samples, names, rate, version=2, decoders=()):
    header = f"[version]\nversion = {version}\n[header]\ndevice mode = 0\n"
    header += f"total samples = {len(samples)}\nsamplerate = {rate} Hz\n"
    header += "".join(f"probe{bit} = {name}\n" for bit, name in enumerate(names))
    if version == 1:
        return zipped(path, {"header": header + "unitsize = 1\n", "data": samples.tobytes()})
    members = {"header": header, "decoders": json.dumps(decoders)}
    for bit in range(len(names)):
        packed = np.packbits(samples >> bit & 1, bitorder="little").tobytes()
        size = len(packed) // 12 + 1  # more than ten, so that their order is not the alphabet's
        for block, low in enumerate(range(0, len(packed), size)):
            members[f"L-{bit}/{block}"] = packed[low : low + size]
    return zipped(path, members)


def logic2(path, samples, names, rate, version=0):
    path.mkdir()
    for bit in range(len(names)):
        (_, first), *edges = changes(samples >> bit & 1)
        data = b"<SALEAE>" + struct.pack("<ii", version, 0)
        data += struct.pack("<QId", 1, first, rate) if version else struct.pack("<I", first)
        data += struct.pack("<ddQ", 0, len(samples) / rate, len(edges))
        data += struct.pack(f"<{len(edges)}d", *(tick / rate for tick, _ in edges))
        (path / f"digital_{bit}.bin").write_bytes(data)
    return path


def table(path, top, lines, separator=","):
    path.write_text(top + "".join(separator.join(line) + "\n" for line in lines))
    return path


def with_end(samples):
    return [*changes(samples), (len(samples), int(samples[-1]))]


def saleae2_csv(path, samples, names, rate):
    lines = ([f"{tick / rate:.9f}", *bits(level, names)] for tick, level in with_end(samples))
    return table(path, f"Time [s],{','.join(names)}\n", lines)


def saleae2_iso(path, samples, names, rate):
    def stamp(tick):
        seconds, nanoseconds = divmod(999_900_000 + round(Fraction(tick * 10**9, rate)), 10**9)
        moment = datetime(2025, 12, 31, 23, 59, 59, tzinfo=UTC) + timedelta(seconds=seconds)
        return f"{moment:%Y-%m-%dT%H:%M:%S}.{nanoseconds:09}+00:00"

    lines = ([stamp(tick), *bits(level, names)] for tick, level in with_end(samples))
    return table(path, f"Time [s],{','.join(names)}\n", lines)


def saleae1_csv(path, samples, names, rate):
    lines = ([f"{tick / rate:.15f}", *bits(level, names)] for tick, level in with_end(samples))
    return table(path, f"Time[s], {', '.join(names)}\n", lines, ", ")


def dsview_csv(path, samples, names, rate):
    top = f"; CSV, generated by DSView\n; Channels (3/16)\n; Sample rate: {rate} Hz\n"
    top += f"; Sample count: 1 K Samples\nTime(s), {', '.join(names)}\n"
    lines = ([f"{tick / rate:.15g}", *bits(level, names)] for tick, level in with_end(samples))
    return table(path, top, lines)


def waveforms_csv(path, samples, names, rate):
    top = "#Digilent WaveForms Logic Analyzer Acquisition\n#Device Name: Discovery2\n"
    top += f"#Sample rate: {rate:g}Hz\n#Samples: {len(samples)}\n\nTime (s)\t" + "\t".join(names)
    lines = ([f"{n / rate:.10g}", *bits(level, names)] for n, level in enumerate(samples.tolist()))
    return table(path, top + "\n", lines, "\t")


def plain_vcd(path, samples, names, rate):
    top = "$timescale 1ns $end\n"
    top += "".join(f"$var wire 1 {chr(35 + bit)} {name} $end\n" for bit, name in enumerate(names))
    lines = (
        [
            f"#{round(tick * 1e9 / rate)}",
            *(v + chr(35 + n) for n, v in enumerate(bits(level, names))),
        ]
        for tick, level in with_end(samples)
    )
    return table(path, top + "$enddefinitions $end\n", lines, "\n")


def lac(path, samples, names, rate, version=6):
    channels = [{"ChannelNumber": bit, "ChannelName": name} for bit, name in enumerate(names)]
    document = {
        "Settings": {"Frequency": rate, "PreTriggerSamples": 0, "CaptureChannels": channels}
    }
    if version < 6:
        document["Samples"] = samples.tolist()
    else:
        for bit, channel in enumerate(channels):
            channel["Samples"] = base64.b64encode((samples >> bit & 1).tobytes()).decode()
    path.write_text(json.dumps(document))
    return path


def versioned(writer, version):
    return lambda *arguments: writer(*arguments, version=version)


WRITERS = {
    **{f"sal{version}": versioned(sal, version) for version in (1, 2, 3)},
    **{f"dsl{version}": versioned(dsl, version) for version in (1, 2)},
    **{f"lac{version}": versioned(lac, version) for version in (5, 6)},
    **{f"logic2_bin{version}": versioned(logic2, version) for version in (0, 1)},
    **{
        writer.__name__: writer
        for writer in (saleae2_csv, saleae2_iso, saleae1_csv, dsview_csv, waveforms_csv, plain_vcd)
    },
}
