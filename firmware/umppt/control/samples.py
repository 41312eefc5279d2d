"""The ring in which the tick leaves telemetry for the foreground.

The tick moves only NEWEST and LOST, and the foreground only OLDEST, so neither needs a lock.
"""

from ..support.native import const, micropython, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

# A sample's words are its time, and then pv_mv, pv_ma, out_mv, the duty and the state's codes.
SAMPLE_SIZE = const(6)
# The samples come first. At 1 kHz, 96 outlast a collection, a command or a sweep's longer ticks.
SAMPLES_END = const(96 * SAMPLE_SIZE)
NEWEST = const(SAMPLES_END)  # where the next sample will go
OLDEST = const(SAMPLES_END + 1)
LOST = const(SAMPLES_END + 2)  # the samples that have found the ring full; it wraps at 65536


def sample_ring() -> "array[int]":
    """Make a ring. A board makes one for good, since a used heap may have no room for another."""
    return words(LOST + 1)


@micropython.viper
def put_sample(ring: ptr32, time_us: int, readings: ptr32, duty: int, codes: int) -> int:
    """Keep a sample, if there is room."""
    at = ring[NEWEST]
    following = at + SAMPLE_SIZE if at + SAMPLE_SIZE < SAMPLES_END else 0
    if following == ring[OLDEST]:
        ring[LOST] = (ring[LOST] + 1) & 0xFFFF
        return 0
    ring[at] = time_us
    for sensor in range(3):
        ring[at + 1 + sensor] = readings[sensor]
    ring[at + 4] = duty
    ring[at + 5] = codes
    ring[NEWEST] = following
    return 0
