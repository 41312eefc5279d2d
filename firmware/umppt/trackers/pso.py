"""PSO, particle swarm optimisation."""

from ..support.fixed import fixed, mul
from .swarm import Swarm

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..settings.schema import Config

# The thesis gives no constants; these are the project's.
_INERTIA = fixed(0.4)
_OWN_PULL = fixed(1.2)
_SWARM_PULL = fixed(1.6)


class Pso(Swarm):
    """Each agent is drawn to its own best duty and to the swarm's."""

    def __init__(self, config: "Config") -> None:
        super().__init__(config)
        self._velocities = [0] * self.agents

    def move(self, agent: int, t: int) -> int:
        """Update the agent's velocity and follow it."""
        own_best = agent
        for before in range(t):
            if self.powers[before * self.agents + agent] > self.powers[own_best]:
                own_best = before * self.agents + agent
        duty = self.duty(agent, t - 1)
        velocity = mul(_INERTIA, self._velocities[agent]) if t > 1 else 0
        velocity += mul(mul(_OWN_PULL, self.random.uniform()), self.duties[own_best] - duty)
        velocity += mul(mul(_SWARM_PULL, self.random.uniform()), self.best_duty() - duty)
        self._velocities[agent] = velocity
        return duty + velocity
