"""Draws a bus script as a waveform, and saves any waveform as a sigrok session."""

from ledscope.synth.player import draw, read_script
from ledscope.synth.session import write_session
from ledscope.synth.tokens import looks_like_script

__all__ = ["draw", "looks_like_script", "read_script", "write_session"]
