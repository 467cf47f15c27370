"""The same I2C traffic in each kind of log: a write, a register read and a refused address."""

import re

TRAFFIC = [
    (0x3C, False, True, "0001", "STOP"),
    (0x3C, False, True, "25", "RESTART"),
    (0x3C, True, True, "abcd", "STOP"),
    (0x3D, False, False, "", "STOP"),
]

DATA_TABLE = """name,type,start_time,duration,"ack","address","read","data"
"LEDs","start",0.001,2e-08,,,,
"LEDs","address",0.00101,0.00008,true,0x3C,false,
"LEDs","data",0.0011,0.00008,true,,,0x00
"LEDs","data",0.00119,0.00008,true,,,0x01
"LEDs","stop",0.00128,2e-08,,,,
"LEDs","start",0.002,2e-08,,,,
"LEDs","address",0.00201,0.00008,true,0x3C,false,
"LEDs","data",0.0021,0.00008,true,,,0x25
"LEDs","start",0.0022,2e-08,,,,
"LEDs","address",0.00221,0.00008,true,0x3C,true,
"LEDs","data",0.0023,0.00008,true,,,0xAB
"LEDs","data",0.00239,0.00008,false,,,0xCD
"LEDs","stop",0.0025,2e-08,,,,
"LEDs","start",0.003,2e-08,,,,
"LEDs","address",0.00301,0.00008,false,0x3D,false,
"LEDs","stop",0.0031,2e-08,,,,
"""

SALEAE = """Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK
0.0011,0,0x78,0x00,Write,ACK
0.00119,0,0x78,0x01,Write,ACK
0.0021,1,0x78,0x25,Write,ACK
0.0023,2,0x79,0xAB,Read,ACK
0.00239,2,0x79,0xCD,Read,NAK
0.00301,,0x7A,,Write,NAK
"""

LOGIC2 = """Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK
0.0011,0,0x3C,0x00,Write,ACK
0.00119,0,0x3C,0x01,Write,ACK
0.0021,0,0x3C,0x25,Write,ACK
0.0023,0,0x3C,0xAB,Read,ACK
0.00239,0,0x3C,0xCD,Read,NAK
0.00301,,0x3D,,Write,NAK
"""

FTRACE = """# tracer: nop
#           TASK-PID     CPU#  |||||  TIMESTAMP  FUNCTION
  leds-812 [001] ..... 51.001000: i2c_write: i2c-1 #0 a=03c f=0000 l=2 [00-01]
  leds-812 [001] ..... 51.001300: i2c_result: i2c-1 n=1 ret=1
  leds-812 [001] ..... 51.002000: i2c_write: i2c-1 #0 a=03c f=0000 l=1 [25]
  leds-812 [001] ..... 51.002000: i2c_read: i2c-1 #1 a=03c f=0001 l=2
  leds-812 [001] ..... 51.002500: i2c_reply: i2c-1 #1 a=03c f=0001 l=2 [ab-cd]
  leds-812 [001] ..... 51.002501: i2c_result: i2c-1 n=2 ret=2
  leds-812 [001] ..... 51.003000: i2c_write: i2c-1 #0 a=03d f=0000 l=0 []
  leds-812 [001] ..... 51.003100: i2c_result: i2c-1 n=1 ret=-121
"""

SMBUS = """\
  leds-812 [001] 51.001000: smbus_write: i2c-1 a=03c f=0000 c=0 I2C_BLOCK_DATA l=2 [01-01]
  leds-812 [001] 51.001300: smbus_result: i2c-1 a=03c f=0000 c=0 I2C_BLOCK_DATA wr res=0
  leds-812 [001] 51.002000: smbus_read: i2c-1 a=03c f=0000 c=25 WORD_DATA
  leds-812 [001] 51.002001: i2c_write: i2c-1 #0 a=03c f=0000 l=1 [25]
  leds-812 [001] 51.002002: i2c_read: i2c-1 #1 a=03c f=0001 l=2
  leds-812 [001] 51.002500: i2c_reply: i2c-1 #1 a=03c f=0001 l=2 [ab-cd]
  leds-812 [001] 51.002501: i2c_result: i2c-1 n=2 ret=2
  leds-812 [001] 51.002502: smbus_reply: i2c-1 a=03c f=0000 c=25 WORD_DATA l=2 [ab-cd]
  leds-812 [001] 51.002503: smbus_result: i2c-1 a=03c f=0000 c=25 WORD_DATA rd res=0
  leds-812 [001] 51.003000: smbus_write: i2c-1 a=03d f=0000 c=0 QUICK l=0 []
  leds-812 [001] 51.003100: smbus_result: i2c-1 a=03d f=0000 c=0 QUICK wr res=-6
"""

