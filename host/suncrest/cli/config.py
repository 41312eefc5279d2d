"""`suncrest config`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from umppt.settings.schema import merged

from ..errors import SuncrestError
from ..link.device import Device
from ..support.output import replacing
from .options import AnyPort, note

app = typer.Typer(no_args_is_help=True, help="Show, set, back up or restore a board's settings.")
File = Annotated[Path, typer.Argument(metavar="FILE")]


@app.command()
def show(
    key: Annotated[str, typer.Argument(help="A block or a key, such as battery.charge_mv.")] = "",
    port: AnyPort = None,
) -> None:
    """Print the settings as JSON."""
    with Device(port) as device:
        shown: Any = device.config()
    for part in filter(None, key.split(".")):
        if not isinstance(shown, dict) or part not in shown:
            known = f" Known there: {', '.join(sorted(shown))}." if isinstance(shown, dict) else ""
            raise SuncrestError(f"{key}: unknown key.{known}")
        shown = shown[part]
    print(json.dumps(shown, indent=2, sort_keys=True))


@app.command("set")
def change(
    pairs: Annotated[list[str], typer.Argument(metavar="KEY=VALUE...")],
    port: AnyPort = None,
    save: Annotated[bool, typer.Option(help="Keep the change across resets.")] = True,
) -> None:
    """Change settings, all or none: battery.chemistry=lifepo4 battery.cells=16."""
    from ..board.presets import checked_settings

    changes: dict[str, Any] = {}
    for pair in pairs:
        changes = merged(changes, _nested(pair))
    with Device(port) as device:
        checked_settings(merged(device.config(), changes), "nothing was changed")
        device.set_config(changes, save=save)
    note("Applied and saved." if save else "Applied until the next reset.")


@app.command()
def backup(file: File, port: AnyPort = None) -> None:
    """Save the settings and the calibration to a file."""
    with Device(port) as device:
        content = {"version": 1, "serial": device.identity["serial"], "settings": device.config()}
    with replacing(file) as out:
        out.write(json.dumps(content, indent=2, sort_keys=True) + "\n")
    note(f"Saved {file}")


@app.command()
def restore(file: File, port: AnyPort = None) -> None:
    """Put a backup or a board.json in force. Another board's calibration is left out."""
    from ..board.presets import checked_settings
    from ..readers.documents import read_document

    document = read_document(file)
    if document.get("version", 1) != 1:
        raise SuncrestError(f"{file} is of version {document['version']}. Upgrade suncrest.")
    settings = checked_settings(document.get("settings", document), str(file))
    with Device(port) as device:
        if document.get("serial") != device.identity["serial"]:
            usable = device.status()["fault"] != "bad_config"
            settings["calibration"] = device.config()["calibration"] if usable else {}
            note("The file is not this board's own backup, so its calibration is left out.")
        device.set_config(settings, save=True, replace=True)
    note("Restored and saved.")


def _nested(pair: str) -> dict[str, Any]:
    key, equals, text = pair.partition("=")
    if not equals or not key:
        raise SuncrestError(f"expected KEY=VALUE, as in battery.cells=16; got {pair!r}")
    try:
        value: Any = text if key == "name" else json.loads(text)
    except (ValueError, RecursionError):
        value = text
    for part in reversed(key.strip().split(".")):
        value = {part: value}
    return dict(value)
