"""When to run the checks on the capture so far.

Any message may be the last, but checking after each would take time that grows with the square of
their number. Firmware mostly repeats itself, and a verdict changes when it does something new or
has done the same thing a few times. So the checks run after a step that has not been seen before,
and ever more rarely as that step is repeated.
"""

from collections import Counter
from collections.abc import Hashable

# Work is counted in messages checked. One run has a fixed cost that is worth this many.
_FIXED_COST = 4000
_FIRST_CREDIT = 150 * _FIXED_COST
_CREDIT_A_MESSAGE = 40
_FEW = 4  # repeats, each of which is checked
_OFTEN = 32  # repeats, up to which the checks run each time their number has grown by a quarter
_CLOSE_WATCH = 100  # messages after a new step, every one of which is counted
_MOST_UNCOUNTED = 1000


class Schedule:
    def __init__(self) -> None:
        self._counts: Counter[Hashable] = Counter()
        self._due: dict[Hashable, int] = {}  # the count at which each step is next checked
        self._messages = self._spent = self._last_end = 0
        self._new_step_at = self._checked_at = 0  # numbers of messages
        self._last_shape: Hashable = None
        self._after_gap = False  # the last messages went by uncounted
        self.is_new = False  # the last message had a shape that none before it had
        self._shapes: set[Hashable] = set()

    def is_due(self, shape: Hashable, start: int, end: int) -> bool:
        """Counts a message. Its `shape` says what it did, leaving out the values."""
        pause = max(0, start - self._last_end) // max(1, end - start)
        # The pause before a message counts only roughly, in powers of four of its length.
        step = self._last_shape, shape, pause.bit_length() // 2
        after_gap, self._after_gap = self._after_gap, False
        self._last_shape, self._last_end = shape, end
        self._messages += 1
        self.is_new = shape not in self._shapes
        self._shapes.add(shape)
        if after_gap and not self.is_new:
            return False  # what came just before it is not known
        count = self._counts[step] = self._counts[step] + 1
        if count == 1:
            self._new_step_at = self._messages
        # The steps of a loop all come due together, and one run serves for all of them.
        just_checked = 4 * (self._messages - self._checked_at) < self._messages - self._new_step_at
        if count < self._due.get(step, 1) or (count > _FEW and just_checked):
            return False
        self._due[step] = count + 1 + count // 4 if count < _OFTEN else 2 * count
        return self.can_afford(urgent=count <= _FEW)

    @property
    def allowance(self) -> int:
        """How many repeated messages may go by uncounted. It grows while nothing new happens."""
        return min(max(0, self._messages - self._new_step_at - _CLOSE_WATCH) // 4, _MOST_UNCOUNTED)

    def skip(self, count: int, end: int) -> bool:
        """Takes note of messages that went by uncounted, and says whether the checks are due."""
        self._messages += count
        self._last_end, self._after_gap = end, True
        since_check = self._messages - self._checked_at
        return since_check > self._checked_at - self._new_step_at and self.can_afford()

    def can_afford(self, urgent: bool = False) -> bool:
        """A third of the credit is kept for what is urgent."""
        credit = _FIRST_CREDIT + _CREDIT_A_MESSAGE * self._messages
        return self._spent < (credit if urgent else 2 * credit // 3)

    def spend(self) -> None:
        """To be called for each run of the checks."""
        self._spent += _FIXED_COST + self._messages
        self._checked_at = self._messages
