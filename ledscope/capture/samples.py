"""Turns raw samples, one for every tick, into blocks with a row for every change."""

import queue
import threading
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np

from ledscope.arrays import keep_freed_memory
from ledscope.capture.base import Block, Levels, Ticks

T = TypeVar("T")

CHUNK = 1 << 20  # bytes whose edges fit in the processor's cache, even if there are many
_GLANCE = 1 << 12  # bytes at the start of a chunk, in which a running clock would show


@cache
def word_type(channels: int) -> np.dtype[np.unsignedinteger[Any]]:
    """The narrowest word with a bit for each channel."""
    return np.dtype(next(f"<u{size}" for size in (1, 2, 4, 8) if 8 * size >= channels))


def any_bits(words: Levels) -> int:
    """The bits that are set in any of the words. Eight bytes at a time is several times quicker."""
    whole = len(words) - len(words) % 8
    wide = np.bitwise_or.reduce(words[:whole].view(np.uint64), keepdims=True)
    return int(np.bitwise_or.reduce(np.concatenate((wide.view(words.dtype), words[whole:]))))


def _in_pieces(chunks: Iterable[bytes], sample_bytes: int) -> Iterator[bytes]:
    """Large chunks suit a quiet bus. One with a running clock packs as well, and is cut up."""
    for chunk in chunks:
        if chunk.startswith(chunk[sample_bytes:_GLANCE]):
            yield chunk
        else:
            yield from (chunk[at : at + CHUNK] for at in range(0, len(chunk), CHUNK))


def find_edges(
    chunks: Iterable[bytes], sample_bytes: int, mask: int, total_bytes: int | None = None
) -> Iterator[Block]:
    """Blocks from chunks of little-endian samples. Chunks may be cut anywhere."""
    position = 0
    last: int | None = None
    spare = idle = b""
    sparse = True
    for chunk in _in_pieces(chunks, sample_bytes):
        if spare:
            chunk = spare + chunk
        whole = len(chunk) - len(chunk) % sample_bytes
        chunk, spare = chunk[:whole], chunk[whole:]
        if not chunk:
            continue
        # Most captures are mostly idle, and comparing bytes is the quickest way to tell.
        still_idle = chunk is idle or idle.startswith(chunk)
        words = _words(chunk[:sample_bytes] if still_idle else chunk, sample_bytes)
        rows = _sparse_changes(words) if sparse else _changes(words)
        sparse = len(rows) <= len(words) // 256 + 1
        idle = chunk if len(rows) == 1 and not still_idle else idle
        levels = words.take(rows)
        if any_bits(levels) & ~mask:  # a probe that was not enabled
            levels &= mask
            fresh = _changes(levels)
            rows, levels = rows.take(fresh), levels.take(fresh)
        first = int(levels[0] == last)
        last = int(levels[-1])
        rows += position
        position += whole // sample_bytes
        done = position * sample_bytes / total_bytes if total_bytes else None
        yield Block(rows[first:], levels[first:], position, done)


def _words(chunk: bytes, sample_bytes: int) -> Levels:
    word = word_type(8 * sample_bytes)
    if word.itemsize == sample_bytes:
        return np.frombuffer(chunk, word)
    # Overlapping words pick up bytes of the next sample, which are then masked off.
    padded = chunk + bytes(word.itemsize)
    words: Levels = np.ndarray(len(chunk) // sample_bytes, word, padded, strides=sample_bytes)
    return words & ((1 << 8 * sample_bytes) - 1)


def _changes(words: Levels) -> Ticks:
    """The first place, and each whose word differs from the one before."""
    changed = np.empty(len(words), bool)
    changed[0] = True
    np.not_equal(words[1:], words[:-1], out=changed[1:])
    return changed.nonzero()[0]


def _sparse_changes(words: Levels) -> Ticks:
    """Like `_changes`, but quicker where few words change: it compares eight bytes at a time."""
    step = 8 // words.itemsize
    body = (len(words) - 1) // step * step
    groups = (words[1 : body + 1].view(np.uint64) != words[:body].view(np.uint64)).nonzero()[0]
    places = (groups[:, None] * step + np.arange(1, step + 1)).ravel()
    places = np.concatenate(([0], places, np.arange(body + 1, len(words))))
    changed = words.take(places) != words.take(places - 1)
    changed[0] = True
    return places.compress(changed)


def gather(blocks: Iterable[Block], rows: int = 1 << 16, most: int = 64) -> Iterator[Block]:
    """Join and split blocks to about `rows` rows, so that numpy's arrays stay in the cache."""
    held: list[Block] = []
    count = 0
    for block in blocks:
        while len(block.times) > 3 * rows:
            (times, levels, _, done), cut = block, 2 * rows
            yield join([*held, Block(times[:cut], levels[:cut], int(times[cut]), done)])
            held, count, block = [], 0, block._replace(times=times[cut:], levels=levels[cut:])
        held.append(block)
        count += len(block.times)
        if count >= rows or len(held) >= most:
            yield join(held)
            held, count = [], 0
    if held:
        yield join(held)


def join(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    times = np.concatenate([block.times for block in blocks])
    levels = np.concatenate([block.levels for block in blocks])
    return Block(times, levels, blocks[-1].end, blocks[-1].done)


def ahead(items: Iterable[T], depth: int = 6) -> Iterator[T]:
    """Has a background thread keep up to `depth` items ready, starting now.

    This saves time because zlib-ng and numpy release the interpreter's lock while they work. More
    threads than one lose more in waiting for that lock than they gain.
    """
    ready = _ahead(items, depth)
    next(ready)
    return cast(Iterator[T], ready)


def _ahead(items: Iterable[T], depth: int) -> Iterator[T | None]:
    """Yields None once the thread has started, so that dropping it from then on stops that."""
    abandoned = threading.Event()
    ready: queue.Queue[tuple[T] | BaseException | None] = queue.Queue(depth)

    def produce() -> None:
        try:
            keep_freed_memory()
            for item in items:
                ready.put((item,))
                if abandoned.is_set():
                    return
            ready.put(None)
        except BaseException as error:
            ready.put(error)

    try:
        threading.Thread(target=produce, daemon=True).start()
        yield None
        while (result := ready.get()) is not None:
            if isinstance(result, BaseException):
                raise result
            yield result[0]
    finally:
        abandoned.set()
        while not ready.empty():
            ready.get_nowait()
