"""A board at MicroPython's prompt, through mpremote."""

import hashlib
import io
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from ..errors import LinkError

_RETRY_S = 0.3
# Every command's frame holds a 0x03, which as Ctrl-C would cancel the reset.
_RESET = "import micropython, time; micropython.kbd_intr(-1); time.sleep_ms(100); machine.reset()"
_HELPERS = """
import gc, os, sys, machine, hashlib, binascii
def digest(path):
    try:
        with open(path, 'rb') as file:
            return binascii.hexlify(hashlib.sha256(file.read()).digest())
    except OSError:
        return None
def sizes(folder, deep):
    found = []
    try:
        for entry in os.ilistdir(folder[:-1] or os.getcwd()):
            path = folder + entry[0]
            if not entry[1] & 0x4000:
                found.append((path, entry[3]))
            elif deep:
                found += sizes(path + '/', True)
    except OSError:
        pass
    return found
def make(folder):
    try:
        os.mkdir(folder)
    except OSError:
        pass
"""


class Repl:
    """Files and expressions on a board that is in the raw REPL."""

    def __init__(self, transport: Any) -> None:
        self._transport = transport
        self.run(_HELPERS)

    def run(self, code: str) -> None:
        """Run statements."""
        self._transport.exec(code)

    def value(self, expression: str) -> Any:
        """Return an expression's value."""
        return self._transport.eval(expression)

    def read(self, path: str) -> bytes | None:
        """Return a file's content, or None if there is no such file."""
        return bytes(self._transport.fs_readfile(path)) if self.value(f"digest({path!r})") else None

    def holds(self, path: str, content: bytes) -> bool:
        """Say whether a file has exactly this content."""
        return bool(self.value(f"digest({path!r})") == hashlib.sha256(content).hexdigest().encode())

    def write(self, path: str, content: bytes) -> None:
        """Replace a file, but only once its new content is known to have arrived whole."""
        parts = path.split("/")
        for depth in range(1, len(parts)):
            self.run(f"make({'/'.join(parts[:depth])!r})")
        self._transport.fs_writefile("deploy.part", content, chunk_size=1024)
        if not self.holds("deploy.part", content):
            raise LinkError(f"{path} arrived damaged. Check the cable, and deploy again.")
        self.run(f"os.rename('deploy.part', {path!r})")

    def reset(self) -> None:
        """Reset the chip, which ends this session."""
        self._transport.exec_raw_no_follow(_RESET)


@contextmanager
def session(port: str, patience_s: float) -> Iterator[Repl]:
    """Stop whatever runs on the board and enter its REPL, trying for `patience_s`."""
    deadline, transport = time.monotonic() + patience_s, None
    try:
        with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
            while transport is None:
                try:
                    transport = SerialTransport(port, timeout=1)
                    transport.enter_raw_repl(timeout_overall=3)
                except (TransportError, OSError) as error:
                    _close(transport)
                    transport = None
                    if time.monotonic() > deadline:
                        raise LinkError(
                            f"no MicroPython prompt answers on {port} ({error}). Put MicroPython"
                            " on the board first (micropython.org/download), or reset it."
                        ) from error
                    time.sleep(_RETRY_S)
        yield Repl(transport)
    except (TransportError, OSError, SyntaxError) as error:
        raise LinkError(
            f"the board on {port} failed midway: {str(error).strip()[-200:]}. Its gate is off."
            " Deploy again."
        ) from error
    finally:
        _close(transport)


def _close(transport: Any) -> None:
    with suppress(OSError, AttributeError):
        transport.serial.close()
