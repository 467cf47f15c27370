"""A blink that fades in and out."""

from ledscope.chipkit.state import Blink


class Breath(Blink):
    """Its duty is the share of the time that is not dark."""


def blink_word(blink: Blink) -> str:
    return "breathing" if isinstance(blink, Breath) else "blinking"
