"""Bare samples: a little-endian word for each, with bit N for channel DN."""

import re
from collections.abc import Callable, Iterable, Iterator

from ledscope.capture.base import MAX_CHANNELS, Block, Channel, Clock, Request, Waveform
from ledscope.capture.samples import find_edges, gather
from ledscope.errors import LedscopeError

CHUNK = 1 << 17
# sigrok-cli puts this before binary output that it converts from another format.
_PREAMBLE = re.compile(rb"\A(?:META samplerate: \d+\r?\n)+")


def read(request: Request) -> Waveform:
    path = request.path
    size = path.stat().st_size

    def chunks() -> Iterator[bytes]:
        try:
            with path.open("rb") as file:
                while chunk := file.read(CHUNK):
                    yield chunk
        except OSError as error:
            raise LedscopeError(f"cannot read {path}: {error.strerror}") from error

    waveform: Waveform = describe(
        str(path), request, lambda: gather(edges(chunks(), request, waveform.warnings, size))
    )
    if size < request.sample_bytes:
        raise LedscopeError(f"{path} is shorter than one sample: capture again")
    return waveform


def describe(name: str, request: Request, blocks: Callable[[], Iterator[Block]]) -> Waveform:
    if not 1 <= request.sample_bytes <= MAX_CHANNELS // 8:
        raise LedscopeError(f"a raw sample must be 1 to {MAX_CHANNELS // 8} bytes long")
    channels = [Channel(bit, f"D{bit}") for bit in range(8 * request.sample_bytes)]
    clock = Clock(1 / request.rate if request.rate else None)
    return Waveform(name, "raw binary", clock, channels, blocks)


def edges(
    chunks: Iterable[bytes], request: Request, warnings: list[str], total: int | None = None
) -> Iterator[Block]:
    def samples() -> Iterator[bytes]:
        count = 0
        for chunk in chunks:
            chunk = chunk if count else _PREAMBLE.sub(b"", chunk)
            count += len(chunk)
            yield chunk
        cut = "the last sample is cut short and was left out: check the sample size"
        if count % request.sample_bytes and cut not in warnings:
            warnings.append(cut)

    return find_edges(samples(), request.sample_bytes, (1 << 8 * request.sample_bytes) - 1, total)
