"""Stay on a peak by dithering the voltage in six slots: low, centre, high, high, centre, low.

The pattern is symmetric in time, so light that changes at a steady rate drops out of both the
slope and the curvature. The slope moves the centre, by a gain that grows while successive slopes
agree and shrinks when noise or a sharp peak makes them alternate. The curvature is what the
dither costs, and sets its size.

The equations D1 to D5 are those of docs/trackers.md. Voltages and currents are in the units of
`Scale`, and a power is their product over 64. A name that ends in `_q8` is its value times 2**8.
"""

from ...support.native import const, micropython, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

# Added to the voltage that `dither` returns
_CYCLE_ENDED = const(0x10000)
_JUMPED = const(0x20000)
# What `adjust` may be told of a cycle in which the dither did not have its way
LIMITED = const(1)
SHADOWED = const(2)  # the duty was held under a passing shadow, so there is nothing to learn

_SLOT_TICKS = const(6)  # longer lets the voltage settle and averages more, but follows light later
CYCLE_TICKS = const(6 * _SLOT_TICKS)
_SETTLED_CYCLES = const(3)  # until then the voltage is still arriving from the sweep
# A jump of power
_JUMP_SHIFT = const(6)  # 1.6 % in two slots, which no cloud does; less would sweep for clouds
_JUMP_NOISES = const(16)  # on a slot's sum, so 2.7 on its mean; fewer would sweep for noise
_SLIP_SHIFT = const(5)  # a slip of 0.1 % in voltage explains 1/32 of the power; more hides jumps
_SLIP_MAX_Q10 = const(1 << _SLIP_SHIFT)  # which explains all of it
# The current sensor's noise
_I_NOISE_START_Q8 = const(16 << 8)  # 2 steps of a 12-bit ADC, until it is measured
_I_NOISE_MAX_Q8 = const(256 << 8)  # 0.8 % of the current's limit; more would blind a sweep
_DEVIATION_PER_SUM_Q8 = const(6)  # 0.84 of the mean change from tick to tick, over a cycle's ticks
_I_NOISE_FALL_SHIFT = const(3)  # it falls in 8 cycles and rises by 3 % a cycle, because ringing
_I_NOISE_RISE_SHIFT = const(5)  # and cliffs only ever add to what is seen
_NOISE_SHIFT = const(2)  # 4 cycles for the power's noise: longer is steadier, and lags the light
_NOISE_MAX_Q14 = const(4096)  # 25 % of the power
# The centre's gain. A higher one follows a moving peak sooner, and wanders more in noise.
_GAIN_START_Q8 = const(512)
_GAIN_MIN_Q8 = const(24)
_GAIN_MAX_Q8 = const(1024)
_GAIN_GROWTH_SHIFT = const(2)  # up by 1/4 and down by 5/16, so that chance alone shrinks it
_GAIN_DECAY_Q4 = const(5)
_MOVE_MIN_Q8 = const(128)  # at any gain, a clear slope may move the centre by half a swing
_ADRIFT_SHIFT = const(4)  # a voltage 6 % from the centre is not following; less may be a ring
_PRESS_Q8 = const(248)  # aim 3 % below such a voltage: enough to stay against a limit
_CENTRE_MIN_Q8 = const(32 << 8)
_CENTRE_MAX_Q8 = const(32_000 << 8)  # leaves room for the swing below 2**15
# The swing, as a share of the centre. A wider one sees the slope through noise, and costs power.
_SWING_START_Q16 = const(400)  # 0.6 %
_SWING_MIN_Q16 = const(64)  # 0.1 %
_SWING_QUIET_Q16 = const(160)  # 0.24 %, the widest without noise
_SWING_PER_NOISE = const(3)  # from Q14 to Q16, so 3/4 of the noise's share of the power
_SWING_MAX_Q16 = const(900)  # 1.4 %
_LOSS_Q14 = const(3)  # the swing's ends may lose 0.02 % of the power,
_LOSS_NOISE_SHIFT = const(5)  # and 1/32 of the noise
_LOSS_SPAN_Q14 = const(16)  # an excess of 0.1 %, plus the noise, changes the swing at its full rate
_SWING_RATE_CYCLES = const(4)  # which is 1/4 a cycle
# Beside a cliff all is smaller for a while, since one step too far loses much of the power.
_WARY_CYCLES = const(40)
_WARY_BACK_OFF_SHIFT = const(8)  # start 0.4 % left of the edge
_WARY_GAIN_START_Q8 = const(128)
_WARY_GAIN_MAX_Q8 = const(256)
_WARY_SWING_START_Q16 = const(160)  # 0.24 %
_WARY_SWING_MAX_Q16 = const(300)  # 0.46 %

