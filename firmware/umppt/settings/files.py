"""The settings on flash: `board.json` as deployed, and the user's changes in `config.json`."""

from ..support import flash
from .board_keys import complete
from .schema import difference, merged

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .schema import Settings

BOARD_FILE = "board.json"
CHANGES_FILE = "config.json"


def load(folder: str) -> "Settings":
    """Return the saved settings, or raise ValueError saying what is wrong with them."""
    base, changes = _read(folder, BOARD_FILE), _read(folder, CHANGES_FILE)
    if not base and not changes:
        raise ValueError(BOARD_FILE + ": missing")
    return complete(merged(base, changes))


def save(folder: str, settings: "Settings") -> None:
    """Keep what differs from `board.json`, so that a later deploy can still change the rest."""
    try:
        base = complete(_read(folder, BOARD_FILE))
    except ValueError:
        flash.save(folder + BOARD_FILE, settings)
        base = settings
    flash.save(folder + CHANGES_FILE, merged({"version": 1}, difference(base, settings)))


def _read(folder: str, name: str) -> "Settings":
    try:
        content = flash.load(folder + name)
    except (ValueError, RuntimeError, MemoryError):
        content = 0
    if content is not None and not isinstance(content, dict):
        raise ValueError(name + ": damaged")
    return content or {}
