"""The application: the foreground's loop, which no exception ends with the gate on."""

from .link import messages
from .link.commands import Commands
from .link.line import Line
from .regulator import PASS_HZ
from .runtime import Runtime

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .drivers.system import System
    from .trackers.base import Tracker


class App:
    """Join the system, the link and the runtime."""

    def __init__(
        self, system: "System", folder: str, custom: "type[Tracker] | None" = None
    ) -> None:
        self.line = Line(system.port, system.boot_id, system.ticker(PASS_HZ).now_us())
        self.runtime = Runtime(system, folder, self.line.outbox, custom)
        self._commands = Commands(self.runtime, self.line)
        self._postponed: tuple[int, bytearray] | None = None

    def run(self) -> None:
        """Run for ever. Whatever ends it, the gate ends low."""
        try:
            self.line.outbox.event(messages.BOOTED, 0)
            self._attempt(self.runtime.boot)
            one_pass = self._one_pass
            while True:
                self._attempt(one_pass)
        finally:
            # The PWM hardware keeps switching after Python has stopped.
            self.runtime.release()

    def _attempt(self, work: "Callable[[], None]") -> None:
        try:
            work()
        except Exception as error:
            self.runtime.recover(error)

    def _one_pass(self) -> None:
        self.runtime.work()
        command, self._postponed = self._postponed or self.line.serve(), None
        if command:
            self._commands.answer(*command)
            takeover, self.line.takeover = self.line.takeover, None
            if takeover:
                # A run in lockstep lasts until the next command, which then waits for a regulator.
                self._postponed = takeover()
