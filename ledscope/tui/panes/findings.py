"""The findings, worst first. Where there is not room for all in full, the selected one is.

Consequences are folded under their cause, and unfold while that is selected.
"""

from functools import partial

from ledscope.report.page import SEVERITY_COLOURS, Line, Span, bold, dim
from ledscope.tui.canvas import MUTED, Canvas, Ink
from ledscope.tui.pages import paragraph
from ledscope.tui.panes.base import Pane
from ledscope.tui.state.steps import visit
from ledscope.tui.surface import Spot
from ledscope.tui.theme import SEVERITY_MARKS
from ledscope.units import show_count


class FindingsPane(Pane):
    title = "Findings"

    def wants(self, width: int, limit: int) -> int:
        count = len(self.scene.findings)
        longest = max((len(self._body(number, width)) for number in range(count)), default=1)
        return min(limit, 1 + count + longest)

    def caption(self) -> Line:
        findings = self.scene.findings
        repeats = len(findings) and len(findings.visits[self.scene.selected.finding]) > 1
        return [dim("e/E: each time it occurs")] if repeats and self.active else []

    def _heading(self, number: int, folded: bool) -> Line:
        scene, findings = self.scene, self.scene.findings
        finding, group = findings.all[number], findings.groups[number]
        facts = [
            scene.clock.show(finding.time),
            findings.occurrence(number, scene.view.cursor),
            finding.device if len(scene.devices) > 1 else None,
        ]
        mark, colour = SEVERITY_MARKS[finding.severity], SEVERITY_COLOURS[finding.severity]
        hidden = len(group) - 1 if folded else 0
        return [
            dim("" if number == group.start else "  ↳ "),
            Span(f"{mark} {finding.severity:8}", colour, True),
            bold(finding.code),
            Span(f" +{show_count(hidden, 'consequence')}" if hidden else "", "cyan"),
            dim("  " + "  ".join(filter(None, facts))),
        ]

    def _body(self, number: int, width: int) -> list[Line]:
        findings = self.scene.findings
        finding, indent = findings.all[number], " " * 2
        fix = [Span(f"Fix: {finding.fix}", "green")]
        if number != findings.groups[number].start:
            fix, indent = [Span(f"It follows from {finding.cause}: mend that first.")], " " * 6
        elif finding.code == "no-device":
            fix.append(Span("Or press a to do that here.", "green"))
        spans = Span(finding.message), *fix
        return [line for span in spans for line in paragraph(span, width - 2, indent)]

    def fill(self, canvas: Canvas, y: int) -> None:
        scene, groups, chosen = self.scene, self.scene.findings.groups, self.scene.selected.finding
        if not groups:
            if scene.complete:
                canvas.put(1, y, "✓ No findings", Ink("green", bold=True))
            else:
                canvas.put(1, y, "Most checks run once the whole capture is in.", MUTED)
            return
        listed = [n for n, group in enumerate(groups) if n == group.start or chosen in group]
        room = canvas.height - y
        causes = [n for n in listed[:room] if n == groups[n].start]
        bodies = {n: self._body(n, canvas.width) for n in {*causes, chosen}}
        if len(listed) + sum(map(len, bodies.values())) > room:
            bodies = {chosen: bodies[chosen]}
        rows = [(number, line) for number in listed for line in (None, *bodies.get(number, ()))]
        first = rows.index((chosen, None))
        keep = range(first, first + len(bodies[chosen]) + 1)
        for line, row in self.visible_rows(y, len(rows), keep):
            number, words = rows[row]
            words = words or self._heading(number, folded=chosen not in groups[number])
            canvas.line(1, line, words, canvas.width - 1)
            if row == first:
                self.mark(canvas, line)
            self.spots.append(Spot(0, canvas.width, line, partial(visit, scene, number)))

    def move(self, rows: int) -> None:
        selected = self.scene.selected
        selected.finding = max(0, min(selected.finding + rows, len(self.scene.findings) - 1))

    def enter(self) -> None:
        if len(self.scene.findings):
            visit(self.scene, self.scene.selected.finding)
