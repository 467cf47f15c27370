"""`over-current`: is the current-setting resistor within the datasheet's range?"""

from ledscope.analysis.timeline import Timeline
from ledscope.units import show_ohms


def check_resistor(timeline: Timeline) -> None:
    chip, riset = timeline.chip, timeline.spec.riset
    if riset is None or chip.resistor is None or chip.iset_gain_volts is None:
        return
    least, most = chip.resistor
    too_much = riset < least
    bound = least if too_much else min(riset, most or riset)
    if bound != riset:
        timeline.journal.add(
            "over-current",
            timeline.journal.first_tick,
            f"A resistor of {show_ohms(riset)} sets {chip.milliamps(riset):,.1f} mA an output, "
            f"{'above' if too_much else 'below'} the datasheet's {chip.milliamps(bound):.3g} mA"
            f"{chip.current_remark}.",
            f"Fit {show_ohms(bound)} or {'more' if too_much else 'less'}.",
            severity="error" if too_much and chip.current_confirmed else "warning",
        )