TRANSCRIPT = """root@board:~# i2cset -y 1 0x3c 0 1
pi@board:~ $ sudo /usr/sbin/i2ctransfer -y 1 w1@60 045 r2  # octal
0xab 0xcd
$ i2ctransfer -y 1 w0@0x3d
Error: Sending messages failed: Remote I/O error
"""

_SAID = (
    "Start,Write,Address write: 3C,ACK,Data write: 00,ACK,Data write: 01,ACK,Stop,"
    "Start,Address write: 3C,ACK,Data write: 25,ACK,Start repeat,Read,Address read: 3C,ACK,"
    "Data read: AB,ACK,Data read: CD,NACK,Stop,Start,Address write: 3D,NACK,Stop"
)
SIGROK = "".join(f"i2c-1: {said}\n" for said in _SAID.split(","))
PULSEVIEW = "".join(
    f"{10 * n}-{10 * n + 9} I²C: Address/Data: {said}\n{10 * n}-{10 * n + 1} I²C: Bits: 1\n"
    for n, said in reversed(list(enumerate(_SAID.split(","))))
)
DSVIEW = "Id,Time[ns],1:I²C: Address/Data\n" + "".join(
    f"{n},{1000 * n}.00,{said}\n"
    for n, said in enumerate(
        _SAID.replace("e: 3C", "e: 78").replace("d: 3C", "d: 79").replace("3D", "7A").split(",")
    )
)

SPI_TABLE = """name,type,start_time,duration,"mosi","miso"
"SPI","enable",0.001,0.000000002,,
"Serial","data",0.0010005,0.00001,,
"SPI","result",0.001001,0.000001,0x60,0x00
"SPI","result",0.001002,0.000001,0xA5,0xFF
"SPI","disable",0.001004,0.000000002,,
"SPI","enable",0.002,0.000000002,,
"SPI","result",0.002001,0.000002,0x1234,0x0001
"""

SPI_EXPORT = """Time [s],Packet ID,MOSI,MISO
0.001001,0,0x60,0x00
0.001002,0,0xA5,0xFF
0.002001,,0x1234,0x0001
"""

RESULTS = """Time [s], Analyzer Name, Decoded Protocol Result
0.001,I2C,Setup Write to ['128' (0x80)] + ACK
0.002,I2C,'0' (0x00) + ACK
0.003,I2C,COMMA (0x2C) + NAK
0.004,SPI,MOSI: 17;  MISO: 255
"""

BEAGLE = """# Total Phase Data Center(tm) v6.73
#
# Level,Index,m:s.ms.us,Dur,Len,Err,S/P,Addr,Record,Data
0,0,0:00.000.000,,,,,,Capture started,[Mon 5 Jan 2026 10:00:00]
0,1,1:01.001.000,285.600 us,2 B,,SP,3C,Write Transaction,00 01
0,2,1:01.002.000,190.000 us,1 B,,S,3C,Write Transaction,25
0,3,1:01.002.200,1.285.000 ms,2 B,,SP,3C,Read Transaction,AB CD*
0,4,1:01.004.000,95.000 us,0 B,,SP,3D*,Write Transaction,
0,5,1:02.000.000,,,,,,Capture stopped,[Mon 5 Jan 2026 10:01:02]
"""

BUS_PIRATE = """I2C>(2)
Sniffer
Any key to exit
[0x78+0x00+0x01+][0x78+0x25+[0x79+0xAB+0xCD-][0x7A-]
I2C>
"""

BUS_PIRATE_5 = """[ [0x78]+ [0x00]+ [0x01]+]
[ [0x78]+ [0x25]+[ [0x79]+ [0xAB]+ [0xCD]-]
[ [0x7A]-]
"""

I2CDRIVER = """START,WRITE,60,ACK
BYTE,WRITE,0,ACK
BYTE,WRITE,1,ACK
STOP,,,
START,WRITE,60,ACK
BYTE,WRITE,37,ACK
START,READ,60,ACK
BYTE,READ,171,ACK
BYTE,READ,205,NACK
STOP,,,
START,WRITE,61,NACK
STOP,,,
"""

