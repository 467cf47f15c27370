"""Acquires a capture through sigrok-cli."""

import contextlib
import math
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from ledscope.capture import sigrok
from ledscope.capture.archive import Archive
from ledscope.capture.base import Request
from ledscope.errors import LedscopeError
from ledscope.files import replacing
from ledscope.units import printable, show_hertz, show_time

_GRACE = 5  # seconds for sigrok-cli to finish its file once asked to stop
_CURES = {
    "no devices found": "plug the analyser in, close PulseView, and try `sigrok-cli --scan`",
    "failed to open": "close other programs that use the analyser, and check its firmware",
    "not found": "`sigrok-cli --list-supported` names the drivers",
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
) -> list[str]:
    """Save a .sr file and return warnings. Without `seconds`, record until Ctrl-C."""
    program = shutil.which("sigrok-cli")
    if program is None:
        raise LedscopeError("recording needs sigrok-cli: install it and put it on the PATH")
    if seconds is not None and seconds <= 0:
        raise LedscopeError("the time to record must be above zero: write it like 2s")
    command = [program, f"--driver={driver}", "--output-format=srzip"]
    if settings := [*([f"samplerate={round(rate)}"] if rate else []), *config]:
        command.append("--config=" + ":".join(settings))
    if channels:
        command.append(f"--channels={channels}")
    if seconds is not None:
        command.append(f"--time={math.ceil(round(float(seconds) * 1000, 6))}")

    # The output is opened first, so that a bad path does not cost a recording.
    with replacing(output) as file, tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "capture.sr")
        command.append(f"--output-file={draft}")
        # Only in continuous mode does sigrok-cli stop cleanly on request.
        run = _run([*command, "--continuous"])
        if seconds is not None and not draft.exists() and "continuous" in run.said:
            run = _run(command)
        if not draft.exists():
            raise _failure(run, driver)
        warnings = _review(draft, run, rate, seconds)
        with draft.open("rb") as recorded:
            shutil.copyfileobj(recorded, file)
    return warnings


def _run(command: list[str]) -> _SigrokRun:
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
                stdout=subprocess.DEVNULL,
                stderr=said,
                start_new_session=True,
                creationflags=flags,
            )
        except (OSError, ValueError) as error:
            raise LedscopeError(f"cannot run {command[0]} ({error}): check it by hand") from error
        interrupted = False
        with process:
            try:
                process.wait()
            except KeyboardInterrupt:
                interrupted = True
                if "--continuous" in command:
                    with contextlib.suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
                        process.communicate(b"\n", _GRACE)
            finally:
                process.kill()
        said.seek(0)
        lines = dict.fromkeys(said.read(2000).decode(errors="replace").splitlines())
    return _SigrokRun(process.returncode, printable(" ".join(lines).strip()), interrupted)


def _failure(run: _SigrokRun, driver: str) -> LedscopeError:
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
    elif tick and seconds and length < 0.9 * seconds:
        warnings.append(
            f"the device stopped after {show_time(length)} of {show_time(float(seconds))}: "
            "try a lower rate or fewer channels"
        )
    if tick and rate and round(rate) != round(1 / tick):
        warnings.append(
            f"the device sampled at {show_hertz(float(1 / tick))}, not {show_hertz(float(rate))}"
        )
    return warnings
