"""What a script may ask for. docs/bus-script.md states the same numbers."""

VERSION = 1
SCRIPT_BYTES = 4_000_000
LINE_CHARACTERS = 100_000
NESTING = 8  # of loops, and of groups
LOOP_COUNT = 10_000_000
STATEMENTS = 10_000_000  # with every loop unrolled
# Each pass of a loop that uses its variable is evaluated and checked before any edge is made.
CHECKED_STATEMENTS = 300_000
CHECKED_VALUES = 3_000_000
MESSAGE_BYTES = 16_384
EXPRESSION_CHARACTERS = 200
NUMBER_BITS = 256
CLOCKS = 1_000_000_000  # bus clocks and pulses together
RATE = 10**12
SPEED = 10**9
OPTION_SECONDS = 1000
SAMPLES = 100_000_000_000
