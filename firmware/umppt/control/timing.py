"""Place each tick on a fixed grid of time, and measure how long ticks take.

Times are those of `time.ticks_us`, which wraps at 2**30.
"""

from ..support.native import const, micropython, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

DUE_US = const(0)  # the grid's point for the last tick
BUSY_SUM_US = const(1)
BUSY_TICKS = const(2)
BUSY_MAX_US = const(3)
_BEGAN_US = const(4)
_PERIOD_US = const(5)
_STARTED = const(6)
_SIZE = const(7)

_WRAP_MASK = const((1 << 30) - 1)
_HALF_WRAP_US = const(1 << 29)
_HALVE_AT_US = const(1 << 28)  # halving the sum and the count keeps their ratio


def timing_state(period_us: int, now_us: int) -> "array[int]":
    """Make the state. The first tick will fix the grid."""
    state = words(_SIZE)
    state[_PERIOD_US], state[DUE_US] = period_us, now_us
    return state


@micropython.viper
def begin_tick(state: ptr32, now_us: int, last_ended_us: int) -> int:
    """Note that a tick begins. Return how many were skipped before it."""
    if not state[_STARTED]:
        state[_STARTED] = 1
        state[DUE_US] = state[_BEGAN_US] = now_us
        return 0

    busy_us = (last_ended_us - state[_BEGAN_US]) & _WRAP_MASK
    state[_BEGAN_US] = now_us
    if busy_us > state[BUSY_MAX_US]:
        state[BUSY_MAX_US] = busy_us
    halve = 1 if (state[BUSY_SUM_US] | state[BUSY_TICKS]) >= _HALVE_AT_US else 0
    state[BUSY_SUM_US] = (state[BUSY_SUM_US] >> halve) + busy_us
    state[BUSY_TICKS] = (state[BUSY_TICKS] >> halve) + 1

    period_us = state[_PERIOD_US]
    since_us = (now_us - state[DUE_US]) & _WRAP_MASK
    if since_us < (period_us >> 1):
        state[DUE_US] = now_us  # so early that the grid itself must be late
        return 0
    # A tick that jitter has brought a little early is on time.
    periods = since_us // period_us if period_us <= since_us < _HALF_WRAP_US else 1
    state[DUE_US] = (state[DUE_US] + periods * period_us) & _WRAP_MASK
    return periods - 1
