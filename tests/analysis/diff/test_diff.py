from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ledscope
from tests.support import SAMPLES
from tests.traffic import (
    ENABLE,
    QUIET,
    RESET,
    SETUP,
    SETUP_SCRIPT,
    UPDATE,
    WAKE,
    analysed,
    animation,
    pwm,
)

FADE = "for n in 1..4\nw37@0x3c 0x01 (n * 8)=\nw2@0x3c 0x25 0x00\nwait %s\nend\n"
FC0_RUNNING = "0x00000bfffffe:48"


def compared(a, b, **options):
    return ledscope.compare(analysed(a, **options), analysed(b, **options))


def outline(comparison):
    return [[(c.kind, c.register) for c in each.changes] for each in comparison.differences]


def test_speed_idle_time_and_a_pin_in_only_one_make_no_difference(cli, script):
    slow = script("bus i2c speed=100kHz\n" + SETUP_SCRIPT + FADE % "9ms")
    fast = script("pin SDB=1\n" + SETUP_SCRIPT + FADE % "1ms" + "w1@0x50 0 r1\npin SDB=0\n")
    ran = cli("diff", slow, fast)
    assert ran.status == 0
    assert "SDB is captured only in B" in ran.out


def test_a_waveform_equals_a_log_and_the_pins_apply_to_it_alone(cli, script, tmp_path):
    log = tmp_path / "writes.csv"
    rows = ["Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK"]
    for number, (_, data) in enumerate(animation([[8 * n] * 36 for n in range(1, 5)])):
        rows += (f"{number}.{n:03},{number},0x78,0x{b:02X},Write,ACK" for n, b in enumerate(data))
    log.write_text("\n".join(rows))
    waveform = script(SETUP_SCRIPT + FADE % "1ms")
    options = "--pin", "scl=SCL", "--pin", "sda=SDA", "--address-bits", 8
    assert cli("diff", waveform, log, *options).status == 0
    log.write_text("\n".join(rows[:-2]))
    assert cli("diff", waveform, log, *options).status == 1


@given(st.binary(min_size=24, max_size=24), st.sets(st.integers(1, 23)))
def test_any_split_into_bursts_is_the_same_even_inside_a_16_bit_value(data, cuts):
    edges = [0, *sorted(cuts), 24]
    pieces = [(0x34, 0x07 + low, data[low:high]) for low, high in pairwise(edges)]
    assert not compared([(0x34, 0x07, data)], pieces, devices="is31fl3205").differ


def test_a_burst_through_the_update_register_equals_separate_writes():
    through = [WAKE, pwm(*[9] * 36, 0x00, *[1] * 36), UPDATE]
    assert not compared([WAKE, pwm(*[9] * 36), UPDATE, ENABLE, UPDATE], through).differ


def test_cascade_layout_bus_and_reads_make_no_difference(cli, script):
    each = f"spi [0x20 {FC0_RUNNING}]*2\nspi 0x60 0x1111:16*48 0x60 0x2222:16*48\n"
    shared = f"vsb 0x20 [{FC0_RUNNING}]*2\nvsb 0xa0\nvsb 0x20*12\n"
    shared += "vsb 0x61 0x1111:16*48 0x%s:16 0x2222:16*47\n"
    assert cli("diff", script(each), script(shared % "2222")).status == 0
    (change,) = cli("diff", script(each), script(shared % "2223"), "--json").records[1]["changes"]
    # The last data on the wire is for the nearest chip, and starts with OUT47.
    assert (change["positions"], change["outputs"]) == ([0], ["OUT47"])
    assert (change["a"], change["b"], change["fields"]) == ([0x2222], [0x2223], ["PWM_L"])


def test_the_wrong_clock_edge_is_a_difference(cli, script):
    frames = f"spi 0x20 {FC0_RUNNING}\nspi 0x60 0x1234:16*48 %s\n"
    ran = cli("diff", script(frames % ""), script(frames % "hold=0"))
    assert ran.status == 1


@pytest.mark.parametrize("period", [2, 7, 3000])
def test_an_inserted_a_dropped_and_a_changed_frame(period):
    a = [[*(n % period).to_bytes(2), 5] for n in range(3000)]
    b = [*a[:500], [9, 9, 9], *a[500:1500], *a[1501:2500], [*a[2500][:2], 6], *a[2501:]]
    comparison = compared(animation(a), animation(b))
    assert outline(comparison) == [
        [("extra", "PWM"), ("extra", "Update")],
        [("missing", "PWM"), ("missing", "Update")],
        [("changed", "PWM")],
    ]
    assert [each.events[0].index for each in comparison.differences] == [1004, 3004, 5004]
    assert all(each.matters for each in comparison.differences)
    last = comparison.differences[2]
    assert (last.changes[0].outputs, last.changes[0].a, last.changes[0].b) == (
        ("OUT3",),
        (5,),
        (6,),
    )
    assert [(led.a.name, led.b.duty) for led in last.outputs] == [("OUT3", 6 / 256)]
    assert not comparison.outputs


def test_a_read_that_settles_an_assumed_value_is_no_difference():
    writes = [(0x34, 0x07, [0x80, 0x00]), (0x34, 0x49, 0x00)]
    options = {"devices": "is31fl3205", "start": "running"}
    asking = [("read", 0x34, 0x6E, [0x10]), *writes]
    assert analysed(asking, **options).output(1).level < analysed(writes, **options).output(1).level
    assert not compared(writes, asking, **options).differ


