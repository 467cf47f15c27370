"""Lines up two long sequences of numbers, however repetitive, in about linear time.

difflib takes quadratic time on an animation, whose frames repeat.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

_WINDOW = 2048  # items that are lined up at once; the work grows with its square
_MOST_SURPLUS = 4 * _WINDOW  # items by which the longer side's window may be longer


class Gap(NamedTuple):
    """A stretch of each sequence that the other lacks. One of the two may be empty."""

    a_first: int
    a_stop: int
    b_first: int
    b_stop: int

    @property
    def a(self) -> slice:
        return slice(self.a_first, self.a_stop)

    @property
    def b(self) -> slice:
        return slice(self.b_first, self.b_stop)

    @property
    def size(self) -> int:
        return max(self.a_stop - self.a_first, self.b_stop - self.b_first)

    def through(self, later: "Gap") -> "Gap":
        return Gap(self.a_first, later.a_stop, self.b_first, later.b_stop)


def gaps(a: Sequence[int], b: Sequence[int], within: Gap | None = None) -> list[Gap]:
    """The stretches that are left over once as much as possible is matched.

    Where repeats allow a gap in several places, it is put at the last of them.
    """
    i, a_stop, j, b_stop = within or (0, len(a), 0, len(b))
    while i < a_stop and j < b_stop and a[i] == b[j]:
        i, j = i + 1, j + 1
    # What only one side has cannot match, and a long run of it would fill a window.
    shared = set(a[i:a_stop]) & set(b[j:b_stop])
    a_places = [place for place in range(i, a_stop) if a[place] in shared]
    b_places = [place for place in range(j, b_stop) if b[place] in shared]
    found = []
    for x, y in _matches([a[place] for place in a_places], [b[place] for place in b_places]):
        x, y = a_places[x], b_places[y]
        if x > i or y > j:
            found.append(Gap(i, x, j, y))
        i, j = x + 1, y + 1
    if i < a_stop or j < b_stop:
        found.append(Gap(i, a_stop, j, b_stop))
    return found


def without_accidents(found: list[Gap]) -> list[Gap]:
    """Merges neighbouring gaps where the items that match between them do so by chance.

    A match is taken as chance if one gap across it is smaller than the two gaps around it.
    """
    kept: list[Gap] = []
    for gap in found:
        while kept and kept[-1].through(gap).size < kept[-1].size + gap.size:
            gap = kept.pop().through(gap)
        kept.append(gap)
    return kept


def _matches(a: list[int], b: list[int]) -> Iterator[tuple[int, int]]:
    """The places in `a` and `b` that match, in order.

    At each mismatch, the best matches are found for a window of what follows. Only the first half
    of them is kept, since those near the window's end may be wrong for what lies beyond it.
    """
    tail = 0
    while tail < min(len(a), len(b)) and a[-1 - tail] == b[-1 - tail]:
        tail += 1
    i = j = 0
    while i < len(a) and j < len(b):
        if a[i] == b[j]:
            yield i, j
            i, j = i + 1, j + 1
            continue
        surplus = (len(a) - i) - (len(b) - j)
        if min(len(a) - i, len(b) - j) <= tail:
            # The rest of the shorter one is the end of the longer.
            i, j = i + max(surplus, 0), j + max(-surplus, 0)
            continue
        # The longer side gets the longer window, as it would if the whole were solved at once.
        x = a[i : i + _WINDOW + min(max(surplus, 0), _MOST_SURPLUS)]
        y = b[j : j + _WINDOW + min(max(-surplus, 0), _MOST_SURPLUS)]
        pairs = _longest_common(x, y)
        if i + len(x) < len(a) or j + len(y) < len(b):
            pairs = pairs[: (len(pairs) + 1) // 2]
        yield from ((i + p, j + q) for p, q in pairs)
        if pairs:
            i, j = i + pairs[-1][0] + 1, j + pairs[-1][1] + 1
        elif surplus > 0:
            i += _WINDOW
        else:
            j += _WINDOW


def _longest_common(a: list[int], b: list[int]) -> list[tuple[int, int]]:
    """A longest common subsequence, with a row of its table in one integer (Hyyrö, 2004).

    The table is built from the ends, so that the walk through it runs forwards.
    """
    masks: dict[int, int] = {}
    for bit, value in enumerate(reversed(b)):
        masks[value] = masks.get(value, 0) | 1 << bit
    row = ones = (1 << len(b)) - 1
    rows = []
    for value in reversed(a):
        matched = row & masks.get(value, 0)
        row = (row + matched | row - matched) & ones
        rows.append(row)
    pairs = []
    i = j = 0
    while i < len(a) and j < len(b):
        if a[i] == b[j]:
            pairs.append((i, j))
            i, j = i + 1, j + 1
        elif rows[-1 - i] >> (len(b) - 1 - j) & 1:  # the best without b[j] is as long
            j += 1
        else:
            i += 1
    return pairs
