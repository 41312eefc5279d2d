"""GWO, the grey wolf optimiser."""

from ..support.fixed import ONE, div, mul
from .swarm import Swarm

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..settings.schema import Config


class Gwo(Swarm):
    """Each agent circles the three best duties so far, ever more closely."""

    def __init__(self, config: "Config") -> None:
        super().__init__(config)
        self._leaders = [0, 0, 0]

    def move(self, agent: int, t: int) -> int:
        """Average one step around each leader."""
        if agent == 0:
            self._choose_leaders()
        random = self.random
        a = 2 * (ONE - div(t, self.iterations))
        duty = self.duty(agent, t - 1)
        total = 0
        for place in range(3):
            leader = self.duties[self._leaders[place]]
            reach = mul(a, 2 * random.uniform() - ONE)
            total += leader - mul(reach, abs(mul(2 * random.uniform(), leader) - duty))
        return total // 3

    def _choose_leaders(self) -> None:
        powers, leaders = self.powers, self._leaders
        first = second = third = -1
        for k in range(self.read):
            power = powers[k]
            if power > first:
                first, second, third = power, first, second
                leaders[0], leaders[1], leaders[2] = k, leaders[0], leaders[1]
            elif power > second:
                second, third = power, second
                leaders[1], leaders[2] = k, leaders[1]
            elif power > third:
                third, leaders[2] = power, k
