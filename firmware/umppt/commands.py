"""Carry out the host's commands. Each may be repeated safely, so a host can simply retry."""

import json

from . import __version__, trackers
from .link import frame, messages
from .schema import merged

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .app import App

    Message = dict[str, Any]


def answer(app: "App", request_id: int, payload: bytes) -> bytes:
    """Carry out one command and return the reply, which says why if it was refused."""
    try:
        request = json.loads(payload)
        name = request.get("command") if isinstance(request, dict) else None
        if not isinstance(name, str) or name not in _COMMANDS:
            raise ValueError("command: expected one of " + ", ".join(sorted(_COMMANDS)))
        reply = {"id": request_id, "ok": True, "result": _COMMANDS[name](app, request)}
    except (ValueError, RuntimeError, MemoryError) as error:  # the last two: JSON nested too deep
        reply = {"id": request_id, "ok": False, "error": str(error)[:200]}
    return json.dumps(reply).encode()


def _identify(app: "App", request: "Message") -> "Message":
    identity = {
        "name": app.settings["name"],
        "firmware": __version__,
        "protocol": frame.VERSION,
        "trackers": trackers.NAMES,
    }
    return merged(merged(identity, app.board.identity()), messages.DESCRIPTION)


def _status(app: "App", request: "Message") -> "Message":
    return app.status()


def _get_config(app: "App", request: "Message") -> "Message":
    return app.settings


def _set_config(app: "App", request: "Message") -> "Message":
    changes = request.get("config")
    if not isinstance(changes, dict):
        raise ValueError("config: expected an object")
    app.configure(merged(app.settings, changes))
    return app.settings


def _set_tracker(app: "App", request: "Message") -> "Message":
    app.configure(merged(app.settings, {"controller": {"tracker": request.get("tracker")}}))
    return {}


def _set_rate(app: "App", request: "Message") -> "Message":
    app.configure(merged(app.settings, {"telemetry_hz": request.get("hz")}))
    return {}


def _search(app: "App", request: "Message") -> "Message":
    app.controller.search()
    return {}


def _trace(app: "App", request: "Message") -> "Message":
    kept = _kept(app)
    state = app.controller.state
    if state in ("limited", "fault"):
        raise ValueError(f"no sweep is possible while the state is {state}")
    app.sweep.trace()
    return kept


def _get_curve(app: "App", request: "Message") -> "Message":
    kept = _kept(app)
    if kept["number"]:
        app.send_curve()
    return kept


def _kept(app: "App") -> "Message":
    if app.curve is None:
        raise ValueError("only the tracker `sweep` traces curves; switch to it first")
    return {"number": app.curve.number}


_COMMANDS = {
    "identify": _identify,
    "status": _status,
    "get_config": _get_config,
    "set_config": _set_config,
    "set_tracker": _set_tracker,
    "set_rate": _set_rate,
    "search": _search,
    "trace": _trace,
    "get_curve": _get_curve,
}
