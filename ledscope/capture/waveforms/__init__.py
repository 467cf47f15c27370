"""Readers for files that hold levels over time."""
