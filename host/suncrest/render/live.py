"""The live terminal view of a board's telemetry."""

from collections import deque
from typing import Any, Self

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from ..link.limits import held_by
from ..link.receiver import Event, Sample

_BARS = "▁▂▃▄▅▆▇█"
_COLUMNS = 44
_COLUMN_S = 0.1
_COLOURS = {"tracking": "green", "searching": "yellow", "limited": "cyan", "fault": "red"}
_ROWS = (
    ("Panel", "pv_v", "{:.2f} V"),
    ("Current", "pv_a", "{:.3f} A"),
    ("Power", "pv_w", "{:.1f} W"),
    ("Output", "out_v", "{:.2f} V"),
    ("Duty", "duty", "{:.1%}"),
)


class LiveView:
    """Show the latest sample beside the last few seconds of each reading.

    Attributes:
        status: The board's last status, for what its samples do not tell.
    """

    def __init__(self, title: str, console: Console) -> None:
        self._title = title
        self._latest: Sample | None = None
        self._history: deque[Sample] = deque(maxlen=_COLUMNS)
        self._events: deque[Event] = deque(maxlen=3)
        self.frames_lost = 0
        self.status: dict[str, Any] = {}
        self._live = Live(console=console, get_renderable=self._render, refresh_per_second=10)

    def __enter__(self) -> Self:
        self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._live.stop()

    def show(self, message: Sample | Event) -> None:
        """Take a message into the view."""
        if isinstance(message, Event):
            self._events.append(message)
            return
        self._latest = message
        history = self._history
        if not history or abs(message.board_time_s - history[-1].board_time_s) >= _COLUMN_S:
            history.append(message)

    def _render(self) -> RenderableType:
        title, sample = Text(self._title), self._latest
        status = self.status
        notes = [Text(f"Held back by {limit}", "cyan")] if (limit := held_by(status)) else []
        if problem := status.get("problem"):
            notes.append(Text(f"Problem: {problem}", "red"))
        if sample is None:
            return Panel(Group("Waiting for telemetry…", *notes), title=title, expand=False)
        history = list(self._history)
        table = Table.grid(padding=(0, 2))
        table.add_column(style="dim")
        table.add_column(justify="right", min_width=10, style="bold")
        table.add_column(width=_COLUMNS, style="blue", no_wrap=True)
        for label, name, form in _ROWS:
            series = [getattr(past, name) for past in history]
            table.add_row(label, form.format(getattr(sample, name)), _sparkline(series))
        if "out_ma" in status:
            table.add_row("Charge", f"{status['out_ma'] / 1000:.2f} A", "")
        heading = Text.assemble(
            (sample.fault or sample.state, "bold " + _COLOURS.get(sample.state, "white")),
            f"   at {sample.board_time_s:.1f} s, {self.frames_lost} frames lost",
        )
        events = [
            Text(f"{event.board_time_s:9.3f} s  {event.name} {event.detail or ''}", "dim")
            for event in list(self._events)
        ]
        return Panel(Group(heading, table, *notes, *events), title=title, expand=False)


def _sparkline(values: list[float]) -> str:
    top = max([*values, 1e-9])
    return "".join(_BARS[round(max(0, value) / top * (len(_BARS) - 1))] for value in values)
