"""Serve a virtual instrument on a socket, a command a line."""

import selectors
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ...targets.endpoints import listening
from .. import Emulator, driver_for, given_ratings
from .dialects import DIALECTS
from .source import Source

_LONGEST_LINE = 100_000
_POLL_S = 0.05


class Served(NamedTuple):
    """An instrument and its VISA address."""

    instrument: Source
    resource: str


@contextmanager
def serving(emulator: Emulator, address: str) -> Iterator[Served]:
    """Serve in a thread. As on a real one, the output stays as it is when a client goes."""
    instrument = DIALECTS[emulator.model](given_ratings(emulator) or driver_for(emulator).usual)
    with listening(address) as server:
        stop = threading.Event()
        thread = threading.Thread(target=_serve, args=(server, instrument, stop))
        thread.start()
        try:
            yield Served(instrument, "TCPIP::{}::{}::SOCKET".format(*server.getsockname()))
        finally:
            stop.set()
            thread.join()


def _serve(server: socket.socket, instrument: Source, stop: threading.Event) -> None:
    pending: dict[socket.socket, bytes] = {}
    with selectors.DefaultSelector() as selector:
        selector.register(server, selectors.EVENT_READ, server)
        while not stop.is_set():
            for key, _ in selector.select(_POLL_S):
                if (client := key.data) is server:
                    client = server.accept()[0]
                    client.settimeout(1)
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                    selector.register(client, selectors.EVENT_READ, client)
                    pending[client] = b""
                elif (rest := _answer(client, pending.pop(client), instrument)) is not None:
                    pending[client] = rest
                else:
                    selector.unregister(client)
                    client.close()
    for client in pending:
        client.close()


def _answer(client: socket.socket, pending: bytes, instrument: Source) -> bytes | None:
    """Carry out the lines that have come. Return what is left of the next, or None to hang up."""
    try:
        data = client.recv(65536)
        *lines, rest = (pending + data).split(b"\n")
        answers = [instrument.execute(line.decode("latin-1")) for line in lines]
        client.sendall(
            "".join(f"{each}\n" for each in answers if each is not None).encode(
                "latin-1", "replace"
            )
        )
    except OSError:
        return None
    return rest if data and len(rest) < _LONGEST_LINE else None
