"""Confidence intervals for a break date (Bai 1997)."""

import numpy as np
import pandas as pd
from scipy import optimize, special

from ...numerics.types import Array


def _reach(tail: float, drift: Array, variance: Array) -> float:
    """
    The distance on side 0 beyond which a two-sided Brownian motion peaks with probability ``tail``.

    On each side it has ``variance`` a row, and falls by half of ``drift`` a row.
    """
    a = drift[1] / variance[1] * variance[0] / drift[0]
    c = (1 + 2 * a) / (a * (1 + a))

    def excess(root: float) -> float:
        u = root**2
        far = special.erfcx((a + 0.5) * root / np.sqrt(2)) / 2
        near = special.erfcx(root / np.sqrt(8)) / 2
        terms = (c * (1 + 2 * a) - 2 + u / 2) * near - c * far - root / np.sqrt(2 * np.pi)
        return np.exp(-u / 8) * terms - tail

    root = optimize.brentq(excess, 0, 100) if excess(0) > 0 else 0.0
    return root**2 * variance[0] / drift[0] ** 2


def date_interval(
    index: pd.Index, end: int, drift: Array, variance: Array, alpha: float
) -> pd.Index:
    """
    The label of a regime's last row, which is row ``end`` counting from 1, and its two bounds.

    For a change d in the coefficients, ``drift`` holds d'Qd before and after the break, and
    ``variance`` holds d'Vd. Q is the mean square of the regressors and V the scores' variance.
    """
    early = late = np.inf
    if drift.min() > 0:
        early = _reach(alpha / 2, drift, variance)
        late = _reach(alpha / 2, drift[::-1], variance[::-1])
    # The added row is in Bai and Perron's own program.
    rows = np.clip(np.round([end, end - late, end + early + 1]), 1, len(index))
    return index[rows.astype(int) - 1]
