"""GWO, the grey wolf optimiser."""

from .swarm import Swarm


class Gwo(Swarm):
    """Each agent circles the three best duties so far, ever more closely."""

    def move(self, agent: int, t: int) -> float:
        """Average one step around each leader."""
        if agent == 0:
            self._leaders = self._three_best()
        uniform = self.random.uniform
        a = 2 * (1 - t / self.iterations)
        duty = self.duty(agent, t - 1)
        total = 0.0
        for k in self._leaders:
            leader = self.duties[k] / 65535
            total += leader - a * (2 * uniform() - 1) * abs(2 * uniform() * leader - duty)
        return total / 3

    def _three_best(self) -> "list[int]":
        # By hand, since MicroPython's sort orders equal powers differently from CPython's.
        powers = self.powers
        leaders: list[int] = []
        for k in range(self.read):
            place = len(leaders)
            while place and powers[k] > powers[leaders[place - 1]]:
                place -= 1
            if place < 3:
                leaders.insert(place, k)
                del leaders[3:]
        return leaders
