"""What `no-device` says about why nothing was found."""

import numpy as np

from ledscope.capture.base import Channel
from ledscope.capture.samples import join
from tests.scripts import captured, finding, run, with_rows


def test_it_says_how_to_settle_an_ambiguous_data_line():
    """Three streams of random bits share one clock and one latch."""
    waveform = captured("repeat 40; shift random:16; end")
    times, words, end, _ = join(list(waveform.blocks()))
    bits = {channel.name: channel.bit for channel in waveform.channels}
    falls = np.cumsum(np.diff(words >> bits["CLOCK"] & 1, prepend=0).astype(np.int8) == -1)
    for bit in (6, 7):
        words = (
            words | np.random.default_rng(bit).integers(0, 2, len(times), words.dtype)[falls] << bit
        )
    channels = [Channel(bit, f"D{bit}") for bit in (*bits.values(), 6, 7)]
    analysis = run(with_rows(waveform, times, words, end, channels=channels))
    assert "--pin sin=CHANNEL" in finding(analysis, "no-device").message
