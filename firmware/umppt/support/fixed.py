"""Arithmetic on numbers times 65536, good to about 0.0001.

On MicroPython every float is garbage, and collecting it stalls an RP2040 for 10 ms or more.
"""

from .native import const, micropython

ONE = const(65536)
_LN_2 = const(45426)


def fixed(value: float) -> int:
    """Convert a constant."""
    return int(value * ONE + 0.5)


@micropython.viper
def mul(a: int, b: int) -> int:
    """Multiply two numbers between -8 and 8."""
    return (a >> 8) * b + ((a & 255) * b >> 8) + 128 >> 8


@micropython.viper
def div(a: int, b: int) -> int:
    """Divide `a` by `b`, in any one unit, where 0 <= a <= 100 * b."""
    while (a | b) >> 22:
        a >>= 1
        b >>= 1
    return ((a << 8) // b << 8) + ((a << 8) % b << 8) // b


@micropython.viper
def decay(x: int) -> int:
    """Return exp(-x), for x >= 0."""
    halvings = x // _LN_2
    if halvings > 16:
        return 0
    x = x - halvings * _LN_2 >> 2
    result = ONE
    for k in range(7):
        result = ONE - (x * result >> 14) // (7 - k)
    return result >> halvings


def tanh(x: int) -> int:
    """Return the hyperbolic tangent, for x >= 0."""
    e = decay(2 * x)
    return div(ONE - e, ONE + e)


def ln(x: int) -> int:
    """Return the natural logarithm, for x >= 1."""
    total = 0
    while x >= 2 * ONE:
        x, total = x >> 1, total + _LN_2
    z = div(x - ONE, x + ONE)
    square = mul(z, z)
    return total + 2 * mul(z, ONE + mul(square, 21845 + mul(square, 13107 + mul(square, 9362))))
