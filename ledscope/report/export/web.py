"""One web page that needs nothing else. Findings and pictures show even without its script."""

import base64
import hashlib
import html
import json
from collections.abc import Iterator
from importlib.resources import files
from pathlib import PurePath
from string import Template
from typing import BinaryIO

from ledscope import __version__
from ledscope.analysis.devices import Device
from ledscope.analysis.result import Analysis
from ledscope.capture.base import Clock
from ledscope.findings import Finding, fold_consequences
from ledscope.report.export import picture, web_data
from ledscope.report.findings import tally
from ledscope.report.headings import title
from ledscope.report.leds import hues_of
from ledscope.units import printable, show_count, show_time

MOST_DEVICES = 32
MOST_FINDINGS = 200
_COLUMNS = 1000
_TALLEST = 192  # pixels of a history, unless it has more outputs than that
_PIXELS = 300_000


def _text(words: str) -> str:
    return html.escape(printable(words))


def _asset(name: str) -> str:
    return (files(__package__) / name).read_text("utf-8")


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def _facts(analysis: Analysis) -> Iterator[str]:
    length = f", {show_time(analysis.duration)}" if analysis.clock.timed else ""
    yield analysis.format + length
    for bus in analysis.buses:
        yield f"{analysis.protocol(bus)}: {show_count(len(bus.messages), bus.noun)}"
    yield from map(title, analysis.timelines)


def _finding(finding: Finding, clock: Clock) -> str:
    facts = " ".join([finding.device or "", f"x{finding.count:,}" if finding.count > 1 else ""])
    return (
        f'<div><b class="severity">{finding.severity}</b> '
        f'<b>{finding.code}</b> <button class="link" data-time="{finding.time}">'
        f'{clock.show(finding.time)}</button> <span class="dim">{_text(facts)}</span>'
        f"</div><p>{_text(finding.message)}</p>"
    )


def _findings(analysis: Analysis) -> Iterator[str]:
    for root, consequences in fold_consequences(analysis.findings[:MOST_FINDINGS]):
        folded = ""
        if consequences:
            codes = _text(", ".join(dict.fromkeys(each.code for each in consequences)))
            items = "".join(
                f'<li class="{each.severity}">{_finding(each, analysis.clock)}</li>'
                for each in consequences
            )
            folded = (
                f"<details><summary>Follows from it: {codes}</summary><ul>{items}</ul></details>"
            )
        yield (
            f'<li class="{root.severity}">{_finding(root, analysis.clock)}'
            f"<p><i>Fix:</i> {_text(root.fix)}</p>{folded}</li>"
        )


def _figure(device: Device, image: bytes) -> str:
    label, outputs = _text(device.label), device.outputs
    height = min(max(96, 4 * len(outputs)), max(_TALLEST, len(outputs)))
    return (
        f'<figure><figcaption>{label} <span class="dim">{outputs[0]} at the top, {outputs[-1]} at '
        f'the bottom</span></figcaption><img height="{height}" alt="The outputs '
        f'of {label} over time" src="data:image/png;base64,{base64.b64encode(image).decode()}">'
        "</figure>"
    )


def write_page(analysis: Analysis, file: BinaryIO) -> list[str]:
    clock, first, end = analysis.clock, analysis.first_tick, analysis.end_tick
    devices = analysis.devices[:MOST_DEVICES]
    thinned = [
        f"Only the first {most} of {len(every):,} {noun} are shown."
        for every, most, noun in (
            (analysis.devices, MOST_DEVICES, "chips"),
            (analysis.findings, MOST_FINDINGS, "findings"),
        )
        if len(every) > most
    ]
    columns = min(_COLUMNS, _PIXELS // max(1, sum(len(device.outputs) for device in devices)))
    scans = [picture.scan(device, first, end, columns) for device in devices]
    moments = web_data.choose_moments(analysis, devices, [ticks for _, ticks in scans], thinned)
    packed, layouts = web_data.states(devices, moments)
    times = [clock.seconds(tick) for tick in moments.tolist()]
    data = {
        "timed": clock.timed,
        "times": times,
        "stamps": [clock.show(time) for time in times],
        "devices": layouts,
        "drawings": web_data.drawings(devices),
        "events": web_data.choose_events(analysis, thinned),
        "states": packed,
    }
    remarks = [("Thinned", thinned), ("Warning", analysis.warnings), ("Note", analysis.notes)]
    style, script = _asset("page.css"), _asset("page.js")
    page = Template(_asset("page.html")).substitute(
        policy=f"default-src 'none'; img-src data:; style-src {_digest(style)}; "
        f"script-src {_digest(script)}",
        # The folders of whoever made the page are not for a bug report.
        name=_text(PurePath(analysis.name).name),
        facts="".join(f"<li>{_text(fact)}</li>" for fact in _facts(analysis)),
        remarks="".join(
            f"<li><b>{kind}:</b> {_text(words)}</li>" for kind, some in remarks for words in some
        ),
        tally=tally(analysis.findings),
        findings="\n".join(_findings(analysis)),
        hidden="" if devices else " hidden",
        figures="\n".join(
            _figure(device, picture.png(levels, hues_of(device)))
            for device, (levels, _) in zip(devices, scans, strict=True)
        ),
        axis="".join(
            f"<span>{clock.show(clock.seconds(first + (end - first) * n // 4))}</span>"
            for n in range(5)
        ),
        version=__version__,
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        style=style,
        script=script,
    )
    file.write(page.encode())
    return thinned
