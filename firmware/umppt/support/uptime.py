"""The board's time since it booted, kept from a microsecond counter that wraps.

It is an array, in two parts that last 8 years as small ints: units of 256 ms, and microseconds.
"""

from .native import const, micropython, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

UNITS = const(0)
MICROSECONDS = const(1)
_COUNTER_US = const(2)

_WRAP_MASK = const((1 << 30) - 1)
_HALF_WRAP_US = const(1 << 29)
_UNIT_US = const(256_000)


def start_uptime(counter_us: int) -> "array[int]":
    """Make a time of zero, at a reading of `time.ticks_us`."""
    uptime = words(3)
    uptime[_COUNTER_US] = counter_us
    return uptime


@micropython.viper
def advance_uptime(uptime: ptr32, counter_us: int) -> int:
    """Move on to a reading of `time.ticks_us`, unless that is in the past."""
    passed_us = (counter_us - uptime[_COUNTER_US]) & _WRAP_MASK
    if passed_us < _HALF_WRAP_US:
        uptime[_COUNTER_US] = counter_us
        us = uptime[MICROSECONDS] + passed_us
        uptime[UNITS] = uptime[UNITS] + us // _UNIT_US
        uptime[MICROSECONDS] = us % _UNIT_US
    return 0


def seconds(uptime: "array[int]") -> int:
    """Return the whole seconds."""
    units = uptime[UNITS]  # 125 of them are 32 s
    return units // 125 * 32 + (units % 125 * _UNIT_US + uptime[MICROSECONDS]) // 1_000_000
