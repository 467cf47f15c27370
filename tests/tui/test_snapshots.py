"""The look. After a change that is meant, run pytest with --snapshot-update."""

import re

import pytest

from ledscope.cli.options import Setup
from ledscope.tui.app import Viewer
from tests.tui.driver import NARROW, SIMPLE, Driver


class Offline(Viewer):
    """Its snapshots fetch no fonts."""

    def export_screenshot(self, **options):
        svg = super().export_screenshot(**options)
        return re.sub(r"@font-face \{.*?\}|<!--.*?-->", "", svg, flags=re.DOTALL)


@pytest.mark.parametrize(
    ("size", "light", "keys"),
    [((132, 40), False, "z"), (NARROW, True, "F"), (NARROW, False, "?")],
    ids=["wide", "light", "help"],
)
def test_look(snap_compare, script, size, light, keys):
    async def prepare(pilot):
        await Driver(pilot).settle()
        await Driver(pilot).press(*keys)

    viewer = Offline(str(script(SIMPLE)), Setup(), light=light)
    assert snap_compare(viewer, terminal_size=size, run_before=prepare)
