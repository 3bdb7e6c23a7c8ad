"""Random series with memory."""

import numpy as np
from scipy.signal import lfilter


def wander(rng: np.random.Generator, size: int, memory: float) -> np.ndarray:
    """Unit-variance AR(1) noise whose correlation falls to 1/e over `memory` samples."""
    kept = np.exp(-1 / memory)
    shocks = rng.standard_normal(size)
    shocks[1:] *= np.sqrt(1 - kept**2)
    return lfilter([1.0], [1.0, -kept], shocks)


def lag(values: np.ndarray, memory: float) -> np.ndarray:
    """A first-order lag with a time constant of `memory` samples."""
    kept = np.exp(-1 / memory)
    return lfilter([1 - kept], [1.0, -kept], values)
