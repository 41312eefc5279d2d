"""The chip's own ADC pins."""

from machine import ADC, Pin

from ..support.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# An ESP32 reads no higher than about 3.1 V. Near there the truth may be anything up to the rail.
_ESP32_SATURATED_UV = const(3_000_000)


def adc_reader(pin: "int | str") -> "Callable[[], int]":
    """Return a function that reads a pin as a 16-bit share of 3.3 V."""
    adc: Any = ADC(Pin(pin))
    if not hasattr(adc, "read_uv"):
        read_u16: Callable[[], int] = adc.read_u16
        return read_u16
    # An ESP32's raw codes are far from linear, but its microvolts are calibrated at the factory.
    adc.atten(adc.ATTN_11DB)
    read_uv = adc.read_uv

    def read() -> int:
        uv: int = read_uv()
        # 199 / 10021 is 65535 / 3.3 V, in numbers whose product with `uv` is a small integer.
        return 65535 if uv >= _ESP32_SATURATED_UV else uv * 199 // 10021

    return read
