"""Tell a board that fails to take the sun's power from one that has a reason to take none."""

from statistics import fmean
from typing import Any

from umppt.control.topology import in_series, min_input_mv

from ..link.limits import held_by
from ..link.receiver import Sample

_RUNNING = ("searching", "tracking", "manual")
_HEADROOM_V = 1.0  # a board wakes this far above the lowest input that its topology can use
_RELEASED_LIT_SHARE = 0.25  # of limits.pv_max_mv: where the first release's firmware wakes
_FULL_SHARE = 0.99  # of the charger's target voltage
_NO_CURRENT_SHARE = 0.01  # of limits.pv_max_ma: less may be the sensor's offset
_STEADY_SHARE = 0.03  # a voltage that moves by more is being swept, or is still rising
_NO_DUTY = 0.005
_SMALL_DUTY = 0.05  # weak light is tracked at such a duty too, but then the duty keeps moving
_MODEL_MARGIN = 3  # for an inductance that differs from the config's

_MANUAL_CURE = (
    "A manual duty holds it there. Stop the program that sets it; it expires within 5 s."
    " If it does not, reset the board."
)
_TRACKER_CURE = (
    "The tracker asks for no power. Reset the board. If that mends it, as after `suncrest duty`,"
    " deploy the latest firmware. If not, check controller.tracker and any tracker of your own."
)
_HARDWARE_CURE = (
    "The gate is driven, and no current shows. Check the gate driver's supply, its enable line,"
    " the over-voltage cut-off, the MOSFET, the inductor and the current sensor."
)


def judge(
    samples: list[Sample], status: dict[str, Any], settings: dict[str, Any]
) -> tuple[str, str | None]:
    """Return what a board with no fault is doing with the sun, and a cure if it is wasting it.

    `samples` span about a second, and `status` was taken after them.
    """
    config = settings["controller"]
    pv_v, pv_a, out_v, duty = (
        fmean(getattr(sample, name) for sample in samples)
        for name in ("pv_v", "pv_a", "out_v", "duty")
    )
    lit_v = _waking_v(config, out_v, status)
    limit = held_by(status)
    if status["state"] not in (*_RUNNING, "limited"):
        return f"none: held back by {limit}" if limit else _why_stopped(status, pv_v, lit_v), None

    power = f"{max(0, fmean(sample.pv_w for sample in samples)):.1f} W"
    states = {status["state"], *(sample.state for sample in samples)}
    if limit and status["limit"] != "charge_voltage":
        return f"{power}, held back by {limit}", None
    if limit or out_v >= _FULL_SHARE * status["target_mv"] / 1000:
        return f"{power}; the battery is at its target of {status['target_mv'] / 1000:.1f} V", None
    if "limited" in states:
        return f"{power}, held back by the soft start or a limit on current or heat", None
    if not states.issubset(_RUNNING):
        return f"{power}; it has only just started", None
    if pv_v > lit_v and (cure := _why_unloaded(samples, pv_a, config)):
        return f"{power} at a duty of {duty:.1%}, though the panel stands at {pv_v:.1f} V", cure
    return power + (f" at a manual duty of {duty:.1%}" if "manual" in states else ""), None


def _waking_v(config: dict[str, Any], out_v: float, status: dict[str, Any]) -> float:
    """Return the panel's voltage above which this board's firmware starts."""
    if "out_ma" in status:
        return min_input_mv(config, round(1000 * out_v)) / 1000 + _HEADROOM_V
    lit_v = float(_RELEASED_LIT_SHARE * config["limits"]["pv_max_mv"] / 1000)
    return max(lit_v, out_v + _HEADROOM_V) if config["converter"]["topology"] == "buck" else lit_v


def _why_stopped(status: dict[str, Any], pv_v: float, lit_v: float) -> str:
    if status["state"] == "off":
        return "stopped on purpose; `suncrest config set protection.autostart=true` starts it"
    if status["state"] == "starting":
        return "none yet: it is waiting out protection.wait_ms before it starts"
    if pv_v <= lit_v:
        return f"none: the panel is at {max(0, pv_v):.1f} V, and it starts above {lit_v:.1f} V"
    return (
        f"none: its last start found no current, as at dawn, and it tries again in"
        f" {status['wait_ms'] / 1000:.0f} s. In sunshine, `suncrest doctor --clear` starts it now"
    )


def _why_unloaded(samples: list[Sample], pv_a: float, config: dict[str, Any]) -> str | None:
    """Return the likely causes if a lit panel stands at open circuit.

    A panel has most of its voltage in light too weak to give power, so a small current alone
    proves nothing. But a converter that works loads even that panel, and the duty shows it.
    """
    volts, duties = [s.pv_v for s in samples], [s.duty for s in samples]
    if max(volts) - min(volts) > _STEADY_SHARE * max(volts):
        return None
    no_current_a = _NO_CURRENT_SHARE * config["limits"]["pv_max_ma"] / 1000
    manual = all(sample.state == "manual" for sample in samples)
    parked = min(duties) == max(duties) < _SMALL_DUTY
    if max(duties) < _NO_DUTY or (parked and pv_a < no_current_a):
        return _MANUAL_CURE if manual else _TRACKER_CURE
    expected_a = fmean(_min_current_a(sample, config["converter"]) for sample in samples)
    if pv_a < no_current_a < expected_a / _MODEL_MARGIN:
        return _HARDWARE_CURE
    return None


def _min_current_a(sample: Sample, converter: dict[str, Any]) -> float:
    """Return the mean current that the switch's pulses alone draw: v_on D² / (2 L f)."""
    _, output_in_series = in_series(converter["topology"])
    on_v = max(0, sample.pv_v - output_in_series * sample.out_v)
    henries = converter["inductance_uh"] / 1e6
    return float(on_v * sample.duty**2 / (2 * henries * converter["switching_hz"]))
