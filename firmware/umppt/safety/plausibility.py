"""Check a window's readings against the converter's equation, to catch a sensor that lies."""

from ..control.topology import DIODE_MV, in_series
from ..support.native import const, micropython, ptr32, words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from ..settings.schema import Config

_SERIES_IN = const(0)
_SERIES_OUT = const(1)
_DIODE_MV = const(2)
_OHMS = const(3)  # 2 L f, times 16
_FLOOR_MA = const(4)
_DOUBTS = const(5)
_SIZE = const(6)
_DOUBTFUL_WINDOWS = const(12)  # longer than any sweep's transient


def plausibility_state(config: "Config") -> "array[int]":
    """Make the check's state from the converter's parts."""
    converter, s = config["converter"], words(_SIZE)
    s[_SERIES_IN], s[_SERIES_OUT] = in_series(converter["topology"])
    s[_DIODE_MV] = DIODE_MV
    s[_OHMS] = max(1, int(32e-6 * converter["inductance_uh"] * converter["switching_hz"]))
    s[_FLOOR_MA] = config["limits"]["pv_max_ma"] // 100
    return s


@micropython.viper
def implausible(s: ptr32, pv_mv: int, pv_ma: int, out_mv: int, duty: int) -> int:
    """Take a window's means, and return 1 once they have been impossible for long enough."""
    v_on = pv_mv - out_mv * s[_SERIES_OUT]
    v_off = out_mv + s[_DIODE_MV] - pv_mv * s[_SERIES_IN]
    duty >>= 9
    span = v_on + v_off
    # The inductor's mean voltage, which a few milliohms must take up
    drive = (duty * span >> 7) - v_off
    allowed = (span >> 3) + 1000
    min_ma = ((v_on * duty >> 7) * duty >> 3) // s[_OHMS]
    doubt = 0
    if drive > allowed:
        doubt = 1  # this duty would drive a current without end
    if drive + allowed < 0 and pv_ma > (span << 4) // s[_OHMS] + 5 * s[_FLOOR_MA]:
        doubt = 1  # so much current needs continuous conduction, and so a higher duty
    if min_ma > 3 * (pv_ma + (s[_FLOOR_MA] >> 2)):
        doubt = 1  # each pulse of the switch draws more than this
    doubts = s[_DOUBTS] + 1 if doubt and duty else s[_DOUBTS] - 1
    s[_DOUBTS] = doubts if doubts > 0 and doubts < _DOUBTFUL_WINDOWS else 0
    return 1 if doubts == _DOUBTFUL_WINDOWS else 0
