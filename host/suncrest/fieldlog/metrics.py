"""A log's latest figures, for Prometheus."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from . import queries
from .database import LogPath, reading

_GAUGES = {
    "pv_v": ("pv_volts", "The panel's voltage"),
    "pv_a": ("pv_amperes", "The panel's current"),
    "pv_w": ("pv_watts", "The panel's power"),
    "out_v": ("out_volts", "The output's voltage"),
    "duty": ("duty_ratio", "The converter's duty"),
    "heatsink_c": ("heatsink_celsius", "The heatsink's temperature"),
    "battery_c": ("battery_celsius", "The battery's temperature"),
}
_LABELS = ["serial", "name"]


class _LogCollector(Collector):
    def __init__(self, db: LogPath) -> None:
        self._db = db

    def collect(self) -> Iterator[Metric]:
        with reading(self._db) as db:
            boards = [queries.latest(db, board) for board in queries.boards(db)]
        online = GaugeMetricFamily(
            "suncrest_online", "Whether the board is being logged", labels=_LABELS
        )
        state = GaugeMetricFamily(
            "suncrest_state", "1 for the present state", labels=[*_LABELS, "state", "fault"]
        )
        energy = CounterMetricFamily("suncrest_energy_joules", "Energy in the log", labels=_LABELS)
        gauges = {
            key: GaugeMetricFamily(f"suncrest_{n}", about, labels=_LABELS)
            for key, (n, about) in _GAUGES.items()
        }
        for board in boards:
            labels = [board["serial"], board["name"]]
            online.add_metric(labels, board["online"])
            energy.add_metric(labels, 3600 * board["total_wh"])
            if board["online"]:  # stale readings would draw a flat line
                state.add_metric([*labels, board["state"] or "", board["fault"] or ""], 1)
                for key, gauge in gauges.items():
                    if board.get(key) is not None:
                        gauge.add_metric(labels, board[key])
        yield from (online, state, energy, *gauges.values())


def exposition(db: LogPath) -> bytes:
    """Return the text of `/metrics`."""
    registry = CollectorRegistry()
    registry.register(_LogCollector(db))
    return generate_latest(registry)
