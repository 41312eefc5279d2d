"""The application: load the settings, run a regulator under them, and answer commands."""

from . import status
from .charger.meter import Meter
from .control.regulator import Regulator
from .link import commands, messages
from .link.line import COMMAND, Line
from .settings import files
from .settings.board_keys import complete
from .settings.schema import merged
from .support.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .drivers.system import System
    from .link.lockstep import Lockstep
    from .settings.schema import Settings
    from .trackers.base import Tracker

_IDLE_HZ = const(500)


class App:
    """Join the system, the link and a regulator.

    Attributes:
        regulator: None while there are no usable settings; the gate's pins are then left alone.
        problem: What is wrong with the settings, if anything is.
        lockstep: A run on the host's readings, which has been asked for and is yet to begin.
    """

    def __init__(
        self, system: "System", folder: str, custom: "type[Tracker] | None" = None
    ) -> None:
        self.system, self.folder, self.custom = system, folder, custom
        self.line = Line(system.port, system.boot_id)
        self.meter = Meter(folder, system.boot_id)
        self.settings: Settings = {}
        self.regulator: Regulator | None = None
        self.problem: str | None = None
        self.lockstep: Lockstep | None = None
        self.garbage = 0  # roughly, in bytes
        self.replies: dict[str, bytes] = {}  # those that are too slow to encode beside a live gate

    def run(self) -> None:
        """Run for ever. Whatever ends it, the gate ends low."""
        try:
            self.line.outbox.event(messages.BOOTED, 0)
            try:
                self._apply(files.load(self.folder))
                if self.regulator and self.system.watchdog_bit():
                    self.regulator.supervisor.stop(status.WATCHDOG_RESET)
            except ValueError as error:
                self.problem = str(error)
                self.line.report(status.FAULTED + (status.BAD_CONFIG << 8))
            self._ready()
            while True:
                if self._until_command():
                    commands.answer(self)
        finally:
            # The PWM hardware keeps switching after Python has stopped.
            self._release()

    def configure(self, changes: "Settings", save: bool, replace: bool) -> None:
        """Lay `changes` over the settings, or over nothing, and perhaps over the saved ones too."""
        if self.regulator:
            self.regulator.pause()  # checking takes many ticks, in which nothing would watch
        try:
            before, saved = self.settings, None
            settings = complete(changes if replace else merged(before, changes))
            if save:
                whole = replace or self.problem
                saved = settings if whole else complete(merged(self._saved(), changes))
            if settings != before:
                self._swap(before, settings)
                self.line.outbox.event(messages.CONFIG_CHANGED, 0)
            if saved:
                self.system.feed_watchdog()
                files.save(self.folder, saved)
        finally:
            self._ready()

    def _until_command(self) -> bool:
        """Do what there is to do, and return whether it was a command that ended that."""
        if self.lockstep:
            return self._stand_down(self.lockstep)
        if not self.regulator:
            self._idle()
            return True
        try:
            self.regulator.run(self.settings["telemetry_hz"])
            return True
        except MemoryError:
            # On this port some driver allocates. That costs time, but must not stop the charger.
            if not self.line.heap.give_up():
                raise
            self.regulator.pause()
            self.regulator.resume()
            return False
        finally:
            self.line.heap.release()

    def _stand_down(self, lockstep: "Lockstep") -> bool:
        """Give up the gate for a run in lockstep, and start afresh. Say if a command waits."""
        if self.regulator:
            self.regulator.board.close()
        commanded = lockstep.run()
        self.lockstep = None
        if self.regulator:
            self._swap(self.settings, self.settings)
        self._ready()
        return commanded

    def _saved(self) -> "Settings":
        try:
            return files.load(self.folder)
        except ValueError:
            return self.settings

    def _swap(self, before: "Settings", settings: "Settings") -> None:
        old = self.regulator
        try:
            self._apply(settings)
        except ValueError:
            if before:
                self._apply(before)
            raise
        finally:
            # New settings end neither a fault nor, for the same battery, a charge.
            if old and self.regulator:
                if old.supervisor.fault:
                    self.regulator.supervisor.stop(old.supervisor.fault)
                if before["battery"] == self.settings["battery"]:
                    self.regulator.charger.stage = old.charger.stage

    def _apply(self, settings: "Settings") -> None:
        self._release()
        self.system.feed_watchdog()
        board = self.system.board(settings)
        try:
            self.regulator = Regulator(board, settings, self.line, self.meter, self.custom)
        except BaseException:
            board.close()
            raise
        self.settings, self.problem = settings, None
        self.regulator.schedule(settings["controller"]["tick_hz"])
        self.system.arm_watchdog(settings["protection"]["watchdog_ms"])

    def _ready(self) -> None:
        commands.prepare(self)
        if self.regulator:
            self.regulator.resume()

    def _release(self) -> None:
        regulator, self.regulator = self.regulator, None
        if regulator:
            regulator.board.close()

    def _idle(self) -> None:
        clock = self.system.clock(_IDLE_HZ)
        while self.line.serve(clock, False) != COMMAND:
            clock.wait()
            self.line.outbox.advance(clock.period_us)
            self.system.feed_watchdog()