TERMINAL = """write to 0x3C ack data: 0x00 0x01
write to 0x3C ack data: 0x25
read to 0x3C ack data: 0xAB 0xCD
write to 0x3D nak
"""

PASTED_RESULTS = """0.001000000,I2C,Setup Write to [0x78] + ACK
0.001100000,I2C,0x00 + ACK
0.001200000,I2C,0x01 + ACK
0.002000000,I2C,Setup Write to [0x78] + ACK
0.002100000,I2C,0x25 + ACK
0.002200000,I2C,Setup Read to [0x79] + ACK
0.002300000,I2C,0xAB + ACK
0.002400000,I2C,0xCD + NAK
0.003000000,I2C,Setup Write to [0x7A] + NAK
"""

DUMP = """$ i2cdump -y -r 0x0e-0x11 1 0x34
No size specified (using byte-data access)
     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f    0123456789abcdef
00:                                           23 XX                  #X
10: 61 27                                              a'
"""

# Two frames: MOSI 12 F0 with MISO 00 C8, then MOSI A5 0F with MISO 11 00.
SPI_ANNOTATIONS = {
    "DSView words": "Id,Time[ns],0:SPI: MISO data,0:SPI: MOSI data\n"
    "1,1000.00,00,12\n2,3000.00,C8,F0\n3,55000.00,11,A5\n4,57000.00,00,0F\n",
    "DSView transfers": "Id,Time[ns],1:SPI: MISO transfer,1:SPI: MOSI transfer\n"
    "1,1000.00,00 C8,12 F0\n2,55000.00,11 00,A5 0F\n",
    "PulseView transfers": "100-420 SPI: MISO transfers: 00 C8\n"
    "900-1220 SPI: MISO transfers: 11 00\n"
    "110-130 SPI: MOSI bits: 0\n110-250 SPI: MOSI data: 12\n"
    "100-420 SPI: MOSI transfers: 12 F0\n900-1220 SPI: MOSI transfers: A5 0F\n",
    "PulseView words": "".join(
        f"{at}-{at + 80} SPI: MISO data: {miso}\n{at}-{at + 80} SPI: MOSI data: {mosi}\n"
        for at, mosi, miso in [
            (0, "12", "00"),
            (90, "F0", "C8"),
            (900, "A5", "11"),
            (990, "0F", "00"),
        ]
    ),
}

I2C_LOGS = {
    "Beagle": BEAGLE,
    "Bus Pirate 3": BUS_PIRATE,
    "Bus Pirate 3, wrapped": BUS_PIRATE.replace("0x25", "0x2\n5").replace("0xAB+", "0xAB\n+"),
    "Bus Pirate 3, prompts": "I2C>[0x11+]\n" + BUS_PIRATE.replace("]\nI2C>", "]I2C>"),
    "Bus Pirate 5": BUS_PIRATE_5,
    "Bus Pirate 5, 7-bit": BUS_PIRATE_5.replace("[0x78]", "W[0x3C]")
    .replace("[0x79]", "R[0x3C]")
    .replace("[0x7A]", "W[0x3D]"),
    "I2CDriver": I2CDRIVER,
    "Logic 2 terminal": TERMINAL,
    "pasted results": PASTED_RESULTS,
    "times with a unit": re.sub(r"(?m)^(0\.\d+)", r"\1 s", SALEAE),
    "sigrok-cli, no prefix": SIGROK.replace("i2c-1: ", ""),
    "verbose transcript": TRANSCRIPT.replace(
        "0xab 0xcd",
        "msg 0: addr 0x3c, write, len 1, buf 0x25\nmsg 1: addr 0x3c, read, len 2, buf 0xab 0xcd",
    ),
    "annotated transcript": TRANSCRIPT.replace("0xab 0xcd", "0xab 0xcd  # as expected"),
    "data table": DATA_TABLE,
    "Saleae": SALEAE,
    "Logic 2": LOGIC2,
    "Kingst": SALEAE.replace("ACK/NAK", "ACK"),
    "ftrace": FTRACE,
    "smbus": SMBUS,
    "transcript": TRANSCRIPT,
    "sigrok-cli": SIGROK,
    "PulseView": PULSEVIEW,
    "DSView": DSVIEW,
}
