"""Analogue channels: their samples, their two logic levels, and the edges between them."""
