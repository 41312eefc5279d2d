"""Lock the heap while ticks run.

MicroPython puts the frames of all but the smallest functions on the heap. That leaves no garbage,
but each call must search past any garbage there is, and could start a collection. With the heap
locked they go on the stack, and a tick costs the same whatever came before it.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CHIPS = ("rp2", "esp32", "pyboard")  # elsewhere the drivers are simulated, and allocate


class HeapLock:
    """A lock that does not nest, and does nothing off a microcontroller."""

    def __init__(self) -> None:
        self._runtime: Any = __import__("micropython") if sys.platform in _CHIPS else None
        self._held = False

    def hold(self) -> None:
        """Lock the heap."""
        if self._runtime and not self._held:
            self._held = True
            self._runtime.heap_lock()

    def release(self) -> bool:
        """Unlock it. Say whether it was locked."""
        held, self._held = self._held, False
        if held:
            self._runtime.heap_unlock()
        return held

    def give_up(self) -> bool:
        """Never lock it again, since something must allocate. Say whether it was locked."""
        held = self.release()
        self._runtime = None
        return held
