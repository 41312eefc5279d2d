"""Stand-ins that let MicroPython's `const` and viper functions run on CPython too.

On an RP2040 an attribute costs 2 us and a call 13 us, so arithmetic that runs on every tick
is written as viper functions over an `array` of state. Two rules keep such a function's result
the same on every interpreter: no value passes 2**30, and no negative value is stored, because
a 64-bit port reads a `ptr32` without its sign.
"""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    import micropython
    from micropython import const

    ptr8 = bytearray
    ptr16 = array[int]
    ptr32 = array[int]
else:
    ptr8 = bytearray
    ptr16 = ptr32 = array
    try:
        import micropython
        from micropython import const
    except ImportError:

        def const(value: object) -> object:
            """Return `value`; MicroPython's compiler inlines it instead."""
            return value

        class micropython:  # noqa: N801 - the compiler knows the decorator by this name
            """The part of the `micropython` module that decorates functions."""

            viper = staticmethod(const)


__all__ = ["const", "micropython", "ptr8", "ptr16", "ptr32", "words"]


def words(count: int) -> "array[int]":
    """Make a zeroed array of 32-bit integers."""
    cells = array("i", range(count))  # from zeroed bytes, it would need the room twice
    for k in range(count):
        cells[k] = 0
    return cells
