"""The I-V curve that a sweep leaves behind."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from .units import Scale


class Curve:
    """`count` pairs of voltage and current in `points`, in the units of `scale`, voltage falling.

    `number` changes with each new curve, and is 0 before the first. The next curve is written
    into `spare`.
    """

    def __init__(self, points: "array[int]", spare: "array[int]", scale: "Scale") -> None:
        self.points, self.scale = points, scale
        # The tick swaps the two while the garbage collector may be halfway through its marking,
        # so both are also held where nothing moves.
        self._buffers = (points, spare)
        self.number = self.count = 0
        self.whole = False

    def exchange(self, points: "array[int]", count: int, whole: bool) -> "array[int]":
        """Keep `points`, and give back the last curve's buffer to be written over."""
        spare = self.points
        self.points, self.count, self.whole = points, count, whole
        self.number = self.number % 255 + 1
        return spare

    def copy(self) -> "Curve":
        """Return a copy that stays as it is, though the tick may bring a new curve at any time."""
        while True:
            number = self.number
            points = self.points[:]
            copy = Curve(points, points, self.scale)
            copy.number, copy.count, copy.whole = number, self.count, self.whole
            if number == self.number:
                return copy
