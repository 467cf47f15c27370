"""Findings are drawn as their evidence comes in, and no more surely than it allows."""

import re

import pytest

import ledscope
from ledscope.sigrok import review, rewiring
from tests.sigrok.imitation import alarms, decode, of_kind
from tests.support import ROOT, SAMPLES

SET_UP = "w2@0x3c 0x4f 0; w2@0x3c 0x4b 1; w37@0x3c 0x26 1=\n"
WAKE = "w2@0x3c 0 1\n"
FRAME = "w37@0x3c 1 random; w2@0x3c 0x25 0; wait 10ms\n"


def codes_in_the_manual(heading):
    page = (ROOT / "docs" / "pulseview.md").read_text("utf-8")
    (row,) = re.findall(rf"^\| {heading}.*?\|(.*)\|$", page, re.MULTILINE)
    return set(re.findall(r"`([\w-]+)`", row))


def codes(drawn):
    return {each.code for each in drawn}


def left_open(drawn):
    latest = {each.code: each.kind for each in of_kind(drawn, "question", "mended")}
    return {code for code, kind in latest.items() if kind == "question"}


@pytest.mark.parametrize("capture", sorted(SAMPLES.glob("*.sr")), ids=lambda path: path.stem)
def test_samples_show_what_check_finds(capture):
    analysis = ledscope.analyse(capture)
    chip = analysis.timelines[0].chip
    drawn = decode(capture, "ledscope" if chip.bus == "i2c" else chip.name, analysis=analysis)
    unseen = codes_in_the_manual("Only in `check`")
    if chip.bus == "i2c":
        unseen |= codes_in_the_manual("Only by a decoder that reads pins")
    found = {(f.code, f.severity) for f in analysis.findings if f.code not in unseen}
    shown = {(each.code, each.kind) for each in of_kind(drawn, "info", "warning", "error")}
    # Only the capture's end can prove that the last data never got its update.
    asked = left_open(drawn) - codes(alarms(drawn))
    assert asked <= {"update-missing"}
    assert {code for code, _ in found} == {code for code, _ in shown} | asked
    assert {each for each in found if each[0] not in asked} <= shown
    assert bool(alarms(drawn) or asked) == ("faulty" in capture.stem)
    events = of_kind(drawn, "write", "update", "reset", "read", "probe", "fault")
    expected = [event.text for event in analysis.events if not event.pin]
    assert len(events) == len(expected)
    # A chip is taken for its sibling until the traffic tells them apart.
    known = max((each.start for each in drawn if "does not fit" in each.text), default=0)
    texts = [each.text for each in events if each.start > known]
    assert len(texts) > len(events) / 4 and texts == expected[-len(texts) :]


def test_the_readme_sample_shows_its_diagnosis():
    drawn = decode(SAMPLES / "is32fl3236a-faulty.sr", "ledscope")
    last = of_kind(drawn, "calm", "worrying", "faulty")[-1]
    assert "lost-to-reset, burst-cut, update-missing?" in last.labels
    assert last.end - last.start > last.end / 5  # wide enough to read with everything in view


def test_a_late_wake_up_is_a_question_and_then_mended(script):
    drawn = decode(script(SET_UP + FRAME + WAKE + FRAME * 5), "ledscope")
    about = [each.kind for each in drawn if each.code == "shutdown"]
    assert about == ["question", "mended"]
    assert not alarms(drawn) and not left_open(drawn)


def test_a_short_capture_ends_on_its_question(script):
    drawn = decode(script(SET_UP + FRAME), "ledscope", start="power-on")
    assert left_open(drawn) == {"shutdown"} and not alarms(drawn)


def test_a_fault_that_lasts_is_drawn_so_far(script):
    drawn = decode(script(SET_UP + FRAME * 5), "ledscope")
    assert alarms(drawn)[0].text.startswith("shutdown, so far: 0x3C: ")
    assert codes(alarms(drawn)) == {"shutdown"}


def test_a_host_that_tells_of_the_end_gets_the_verdict(script):
    drawn = decode(script(SET_UP + FRAME), "ledscope", "dsview", start="power-on")
    assert [each.text.partition(" ")[0] for each in alarms(drawn)] == ["shutdown:"]


