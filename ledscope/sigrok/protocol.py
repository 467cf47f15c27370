"""The messages between a decoder in the host and the ledscope process that it starts.

The decoder writes one line of JSON and reads one back: first a `Hello`, and then a `Question`
each time. Times are sample numbers.
"""

from typing import NotRequired, TypedDict

VERSION = 1  # The client has its own copy of this, since the two can be installed apart.

# A byte on I2C: its value, where each bit starts, where the last ends, whether it was
# acknowledged, and where the acknowledge bit starts (None if it never came).
I2cByte = tuple[int, list[int], int, bool, int | None]
# The start, the end, whether a repeated START ended it, and its bytes from the address on.
I2cTransfer = tuple[int, int, bool, list[I2cByte]]
# The start, the end, the id of the annotation class, and its labels from long to short.
Annotation = tuple[int, int, str, list[str]]


class Hello(TypedDict):
    version: int
    chip: str
    rate: int | None  # samples a second
    options: dict[str, str | int]
    roles: list[str]  # of the pins that the decoder reads, from bit 0 up; none if it is stacked
    chip_file: NotRequired[str | None]  # that describes the chip, if it is the user's own


class I2cQuestion(TypedDict):
    i2c: I2cTransfer


class PinQuestion(TypedDict):
    times: list[int]  # at which a pin changed
    levels: list[int]  # of all the pins, at each of those times
    now: int
    last: bool  # the capture is over


Question = I2cQuestion | PinQuestion


class Answer(TypedDict):
    """Most hosts never say that a capture is over, so a decoder that reads pins is also told when
    to ask next."""

    put: list[Annotation]
    version: NotRequired[int]  # in the answer to Hello
    wake: NotRequired[int | None]  # ask at this sample
    quiet: NotRequired[list[list[int | None]]]  # or when a pin has been [low, high] for this long


class Failure(TypedDict):
    """The last message of an exchange. Every version of the client shows its words."""

    error: str
