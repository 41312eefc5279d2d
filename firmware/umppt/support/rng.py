"""A seeded random generator that gives the same numbers on every interpreter."""


class Random:
    """L'Ecuyer's three combined 16-bit generators (1988): all small ints, period 8e12."""

    def __init__(self, seed: int) -> None:
        # Hashed, because the streams of seeds 1, 2, 3 would else be multiples of each other.
        mixed = seed + 1
        for _ in range(3):
            mixed = (mixed ^ mixed >> 29) * 0x5851F42D4C957F2D & 0xFFFFFFFFFFFFFFFF
        self._a = 1 + (mixed >> 44) % 32362
        self._b = 1 + (mixed >> 24 & 0xFFFFF) % 31726
        self._c = 1 + (mixed >> 4 & 0xFFFFF) % 31656

    def _next(self) -> int:
        self._a = self._a * 157 % 32363
        self._b = self._b * 146 % 31727
        self._c = self._c * 142 % 31657
        return (self._a - self._b + self._c) % 32362

    def uniform(self) -> int:
        """Draw a number from 0 to 1, times 65536."""
        return (self._next() << 15) // 32361 << 1

    def below(self, count: int) -> int:
        """Draw an integer from 0 to `count` - 1."""
        return self._next() * count // 32362
