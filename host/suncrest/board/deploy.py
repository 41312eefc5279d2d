"""Copy the firmware to a board.

The file `maintenance` is made first and removed last. While it exists `main.py` starts nothing,
so an interruption leaves the gate off, the watchdog unarmed and the prompt free.
"""

import json
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from umppt import __version__
from umppt.settings import board_keys
from umppt.settings.files import CHANGES_FILE
from umppt.settings.schema import merged

from ..errors import LinkError, SuncrestError
from ..link.device import Device
from ..link.ports import likely_ports, only_port, open_port
from .payload import board_files
from .presets import load_board
from .repl import Repl, session

OLDEST = (1, 23)  # the first to load this bytecode's machine code
_MPY = (6, 3)
_ARCHES = dict(enumerate(("armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"), 4)) | {
    10: "xtensawin"
}
_PLATFORMS = {
    "pico": "rp2",
    "pico2": "rp2",
    "esp32": "esp32",
    "esp32-s3": "esp32",
    "pyboard": "pyboard",
}
_MARKER = "maintenance"
_BOOT_S = 30
_PROBE = (
    "(tuple(sys.implementation.version[:3]), getattr(sys.implementation, '_mpy', 0),"
    " sys.platform, hasattr(machine, 'PWM'))"
)

Say = Callable[[str], None]


def deploy(
    board: str | os.PathLike[str],
    port: str | None = None,
    *,
    tracker: str | os.PathLike[str] | None = None,
    say: Say = lambda text: None,
) -> dict[str, Any]:
    """Install the firmware, keeping the board's calibration, saved settings and counters.

    Args:
        board: A built-in board's name, or a `board.json`.
        port: By default, that of the one board on USB.
        tracker: A tracker's `.py` file, for the config to choose as "custom".
        say: Called with a line about each step.

    Returns:
        The running board's identity and status, and its `port`.
    """
    document, own = load_board(board), None if tracker is None else Path(tracker)
    board_files(document, None, own)  # what does not compile is refused before the board stops
    place = _Place(port or only_port())
    _halt(place, say)
    with session(place.name(), _BOOT_S) as repl:
        files = board_files(document, _arch(repl, document), own)
        _keep_changes(repl, document, say)
        stale = [path for path, content in files.items() if not repl.holds(path, content)]
        for number, path in enumerate(stale, 1):
            say(f"Copying {number} of {len(stale)}: {path}")
            repl.write(path, files[path])
        for path in set(repl.value("walk('umppt')")) - set(files):
            repl.run(f"os.remove({path!r})")
        repl.run(f"os.remove({_MARKER!r})")
        repl.reset()
    say("Waiting for the firmware to answer")
    return _confirm(place)


def stop(port: str | None = None) -> None:
    """Leave a board at its prompt with the gate off, until the next deploy."""
    _halt(_Place(port or only_port()), lambda text: None)


class _Place:
    """A board's port, which a reset may rename."""

    def __init__(self, name: str) -> None:
        open_port(name, 0, 1).close()
        self._name = name
        self._usb_serial = likely_ports().get(os.path.realpath(name) if "/" in name else name)

    def name(self) -> str:
        deadline = time.monotonic() + _BOOT_S
        while self._usb_serial and time.monotonic() < deadline:
            for name, usb_serial in likely_ports().items():
                if usb_serial == self._usb_serial:
                    return name
            time.sleep(0.2)
        return self._name


def _halt(place: _Place, say: Say) -> None:
    """Mark the board and reset it, since nothing else disarms a watchdog."""
    with suppress(LinkError), Device(place.name(), timeout_s=1.5) as device:
        say("Stopping the running firmware")
        device.connection.send("maintenance")
        time.sleep(1)
    with session(place.name(), _BOOT_S) as repl:
        present = repl.value("os.listdir()")
        if _MARKER not in present:
            _arch(repl, {})  # a board that cannot run the firmware is left as it was
            repl.run(f"open({_MARKER!r}, 'w').close()")
            if "main.py" in present:
                if b"umppt" not in (theirs := repl.read("main.py") or b""):
                    say("Keeping the board's own main.py as main.py.old")
                    repl.write("main.py.old", theirs)
                    repl.run("os.remove('main.py')")
                repl.reset()
                time.sleep(1)


def _arch(repl: Repl, board: dict[str, Any]) -> str | None:
    version, mpy, platform, has_pwm = repl.value(_PROBE)
    shown = "MicroPython " + ".".join(map(str, version))
    if version < OLDEST or not has_pwm:
        oldest = "1.28" if platform == "pyboard" else "1.23"
        raise SuncrestError(
            f"the board has {shown}. Install {oldest} or later (micropython.org/download)."
        )
    if mpy & 255 != _MPY[0] or (mpy >> 10 and mpy >> 8 & 3 != _MPY[1]):
        raise SuncrestError(
            f"{shown} needs newer bytecode than this suncrest makes. Upgrade suncrest."
        )
    if (wanted := _PLATFORMS.get(board.get("board", ""), platform)) != platform:
        raise SuncrestError(
            f"the board is {platform}, but {board['board']} is for {wanted}. Change --board."
        )
    return _ARCHES.get(mpy >> 10 & 15)


def _keep_changes(repl: Repl, board: dict[str, Any], say: Say) -> None:
    """Leave the saved changes in place if they suit `board`, and else only the calibration."""
    if (saved := repl.read(CHANGES_FILE)) is None:
        return
    kept: dict[str, Any] = {"version": 1}
    try:
        changes = json.loads(saved)
        calibration = kept | {"calibration": changes.get("calibration", {})}
        board_keys.complete(merged(board, calibration))
        kept = calibration
        board_keys.complete(merged(board, changes))
    except (ValueError, AttributeError) as error:
        say(f"The saved settings do not suit this board ({error}), and are now {CHANGES_FILE}.old")
        repl.write(CHANGES_FILE + ".old", saved)
        repl.write(CHANGES_FILE, json.dumps(kept).encode())
    else:
        say("Keeping the saved settings: " + ", ".join(sorted(set(changes) - {"version"})))


def _confirm(place: _Place) -> dict[str, Any]:
    deadline = time.monotonic() + _BOOT_S
    while True:
        time.sleep(1)
        try:
            with Device(port := place.name()) as device:
                found = device.identity | device.status() | {"port": port}
            break
        except LinkError as error:
            if time.monotonic() > deadline:
                raise LinkError(
                    f"the files are in place, but the firmware is silent: {error}"
                ) from error
    if found["firmware"] != __version__ or found["fault"] == "bad_config":
        problem = found.get("problem") or f"it runs firmware {found['firmware']}"
        raise SuncrestError(f"the board did not take the deploy: {problem}")
    return found
