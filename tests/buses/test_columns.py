import numpy as np
import pytest

from ledscope.buses.columns import GrowingColumns

RECORD = np.dtype([("start", "i8"), ("read", "?"), ("lost", "i4")])


@pytest.mark.parametrize(
    "which",
    [slice(2, 7), slice(-3, None), slice(7, 2), slice(1, None, 3), np.array([5, 0, -1])],
    ids=str,
)
def test_rows_are_picked_as_from_a_record_array(which):
    rows = [(n, n % 3 == 0, -n) for n in range(12)]
    table = GrowingColumns(RECORD)
    table.extend_rows(rows)
    ours, records = table.values[2:], np.array(rows, RECORD)[2:]
    assert list(ours[which].rows()) == records[which].tolist()
    assert list(ours[ours["read"]].rows()) == records[records["read"]].tolist()
    assert ours.row(-1) == rows[-1]
    with pytest.raises(IndexError):
        ours.row(10)


def test_growing_keeps_earlier_rows_and_views_and_leaves_the_rest_zero():
    table = GrowingColumns(RECORD)
    table.extend(3, {"start": np.arange(3), "read": True})
    early = table.values
    for first in range(3, 200_003, 1000):
        table.extend(1000, {"start": np.arange(first, first + 1000)})
    assert list(early.rows()) == [(0, True, 0), (1, True, 0), (2, True, 0)]
    assert (table.values["start"] == np.arange(200_003)).all()
    assert table.values["read"].sum() == 3 and not table.values["lost"].any()
