"""Gather a board's telemetry in a thread of its own, while the instrument is being served."""

import threading
import time
from array import array
from collections.abc import Callable
from typing import Self

import numpy as np

from suncrest.errors import LinkError
from suncrest.link.device import Device
from suncrest.link.receiver import Event, Sample
from suncrest.pv.module import Floats

_COLUMNS = 6
_SILENCE_S = 3.0
_LISTEN_S = 0.01


class Watch:
    """While it is entered, nothing else may use the device.

    Attributes:
        last: The newest sample.
        started_s: When the first one with the gate on arrived.
    """

    def __init__(self, device: Device, on_message: Callable[[Sample | Event], None] | None) -> None:
        self._device, self._on_message = device, on_message
        self._rows, self._heard_s = array("d"), 0.0
        self._stop, self._thread = threading.Event(), threading.Thread(target=self._listen)
        self._failure: Exception | None = None
        self.last: Sample | None = None
        self.started_s: float | None = None

    def __enter__(self) -> Self:
        self._heard_s = time.monotonic()
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop.set()
        self._thread.join()

    def check(self) -> None:
        """Raise LinkError if the board is no longer heard."""
        if self._failure:
            raise self._failure
        if time.monotonic() - self._heard_s > _SILENCE_S:
            raise LinkError(f"the board on {self._device.port} has gone silent. Check its cable.")

    def columns(self) -> Floats:
        """Return the time of arrival, the board's time, `pv_v`, `pv_a`, `out_v` and `duty`."""
        return np.array(self._rows).reshape(-1, _COLUMNS).T

    def _listen(self) -> None:
        try:
            while not self._stop.is_set():
                for message in self._device.messages(_LISTEN_S):
                    if isinstance(message, Sample):
                        self._take(message)
                    if self._on_message:
                        self._on_message(message)
        except Exception as error:  # for the thread that can turn the output off
            self._failure = error

    def _take(self, sample: Sample) -> None:
        if self.last and sample.boot_id != self.last.boot_id:
            raise LinkError("the board was reset during the run. Check its supply.")
        self.last, self._heard_s = sample, time.monotonic()
        self._rows.extend(
            (
                self._heard_s,
                sample.board_time_s,
                sample.pv_v,
                sample.pv_a,
                sample.out_v,
                sample.duty,
            )
        )
        if sample.duty and self.started_s is None:
            self.started_s = self._heard_s
