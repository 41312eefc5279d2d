"""Stay on a peak by dithering the voltage in six slots: low, centre, high, high, centre, low.

The pattern is symmetric in time, so light that changes at a steady rate drops out of both the
slope and the curvature. The slope moves the centre, by a gain that grows while successive slopes
agree and shrinks when noise or a sharp peak makes them alternate. The curvature is what the
dither costs, and sets its size.

Voltages and currents are in the units of `Scale`, and a power is their product over 64.
"""

from ...support.native import const, micropython, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

# Added to the voltage that `dither` returns
_CYCLE_ENDED = const(0x10000)
_JUMPED = const(0x20000)

_SLOT_TICKS = const(6)
CYCLE_TICKS = const(6 * _SLOT_TICKS)
_WARY_CYCLES = const(40)

# Cells for the tracker
POWER = const(0)  # the last cycle's mean
NOISE = const(1)  # the mean change of power from one tick to the next
I_NOISE = const(2)  # the current sensor's standard deviation, times 256
CENTRE = const(3)  # times 256

_SWING = const(4)  # as a share of the centre, times 65536
_GAIN = const(5)
_UPHILL = const(6)
_WARY = const(7)  # cycles left of small moves, beside a cliff
_STRETCH = const(8)
_CYCLES = const(9)
_TARGET = const(10)
_SLOT = const(11)
_LEFT = const(12)
_SUM = const(13)
_V_SUM = const(14)
_CHANGE_SUM = const(15)
_I_CHANGE_SUM = const(16)
_LAST_POWER = const(17)
_LAST_I = const(18)
_POWERS = const(19)  # each slot's sums
_VOLTAGES = const(25)
_SIZE = const(31)


def dither_state() -> "array[int]":
    """Make the dither's state. Until it is measured, the noise is 2 steps of a 12-bit ADC."""
    s = words(_SIZE)
    s[I_NOISE] = 16 << 8
    return s


@micropython.viper
def start_dither(s: ptr32, v: int, sharp: int, stretch: int) -> int:
    """Start to dither about `v`, with slots of 2**`stretch` times the usual length."""
    if sharp:
        v -= v >> 8
    s[CENTRE] = v << 8
    s[_TARGET] = v
    s[_UPHILL] = 2
    s[_SWING] = 160 if sharp else 400
    s[_GAIN] = 128 if sharp else 512
    s[_WARY] = sharp * _WARY_CYCLES
    s[_STRETCH] = stretch
    s[_LEFT] = _SLOT_TICKS << stretch
    s[_SLOT] = s[_SUM] = s[_V_SUM] = s[_CHANGE_SUM] = s[_I_CHANGE_SUM] = s[_CYCLES] = 0
    return 0


@micropython.viper
def dither(s: ptr32, v: int, i: int) -> int:
    """Take a reading, and return the voltage to aim for. At a cycle's end, `adjust` is due."""
    power = v * i >> 6
    change = power - s[_LAST_POWER]
    s[_CHANGE_SUM] = s[_CHANGE_SUM] + ((change if change > 0 else 0 - change) >> 3)
    change = i - s[_LAST_I]
    s[_I_CHANGE_SUM] = s[_I_CHANGE_SUM] + (change if change > 0 else 0 - change)
    s[_LAST_POWER] = power
    s[_LAST_I] = i
    s[_V_SUM] = v = s[_V_SUM] + v
    s[_SUM] = power = s[_SUM] + power
    s[_LEFT] = left = s[_LEFT] - 1
    if left:
        return s[_TARGET]

    slot = s[_SLOT]
    s[_SUM] = s[_V_SUM] = 0
    s[_LEFT] = _SLOT_TICKS << s[_STRETCH]
    s[_POWERS + slot] = power = power >> s[_STRETCH]
    s[_VOLTAGES + slot] = v = v >> s[_STRETCH]
    # No cloud changes the power by 3 % in two slots, but a slip down a cliff can.
    earlier = slot - 2 if slot > 1 else slot + 4
    before = s[_POWERS + earlier]
    change = power - before if power > before else before - power
    slip = v - s[_VOLTAGES + earlier] if power < before else s[_VOLTAGES + earlier] - v
    if slip > 0:
        slip = (slip << 10) // (v + 1)
        change -= (before >> 5) * (slip if slip < 32 else 32)
    flags = _JUMPED if s[_CYCLES] > 2 and change > (before >> 5) + 16 * s[NOISE] else 0

    s[_SLOT] = slot = slot + 1 if slot < 5 else 0
    side = slot - 1 if slot < 3 else 4 - slot
    centre = s[CENTRE]
    s[_TARGET] = target = centre + side * ((centre >> 8) * s[_SWING] >> 8) >> 8
    return target + (flags if slot else flags + _CYCLE_ENDED)


