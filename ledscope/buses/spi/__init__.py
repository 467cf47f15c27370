"""SPI, and VSB, which differs only in that its latch line rests low."""
