from ledscope.capture.base import Clock
from ledscope.findings import Finding, Findings, fold_consequences, link_causes
from ledscope.findings.collector import MOST_TIMES

OWNERS = {"a": "a", "b": "b"}


def linked(*raised):
    found = [
        Finding(code, "info" if code == "undersampled" else "error", time, device, "", "")
        for code, time, device in raised
    ]
    link_causes(found, OWNERS)
    return found


def test_a_fault_explains_nothing_on_another_device_or_before_it_happened():
    found = linked(
        ("state-lost", 5, "a"), *(("reset-ignored", *at) for at in [(9, "a"), (9, "b"), (1, "a")])
    )
    assert [finding.cause for finding in found] == [None, "state-lost", None, None]


def test_too_few_samples_become_a_warning_only_by_their_consequences():
    assert linked(("undersampled", 0, None), ("shutdown", 1, "a"))[0].severity == "info"
    root, frames = linked(("undersampled", 0, None), ("frame-length", 1, "a"))
    assert (root.severity, frames.cause) == ("warning", "undersampled")


def test_consequences_fold_under_the_first_cause_unless_it_is_ignored():
    missing, ignored, shutdown = linked(
        ("update-missing", 1, "a"), ("update-ignored", 2, "a"), ("shutdown", 3, "a")
    )
    assert fold_consequences([missing, ignored, shutdown]) == [(shutdown, [missing, ignored])]
    assert fold_consequences([missing, shutdown]) == [(missing, []), (shutdown, [])]


def test_the_times_of_repeats_are_kept_up_to_a_limit():
    findings = Findings(Clock())
    findings.add("glitch", 3, "")
    finding = findings.add("glitch", 4, "", count=9000, ticks=range(4, 9004))
    assert (finding.count, finding.times) == (9001, tuple(range(3, 3 + MOST_TIMES)))
