"""The findings, worst first. The selected one is shown in full, with its cure."""

from functools import partial

from ledscope.chips.findings import Finding
from ledscope.report import text
from ledscope.report.page import SEVERITY_COLOURS, Line, Span, bold, dim
from ledscope.tui.canvas import Canvas, Ink
from ledscope.tui.pages import paragraph
from ledscope.tui.panes.base import Pane
from ledscope.tui.surface import Spot
from ledscope.tui.theme import SEVERITY_MARKS

_INDENT = 3


def _body(finding: Finding, width: int) -> list[Line]:
    fix = finding.fix + " Here, a assigns pins and chips." * (finding.code == "no-device")
    room = width - _INDENT - 1
    return [*paragraph(Span(finding.message), room), *paragraph(Span(f"Fix: {fix}", "green"), room)]


class FindingsPane(Pane):
    title = "Findings"
    hints = ("jump",)

    def wants(self, width: int, limit: int) -> int:
        findings = self.scene.analysis.findings
        longest = max((len(_body(finding, width)) for finding in findings), default=1)
        return min(limit, 1 + len(findings) + longest)

    def caption(self) -> Line:
        findings = self.scene.analysis.findings
        return [dim(text.tally(findings))] if findings and len(self.tabs) < 3 else []

    def _heading(self, finding: Finding) -> Line:
        scene, colour = self.scene, SEVERITY_COLOURS[finding.severity]
        facts = [
            scene.clock.show(finding.time),
            f"x{finding.count:,}" * (finding.count > 1),
            finding.device if len(scene.devices) > 1 else None,
        ]
        return [
            Span(f"{SEVERITY_MARKS[finding.severity]} {finding.severity:8}", colour, True),
            bold(finding.code),
            dim("  " + "  ".join(filter(None, facts))),
        ]

    def fill(self, canvas: Canvas, y: int) -> None:
        findings, chosen = self.scene.analysis.findings, self.scene.finding
        if not findings:
            canvas.put(1, y, "✓ No findings", Ink("green", bold=True))
            return
        body = _body(findings[chosen], canvas.width)
        keep = range(chosen, chosen + len(body) + 1)
        for line, row in enumerate(self.window(canvas, y, len(findings) + len(body), keep), y):
            number = row if row <= chosen else max(chosen, row - len(body))
            if row in keep[1:]:
                canvas.line(_INDENT, line, body[row - chosen - 1], canvas.width - 1)
            else:
                canvas.line(1, line, self._heading(findings[number]), canvas.width - 1)
            if row == chosen:
                self.mark(canvas, line)
            self.spots.append(Spot(0, canvas.width, line, partial(self.scene.visit, number)))

    def move(self, rows: int) -> None:
        scene = self.scene
        scene.finding = max(0, min(scene.finding + rows, len(scene.finding_ticks) - 1))

    def enter(self) -> None:
        if self.scene.finding_ticks:
            self.scene.visit(self.scene.finding)
