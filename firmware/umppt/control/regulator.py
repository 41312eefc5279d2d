"""The tick: read the sensors, step, write the PWM, and then do at most one slower job."""

from .. import status
from ..support.native import const
from .sensing import WINDOW_HZ, sense
from .station import Station

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_COMMAND = const(2)  # as `Line.serve` returns it
_WINDOWS = const(5)  # in a round of the jobs
_SERVE_TICKS = const(10)


class Regulator(Station):
    """Run a station's jobs around its controller.

    On an RP2040 each line here costs about 5 us of the tick's 350, which is why all is in locals.
    """

    _jobs: "list[Callable[[], None] | None]"
    _phase = 0

    def schedule(self, tick_hz: int) -> None:
        """Give each job a tick of its own, clear of those that serve the link at 100 Hz."""
        window = tick_hz // WINDOW_HZ
        self._jobs = jobs = [None] * (_WINDOWS * window)
        slow = (self.supervise, self.count, self.feel, self.charge, self.cap)
        for k in range(_WINDOWS):
            if window < 15:
                jobs[k * window] = self._window_jobs
                jobs[k * window + 1] = slow[k]
            else:
                jobs[k * window], jobs[k * window + 2] = self.check, slow[k]
                jobs[k * window + 4], jobs[k * window + 12] = self.report, self.announce
                jobs[k * window + 14] = self.display if self.vedirect else None
        self.round_us = len(jobs) * self.board.clock.period_us

    def run(self, telemetry_hz: int) -> None:
        """Tick until a command has come in."""
        board, sensed, jobs, outbox = self.board, self.sensed, self._jobs, self.line.outbox
        clock, step, serve = board.clock, self.controller.step, self.line.serve
        wait, period_us, now, sample = clock.wait, clock.period_us, outbox.cells, outbox.sample
        (read_pv, read_current, read_out), set_duty = board.read_codes, board.gate.set_duty
        tick_hz, last_phase, phase, duty = (
            1_000_000 // period_us,
            len(jobs) - 1,
            self._phase,
            self.duty,
        )
        owed = (phase + 3) * telemetry_hz % tick_hz
        until_serve = (6 - phase) % _SERVE_TICKS
        crowded = 4 * telemetry_hz > tick_hz or tick_hz < 1000  # then a tick may do several things
        self.lock_heap()
        if not duty:  # getting here took a while, but with the gate off no tick was missed
            self._pass(clock.resume())
        while True:
            busy_us = wait()
            if busy_us > period_us:
                self.late(busy_us)
            try:
                sense(sensed, now, read_pv(), read_current(), read_out(), duty, busy_us)
            except OSError:
                outbox.advance(period_us)
                self.trip(status.SENSOR_SILENT)
            if self.running:
                was, duty = duty, step(sensed[0], sensed[1], sensed[2])
                if duty and was:
                    set_duty(duty)
                else:
                    self.switch(duty)
            elif duty:
                duty = 0
                self.switch(0)

            job = jobs[phase]
            phase = phase + 1 if phase < last_phase else 0
            if job:
                self.duty = duty
                job()
                duty = self.duty
            owed += telemetry_hz
            if owed >= tick_hz:
                owed -= tick_hz
                sample(sensed, duty, self.codes)
                if crowded:
                    outbox.flush()
                else:
                    until_serve = 0
                    continue
            if until_serve:
                until_serve -= 1
                continue
            if job and not crowded:
                continue
            outcome = serve(clock, self.running)
            if outcome == _COMMAND:
                self._phase, self.duty = phase, duty
                return
            until_serve = 0 if outcome else _SERVE_TICKS - 1

    def _window_jobs(self) -> None:
        self.check()
        self.report()
        self.announce()
        self.display()
