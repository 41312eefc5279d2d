"""Hold the panel at a voltage, by feeding the duty forward from the converter's equation.

The input filter resonates near the tick rate, so no quick loop can be closed around it. In
continuous conduction the duty fixes the voltage and only a slow trim is fed back. In
discontinuous conduction it fixes a current, there is no resonance, and the loop can be quick.

Voltages and currents are in the units of `Scale`.
"""

from ..support.native import const, micropython, ptr32, words
from .topology import DIODE_MV, in_series

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ..settings.schema import Config
    from .units import Scale

_SERIES_IN = const(0)
_SERIES_OUT = const(1)
_DIODE = const(2)
_BOUNDARY = const(3)  # 1 / (2 L f), times 1024
STIFFNESS = const(4)  # the current that takes a third off a voltage error in a tick, times 1024
_ERROR_MAX = const(5)
_OUT_FAST = const(6)  # these four are times 256
_OUT_SLOW = const(7)
_OUT_USUAL = const(8)
_CURRENT = const(9)
_OUT_LAST = const(10)
_OUT_MIN = const(11)
_TRIM = const(12)  # times 256, about _NO_TRIM
_GAIN = const(13)  # the real inductance over the configured one, times 65536
_WANTED = const(14)
_PER_MV = const(15)
_SIZE = const(16)
_NO_TRIM = const(1 << 21)
_UNSEEN = const(1 << 16)


def loop_state(config: "Config", scale: "Scale") -> "array[int]":
    """Make the loop's state from the converter's parts."""
    converter = config["converter"]
    per_siemens = 1024 * scale.per_ma / scale.per_mv
    s = words(_SIZE)
    s[_SERIES_IN], s[_SERIES_OUT] = in_series(converter["topology"])
    s[_PER_MV] = scale.per_mv
    s[_DIODE] = DIODE_MV * scale.per_mv >> 12
    ohms = 2e-6 * converter["inductance_uh"] * converter["switching_hz"]
    s[_BOUNDARY] = max(1, min(32767, int(per_siemens / ohms + 0.5)))
    siemens = 1e-6 * converter["input_capacitance_uf"] * config["tick_hz"] / 3
    s[STIFFNESS] = max(1, min(1 << 20, int(per_siemens * siemens + 0.5)))
    s[_ERROR_MAX] = (1 << 26) // s[STIFFNESS]
    s[_TRIM], s[_GAIN] = _NO_TRIM, 1 << 16
    forget_output(s)
    return s


def forget_output(s: "array[int]") -> None:
    """Learn afresh whether the output is a battery."""
    s[_OUT_MIN] = _UNSEEN


@micropython.viper
def steer(s: ptr32, target: int, moving: int, v: int, i: int, out_mv: int, applied: int) -> int:
    """Return the duty that takes the panel from `v` to `target`. `moving` is 1 in a sweep."""
    out = out_mv * s[_PER_MV] >> 12
    # The output is smoothed, or its ringing would come back as duty. Three eighths of it come
    # later still: all of a resistor's voltage, fed forward, leaves the input capacitor undamped.
    if s[_OUT_MIN] == _UNSEEN:
        s[_OUT_FAST] = s[_OUT_SLOW] = out << 8
        s[_OUT_LAST] = out
    fast = s[_OUT_FAST]
    s[_OUT_FAST] = fast = fast + (((out + s[_OUT_LAST] << 7) - fast) * 3 >> 3)
    slow = s[_OUT_SLOW]
    s[_OUT_SLOW] = slow = slow + (fast - slow >> (2 if moving else 5))
    usual = s[_OUT_USUAL]
    s[_OUT_USUAL] = usual = usual + (fast - usual >> 6)
    s[_OUT_LAST] = out
    out = 5 * fast + 3 * slow >> 11
    current = s[_CURRENT]
    s[_CURRENT] = current = current + ((i << 8) - current >> 1 - moving)
    current >>= 8

    error = v - target
    most = s[_ERROR_MAX]
    pull = (most if error > most else 0 - most if error + most < 0 else error) * s[STIFFNESS] >> 10

    # An output that has been seen far lower is no battery. It collapses with the duty and is slow
    # to come back, so it gets a floor on the way up to the target and a push from above it.
    if out < s[_OUT_MIN]:
        s[_OUT_MIN] = out
    if 2 * s[_OUT_MIN] < (usual >> 8) + (v >> 5):
        if moving:
            floor = usual * 13 >> 12
            if pull < 0:
                pull = pull * 5 >> 4
                floor = floor * (current + pull) // (current + 1) if current + pull > 0 else 0
            if out < floor:
                out = floor
        if error > v >> 7:
            out += (error - (v >> 7)) * 5 >> 2

    trim = s[_TRIM] - _NO_TRIM
    most = target << 5
    trim = most if trim > most else 0 - most if trim + most < 0 else trim
    aim = target - (trim >> 8)
    v_on = aim - out if s[_SERIES_OUT] else aim
    v_off = out + s[_DIODE] - aim if s[_SERIES_IN] else out + s[_DIODE]
    v_on = 1 if v_on < 1 else 32767 if v_on > 32767 else v_on
    v_off = 0 if v_off < 0 else 32767 if v_off > 32767 else v_off
    duty = (v_off << 15) // (v_on + v_off)

    # Below this input current the inductor's reaches zero in each period, and goes as duty squared.
    boundary = v_on * duty >> 15
    if not s[_SERIES_IN]:
        boundary = boundary * duty >> 15
    boundary = boundary * s[_BOUNDARY] >> 10
    wanted = (current + pull) * (s[_GAIN] >> 6) >> 10
    learning = 0 if moving or applied != s[_WANTED] else 1
    if wanted <= 0:
        duty = 0
    elif wanted < boundary:
        square = (wanted << 11) // boundary << 13
        root = 4096
        while root * root > square + root:
            root = root + square // root >> 1
        duty = duty * root >> 12
        if learning:
            gain = s[_GAIN] + (pull << 12) // (current + (boundary >> 2) + 1)
            s[_GAIN] = 24000 if gain < 24000 else 180000 if gain > 180000 else gain
    elif learning:
        most = target >> 7
        trim += (most if error > most else 0 - most if error + most < 0 else error) << 3
        s[_TRIM] = trim + _NO_TRIM
    s[_WANTED] = duty = duty << 1
    return duty
