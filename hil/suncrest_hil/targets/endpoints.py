"""Ports on which a host can reach a virtual board."""

import os
import socket
from contextlib import suppress

from suncrest.errors import SuncrestError
from suncrest.support.address import listen_address

_READ_BYTES = 256  # what a board's own buffer holds; the rest waits in the kernel's


def listening(address: str) -> socket.socket:
    """Return a server's socket on "HOST:PORT", or on a port of loopback."""
    try:
        return socket.create_server(listen_address(address))
    except OSError as error:
        raise SuncrestError(
            f"cannot listen on {address}: {error.strerror}. Choose another address."
        ) from error


class Pty:
    """A pseudo-terminal. While nobody reads it, it fills up as a USB port does."""

    def __init__(self) -> None:
        if not hasattr(os, "openpty"):
            raise SuncrestError("this system has no ptys. Use --listen 127.0.0.1:7777.")
        import tty

        self._board_end, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        os.set_blocking(self._board_end, False)
        self.port = os.ttyname(self._host_end)

    def exchange(self, sent: bytes) -> tuple[int, bytes]:
        """Write and read as much as goes without waiting."""
        taken, received = 0, b""
        with suppress(BlockingIOError):
            taken = os.write(self._board_end, sent)
        with suppress(BlockingIOError):
            received = os.read(self._board_end, _READ_BYTES)
        return taken, received

    def close(self) -> None:
        """Release the port."""
        os.close(self._board_end)
        os.close(self._host_end)


class Socket:
    """A TCP server for one host at a time. With none connected, the board's bytes go nowhere."""

    def __init__(self, address: str) -> None:
        self._server = listening(address)
        self._server.setblocking(False)
        self._client: socket.socket | None = None
        self.port = "socket://{}:{}".format(*self._server.getsockname())

    def exchange(self, sent: bytes) -> tuple[int, bytes]:
        """Write and read as much as goes without waiting."""
        taken, received = (0 if self._client else len(sent)), b""
        try:
            if self._client is None:
                self._client = self._server.accept()[0]
                self._client.setblocking(False)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                return taken, received
            with suppress(BlockingIOError):
                taken = self._client.send(sent)
            if not (received := self._client.recv(_READ_BYTES)):
                self._hang_up()
        except BlockingIOError:
            pass
        except OSError:
            self._hang_up()
        return taken, received

    def close(self) -> None:
        """Release the port."""
        self._hang_up()
        self._server.close()

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None
