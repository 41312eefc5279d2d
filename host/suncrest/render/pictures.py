"""Plots as PNG, PDF or SVG files."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import SuncrestError
from ..pv.curve import Curve
from ..support.output import replacing
from .colours import INK, SERIES

_FORMATS = ("png", "pdf", "svg")


def stacked(title: str, x_label: str, *y_labels: str) -> tuple[Figure, list[Axes]]:
    """Start a picture of plots that share their x axis."""
    picture = Figure(figsize=(8, 1 + 2.6 * len(y_labels)), dpi=110, layout="constrained")
    axes = list(picture.subplots(len(y_labels), sharex=True, squeeze=False)[:, 0])
    for axis, label in zip(axes, y_labels, strict=True):
        axis.set_ylabel(label)
        axis.grid(alpha=0.3)
    axes[0].set_title(title, parse_math=False)
    axes[-1].set_xlabel(x_label)
    return picture, axes


def save(picture: Figure, path: Path) -> None:
    """Write a picture in the format of its file's name."""
    kind = path.suffix[1:].lower()
    if kind not in _FORMATS:
        raise SuncrestError(f"{path}: expected a name that ends in .png, .pdf or .svg")
    with replacing(path, binary=True) as file:
        picture.savefig(file, format=kind)


def plot_curves(curves: Sequence[Curve], title: str, path: Path) -> None:
    """Draw current and power against voltage, with the peaks marked."""
    picture, (current, power) = stacked(title, "Voltage, V", "Current, A", "Power, W")
    for number, curve in enumerate(curves):
        colour = SERIES[number % len(SERIES)]
        current.plot(curve.v, curve.a, ".-", color=colour, markersize=3, linewidth=1)
        power.plot(curve.v, curve.v * curve.a, color=colour)
        for peak in curve.peaks:
            power.plot(peak.v, peak.w, "v", color=INK, markersize=5)
            if len(curves) == 1:
                label = f"{peak.w:.4g} W"
                power.annotate(
                    label, (peak.v, peak.w), (0, 7), textcoords="offset points", ha="center"
                )
    current.set_xlim(0, 1.04 * max(curve.voc_v for curve in curves))
    current.set_ylim(0, 1.1 * max(*(curve.isc_a for curve in curves), 1e-9))
    power.set_ylim(0, 1.18 * max(*(curve.pmp_w for curve in curves), 1e-9))
    save(picture, path)