@micropython.viper
def adjust(s: ptr32, limited: int) -> int:
    """Move the centre and size the swing from the cycle's sums. Return the voltage to aim for."""
    low = s[_POWERS] + s[_POWERS + 5]
    middle = s[_POWERS + 1] + s[_POWERS + 4]
    high = s[_POWERS + 2] + s[_POWERS + 3]
    s[POWER] = power = (low + middle + high) // CYCLE_TICKS
    v = s[_VOLTAGES + 1] + s[_VOLTAGES + 3] + s[_VOLTAGES + 5]
    v //= 3 * _SLOT_TICKS
    noise = s[_CHANGE_SUM] // CYCLE_TICKS << 3 >> s[_STRETCH]
    s[NOISE] = noise = s[NOISE] + (noise - s[NOISE] >> 2) if s[_CYCLES] > 1 else noise
    # The sensor's own noise is the least that is seen: ringing and cliffs only add to it.
    seen = s[_I_CHANGE_SUM] * 6 >> s[_STRETCH]
    if noise < 65536 and seen > (noise << 14) // (v + 1):
        seen = (noise << 14) // (v + 1)
    known = s[I_NOISE]
    known += seen - known >> 3 if seen < known else (known >> 5) + 1
    s[I_NOISE] = known if known < 65536 else 65536
    s[_CHANGE_SUM] = s[_I_CHANGE_SUM] = 0
    if s[_CYCLES] < 3:
        s[_CYCLES] = s[_CYCLES] + 1
    wary = s[_WARY]
    if wary:
        s[_WARY] = wary - 1

    # Shares of the power, times 16384
    unit = (power * 3 >> 12) + 1
    tilt = (high - low) // unit
    cost = (middle - (low + high >> 1)) // unit
    noise = noise * 12 // unit
    if noise > 4096:
        noise = 4096

    gain = s[_GAIN]
    uphill = 1 if tilt > 0 else 0
    if uphill == s[_UPHILL]:
        gain += gain >> 2
    elif s[_UPHILL] < 2:
        gain -= gain * 5 >> 4
    most = 256 if wary else 1024
    s[_GAIN] = gain = most if gain > most else 24 if gain < 24 else gain
    s[_UPHILL] = uphill
    swing = s[_SWING]
    move = tilt * gain * 4 // swing
    most = swing * (gain if gain > 128 else 128) >> 8
    move = most if move > most else 0 - most if move + most < 0 else move
    centre = s[CENTRE] + ((s[CENTRE] >> 8) * move >> 8)
    # Past open circuit or under a limit the voltage does not follow, so press on from where it is.
    off = (centre >> 8) - v
    if limited or (s[_CYCLES] > 2 and (off if off > 0 else 0 - off) > v >> 4):
        centre = v * 248
    s[CENTRE] = centre = 8192 if centre < 8192 else 32000 << 8 if centre > 32000 << 8 else centre

    # The swing may cost 0.02 % at its ends, and more where it has noise to outweigh.
    excess = cost - 3 - (noise >> 5)
    most = 16 + noise
    excess = most if excess > most else 0 - most if excess + most < 0 else excess
    swing -= swing * excess // (4 * most)
    most = 160 + 3 * noise
    if most > (300 if wary else 900):
        most = 300 if wary else 900
    s[_SWING] = swing = most if swing > most else 64 if swing < 64 else swing
    s[_TARGET] = target = centre - ((centre >> 8) * swing >> 8) >> 8
    return target
