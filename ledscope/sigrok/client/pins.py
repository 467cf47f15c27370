"""Reading the pins: forwards their edges, at the moments that ledscope asks for."""

from .rows import Client, declare_rows

MYPY = False
if MYPY:
    from ledscope.sigrok.protocol import Answer, PinQuestion

_MOST_ROWS = 4096  # in one message
_MOST_TIMED = 128  # edges of a pin that never goes quiet


class PinClient(Client):
    inputs = ["logic"]
    annotation_rows = declare_rows("Frames")

    def decode(self):
        # type: () -> None
        declared = self.channels + self.optional_channels
        wired = [index for index in range(len(declared)) if self.has_channel(index)]
        self.roles = [declared[index]["id"] for index in wired]
        self._times = []  # type: list[int]
        self._levels = []  # type: list[int]
        self._sent = 0
        try:
            self._forward(wired)
            while True:  # after a failure, let the samples go by
                self.wait({"skip": 1 << 30})
        except EOFError:  # only newer hosts say that the capture is over
            self._send_last(self.samplenum)
            raise
        finally:
            self.hang_up()

    def end(self):
        # type: () -> None
        """DSView calls this after the last sample, while `decode` is still waiting."""
        if self.roles:
            self._send_last(getattr(self, "last_samplenum", 0))

    def _send_last(self, end):
        # type: (int) -> None
        self._send(max(self._times[-1:] + [self._sent, end]), last=True)

    def _send(self, now, last=False):
        # type: (int, bool) -> Answer | None
        question = {"times": self._times, "levels": self._levels, "now": now, "last": last}  # type: PinQuestion
        began, self._sent, self._times, self._levels = self._sent, now, [], []
        # A failure at the first sample is given 10 ms, so that its words have room.
        return self.ask(question, began, now or int(self.rate or 1000000) // 100)

    def _forward(self, wired):
        # type: (list[int]) -> None
        """Waits for edges and sends them on. This returns only if ledscope has failed."""
        edges = [{index: "e"} for index in wired]  # type: list[dict[int | str, int | str]]
        words = {}  # type: dict[bytes, int]
        due = {None: 0}  # type: dict[int | None, int]
        quiet = []  # type: list[list[int | None]]
        timed = []  # type: list[int]
        level, restless = -1, 0
        # DSView refills the tuple that `wait` returns, and fails if it is still referred to.
        pins = bytes(self.wait())
        while True:
            now, before = self.samplenum, level
            if pins not in words:
                words[pins] = sum(pins[index] << bit for bit, index in enumerate(wired))
            level = words[pins]
            if level != before:
                self._times.append(now)
                self._levels.append(level)
                for bit in timed:
                    if (level ^ before) >> bit & 1:
                        samples = quiet[bit][level >> bit & 1]
                        if samples is not None:
                            due[bit] = now + samples
                            restless += 1
            full = len(self._times) >= _MOST_ROWS or restless >= _MOST_TIMED
            if full or (due and min(due.values()) <= now):
                answer = self._send(now)
                if answer is None:
                    return
                quiet, restless = answer["quiet"], 0
                timed = [bit for bit, pair in enumerate(quiet) if pair != [None, None]]
                due[None] = answer["wake"] or 0
                due = {key: sample for key, sample in due.items() if sample > now}
            if due:
                pins = bytes(self.wait(edges + [{"skip": min(min(due.values()) - now, 1 << 30)}]))
            else:
                pins = bytes(self.wait(edges))