# Cells of the state `s` that the tracker reads
POWER = const(0)  # the last cycle's mean
NOISE = const(1)  # the mean change of power from one tick to the next
I_NOISE_Q8 = const(2)  # the current sensor's standard deviation
CENTRE_Q8 = const(3)
LAST_POWER = const(4)
# Cells that last from cycle to cycle
_SWING_Q16 = const(5)
_GAIN_Q8 = const(6)
_UPHILL = const(7)  # whether the power last rose with the voltage, or _UNKNOWN
_WARY = const(8)  # cycles left
_STRETCH = const(9)  # how many times the slots are doubled
_CYCLES = const(10)  # counted up to _SETTLED_CYCLES
# Cells of the cycle under way
_TARGET = const(11)
_SLOT = const(12)
_TICKS_LEFT = const(13)
_POWER_SUM = const(14)
_V_SUM = const(15)
_CHANGE_SUM = const(16)  # of power, over 8
_I_CHANGE_SUM = const(17)
_LAST_I = const(18)
_POWERS = const(19)  # each slot's sum, as if over _SLOT_TICKS
_VOLTAGES = const(25)
_SIZE = const(31)
_UNKNOWN = const(2)


def dither_state() -> "array[int]":
    """Make the dither's state."""
    s = words(_SIZE)
    s[I_NOISE_Q8] = _I_NOISE_START_Q8
    return s


def start_dither(s: "array[int]", v: int, sharp: int, stretch: int) -> None:
    """Start to dither about `v`, with slots of 2**`stretch` times the usual length."""
    if sharp:
        v -= v >> _WARY_BACK_OFF_SHIFT
        s[_SWING_Q16] = _WARY_SWING_START_Q16
        s[_GAIN_Q8] = _WARY_GAIN_START_Q8
        s[_WARY] = _WARY_CYCLES
    else:
        s[_SWING_Q16] = _SWING_START_Q16
        s[_GAIN_Q8] = _GAIN_START_Q8
        s[_WARY] = 0
    s[CENTRE_Q8] = v << 8
    s[_TARGET] = v
    s[_UPHILL] = _UNKNOWN
    s[_STRETCH] = stretch
    s[_TICKS_LEFT] = _SLOT_TICKS << stretch
    s[_SLOT] = s[_POWER_SUM] = s[_V_SUM] = s[_CHANGE_SUM] = s[_I_CHANGE_SUM] = s[_CYCLES] = 0


