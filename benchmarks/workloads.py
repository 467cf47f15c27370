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

# A million messages, as drivers that write one LED at a time send them.
# The last write is never updated. That finding shows only once the whole capture has been read.
SHORT_MESSAGES = """rate 4MHz
w2@0x3c 0x00 0x01; w37@0x3c 0x26 0x01=
repeat 13889; for n in 1..36; w2@0x3c (n) random; w2@0x3c 0x25 0x00; end; end
w2@0x3c 0x01 0x55; wait 1s
"""

# All 192 LEDs of an IS31FL3733, a row to a write, with the page chosen again for each frame.
MATRIX = """rate 24MHz
w2@0x50 0xfe 0xc5; w2@0x50 0xfd 3; w1@0x50 0x11 r1 = 0x00
w2@0x50 0xfe 0xc5; w2@0x50 0xfd 0; w25@0x50 0x00 0xff=
w2@0x50 0xfe 0xc5; w2@0x50 0xfd 3; w2@0x50 0x01 0x80; w2@0x50 0x00 0x01
repeat 600
  w2@0x50 0xfe 0xc5; w2@0x50 0xfd 1
  for row in 0..11; w17@0x50 (16 * row) random; end
  wait 5ms
end
"""

WORKLOADS = (
    Workload("trekstor_ebr30_a_i2c_120s.sr", *I2C),
    Workload("enc28j60-init-and-ping.sr", "spi:clk=CLK:mosi=MOSI:miso=MISO:cs=CS", "spi=mosi-data"),
    Workload("3236a-animation", *I2C, animation(3000)),
    Workload("3248-chain-of-4", "spi:clk=SCK:mosi=MOSI:cs=CS", "spi=mosi-data", CASCADE),
    Workload("3726a-dimming", "spi:clk=CLOCK:mosi=SIN:cs=LATCH", "spi=mosi-data", DIMMING),
)
MATRIX_ANIMATION = Workload("3733-animation", *I2C, MATRIX)
