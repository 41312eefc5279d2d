"""What frames carry. Samples and events are binary, so that sending them allocates nothing."""

import struct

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
def write_sample(raw: ptr8, cells: ptr32, first: int) -> int:
    """Write a sample's payload from the five words at `first` in `cells`. Return its end."""
    at = PAYLOAD_AT
    for field in range(5):
        value = cells[first + field]
        # Three readings of three bytes; then the duty, and the state and the fault, in two each
        for _ in range(3 if field < 3 else 2):
            raw[at] = value & 255
            value >>= 8
            at += 1
    return at


def write_event(raw: bytearray, event: int, value: int) -> int:
    """Write an event's payload: its number and its 32-bit value. Return its end."""
    struct.pack_into("<BI", raw, PAYLOAD_AT, event, value)
    return PAYLOAD_AT + 5


def read_event(payload: "bytes | bytearray") -> "tuple[int, int]":
    """Return an event's number and value."""
    return payload[0], int.from_bytes(payload[1:5], "little")
