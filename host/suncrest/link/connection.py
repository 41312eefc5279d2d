"""An open port with a board behind it: frames in, and requests that are retried until answered."""

import json
import secrets
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from umppt.link import frame, inbox, messages

from ..errors import CommandError, LinkError
from .framing import encode
from .ports import open_port
from .receiver import Event, RawSample, Receiver, Reply, Sample, Trace

ATTEMPTS = 3
_POLL_S = 0.02
_READ_BYTES = 65536
_BYTE_S = 0.002
_RECONFIGURE_S = 2.0
_SLOW = ("set_config", "set_tracker", "get_history", "lockstep")
# An ESP32 keeps 260 bytes of input and drops the rest, so a long command goes in paced pieces.
_PIECE_BYTES = 128
_PIECE_S = 0.015
_RECEIPT = b"\0"
_RECEIPT_S = 0.005  # the least time from any write to a receipt
_IDLE_RECEIPT_S = 0.5  # with nothing read, in case the last one was lost
_BACKLOG = 100_000  # messages kept for a script that only sends commands


class Connection:
    """Carry requests and their replies, and keep whatever else the board sends meanwhile.

    Attributes:
        backlog: The samples and events that have arrived, oldest first.
        curve: The last I-V curve that arrived whole.
    """

    def __init__(self, port: str, timeout_s: float) -> None:
        self.port, self.timeout_s = port, timeout_s
        self.receiver = Receiver()
        self.backlog: deque[Sample | RawSample | Event] = deque(maxlen=_BACKLOG)
        self.curve: Trace | None = None
        # At random, so that a late reply to the port's last user is not taken for ours.
        self._request_id = secrets.randbelow(1 << 16)
        self._port = open_port(port, _POLL_S, timeout_s)
        self._unread = b""  # what arrived between the pieces of a long write
        self._written_at = time.monotonic()
        self._owes_receipt = False

    def close(self) -> None:
        """Release the port."""
        self._port.close()

    def drain(self) -> list[Sample | RawSample | Event]:
        """Return all that has arrived."""
        arrived = list(self.backlog)
        self.backlog.clear()
        return arrived

    def drop_samples(self) -> None:
        """Forget the samples that have arrived, and keep the events."""
        self.backlog.extend([message for message in self.drain() if isinstance(message, Event)])

    def wait(self, done: Callable[[], bool], seconds: float) -> bool:
        """Receive until `done()`, or for `seconds`. Return whether it was done."""
        deadline = time.monotonic() + seconds
        while not done() and time.monotonic() < deadline:
            self.receive()
        return done()

    def send(self, name: str, **arguments: object) -> float:
        """Send a command, and return the seconds that a board may need just to take it in."""
        payload = json.dumps({"command": name, **arguments}, separators=(",", ":")).encode()
        request = encode(messages.COMMAND, self._request_id, payload)
        if len(request) > inbox.MAX_COMMAND:
            raise CommandError(f"{name} is {len(request)} bytes; the limit is {inbox.MAX_COMMAND}")
        self.write(request)
        return len(request) * _BYTE_S + (_RECONFIGURE_S if name in _SLOW else 0)

    def write(self, data: bytes) -> None:
        """Send bytes as they are, but no faster than a board can take them in."""
        self._write_port(data[:_PIECE_BYTES])
        for at in range(_PIECE_BYTES, len(data), _PIECE_BYTES):
            while time.monotonic() < self._written_at + _PIECE_S:
                self._unread += self._read_port(wait=True)
            self._write_port(data[at : at + _PIECE_BYTES])

    def read(self, wait: bool = True) -> bytes:
        """Return the bytes that have arrived, after a short `wait` for more.

        A receipt first tells the board that somebody reads. Any other byte does as well.
        """
        quiet_s = time.monotonic() - self._written_at
        if quiet_s > (_RECEIPT_S if self._owes_receipt else _IDLE_RECEIPT_S):
            self._write_port(_RECEIPT)
        data, self._unread = self._unread + self._read_port(wait), b""
        self._owes_receipt |= bool(data)
        return data

    def _write_port(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError as error:
            raise self._lost(error) from error
        self._written_at, self._owes_receipt = time.monotonic(), False

    def _read_port(self, wait: bool) -> bytes:
        try:
            if bool(self._port.timeout) != wait:
                self._port.timeout = _POLL_S * wait
            return self._port.read(_READ_BYTES)
        except OSError as error:
            raise self._lost(error) from error

    def _lost(self, error: OSError) -> LinkError:
        return LinkError(f"lost {self.port}: {error}. Is the board still plugged in?")

    def request(self, name: str, **arguments: object) -> dict[str, Any]:
        """Send a command until it is answered, and return its result."""
        self._request_id = (self._request_id + 1) % (1 << 16)
        for _ in range(ATTEMPTS):
            deadline = time.monotonic() + self.send(name, **arguments) + self.timeout_s / ATTEMPTS
            while time.monotonic() < deadline:
                if reply := self.receive():
                    if reply.error is not None:
                        raise CommandError(f"the board refused {name}: {reply.error}")
                    return reply.result
        raise LinkError(self._silence(name))

    def _silence(self, command: str) -> str:
        if (version := self.receiver.foreign_version) is not None:
            return (
                f"the board on {self.port} speaks protocol {version} and this host speaks"
                f" {frame.VERSION}. Upgrade suncrest."
            )
        return (
            f"no answer to {command} from {self.port} in {self.timeout_s:g} s."
            " Check that it is the right port and that the firmware is running."
        )

    def receive(self) -> Reply | None:
        """Read what is waiting into the backlog, and return the awaited reply if it came."""
        awaited = None
        for message in self.receiver.feed(self.read()):
            if isinstance(message, Trace):
                self.curve = message
            elif not isinstance(message, Reply):
                self.backlog.append(message)
            elif message.request_id == self._request_id:
                awaited = message
        return awaited
