"""Acquires a capture through sigrok-cli."""

import contextlib
import math
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple, cast

from ledscope.capture import sigrok
from ledscope.capture.archive import Archive
from ledscope.capture.base import Request, Waveform
from ledscope.capture.relay import Relay
from ledscope.capture.trigger import Trigger
from ledscope.errors import LedscopeError
from ledscope.files import FATAL_SIGNALS, handling, replacing_session
from ledscope.units import printable, show_hertz, show_time

_GRACE = 5  # seconds for sigrok-cli to finish its file once asked to stop
_TRIAL_SAMPLES = 1024
_POLL = 0.05  # seconds; on Windows, Ctrl-C cannot interrupt a wait that has no time limit
# Enough to show the idle bus before its first edge, without which the first message is lost.
_USUAL_PERCENT_BEFORE = 10
_NEARLY_ALL = 0.9  # of the time asked for; a shorter recording means that the device gave up
_PRE_TRIGGER = "captureratio"  # sigrok's setting for that share
# By words in sigrok-cli's error, which is all that it tells of the cause.
_CURES = {
    "no devices found": "plug the analyser in, close PulseView, and try `sigrok-cli --scan`",
    "failed to open": "close other programs that use the analyser, and check its firmware",
    "not found": "`sigrok-cli --list-supported` names the drivers",
    "invalid channel": "trigger on a channel that is recorded, spelt as sigrok-cli spells it",
    "support any triggers": "record without --trigger",
    _PRE_TRIGGER: "this device cannot keep samples from before a trigger, so drop --pre-trigger",
}


class _SigrokRun(NamedTuple):
    status: int
    said: str
    interrupted: bool


def record(
    output: Path,
    driver: str,
    rate: Fraction | int | None,
    seconds: Fraction | float | None,
    channels: str | None,
    config: Sequence[str] = (),
    trigger: Trigger | None = None,
    inputs: Iterable[Path] = (),
    on_start: Callable[[], None] = lambda: None,
    watch: Callable[[Waveform], None] | None = None,
    stops: list[int] | None = None,
) -> list[str]:
    """Saves a .sr file, never over one of the `inputs`, and returns warnings.

    Without `seconds` it records until Ctrl-C. `on_start` is called once the request is accepted.
    `watch` is given the samples as a waveform that grows. Adding to `stops` acts as Ctrl-C does.
    """
    command = _command(driver, rate, seconds, channels, trigger)
    settings = [*([f"samplerate={round(rate)}"] if rate else []), *config]
    pre_trigger = _pre_trigger_setting(trigger, seconds, config)
    warnings = []
    if trigger and seconds is None:
        warnings.append("without --time nothing before the trigger is kept, not even its edge")

    # A signal only asks sigrok-cli to stop, so that not even a second one loses the recording.
    # The output is opened first, so that a bad path does not cost a recording either.
    stops = [] if stops is None else stops
    with (
        handling((signal.SIGINT, *FATAL_SIGNALS), lambda number, _: stops.append(number)),
        replacing_session(output, inputs) as file,
        tempfile.TemporaryDirectory() as folder,
        contextlib.ExitStack() as closing,
    ):
        draft, relay = Path(folder, "capture.sr"), None

        def acquire(settings: list[str]) -> _SigrokRun:
            whole, save = [*command, *_configured(settings)], None
            if relay is None:
                whole += ["--output-format=srzip", f"--output-file={draft}"]
            else:
                whole, save = [*whole, "--output-format=binary"], partial(relay.save, path=draft)
            # Only in continuous mode does sigrok-cli stop cleanly on request.
            run = _run([*whole, "--continuous"], stops, save)
            if seconds is not None and not draft.exists() and "continuous" in run.said:
                return _run(whole, stops, save)
            return run

        if watch is not None:
            relay = Relay(_try_device(driver, channels, settings, Path(folder), stops), str(output))
            closing.callback(relay.close)
            watch(relay.waveform)
        on_start()
        run = acquire(settings + pre_trigger)
        share_is_ours = trigger and pre_trigger and trigger.percent_before is None
        if share_is_ours and not draft.exists() and _PRE_TRIGGER in run.said:
            warnings.append("this device has no pre-trigger share to set")
            run = acquire(settings)
        if not draft.exists():
            raise _failure(run, driver, trigger)
        # Someone who watches ends the recording by leaving, which is no cause for a warning.
        if watch is not None and run.interrupted:
            run, seconds = run._replace(interrupted=False, status=0), None
        warnings += _review(draft, run, rate, seconds)
        with draft.open("rb") as recorded:
            shutil.copyfileobj(recorded, file)
    return warnings


def _command(
    driver: str,
    rate: Fraction | int | None,
    seconds: Fraction | float | None,
    channels: str | None,
    trigger: Trigger | None,
) -> list[str]:
    """sigrok-cli's command line, apart from its settings and its output."""
    program = shutil.which("sigrok-cli")
    if program is None:
        raise LedscopeError("recording needs sigrok-cli: install it and put it on the PATH")
    if seconds is not None and seconds <= 0:
        raise LedscopeError("the time to record must be above zero: write it like 2s")
    command = [program, f"--driver={driver}"]
    if channels:
        command.append(f"--channels={channels}")
    if trigger:
        command.append(f"--triggers={trigger}")
    if seconds is not None and trigger and rate:
        # Drivers take the pre-trigger share of a sample limit, and keep none of a time limit.
        command.append(f"--samples={max(1, round(seconds * rate))}")
    elif seconds is not None:
        command.append(f"--time={math.ceil(round(float(seconds) * 1000, 6))}")
    return command


