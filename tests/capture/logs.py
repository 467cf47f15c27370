"""The same I2C traffic in each kind of log: a write, a register read and a refused address."""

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

I2C_LOGS = {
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
