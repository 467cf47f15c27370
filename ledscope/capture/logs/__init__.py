"""Readers for files that hold messages which something else has decoded."""
