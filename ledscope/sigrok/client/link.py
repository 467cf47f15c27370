"""The ledscope process, and one question and answer with it at a time."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import weakref

MYPY = False
if MYPY:
    from typing import IO  # novermin

    from ledscope.sigrok.protocol import Answer, Hello, Question

PATIENCE = 20.0  # seconds for an answer; LEDSCOPE_TIMEOUT overrides it
CURE = "Run `ledscope plugins install` in a terminal, then restart this program."
_WATCH_EVERY = 0.2  # seconds
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode
_CREATE_NO_WINDOW = 0x08000000
# A bundled host points these at its own Python and libraries.
_HOST_VARIABLES = ("PYTHON", "__PYVENV", "LD_LIBRARY_PATH", "LD_PRELOAD", "DYLD_")


class LinkError(Exception):
    """ledscope cannot be reached, or has refused. The message says what to do."""


def _installed_python():
    # type: () -> str | None
    try:
        with open(os.path.join(os.path.dirname(__file__), "installed.json")) as file:
            python = str(json.load(file)["python"])
    except (OSError, ValueError, LookupError, TypeError):
        return None
    return python if os.path.exists(python) else None


def _command():
    # type: () -> list[str]
    python = os.environ.get("LEDSCOPE_PYTHON") or _installed_python()
    if python:
        return [python, "-P", "-m", "ledscope.bridge"]  # -P: import nothing from the current folder
    program = shutil.which("ledscope")
    if program is None:
        raise LinkError("ledscope was not found. Install it. " + CURE)
    return [program, "plugins", "serve"]


def _start(questions, complaints):
    # type: (int, IO[bytes]) -> subprocess.Popen[bytes]
    command = _command()
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(_HOST_VARIABLES)
    }
    try:
        return subprocess.Popen(
            command,
            stdin=questions,
            stdout=subprocess.PIPE,
            stderr=complaints,
            env=environment,
            creationflags=_CREATE_NO_WINDOW if sys.platform == "win32" else 0,
            start_new_session=sys.platform != "win32",
        )
    except OSError as error:
        words = "ledscope could not be started with {}: {}. {}"
        raise LinkError(words.format(command[0], error.strerror, CURE)) from error


class _Watchdog(threading.Thread):
    """Kills a process that is too slow to answer, which ends the host's wait for it.

    An embedded Python does not ignore SIGPIPE, so a write to a pipe with no reader would end the
    host. This therefore holds the process's end of its input open, and empties it after the process
    has gone.
    """

    def __init__(self, process, its_input):
        # type: (subprocess.Popen[bytes], int) -> None
        super().__init__(daemon=True)
        self.deadline = None  # type: float | None
        self.struck = False
        self.dismissed = threading.Event()
        self._process, self._its_input = process, its_input

    def run(self):
        # type: () -> None
        while not self.dismissed.wait(_WATCH_EVERY) and self._process.poll() is None:
            deadline = self.deadline
            if deadline is not None and time.monotonic() > deadline:
                self.struck = True
                break
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                self._process.kill()
            else:  # it may be a launcher with a child of its own
                os.killpg(self._process.pid, signal.SIGKILL)
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(2)
        with open(self._its_input, "rb") as pipe:
            pipe.read()


def _stop(watchdog, files):
    # type: (_Watchdog, list[IO[bytes]]) -> None
    watchdog.dismissed.set()
    for file in files:
        with contextlib.suppress(OSError):
            file.close()
    if watchdog is not threading.current_thread():
        watchdog.join(4)


class Link:
    """The process ends on `close`, when this is dropped, and when the host exits or is killed."""

    def __init__(self):
        # type: () -> None
        self._patience = PATIENCE
        with contextlib.suppress(KeyError, ValueError):
            self._patience = min(3600.0, max(0.0, float(os.environ["LEDSCOPE_TIMEOUT"])))
        with contextlib.ExitStack() as on_failure:
            self._complaints = on_failure.enter_context(tempfile.TemporaryFile())
            its_input, questions = os.pipe()
            on_failure.callback(os.close, its_input)
            self._questions = on_failure.enter_context(open(questions, "wb"))
            process = _start(its_input, self._complaints)
            on_failure.pop_all()
        assert process.stdout is not None
        self._answers = process.stdout
        self._watchdog = _Watchdog(process, its_input)
        self._watchdog.start()
        files = [self._questions, self._answers, self._complaints]
        self.close = weakref.finalize(self, _stop, self._watchdog, files)

    def ask(self, question):
        # type: (Hello | Question) -> Answer
        self._watchdog.deadline = time.monotonic() + self._patience
        self._questions.write(_encode(question).encode() + b"\n")
        self._questions.flush()
        line = self._answers.readline()
        self._watchdog.deadline = None
        if self._watchdog.struck:
            words = "ledscope gave no answer in {:g} s. Check it with `ledscope plugins status`."
            raise LinkError(words.format(self._patience))
        if not line:
            raise LinkError("ledscope stopped{}. {}".format(self._last_words(), CURE))
        answer = None
        with contextlib.suppress(ValueError):
            answer = json.loads(line.decode())
        if not isinstance(answer, dict) or not ("put" in answer or "error" in answer):
            raise LinkError("The answer from ledscope was not understood. " + CURE)
        if "error" in answer:
            raise LinkError(answer["error"])
        return answer  # type: ignore[return-value]

    def _last_words(self):
        # type: () -> str
        self._complaints.seek(max(0, self._complaints.seek(0, os.SEEK_END) - 300))
        lines = self._complaints.read().decode("ascii", "ignore").strip().splitlines()
        return " ({})".format(lines[-1]) if lines else ""
