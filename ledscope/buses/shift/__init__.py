"""The bus of a shift register: a clock, data and a latch."""
