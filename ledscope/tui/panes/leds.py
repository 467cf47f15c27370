"""The LEDs at the cursor: every chip in brief, and the selected one in full."""

from functools import lru_cache, partial
from typing import NamedTuple

from ledscope.analysis.devices import DeviceState, Output
from ledscope.chipkit.breath import blink_word
from ledscope.report import headings
from ledscope.report.page import Line, bold, dim
from ledscope.tui.canvas import MUTED, PLAIN, Canvas, Ink, line_width, width_of
from ledscope.tui.panes.base import Pane
from ledscope.tui.panes.matrix import MatrixView
from ledscope.tui.state.scene import Lamps, lamp_name, short_label
from ledscope.tui.surface import Spot
from ledscope.tui.theme import AMBER, UNLIT, mixed, shade
from ledscope.units import show_hertz, show_percent

_MARKS = {
    "O": ("open", "red"),
    "S": ("shorted", "red"),
    "*": ("staged", "yellow"),
    "?": ("assumed", "cyan"),
    "~": ("blinking", "magenta"),
}
_FAULT_MARKS = {"open": "O", "short": "S"}
_PRIMARIES = ("red", "green", "blue")
_NAME = 13  # the most columns for a lamp's name
_WIDEST_SWATCH = 2  # columns for a lamp's colour, among the chips in brief
_MOST_ACROSS = 8  # lamps in a row; more are hard to count
_FOOT = 2  # rows for the selected output and the legend


class Grid(NamedTuple):
    """How one chip's lamps are laid out."""

    rows: list[list[tuple[int, ...]]]
    names: dict[tuple[int, ...], str]
    name: int  # columns for a lamp's name
    figures: int  # columns for one output's duty, current and marks
    pitch: dict[int, int]  # columns for a whole lamp, by its number of outputs


def marks(output: Output) -> str:
    flags = output.fault == "open", output.fault == "short", output.staged, output.assumed
    return "".join(m for m, flag in zip(_MARKS, (*flags, output.blink), strict=True) if flag)


def _first_mark(output: Output) -> tuple[str, Ink] | None:
    return next(((mark, Ink(_MARKS[mark][1], bold=True)) for mark in marks(output)), None)


def _chip_mark(state: DeviceState) -> str:
    """From the registers alone: working out every output of a long chain would be slow."""
    return "*" if state.staged_outputs else "?" if state.assumed_outputs else ""


@lru_cache(maxsize=1 << 12)
def _swatch(shaded: bool, *glows: int) -> tuple[str, Ink]:
    """The glyph and ink for one output, or for red, green and blue together."""
    if not any(glows):
        return shade(0), MUTED
    colour = mixed(*glows) if len(glows) == 3 else AMBER[glows[0]]
    # Short of a full block, so that the rows stay apart.
    return (shade(max(glows)), Ink(colour, UNLIT)) if shaded else ("▇", Ink(colour))


@lru_cache(maxsize=256)
def _strip(
    lamps: Lamps, glows: tuple[int, ...], size: int, shaded: bool
) -> tuple[list[str], list[Ink]]:
    """The cells and inks of one chip's lamps side by side, with `size` columns to each."""
    cells: list[str] = []
    inks: list[Ink] = []
    width = min(size, _WIDEST_SWATCH)
    for lamp in lamps:
        glyph, ink = _swatch(shaded, *[glows[index] for index in lamp])
        if size == 1 and glyph == "▇":
            glyph = "■"  # narrower, so that neighbours stay apart
        cells += [glyph] * width + [" "] * (size - width)
        inks += [ink] * width + [PLAIN] * (size - width)
    return cells, inks


def _swatch_width(outputs: int) -> int:
    return 3 if outputs == 3 else 2


def _duty(output: Output) -> str:
    if not output.lit:
        return "off"
    percent = 100 * output.duty
    if percent < 0.05:
        return "<.1%"
    return "100%" if output.duty >= 1 else f"{min(percent, 99.9):.1f}%"


def _milliamps(value: float) -> str:
    """In four columns."""
    if value < 0.005:
        return "<.01"
    places = 2 if value < 9.995 else 1 if value < 99.95 else 0
    return f"{value:.{places}f}"


