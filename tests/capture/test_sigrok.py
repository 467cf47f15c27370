import threading
import tracemalloc
import zipfile
import zlib
from fractions import Fraction

import pytest

from ledscope import LedscopeError
from ledscope.capture.base import Request
from ledscope.capture.formats import open_capture
from ledscope.capture.samples import join
from ledscope.capture.sigrok import start_reading


def session(path, members, keys="unitsize=1\nprobe1=A\nprobe2=B\nsamplerate=1MHz", version="2"):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("version", version)
        archive.writestr("metadata", f"[global]\n[device 1]\ncapturefile=logic-1\n{keys}\n")
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def rows(path, **request):
    times, levels, end, _ = join(list(open_capture(Request(path, **request)).blocks()))
    return list(zip(times.tolist(), levels.tolist(), strict=True)), end


def test_version_1_has_one_member(tmp_path):
    path = session(tmp_path / "a", {"logic-1": b"\0\0\1\3\3"}, version="1")
    assert rows(path) == ([(0, 0), (2, 1), (3, 3)], 5)


def test_hundreds_of_members_are_read_in_numeric_order(tmp_path):
    members = {f"logic-1-{n}": bytes([n % 4] * 2) for n in sorted(range(1, 301), key=str)}
    assert rows(session(tmp_path / "a", members)) == (
        [(2 * n, (n + 1) % 4) for n in range(300)],
        600,
    )


@pytest.mark.parametrize("size", range(1, 9))
def test_sample_sizes_with_gaps_in_the_probes_and_an_analogue_channel(tmp_path, size):
    top = 1 << 8 * size - 1
    data = b"".join(word.to_bytes(size, "little") for word in (0, 4, top, top | 5))
    keys = f"unitsize={size}\nprobe1=A\nprobe{8 * size}=B\nanalog99=V"
    path = session(tmp_path / "a", {"analog-1-99-1": b"x" * 16, "logic-1-1": data}, keys)
    assert rows(path) == ([(0, 0), (2, top), (3, top | 1)], 4)


@pytest.mark.parametrize(
    ("stated", "hertz"),
    [
        ("1MHz", 10**6),
        ("12.500000 MHz", 12_500_000),
        ("2 mHz", 2 * 10**6),
        ("200 kHz", 200_000),
        ("400", 400),
    ],
)
def test_rates(tmp_path, stated, hertz):
    path = session(
        tmp_path / "a", {"logic-1": b"\0"}, f"unitsize=1\nprobe1=A\nsamplerate = {stated}"
    )
    assert open_capture(Request(path)).clock.tick == Fraction(1, hertz)


def test_an_absent_rate_can_be_given(tmp_path):
    path = session(tmp_path / "a", {"logic-1": b"\0"}, "unitsize=1\nprobe1=A")
    assert not open_capture(Request(path)).clock.timed
    assert open_capture(Request(path, Fraction(50))).clock.tick == Fraction(1, 50)


@pytest.mark.parametrize(
    ("members", "keys", "words"),
    [
        ({"logic-1-1": b"\0", "logic-1-3": b"\0"}, "unitsize=1\nprobe1=A", "logic-1-2' is missing"),
        ({"analog-1-1-1": b""}, "analog1=V", "no samples"),
        ({"logic-1": b""}, "unitsize=1\nprobe1=A", "no samples"),
        ({"logic-1": b"\0" * 9}, "unitsize=9\nprobe1=A", "more than 64 channels"),
        ({"logic-1": b"\0"}, "unitsize=1\nprobe1=A\nsamplerate=fast", "--rate"),
        ({"logic-1": b"\0"}, "x=" + "y" * (5 << 20), "limit of 4 MiB"),
    ],
    ids=range(6),
)
def test_refusals(tmp_path, members, keys, words):
    with pytest.raises(LedscopeError, match=words):
        rows(session(tmp_path / "a", members, keys))


def test_the_thread_that_reads_ahead_ends_if_nobody_takes_its_blocks(tmp_path):
    before = set(threading.enumerate())
    members = {f"logic-1-{n}": b"\0\1" * 100_000 for n in range(1, 40)}
    blocks = open_capture(Request(session(tmp_path / "a.sr", members))).blocks()
    assert set(threading.enumerate()) - before
    del blocks
    while left := set(threading.enumerate()) - before:
        for thread in left:
            thread.join(20)
            assert not thread.is_alive()


REST = 4 << 20  # samples in one of sigrok's members


def test_equal_members_of_a_long_rest_are_each_counted(tmp_path):
    low, high, pulse = bytes(REST), b"\1" * REST, bytes(9) + b"\2" + bytes(REST - 10)
    parts = low, low, pulse, pulse, high, low, high, high[:5]
    path = session(tmp_path / "a", {f"logic-1-{n}": part for n, part in enumerate(parts, 1)})
    pulses = [(n * REST + late, level) for n in (2, 3) for late, level in ((9, 2), (10, 0))]
    steps = [(4 * REST, 1), (5 * REST, 0), (6 * REST, 1)]
    assert rows(path) == ([(0, 0), *pulses, *steps], 7 * REST + 5)


def test_a_running_clock_packs_like_a_rest_but_is_read_in_bounded_memory(tmp_path):
    path = session(tmp_path / "a", {"logic-1-1": b"\0\1" * (5 << 20)})
    tracemalloc.start()
    count = sum(len(block.times) for block in open_capture(Request(path)).blocks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 10 << 20
    assert peak < 8 * count  # the times of all its edges would take that much


def test_a_member_that_only_claims_to_equal_another_fails_its_checksum(tmp_path):
    path = session(tmp_path / "a", {"logic-1-1": bytes(REST), "logic-1-2": b"\1" * REST})
    low, high = (zlib.crc32(level * REST).to_bytes(4, "little") for level in (b"\0", b"\1"))
    path.write_bytes(path.read_bytes().replace(high, low))
    with pytest.raises(LedscopeError, match="'logic-1-2' fails its checksum"):
        rows(path)


def test_a_session_that_was_started_early_can_be_read_again(tmp_path):
    waveform = start_reading(session(tmp_path / "a", {"logic-1": b"\0\0\1\3\3"}))
    for _ in range(2):
        assert join(list(waveform.blocks())).times.tolist() == [0, 2, 3]


@pytest.mark.parametrize(
    "keys",
    [
        "unitsize=1\nprobe1=A",  # --rate may give the rate
        "unitsize=1\nprobe1=A\nsamplerate=fast",
        "unitsize=1\nprobe1=A\nanalog2=V\nsamplerate=1MHz",  # --threshold may apply
        "samplerate=1MHz",  # a wrong option is to be reported before a faulty file
    ],
)
def test_a_session_that_needs_the_options_is_not_started_early(tmp_path, keys):
    members = {"logic-1": b"\0\1", "analog-1-2-1": bytes(8)}
    assert start_reading(session(tmp_path / "a", members, keys)) is None
