"""SMA, the slime mould algorithm."""

from math import log, tanh

from .swarm import Swarm

_WANDER_CHANCE = 0.03


class Sma(Swarm):
    """Agents swing around the best duty, or contract towards zero."""

    def weight(self, agent: int, t: int) -> float:
        """Return the slime-mould weight from iteration `t` - 1: exactly 1 for its best agent."""
        powers = self.powers[(t - 1) * self.agents : t * self.agents]
        best, worst, own = max(powers), min(powers), powers[agent]
        if own == best:
            return 1.0
        spread = self.random.uniform() * log((best - own) / (best - worst) + 1) / log(10)
        better = sum(1 for power in powers if power > own)
        return 1 + spread if 2 * better < self.agents else 1 - spread

    def move(self, agent: int, t: int) -> float:
        """Wander, approach the best duty, or contract."""
        uniform, below = self.random.uniform, self.random.below
        if uniform() < _WANDER_CHANCE:
            return (self.lowest + uniform() * (self.highest - self.lowest)) / 65535
        left = 1 - t / self.iterations
        shortfall = self.powers[self.best] - self.powers[(t - 1) * self.agents + agent]
        if uniform() < tanh(min(20, shortfall * self.dwell.watts_per_unit)):
            vb = (2 * uniform() - 1) * log((1 + left) / (1 - left)) / 2  # within atanh(left)
            duty_a = self.duty(below(self.agents), t - 1)
            duty_b = self.duty(below(self.agents), t - 1)
            return self.best_duty() + vb * (self.weight(agent, t) * duty_a - duty_b)
        vc = (2 * uniform() - 1) * left
        return vc * self.duty(agent, t - 1)
