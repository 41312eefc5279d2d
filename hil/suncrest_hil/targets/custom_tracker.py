"""Load a user's own tracker from its file."""

import os
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from suncrest.errors import SuncrestError
from suncrest.readers.documents import decoded
from umppt import Tracker, trackers


def resolve(tracker: str | os.PathLike[str]) -> tuple[str, Path | None]:
    """Return the config's name for a tracker, and its file if it is not built in."""
    if tracker in trackers.NAMES:
        return str(tracker), None
    if Path(tracker).suffix.lower() != ".py":
        raise SuncrestError(
            f"tracker: expected one of {', '.join(trackers.NAMES)}, or a .py file;"
            f" got {os.fspath(tracker)!r}"
        )
    load_tracker(Path(tracker))
    return trackers.CUSTOM, Path(tracker)


def load_tracker(path: Path) -> type[Tracker]:
    """Run the file, and return its tracker."""
    try:
        return tracker_from(path.read_bytes(), str(path))
    except OSError as error:
        raise SuncrestError(f"cannot read the tracker {path}: {error.strerror}") from error


def tracker_from(source: bytes, name: str) -> type[Tracker]:
    """Run a tracker's source. Whatever it raises, now or later, is reported with its line."""
    module = ModuleType("custom_tracker")
    try:
        exec(compile(decoded(source), name, "exec"), vars(module))
        own: Any = trackers.defined_in(module)
    except Exception as error:
        raise _blamed(error, name) from error

    class Checked(own):  # type: ignore[misc]
        def __init__(self, config: dict[str, Any]) -> None:
            Tracker.__init__(self, config)
            try:
                super().__init__(config)
            except Exception as error:
                raise _blamed(error, name) from error

        def step(self, pv_mv: int, pv_ma: int, out_mv: int, duty_u16: int) -> int:
            try:
                wanted = own.step(self, pv_mv, pv_ma, out_mv, duty_u16)
            except Exception as error:
                raise _blamed(error, name) from error
            if type(wanted) is not int:
                raise SuncrestError(f"{name}: step must return an int, 0 to 65535; got {wanted!r}")
            return 0 if wanted < 0 else wanted if wanted < 65535 else 65535

    return Checked


def _blamed(error: Exception, name: str) -> SuncrestError:
    lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == name]
    where = f"{name}, line {lines[-1]}" if lines else name
    return SuncrestError(f"{where}: {type(error).__name__}: {error}")
