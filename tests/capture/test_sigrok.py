import random
import zipfile
import zlib
from fractions import Fraction

import pytest

from ledscope import LedscopeError
from ledscope.capture.base import Request
from ledscope.capture.formats import open_capture
from ledscope.capture.samples import join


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
        ({"analog-1-1-1": b"\0" * 4}, "analog1=V", "only analogue"),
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


def samples_left(path, size):
    """What zlib makes of the first `size` bytes, going by the whole file's directory."""
    data, found = path.read_bytes()[:size], b""
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist()[2:]:
            start = member.header_offset + 30 + len(member.filename)
            found += zlib.decompressobj(-15).decompress(data[start : start + member.compress_size])
    return found


def test_a_file_cut_anywhere_gives_the_samples_that_are_left(tmp_path):
    dice = random.Random(1)
    members = {f"logic-1-{n}": bytes(dice.choices(range(4), k=300)) for n in (1, 2, 3)}
    whole, cut = session(tmp_path / "whole", members), tmp_path / "cut"
    assert not open_capture(Request(whole)).warnings
    for size in range(4, whole.stat().st_size):
        cut.write_bytes(whole.read_bytes()[:size])
        if left := samples_left(whole, size):
            changes = [(n, word) for n, word in enumerate(left) if not n or word != left[n - 1]]
            assert rows(cut) == (changes, len(left))
            assert "cut short" in open_capture(Request(cut)).warnings[0]
        else:
            with pytest.raises(LedscopeError, match="cut short"):
                rows(cut)


def test_metadata_that_is_cut_is_not_trusted(tmp_path):
    path = tmp_path / "a"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("logic-1", b"\0\1")
        archive.writestr("metadata", "[device 1]\nunitsize=1\nprobe1=A\nsamplerate=24 MHz")
    data = path.read_bytes()
    path.write_bytes(data[: data.index(b" MHz")])
    with pytest.raises(LedscopeError, match="'metadata' is not whole"):
        rows(path)
