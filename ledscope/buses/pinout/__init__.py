"""Finds which channels of a waveform make which buses."""
