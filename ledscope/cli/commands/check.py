"""`ledscope check`: findings, and an exit status for CI."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ledscope.cli import output
from ledscope.cli.options import Setup, examples, ignore_option, json_option, with_setup
from ledscope.errors import LedscopeError

if TYPE_CHECKING:
    from ledscope.report.junit import Outcome

_MOST_WORKERS = 61  # Windows allows no more in a process pool


def _check_one(capture: str, setup: Setup, fail_on: str, width: int | None) -> "Outcome":
    """Checks one capture. This may run in a worker, so it returns its text and prints none."""
    from ledscope.report.junit import Outcome

    began = time.perf_counter()
    try:
        analysis = setup.read(capture)
    except LedscopeError as error:
        return Outcome(capture, time.perf_counter() - began, error=str(error))

    from ledscope.findings import SEVERITIES
    from ledscope.report.findings import check_lines, finding_record

    failing = SEVERITIES[SEVERITIES.index(fail_on) :]
    return Outcome(
        capture,
        time.perf_counter() - began,
        lines=list(check_lines(analysis, width)),
        findings=[finding_record(f, analysis.clock) | {"file": capture} for f in analysis.findings],
        failing=[finding.code for finding in analysis.findings if finding.severity in failing],
        remarks=[("warning", w) for w in analysis.warnings] + [("note", n) for n in analysis.notes],
    )


def _become_worker() -> None:
    """Makes a worker end quietly with Ctrl-C or with its parent, and draw no progress bar."""
    import multiprocessing
    import signal
    import sys
    import threading

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=end_with_parent, daemon=True).start()
    sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115  (it lasts as long as the process)


def _outcomes(
    captures: Sequence[str], jobs: int, setup: Setup, fail_on: str
) -> Iterator["Outcome"]:
    """Checks the captures, perhaps several at once, and yields results in the order given."""
    rest = setup, fail_on, output.width()
    jobs = min(jobs or os.cpu_count() or 1, len(captures), _MOST_WORKERS)
    if jobs == 1:
        yield from (_check_one(capture, *rest) for capture in captures)
        return
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    from ledscope.report.junit import Outcome

    pool = ProcessPoolExecutor(jobs, initializer=_become_worker)
    try:
        futures = [pool.submit(_check_one, capture, *rest) for capture in captures]
        for capture, future in zip(captures, futures, strict=True):
            try:
                yield future.result()
            except BrokenProcessPool:
                cause = "a worker was killed, perhaps for want of memory: use fewer --jobs"
                yield Outcome(capture, 0, error=f"{capture} was not checked, since {cause}")
    finally:
        pool.shutdown(cancel_futures=True)


def _show(outcome: "Outcome", as_json: bool, several: bool, printed: set[str]) -> None:
    for kind, remark in outcome.remarks:
        if remark not in printed or kind == "warning":
            output.complain(kind, output.naming_file(outcome.file, remark) if several else remark)
        printed.add(remark)
    if outcome.error is not None:
        output.complain(
            "error", output.naming_file(outcome.file, outcome.error) if several else outcome.error
        )
    elif as_json:
        output.show_json(outcome.findings)
    elif several:
        *findings, summary = outcome.lines
        output.show([summary, *findings, []] if findings else [summary])
    else:
        output.show(outcome.lines)


@click.command(
    epilog=examples(
        "check capture.sr",
        "check capture.sr --fail-on error --ignore timing,glitch",
        "check captures/*.sr --jobs 4 --junit leds.xml",
    )
)
@click.argument("captures", nargs=-1, required=True, metavar="CAPTURE...")
@click.option(
    "--fail-on",
    type=click.Choice(["info", "warning", "error"], case_sensitive=False),
    default="warning",
    help="Exit 1 at or above this severity. Default: warning.",
)
@ignore_option
@click.option(
    "-j",
    "--jobs",
    type=click.IntRange(0),
    default=1,
    metavar="N",
    help="Check this many captures at once; 0 for one a core.",
)
@click.option(
    "--junit",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Also write JUnit XML, with a test for each capture.",
)
@json_option
@with_setup
def check(
    captures: tuple[str, ...],
    setup: Setup,
    fail_on: str,
    jobs: int,
    junit: Path | None,
    as_json: bool,
) -> int:
    """Findings, and exit 1 if there are any.

    A capture that cannot be read does not stop the others, and makes the exit status 2.
    """
    from ledscope.files import replacing
    from ledscope.report.junit import tally, write_junit

    several = len(captures) > 1
    if several:
        if "-" in captures:
            raise LedscopeError("'-' cannot be one of several captures: check it on its own")
        setup.board()  # a wrong option is one error, not one for each capture
    # `--junit *.sr` would otherwise replace the first capture.
    if junit is not None and junit.suffix.lower() != ".xml":
        raise LedscopeError(f"--junit writes XML, so give it a name that ends in .xml, not {junit}")
    outcomes: list[Outcome] = []
    printed: set[str] = set()
    with ExitStack() as stack:
        file = junit and stack.enter_context(replacing(junit, setup.input_files(*captures)))
        for outcome in _outcomes(captures, jobs, setup, fail_on):
            _show(outcome, as_json, several, printed)
            outcomes.append(outcome)
        if file:
            write_junit(outcomes, file)
    if several and not as_json:
        output.show([[tally(outcomes)]])
    return max(outcome.status for outcome in outcomes)
