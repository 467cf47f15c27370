"""What can go wrong, and how it is recorded."""

from ledscope.findings.causes import FindingGroup, fold_consequences, link_causes
from ledscope.findings.codes import CODES, SEVERITIES, Code, Severity
from ledscope.findings.collector import Finding, Findings

__all__ = [
    "CODES",
    "SEVERITIES",
    "Code",
    "Finding",
    "FindingGroup",
    "Findings",
    "Severity",
    "fold_consequences",
    "link_causes",
]
