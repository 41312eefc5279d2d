"""A load output that is cut off before it flattens the battery."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..settings.schema import Settings


class LoadSwitch:
    """Off once the battery has stayed low, and on once it has stayed recovered, for a delay.

    The delay rides out a motor's start. At first it goes by the disconnect voltage alone.
    """

    def __init__(self, block: "Settings", write: "Callable[[bool], object]") -> None:
        self._write = write
        self._disconnect_mv: int = block["disconnect_mv"]
        self._reconnect_mv: int = block["reconnect_mv"]
        self._delay_ms: int = 1000 * block["delay_s"]
        self.is_on = self._decided = False
        self._waited_ms = 0

    def update(self, ms: int, out_mv: int) -> None:
        """Take the battery's mean voltage over `ms`."""
        if not self._decided:
            self.switch(out_mv > self._disconnect_mv)
            return
        crossed = out_mv <= self._disconnect_mv if self.is_on else out_mv >= self._reconnect_mv
        self._waited_ms = self._waited_ms + ms if crossed else 0
        if crossed and self._waited_ms >= self._delay_ms:
            self.switch(not self.is_on)

    def switch(self, on: bool) -> None:
        """Set the pin."""
        self.is_on, self._decided, self._waited_ms = on, True, 0
        self._write(on)
