"""The declarations and the life cycle that every decoder has."""

import sigrokdecode as srd

from .link import Link, LinkError

MYPY = False
if MYPY:
    from ledscope.sigrok.protocol import Answer, Hello, Question

    Rows = tuple[tuple[str, str, tuple[int, ...]], ...]  # novermin

VERSION = 1  # of the messages, which ledscope.sigrok.protocol describes

ADDRESS = {"id": "address", "desc": "7-bit address, like 0x3c", "default": "auto"}
CHAIN = {"id": "chain", "desc": "Chips in the chain (0: auto)", "default": 0}
RISET = {"id": "riset", "desc": "Current-setting resistor, like 3.3k", "default": ""}
START = {
    "id": "start",
    "desc": "The capture starts at",
    "default": "auto",
    "values": ("auto", "power-on", "running"),
}

_CLASSES = (
    ("field", "Field"),
    ("register", "Register"),
    ("write", "Write"),
    ("update", "Update"),
    ("reset", "Reset"),
    ("read", "Read"),
    ("probe", "Probe"),
    ("fault", "Faulty transfer"),
    ("led", "LED change"),
    ("info", "Information"),
    ("warning", "Warning"),
    ("error", "Error"),
    ("pin", "Side pin"),
)
_INDEX = {name: index for index, (name, _) in enumerate(_CLASSES)}


def declare(events, side_pins):
    # type: (str, bool) -> tuple[tuple[tuple[str, str], ...], Rows]
    """Annotation classes and rows. `events` is what this bus calls its messages."""
    rows = [
        ("fields", "Fields", "field"),
        ("registers", "Registers", "register"),
        (events.lower(), events, "write update reset read probe fault"),
        ("leds", "LED changes", "led"),
        ("findings", "Findings", "info warning error"),
    ]
    if side_pins:
        rows.insert(3, ("pins", "Side pins", "pin"))
    return _CLASSES if side_pins else _CLASSES[:-1], tuple(
        (row, title, tuple(_INDEX[name] for name in names.split())) for row, title, names in rows
    )


class Client(srd.Decoder):  # type: ignore[misc]
    api_version = 3
    license = "mit"
    outputs = []  # type: list[str]
    tags = ["IC", "Lighting"]
    chip_file = None  # type: str | None

    def __init__(self):
        # type: () -> None
        self._link = None  # type: Link | None
        self.rate = None  # type: int | None
        self.reset()

    def reset(self):
        # type: () -> None
        self.hang_up()
        self.failed = False
        self.roles = []  # type: list[str]

    def start(self):
        # type: () -> None
        self._output = self.register(srd.OUTPUT_ANN)

    def metadata(self, key, value):
        # type: (int, int) -> None
        if key == srd.SRD_CONF_SAMPLERATE:
            self.rate = value

    def hang_up(self):
        # type: () -> None
        link, self._link = self._link, None
        if link is not None:
            link.close()

    def _hello(self):
        # type: () -> Hello
        return {
            "version": VERSION,
            "chip": self.id,
            "rate": self.rate,
            "options": dict(self.options),
            "roles": self.roles,
            "chip_file": self.chip_file,
        }

    def ask(self, question, start, end):
        # type: (Question, int, int) -> Answer | None
        """Draws the answer. The first failure is drawn from `start` to `end`, and is final."""
        if self.failed:
            return None
        try:
            link = self._link
            if link is None:
                link = self._link = Link()
                link.ask(self._hello())
            answer = link.ask(question)
        except (LinkError, OSError) as error:
            self.failed = True
            self.hang_up()
            labels = ["decoder-stopped: {}".format(error), "decoder-stopped", "!"]
            self.put(start, end, self._output, [_INDEX["error"], labels])
            return None
        for first, last, name, labels in answer["put"]:
            self.put(first, last, self._output, [_INDEX[name], labels])
        return answer
