"""Which chip is where, its state over time, and what went wrong."""
