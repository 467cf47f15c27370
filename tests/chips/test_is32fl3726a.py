import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledscope.capture.base import Channel
from tests.scripts import alarms, captured, levels, run, with_rows

PINS = ("CLOCK", "SIN", "LATCH", "ENABLE")


@given(st.lists(st.sampled_from("CCCCCCSSSLE"), min_size=1, max_size=250), st.integers(1, 3))
def test_against_the_truth_table_bit_by_bit(toggles, chain):
    """One pin moves at a time. ENABLE moves slowly, since fast pulses count as dimming."""
    pins = dict.fromkeys("CSLE", 0)
    shift, latch = [0] * 16 * chain, [0] * 16 * chain
    times, words, expected = [0], [0], [latch]
    for pin in toggles:
        pins[pin] ^= 1
        if pin == "C" and pins["C"]:
            shift = [pins["S"], *shift[:-1]]
        if pins["L"]:
            latch = shift
        times.append(times[-1] + (30_000 if pin == "E" else 10))
        words.append(sum(level << bit for bit, level in enumerate(pins.values())))
        expected.append([bit * (not pins["E"]) for bit in latch])
    waveform = with_rows(
        captured("rate 1MHz; pin A=0"),
        np.array(times),
        np.array(words, np.uint8),
        times[-1] + 10,
        channels=[Channel(*pair) for pair in enumerate(PINS)],
    )
    analysis = run(waveform, devices=f"3726a,chain={chain}")
    history = np.hstack([device.light(np.array(times))[0] for device in analysis.devices])
    assert history.tolist() == expected
    for row in range(0, len(times), 7):
        assert np.ravel(levels(analysis, times[row] / 1e6)).tolist() == expected[row]


@pytest.mark.parametrize(("rext", "milliamps"), [(750, 25.2), (1800, 10.5)])
def test_equation_1(rext, milliamps):
    led = run("shift 1:16", devices=f"3726a,riset={rext}").output("OUT0")
    assert led.current_ma == pytest.approx(milliamps)


def test_bits_never_shifted_in_are_off_and_assumed():
    outputs = run("shift 0xff", devices="3726a").state().devices[0].outputs
    assert [(o.duty, o.assumed) for o in outputs] == [(1, False)] * 8 + [(0, True)] * 8


def test_the_chain_length_is_that_of_the_usual_frame():
    analysis = run("shift 0*4 bits=-3; repeat 3; shift 0x80 0*126 1; end; shift 0x80 0*126 1")
    assert len(analysis.devices) == 64
    assert [analysis.output(name).lit for name in ("0:OUT0", "63:OUT15", "63:OUT0")] == [1, 1, 0]


def test_a_bare_shift_register_is_only_compatible():
    assert run("repeat 2; shift 5:16; end").timelines[0].basis == "compatible"
    assert run("shift 5:16", devices="3726a").timelines[0].basis == "given"


def test_a_latch_that_rests_high_is_no_fault():
    analysis = run("bus shift strobe=low; shift 5:16; wait 9ms; shift 3:16; wait 1ms")
    assert (levels(analysis)[0][:3], alarms(analysis)) == ([1, 1, 0], set())
