"""Long work, off the thread that draws."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from textual.app import App

T = TypeVar("T")


class Cancelled(Exception):
    pass


class Job:
    """Textual's own thread workers are joined on exit, which would make `q` wait for a replay."""

    def __init__(self, factor: str) -> None:
        self.factor = factor
        self.share: float | None = None
        self.cancelled = False

    def report(self, factor: str, share: float | None = None) -> None:
        """Called by the work, which this ends once it is no longer wanted."""
        if self.cancelled:
            raise Cancelled
        self.factor, self.share = factor, share

    def start(
        self, app: App[Any], work: Callable[["Job"], T], then: Callable[[T | Exception], None]
    ) -> None:
        def deliver(result: T | Exception) -> None:
            if not self.cancelled:
                then(result)

        def run() -> None:
            result: T | Exception
            try:
                result = work(self)
            except Exception as error:
                result = error
            with suppress(RuntimeError):  # the application has closed
                app.call_later(deliver, result)

        threading.Thread(target=run, daemon=True).start()
