"""The messages between a decoder in the host and the ledscope process that it starts.

The decoder writes one line of JSON and reads one back: first a `Hello`, and then a `Question`
each time. Times are sample numbers.
"""

from typing import Literal, NotRequired, TypedDict

VERSION = 2  # The client has its own copy of this, since the two can be installed apart.
ANY_CHIP = "ledscope"  # the id of the decoder that finds I2C chips by itself

# A byte on I2C: its value, where each bit starts, where the last ends, whether it was
# acknowledged, and where the acknowledge bit starts (None if it never came).
I2cByte = tuple[int, list[int], int, bool, int | None]
# The start, the end, what ended it, and its bytes from the address on.
I2cTransfer = tuple[int, int, Literal["stop", "restart", "open"], list[I2cByte]]
# The start, the end, the id of the annotation class, and its labels from long to short.
Annotation = tuple[int, int, str, list[str]]


class Hello(TypedDict):
    version: int
    chip: str  # the decoder's id
    rate: int | None  # samples a second
    options: dict[str, str | int]
    roles: list[str]  # of the pins that the decoder reads, from bit 0 up; none if it is stacked
    chip_files: NotRequired[list[str]]  # that describe the user's own chips


class I2cQuestion(TypedDict):
    repeats: list[I2cTransfer]  # drawn from memory since the last question, without bit starts
    i2c: I2cTransfer | None
    last: bool  # the capture is over


class PinQuestion(TypedDict):
    times: list[int]  # at which a pin changed
    levels: list[int]  # of all the pins, at each of those times
    now: int
    last: bool  # the capture is over


Question = I2cQuestion | PinQuestion


class Repeatable(TypedDict):
    """Says that a write will be drawn just so whenever it meets the same state again.

    The host waits for every answer, so a decoder that remembers these is much quicker.
    """

    count: int  # of the answer's first annotations, which are those of the write
    state: str  # after the write; the state before it is the one in the answer before
    allowance: int  # how many writes may now be drawn from memory without a question


class Answer(TypedDict):
    """Most hosts never say that a capture is over, so a decoder that reads pins is also told when
    to ask next."""

    put: list[Annotation]
    version: NotRequired[int]  # in the answer to Hello
    repeatable: NotRequired[Repeatable]
    wake: NotRequired[int | None]  # ask at this sample
    quiet: NotRequired[list[list[int | None]]]  # or when a pin has been [low, high] for this long


class Failure(TypedDict):
    """The last message of an exchange. Every version of the client shows its words."""

    error: str
