"""Assertions about LEDs and chips, for pytest or any other runner. A failure explains itself."""

from ledscope.testing.assertions import (
    assert_dark,
    assert_finding,
    assert_lit,
    assert_no_findings,
    assert_same,
)
from ledscope.testing.chips import assert_valid_chip

__all__ = [
    "assert_dark",
    "assert_finding",
    "assert_lit",
    "assert_no_findings",
    "assert_same",
    "assert_valid_chip",
]
