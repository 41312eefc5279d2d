"""`suncrest trace`."""

import json
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import SuncrestError
from ..link.device import Device
from ..support.output import write_csv
from .options import AnyPort, AsJson

if TYPE_CHECKING:
    from ..pv.curve import Curve

_FEWEST_POINTS = 8


def trace(
    port: AnyPort = None,
    out: Annotated[
        Path | None, typer.Option(help="The CSV file; a PNG goes beside it. Default: a new one.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Have a board sweep its panel's whole I-V curve, and save and plot it."""
    table = out or Path(f"trace-{datetime.now():%Y%m%d-%H%M%S}.csv")
    if table.suffix.lower() != ".csv":
        raise SuncrestError(f"--out: expected a name that ends in .csv, got {table}")
    with Device(port) as device:
        swept, name = device.trace(), device.identity["name"]
    if len(swept.pv_v) < _FEWEST_POINTS:
        raise SuncrestError(
            "the panel's voltage hardly moved. It is dark, or a limit or a full battery held the"
            " converter back; `suncrest monitor` shows which."
        )
    write_csv(table, ("pv_v", "pv_a"), zip(swept.pv_v, swept.pv_a, strict=True))

    from ..pv.curve import Curve
    from ..render.pictures import plot_curves

    curve, picture = Curve.from_points(swept.pv_v, swept.pv_a), table.with_suffix(".png")
    plot_curves([curve], name, picture)
    if as_json:
        print(json.dumps(curve.figures() | {"table": str(table), "plot": str(picture)}))
    else:
        print(described(curve), f"Saved {table} and {picture}", sep="\n")


def described(curve: "Curve") -> str:
    """Put a curve's figures into a few lines."""
    lines = [
        f"Isc {curve.isc_a:.4g} A, Voc {curve.voc_v:.4g} V, fill factor {curve.fill_factor:.3f}"
    ]
    for peak in curve.peaks:
        mark = "  (highest)" if peak.w == curve.pmp_w and len(curve.peaks) > 1 else ""
        lines.append(f"Peak of {peak.w:.4g} W at {peak.v:.4g} V{mark}")
    return "\n".join(lines)
