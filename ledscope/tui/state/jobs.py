"""Long work, off the thread that draws."""

import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
Post = Callable[[Callable[[], None]], object]  # has a function called by the thread that draws


class Cancelled(Exception):
    pass


class Job:
    """Work in a daemon thread, which can be cancelled and says how far it has come.

    Textual's own thread workers are joined on exit, which would make `q` wait for a long load.
    """

    def __init__(self, stage: str) -> None:
        self.stage = stage
        self.share: float | None = None
        self.cancelled = self.running = False

    def __str__(self) -> str:
        return self.stage if self.share is None else f"{self.stage} {self.share:.0%}"

    def report(self, stage: str, share: float | None = None) -> None:
        """The work calls this as it goes. It raises `Cancelled` once the work is not wanted."""
        if self.cancelled:
            raise Cancelled
        self.stage, self.share = stage, share

    def start(
        self, post: Post, work: Callable[["Job"], T], then: Callable[[T | Exception], None]
    ) -> None:
        def run() -> None:
            result: T | Exception
            try:
                result = work(self)
            except Exception as error:
                result = error
            self.running = False
            post(lambda: None if self.cancelled else then(result))

        self.running = True
        threading.Thread(target=run, daemon=True).start()
