"""The addresses that servers listen on."""

from ..errors import SuncrestError


def listen_address(text: str) -> tuple[str, int]:
    """Parse "HOST:PORT", or a port alone, which is on loopback."""
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdecimal() and len(port) < 6 and int(port) < 65536):
        raise SuncrestError(f"listen: expected HOST:PORT, as in 127.0.0.1:7777, got {text!r}")
    return host or "127.0.0.1", int(port)
