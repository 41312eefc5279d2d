"""PSO, particle swarm optimisation."""

from .swarm import Swarm

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..config import Config

# The thesis gives no constants; these are the project's.
_INERTIA = 0.4
_OWN_PULL = 1.2
_SWARM_PULL = 1.6


class Pso(Swarm):
    """Each agent is drawn to its own best duty and to the swarm's."""

    def __init__(self, config: "Config") -> None:
        super().__init__(config)
        self._velocities = [0.0] * self.agents

    def move(self, agent: int, t: int) -> float:
        """Update the agent's velocity and follow it."""
        own_best = agent
        for k in range(agent, self.read, self.agents):
            if self.powers[k] > self.powers[own_best]:
                own_best = k
        duty = self.duty(agent, t - 1)
        velocity = _INERTIA * self._velocities[agent] if t > 1 else 0.0
        velocity += _OWN_PULL * self.random.uniform() * (self.duties[own_best] / 65535 - duty)
        velocity += _SWARM_PULL * self.random.uniform() * (self.best_duty() - duty)
        self._velocities[agent] = velocity
        return duty + velocity
