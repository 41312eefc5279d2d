"""The host's two clocks: one that may jump, and one that cannot."""

import time
import uuid
from pathlib import Path


def steady_ms() -> int:
    """Return the time since the host started, sleep included."""
    if hasattr(time, "CLOCK_BOOTTIME"):
        return round(1000 * time.clock_gettime(time.CLOCK_BOOTTIME))
    return round(1000 * time.monotonic())


def offset_ms() -> int:
    """Return what turns `steady_ms` into UTC. It changes only when the clock is set."""
    return round(1000 * time.time()) - steady_ms()


def host_boot() -> str:
    """Return a name for the span over which `steady_ms` can be compared."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return uuid.uuid4().hex