@micropython.viper
def dither(s: ptr32, v: int, i: int) -> int:
    """Take a reading, and return the voltage to aim for. At a cycle's end, `adjust` is due."""
    # Add the reading to the slot's sums, and its change to the sums that measure noise.
    power = (v * i) >> 6
    change = power - s[LAST_POWER]
    if change < 0:
        change = 0 - change
    s[_CHANGE_SUM] = s[_CHANGE_SUM] + (change >> 3)
    change = i - s[_LAST_I]
    if change < 0:
        change = 0 - change
    s[_I_CHANGE_SUM] = s[_I_CHANGE_SUM] + change
    s[LAST_POWER] = power
    s[_LAST_I] = i
    s[_V_SUM] = s[_V_SUM] + v
    s[_POWER_SUM] = s[_POWER_SUM] + power
    s[_TICKS_LEFT] = s[_TICKS_LEFT] - 1
    if s[_TICKS_LEFT]:
        return s[_TARGET]

    # The slot has ended, so file its sums.
    slot = s[_SLOT]
    power = s[_POWER_SUM] >> s[_STRETCH]
    v = s[_V_SUM] >> s[_STRETCH]
    s[_POWERS + slot] = power
    s[_VOLTAGES + slot] = v
    s[_POWER_SUM] = s[_V_SUM] = 0
    s[_TICKS_LEFT] = _SLOT_TICKS << s[_STRETCH]

    # D1, a jump since two slots ago: |dP| > P / 64 + 2.7 noise + 32 P slip. The slip is dV / V
    # where the voltage moved against the power, as it does down a cliff in steady light.
    earlier = slot - 2 if slot > 1 else slot + 4
    before = s[_POWERS + earlier]
    change = power - before
    slip = s[_VOLTAGES + earlier] - v
    if change < 0:
        change = 0 - change
        slip = 0 - slip
    if slip > 0:
        slip_q10 = (slip << 10) // (v + 1)
        if slip_q10 > _SLIP_MAX_Q10:
            slip_q10 = _SLIP_MAX_Q10
        change -= (before >> _SLIP_SHIFT) * slip_q10
    flags = 0
    if s[_CYCLES] >= _SETTLED_CYCLES and change > (before >> _JUMP_SHIFT) + _JUMP_NOISES * s[NOISE]:
        flags = _JUMPED

    # The next slot's voltage is V_centre (1 + side swing), with sides of -1, 0, 1, 1, 0, -1.
    slot += 1
    if slot == 6:
        slot = 0
        flags += _CYCLE_ENDED
    s[_SLOT] = slot
    side = slot - 1 if slot < 3 else 4 - slot
    s[_TARGET] = (s[CENTRE_Q8] + side * (((s[CENTRE_Q8] >> 8) * s[_SWING_Q16]) >> 8)) >> 8
    return s[_TARGET] + flags