def test_a_fault_late_in_a_long_capture_is_drawn_on_its_message(script):
    frames = "repeat 300; w2@0x3c 1 random; w2@0x3c 0x25 0; end\n"
    drawn = decode(script(SET_UP + WAKE + frames + "w2@0x3c 0x25 0x07\n" * 2), "ledscope")
    assert [each.code for each in alarms(drawn)] == ["trigger-value"] * 2
    assert [each[:2] for each in alarms(drawn)] == [
        each[:2] for each in of_kind(drawn, "update")[-2:]
    ]


def test_a_pin_that_keeps_the_leds_dark(script):
    text = "channels CLOCK SIN LATCH OE\npin OE=1\nrepeat 8; shift random:16; wait 1ms; end"
    drawn = decode(script(text), "is32fl3726a")
    assert codes(alarms(drawn)) == {"outputs-disabled"}
    assert of_kind(drawn, "dark")[-1].text.endswith("dark: ENABLE is high")


def test_a_pin_decoder_takes_silence_as_evidence(script):
    text = "channels CLOCK SIN LATCH OE\npin OE=1\nshift 0:16; shift 0xff:16; wait 5ms"
    assert left_open(decode(script(text), "is32fl3726a")) == {"outputs-disabled"}


def test_the_checks_run_ever_more_rarely(script, monkeypatch):
    checked, check = [], review.check_so_far

    def counting(traffics, *rest):
        checked.append(len(traffics[0].bus.messages))
        return check(traffics, *rest)

    monkeypatch.setattr(review, "check_so_far", counting)
    frames = "repeat 1000; w2@0x3c 1 random; w2@0x3c 0x25 0; end"
    decode(script(SET_UP + WAKE + frames), "ledscope")
    assert max(checked) > 1000 and len(checked) < 60 and sum(checked) < 5 * 2000


def test_a_retry_makes_a_refused_byte_milder(script):
    drawn = decode(
        script(f"{SET_UP}{WAKE}{FRAME}w2@0x3c 1 9 nack=2; w2@0x3c 1 9\n{FRAME}"), "ledscope"
    )
    about = [each for each in drawn if each.code == "data-nack"]
    assert [each.kind for each in about] == ["error", "mended"]
    assert about[1].text.startswith("data-nack, now warning: ")


def test_polling_a_chip_that_is_starting_is_no_alarm(script):
    polls = "repeat 6; w0@0x3c nack=address; wait {}; end\n"
    assert not alarms(decode(script(polls.format("1ms") + SET_UP + WAKE + FRAME), "ledscope"))
    assert codes(alarms(decode(script(polls.format("200ms")), "ledscope"))) == {"address-nack"}


def test_polls_alone_can_be_checked(script):
    capture = script("w0@0x34 nack=address; w0@0x34")
    assert len(of_kind(decode(capture, "is31fl3205"), "probe", "fault")) == 2


def test_bits_that_are_never_latched(script):
    frames = "repeat 4; shift random:16; wait 1ms; end\n"
    assert not left_open(decode(script(frames), "is32fl3726a"))
    drawn = decode(script(f"{frames}shift 0x1234:16 strobe=none; wait 5ms"), "is32fl3726a")
    assert left_open(drawn) == {"update-missing"}


def test_a_pin_decoder_filters_ringing_as_check_does(script):
    frames = "repeat 8; shift random:16 glitch=clk:10ns@1:3; wait 100us; end"
    capture = script(f"rate 100MHz\nbus shift speed=1MHz\n{frames}")
    drawn = decode(capture, "is32fl3726a")
    assert codes(alarms(drawn)) == {"glitch"}
    expected = [event.text for event in ledscope.analyse(capture).events]
    assert [each.text for each in of_kind(drawn, "update")] == expected


def test_a_finding_that_was_only_ringing_is_taken_back_once(script, monkeypatch):
    monkeypatch.setattr(rewiring, "_FEWEST_ROWS", 600)  # so that frames are misread at first
    capture = script(
        "bus shift speed=1MHz; channels CLOCK SIN LATCH OE; pin OE=0\n"
        "repeat 30; shift 0x1234:16 glitch=clk:40ns@0:3; wait 1ms; end"
    )
    drawn = decode(capture, "is32fl3726a")
    misread = {each.text.partition(":")[0].partition(",")[0] for each in alarms(drawn)} - {"glitch"}
    taken_back = [each.text.partition(":")[0] for each in of_kind(drawn, "mended")]
    assert misread
    assert sorted(taken_back) == sorted(misread)
