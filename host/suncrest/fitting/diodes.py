"""The diode model of a cell or module, with any number of diodes.

With u = V + I Rs:  f(V, I) = Iph - sum of I0 (exp(u / a) - 1) - u G - I,  where a = n Ns Vt.
A vector of parameters is [Iph, Rs, G, ln I0, a, ln I0, a, ...]. Any leading axes are kept.
"""

import numpy as np
from scipy.constants import e, k, zero_Celsius
from scipy.special import wrightomega

from ..pv.module import Floats

_MAX_EXPONENT = 80.0
_MIN_OHM = 1e-12


def thermal_v(cells: int, temperature_c: float) -> float:
    """Return Ns k T / q."""
    return float(cells * k * (temperature_c + zero_Celsius) / e)


def _parts(x: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Split into Iph, Rs, G, I0 and a, each shaped to broadcast over diodes and points."""
    return x[..., 0:1], x[..., 1:2], x[..., 2:3], np.exp(x[..., 3::2, None]), x[..., 4::2, None]


def imbalance(x: Floats, volts: Floats, amps: Floats) -> tuple[Floats, Floats, Floats]:
    """Return f, its slope with u, and each diode's I0 exp(u / a)."""
    light, series, shunt, dark, thermal = _parts(x)
    u = volts + amps * series
    through = dark * np.exp(np.minimum(u[..., None, :] / thermal, _MAX_EXPONENT))
    f = light - (through - dark).sum(-2) - u * shunt - amps
    return f, -(through / thermal).sum(-2) - shunt, through


def current(x: Floats, volts: Floats) -> Floats:
    """Solve f = 0 for I: exactly for one diode, and by Newton's method from there for more."""
    light, series, shunt, dark, thermal = _parts(x)
    series = np.where(abs(series) < _MIN_OHM, _MIN_OHM, series)
    total, spread = light + dark.sum(-2), 1 + series * shunt
    exponent = ((series * total + volts) / spread)[..., None, :] / thermal
    argument = np.log(abs(series / spread)[..., None, :] * dark / thermal) + exponent
    amps: Floats = (total - volts * shunt) / spread - (thermal * wrightomega(argument)).max(
        -2
    ) / abs(series)
    for _ in range(6 if x.shape[-1] > 5 else 0):
        f, slope, _ = imbalance(x, volts, amps)
        amps = amps - f / (slope * series - 1)
    return amps


def distinct(x: Floats, voc_v: float) -> int:
    """Count the diodes that carry current at open circuit. Those of one ideality count as one."""
    through = imbalance(x, np.array([voc_v]), np.zeros(1))[2][:, 0]
    thermal = np.sort(x[4::2][through > 1e-5 * through.sum()])
    return 1 + int(np.sum(np.diff(np.log(thermal)) > 1e-3))


def errors(x: Floats, volts: Floats, amps: Floats, objective: str) -> Floats:
    """Return each point's error in amperes: the solved `current`'s, or the `residual` f."""
    return current(x, volts) - amps if objective == "current" else imbalance(x, volts, amps)[0]


def jacobian(x: Floats, volts: Floats, amps: Floats, objective: str) -> Floats:
    """Return the slopes of `errors` with one vector of parameters."""
    amps = current(x, volts) if objective == "current" else amps
    _, slope, through = imbalance(x, volts, amps)
    u = volts + amps * x[1]
    columns = np.empty((len(x), len(volts)))
    columns[0], columns[1], columns[2] = 1, slope * amps, -u
    columns[3::2] = np.exp(x[3::2, None]) - through
    columns[4::2] = through * u / x[4::2, None] ** 2
    return (columns / (1 - slope * x[1]) if objective == "current" else columns).T
