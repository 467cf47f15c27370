"""Shift registers with a level-sensitive latch and one bit for each output."""
