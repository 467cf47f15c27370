"""Saves a recording's samples as they arrive, and hands them on as a waveform at the same time."""

import queue
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import IO

from ledscope.capture import sigrok
from ledscope.capture.archive import Archive
from ledscope.capture.base import Block, Request, Waveform
from ledscope.capture.samples import find_edges
from ledscope.capture.waveforms.raw import CHUNK
from ledscope.errors import LedscopeError

_MEMBER_BYTES = 1 << 22  # as sigrok cuts its own files


class Relay:
    """sigrok-cli writes one format at a time, and only bare samples come without delay.

    They do not say their size, rate or channels, so those come from `trial`: a short recording
    with the same settings.
    """

    def __init__(self, trial: Path, name: str) -> None:
        archive = Archive(trial)
        self._metadata = archive.metadata("metadata")
        size = re.search(rb"(?m)^unitsize=(\d+)", self._metadata)
        # sigrok-cli would print an analogue channel's readings in among the samples.
        if size is None or re.search(rb"(?m)^analog\d", self._metadata):
            raise LedscopeError(
                "--view cannot carry analogue channels: choose only logic ones, as in "
                "--channels D0,D1"
            )
        self._sample_bytes = int(size[1])
        self._chunks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        tried = sigrok.read(Request(trial), archive)
        self.waveform: Waveform = replace(tried, name=name, blocks=self._blocks, once=True)

    def _blocks(self) -> Iterator[Block]:
        mask = sum(1 << channel.bit for channel in self.waveform.channels)
        return find_edges(iter(self._chunks.get, b""), self._sample_bytes, mask)

    def _members(self, samples: IO[bytes]) -> Iterator[bytes]:
        size, held = _MEMBER_BYTES // self._sample_bytes * self._sample_bytes, bytearray()
        while chunk := samples.read(CHUNK):
            self._chunks.put(chunk)  # it never waits, so a slow viewer cannot cost samples
            held += chunk
            if len(held) >= size:
                yield bytes(held[:size])
                del held[:size]
        if whole := len(held) - len(held) % self._sample_bytes:
            yield bytes(held[:whole])

    def save(self, samples: IO[bytes], path: Path) -> None:
        """Reads unbuffered samples to their end. If there are none, no file is left."""
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as session:
            session.writestr("version", "2")
            session.writestr("metadata", self._metadata)
            for number, member in zip(count(1), self._members(samples)):
                session.writestr(f"logic-1-{number}", member)
            empty = "logic-1-1" not in session.namelist()
        if empty:
            path.unlink()

    def close(self) -> None:
        """Ends the waveform."""
        self._chunks.put(b"")