class LedsPane(Pane):
    title = "LEDs"

    def forget(self) -> None:
        self._grids = lru_cache(maxsize=2)(lambda width, chip, rgb: self._grid(width))
        self._matrix = lru_cache(maxsize=2)(lambda chip, rgb: MatrixView.of(self))
        self._lamp_spots = lru_cache(maxsize=len(self.scene.devices))(self._make_lamp_spots)

    def caption(self) -> Line:
        return self._about() if not self.tabbed else []

    def _about(self) -> Line:
        scene = self.scene
        device = scene.device
        if len(scene.devices) > 1:
            return [
                bold(device.label),
                dim(f"  {scene.selected.chip + 1} of {len(scene.devices)} chips"),
            ]
        state = scene.state()
        facts = [f"PWM {show_hertz(hertz, 3)}"] if (hertz := state.pwm_hz) else []
        title = headings.title(device.timeline, remarks=False)
        return [bold(title), dim("".join(f"  {fact}" for fact in (*facts, *state.modes)))]

    def _grid(self, width: int) -> Grid:
        scene, room = self.scene, width - 2
        device, lamps = scene.device, scene.lamps(scene.device)
        numbers, figures = device.description.outputs.short_names, 14 if device.riset else 7
        if 3 * figures + 10 > room:  # a group does not fit in a row
            lamps = tuple((index,) for lamp in lamps for index in lamp)
        names: dict[tuple[int, ...], str] = {}
        for lamp in lamps:
            label, outputs = lamp_name(device, lamp), device.description.outputs
            if len(lamp) == 1:
                names[lamp] = f"{numbers[lamp[0]]:>2} {label}".rstrip()
            else:
                names[lamp] = label or outputs.describe(lamp, short=True).rjust(5)
        name = min(max(map(width_of, names.values())), _NAME)
        rows, pitch = [], {}
        for size in (3, 1):
            alike = [lamp for lamp in lamps if len(lamp) == size]
            swatch = _swatch_width(size) + 2  # with a space on each side
            across = max(1, min(_MOST_ACROSS, room // (swatch + name + size * figures)))
            if across > 3 and len(alike) % across and not len(alike) % (across - 1):
                across -= 1  # a column less fills the last row
            rows += [alike[n : n + across] for n in range(0, len(alike), across)]
            pitch[size] = room // across
        return Grid(rows, names, name, figures, pitch)

    @property
    def _label_width(self) -> int:
        """Columns for a chip's address or place, among the chips in brief."""
        digits = 3 if len(self.scene.devices) > 100 else 2
        return digits + 1 if len(self.scene.analysis.timelines) > 1 else digits

    def _strips(self, width: int) -> tuple[int, int, int]:
        """For the chips in brief: the columns of a lamp and of a chip, and chips to a row."""
        scene = self.scene
        if len(scene.devices) == 1:
            return 0, 0, 0
        firsts = {device.timeline: device for device in scene.devices}.values()
        lamps = max(len(scene.lamps(device)) for device in firsts)
        size = 1 if len(scene.devices) > 8 else max(1, min(3, (width - 10) // lamps))
        chip = self._label_width + lamps * size + 2
        return size, chip, max(1, (width - 1) // chip)

    def wants(self, width: int, limit: int) -> int:
        across = self._strips(width)[2]
        brief = -(-len(self.scene.devices) // across) + 1 if across else 0
        return min(limit, 1 + brief + self._rows_wanted(width, limit - 1 - brief - _FOOT) + _FOOT)

    def _rows_wanted(self, width: int, room: int) -> int:
        scene = self.scene
        if matrix := self._matrix(scene.selected.chip, scene.rgb):
            return matrix.wants(width, room)
        return len(self._grids(width, scene.selected.chip, scene.rgb).rows)

    def fill(self, canvas: Canvas, y: int) -> None:
        scene = self.scene
        room = canvas.height - y - _FOOT
        used = set("".join(map(marks, scene.state().outputs)))
        size, chip, across = self._strips(canvas.width)
        if across:
            total, wanted = -(-len(scene.devices) // across), self._rows_wanted(canvas.width, room)
            rows = min(total, max(room - wanted - 1, room // 2))
            top = max(0, min(scene.selected.chip // across - rows // 2, total - rows))
            for number in range(top * across, min((top + rows) * across, len(scene.devices))):
                row, column = divmod(number, across)
                used |= self._draw_strip(canvas, column * chip, y + row - top, number, size)
            if room - rows > wanted:
                rows += 1  # a blank row above the selected chip
            y, room = y + rows, room - rows
        if matrix := self._matrix(scene.selected.chip, scene.rgb):
            matrix.draw(canvas, y, room, _first_mark)
        else:
            self._draw_grid(canvas, y, room)
        self._draw_foot(canvas, max(y, canvas.height - _FOOT), used)

    def _draw_grid(self, canvas: Canvas, y: int, room: int) -> None:
        scene = self.scene
        grid = self._grids(canvas.width, scene.selected.chip, scene.rgb)
        chosen = next(
            n for n, row in enumerate(grid.rows) if any(scene.selected.output in x for x in row)
        )
        for line, number in self.visible_rows(y, len(grid.rows), range(chosen, chosen + 1), room):
            for column, lamp in enumerate(grid.rows[number]):
                self._draw_lamp(canvas, 1 + column * grid.pitch[len(lamp)], line, lamp, grid)

    def _draw_strip(self, canvas: Canvas, x: int, y: int, number: int, size: int) -> set[str]:
        """Draws one chip in brief, with `size` columns to a lamp. Returns the marks that it used.

        A fault is marked on its LED. Any other mark is for the chip as a whole.
        """
        scene = self.scene
        device = scene.devices[number]
        state, lamps = scene.state(device), scene.lamps(device)
        name = short_label(device).lstrip("#").rjust(self._label_width)
        ink = Ink(None, "selected", True) if number == scene.selected.chip else MUTED
        left, x = x + 1, canvas.put(x + 1, y, name, ink)
        mark = _chip_mark(state)
        x = canvas.put(x, y, mark or " ", Ink(_MARKS[mark][1], bold=True) if mark else PLAIN)
        self.spots.append(Spot(left, x, y, partial(self._choose, number, None)))
        self.spots += self._lamp_spots(number, x, y, size, scene.rgb)
        canvas.paste(x, y, *_strip(lamps, scene.glows(number), size, self.shaded))
        used = set(mark)
        if faults := state.model.faults:
            last_column = x + min(size, _WIDEST_SWATCH) - 1
            for place, lamp in enumerate(lamps):
                for fault in filter(None, (faults.get((device.place, n)) for n in lamp)):
                    mark = _FAULT_MARKS[fault.kind]
                    canvas.put(last_column + place * size, y, mark, Ink("ground", "red", True))
                    used.add(mark)
        return used

    def _make_lamp_spots(self, chip: int, x: int, y: int, size: int, rgb: bool) -> list[Spot]:
        lamps = self.scene.lamps(self.scene.devices[chip])
        return [
            Spot(x + place * size, x + (place + 1) * size, y, partial(self._choose, chip, lamp[0]))
            for place, lamp in enumerate(lamps)
        ]

    def _draw_lamp(self, canvas: Canvas, x: int, y: int, lamp: tuple[int, ...], grid: Grid) -> None:
        scene = self.scene
        glows = scene.glows(scene.selected.chip)
        glyph, ink = _swatch(self.shaded, *(glows[index] for index in lamp))
        left, x = x, canvas.put(x, y, glyph * _swatch_width(len(lamp)), ink) + 1
        canvas.put(x, y, grid.names[lamp], MUTED, x + grid.name)
        x += grid.name
        for index, colour in zip(lamp, _PRIMARIES if len(lamp) == 3 else [None], strict=True):
            output, stop = scene.state().outputs[index], x + grid.figures
            figures = f"{_duty(output):>6}"
            if output.current_ma is not None and output.lit:
                figures += f"{_milliamps(output.current_ma):>5}mA"
            after = canvas.put(x, y, figures, Ink(colour) if output.lit else MUTED)
            for mark in marks(output)[: 1 if len(lamp) == 3 else 2]:
                after = canvas.put(after, y, mark, Ink(_MARKS[mark][1], bold=True))
            if index == scene.selected.output:
                canvas.tint(x + 1 if len(lamp) == 3 else x - grid.name, stop, y, "selected")
            self.spots.append(
                Spot(left, stop, y, partial(self._choose, scene.selected.chip, index))
            )
            left = x = stop

    def _draw_foot(self, canvas: Canvas, y: int, used: set[str]) -> None:
        scene = self.scene
        output = scene.state().outputs[scene.selected.output]
        if output.lit:
            facts = [f"{show_percent(output.duty)} duty"]
            if output.current_ma is None:
                facts.append(f"{show_percent(output.level)} of full current")
            else:
                facts.append(f"{output.current_ma:.3g} mA{scene.device.description.current_remark}")
            if blink := output.blink:
                facts.append(f"{blink_word(blink)} at {show_hertz(blink.hertz, 3)}")
            name = f"{output.name} ({output.label})" if output.label else output.name
            canvas.line(1, y, [bold(name), f": {', '.join(facts)}"])
        else:
            canvas.line(1, y, [f"{output.label}: " if output.label else "", scene.why().verdict])
        lit = sum(each.lit for each in scene.state().outputs)
        x = canvas.put(1, y + 1, f"{lit} of {len(scene.device.outputs)} lit", MUTED)
        for mark, (meaning, colour) in _MARKS.items():
            if mark in used:
                x = canvas.put(x + 2, y + 1, mark, Ink(colour, bold=True))
                x = canvas.put(x + 1, y + 1, meaning, MUTED)
        if self.tabbed:  # the tabs have taken the caption's place
            about = self._about()
            canvas.line(max(x + 3, canvas.width - 1 - line_width(about)), y + 1, about)

    def _choose(self, chip: int, output: int | None) -> None:
        self.scene.selected.choose(chip, output)
        self.session.reveal("why")

    def move(self, rows: int) -> None:
        self.scene.selected.step_output(rows)
        self.session.reveal("why")

    def enter(self) -> None:
        self.session.show("why")
