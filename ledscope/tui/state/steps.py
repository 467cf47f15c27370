"""Moves of the cursor to the next or previous thing of some kind. `way` is 1 or -1."""

from bisect import bisect_left, bisect_right

import numpy as np

from ledscope.capture.base import Ticks
from ledscope.tui.state.feeds import Feed
from ledscope.tui.state.scene import Scene


class NoTargetError(Exception):
    """There is nothing to move to. The message is for the user."""


def _nothing(noun: str, way: int) -> NoTargetError:
    return NoTargetError(f"No {'later' if way > 0 else 'earlier'} {noun}")


def pick(scene: Scene, feed: Feed, place: int) -> None:
    """Goes to an item's end, where it has taken effect, and selects its chip."""
    feed.picked = place
    scene.view.go(int(feed.ends[place]))
    if (timeline := feed.timeline_of(place)) and scene.device.timeline is not timeline:
        scene.selected.choose([device.timeline for device in scene.devices].index(timeline))


def to_item(scene: Scene, feed: Feed, way: int) -> None:
    place = feed.next(scene.view.cursor, way)
    if place is None:
        raise _nothing(feed.noun, way)
    pick(scene, feed, place)


def _among(scene: Scene, ticks: Ticks, way: int, noun: str) -> None:
    place = int(ticks.searchsorted(scene.view.cursor + (way > 0))) - (way < 0)
    if not 0 <= place < len(ticks):
        raise _nothing(noun, way)
    scene.view.go(int(ticks[place]))


def to_update(scene: Scene, way: int) -> None:
    _among(scene, scene.updates, way, "update")


def to_change(scene: Scene, way: int) -> None:
    if not scene.devices:
        raise _nothing("change of an output", way)
    output = scene.selected.output
    changes = scene.traces[scene.selected.chip].changes(output)
    _among(scene, changes, way, f"change of {scene.device.outputs[output]}")


def to_edge(scene: Scene, way: int) -> None:
    if not scene.channels:
        raise NoTargetError("A transaction log has no edges")
    bit, name = scene.channels[scene.selected.channel]
    tick = scene.tracks[bit].next(scene.view.cursor, way)
    if tick is None:
        raise _nothing(f"edge on {name}", way)
    scene.view.go(tick)


def to_finding(scene: Scene, way: int) -> None:
    """Stops at every occurrence of each. It goes round, since a capture opens at its end."""
    tour, here = scene.findings.tour, (scene.view.cursor, scene.selected.finding)
    if not tour:
        raise NoTargetError("There are no findings")
    if here not in tour:
        here = scene.view.cursor, len(tour) if way < 0 else -1
    place = bisect_right(tour, here) if way > 0 else bisect_left(tour, here) - 1
    tick, number = tour[place % len(tour)]
    scene.view.go(tick)
    visit(scene, number)


def to_occurrence(scene: Scene, way: int) -> None:
    """Stops at every occurrence of the selected finding."""
    number = scene.selected.finding
    ticks = np.array(scene.findings.visits[number])
    _among(scene, ticks, way, scene.findings.all[number].code)
    visit(scene, number)


def visit(scene: Scene, number: int) -> None:
    """Goes to a finding, and selects its device and the first output that it names."""
    finding, visits = scene.findings.all[number], scene.findings.visits[number]
    scene.selected.finding = number
    if scene.view.cursor not in visits:
        scene.view.go(visits[0])
    for chip, device in enumerate(scene.devices):
        if finding.device in (device.label, device.timeline.label):
            named = device.find_output(finding.outputs[0]) if finding.outputs else None
            scene.selected.choose(chip, named)
            break


def to_time(scene: Scene, typed: str) -> None:
    """`12.5ms`, `+40us` or `<40us`. A bare minus is a time, since captures may start before 0."""
    if sign := {"+": 1, "<": -1}.get(typed[0]):
        seconds = scene.analysis.seconds(typed[1:])
        scene.view.go(scene.view.cursor + sign * scene.clock.ticks(seconds))
    else:
        scene.view.go(scene.analysis.tick(typed))


def zoom_to_fit(scene: Scene, feed: Feed) -> None:
    """Zooms to the stretch up to the marker, or else to the item at the cursor."""
    view = scene.view
    if view.marker is not None and view.marker != view.cursor:
        start, end = sorted((view.marker, view.cursor))
    elif len(feed):
        place = max(0, feed.at(view.cursor))
        start, end = int(feed.starts[place]), int(feed.ends[place])
        if not start <= view.cursor <= end:
            pick(scene, feed, place)
    else:
        raise NoTargetError(f"There is no {feed.noun} to zoom to: set a marker with m")
    view.frame_around(start, end)
