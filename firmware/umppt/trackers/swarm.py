"""The frame that HSMA, SMA, PSO and GWO share (Belmadani's thesis, chapter 4).

Each agent is a duty, held for a dwell and then read. After each round the agents move, until
they agree or the iterations run out. The best duty is then held until the power changes.
Duties and the other numbers of `move` are those of `fixed`. One agent moves in a tick.
"""

from ..control.units import duty_from_pct, ticks_from_ms
from ..support.native import const, words
from ..support.rng import Random
from .base import Tracker
from .dwell import Dwell

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..settings.schema import Config

_SETTLE_DWELLS = const(10)


class Swarm(Tracker):
    """A population search. A subclass supplies `move`."""

    def __init__(self, config: "Config") -> None:
        super().__init__(config)
        swarm = config["swarm"]
        self.random = Random(config["seed"])
        self.start = [duty_from_pct(pct) for pct in swarm["start_pct"]]
        self.agents = len(self.start)
        self.iterations: int = swarm["iterations"]
        self.lowest = duty_from_pct(swarm["duty_min_pct"])
        self.highest = duty_from_pct(swarm["duty_max_pct"])
        self._agree_q10 = int(swarm["agree_pct"] * 10.24 + 0.5)
        self._restart_q12 = int(swarm["restart_pct"] * 40.96 + 0.5)
        ticks = max(self.agents + 1, ticks_from_ms(config, swarm["dwell_ms"]))
        self.dwell = Dwell(config, ticks, ticks // 5)
        self._watch = Dwell(config, ticks, ticks)
        # Every reading of the search: agent k of iteration t is at t * agents + k.
        self.duties = words(self.agents * self.iterations)
        self.powers = words(self.agents * self.iterations)
        self.restart()

    def move(self, agent: int, t: int) -> int:
        """Return the agent's duty for iteration `t`, from the readings before it."""
        raise NotImplementedError

    def duty(self, agent: int, t: int) -> int:
        """Return the duty that the agent held in iteration `t`."""
        return self.duties[t * self.agents + agent]

    def best_duty(self) -> int:
        """Return the duty of the best reading so far."""
        return self.duties[self.best]

    def restart(self) -> None:
        """Send the agents back to their starting duties."""
        for agent in range(self.agents):
            self.duties[agent] = self.start[agent]
        self.read = self.best = 0
        self._moved = self.agents
        self._reference = self._unsettled = 0
        self.searching = True
        self.dwell.restart()

    def step(self, pv_mv: int, pv_ma: int, out_mv: int, duty_u16: int) -> int:
        """Hold each agent's duty in turn, and at last the best."""
        if not self.searching:
            if self._watch.ends(pv_mv, pv_ma) and self._has_changed(self._watch.power):
                self.restart()
        elif self.dwell.ends(pv_mv, pv_ma):
            self._record(self.dwell.power)
        if not self.searching:
            return self.duties[self.best]
        # All moves are made early in a round's first dwell, before any new reading can sway them.
        if self._moved <= self.read or self._moved % self.agents:
            self._move_next()
        return self.duties[self.read]

    def _move_next(self) -> None:
        duty = self.move(self._moved % self.agents, self._moved // self.agents)
        self.duties[self._moved] = min(self.highest, max(self.lowest, duty))
        self._moved += 1

    def _record(self, power: int) -> None:
        self.powers[self.read] = power
        if power > self.powers[self.best]:
            self.best = self.read
        self.read += 1
        if self.read % self.agents == 0 and (self.read == len(self.duties) or self._agree()):
            self.searching = False
            self._unsettled = _SETTLE_DWELLS
            self._watch.restart()

    def _agree(self) -> bool:
        duties, powers = self.duties, self.powers
        for k in range(self.read - self.agents + 1, self.read):
            if abs(duties[k] - duties[k - 1]) > duties[k] * self._agree_q10 >> 10:
                return False
            if abs(powers[k] - powers[k - 1]) > (powers[k] >> 10) * self._agree_q10:
                return False
        return True

    def _has_changed(self, power: int) -> bool:
        change = abs(power - self._reference)
        allowed = (self._reference >> 12) * self._restart_q12
        if not self._unsettled:
            return change > allowed
        # The reference is taken once two dwells running agree to a quarter of the threshold.
        self._unsettled = 0 if change <= allowed >> 2 else self._unsettled - 1
        self._reference = power
        return False
