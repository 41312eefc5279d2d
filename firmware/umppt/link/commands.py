"""Carry out the host's commands. Each may be repeated safely, so a host can simply retry."""

import json
from binascii import b2a_base64

from .. import __version__, status, trackers
from ..control import sensing
from ..safety.protection import BROKEN_DC
from ..settings.board_keys import check_rate, complete
from ..settings.schema import REQUIRED, checked, flag, list_of, merged, one_of, whole
from ..support.native import collect, const, heap
from . import frame, messages
from .outbox import DROPPED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..app import App
    from ..control.regulator import Regulator

    Message = dict[str, Any]

_LONG_COMMAND = const(200)  # bytes; parsing a longer one would leave the gate unwatched
# So would a collection, which takes 10 ms or more. One is made in a pause before it is forced.
_GARBAGE = const(4000)
_MAX_GARBAGE = const(60_000)


def prepare(app: "App") -> None:
    """Encode the long replies, while the gate is off."""
    identity = {
        "name": app.settings.get("name", "suncrest"),
        "board": app.settings.get("board"),
        "firmware": __version__,
        "protocol": frame.VERSION,
        "trackers": trackers.NAMES,
    }
    app.replies["identify"] = _encoded(
        merged(merged(identity, app.system.identity()), messages.DESCRIPTION)
    )
    # The rate changes without a pause, so it is put in front when the reply is sent.
    app.replies["config"] = _encoded(
        {k: v for k, v in app.settings.items() if k != "telemetry_hz"}
    )[1:]


def answer(app: "App") -> None:
    """Carry out the command that has come in. The reply says why if it was refused."""
    request_id, payload = app.line.command
    paused = app.regulator if len(payload) > _LONG_COMMAND or app.garbage > _MAX_GARBAGE else None
    if paused:
        paused.pause()
    try:
        request = json.loads(payload)
        name = request.get("command") if isinstance(request, dict) else None
        if not isinstance(name, str) or name not in _COMMANDS:
            raise ValueError("command: expected one of " + ", ".join(sorted(_COMMANDS)))
        result = _COMMANDS[name](app, request)
        body = (b'"ok":true,"result":',) + (
            result if isinstance(result, tuple) else (_encoded(result),)
        )
    except OSError as error:
        body = b'"ok":false,"error":', _encoded(f"cannot write to the flash: {error}")
    except (ValueError, RuntimeError, MemoryError) as error:  # the last two: JSON nested too deep
        body = b'"ok":false,"error":', _encoded(str(error)[:300])
    app.line.outbox.reply(*((b'{"id":', str(request_id).encode(), b",") + body + (b"}",)))
    app.garbage += _GARBAGE
    if paused and app.regulator:
        app.garbage = 0
        app.regulator.resume()


def _encoded(content: object) -> bytes:
    return json.dumps(content, separators=(",", ":")).encode()


def _regulator(app: "App") -> "Regulator":
    if app.regulator is None:
        raise ValueError(f"the board has no usable settings ({app.problem})")
    return app.regulator


def _arguments(request: "Message", **rules: object) -> "Message":
    return checked(rules, {key: request[key] for key in rules if key in request})


def _identify(app: "App", request: "Message") -> "tuple[bytes, ...]":
    return (app.replies["identify"],)


def _status(app: "App", request: "Message") -> "Message":
    found: Message = {
        "frames_dropped": app.line.outbox.cells[DROPPED],
        "energy": app.meter.counts(),
    }
    rings = app.meter.history.summaries, app.meter.history.faults
    found["history"] = [ring.saved + ring.waiting for ring in rings]
    regulator = app.regulator
    if regulator is None:
        return merged(
            found,
            {"state": "fault", "fault": "bad_config", "latched": True, "problem": app.problem},
        )
    sensed, fault, board = regulator.sensed, regulator.codes >> 8, regulator.board
    found["state"] = status.STATES[regulator.codes & 255]
    found["fault"] = status.FAULTS[fault] if fault else None
    found["latched"] = fault in status.LATCHED
    found["wait_ms"] = max(0, regulator.supervisor.wait_ms)
    found["tracker"] = app.settings["controller"]["tracker"]
    found["stage"] = status.STAGES[regulator.charger.stage]
    found["target_mv"] = regulator.charger.target_mv
    for name, fitted, dc in (
        ("heatsink_dc", board.heatsink, regulator.heatsink_dc),
        ("battery_dc", board.battery, regulator.battery_dc),
    ):
        found[name] = dc if fitted and dc != BROKEN_DC else None
    found["ticks_missed"] = board.clock.missed
    found["tick_us_mean"] = sensed[sensing.BUSY_SUM_US] // max(1, sensed[sensing.BUSY_TICKS])
    found["tick_us_max"] = sensed[sensing.BUSY_MAX_US]
    if request.get("heap"):
        regulator.pause()  # counting the heap is as slow as collecting it
        collect()
        found["heap_used"], found["heap_free"] = heap()
        regulator.resume()
    return found


