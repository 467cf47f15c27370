"""Chips on SPI or VSB that take a command byte and data, and may be cascaded."""
