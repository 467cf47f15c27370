"""The findings, worst first. Where there is not room for all in full, the selected one is."""

from functools import partial

from ledscope.findings import Finding
from ledscope.report import text
from ledscope.report.page import SEVERITY_COLOURS, Line, Span, bold, dim
from ledscope.tui.canvas import Canvas, Ink
from ledscope.tui.pages import paragraph
from ledscope.tui.panes.base import Pane
from ledscope.tui.state.steps import visit
from ledscope.tui.surface import Spot
from ledscope.tui.theme import SEVERITY_MARKS

_INDENT = 3


def _body(finding: Finding, width: int) -> list[Line]:
    fix = finding.fix + (" Or press a to do that here." if finding.code == "no-device" else "")
    room = width - _INDENT - 1
    return [*paragraph(Span(finding.message), room), *paragraph(Span(f"Fix: {fix}", "green"), room)]


class FindingsPane(Pane):
    title = "Findings"

    def wants(self, width: int, limit: int) -> int:
        findings = self.scene.analysis.findings
        longest = max((len(_body(finding, width)) for finding in findings), default=1)
        return min(limit, 1 + len(findings) + longest)

    def caption(self) -> Line:
        findings = self.scene.analysis.findings
        return [dim(text.tally(findings))] if findings and not self.tabbed else []

    def _heading(self, finding: Finding) -> Line:
        scene, colour = self.scene, SEVERITY_COLOURS[finding.severity]
        facts = [
            scene.clock.show(finding.time),
            f"x{finding.count:,}" if finding.count > 1 else None,
            finding.device if len(scene.devices) > 1 else None,
        ]
        return [
            Span(f"{SEVERITY_MARKS[finding.severity]} {finding.severity:8}", colour, True),
            bold(finding.code),
            dim("  " + "  ".join(filter(None, facts))),
        ]

    def fill(self, canvas: Canvas, y: int) -> None:
        findings, chosen = self.scene.analysis.findings, self.scene.selected.finding
        if not findings:
            canvas.put(1, y, "✓ No findings", Ink("green", bold=True))
            return
        bodies = [_body(finding, canvas.width) for finding in findings[: canvas.height // 3]]
        if len(bodies) < len(findings) or sum(len(b) + 1 for b in bodies) > canvas.height - y:
            bodies = [_body(f, canvas.width) if n == chosen else [] for n, f in enumerate(findings)]
        rows = [(number, line) for number, body in enumerate(bodies) for line in (None, *body)]
        first = rows.index((chosen, None))
        keep = range(first, first + len(bodies[chosen]) + 1)
        for line, row in self.visible_rows(y, len(rows), keep):
            number, words = rows[row]
            if words is None:
                canvas.line(1, line, self._heading(findings[number]), canvas.width - 1)
            else:
                canvas.line(_INDENT, line, words, canvas.width - 1)
            if row == first:
                self.mark(canvas, line)
            self.spots.append(Spot(0, canvas.width, line, partial(visit, self.scene, number)))

    def move(self, rows: int) -> None:
        scene = self.scene
        scene.selected.finding = max(
            0, min(scene.selected.finding + rows, len(scene.finding_ticks) - 1)
        )

    def enter(self) -> None:
        if self.scene.finding_ticks:
            visit(self.scene, self.scene.selected.finding)
