"""The commands that steer a running converter."""

from .. import status
from ..control.tick import SEARCH, TRACE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..control.curve import Curve
    from ..runtime import Runtime
    from .line import Line

    Message = dict[str, Any]


def search(runtime: "Runtime", line: "Line", request: "Message") -> None:
    """Look for the highest peak again."""
    runtime.working_regulator().order(SEARCH)


def clear(runtime: "Runtime", line: "Line", request: "Message") -> None:
    """Forget a fault."""
    runtime.working_regulator().supervisor.clear()


def set_rate(runtime: "Runtime", line: "Line", request: "Message") -> None:
    """Change the rate of samples until the next reset."""
    tick, settings = runtime.working_regulator().tick, runtime.settings
    hz = _whole("telemetry_hz", request.get("hz"), 0, settings["controller"]["tick_hz"])
    tick.telemetry_hz = settings["telemetry_hz"] = hz


def set_limits(runtime: "Runtime", line: "Line", request: "Message") -> "Message":
    """Lower the charge current and voltage for a while, and return the limits in force."""
    regulator = runtime.working_regulator()
    max_ma, charge_mv = (
        None if request.get(name) is None else _whole(name, request[name], lowest, 1_000_000)
        for name, lowest in (("max_ma", 0), ("charge_mv", 1))
    )
    runtime.outside.limit(
        max_ma, charge_mv, _whole("ms", request.get("ms", 60_000), 1000, 3_600_000)
    )
    regulator.set_limits()
    return {"max_ma": regulator.targets.max_ma, "charge_mv": regulator.targets.charge_mv}


def set_duty(runtime: "Runtime", line: "Line", request: "Message") -> None:
    """Hold a duty for a while."""
    duty_u16 = _whole("duty_u16", request.get("duty_u16"), 0, 65535)
    runtime.working_regulator().hold_duty(duty_u16, _whole("ms", request.get("ms", 1000), 1, 5000))


def trace(runtime: "Runtime", line: "Line", request: "Message") -> "Message":
    """Start a whole sweep, and return the number of the curve kept so far."""
    number, regulator = _curve(runtime).number, runtime.working_regulator()
    state = regulator.tick.codes & 255
    if state != status.SEARCHING and state != status.TRACKING:
        raise ValueError("no sweep is possible while the state is " + status.STATES[state])
    regulator.order(TRACE)
    return {"number": number}


def get_curve(runtime: "Runtime", line: "Line", request: "Message") -> "Message":
    """Start to send the kept curve, and return its number."""
    from .curves import parts

    curve = _curve(runtime).copy()
    line.curve_parts = parts(curve)
    return {"number": curve.number}


def _whole(name: str, value: object, low: int, high: int) -> int:
    """Check an argument without the settings' schema, which is slow to load beside a live gate."""
    if type(value) is not int or not low <= value <= high:
        shown = repr(value)[:60]
        raise ValueError(f"{name}: expected a whole number from {low} to {high}, got {shown}")
    return value


def _curve(runtime: "Runtime") -> "Curve":
    curve = runtime.working_regulator().tick.loop.curve
    if curve is None:
        raise ValueError("only the tracker `sweep` traces curves; switch to it first")
    return curve
