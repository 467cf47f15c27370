"""The ledscope process, and one question and answer with it at a time."""

import contextlib
import json
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import weakref

MYPY = False
if MYPY:
    from typing import IO  # novermin

    from ledscope.sigrok.protocol import Answer, Hello, Question

PATIENCE = 20.0  # seconds for an answer; LEDSCOPE_TIMEOUT overrides it
CURE = "Run `ledscope plugins install` in a terminal, then restart this program."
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


def _start(complaints):
    # type: (IO[bytes]) -> subprocess.Popen[bytes]
    command = _command()
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(_HOST_VARIABLES)
    }
    try:
        return subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=complaints,
            env=environment,
            creationflags=_CREATE_NO_WINDOW if sys.platform == "win32" else 0,
            start_new_session=sys.platform != "win32",
        )
    except OSError as error:
        complaints.close()
        words = "ledscope could not be started with {}: {}. {}"
        raise LinkError(words.format(command[0], error.strerror, CURE)) from error


def _relay(process, questions, answers):
    # type: (subprocess.Popen[bytes], queue.Queue[bytes], queue.Queue[bytes]) -> None
    """Talks to the process from a thread of its own, so that the host can give up waiting."""
    assert process.stdin and process.stdout
    if sys.platform != "win32":
        # An embedded Python does not ignore SIGPIPE: writing to a dead child would end the host.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE])
    with contextlib.suppress(OSError):
        for question in iter(questions.get, b""):
            process.stdin.write(question)
            process.stdin.flush()
            answers.put(process.stdout.readline())
    answers.put(b"")
    for pipe in (process.stdin, process.stdout):
        with contextlib.suppress(OSError):
            pipe.close()


def _stop(process, questions, relay, complaints):
    # type: (subprocess.Popen[bytes], queue.Queue[bytes], threading.Thread, IO[bytes]) -> None
    questions.put(b"")
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)  # it may be a launcher with a child of its own
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(2)
    if relay is not threading.current_thread():
        relay.join(2)
    complaints.close()


class Link:
    """The process ends on `close`, when this is dropped, and when the host exits or is killed."""

    def __init__(self):
        # type: () -> None
        self._patience = PATIENCE
        with contextlib.suppress(KeyError, ValueError):
            self._patience = min(3600.0, max(0.0, float(os.environ["LEDSCOPE_TIMEOUT"])))
        self._complaints = tempfile.TemporaryFile()  # noqa: SIM115
        self._questions = queue.Queue()  # type: queue.Queue[bytes]
        self._answers = queue.Queue()  # type: queue.Queue[bytes]
        process = _start(self._complaints)
        relay = threading.Thread(
            target=_relay, args=(process, self._questions, self._answers), daemon=True
        )
        relay.start()
        self.close = weakref.finalize(
            self, _stop, process, self._questions, relay, self._complaints
        )

    def ask(self, question):
        # type: (Hello | Question) -> Answer
        self._questions.put(json.dumps(question, separators=(",", ":")).encode() + b"\n")
        try:
            line = self._answers.get(timeout=self._patience)
        except queue.Empty:
            words = "ledscope gave no answer in {:g} s. Check it with `ledscope plugins status`."
            raise LinkError(words.format(self._patience)) from None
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
