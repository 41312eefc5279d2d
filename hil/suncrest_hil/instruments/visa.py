"""A line to an instrument, through pyvisa."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from suncrest.errors import LinkError, SuncrestError

_TIMEOUT_MS = 3000


class Visa:
    """Whatever goes wrong on the line is a LinkError."""

    _resource: Any

    def __init__(self, resource: str) -> None:
        self._name = resource
        self._open()

    def write(self, command: str) -> None:
        """Send a command."""
        with self._blaming(command):
            self._resource.write(command)

    def query(self, command: str) -> str:
        """Send a query, and return its answer."""
        with self._blaming(command):
            return str(self._resource.query(command)).strip()

    def reopen(self) -> None:
        """Start again, which also drops a half-sent command or an answer that was never read."""
        self.close()
        self._open()

    def close(self) -> None:
        """Release the line."""
        with suppress(Exception):
            self._resource.close()

    def _open(self) -> None:
        try:
            import pyvisa
        except ImportError as error:
            raise SuncrestError("a PV emulator needs suncrest's `visa` extra") from error
        with self._blaming("opening it"):
            opened: Any = pyvisa.ResourceManager().open_resource(
                self._name, open_timeout=_TIMEOUT_MS
            )
            self._resource, opened.timeout = opened, _TIMEOUT_MS
            opened.read_termination = opened.write_termination = "\n"
        # Or a query after a write waits 40 ms. Other VISAs do this; pyvisa-py cannot be asked to.
        with suppress(AttributeError, OSError):
            link = opened.visalib.sessions[opened.session].interface
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)

    @contextmanager
    def _blaming(self, doing: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # pyvisa's backends raise whatever their own libraries do
            raise LinkError(
                f"the emulator at {self._name} failed at {doing[:30]}: {error}."
                " Check its address, as in TCPIP::HOST::5025::SOCKET, and its cable."
            ) from error
