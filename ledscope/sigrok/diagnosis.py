"""The diagnosis row: one banner that sums up all that is wrong so far."""

from collections.abc import Callable, Sequence

from ledscope.findings import Finding, fold_consequences
from ledscope.sigrok.labels import Span, note, openings
from ledscope.sigrok.protocol import Annotation


def calm_banner(span: Span, devices: Sequence[str]) -> Annotation:
    if not devices:
        return note(*span, "calm", "no LED driver so far", "none")
    calm = "no fault so far"
    return note(*span, "calm", f"{', '.join(devices)}: {calm}", calm, "ok")


def alarm_banner(
    span: Span, alarms: list[Finding], questions: list[Finding], text_of: Callable[[Finding], str]
) -> Annotation:
    """Names the root causes among the `alarms`, and then the open `questions`."""
    roots = [group.root for group in fold_consequences(alarms)]
    forms = [openings(f"{each.code}: ", text_of(each)) for each in roots]
    forms += [openings(f"{each.code}? ", text_of(each)) for each in questions]
    codes = [each.code for each in roots] + [f"{each.code}?" for each in questions]
    codes = list(dict.fromkeys(codes))
    listed = ", ".join(codes)
    labels = [f"So far: {each}" for each in (*_shortened_together(forms), listed)]
    briefest = f"{codes[0]} +{len(codes) - 1}" if len(codes) > 1 else codes[0]
    return note(*span, _kind(alarms), *labels, listed, briefest, "!" if alarms else "?")


def _kind(alarms: list[Finding]) -> str:
    if any(each.severity == "error" for each in alarms):
        return "faulty"
    return "worrying" if alarms else "calm"


def _shortened_together(forms: list[list[str]]) -> list[str]:
    """Joins the longest form of each text, then the next longest of each, and so on."""
    steps = range(max(map(len, forms)))
    return [" ".join(each[min(step, len(each) - 1)] for each in forms) for step in steps]
