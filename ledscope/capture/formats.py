"""Recognises a file by its content and hands it to the module for its format."""

from ledscope.capture import sigrok
from ledscope.capture.archive import Archive
from ledscope.capture.base import Capture, Request
from ledscope.errors import LedscopeError


class UnknownFormat(LedscopeError):
    """The file is readable, but none of the formats here claims it."""


def open_capture(request: Request) -> Capture:
    path = request.path
    try:
        with path.open("rb") as file:
            head = file.read(1 << 16)
    except OSError as error:
        raise LedscopeError(f"cannot read {path}: {error.strerror}") from error
    if not head:
        raise LedscopeError(f"{path} is empty: save the capture again")
    if head.startswith(b"PK"):
        archive = Archive(path)
        if "metadata" in archive.members:
            return sigrok.read(request, archive)
    raise UnknownFormat(f"{path} is not a capture that ledscope reads: save it as .sr")
