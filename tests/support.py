"""Inputs and tools that live outside the repository, and what to do without them."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "samples"
# Captures made by other people and tools. They are not ours to distribute.
OUTSIDE = Path(os.environ.get("LEDSCOPE_CAPTURES", ROOT.parent / "shared" / "captures"))

IN_CI = bool(os.environ.get("CI"))  # there, whatever is missing fails its tests

needs_outside = pytest.mark.skipif(
    not OUTSIDE.is_dir() and not IN_CI,
    reason="no third-party captures: set LEDSCOPE_CAPTURES to their folder",
)


def needs_tool(name):
    """Skips where the tool is missing, except in CI, where the test then fails."""
    missing = shutil.which(name) is None and not IN_CI
    return pytest.mark.skipif(missing, reason=f"{name} is not installed")
