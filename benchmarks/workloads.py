"""The captures that the benchmarks time, and how sigrok-cli decodes the same bus."""

import os
from pathlib import Path
from typing import NamedTuple

from ledscope.synth import draw, write_session

ROOT = Path(__file__).parent.parent
MADE = ROOT / "build" / "bench"
# Real captures from sigrok-dumps, which are not ours to distribute.
REAL = Path(os.environ.get("LEDSCOPE_CAPTURES", ROOT.parent / "shared" / "captures")) / "buses"

I2C = ("i2c:scl=SCL:sda=SDA", "i2c=address-read:address-write:data-read:data-write")


class Workload(NamedTuple):
    name: str
    decoder: str
    annotations: str
    required: int  # times faster than sigrok-cli
    script: str | None = None

    def path(self) -> Path:
        return REAL / self.name if self.script is None else drawn(self.name, self.script)


def drawn(name: str, script: str) -> Path:
    """Drawn once, and again when its script changes."""
    MADE.mkdir(parents=True, exist_ok=True)
    path, source = MADE / f"{name}.sr", MADE / f"{name}.bus"
    if not (path.exists() and source.exists() and source.read_text() == script):
        write_session(draw(script), path)
        source.write_text(script)
    return path


def animation(frames: int) -> str:
    return f"""rate 24MHz
w@0x3c 0x4f 0; w@0x3c 0 1; w@0x3c 0x4b 1; w37@0x3c 0x26 1=
repeat {frames}; w37@0x3c 1 random; w@0x3c 0x25 0; end
"""


CASCADE = """rate 100MHz; bus spi speed=10MHz
spi [0x20 0x00000fffffff:48]*4
repeat 400; spi [for n in 0..3: 0x60 random*96]; end
"""

# About as many samples as the animation, and as many edges again from the dimming.
DIMMING = """rate 24MHz; bus shift speed=1MHz
pulse ENABLE 100kHz 40% low
repeat 28000; shift random*4; wait 66us; end
"""

WORKLOADS = (
    Workload("trekstor_ebr30_a_i2c_120s.sr", *I2C, 10),
    Workload(
        "enc28j60-init-and-ping.sr", "spi:clk=CLK:mosi=MOSI:miso=MISO:cs=CS", "spi=mosi-data", 15
    ),
    Workload("3236a-animation", *I2C, 10, animation(3000)),
    Workload("3248-chain-of-4", "spi:clk=SCK:mosi=MOSI:cs=CS", "spi=mosi-data", 15, CASCADE),
    Workload("3726a-dimming", "spi:clk=CLOCK:mosi=SIN:cs=LATCH", "spi=mosi-data", 10, DIMMING),
)
