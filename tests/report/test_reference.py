"""The chips' reference pages, against their datasheets."""

from ledscope.chips import is31fl3731, is31fl3733, is31fl3741a
from ledscope.report.reference import chip_page, chip_record


def test_a_register_with_no_fixed_default_is_given_none():
    page = chip_page(is31fl3731.CHIP)
    assert "| PWM in frame 8 (x144) | R/W | undefined |" in page  # Table 6
    assert "| Shutdown | R/W | 0x00 |" in page  # Table 17
    defaults = {r["name"]: r["default"] for r in chip_record(is31fl3741a.CHIP)["registers"]}
    assert (defaults["ID"], defaults["Pull Resistors"]) == (None, 0x55)


def test_the_values_of_four_bit_fields_are_listed():
    assert "10 = 107.52 s, 11-15 = undefined" in chip_page(is31fl3733.CHIP)  # Table 16
    assert "0 or 9-15 = SW1-9 scanned" in chip_page(is31fl3741a.CHIP)  # Table 11


def test_the_fields_of_eight_like_frames_are_listed_once():
    assert chip_page(is31fl3731.CHIP).count("1 = blinking") == 2  # Tables 5 and 12
