"""Findings, and the collector that folds their repeats."""

import copy
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Self

from ledscope.capture.base import Clock
from ledscope.findings.codes import CODES, SEVERITIES, Code, Severity

MOST_TIMES = 500  # that one finding keeps of its repeats
_MOST_OF_A_CODE = 4  # separate findings; more would bury those with other codes
_THE_REST = ...  # the key under which any more are counted


@dataclass
class Finding:
    """Something that went wrong or is worth knowing. Repeats fold into `count`."""

    code: str
    severity: Severity
    time: float  # of the first occurrence, in seconds
    device: str | None
    message: str
    fix: str
    count: int = 1
    outputs: tuple[str, ...] = ()
    cause: str | None = None  # the code of the finding that explains this one
    times: tuple[float, ...] = ()  # of each occurrence, up to MOST_TIMES


class Findings:
    """Collects findings about one device, chain or bus."""

    def __init__(
        self, clock: Clock, device: str | None = None, own_codes: Mapping[str, Code] | None = None
    ) -> None:
        """`own_codes` are those that a chip adds to the common ones."""
        self.clock, self.device = clock, device
        self._codes = CODES | dict(own_codes or {})
        self.found: list[Finding] = []
        self._by_key: dict[str, dict[Hashable, Finding]] = {}

    def add(
        self,
        code: str,
        tick: int,
        message: str,
        fix: str | None = None,
        *,
        key: Hashable = None,
        severity: Severity | None = None,
        count: int = 1,
        outputs: Iterable[str] = (),
        device: str | None = None,
        fold: bool = True,
        cause: str | None = None,
        ticks: Iterable[int] | None = None,
    ) -> Finding:
        """Adds a finding, or counts a repeat of the one with the same code and `key`.

        Once a code has a few findings, any more are counted as one, unless `fold` is off.
        With a `count`, give the `ticks` of all those occurrences.
        """
        known = self._by_key.setdefault(code, {})
        severity = severity or self._codes[code].severity
        if key not in known and len(known) >= _MOST_OF_A_CODE and fold and not outputs:
            key, message = _THE_REST, f"{message} Other cases like it are counted here too."
        if (finding := known.get(key)) is None:
            time, fix = self.clock.seconds(tick), fix or self._codes[code].cure
            finding = known[key] = Finding(
                code, severity, time, device or self.device, message, fix, 0, tuple(outputs), cause
            )
            self.found.append(finding)
        finding.count += count
        finding.severity = max(finding.severity, severity, key=SEVERITIES.index)
        if finding.cause != cause:
            finding.cause = None  # it explains only some of the occurrences
        if room := MOST_TIMES - len(finding.times):
            new = islice([tick] if ticks is None else ticks, room)
            finding.times += tuple(self.clock.seconds(int(each)) for each in new)
        return finding

    def copy(self) -> Self:
        """A twin with its own copies of the findings. It shares anything that a subclass keeps."""
        twin, copies = copy.copy(self), {id(each): copy.copy(each) for each in self.found}
        twin.found = list(copies.values())
        twin._by_key = {
            code: {key: copies[id(each)] for key, each in known.items() if id(each) in copies}
            for code, known in self._by_key.items()
        }
        return twin

    def has(self, code: str) -> bool:
        return code in self._by_key
