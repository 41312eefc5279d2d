"""The commands that are carried out with the gate off."""

from binascii import b2a_base64

from ..settings.schema import REQUIRED, flag, list_of, one_of, picked, whole
from .questions import get_config

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..runtime import Runtime
    from .line import Line

    Message = dict[str, Any]


def set_config(runtime: "Runtime", line: "Line", request: "Message") -> "Message":
    """Change the settings, and return them."""
    changes = request.get("config")
    if not isinstance(changes, dict):
        raise ValueError("config: expected an object")
    runtime.configure(changes, **picked(request, save=flag(False), replace=flag(False)))
    return runtime.settings


def set_tracker(runtime: "Runtime", line: "Line", request: "Message") -> None:
    """Change the tracker until the next reset."""
    get_config(runtime, line, request)  # which refuses if there are no settings
    runtime.configure({"controller": {"tracker": request.get("tracker")}}, False, False)


def get_history(runtime: "Runtime", line: "Line", request: "Message") -> "Message":
    """Return some of a ring's records."""
    rings, history = ("summaries", "faults"), runtime.meter.history
    asked = picked(request, ring=one_of(REQUIRED, rings), first=whole(0, 0, 1 << 29))
    history.save()
    after, records = getattr(history, asked["ring"]).read(asked["first"])
    return {"next": after, "records": b2a_base64(records).decode().strip()}


def maintenance(runtime: "Runtime", line: "Line", request: "Message") -> None:
    """Save the counts, and reset to MicroPython's prompt."""
    runtime.meter.save()
    with open(runtime.folder + "maintenance", "w"):
        pass
    runtime.release()
    runtime.system.reset()


def lockstep(runtime: "Runtime", line: "Line", request: "Message") -> None:
    """Prepare a run on the host's readings, which begins once the reply is queued."""
    codes = picked(request, codes=list_of(REQUIRED, whole(0, 0, 65535), 5, 5))["codes"]
    settings, _ = runtime.checked(request.get("settings"), False, True)
    from .lockstep import Lockstep

    line.takeover = Lockstep(runtime, line, settings, codes).run
