"""Find the files that are not importable: in the wheel if installed, else in the checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent


def bundled(relative: str) -> Path:
    """Return the file or folder that lies at `relative` in the repository."""
    installed = _PACKAGE / "_bundled"
    return (installed if installed.is_dir() else _PACKAGE.parent.parent) / relative
