"""Bus scripts that set the matrix chips up."""

import re

from tests.scripts import run


def page(number, address=0x50):
    return f"w@{address:#x} 0xfe 0xc5; w@{address:#x} 0xfd {number}\n"


def frame(number):
    """Selects a frame of the IS31FL3731, counted from 1."""
    return f"w@0x74 0xfd {number - 1}\n"


FUNCTION = "w@0x74 0xfd 0x0b\n"


def show(number):
    return f"{FUNCTION}w@0x74 1 {number - 1}\n"


# Every LED is ready to light. The 3731 has all its frames cleared, and frame 1 selected.
UP_3731 = (
    f"{FUNCTION}w@0x74 0x0a 0; w@0x74 0 0 0\n"
    "for f in 7..0; w@0x74 0xfd f; w@0x74 0 0xff*18 0*162; end\n"
    f"{FUNCTION}w@0x74 0x0a 1\n{frame(1)}"
)
RESET_3733 = page(3) + "w1@0x50 0x11 r1 = 0\n"
UP_3733 = f"{RESET_3733}{page(3)}w@0x50 0 1 0xff\n{page(0)}w@0x50 0 0xff*24\n{page(1)}"
RESET_3741 = page(4, 0x30) + "w@0x30 0x3f 0xae\n"
UP_3741 = (
    f"{RESET_3741}{page(4, 0x30)}w@0x30 0 1 0xff\n"
    f"{page(2, 0x30)}w@0x30 0 0xff*180\n{page(3, 0x30)}w@0x30 0 0xff*171\n{page(0, 0x30)}"
)


def lit(analysis, at=None):
    """The PWM value of each output that is lit."""
    outputs = analysis.state(at).devices[0].outputs
    return {output.name: round(256 * output.duty) for output in outputs if output.lit}


def cured(script, output, **options):
    """The capture again, with the writes that `why` offers for a dark output at its end."""
    before = run(script, **options)
    answer = before.why(output)
    assert not answer.output.lit
    after = run("\n".join([script, *re.findall(r"w2@\w+ \w+ \w+", answer.fix)]), **options)
    new = {f.code for f in after.findings if f.severity != "info"} - {
        f.code for f in before.findings
    }
    assert not new, answer.fix
    return after.output(output)
