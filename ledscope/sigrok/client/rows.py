"""The declarations and the life cycle that every decoder has."""

import sigrokdecode as srd

from .link import Link, LinkError

MYPY = False
if MYPY:
    from ledscope.sigrok.protocol import Annotation, Answer, Hello, Question

    Rows = tuple[tuple[str, str, tuple[int, ...]], ...]  # novermin

VERSION = 2  # of the messages, which ledscope.sigrok.protocol describes

ADDRESS = {"id": "address", "desc": "7-bit address, like 0x3c", "default": "auto"}
CHAIN = {"id": "chain", "desc": "Chips in the chain (0: auto)", "default": 0}
RISET = {"id": "riset", "desc": "Current-setting resistor, like 3.3k", "default": ""}
START = {
    "id": "start",
    "desc": "The capture starts at",
    "default": "auto",
    "values": ("auto", "power-on", "running"),
}

# PulseView makes a class's hue from its number and its row's, so this order sets the colours. In
# the first decoder of a session, errors are red, warnings are yellow and nothing else is either.
_CLASSES = (
    ("write", "Write"),
    ("probe", "Probe"),
    ("update", "Update"),
    ("field", "Field"),
    ("mended", "No longer so"),
    ("calm", "No fault so far"),
    ("reset", "Reset"),
    ("question", "Open question"),
    ("dark", "LEDs kept dark"),
    ("error", "Error"),
    ("warning", "Warning"),
    ("led", "LED change"),
    ("register", "Register"),
    ("info", "Information"),
    ("read", "Read"),
    ("faulty", "Errors so far"),
    ("worrying", "Warnings so far"),
    ("fault", "Faulty transfer"),
    ("pin", "Side pin"),
)
_INDEX = {name: index for index, (name, _) in enumerate(_CLASSES)}


def declare_rows(events):
    # type: (str) -> Rows
    """`events` is what this bus calls its messages. A host hides the rows that stay empty."""
    rows = [
        ("fields", "Fields", "field"),
        ("registers", "Registers", "register"),
        (events.lower(), events, "write update reset read probe fault"),
        ("pins", "Side pins", "pin"),
        ("leds", "LED changes", "led dark"),
        ("findings", "Findings", "info warning error"),
        ("questions", "Open questions", "question mended"),
        ("diagnosis", "Diagnosis", "calm worrying faulty"),
    ]
    return tuple(
        (row, title, tuple(_INDEX[name] for name in names.split())) for row, title, names in rows
    )


class Client(srd.Decoder):  # type: ignore[misc]
    api_version = 3
    license = "mit"
    outputs = []  # type: list[str]
    tags = ["IC", "Lighting"]
    chip_files = []  # type: list[str]
    annotations = _CLASSES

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
            "chip_files": self.chip_files,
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
            whole = "decoder-stopped: {}".format(error)
            labels = [whole, whole[: len(whole) // 2] + " ...", "decoder-stopped", "!"]
            self.put(start, end, self._output, [_INDEX["error"], labels])
            return None
        self.draw(answer["put"])
        return answer

    def draw(self, annotations):
        # type: (list[Annotation]) -> None
        for start, end, name, labels in annotations:
            self.put(start, end, self._output, [_INDEX[name], labels])
