"""What frames carry. Samples and events are binary, so that sending them allocates nothing."""

from ..status import FAULTS, STAGES, STATES
from ..support.native import const, micropython, ptr8, ptr32

# Kinds of frame
SAMPLE = const(1)
EVENT = const(2)
COMMAND = const(3)
REPLY = const(4)
CURVE = const(5)
READINGS = const(6)
DUTY = const(7)

PAYLOAD_AT = const(12)
# In lockstep: the codes of three sensors and two thermometers; and the tick, its duty and its time
READINGS_FORM = "<5H"
READINGS_SIZE = const(10)
DUTY_FORM = "<HHI"

BOOTED = const(0)
STATE_CHANGED = const(1)
FAULT_RAISED = const(2)
CONFIG_CHANGED = const(3)
CURVE_TRACED = const(4)
STAGE_CHANGED = const(5)

# How the board describes its messages to a host. A field is (name, bytes, signed).
DESCRIPTION = {
    "fields": (
        ("pv_mv", 3, True),
        ("pv_ma", 3, True),
        ("out_mv", 3, True),
        ("duty_u16", 2, False),
        ("state", 1, False),
        ("fault", 1, False),
    ),
    "states": STATES,
    "faults": FAULTS,
    "stages": STAGES,
    "events": ("boot", "state", "fault", "config", "curve", "stage"),
}


@micropython.viper
def write_sample(raw: ptr8, at: int, readings: ptr32, duty: int, codes: int) -> int:
    """Write a sample's fields at `at`. Return the end."""
    for k in range(3):
        reading = readings[k]
        raw[at + 3 * k] = reading & 255
        raw[at + 3 * k + 1] = reading >> 8 & 255
        raw[at + 3 * k + 2] = reading >> 16 & 255
    raw[at + 9] = duty & 255
    raw[at + 10] = duty >> 8
    raw[at + 11] = codes & 255
    raw[at + 12] = codes >> 8
    return at + 13


@micropython.viper
def write_event(raw: ptr8, at: int, event: int, value: int) -> int:
    """Write an event's number and its 32-bit value at `at`. Return the end."""
    raw[at] = event
    for k in range(4):
        raw[at + 1 + k] = value >> 8 * k & 255
    return at + 5


def read_event(payload: "bytes | bytearray") -> "tuple[int, int]":
    """Return an event's number and value."""
    return payload[0], int.from_bytes(payload[1:5], "little")
