"""Common parts that share addresses with LED drivers, and whose traffic can pass for theirs."""

from collections.abc import Sequence

from ledscope.chipkit.datasheet import LookAlike

# A PCA9685 has four registers for each channel, from 06h: ON_L, ON_H, OFF_L and OFF_H.
_PCA9685_COUNTS = {*range(0x06, 0x46), *range(0xFA, 0xFE)}  # the last four are for all channels
_PCA9685_HIGHEST_H = 0x1F  # a count has 13 bits
_PCA9685_PRESCALE = 0xFE


def _like_pca9685(writes: Sequence[bytes]) -> bool:
    counts = []  # the address of each byte that is written to a count
    for data in writes:
        whole_channels = data[0] % 4 == 2 and len(data) % 4 == 1
        for address, value in enumerate(data[1:], data[0]):
            if address in _PCA9685_COUNTS:
                if address & 1 and value > _PCA9685_HIGHEST_H and not whole_channels:
                    return False
                counts.append(address)
    options = [set(counts)]
    if all(len(data) == 2 for data in writes) and len(counts) > 4:
        # Either end of the capture may fall among one channel's four writes.
        head, tail = (2 - counts[0]) % 4, (counts[-1] - 1) % 4
        if tail == 0 or counts[-1] - counts[-tail] == tail - 1:
            options.append(set(counts[head : len(counts) - tail]))
    prescaled = any(data[0] == _PCA9685_PRESCALE for data in writes)
    return any((written or prescaled) and _whole_counts(written) for written in options)


def _whole_counts(written: set[int]) -> bool:
    """Whether both bytes of each count are written, and no ON count without its OFF count."""
    on_bytes = (address for address in written if address % 4 >= 2)
    both_bytes = all(address ^ 1 in written for address in written)
    return both_bytes and all(address + 2 in written for address in on_bytes)


def _like_ssd1306(writes: Sequence[bytes]) -> bool:
    """It starts every write with a control byte that says command or data."""
    commands = (data[1] for data in writes if data[0] != 0x40)
    controls = {data[0] for data in writes}
    return controls <= {0x00, 0x40, 0x80, 0xC0} and (
        0x40 in controls or any(c > 1 for c in commands)
    )


def _stored(writes: Sequence[bytes], pointer_mask: int) -> dict[int, int]:
    """The last value at each address. NXP's parts have auto-increment flags in the pointer."""
    return {a: v for data in writes for a, v in enumerate(data[1:], data[0] & pointer_mask)}


def _like_pca9635(writes: Sequence[bytes]) -> bool:
    """It has PWM from 02h to 11h, and then ends with the modes of its outputs in 14h-17h."""
    stored = _stored(writes, 0x1F).keys()
    plain = all(data[0] < 0x20 or data[0] >= 0x80 for data in writes)
    return plain and 0x14 <= max(stored) <= 0x17 and not stored.isdisjoint(range(0x02, 0x12))


def _like_pca9956(writes: Sequence[bytes]) -> bool:
    """It has the modes of its outputs in 02h-07h, then PWM from 0Ah and currents from 22h."""
    stored = _stored(writes, 0x7F)
    modes = {stored.get(address) for address in range(0x02, 0x08)}
    has_gap = not stored.keys() >= {0x08, 0x09}  # for its group dimming, which is seldom used
    return modes in ({0xAA}, {0xFF}) and has_gap and 0x0A in stored and stored.get(0x25) != 0


PCA9635 = LookAlike("PCA9635", range(0x08, 0x78), _like_pca9635)
PCA9956 = LookAlike("PCA9956", range(0x08, 0x78), _like_pca9956)
PCA9685 = LookAlike("PCA9685", range(0x40, 0x80), _like_pca9685)
SSD1306 = LookAlike("SSD1306", (0x3C, 0x3D), _like_ssd1306)
