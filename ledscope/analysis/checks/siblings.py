"""`ambiguous`: does the traffic fit another chip as well, which would show other LEDs?"""

import numpy as np

from ledscope.analysis.alternatives import counterparts
from ledscope.analysis.timeline import Timeline
from ledscope.chipkit.chip import Chip


def check_siblings(timeline: Timeline) -> None:
    chip, others = timeline.chip, timeline.target.alternatives
    if not others:
        return
    output = _telling_output(timeline)
    where = "" if timeline.address is None else f"@0x{timeline.address:02x}"
    options = " or ".join(f"--device {each.name}{where}" for each in (chip, *others))
    twins = filter(None, (_as_on(chip, other, output) for other in others))
    if example := " and ".join(twins):
        example = f" Its {chip.outputs.names[output]} would be {example}."
    timeline.journal.add(
        "ambiguous",
        timeline.journal.first_tick,
        f"The traffic fits the {' and the '.join(other.title for other in others)} as well as the "
        f"{chip.title}, which is shown.{example}",
        f"Say which chip is fitted, with {options}.",
        key=others,
    )


def _as_on(chip: Chip, other: Chip, output: int) -> str | None:
    """What the output is on the other chip, unless it is called the same there."""
    twin = counterparts(chip, other).get(output)
    name = "no output" if twin is None else other.outputs.names[twin]
    return None if name == chip.outputs.names[output] else f"{name} on the {other.title}"


def _telling_output(timeline: Timeline) -> int:
    """One that shows the difference, among those that the firmware asks to be lit, if any."""
    chip, others = timeline.chip, timeline.target.alternatives
    staged = timeline.model.snapshot(staged=True).share(chip.pattern)
    asked = (staged > 0).any(axis=0)
    if not asked.any():
        for _, history in timeline.histories(0, timeline.moments):
            if (asked := (history.share(chip.pattern) > 0).any(axis=0)).any():
                break

    def differences(output: int) -> int:
        return sum(_as_on(chip, other, output) is not None for other in others)

    outputs: list[int] = np.flatnonzero(asked).tolist()
    return max(outputs or range(len(chip.outputs)), key=differences)
