"""Decide when the converter runs: power-up, disturbances, faults and their back-off, and night."""

from .. import status
from ..support.native import const
from . import probe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..control.windows import Windows
    from ..settings.schema import Settings
    from .daylight import Daylight

RUNNING = const(1)  # as a state: the control loop says whether it is searching, tracking or limited

_PROVEN_MS = const(1000)  # a run that works this long past its soft start did not fail at once
_BRIEF_MS = const(2000)  # after a stop no longer than this, the run simply carries on
_FIRST_RETRY_MS = const(1000)
_MAX_STRIKES = const(8)  # so the longest wait is 256 s
_OVER_CURRENT_STRIKES = const(6)
_COLLAPSED_MS = const(200)
_LOST_MW = const(10_000)  # no dusk takes this much away within a round or two
# How long a run may go without power before a probe asks why: after much power, after little or
# none, and after a probe that found light or while a limit explains it
_SUDDEN_IDLE_MS = const(300)
_IDLE_MS = const(3000)
_EXPLAINED_IDLE_MS = const(60_000)
_LONGEST_MS = const(1 << 28)


class Supervisor:
    """A state machine that is stepped ten times a second.

    Attributes:
        state: RUNNING, or the code of the state that keeps the gate off.
        wait_ms: How long a back-off has still to run.
        ramp_ms: How long the soft start has still to run.
        dark_ms: How long the panel has been known to have no power to give, or 0.
        doubts_sensors: Whether a start must begin with a probe. A tracker that saw no current
            would take the converter past its ratings.
    """

    def __init__(self, settings: "Settings", daylight: "Daylight") -> None:
        protection = settings["protection"]
        self._daylight = daylight
        self._start_ms: int = protection["wait_ms"]
        self._soft_start_ms: int = protection["soft_start_ms"]
        self.enabled: bool = protection["autostart"]
        self.state = status.STARTING
        self.fault = status.NO_FAULT
        self.wait_ms = self.ramp_ms = self.dark_ms = 0
        self._strikes = self._ready_ms = self._brief_ms = self._working_ms = 0
        self._idle_ms = self._collapsed_ms = self._open_mv = self._recent_mw = 0
        self._found_light = self.doubts_sensors = False

    def stop(self, fault: int) -> None:
        """Take a fault. The wait before the next try grows only if the last one failed at once."""
        if self.fault in status.LATCHED:
            return
        self.doubts_sensors |= fault == status.SENSOR_IMPLAUSIBLE or fault == status.SENSOR_FROZEN
        crashed = fault == status.FIRMWARE_ERROR or fault == status.WATCHDOG_RESET
        if self.state == RUNNING and self._working_ms >= _PROVEN_MS and not crashed:
            self._brief_ms = _BRIEF_MS
        elif self.state == RUNNING or crashed:
            self.wait_ms = _FIRST_RETRY_MS << self._strikes
            self._strikes = min(self._strikes + 1, _MAX_STRIKES)
            over_current = fault == status.PV_OVER_CURRENT or fault == status.INDUCTOR_OVER_CURRENT
            if over_current and self._strikes >= _OVER_CURRENT_STRIKES:
                fault = status.REPEATED_OVER_CURRENT
        self.state, self.fault = status.FAULTED, fault
        self._ready_ms = 0

    def take_over(self, old: "Supervisor") -> None:
        """Carry on with the fault, the back-off and the night of the one that this replaces."""
        self._strikes, self.dark_ms = old._strikes, old.dark_ms
        self.doubts_sensors = old.doubts_sensors
        if old.fault:
            self.state, self.fault, self.wait_ms = status.FAULTED, old.fault, old.wait_ms

    def clear(self) -> None:
        """Forget any fault, latched or not, and any nap. A cause that remains comes back."""
        if self.state != RUNNING:
            self.state, self.fault = status.STARTING, status.NO_FAULT
        self.wait_ms = self._daylight.wait_ms = self._strikes = 0

    def run(self, ms: int, window: "Windows", limited: bool, manual: bool) -> bool:
        """Pass `ms` of running. Return whether it is time to probe the panel."""
        self._pass_dark(ms, False)
        self.ramp_ms = max(0, self.ramp_ms - ms)
        has_power = self._daylight.has_power(window)
        if (has_power or limited) and not self.ramp_ms:
            self._working_ms = min(self._working_ms + ms, _PROVEN_MS)
            if self._working_ms == _PROVEN_MS:
                self._strikes = 0
        if has_power or manual:
            self._idle_ms = self._collapsed_ms = 0
            self._recent_mw += (window.mw - self._recent_mw) // 2
            if has_power:
                self._found_light, self.dark_ms = False, 0
            return False

        self._idle_ms += ms
        collapsed = self._daylight.has_collapsed(window, self._open_mv)
        self._collapsed_ms = self._collapsed_ms + ms if collapsed else 0
        if self._collapsed_ms >= _COLLAPSED_MS:
            if self._recent_mw <= _LOST_MW:
                return True  # a tracker that sees no current may have pulled it down itself
            self._lose_light()
            return False
        if limited and not collapsed:
            self._recent_mw = 0
        if self._found_light or (limited and not self.dark_ms):
            return self._idle_ms >= _EXPLAINED_IDLE_MS
        return self._idle_ms >= (_SUDDEN_IDLE_MS if self._recent_mw > _LOST_MW else _IDLE_MS)

    def heed(self, verdict: int) -> None:
        """Take a probe's verdict."""
        self._idle_ms = self._collapsed_ms = 0
        if verdict == probe.DARK:
            self._lose_light()
        elif verdict == probe.NO_CURRENT:
            self.stop(status.SENSOR_IMPLAUSIBLE)
        else:
            self._found_light, self._recent_mw, self.doubts_sensors = True, 0, False
            if verdict == probe.LIGHT:
                self.dark_ms = 0

    def rest(self, ms: int, window: "Windows", manual: bool, cause: int) -> None:
        """Pass `ms` with the gate off, and start if it is time to and no fault has a `cause`."""
        lit = self._daylight.is_lit(window)
        napping = self._daylight.is_napping(ms, window.pv_mv)
        self._pass_dark(ms, not lit)
        self.wait_ms, self._brief_ms = max(0, self.wait_ms - ms), max(0, self._brief_ms - ms)
        if cause or self.wait_ms or self.fault in status.LATCHED:
            return
        self.fault = status.NO_FAULT
        if not manual and not (self.enabled and lit and not napping):
            self.state = status.NIGHT if self.enabled else status.OFF
            self._ready_ms = 0
        elif self._ready_ms < self._start_ms and not manual and not self._brief_ms:
            self.state = status.STARTING
            self._ready_ms += ms
        else:
            self._start(window.pv_mv)

    def _start(self, open_mv: int) -> None:
        self.state, self._open_mv = RUNNING, open_mv
        self.ramp_ms = 0 if self._brief_ms else self._soft_start_ms
        self._ready_ms = self._brief_ms = self._working_ms = self._daylight.wait_ms = 0
        self._idle_ms = self._collapsed_ms = self._recent_mw = 0
        self._found_light = False

    def _lose_light(self) -> None:
        if self._recent_mw > _LOST_MW:
            self.stop(status.PV_LOST)
        else:
            self._daylight.nap(self.dark_ms > 0, self._open_mv)
            self.state = status.NIGHT
            self._pass_dark(1, True)

    def _pass_dark(self, ms: int, dark: bool) -> None:
        if dark or self.dark_ms:
            self.dark_ms = min(self.dark_ms + ms, _LONGEST_MS)
