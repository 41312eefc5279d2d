"""Perturb and observe."""

from .climb import Climber


class Po(Climber):
    """Keep going while the power rises, and turn round when it falls."""

    def direction(self, voltage_change: int, current_change: int, power_change: int) -> int:
        """Reverse after a loss of power."""
        return self.heading if power_change >= 0 else -self.heading
