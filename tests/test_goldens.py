"""What the commands print for each sample, so that no change to it goes unnoticed.

These pin the output and do not vouch for it. After a deliberate change, run `make goldens` and
read the difference.
"""

import os

import pytest

from ledscope.chipkit.registry import CHIPS
from tests.support import ROOT, SAMPLES

GOLDENS = ROOT / "tests" / "goldens"
MOST_LINES = 60  # of each command's output
STEMS = sorted(path.stem for path in SAMPLES.glob("*.sr"))


def commands(stem, devices):
    first = devices[0]
    healthy = stem.replace("faulty", "healthy")
    yield from (["report"], ["info"], ["bus"], ["decode", "--fold"], ["state"])
    yield ["why", f"{first['label']}:{first['outputs'][2]['name']}"]
    if healthy != stem and healthy in STEMS:
        yield ["diff", f"{healthy}.sr"]


@pytest.mark.parametrize("stem", STEMS)
def test_the_output_for_a_sample(cli, monkeypatch, stem):
    monkeypatch.chdir(SAMPLES)
    sample, lines = f"{stem}.sr", []
    for name, *rest in commands(stem, cli("state", sample, "--json").records[0]["devices"]):
        ran = cli(name, sample, *rest)
        lines += [f"$ ledscope {' '.join([name, sample, *rest])}  (exit {ran.status})"]
        lines += [line[:200].rstrip() for line in (ran.out + ran.err).splitlines()[:MOST_LINES]]
    golden, text = GOLDENS / f"{stem}.txt", "\n".join(lines) + "\n"
    if os.environ.get("LEDSCOPE_REWRITE_GOLDENS"):
        golden.write_text(text, encoding="utf-8")
    assert text == golden.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", CHIPS.names)
def test_every_chip_has_a_healthy_and_a_faulty_sample(name):
    kinds = {stem.rpartition("-")[2] for stem in STEMS if stem.startswith(f"{name}-")}
    assert kinds >= {"healthy", "faulty"}
