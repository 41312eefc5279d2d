"""The commands that only ask."""

from .. import __version__, trackers
from ..control import timing
from ..safety.protection import BROKEN_DC
from ..status import FAULTED, FAULTS, LATCHED, STAGES, STATES
from ..support.heap import collect, used_and_free
from . import frame, messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..regulator import Regulator
    from ..runtime import Runtime
    from .line import Line

    Message = dict[str, Any]


def identify(runtime: "Runtime", line: "Line", request: "Message") -> "Message":
    """Describe the board and its messages."""
    line.port.use_receipts(request.get("receipts") is True)
    identity = {
        "name": runtime.settings.get("name", "suncrest"),
        "board": runtime.settings.get("board"),
        "firmware": __version__,
        "protocol": frame.VERSION,
        "trackers": trackers.NAMES,
    }
    identity.update(runtime.system.identity())
    identity.update(messages.DESCRIPTION)
    return identity


def get_config(runtime: "Runtime", line: "Line", request: "Message") -> "Message":
    """Return the settings in force."""
    if not runtime.settings:
        runtime.working_regulator()
    return runtime.settings


def status(runtime: "Runtime", line: "Line", request: "Message") -> "Message":
    """Return the board's state, its counts, the tick's times, and perhaps the heap's size."""
    regulator, history = runtime.regulator, runtime.meter.history
    codes = regulator.tick.codes if regulator else FAULTED + (runtime.fault << 8)
    fault = codes >> 8
    report: Message = {
        "state": STATES[codes & 255],
        "fault": FAULTS[fault] if fault else None,
        "latched": fault in LATCHED,
        "load_on": runtime.outside.load.is_on if runtime.outside.load else None,
        "frames_dropped": runtime.outbox.dropped,
        "energy": runtime.meter.counts(),
        "history": [ring.saved + ring.waiting for ring in (history.summaries, history.faults)],
    }
    if runtime.problem:
        report["problem"] = runtime.problem
    if regulator:
        report["tracker"] = runtime.settings["controller"]["tracker"]
        _add_regulator(report, regulator)
    if request.get("heap"):
        if regulator and not regulator.board.ticker.interrupts:
            regulator.pause()  # the collection would hold up the tick
        collect()
        report["heap_used"], report["heap_free"] = used_and_free()
    return report


def _add_regulator(report: "Message", regulator: "Regulator") -> None:
    board, times = regulator.board, regulator.tick.timing
    report["wait_ms"] = regulator.supervisor.wait_ms or regulator.daylight.wait_ms
    report["limit"] = regulator.targets.name() if regulator.running else None
    report["out_ma"] = regulator.means.out_ma
    report["zero_ma"] = regulator.zero.ma
    report["glitches"] = regulator.tick.glitches
    report["stage"] = STAGES[regulator.charger.stage]
    report["target_mv"] = min(regulator.charger.target_mv, regulator.targets.charge_mv)
    for name, fitted, dc in (
        ("heatsink_dc", board.heatsink, regulator.protection.heatsink_dc),
        ("battery_dc", board.battery, regulator.protection.battery_dc),
    ):
        report[name] = dc if fitted and dc != BROKEN_DC else None
    report["layers"] = board.layers
    report["ticks_missed"] = regulator.tick.missed
    report["tick_us_mean"] = times[timing.BUSY_SUM_US] // max(1, times[timing.BUSY_TICKS])
    report["tick_us_max"] = times[timing.BUSY_MAX_US]
