"""How long a shock lasts."""

import numpy as np

from .types import Array


def half_life(persistence: Array | float) -> Array:
    """Rows until half of a shock to an AR(1) has decayed. Without decay it is infinite."""
    with np.errstate(divide="ignore"):
        return np.log(2) / np.abs(np.log(np.minimum(np.abs(persistence), 1)))
