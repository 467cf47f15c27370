"""A decoder draws repeated writes from memory, just as ledscope would have drawn them."""

import ledscope
from ledscope.sigrok.i2c import I2cSession
from tests.sigrok.imitation import alarms, decode, of_kind

SET_UP = "for a in 0..1; w2@(0x3c + a) 0x4f 0; w2@(0x3c + a) 0 1; w37@(0x3c + a) 0x26 1=; end\n"
# Two chips, with the same writes meeting different states. The times vary too.
LOOP = """for f in 0..179
w2@0x3c (1 + f % 2) (f % 3); w2@0x3c 0x25 0; w3@0x3d 1 (f % 4) 7; w2@0x3d 0x25 0; wait (f % 5)us
end
"""
OF_MESSAGES = ("field", "register", "write", "update", "reset", "fault", "led", "dark")


def test_memory_saves_questions_and_changes_nothing(script, monkeypatch):
    capture = script(f"{SET_UP}{LOOP}w2@0x3c 0x25 0 nack=2; w2@0x3c 0x26 5\n{LOOP}")
    analysis, asked, answer = ledscope.analyse(capture), [], I2cSession.answer
    monkeypatch.setattr(I2cSession, "answer", lambda *a: asked.append(1) or answer(*a))
    quick = decode(capture, "ledscope", analysis=analysis)
    assert len(asked) < len(analysis.events) / 2
    monkeypatch.setattr(I2cSession, "_draw_ahead", lambda *_: None)
    slow = decode(capture, "ledscope", analysis=analysis)
    assert of_kind(quick, *OF_MESSAGES) == of_kind(slow, *OF_MESSAGES)


def test_a_loop_that_goes_wrong_late_is_still_judged(script):
    drawn = decode(
        script(f"{SET_UP}{LOOP}" + "repeat 9; w2@0x3c 1 9; w2@0x3c 1 8; wait 30ms; end"), "ledscope"
    )
    assert {each.code for each in alarms(drawn)} == {"update-missing"}
