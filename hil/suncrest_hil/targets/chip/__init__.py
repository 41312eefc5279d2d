"""A simulated microcontroller for the firmware's drivers. It runs on MicroPython too.

`core` keeps the time and the pins' state. The other files stand in for MicroPython's modules.
"""

from .core import Core, Reset
from .machine import Machine
from .pio import Rp2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

__all__ = ["Chip", "Reset", "port_of"]
_CHIPS = {"rp2": "RP2040", "esp32": "ESP32", "pyboard": "STM32F405RG"}


def port_of(wiring: "dict[str, Any]") -> str:
    """Return the MicroPython port of a board, as `sys.platform` names it."""
    board = wiring["board"]
    if board.startswith("esp32"):
        return "esp32"
    return "pyboard" if board == "pyboard" else "rp2"


class Chip(Core):
    """A chip that is wired as `wiring` says, with `monitors` on its I2C bus.

    Attributes:
        modules: What stands in for `machine`, `time` and, on that port, `rp2`.
        name: The board and its chip, as MicroPython describes them.
    """

    def __init__(
        self,
        wiring: "dict[str, Any]",
        readings: "tuple[int, ...]",
        step: "Callable[[int], tuple[int, ...]]",
        monitors: "dict[int, Any]",
    ) -> None:
        super().__init__(wiring, port_of(wiring), readings, step)
        self.name = "Simulated board with " + _CHIPS[self.port]
        self.machine = Machine(self, monitors)
        self.modules: dict[str, Any] = {"machine": self.machine, "time": self}
        if self.port == "rp2":
            self.modules["rp2"] = Rp2(self)