def _configured(settings: list[str]) -> list[str]:
    return ["--config=" + ":".join(settings)] if settings else []


def _try_device(
    driver: str, channels: str | None, settings: list[str], folder: Path, stops: list[int]
) -> Path:
    """Records a few samples, whose file says how the device lays them out."""
    trial = folder / "trial.sr"
    command = [*_command(driver, None, None, channels, None), *_configured(settings)]
    command += [f"--samples={_TRIAL_SAMPLES}", "--output-format=srzip", f"--output-file={trial}"]
    run = _run(command, stops)
    if not trial.exists():
        raise _failure(run, driver, None)
    return trial


def _pre_trigger_setting(
    trigger: Trigger | None, seconds: Fraction | float | None, config: Sequence[str]
) -> list[str]:
    """The setting for the share before the trigger, unless there is none to make."""
    if trigger is None:
        return []
    set_by_hand = any(_PRE_TRIGGER in setting for setting in config)
    if trigger.percent_before is None:
        return [] if set_by_hand or seconds is None else [f"{_PRE_TRIGGER}={_USUAL_PERCENT_BEFORE}"]
    if seconds is None:
        raise LedscopeError("--pre-trigger is a share of the recording's length: add --time")
    if set_by_hand:
        raise LedscopeError(f"--pre-trigger and --set {_PRE_TRIGGER} set the same thing: keep one")
    return [f"{_PRE_TRIGGER}={trigger.percent_before}"]


def _run(
    command: list[str], stops: list[int], take: Callable[[IO[bytes]], None] | None = None
) -> _SigrokRun:
    """Runs sigrok-cli until it ends, or until a signal handler adds to `stops`.

    `take` reads its standard output, in a thread of its own.
    """
    # In a group of its own, sigrok-cli is not killed mid-write by the terminal's Ctrl-C.
    # If we die instead, its input closes, which stops it when it next looks.
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP
    with tempfile.TemporaryFile() as said:
        try:
            process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                bufsize=0,
                stdout=subprocess.PIPE if take else subprocess.DEVNULL,
                stderr=said,
                start_new_session=True,
                creationflags=flags,
            )
        except (OSError, ValueError) as error:
            raise LedscopeError(f"cannot run {command[0]} ({error}): check it by hand") from error
        with process, ThreadPoolExecutor(1) as pool:
            taking = pool.submit(take, process.stdout) if take and process.stdout else None
            try:
                interrupted = _wait(process, lambda: bool(stops or (taking and taking.done())))
            finally:
                process.kill()
        if taking is not None:
            taking.result()
        said.seek(0)
        lines = dict.fromkeys(said.read(2000).decode(errors="replace").splitlines())
    return _SigrokRun(process.returncode, printable(" ".join(lines).strip()), interrupted)


def _wait(process: "subprocess.Popen[bytes]", stopping: Callable[[], bool]) -> bool:
    """Returns whether sigrok-cli had to be stopped."""
    while True:
        asked = stopping()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(_POLL)
            return False
        if asked:
            break
    if "--continuous" in cast(list[str], process.args) and process.stdin is not None:
        with contextlib.suppress(subprocess.TimeoutExpired, BrokenPipeError):
            process.stdin.write(b"\n")  # any key stops it
            process.wait(_GRACE)
    return True


def _failure(run: _SigrokRun, driver: str, trigger: Trigger | None) -> LedscopeError:
    ended_waiting = not run.status and (not run.said or "only sent 0 " in run.said)
    if trigger and (run.interrupted or ended_waiting):
        return LedscopeError(
            f"the trigger {trigger} never came, so nothing was saved: "
            "check that probe, and power the board after the recording has started"
        )
    if run.interrupted:
        return LedscopeError("stopped before any samples came, so nothing was saved")
    cure = next(
        (cure for sign, cure in _CURES.items() if sign in run.said.lower()),
        f"`sigrok-cli --driver {printable(driver)} --show` lists its channels, rates and settings",
    )
    said = run.said.rstrip(".") or f"exit status {run.status}"
    return LedscopeError(f"sigrok-cli recorded nothing ({said}): {cure}")


def _review(
    draft: Path, run: _SigrokRun, rate: Fraction | int | None, seconds: Fraction | float | None
) -> list[str]:
    """sigrok-cli can exit with 0 after a device has given up or changed the rate."""
    try:
        waveform = sigrok.read(Request(draft), Archive(draft))
        length = waveform.clock.seconds(max(block.end for block in waveform.blocks()))
    except LedscopeError as error:
        raise LedscopeError(str(error).replace(str(draft), "the recording")) from error
    warnings = [f"sigrok-cli said: {run.said}"] if run.said else []
    tick = waveform.clock.tick
    if run.interrupted:
        warnings.append("stopped by Ctrl-C: this is what had been recorded")
    elif run.status:
        warnings.append(f"sigrok-cli failed with status {run.status}: this is what it had saved")
    elif tick and seconds and length < _NEARLY_ALL * seconds:
        warnings.append(
            f"the device stopped after {show_time(length)} of {show_time(float(seconds))}: "
            "try a lower rate or fewer channels"
        )
    if tick and rate and round(rate) != round(1 / tick):
        warnings.append(
            f"the device sampled at {show_hertz(float(1 / tick))}, not {show_hertz(float(rate))}"
        )
    return warnings
