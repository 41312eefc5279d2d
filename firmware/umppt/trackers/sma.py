"""SMA, the slime mould algorithm."""

from ..support.fixed import ONE, div, fixed, ln, mul, tanh
from .swarm import Swarm

_WANDER_CHANCE = fixed(0.03)
_PER_LN_10 = fixed(0.434294)


class Sma(Swarm):
    """Agents swing around the best duty, or contract towards zero."""

    def weight(self, agent: int, t: int) -> int:
        """Return the slime-mould weight from iteration `t` - 1: exactly 1 for its best agent."""
        first = (t - 1) * self.agents
        best = worst = own = self.powers[first + agent]
        better = 0
        for k in range(self.agents):
            power = self.powers[first + k]
            best, worst, better = max(best, power), min(worst, power), better + (power > own)
        if own == best:
            return ONE
        spread = mul(
            self.random.uniform(), mul(ln(div(best - own, best - worst) + ONE), _PER_LN_10)
        )
        return ONE + spread if 2 * better < self.agents else ONE - spread

    def move(self, agent: int, t: int) -> int:
        """Wander, approach the best duty, or contract."""
        random = self.random
        if random.uniform() < _WANDER_CHANCE:
            return self.lowest + mul(random.uniform(), self.highest - self.lowest)
        shortfall = self.powers[self.best] - self.powers[(t - 1) * self.agents + agent]
        watt = self.dwell.units_a_watt
        if random.uniform() < tanh(div(min(shortfall, 20 * watt), watt)):
            a = ln(div(2 * self.iterations - t, t)) // 2  # atanh(1 - t / iterations)
            vb = mul(2 * random.uniform() - ONE, a)
            duty_a = self.duty(random.below(self.agents), t - 1)
            duty_b = self.duty(random.below(self.agents), t - 1)
            return self.best_duty() + mul(vb, mul(self.weight(agent, t), duty_a) - duty_b)
        vc = mul(2 * random.uniform() - ONE, ONE - div(t, self.iterations))
        return mul(vc, self.duty(agent, t - 1))
