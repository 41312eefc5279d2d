"""Build a board's drivers from its settings."""

import os
import sys
from binascii import hexlify

import machine

from .adc import Adc
from .clock import Clock
from .gate import Gate
from .port import Port

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..config import Config
    from ..settings import Settings


class Board:
    """The gate, the sensors, the clock and the port."""

    def __init__(self, settings: "Settings") -> None:
        config, sensors = settings["controller"], settings["sensors"]
        self.gate = Gate(switching_hz=config["converter"]["switching_hz"], **settings["gate"])
        self.read_pv_mv = Adc(**sensors["pv_mv"]).read
        self.read_pv_ma = Adc(**sensors["pv_ma"]).read
        self.read_out_mv = Adc(**sensors["out_mv"]).read
        self.port = Port()
        self.clock = Clock(config["tick_hz"])
        self.boot_id = int.from_bytes(os.urandom(3), "little")

    def retime(self, config: "Config") -> None:
        """Follow a new controller config's tick rate and switching frequency."""
        self.clock.set_rate(config["tick_hz"])
        self.gate.set_frequency(config["converter"]["switching_hz"])

    def identity(self) -> "dict[str, str]":
        """Return the chip's serial number and the interpreter's name and version."""
        implementation = sys.implementation
        version = ".".join(str(part) for part in implementation.version[:3])
        return {
            "serial": hexlify(machine.unique_id()).decode(),
            "interpreter": implementation.name + " " + version,
        }

    def close(self) -> None:
        """Leave the gate low and the console usable."""
        self.gate.close()
        self.port.close()
