"""Runs the checks of what the eye sees. They need only a chip's light over time."""

from ledscope.analysis.checks.bunched_latches import check_bunched_latches
from ledscope.analysis.checks.byte_order import check_byte_order
from ledscope.analysis.checks.flicker import check_flicker
from ledscope.analysis.checks.ghosting import check_ghosting
from ledscope.analysis.checks.startup_flash import check_startup_flash
from ledscope.analysis.checks.value_wraps import check_value_wraps
from ledscope.analysis.first_edges import FirstEdges
from ledscope.analysis.light_changes import LightChanges, stretches_to_judge
from ledscope.analysis.result import Analysis
from ledscope.analysis.timeline import Timeline

_FEWEST_MOMENTS = 8  # with fewer, there is neither a fade nor a rhythm


def check_what_is_seen(analysis: Analysis, timeline: Timeline, edges: FirstEdges | None) -> None:
    """This follows the device's other checks, since their findings may explain these."""
    end = analysis.end_tick
    check_startup_flash(timeline, end)
    if len(timeline.moments) < _FEWEST_MOMENTS:
        return
    check_bunched_latches(timeline)
    light = LightChanges(timeline, end, stretches_to_judge(timeline, end))
    check_flicker(light)
    check_byte_order(light)
    if not timeline.journal.has("byte-order"):  # values that are sent backwards wrap all the time
        check_value_wraps(light)
    if edges is not None:
        changing = (each for each in analysis.channels if analysis.active >> each.bit & 1)
        check_ghosting(timeline, edges, {b: name for b, name in changing if not analysis.roles(b)})
