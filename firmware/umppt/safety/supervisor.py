"""Decide when the converter runs: power-up, faults and their back-off, night and dawn."""

from .. import status
from ..support.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..settings.schema import Settings

RUNNING = const(1)  # as a state: the controller says whether it is searching, tracking or limited

_FIRST_RETRY_MS = const(1000)
_MAX_STRIKES = const(9)  # the ninth wait is 256 s
_OVER_CURRENT_STRIKES = const(6)
_HEALTHY_MS = const(600_000)
_DARK_MS = const(200)
_IDLE_MS = const(60_000)
_FRUITFUL_MS = const(10_000)


class Supervisor:
    """A state machine that is stepped ten times a second.

    Attributes:
        state: RUNNING, or the code of the state that keeps the gate off.
        wait_ms: How long a back-off or a nap has still to run.
        run_ms: How long the converter has been running, up to ten minutes.
    """

    def __init__(self, settings: "Settings") -> None:
        config, protection = settings["controller"], settings["protection"]
        limits = config["limits"]
        self._start_ms: int = protection["wait_ms"]
        self._first_nap_ms: int = 1000 * protection["nap_s"]
        self._wake_mv: int = limits["pv_max_mv"] // 5
        self._buck = config["converter"]["topology"] == "buck"
        self._rated_mw: int = limits["pv_max_mv"] // 100 * limits["pv_max_ma"] // 10
        self._no_ma: int = limits["pv_max_ma"] // 400
        self.enabled: bool = protection["autostart"]
        self.state = status.STARTING
        self.fault = status.NO_FAULT
        self.wait_ms = self.run_ms = 0
        self._strikes = self._ready_ms = self._dark_ms = self._idle_ms = 0
        self._nap_ms = self._woke_mv = self._fruit_ms = self._recent_mw = 0

    def stop(self, fault: int) -> None:
        """Take a fault. Each that stops a run doubles the wait before the next try."""
        if self.fault in status.LATCHED:
            return
        if self.state != status.FAULTED:
            self.wait_ms = _FIRST_RETRY_MS << self._strikes
            self._strikes = min(self._strikes + 1, _MAX_STRIKES - 1)
            over_current = fault == status.PV_OVER_CURRENT or fault == status.INDUCTOR_OVER_CURRENT
            if over_current and self._strikes >= _OVER_CURRENT_STRIKES:
                fault = status.REPEATED_OVER_CURRENT
        self.state, self.fault = status.FAULTED, fault
        self._ready_ms = 0

    def take_over(self, old: "Supervisor") -> None:
        """Carry on with the fault and the back-off of the supervisor that this one replaces."""
        self._strikes = old._strikes
        if old.fault:
            self.state, self.fault, self.wait_ms = status.FAULTED, old.fault, old.wait_ms

    def clear(self) -> None:
        """Forget any fault, latched or not, and any nap. A cause that remains comes back."""
        if self.state != RUNNING:
            self.state, self.fault = status.STARTING, status.NO_FAULT
        self.wait_ms = self._strikes = 0

    def run(self, ms: int, pv_mv: int, pv_ma: int, mw: int, wanted: bool) -> None:
        """Pass `ms` of running. Unless power is `wanted`, a limit or a person holds it idle."""
        if self.run_ms < _HEALTHY_MS:
            self.run_ms += ms
        else:
            self._strikes = 0
        # Current without voltage is a short, which only a stop can tell from a high duty.
        if (pv_ma > self._no_ma and pv_mv > self._wake_mv >> 3) or not wanted:
            self._dark_ms = self._idle_ms = 0
            self._recent_mw += mw - self._recent_mw >> 1
            if self._fruit_ms < _FRUITFUL_MS:
                self._fruit_ms += ms
            return
        self._idle_ms += ms
        self._dark_ms = self._dark_ms + ms if pv_mv < self._wake_mv else 0
        if self._dark_ms >= _DARK_MS and self._recent_mw > self._rated_mw >> 5:
            self.stop(status.PV_LOST)
        elif self._dark_ms >= _DARK_MS or self._idle_ms >= _IDLE_MS:
            # At dawn a panel has its voltage long before any power, so vain starts grow rarer.
            if self._fruit_ms >= _FRUITFUL_MS:
                self._nap_ms = 0
            else:
                self._nap_ms = min(2 * self._nap_ms or self._first_nap_ms, 8 * self._first_nap_ms)
            self.state, self.wait_ms = status.NIGHT, self._nap_ms

    def rest(self, ms: int, pv_mv: int, out_mv: int, manual: bool, cause: int) -> None:
        """Pass `ms` with the gate off, and start if it is time to and no fault has a `cause`."""
        if self.wait_ms > 0:
            self.wait_ms -= ms
        if cause and self.state != status.FAULTED:
            return
        if self.state == status.FAULTED:
            if cause or self.wait_ms > 0 or self.fault in status.LATCHED:
                return
            self.fault = status.NO_FAULT
        lit = pv_mv > self._wake_mv + (self._wake_mv >> 2) and not (
            self._buck and pv_mv < out_mv + 1000
        )
        # A nap ends early once the voltage shows that the light has grown.
        rise_mv = self._woke_mv >> (4 if self._nap_ms - self.wait_ms > self._first_nap_ms else 1)
        napping = self.wait_ms > 0 and pv_mv < self._woke_mv + rise_mv
        if not manual and not (self.enabled and lit and not napping):
            self.state = status.NIGHT if self.enabled else status.OFF
            self._ready_ms = 0
        elif self._ready_ms < self._start_ms and not manual:
            self.state = status.STARTING
            self._ready_ms += ms
        else:
            self.state, self._woke_mv = RUNNING, pv_mv
            self.wait_ms = self.run_ms = self._ready_ms = 0
            self._dark_ms = self._idle_ms = self._fruit_ms = self._recent_mw = 0
