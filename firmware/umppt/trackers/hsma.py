"""HSMA, the hyperbolic slime mould algorithm (Belmadani's thesis, chapter 4)."""

from math import exp, tanh

from ..native import const
from .sma import Sma

_APART = const(5243)  # 0.08: how far the second-best duty must lie from the best


class Hsma(Sma):
    """Agents close in from both sides on the two best duties, and then on the best alone."""

    def move(self, agent: int, t: int) -> float:
        """Step to one side of a leading duty, by less in each iteration."""
        follows_second = t <= 2 and 2 * agent >= self.agents
        leader = self._second_duty() if follows_second else self.best_duty()
        sign = -1 if agent % 2 else 1
        reach = sign * exp(-((4 * t / self.iterations) ** 2))
        if t == 1:
            p = self.random.below(self.agents)
            below = self.duty(p - 1, 0) if p else 0
            return leader + reach * self.random.uniform() * abs(tanh(self.duty(p, 0)) - tanh(below))
        own = self.duty(agent, t - 1)
        gap = abs(leader - own)
        # An agent on top of its leader would else not move at all.
        g = 1 if gap >= 0.01 or t > 3 else 0.8 if t == 2 else 0.95
        spread = abs(tanh(self.weight(agent, t) * leader) - tanh(g * own))
        return leader + reach * spread / (2 if t == 2 else 1) * exp(-t * gap)

    def _second_duty(self) -> float:
        second, power = self.best, -1
        for k in range(self.read):
            if self.powers[k] > power and abs(self.duties[k] - self.duties[self.best]) > _APART:
                second, power = k, self.powers[k]
        return self.duties[second] / 65535
