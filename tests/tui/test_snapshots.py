"""The look. After a change that is meant, run pytest with --snapshot-update, and look at them."""

import re

import pytest

from ledscope.cli.options import Setup
from ledscope.tui.app import Viewer
from ledscope.tui.state.session import PANES
from tests.tui.driver import NARROW, SIMPLE, Driver

# One LED is lit on each chip, a different one on each.
CHAIN = "pin ENABLE=0\nrepeat 3; shift [for n in 0..63: (1 << (n % 16)):16]; wait 1ms; end"


class Offline(Viewer):
    """Its snapshots fetch no fonts."""

    def export_screenshot(self, **options):
        svg = super().export_screenshot(**options)
        return re.sub(r"@font-face \{.*?\}|<!--.*?-->", "", svg, flags=re.DOTALL)


def matches(snap_compare, path, size, keys="", light=False, **options):
    async def prepare(pilot):
        await Driver(pilot).settle()
        await Driver(pilot).press(*keys)

    viewer = Offline(str(path), Setup(**options), light=light)
    return snap_compare(viewer, terminal_size=size, run_before=prepare)


@pytest.mark.parametrize(
    ("size", "light", "keys"),
    [((132, 38), False, "z"), ((100, 50), False, ""), (NARROW, True, "F"), (NARROW, False, "?")],
    ids=["wide", "tall", "light", "help"],
)
def test_look(snap_compare, script, size, light, keys):
    assert matches(snap_compare, script(SIMPLE), size, keys, light)


@pytest.mark.parametrize("pane", PANES)
def test_pane(snap_compare, script, pane):
    assert matches(snap_compare, script(SIMPLE), (80, 16), f"{PANES.index(pane) + 1}w")


def test_long_chain(snap_compare, script):
    assert matches(snap_compare, script(CHAIN), (160, 48), devices=("is32fl3726a,chain=64",))
