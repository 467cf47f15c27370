"""Every finding code, with its cause and its cure."""

from typing import Literal, NamedTuple

Severity = Literal["info", "warning", "error"]
SEVERITIES: tuple[Severity, ...] = ("info", "warning", "error")


class Code(NamedTuple):
    severity: Severity  # at its worst; a finding is milder where it rests on a guess
    cause: str
    cure: str


CODES: dict[str, Code] = {
    "update-missing": Code(
        "error",
        "Data was written, but the update that would show it never came, or came far later than "
        "usual. It is not raised if the capture just ends before the next update is due.",
        "Write the update register, or pulse the latch, after the data.",
    ),
    "update-ignored": Code(
        "error",
        "An update was sent while the chip could not act on it.",
        "Wake the chip first, then send the update.",
    ),
    "reset-ignored": Code(
        "warning",
        "A reset, or a command to clear flags, was sent while the chip could not act on it, or "
        "with the wrong key.",
        "Wake the chip first, and use the datasheet's key.",
    ),
    "shutdown": Code(
        "error",
        "The firmware set LEDs to light, or kept sending frames, while the SSD bit or the SDB pin "
        "held the chip in shutdown. Loading one frame before waking the chip is no fault.",
        "Set SSD for normal operation and drive SDB high.",
    ),
    "outputs-disabled": Code(
        "error",
        "The firmware set LEDs to light, or kept sending frames, while a switch held them off: "
        "G_EN, BLANK, ENABLE, the output's own enable bit, or a blink duty of zero.",
        "Turn on the switch that the finding names. Mind its polarity.",
    ),
    "zero-current": Code(
        "error",
        "The firmware set LEDs to light, but their scaling or the global current was zero.",
        "Write the current registers during set-up.",
    ),
    "lost-to-reset": Code(
        "warning",
        "A setting was wiped by a reset and never written again.",
        "Send the reset first and the settings after it.",
    ),
    "state-lost": Code(
        "error",
        "The chip probably lost power, and the firmware carried on without setting it up again.",
        "Find why its supply drops. Send the whole set-up again once it answers.",
    ),
    "unseen-setup": Code(
        "info",
        "The capture starts mid-run, so some settings are assumed.",
        "Capture from power-on, or say that it is with --start power-on.",
    ),
    "unknown-register": Code(
        "warning",
        "A write went to an address that the datasheet does not define.",
        "Correct the address or the length of the burst.",
    ),
    "read-only-write": Code(
        "warning", "A status register was written.", "Leave it out of the write."
    ),
    "read-unsupported": Code(
        "warning",
        "The firmware read a write-only chip, or a register that is write-only or undefined.",
        "Keep a copy of the value in the firmware instead.",
    ),
    "reserved-bits": Code(
        "warning",
        "Bits that the datasheet leaves undefined were set. Often a field is in the wrong place.",
        "Compare the decoded fields with what was meant.",
    ),
    "trigger-value": Code(
        "warning",
        "An update or reset register was written with a value other than the datasheet's.",
        "Write 0x00.",
    ),
    "invalid-setting": Code(
        "warning",
        "Settings were combined in a way that the datasheet forbids or does not define.",
        "Choose one of the combinations that the finding names.",
    ),
    "readback-mismatch": Code(
        "error",
        "A register read back with a value other than the one that the chip should hold.",
        "Look for a supply dip, another bus master or a corrupted write.",
    ),
    "led-open": Code(
        "error", "The chip reports an open LED.", "Check the LED, its joints and its supply."
    ),
    "led-short": Code(
        "error", "The chip reports a shorted LED.", "Check the LED and look for solder bridges."
    ),
    "over-temperature": Code(
        "error",
        "The chip reports that it is hotter than its set limit, or has shut down from heat.",
        "Lower the current or the LED supply, or improve the cooling.",
    ),
    "iset-short": Code(
        "error", "The chip reports that ISET is shorted to ground.", "Check the ISET resistor."
    ),
    "interrupt": Code(
        "warning", "INTB went low.", "Read the chip's status registers to learn the cause."
    ),
    "address-nack": Code(
        "error",
        "An LED driver's address was not acknowledged, either always or at times.",
        "Match the address to the strapping. If it comes and goes, check ground and pull-ups.",
    ),
    "data-nack": Code(
        "error",
        "A data byte was not acknowledged, so it did not take effect.",
        "Check the supply and the bus's edges, and send the transfer again when it fails.",
    ),
    "address-8bit": Code(
        "error",
        "Nothing answered an address that is twice or half that of an LED driver.",
        "Give the I2C routine the form, 7-bit or 8-bit, that it expects.",
    ),
    "truncated": Code(
        "warning",
        "A START or STOP came in the middle of a byte.",
        "Look for a timeout, a second master or noise on SDA.",
    ),
    "burst-cut": Code(
        "warning",
        "Long writes stop at the limit of a 32-byte buffer, or stop one byte short, so the last "
        "registers of a block are never written.",
        "Split the burst, or enlarge the I2C library's buffer.",
    ),
    "write-framing": Code(
        "error",
        "Data lands in the wrong registers, because a repeated START comes between the register "
        "address and the data, or because that address is sent as two bytes.",
        "Send one register byte and its data in a single write.",
    ),
    "page-locked": Code(
        "error",
        "The page was changed without the unlock before it, so data went to the old page.",
        "Write 0xC5 to FEh before every write to FDh.",
    ),
    "address-clash": Code(
        "error",
        "Two parts receive the same messages, because they share an address or a multiplexer "
        "port was left open.",
        "Give each part its own address, or close one port before using another.",
    ),
    "pins-crossed": Code(
        "error",
        "The clock is on the line named SDA, and nothing ever answers. On the other buses, two "
        "named lines each behave as the other should.",
        "Exchange the two lines, in the firmware's pin assignment or on the board.",
    ),
    "frame-length": Code(
        "error",
        "A frame has more or fewer bits than the chain takes, or a chain is latched after each "
        "of its chips.",
        "Send whole frames, and latch only after the last clock.",
    ),
    "unknown-command": Code(
        "error",
        "A frame starts with a byte that is no command.",
        "Check the command, the bit order and the SPI mode.",
    ),
    "clock-while-latched": Code(
        "warning",
        "Bits were clocked while the latch or select line was high. A shift register then shows "
        "every passing pattern, and a chip on SPI or VSB takes nothing.",
        "Hold LATCH low while shifting, then pulse it high.",
    ),
    "wrong-edge": Code(
        "error",
        "Data changes on the clock edge on which the chip samples it.",
        "Use the other SPI clock phase.",
    ),
    "timing": Code(
        "warning",
        "A limit in the datasheet's switching table is broken, even allowing for one sample.",
        "Slow the clock, or lengthen the interval that the finding names.",
    ),
    "slow-edge": Code(
        "warning",
        "An analogue capture shows a rise or fall time beyond the datasheet's limit.",
        "Use smaller pull-up or series resistors, or cut the line's capacitance.",
    ),
    "input-level": Code(
        "warning",
        "An analogue capture shows a high that is too low, or a low that is too high.",
        "Check the supplies and the ground, and add a level shifter if they differ.",
    ),
    "glitch": Code(
        "warning",
        "Short pulses, or chatter on slow edges, were filtered out before decoding.",
        "Shorten the probe's ground, strengthen the pull-ups, and look with an oscilloscope.",
    ),
    "bus-stuck": Code(
        "error",
        "SCL or SDA stayed low for far longer than any transfer needs, or a clock or a reply "
        "line did not move when it had to.",
        "Check the pull-ups. Free a held SDA with nine clocks and a STOP.",
    ),
    "over-current": Code(
        "error",
        "The current-setting resistor is outside the datasheet's range.",
        "Fit a resistor inside the range, or correct riset.",
    ),
    "sync-order": Code(
        "warning",
        "Several chips are clock masters, or none is, or the master was set up before its slaves.",
        "Set up all slaves first, then one master.",
    ),
    "undersampled": Code(
        "info",
        "Each clock period has fewer than four samples, so edges may have been missed.",
        "Capture at a higher rate.",
    ),
    "audible-pwm": Code(
        "info",
        "LEDs are dimmed at between 300 Hz and 18 kHz, where ceramic capacitors can whine.",
        "Choose a PWM frequency outside that range.",
    ),
    "address-advice": Code(
        "info",
        "The datasheet advises against this address when several such chips share a bus.",
        "Strap the chip to one of the recommended addresses.",
    ),
    "bus-scan": Code(
        "info",
        "A run of addresses was probed. Those NACKs are not counted as faults.",
        "None is needed.",
    ),
    "byte-order": Code(
        "info",
        "A fade is smooth only with its two PWM bytes swapped, or its bits reversed.",
        "Send the bytes and the bits in the order that the chip takes them.",
    ),
    "flicker": Code(
        "warning",
        "LEDs go dark for a moment in every frame, at under 90 Hz. Usually the firmware clears or "
        "resets the chip before each frame. Blinking, multiplexing and dimming do not count.",
        "Draw each frame in memory, and show only the result.",
    ),
    "startup-flash": Code(
        "warning",
        "The outputs were on for over 5 ms before the chip had any data.",
        "Keep the outputs off until a first frame is in place.",
    ),
    "ghosting": Code(
        "warning",
        "A multiplexed display changes rows a little before or after each latch, with the outputs "
        "on, so each row shows a faint copy of another.",
        "Turn the outputs off, change the data and the row, and then turn them on again.",
    ),
    "value-wraps": Code(
        "info",
        "A fade runs past the end of its register's range, so the light jumps. A sawtooth does "
        "not count.",
        "Clamp the value before it is written.",
    ),
    "slow-refresh": Code(
        "info",
        "The bus is nearly full, and no LED is refreshed 30 times a second.",
        "Send each frame in bursts, or use a faster clock.",
    ),
    "pwm-resolution": Code(
        "info",
        "PWM values have bits outside the selected resolution, so an output is dark or its "
        "fade wraps.",
        "Select the resolution that the values are meant for, or scale them to it.",
    ),
    "ambiguous": Code(
        "info",
        "Another reading of the capture, such as another chip, chain or pin, fits as well and "
        "would show other LEDs.",
        "Settle it with the option that the finding names.",
    ),
    "no-device": Code(
        "warning",
        "No LED driver was found, or nothing was sent to one that you named, so nothing was "
        "checked.",
        "Name the pins with --pin and the chip with --device.",
    ),
}