def test_changes_are_named_by_field():
    comparison = compared([*SETUP, (0x3C, 0x2C, 0x01)], [*SETUP, (0x3C, 0x2C, 0x03)])
    (change,) = comparison.first.changes
    assert (change.outputs, change.fields) == (("OUT7",), ("SL",))
    assert "SL=0 (IMAX) -> 1 (IMAX/2)" in change.text


def test_the_first_that_matters_is_not_a_repeated_write():
    a = [*SETUP, pwm(1), UPDATE, pwm(2), UPDATE]
    comparison = compared(a, [*SETUP, WAKE, pwm(1), UPDATE, pwm(2)])
    assert outline(comparison) == [[("extra", "Shutdown")], [("missing", "Update")]]
    assert comparison.first is comparison.differences[1]
    assert [(led.a.duty, led.b.duty) for led in comparison.outputs] == [(2 / 256, 1 / 256)]
    assert [finding.code for finding in comparison.only_in_b] == ["update-missing"]
    assert not comparison.only_in_a


def test_a_flash_matters_though_it_leaves_nothing_behind():
    assert compared(animation([[1], [2]]), animation([[1], [255], [1], [2]])).first is not None
    assert compared(animation([[1], [2]]), animation([[1], [1], [2]])).first is None


@pytest.mark.parametrize(("other", "matters"), [(WAKE, False), (RESET, True)])
def test_order_matters_only_where_it_changes_the_outcome(other, matters):
    comparison = compared([other, QUIET, ENABLE, UPDATE], [QUIET, other, ENABLE, UPDATE])
    (difference,) = comparison.differences
    assert (difference.changes[0].kind, difference.matters) == ("reordered", matters)


def test_a_refused_write_is_missing_unless_it_is_sent_again(cli, script):
    good, refused = (
        SETUP_SCRIPT + "w2@0x3c 0x4a 1\n",
        SETUP_SCRIPT + "w2@0x3c 0x4a 1 nack=address\n",
    )
    assert "missing   Global Control" in cli("diff", script(good), script(refused)).out
    assert cli("diff", script(good), script(refused + "w2@0x3c 0x4a 1")).status == 0


def test_a_pin_in_both_is_compared(cli, script):
    awake = script("pin SDB=0\nwait 1ms\npin SDB=1\n" + SETUP_SCRIPT + FADE % "1ms")
    assert cli("diff", awake, script("pin SDB=1\n" + SETUP_SCRIPT + FADE % "2ms")).status == 0
    ran = cli("diff", awake, script("pin SDB=0\n" + SETUP_SCRIPT + FADE % "1ms"))
    assert ran.status == 1
    assert "missing   SDB high" in ran.out


def test_dimming_is_compared_by_duty_and_blanking_is_not(cli, script):
    dimmed = "pulse ENABLE 25kHz %s low\nfor n in 1..9\nshift n:16\nwait %s\nend\n"
    third = script(dimmed % ("30%", "1ms"))
    assert cli("diff", third, script(dimmed % ("30%", "3ms"))).status == 0
    assert "on 30 % in A" in cli("diff", third, script(dimmed % ("60%", "1ms"))).out
    blanked = "for n in 1..40\npin ENABLE=1\nshift n:16\npin ENABLE=0\nwait %s\nend\n"
    for idle in ("300us", "50ms"):
        assert cli("diff", script(blanked % "20us"), script(blanked % idle)).status == 0


def test_chips_that_are_elsewhere_or_longer():
    moved = [(0x3D, data) for _, data in SETUP]
    assert compared(SETUP, moved).devices == ["is32fl3236a@0x3c is at 0x3d in B"]
    assert compared(SETUP, SETUP + moved).devices == ["is32fl3236a@0x3d is only in B"]
    chains = compared([("shift", b"\1\2")], [("shift", b"\0\0\1\2")], devices="is32fl3726a")
    assert chains.devices == ["is32fl3726a is a chain of 1 in A, and of 2 in B"]
    assert not chains.differences


@given(*[st.lists(st.tuples(st.integers(0, 0x50), st.binary(max_size=4)), max_size=8)] * 2)
def test_captures_differ_exactly_when_their_register_writes_do(a, b):
    def flat(writes):
        return [pair for first, data in writes for pair in enumerate(data, first)]

    for other in (b, a + b, a[::-1]):
        comparison = compared(*([WAKE, *((0x3C, *write) for write in side)] for side in (a, other)))
        assert comparison.differ == (flat(a) != flat(other))
        assert all(each.changes for each in comparison.differences)
        assert comparison.first or not comparison.outputs


@pytest.mark.parametrize(
    "healthy", sorted(SAMPLES.glob("*-healthy.sr")), ids=lambda path: path.stem
)
def test_each_sample_equals_its_script_and_not_its_faulty_twin(cli, healthy):
    assert cli("diff", healthy, healthy.with_suffix(".bus")).status == 0
    ran = cli("diff", healthy, str(healthy).replace("healthy", "faulty"), "--json", "--limit", 1)
    assert (ran.status, ran.records[0]["shown"]) == (1, 1)
    assert ran.records[0]["first"]["matters"]


def test_unusable_input_names_the_file(cli, script):
    ran = cli("diff", SAMPLES / "is32fl3236a-healthy.sr", "absent.sr")
    assert (ran.status, ran.out) == (2, "")
    assert "absent.sr" in ran.err
    other = script("w2@0x50 1 2")
    assert "nothing to compare" in cli("diff", other, other).err
