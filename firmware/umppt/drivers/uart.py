"""A second UART that only sends, for VE.Direct."""

from machine import UART, Pin

from ..support.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BAUD = const(19200)
_RP2_DEFAULT_RX = (1, 5)  # by the UART's number
_ESP32_SPARE_RX = const(0)  # the boot button's; the default is a flash pin on some ESP32s


def uart_writer(wiring: "dict[str, Any]", platform: str) -> "Any":
    """Return the UART's `write`.

    Every UART takes a pin to receive on too. So build this driver first: the others then take that
    pin over, if they are wired to it.
    """
    number = wiring["uart"]
    if platform == "pyboard":  # there the UART's number fixes its pins
        return UART(number, baudrate=_BAUD).write
    pins: dict[str, Any] = {"tx": Pin(wiring["tx_pin"])}
    if platform == "esp32":
        pins["rx"] = Pin(_ESP32_SPARE_RX)
    uart = UART(number, baudrate=_BAUD, **pins)
    if platform == "rp2":
        Pin(_RP2_DEFAULT_RX[number], Pin.IN, Pin.PULL_DOWN)  # as it is after a reset
    return uart.write
