"""The polarisation curve of a PEM fuel-cell stack (Gupta's thesis, 3.2, misprints corrected)."""

from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.stats import qmc

from ..errors import SuncrestError
from ..pv.module import Floats, Positive
from ..readers.documents import Strict
from .problem import Problem

_BOX = {
    "xi1": (-1.1997, -0.08532),
    "xi2": (0.8e-3, 6e-3),
    "xi3": (3.6e-5, 9.8e-5),
    "xi4": (-2.6e-4, -0.954e-4),
    "lambda": (10, 24),
    "resistance_contact": (1e-4, 8e-4),
    "b": (0.0136, 0.5),
}


class Stack(Strict):
    """What is known of a stack. Pressures are in atmospheres."""

    cells: Annotated[int, Field(ge=1)]
    area_cm2: Positive
    membrane_um: Positive
    most_a_cm2: Positive
    hydrogen_atm: Positive
    oxygen_atm: Positive
    temperature_k: Annotated[float, Field(ge=250, le=500)]


STACKS = {
    name: dict(zip(Stack.model_fields, values, strict=True))
    for name, values in {
        "sr12": (48, 62.5, 25, 0.672, 1.47628, 0.2095, 323.15),
        "mark-v": (1, 50.6, 178, 1.5, 1, 1, 343.15),
    }.items()
}


def voltage(x: Floats, amps: Floats, stack: Stack) -> Floats:
    """Return the stack's voltage at each current."""
    xi1, xi2, xi3, xi4, water, contact_ohm, b = (x[..., k : k + 1] for k in range(7))
    t, density = stack.temperature_k, amps / stack.area_cm2
    nernst = (
        1.229
        - 0.85e-3 * (t - 298.15)
        + 4.3085e-5 * t * np.log(stack.hydrogen_atm * stack.oxygen_atm**0.5)
    )
    oxygen = stack.oxygen_atm / (5.08e6 * np.exp(-498 / t))
    activation = -(xi1 + t * (xi2 + xi3 * np.log(oxygen) + xi4 * np.log(amps)))
    resistivity = 181.6 * (1 + 0.03 * density + 0.062 * (t / 303) ** 2 * density**2.5)
    resistivity = resistivity / ((water - 0.634 - 3 * density) * np.exp(4.18 * (t - 303) / t))
    ohmic = amps * (resistivity * stack.membrane_um * 1e-4 / stack.area_cm2 + contact_ohm)
    found: Floats = stack.cells * (
        nernst - activation - ohmic + b * np.log(1 - density / stack.most_a_cm2)
    )
    return found


def stack_problem(volts: Floats, amps: Floats, stack: Stack) -> Problem:
    """Pose the fit, in the thesis's box."""
    max_a = stack.area_cm2 * min(stack.most_a_cm2, 3)
    if not 0 < amps.min() <= amps.max() < max_a:
        raise SuncrestError(f"this stack's model needs currents above 0 and below {max_a:g} A")
    low, high = np.array(list(_BOX.values())).T
    return Problem(
        tuple(_BOX),
        lambda x: voltage(x, amps, stack) - volts,
        "3-point",
        (low, high),
        lambda u: low + u * (high - low),
    )


def solve(problem: Problem) -> Floats:
    """Return the best of least squares from a few points spread over the box."""
    starts = problem.from_unit(qmc.Halton(len(_BOX), scramble=False).random(7)[1:])
    return min(map(problem.polished, starts), key=lambda x: float(problem.rmse(x)))
