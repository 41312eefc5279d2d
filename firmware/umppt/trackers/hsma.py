"""HSMA, the hyperbolic slime mould algorithm (Belmadani's thesis, chapter 4)."""

from ..support.fixed import ONE, decay, div, fixed, mul, tanh
from .sma import Sma

_APART = fixed(0.08)  # how far the second-best duty must lie from the best
_CLOSE = fixed(0.01)
_G_SECOND, _G_THIRD = fixed(0.8), fixed(0.95)


class Hsma(Sma):
    """Agents close in from both sides on the two best duties, and then on the best alone."""

    def move(self, agent: int, t: int) -> int:
        """Step to one side of a leading duty, by less in each iteration."""
        follows_second = t <= 2 and 2 * agent >= self.agents
        leader = self._second_duty() if follows_second else self.best_duty()
        sign = -1 if agent % 2 else 1
        reach = sign * decay(div(16 * t * t, self.iterations * self.iterations))
        if t == 1:
            p = self.random.below(self.agents)
            spread = abs(tanh(self.duty(p, 0)) - tanh(self.duty(p - 1, 0) if p else 0))
            return leader + mul(reach, mul(self.random.uniform(), spread))
        own = self.duty(agent, t - 1)
        gap = abs(leader - own)
        # An agent on top of its leader would else not move at all.
        g = ONE if gap >= _CLOSE or t > 3 else _G_SECOND if t == 2 else _G_THIRD
        spread = abs(tanh(mul(self.weight(agent, t), leader)) - tanh(mul(g, own)))
        return leader + mul(mul(reach, spread // (2 if t == 2 else 1)), decay(t * gap))

    def _second_duty(self) -> int:
        second, power = self.best, -1
        for k in range(self.read):
            if self.powers[k] > power and abs(self.duties[k] - self.duties[self.best]) > _APART:
                second, power = k, self.powers[k]
        return self.duties[second]