def _get_config(app: "App", request: "Message") -> "tuple[bytes, ...]":
    _regulator(app)
    rate = str(app.settings["telemetry_hz"]).encode()
    return b'{"telemetry_hz":', rate, b",", app.replies["config"]


def _set_config(app: "App", request: "Message") -> "tuple[bytes, ...]":
    changes = request.get("config")
    if not isinstance(changes, dict):
        raise ValueError("config: expected an object")
    app.configure(changes, **_arguments(request, save=flag(False), replace=flag(False)))
    return _get_config(app, request)


def _set_tracker(app: "App", request: "Message") -> "Message":
    _regulator(app)
    app.configure({"controller": {"tracker": request.get("tracker")}}, False, False)
    return {}


def _set_rate(app: "App", request: "Message") -> "Message":
    _regulator(app)
    check_rate(request.get("hz"), app.settings["controller"]["tick_hz"])
    app.settings["telemetry_hz"] = request["hz"]
    return {}


def _search(app: "App", request: "Message") -> "Message":
    _regulator(app).controller.search()
    return {}


def _set_duty(app: "App", request: "Message") -> "Message":
    rules = {"duty_u16": whole(REQUIRED, 0, 65535), "ms": whole(1000, 1, 5000)}
    _regulator(app).hold_duty(**_arguments(request, **rules))
    return {}


def _clear(app: "App", request: "Message") -> "Message":
    _regulator(app).supervisor.clear()
    return {}


def _maintenance(app: "App", request: "Message") -> "Message":
    if app.regulator:
        app.regulator.pause()
    try:
        app.meter.save()
        with open(app.folder + "maintenance", "w"):
            pass
    finally:
        if app.regulator:
            app.regulator.resume()
    if app.regulator:
        app.regulator.board.close()
    app.system.reset()
    return {}


def _lockstep(app: "App", request: "Message") -> "Message":
    if app.regulator:
        app.regulator.pause()
    try:
        from .lockstep import Lockstep

        codes = _arguments(request, codes=list_of(REQUIRED, whole(0, 0, 65535), 5, 5))["codes"]
        app.lockstep = Lockstep(app, complete(request.get("settings")), codes)
    finally:
        if app.regulator:
            app.regulator.resume()
    return {}


def _get_history(app: "App", request: "Message") -> "Message":
    rules = {"ring": one_of(REQUIRED, ("summaries", "faults")), "first": whole(0, 0, 1 << 29)}
    asked = _arguments(request, **rules)
    if app.regulator:
        app.regulator.pause()
    try:
        app.meter.history.save()
        after, records = getattr(app.meter.history, asked["ring"]).read(asked["first"])
        return {"next": after, "records": b2a_base64(records).decode().strip()}
    finally:
        if app.regulator:
            app.regulator.resume()


def _trace(app: "App", request: "Message") -> "Message":
    kept, regulator = _kept(app), _regulator(app)
    state = regulator.codes & 255
    if state != status.SEARCHING and state != status.TRACKING:
        raise ValueError("no sweep is possible while the state is " + status.STATES[state])
    regulator.controller._sweep.trace()
    return kept


def _get_curve(app: "App", request: "Message") -> "Message":
    kept = _kept(app)
    if kept["number"]:
        app.line.send_curve(_regulator(app).controller._sweep.curve)
    return kept


def _kept(app: "App") -> "Message":
    curve = _regulator(app).controller._curve
    if curve is None:
        raise ValueError("only the tracker `sweep` traces curves; switch to it first")
    return {"number": curve.number}


_COMMANDS = {
    "identify": _identify,
    "status": _status,
    "get_config": _get_config,
    "set_config": _set_config,
    "set_tracker": _set_tracker,
    "set_rate": _set_rate,
    "search": _search,
    "set_duty": _set_duty,
    "clear": _clear,
    "maintenance": _maintenance,
    "lockstep": _lockstep,
    "get_history": _get_history,
    "trace": _trace,
    "get_curve": _get_curve,
}
