"""Find the files that are not importable: in the wheel if installed, else in the checkout."""

import json
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parent.parent


def bundled(relative: str) -> Path:
    """Return the file or folder that lies at `relative` in the repository."""
    installed = _PACKAGE / "_bundled"
    return (installed if installed.is_dir() else _PACKAGE.parent.parent) / relative


def built_in_board(name: str) -> dict[str, Any]:
    """Return the file of the built-in board of that name, or nothing if there is none."""
    for path in bundled("boards").glob("*/board.json"):
        if path.parent.name == name:
            return dict(json.loads(path.read_text(encoding="utf-8")))
    return {}
