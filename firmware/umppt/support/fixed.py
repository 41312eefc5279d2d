"""Arithmetic on numbers times 65536, good to about 0.0001.

On MicroPython every float is garbage, and collecting it stalls an RP2040 for 10 ms or more.
"""

from .native import const, micropython

ONE = const(65536)
_HALF_Q8 = const(128)  # rounds a shift by 8 to the nearest
_LN_2 = const(45426)
_DECAY_TERMS = const(7)  # of the series for exp(-x), whose next is under 0.00001 at x = ln 2


def fixed(value: float) -> int:
    """Convert a constant."""
    return int(value * ONE + 0.5)


@micropython.viper
def mul(a: int, b: int) -> int:
    """Multiply two numbers between -8 and 8."""
    # The low byte of `a` is multiplied apart, so that no product overflows.
    return ((a >> 8) * b + (((a & 0xFF) * b) >> 8) + _HALF_Q8) >> 8


@micropython.viper
def div(a: int, b: int) -> int:
    """Divide `a` by `b`, in any one unit, where 0 <= a <= 100 * b."""
    while (a | b) >> 22:  # leave room to shift by a byte
        a >>= 1
        b >>= 1
    # Long division, a byte of the fraction at a time
    return (((a << 8) // b) << 8) + (((a << 8) % b) << 8) // b


@micropython.viper
def decay(x: int) -> int:
    """Return exp(-x), for x >= 0."""
    # exp(-x) = exp(-r) / 2**halvings, where exp(-r) = 1 - r (1 - r/2 (1 - r/3 (...)))
    halvings = x // _LN_2
    if halvings > 16:
        return 0
    rest_q14 = (x - halvings * _LN_2) >> 2
    result = ONE
    for k in range(_DECAY_TERMS):
        result = ONE - ((rest_q14 * result) >> 14) // (_DECAY_TERMS - k)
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
    # ln(x) = 2 z (1 + z^2/3 + z^4/5 + z^6/7), where z = (x - 1) / (x + 1)
    z = div(x - ONE, x + ONE)
    square = mul(z, z)
    series = ONE + mul(square, ONE // 3 + mul(square, ONE // 5 + mul(square, ONE // 7)))
    return total + 2 * mul(z, series)
