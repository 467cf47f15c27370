"""A bus in memory, for testing firmware with no hardware."""
