"""Keeps a long run of samples in a temporary file, so that memory does not grow with it."""

import io
import threading
import weakref
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ledscope.errors import LedscopeError

MAX_SAMPLES = 250_000_000  # of one channel: a gigabyte of temporary file
BLOCK = 1 << 18  # samples handled at a time
_IN_MEMORY = 4 << 20  # bytes; a short capture needs no file


def check_length(name: object, samples: int) -> None:
    if samples > MAX_SAMPLES:
        raise LedscopeError(
            f"{name} has more than {MAX_SAMPLES:,} analogue samples in a channel, which is the "
            "limit: save a shorter stretch"
        )


class SampleStore:
    """Samples are appended once, and may then be read in any order and from any thread."""

    def __init__(self, kind: Any = "<f4") -> None:
        self._kind = np.dtype(kind)
        self._file: IO[bytes] = io.BytesIO()
        self._size = 0
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return self._size // int(self._kind.itemsize)

    def append(self, samples: NDArray[Any] | bytes) -> None:
        data = samples if isinstance(samples, bytes) else samples.astype(self._kind).tobytes()
        self._size += len(data)
        try:
            if self._size > _IN_MEMORY and isinstance(self._file, io.BytesIO):
                import tempfile  # slow to import, and most captures have no use for it

                data = self._file.getvalue() + data
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            raise LedscopeError(
                f"cannot keep the analogue samples in a temporary file ({error.strerror}): "
                "make room, or set TMPDIR to another folder"
            ) from error

    def read(self, first: int, stop: int) -> NDArray[Any]:
        first, stop = max(first, 0), min(stop, len(self))
        with self._lock:
            self._file.seek(first * self._kind.itemsize)
            data = self._file.read(max(stop - first, 0) * self._kind.itemsize)
        return np.frombuffer(data, self._kind)

    def blocks(self) -> Iterator[tuple[int, NDArray[Any]]]:
        """Each block of samples, after the index of its first."""
        for first in range(0, len(self), BLOCK):
            yield first, self.read(first, first + BLOCK)
