"""`ambiguous`: does the traffic fit another chip as well, which would show other LEDs?"""

import numpy as np

from ledscope.analysis.alternatives import counterparts
from ledscope.analysis.timeline import Timeline
from ledscope.chipkit.chip import Chip


def check_siblings(timeline: Timeline) -> None:
    chip, others = timeline.chip, timeline.target.alternatives
    if not others or (output := _first_asked_for(timeline)) is None:
        return
    where = "" if timeline.address is None else f"@0x{timeline.address:02x}"
    options = " or ".join(f"--device {each.name}{where}" for each in (chip, *others))
    elsewhere = " and ".join(_as_on(chip, other, output) for other in others)
    timeline.journal.add(
        "ambiguous",
        timeline.journal.first_tick,
        f"The traffic fits the {' and the '.join(other.title for other in others)} as well as the "
        f"{chip.title}, which is shown. Its {chip.outputs.names[output]} would be {elsewhere}.",
        f"Say which chip is fitted, with {options}.",
        key=others,
    )


def _as_on(chip: Chip, other: Chip, output: int) -> str:
    twin = counterparts(chip, other).get(output)
    return f"{'no output' if twin is None else other.outputs.names[twin]} on the {other.title}"


def _first_asked_for(timeline: Timeline) -> int | None:
    """An output that the firmware asks to be lit, and for choice one that shows the difference."""
    chip, others = timeline.chip, timeline.target.alternatives
    staged = timeline.model.snapshot(staged=True).share(chip.pattern)
    asked = (staged > 0).any(axis=0)
    if not asked.any():
        for _, history in timeline.histories(0, timeline.moments):
            if (asked := (history.share(chip.pattern) > 0).any(axis=0)).any():
                break

    def differences(output: int) -> int:
        twins = ((other, counterparts(chip, other).get(output)) for other in others)
        name = chip.outputs.names[output]
        return sum(twin is None or other.outputs.names[twin] != name for other, twin in twins)

    outputs: list[int] = np.flatnonzero(asked).tolist()
    return max(outputs, key=differences, default=None)
