"""Null distributions: simulated by scripts/simulate_break_limits.py, or in closed form."""

import numbers
from functools import cache
from importlib import resources

import numpy as np
import pandas as pd
from scipy import optimize, special
from scipy.interpolate import make_interp_spline

from ...numerics.types import Array

MOST_BREAKS = {0.05: 9, 0.1: 8, 0.15: 5, 0.2: 3, 0.25: 2}
MOST_COEFFICIENTS, MOST_DF = 10, 1000


def check_trim(trim: float) -> float:
    """``trim``, if the table has it."""
    for known in MOST_BREAKS:
        if isinstance(trim, numbers.Real) and abs(float(trim) - known) < 1e-6:
            return known
    choices = ", ".join(map(str, MOST_BREAKS))
    raise ValueError(f"P-values are tabulated for a trim of {choices}; got {trim!r}. Pick one.")


@cache
def _table() -> pd.DataFrame:
    with resources.files(__package__).joinpath("limits.csv").open() as file:
        return pd.read_csv(file, index_col=[0, 1, 2, 3]).rename(columns=float).sort_index()


class Limit:
    """A tabulated distribution. The roots of its quantiles are near linear in the normal's."""

    def __init__(self, test: str, trim: float, breaks: int, df: int) -> None:
        rows = _table().loc[test, trim, breaks]
        # Wald statistics grow as df plus a multiple of its root, and exp-Wald by half of that.
        slope, known = 0.5 if test == "exp_wald" else 1.0, rows.index.to_numpy()
        excess = make_interp_spline(np.sqrt(known), rows.to_numpy() - slope * known[:, None], 1)
        roots = np.sqrt(excess(np.sqrt(df)) + slope * df)
        scores = special.ndtri(rows.columns.to_numpy(float))
        self._score = make_interp_spline(roots, scores, 1)
        self._root = make_interp_spline(-scores, roots, 1)

    def sf(self, statistic: float) -> float:
        """The p-value."""
        return float(special.ndtr(self._score(np.sqrt(statistic)))) if statistic > 0 else 1.0

    def isf(self, alpha: float) -> float:
        """The critical value."""
        return max(float(self._root(-special.ndtri(alpha))), 0.0) ** 2


limit = cache(Limit)


def bridge_max_sf(x: float, df: int) -> float:
    """The tail of the supremum of ``df`` squared Brownian bridges, by Kiefer's (1959) series."""
    if x > df / 4 + 5 * np.sqrt(df) + 20:  # below the rounding error of the series
        return 0.0
    order = df / 2 - 1
    grid = np.arange(max(order, 0.5), max(np.sqrt(df * x), order) + 10 * np.sqrt(x) + 20)
    starts = grid[:-1][np.diff(special.jv(order, grid) > 0)]
    zeros = np.array([optimize.brentq(lambda z: special.jv(order, z), a, a + 1) for a in starts])
    logs = 2 * np.log(zeros) * order - 2 * np.log(np.abs(special.jv(order + 1, zeros)))
    logs += np.log(4) - special.gammaln(df / 2) - df / 2 * np.log(2 * x) - zeros**2 / (2 * x)
    return max(1 - float(np.exp(logs).sum()), 0.0)


def bridge_sum_sf(x: float, df: int) -> float:
    """The tail of their integral, by inverting Kiefer's characteristic function."""
    reach = df / 6 + 2 * np.sqrt(df) + 8  # holds all the mass, up to rounding
    if x > reach:
        return 0.0
    step = np.pi / reach
    t: Array = np.arange(step / 2, 5000 / df + 100, step)
    z = np.sqrt(-2j * t)
    logs = df / 2 * (np.log(2 * z) - z - np.log1p(-np.exp(-2 * z)))  # of (z / sinh z)^(df / 2)
    return float(np.clip(0.5 + (np.exp(logs - 1j * t * x).imag / t).sum() / reach, 0, 1))
