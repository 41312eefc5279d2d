"""A board on a serial port, for scripts."""

import base64
import json
import secrets
import struct
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, Self

from umppt.link import frame, inbox, messages

from ._errors import CommandError, LinkError
from ._framing import encode
from ._ports import only_port, open_port
from ._receiver import Event, RawSample, Receiver, Reply, Sample, Trace

_POLL_S = 0.02
_READ_BYTES = 65536
_ATTEMPTS = 3
_BYTE_S = 0.002
_RECONFIGURE_S = 2.0
_SLOW = ("set_config", "set_tracker", "get_history", "lockstep")
_TRACE_POLL_S = 0.3
_BACKLOG = 100_000  # messages kept for a script that only sends commands


class Device:
    """Stream a board's telemetry and send it commands.

    Args:
        port: Anything that pyserial's `serial_for_url` opens; by default the one board on USB.
        timeout_s: How long the board may take to answer a command, retries included.

    Attributes:
        identity: The board's answer to `identify`.

    Raises:
        LinkError: The port cannot be opened, or no board answers on it.
    """

    def __init__(self, port: str | None = None, *, timeout_s: float = 3.0) -> None:
        self.port = port or only_port()
        self._timeout_s = timeout_s
        self._receiver = Receiver()
        self._backlog: deque[Sample | RawSample | Event] = deque(maxlen=_BACKLOG)
        self._trace: Trace | None = None
        # At random, so that a late reply to the port's last user is not taken for ours.
        self._request_id = secrets.randbelow(1 << 16)
        self._port = open_port(self.port, _POLL_S, timeout_s)
        try:
            self.identity = self.identify()
        except BaseException:
            self.close()
            raise
        # Frames queued while nobody listened are stale, and the gap after them is no loss of ours.
        self._receiver.frames_lost = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the port. The board carries on tracking."""
        self._port.close()

    @property
    def frames(self) -> int:
        """The count of frames received."""
        return self._receiver.frames

    @property
    def frames_lost(self) -> int:
        """The count of frames that the board dropped or the line damaged."""
        return self._receiver.frames_lost

    def messages(self, seconds: float | None = None) -> Iterator[Sample | Event]:
        """Yield samples and events as they arrive, for `seconds` or for ever."""
        deadline = None if seconds is None else time.monotonic() + seconds
        while True:
            while self._backlog:
                if not isinstance(message := self._backlog.popleft(), RawSample):
                    yield message
            if deadline is not None and time.monotonic() >= deadline:
                return
            self._receive()

    def samples(self, seconds: float | None = None) -> Iterator[Sample]:
        """Yield the samples alone."""
        return (message for message in self.messages(seconds) if isinstance(message, Sample))

    def identify(self) -> dict[str, Any]:
        """Return the board's name, serial number, versions, trackers and telemetry fields."""
        identity = self._command("identify")
        try:
            self._receiver.learn(identity)
        except (KeyError, TypeError, ValueError) as error:
            raise LinkError(f"{self.port}: the board's description lacks {error}") from error
        return identity

    def status(self) -> dict[str, Any]:
        """Return the board's state, fault and tracker, and its counts of trouble."""
        return self._command("status")

    def config(self) -> dict[str, Any]:
        """Return the board's settings."""
        return self._command("get_config")

    def set_config(
        self, changes: dict[str, Any], *, save: bool = False, replace: bool = False
    ) -> dict[str, Any]:
        """Lay `changes` over the board's settings, or `replace` them, and return the result.

        They last until a reset, unless saved. The converter stops, and starts again.
        """
        return self._command("set_config", config=changes, save=save, replace=replace)

    def hold_duty(self, duty: float, seconds: float = 1.0) -> None:
        """Ask for a duty from 0 to 1, within every limit. It expires after at most 5 `seconds`."""
        self._command("set_duty", duty_u16=round(duty * 65535), ms=round(seconds * 1000))

    def clear_fault(self) -> None:
        """Clear a latched fault, and end any wait before a retry."""
        self._command("clear")

    def set_tracker(self, name: str) -> None:
        """Switch to another tracker."""
        self._command("set_tracker", tracker=name)

    def set_rate(self, hz: int) -> None:
        """Set how many samples the board sends a second; 0 sends none."""
        self._command("set_rate", hz=hz)

    def search(self) -> None:
        """Have the tracker look for the highest peak now."""
        self._command("search")

    def trace(self, timeout_s: float = 30.0) -> Trace:
        """Have the board sweep its whole I-V curve, which takes about half a second."""
        before = self._command("trace")["number"]
        deadline = time.monotonic() + timeout_s
        while time.monotonic() < deadline:
            self._wait(lambda: False, _TRACE_POLL_S)
            if (trace := self.last_trace()) and trace.number != before:
                if trace.whole:
                    return trace
                before = self._command("trace")["number"]  # a fault cut the sweep short
        raise CommandError(
            f"no sweep ended in {timeout_s:g} s; the board is {self.status()['state']}"
        )

    def last_trace(self) -> Trace | None:
        """Fetch the curve of the last sweep from open circuit, if there has been one."""
        for _ in range(_ATTEMPTS):
            self._trace = None
            if not self._command("get_curve")["number"]:
                return None
            if self._wait(lambda: self._trace is not None, self._timeout_s / _ATTEMPTS):
                return self._trace
        raise LinkError(f"the curve from {self.port} keeps arriving damaged. Check the cable.")

    def _records(self, ring: str, first: int) -> tuple[int, list[tuple[int, ...]]]:
        """Return the number to ask for next, and some records from the board's flash."""
        found = self._command("get_history", ring=ring, first=first)
        return found["next"], list(struct.iter_unpack("<6i", base64.b64decode(found["records"])))

    def _drain(self) -> list[Sample | RawSample | Event]:
        """Return all that has arrived."""
        arrived = list(self._backlog)
        self._backlog.clear()
        return arrived

    def _drop_samples(self) -> None:
        """Forget the samples that have arrived, and keep the events."""
        self._backlog.extend([message for message in self._drain() if isinstance(message, Event)])

    def _wait(self, done: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not done() and time.monotonic() < deadline:
            self._receive()
        return done()

    def _send(self, name: str, **arguments: object) -> float:
        """Send a command, and return the seconds that a board may need just to take it in."""
        payload = json.dumps({"command": name, **arguments}, separators=(",", ":")).encode()
        request = encode(messages.COMMAND, self._request_id, payload)
        if len(request) > inbox.MAX_COMMAND:
            raise CommandError(f"{name} is {len(request)} bytes; the limit is {inbox.MAX_COMMAND}")
        self._write(request)
        return len(request) * _BYTE_S + (_RECONFIGURE_S if name in _SLOW else 0)

    def _write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError as error:
            raise LinkError(f"cannot write to {self.port}: {error}") from error

    def _read(self, wait: bool = True) -> bytes:
        try:
            if bool(self._port.timeout) != wait:
                self._port.timeout = _POLL_S * wait
            return self._port.read(_READ_BYTES)
        except OSError as error:
            raise LinkError(f"lost {self.port}: {error}. Is the board still plugged in?") from error

    def _command(self, name: str, **arguments: object) -> dict[str, Any]:
        self._request_id = (self._request_id + 1) % (1 << 16)
        for _ in range(_ATTEMPTS):
            deadline = (
                time.monotonic() + self._send(name, **arguments) + self._timeout_s / _ATTEMPTS
            )
            while time.monotonic() < deadline:
                if reply := self._receive():
                    if reply.error is not None:
                        raise CommandError(f"the board refused {name}: {reply.error}")
                    return reply.result
        raise LinkError(self._silence(name))

    def _silence(self, command: str) -> str:
        if (version := self._receiver.foreign_version) is not None:
            return (
                f"the board on {self.port} speaks protocol {version} and this host speaks"
                f" {frame.VERSION}. Upgrade suncrest."
            )
        return (
            f"no answer to {command} from {self.port} in {self._timeout_s:g} s."
            " Check that it is the right port and that the firmware is running."
        )

    def _receive(self) -> Reply | None:
        """Read what is waiting into the backlog, and return the awaited reply if it came."""
        awaited = None
        for message in self._receiver.feed(self._read()):
            if isinstance(message, Trace):
                self._trace = message
            elif not isinstance(message, Reply):
                self._backlog.append(message)
            elif message.request_id == self._request_id:
                awaited = message
        return awaited