@micropython.viper
def adjust(s: ptr32, mode: int) -> int:
    """Move the centre and size the swing from the cycle's sums. Return the voltage to aim for."""
    low = s[_POWERS] + s[_POWERS + 5]
    middle = s[_POWERS + 1] + s[_POWERS + 4]
    high = s[_POWERS + 2] + s[_POWERS + 3]
    s[POWER] = (low + middle + high) // CYCLE_TICKS
    if mode == SHADOWED:
        s[_CHANGE_SUM] = s[_I_CHANGE_SUM] = 0
        return s[_TARGET]
    v = (s[_VOLTAGES + 1] + s[_VOLTAGES + 3] + s[_VOLTAGES + 5]) // (3 * _SLOT_TICKS)

    # D2, the noise of the power, and that of the current, which is at most the power's over V
    noise = ((s[_CHANGE_SUM] // CYCLE_TICKS) << 3) >> s[_STRETCH]
    if s[_CYCLES] > 1:
        noise = s[NOISE] + ((noise - s[NOISE]) >> _NOISE_SHIFT)
    s[NOISE] = noise
    seen_q8 = (s[_I_CHANGE_SUM] * _DEVIATION_PER_SUM_Q8) >> s[_STRETCH]
    if not noise >> 16:  # more would overflow
        from_power_q8 = (noise << (6 + 8)) // (v + 1)
        if seen_q8 > from_power_q8:
            seen_q8 = from_power_q8
    known_q8 = s[I_NOISE_Q8]
    if seen_q8 < known_q8:
        known_q8 += (seen_q8 - known_q8) >> _I_NOISE_FALL_SHIFT
    else:
        known_q8 += (known_q8 >> _I_NOISE_RISE_SHIFT) + 1
    s[I_NOISE_Q8] = known_q8 if known_q8 < _I_NOISE_MAX_Q8 else _I_NOISE_MAX_Q8
    s[_CHANGE_SUM] = s[_I_CHANGE_SUM] = 0

    # Count the cycle, and choose the bounds that go with it.
    if s[_CYCLES] < _SETTLED_CYCLES:
        s[_CYCLES] = s[_CYCLES] + 1
    gain_max_q8 = _GAIN_MAX_Q8
    swing_max_q16 = _SWING_MAX_Q16
    if s[_WARY]:
        s[_WARY] = s[_WARY] - 1
        gain_max_q8 = _WARY_GAIN_MAX_Q8
        swing_max_q16 = _WARY_SWING_MAX_Q16

    # D3, the peak's shape, in shares of the power. Each of the three sums is of two slots.
    #     tilt = (P_high - P_low) / P        loss = (P_centre - (P_low + P_high) / 2) / P
    unit = ((s[POWER] * (2 * _SLOT_TICKS)) >> 14) + 1
    tilt_q14 = (high - low) // unit
    loss_q14 = (middle - ((low + high) >> 1)) // unit
    noise_q14 = noise * (2 * _SLOT_TICKS) // unit
    if noise_q14 > _NOISE_MAX_Q14:
        noise_q14 = _NOISE_MAX_Q14

    # D4, the gain, which grows while the tilt keeps its sign
    gain_q8 = s[_GAIN_Q8]
    uphill = int(tilt_q14 > 0)
    if uphill == s[_UPHILL]:
        gain_q8 += gain_q8 >> _GAIN_GROWTH_SHIFT
    elif s[_UPHILL] != _UNKNOWN:
        gain_q8 -= (gain_q8 * _GAIN_DECAY_Q4) >> 4
    if gain_q8 > gain_max_q8:
        gain_q8 = gain_max_q8
    if gain_q8 < _GAIN_MIN_Q8:
        gain_q8 = _GAIN_MIN_Q8
    s[_GAIN_Q8] = gain_q8
    s[_UPHILL] = uphill

    # D4, the centre, which moves by a share of gain tilt / (256 swing), up to `gain` swings
    swing_q16 = s[_SWING_Q16]
    move_q16 = ((tilt_q14 * gain_q8) << 2) // swing_q16
    move_max_q16 = (swing_q16 * (gain_q8 if gain_q8 > _MOVE_MIN_Q8 else _MOVE_MIN_Q8)) >> 8
    if move_q16 > move_max_q16:
        move_q16 = move_max_q16
    if move_q16 + move_max_q16 < 0:
        move_q16 = 0 - move_max_q16
    centre_q8 = s[CENTRE_Q8] + (((s[CENTRE_Q8] >> 8) * move_q16) >> 8)
    # Past open circuit or under a limit the voltage does not follow, so press on from where it is.
    adrift = (centre_q8 >> 8) - v
    if adrift < 0:
        adrift = 0 - adrift
    if mode or (s[_CYCLES] >= _SETTLED_CYCLES and adrift > (v >> _ADRIFT_SHIFT)):
        centre_q8 = v * _PRESS_Q8
    if centre_q8 < _CENTRE_MIN_Q8:
        centre_q8 = _CENTRE_MIN_Q8
    if centre_q8 > _CENTRE_MAX_Q8:
        centre_q8 = _CENTRE_MAX_Q8
    s[CENTRE_Q8] = centre_q8

    # D5, the swing, which shrinks by a share of (loss - 0.02 % - noise / 32) / (0.1 % + noise) / 4
    excess_q14 = loss_q14 - _LOSS_Q14 - (noise_q14 >> _LOSS_NOISE_SHIFT)
    span_q14 = _LOSS_SPAN_Q14 + noise_q14
    if excess_q14 > span_q14:
        excess_q14 = span_q14
    if excess_q14 + span_q14 < 0:
        excess_q14 = 0 - span_q14
    swing_q16 -= swing_q16 * excess_q14 // (_SWING_RATE_CYCLES * span_q14)
    needed_q16 = _SWING_QUIET_Q16 + _SWING_PER_NOISE * noise_q14
    if swing_q16 > needed_q16:
        swing_q16 = needed_q16
    if swing_q16 > swing_max_q16:
        swing_q16 = swing_max_q16
    if swing_q16 < _SWING_MIN_Q16:
        swing_q16 = _SWING_MIN_Q16
    s[_SWING_Q16] = swing_q16

    # The next cycle begins on the low side.
    s[_TARGET] = (centre_q8 - (((centre_q8 >> 8) * swing_q16) >> 8)) >> 8
    return s[_TARGET]
