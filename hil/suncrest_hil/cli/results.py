"""Where a run's results go, and how its scores are printed."""

import json
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..scoring.scores import Scores


def new_folder(*names: str | Path) -> Path:
    """Name a folder for the time and for these files."""
    now = f"{datetime.now():%Y%m%d-%H%M%S-%f}"[:-3]
    return Path("runs", "-".join([now, *(Path(name).stem for name in names)]))


def show(scores: "Scores", folder: Path, as_json: bool) -> None:
    """Print the scores, and where the report is."""
    from ..scoring.summary import headlines

    report = (folder / "report.html").resolve()
    if as_json:
        print(json.dumps(asdict(scores) | {"report": str(report)}))
        return
    lines = {"Interpreter": scores.interpreter, **headlines(scores), "Report": report.as_uri()}
    for label, text in lines.items():
        print(f"{label:<18}{text}")
