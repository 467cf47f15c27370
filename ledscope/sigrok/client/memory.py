"""Remembers how I2C writes were drawn, so that firmware's loops need no questions."""

MYPY = False
if MYPY:
    from ledscope.sigrok.protocol import Annotation, Answer, I2cTransfer

_MOST_ANNOTATIONS = 50000  # that are remembered


def _ticks(transfer):
    # type: (I2cTransfer) -> list[int]
    """Every sample at which one of its annotations can start or end."""
    ticks = [transfer[0], transfer[1]]
    for _, starts, end, _, _ in transfer[3][1:]:
        ticks += starts
        ticks.append(end)
    return ticks


def _content(transfer):
    # type: (I2cTransfer) -> tuple[object, ...]
    return transfer[2], tuple([(byte[0], byte[3]) for byte in transfer[3]])


class Memory:
    """`Repeatable`, in ledscope.sigrok.protocol, says what may be remembered."""

    def __init__(self):
        # type: () -> None
        # By state and content: the next state, and annotations whose times are places in `_ticks`.
        self._known = {}  # type: dict[object, tuple[str, list[Annotation]]]
        self._size = self._allowance = 0
        self._state = None  # type: str | None
        self._repeats = []  # type: list[I2cTransfer]

    def recall(self, transfer):
        # type: (I2cTransfer) -> list[Annotation] | None
        if len(self._repeats) >= self._allowance:
            return None
        known = self._known.get((self._state, _content(transfer)))
        if known is None:
            return None
        self._state, ticks = known[0], _ticks(transfer)
        start, end, ending, words = transfer
        self._repeats.append((start, end, ending, [(w[0], [], 0, w[3], w[4]) for w in words]))
        return [(ticks[first], ticks[last], name, labels) for first, last, name, labels in known[1]]

    def take_repeats(self):
        # type: () -> list[I2cTransfer]
        """The writes that were recalled, which ledscope has yet to hear of."""
        repeats, self._repeats = self._repeats, []
        return repeats

    def learn(self, transfer, answer):
        # type: (I2cTransfer, Answer | None) -> None
        before, self._state, self._allowance = self._state, None, 0
        if answer is None or "repeatable" not in answer:
            return
        repeatable = answer["repeatable"]
        self._state, self._allowance = repeatable["state"], repeatable["allowance"]
        if before is None:
            return
        self._size += repeatable["count"]
        if self._size > _MOST_ANNOTATIONS:
            self._known, self._size = {}, 0
        place, own = _ticks(transfer).index, answer["put"][: repeatable["count"]]
        notes = [(place(start), place(end), name, labels) for start, end, name, labels in own]
        self._known[before, _content(transfer)] = self._state, notes
