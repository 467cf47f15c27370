"""What the TUI needs to know of the command line's options."""

from typing import TYPE_CHECKING, Any, ClassVar, Protocol

if TYPE_CHECKING:
    from ledscope.board.board import Board
    from ledscope.capture.base import Capture


class Source(Protocol):
    """The options that open a capture. It is a dataclass, so `replace` can change them."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def pins(self) -> tuple[str, ...]: ...

    @property
    def devices(self) -> tuple[str, ...]: ...

    def board(self) -> "Board": ...

    def open(self, capture: str, board: "Board") -> "Capture": ...
