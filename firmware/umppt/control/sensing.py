"""Turn the three sensors' 16-bit codes into millivolts and milliamperes."""

from ..settings.scales import SENSORS, scaling
from ..support.native import const, micropython, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ..settings.schema import Settings

# The state is five rows, each with a cell for pv_mv, pv_ma and out_mv. It begins with the
# readings, which may be negative, so that only Python may read them back.
_READINGS = const(0)
_CODES = const(3)
_LAST_CODES = const(6)
_SPANS = const(9)  # what the reading gains from code 0 to code 65536
_OFFSETS = const(12)  # the reading at code 0, plus _OFFSET_BIAS
_CALIBRATED_OFFSET = const(15)  # the current's, before it was zeroed
_SIZE = const(16)

_OFFSET_BIAS = const(1 << 23)  # keeps a negative offset positive in the array
_RAIL_CODE = const(0xFFC0)  # the top 0.1 % of the range
# Bits 0 to 2 of what `sense` returns say which codes have changed. Then come those at the rail.
_AT_RAIL_BIT = const(3)


def sensing_state(settings: "Settings") -> "array[int]":
    """Make the state from the sensors' scales and their calibration."""
    state = words(_SIZE)
    for sensor, (name, _) in enumerate(SENSORS):
        state[_SPANS + sensor], offset = scaling(settings, name)
        state[_OFFSETS + sensor] = offset + _OFFSET_BIAS
    state[_CALIBRATED_OFFSET] = state[_OFFSETS + 1]
    return state


def set_current_zero(state: "array[int]", ma: int) -> None:
    """Take `ma` off each reading of the current."""
    state[_OFFSETS + 1] = state[_CALIBRATED_OFFSET] - ma


@micropython.viper
def sense(state: ptr32, pv_code: int, current_code: int, out_code: int) -> int:
    """Store one tick's readings. Return a bit for each code that moved, and each at its rail."""
    state[_CODES] = pv_code
    state[_CODES + 1] = current_code
    state[_CODES + 2] = out_code
    flags = 0
    for sensor in range(3):
        code = state[_CODES + sensor]
        span = state[_SPANS + sensor]

        # reading = offset + span * code / 65536
        # The span's low byte is multiplied apart, since 22 bits times 16 would overflow.
        scaled_q8 = code * (span >> 8) + ((code * (span & 255)) >> 8)
        state[_READINGS + sensor] = (scaled_q8 >> 8) + state[_OFFSETS + sensor] - _OFFSET_BIAS

        if code != state[_LAST_CODES + sensor]:
            flags |= 1 << sensor
        if code >= _RAIL_CODE:
            flags |= 1 << (_AT_RAIL_BIT + sensor)
        state[_LAST_CODES + sensor] = code
    return flags
