"""Build the converter's drivers from a board's settings."""

from sys import platform

from machine import I2C, UART, Pin

from ..support.native import const
from .adc import adc_reader
from .clock import Clock
from .gate import Gate
from .thermometer import thermometer
from .ticker import Ticker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..settings.schema import Settings

# How late a tick may be before the dead-man cuts the gate
_INTERRUPT_GRACE_US = const(4000)
_POLLED_GRACE_US = const(40_000)  # a polled tick also waits for commands and collections


class Board:
    """The gate, the sensors and the ticker. A pin that the chip lacks raises ValueError.

    Attributes:
        read_codes: Three functions, for the panel's voltage and current and the output's voltage.
        layers: Which of "dead-man" and "interrupt" guard the gate on this board.
    """

    def __init__(
        self, settings: "Settings", feed_watchdog: "Callable[[], None]", serial: str
    ) -> None:
        config = settings["controller"]
        self.feed_watchdog, self.serial = feed_watchdog, serial
        self._i2c: I2C | None = None
        part = "gate"
        try:
            self.gate, self.ticker, self.layers = _gate_and_ticker(settings)
            self.read_codes = []
            for name in ("pv_mv", "pv_ma", "out_mv"):
                part = "sensors." + name
                self.read_codes.append(self._reader(settings, name))
            part = "thermometers"
            self.heatsink = thermometer(settings[part]["heatsink"])
            self.battery = thermometer(settings[part]["battery"])
            part = "vedirect"
            self.write_uart = _uart_writer(settings[part])
        except (ValueError, TypeError, OSError, AttributeError) as error:
            if part != "gate":
                self.gate.close()
            raise ValueError(f"{part}: this chip refuses it: {error}")  # noqa: B904 - no chaining here
        self.clock = Clock(config["tick_hz"], self.gate)

    def close(self) -> None:
        """Stop the ticks, and leave the gate low. It may be called again."""
        self.ticker.stop()
        self.gate.close()

    def _reader(self, settings: "Settings", name: str) -> "Callable[[], int]":
        sensor, bus = settings["sensors"][name], settings["i2c"]
        if sensor["driver"] == "adc":
            return adc_reader(sensor["pin"])
        from .ina import Ina226, Ina228

        if self._i2c is None:
            pins = Pin(bus["scl_pin"]), Pin(bus["sda_pin"])
            try:
                self._i2c = I2C(bus["bus"], scl=pins[0], sda=pins[1], freq=bus["hz"])
            except (ValueError, TypeError):  # on an STM32 the bus's number fixes its pins
                self._i2c = I2C(bus["bus"], freq=bus["hz"])
        monitor = (Ina226 if sensor["driver"] == "ina226" else Ina228)(self._i2c, sensor["address"])
        return monitor.shunt_code if name == "pv_ma" else monitor.bus_code


def _gate_and_ticker(settings: "Settings") -> "tuple[Gate, Ticker, tuple[str, ...]]":
    """Return the best gate and ticker that this chip has, and the names of their layers."""
    config, pins = settings["controller"], settings["gate"]
    tick_hz = config["tick_hz"]
    wiring = pins["pwm_pin"], pins["enable_pin"], config["converter"]["switching_hz"]
    if platform != "rp2":
        return Gate(*wiring), Ticker(tick_hz), ()
    from .pio import DeadManGate, InterruptTicker

    if config["tracker"] == "custom":  # it may allocate, which an interrupt cannot
        ticker = Ticker(tick_hz)
        return DeadManGate(*wiring, ticker.period_us + _POLLED_GRACE_US), ticker, ("dead-man",)
    ticker = InterruptTicker(tick_hz)
    gate = DeadManGate(*wiring, ticker.period_us + _INTERRUPT_GRACE_US)
    return gate, ticker, ("dead-man", "interrupt")


def _uart_writer(port: "dict[str, Any]") -> "Any":
    if port["tx_pin"] is None:
        return None
    try:
        return UART(port["uart"], baudrate=19200, tx=Pin(port["tx_pin"])).write
    except TypeError:  # on an STM32 the port's number fixes its pins
        return UART(port["uart"], baudrate=19200).write
