"""Find the power peaks of an I-V curve."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks


def peak_indices(power_w: NDArray[np.float64], prominence: float) -> list[int]:
    """Return where `power_w` peaks by at least the share `prominence` of its highest value."""
    padded = np.concatenate([[0.0], power_w, [0.0]])
    found, _ = find_peaks(padded, prominence=max(prominence * padded.max(), 1e-12))
    return [int(index) - 1 for index in found]
