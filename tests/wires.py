"""A capture taken apart into its lines, so that a test can spoil them as a real bench does."""

from dataclasses import replace

import numpy as np

from ledscope.capture.base import Block, Channel
from ledscope.capture.samples import join
from tests.scripts import captured


class Wires:
    """`lines` gives each channel's first level and its edges, by name."""

    def __init__(self, capture, most_rows=None):
        self.waveform = captured(capture) if isinstance(capture, str) else capture
        times, words, self.end, _ = join(list(self.waveform.blocks()))
        if most_rows and len(times) > most_rows:
            times, words, self.end = times[:most_rows], words[:most_rows], int(times[most_rows])
        self.lines = {}
        for bit, name in self.waveform.channels:
            high = (words >> bit & 1).astype(np.int64)
            self.lines[name] = int(high[0]), times[1:][np.diff(high) != 0]

    def edges(self, name):
        return self.lines[name][1]

    def toggle(self, name, ticks):
        """Adds edges. Two in one sample cancel."""
        ticks, counts = np.unique(np.append(self.edges(name), ticks), return_counts=True)
        self.lines[name] = self.lines[name][0], ticks[counts % 2 == 1].astype(np.int64)
        return self

    def ring(self, name, share=1.0, width=1, seed=0):
        """That share of the edges bounce back after `width` samples, and forward again."""
        edges = self.edges(name)
        edges = edges[np.random.default_rng(seed).random(len(edges)) < share]
        return self.toggle(name, [*(edges + width), *(edges + 2 * width)])

    def copy(self, name, to, delay=0, inverted=False, lost=0.0, seed=0):
        """A second probe, which misses a share of the pulses."""
        first, edges = self.lines[name]
        kept = np.random.default_rng(seed).random(len(edges) // 2 + 1) >= lost
        self.lines[to] = first ^ inverted, edges[kept.repeat(2)[: len(edges)]] + delay
        return self

    def crosstalk(self, name, to, share=1.0, seed=0):
        """An open input, with a spike at that share of a neighbour's edges."""
        edges = self.edges(name)
        edges = edges[np.random.default_rng(seed).random(len(edges)) < share]
        self.lines[to] = 0, edges[:0]
        return self.toggle(to, [*edges, *(edges + 1)])

    def insert(self, tick, other):
        """Makes room at `tick` for another capture, which moves the lines of the same names."""
        for name in other.lines.keys() - self.lines.keys():
            self.lines[name] = other.lines[name][0], np.zeros(0, np.int64)
        for name, (first, edges) in self.lines.items():
            level = (first + edges.searchsorted(tick, "right")) % 2
            own_level, own = other.lines.get(name, (level, edges[:0]))
            own = [1] * int(own_level != level) + own.tolist()
            own += [other.end - 1] * (len(own) % 2)
            self.lines[name] = first, np.where(edges > tick, edges + other.end, edges)
            self.toggle(name, np.add(own, tick))
        self.end += other.end

    def rename(self, **names):
        self.lines = {names.get(name, name): line for name, line in self.lines.items()}
        return self

    def drop(self, *names):
        self.lines = {name: line for name, line in self.lines.items() if name not in names}
        return self

    def unnamed(self, seed=0, keep=()):
        names = [str(name) for name in np.random.default_rng(seed).permutation(list(self.lines))]
        self.lines = {n if n in keep else f"D{at}": self.lines[n] for at, n in enumerate(names)}
        return self

    def build(self):
        times = np.unique(np.concatenate([[0], *(edges for _, edges in self.lines.values())]))
        words = np.zeros(len(times), np.uint16)
        for bit, (first, edges) in enumerate(self.lines.values()):
            words |= ((first + edges.searchsorted(times, "right") & 1) << bit).astype(np.uint16)
        block = Block(times, words, max(self.end, int(times[-1]) + 1))
        channels = [Channel(bit, name) for bit, name in enumerate(self.lines)]
        return replace(self.waveform, channels=channels, blocks=lambda: iter([block]))
