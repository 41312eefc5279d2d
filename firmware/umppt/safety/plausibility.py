"""Check a window's readings against the converter's equations, to catch a sensor that lies."""

from ..support.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..control.topology import PowerStage
    from ..control.windows import Windows
    from ..settings.schema import Config

_DOUBTFUL_WINDOWS = const(12)  # longer than any sweep's transient
_FULL_Q7 = const(128)
_SLACK_MV = const(1000)  # with an eighth of the swing, covers losses and the sensors' errors


class Plausibility:
    """Count the windows in which the readings and the duty cannot all be true."""

    def __init__(self, config: "Config", stage: "PowerStage") -> None:
        self._stage = stage
        self._noise_ma: int = config["limits"]["pv_max_ma"] // 100
        self._doubts = 0

    def has_failed(self, window: "Windows") -> bool:
        """Take a window with the gate on. Say whether the doubts have now lasted too long."""
        self._doubts = self._doubts + 1 if self._is_impossible(window) else max(0, self._doubts - 1)
        if self._doubts < _DOUBTFUL_WINDOWS:
            return False
        self._doubts = 0
        return True

    def _is_impossible(self, window: "Windows") -> bool:
        duty_q7 = window.duty >> 9
        if not duty_q7:
            return False
        stage, pv_mv, out_mv = self._stage, window.pv_mv, window.out_mv
        off_mv = stage.off_mv(pv_mv, out_mv)
        swing_mv = stage.on_mv(pv_mv, out_mv) + off_mv
        allowed_mv = swing_mv // 8 + _SLACK_MV

        # The inductor's mean voltage, D v_on - (1 - D) v_off, has only milliohms to take it up.
        mean_mv = duty_q7 * swing_mv // _FULL_Q7 - off_mv
        if mean_mv > allowed_mv:
            return True

        # Far below zero, conduction is discontinuous, and the current is below swing / (2 L f).
        discontinuous_max_ma = 16 * swing_mv // stage.ohms_q4
        if mean_mv < -allowed_mv and window.pv_ma > discontinuous_max_ma + 5 * self._noise_ma:
            return True

        # The switch's pulses alone draw v_on D**2 / (2 L f). A third of that is surely too little.
        # A current too small to see is left to the probe, which can tell darkness from a fault.
        pulses_ma = stage.pulses_ma(pv_mv, out_mv, window.duty)
        return pulses_ma > 3 * (window.pv_ma + self._noise_ma)
