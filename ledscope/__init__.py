"""What did the LEDs do, and why? A protocol analyser for LED drivers."""

__version__ = "0.1.0"
