"""Monthly series that are unrelated to any returns, and returns that a series does drive."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from .. import plain

MONTHS = pd.period_range("1990-01", "2018-12", freq="M")


def autoregression(rho, rng):
    """A stationary AR(1) with unit variance."""
    shocks = rng.standard_normal(len(MONTHS))
    shocks[1:] *= np.sqrt(1 - rho**2)
    return lfilter([1], [1, -rho], shocks)


UNRELATED = {
    "noise": lambda rng: autoregression(0, rng),
    "AR(0.95)": lambda rng: autoregression(0.95, rng),
    "AR(0.99)": lambda rng: autoregression(0.99, rng),
    "random walk": lambda rng: rng.standard_normal(len(MONTHS)).cumsum(),
    "trending": lambda rng: np.linspace(0, 6, len(MONTHS)) + autoregression(0.8, rng),
    "skewed": lambda rng: np.exp(autoregression(0.96, rng)),
    "episodes": lambda rng: 1.0 * (autoregression(0.93, rng) > 0.7),
}


def unrelated(kind, count, rng):
    return pd.DataFrame({f"x{i}": UNRELATED[kind](rng) for i in range(count)}, MONTHS)


def gjr_returns(rng, x=None, theta=0.0):
    """Twenty years of GJR(0.02, 0.12, 0.9) with t(8) shocks, and 36 lags of x at w2 = 4."""
    days = pd.bdate_range("1999", "2018-12-31")
    shocks, g, values = plain.shock(8).rvs(len(days), random_state=rng), 1.0, []
    for shock in shocks.tolist():
        values.append(g**0.5 * shock)
        g = 0.02 + (0.02 + 0.12 * (shock < 0)) * values[-1] ** 2 + 0.9 * g
    index = 0 if x is None else theta * plain.lagged_sum(x, days, plain.beta_weights(36, 4))
    return pd.Series(np.exp(index / 2) * np.array(values), days, name="ret")
