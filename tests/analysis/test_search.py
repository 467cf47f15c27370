"""The search finds exactly what wording every event would."""

import random

import numpy as np
import pytest

import ledscope
from ledscope.analysis.messages import MergedMessages
from ledscope.analysis.search import EventSearch, MessageSearch
from tests.support import SAMPLES


def _shuffled(choices, count=250):
    chance = random.Random(1)
    return "\n".join(chance.choice(choices) for _ in range(count))


# In each, the same bytes come again and again, and read differently as the state changes.
STAGED = "w2@0x3c 0 1; w37@0x3c 0x26 1=\n" + _shuffled(
    [f"w2@0x3c {output} {value}" for output in (1, 2, 3) for value in (0, 0x80)]
    + ["w2@0x3c 0x25 0"] * 4
    + ["w2@0x3c 0x26 0", "w2@0x3c 0x26 1", "w3@0x3c 0x24 9 0", "w4@0x3c 0x25 0 1 0"]
    + ["w2@0x3c 0 0", "w2@0x3c 0 1", "w2@0x3c 0 1", "pin SDB=0", "pin SDB=1", "pin SDB=1"]
    + ["w2@0x3d 0 1", "w2@0x3d 0x25 0"]
)
WIDE_PWM = "w2@0x34 0 1; w2@0x34 0x6e 0xff; w13@0x34 0x4d 0xff=\n" + _shuffled(
    [f"w2@0x34 0 {mode}" for mode in (0x01, 0x07)]
    + ["w3@0x34 7 0x80 0", "w3@0x34 7 0x10 0x02", "w2@0x34 7 0x40", "w2@0x34 8 1", "w2@0x34 8 3"]
    + ["w2@0x34 0x49 0"] * 3
    + ["w1@0x34 7 r1 = 0x40", "w1@0x34 7", "r2@0x34 = 0x10 0x02", "w2@0x34 0x7f 0"]
)
SHIFTED = "pin ENABLE=0\n" + _shuffled(
    ["shift 0x0001:16 0x00ff:16", "shift 0:32", "shift 3:16 0x00ff:16", "shift 0x80:8"]
)
LOG = _shuffled(
    [f"i2cset -y 1 0x3c {write}" for write in ("0 1", "0x26 1", "1 0", "1 9", "0x25 0", "0x25 0")]
)
SCRIPTS = {
    "staged.bus": (STAGED, ["is32fl3236a@0x3c", "is32fl3236a@0x3d"]),
    "wide.bus": (WIDE_PWM, ["is31fl3205@0x34"]),
    "shifted.bus": (SHIFTED, ["is32fl3726a,chain=2"]),
    "log.txt": (LOG, ["is32fl3236a@0x3c"]),
}


def _texts_by_key(search, count):
    texts = {}
    for place, key in enumerate(search.keys(np.arange(count)).tolist()):
        texts.setdefault(key, set()).add(search.words(place))
    return texts


def _analyse(name, folder):
    script, devices = SCRIPTS[name]
    (folder / name).write_text(script)
    return ledscope.analyse(folder / name, devices=devices)


@pytest.mark.parametrize("name", SCRIPTS)
def test_each_match_is_the_one_that_wording_every_event_gives(name, tmp_path):
    events = _analyse(name, tmp_path).events
    texts = ["\n".join((e.device, e.text, *e.parts)).casefold() for e in events]
    search, count = EventSearch(events, labelled=True), len(events)
    chance = random.Random(2)
    for wanted in [*{event.text for event in events}, "0x3d", "nowhere"]:
        for way in (1, -1):
            origin = chance.randrange(count)
            tour = ((origin + way * step) % count for step in range(1, count + 1))
            expected = next((n for n in tour if wanted.casefold() in texts[n]), None)
            assert search.nearest(wanted.upper(), origin, way) == expected, wanted


@pytest.mark.parametrize("name", SCRIPTS)
def test_events_with_one_key_read_alike_and_many_share_one(name, tmp_path):
    events = _analyse(name, tmp_path).events
    texts = _texts_by_key(EventSearch(events, labelled=True), len(events))
    assert [each for each in texts.values() if len(each) > 1] == []
    assert len(texts) < 0.8 * len(events)


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*-faulty.sr")), ids=lambda path: path.stem)
def test_every_chip_and_bus_keeps_to_its_keys(path):
    analysis = ledscope.analyse(path)
    events, messages = analysis.events[:300], MergedMessages(analysis.buses)

    def listed(place):
        bus, message = messages[place]
        return str(bus.describe(message))

    search = EventSearch(events, labelled=True)
    for place in reversed(range(len(events))):
        event = events[place]
        assert search.words(place) == "\n".join((event.device, event.text, *event.parts))
    searches = {
        EventSearch(events, True): len(events),
        MessageSearch(messages, listed): len(messages),
    }
    for search, count in searches.items():
        assert [each for each in _texts_by_key(search, count).values() if len(each) > 1] == []


def test_a_long_run_of_like_events_is_worded_only_a_few_times(tmp_path):
    path = tmp_path / "blink.bus"
    frames = "w2@0x3c 1 0; w2@0x3c 0x25 0; w2@0x3c 1 0x80; w2@0x3c 0x25 0"
    path.write_text(f"w2@0x3c 0 1; w2@0x3c 0x26 1\nrepeat 200; {frames}; end\nw2@0x3c 7 0x99")
    events = ledscope.analyse(path).events.select(kinds=["write", "update"])
    assert EventSearch(events, labelled=False).nearest("out7 pwm", -1, 1) == 802
    assert events[0].timeline.describe.cache_info().misses < 15
