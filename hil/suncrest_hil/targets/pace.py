"""Hold a simulation back to the wall clock."""

import time

_MAX_BEHIND_S = 0.25


class RealTime:
    """Sleep until the wall clock has caught up with the simulated time it is called with."""

    def __init__(self) -> None:
        self._origin_s: float | None = None

    def __call__(self, time_s: float) -> None:
        """Wait for `time_s`. After a stall it carries on from there, without racing to catch up."""
        now_s = time.monotonic()
        if self._origin_s is None or now_s - self._origin_s - time_s > _MAX_BEHIND_S:
            self._origin_s = now_s - time_s
        time.sleep(max(0, self._origin_s + time_s - now_s))
