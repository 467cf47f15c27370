"""One cause, one finding: which findings follow from which, and folding them under their root."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ledscope.findings.collector import Finding


class Consequences(NamedTuple):
    """The codes that a finding can explain."""

    codes: tuple[str, ...]
    # A passing fault explains only what comes after it. A standing one explains what came before
    # it was first seen, too.
    standing: bool = False


_DAMAGED_FRAMES = ("frame-length", "unknown-command", "wrong-edge", "truncated", "data-nack")
_WRONG_REGISTERS = (
    *("unknown-register", "read-only-write", "read-unsupported", "reserved-bits", "trigger-value"),
    *("invalid-setting", "readback-mismatch", "reset-ignored", "lost-to-reset", "burst-cut"),
)
NO_LIGHT = ("shutdown", "outputs-disabled", "zero-current", "update-missing", "update-ignored")
CHIP_REPORTS = ("led-open", "led-short", "over-temperature", "iset-short")  # from its status bits

# In order of precedence: the signal, then the framing, then the firmware. No two codes may explain
# each other, directly or not.
CONSEQUENCES: dict[str, Consequences] = {
    "pins-crossed": Consequences(("address-nack", "address-8bit"), standing=True),
    "slow-edge": Consequences(("glitch", "address-nack", "data-nack"), standing=True),
    "input-level": Consequences(("address-nack", "data-nack"), standing=True),
    "undersampled": Consequences(_DAMAGED_FRAMES, standing=True),
    "wrong-edge": Consequences(("frame-length", "unknown-command", "readback-mismatch"), True),
    "address-clash": Consequences(
        (*_WRONG_REGISTERS, *NO_LIGHT, "state-lost", "flicker"), standing=True
    ),
    "write-framing": Consequences((*_WRONG_REGISTERS, *NO_LIGHT, "flicker"), standing=True),
    "page-locked": Consequences((*_WRONG_REGISTERS, *NO_LIGHT, "flicker"), standing=True),
    # Of closed gates it explains only those not written since, which their own check can tell.
    "state-lost": Consequences(
        ("update-ignored", "readback-mismatch", "reset-ignored", "address-nack", "bus-stuck")
    ),
    "bus-stuck": Consequences(("no-device",), standing=True),
    "clock-while-latched": Consequences(("flicker", "ghosting"), standing=True),
    "shutdown": Consequences(("update-ignored",), standing=True),
    "update-ignored": Consequences(("update-missing",), standing=True),
    **dict.fromkeys(CHIP_REPORTS, Consequences(("interrupt",), standing=True)),
}


def link_causes(findings: Sequence[Finding], owners: Mapping[str | None, str]) -> None:
    """Gives the findings of one bus their `cause`, unless their check has done so.

    `owners` maps each device's label to its chain's. Any other finding is about the whole bus.
    """
    for code, consequences in CONSEQUENCES.items():
        for root in (each for each in findings if each.code == code):
            # Too few samples are no fault until something follows from them.
            if root.severity == "info" and code != "undersampled":
                continue
            for finding in findings:
                chains = {owners.get(root.device), owners.get(finding.device)} - {None}
                in_time = consequences.standing or finding.time >= root.time
                if finding.code in consequences.codes and len(chains) < 2 and in_time:
                    finding.cause = finding.cause or code
    if any(each.cause == "undersampled" and each.severity != "info" for each in findings):
        for root in (each for each in findings if each.code == "undersampled"):
            root.severity = "warning"


class FindingGroup(NamedTuple):
    """A finding, with all that follow from it, directly or not."""

    root: Finding
    consequences: list[Finding]


def fold_consequences(findings: Iterable[Finding]) -> list[FindingGroup]:
    """Groups come in the order of their first members. A cause that is absent folds nothing."""
    everything = list(findings)
    groups: dict[int, FindingGroup] = {}
    for finding in everything:
        root = finding
        for _ in everything:  # no chain of causes is longer than this
            causes = [each for each in everything if each.code == root.cause]
            if not causes:
                break
            root = next((each for each in causes if each.device == root.device), causes[0])
        group = groups.setdefault(id(root), FindingGroup(root, []))
        if finding is not root:
            group.consequences.append(finding)
    return list(groups.values())
