"""Work a sensor's calibration out from two comparisons with a multimeter."""

from typing import Any

from umppt.settings.scales import SENSORS

from ..errors import SuncrestError

Point = tuple[float, float]  # what the board read and what the meter read, in V or A
_MIN_SPREAD = 0.05
_MAX_PPM = 200_000


def calibrated(
    settings: dict[str, Any], sensor: str, first: Point, second: Point
) -> dict[str, int]:
    """Return the calibration that makes the board agree with the meter at both points."""
    limit = settings["controller"]["limits"][dict(SENSORS)[sensor]] / 1000
    if not min(abs(second[0] - first[0]), abs(second[1] - first[1])) >= _MIN_SPREAD * limit:
        raise SuncrestError(
            f"the two points must differ by at least {_MIN_SPREAD * limit:.3g}, on both the board"
            " and the meter. Nothing was changed."
        )
    old = settings["calibration"][sensor]
    slope = (second[1] - first[1]) / (second[0] - first[0])
    gain_ppm = (1e6 + old["gain_ppm"]) * slope - 1e6
    offset = old["offset"] * slope + 1000 * (first[1] - slope * first[0])
    if not (abs(gain_ppm) <= _MAX_PPM and abs(offset) <= 100 * limit):
        raise SuncrestError(
            f"the board and the meter differ too much (gain {1 + gain_ppm / 1e6:.3g},"
            f" offset {offset / 1000:.3g}). Type volts or amperes, and check sensors.{sensor}."
            " Nothing was changed."
        )
    return {"gain_ppm": round(gain_ppm), "offset": round(offset)}
