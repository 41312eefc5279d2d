"""The chip's own ADC pins."""

from machine import ADC, Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def adc_reader(pin: "int | str") -> "Callable[[], int]":
    """Return a function that reads a pin as a 16-bit share of 3.3 V."""
    adc: Any = ADC(Pin(pin))
    if not hasattr(adc, "read_uv"):
        read_u16: Callable[[], int] = adc.read_u16
        return read_u16
    # An ESP32's raw codes are far from linear, but its microvolts are calibrated at the factory.
    adc.atten(adc.ATTN_11DB)
    read_uv = adc.read_uv
    return lambda: min(65535, read_uv() * 199 // 10021)
