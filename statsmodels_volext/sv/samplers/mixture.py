"""
The normal mixture of Omori, Chib, Shephard and Nakajima (2007) for a log chi-square variable.

Given component k, xi = log z**2 is normal with mean m_k and variance v_k, and the shock z is
nearly sign(z) exp(m_k / 2) a_k (1 + (xi - m_k) / 2), with a_k = exp(v_k / 8).
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...numerics.compiled import kernel
from ...numerics.simd import WIDTH, exp, load, log, log_in_place, padded, splat, store
from ...numerics.types import Array
from ..lattice.grid import Process

WEIGHTS, MEANS, VARIANCES = np.array(
    [
        (0.00609, 1.92677, 0.11265),
        (0.04775, 1.34744, 0.17788),
        (0.13057, 0.73504, 0.26768),
        (0.20674, 0.02266, 0.40611),
        (0.22715, -0.85173, 0.62699),
        (0.18842, -1.97278, 0.98583),
        (0.12047, -3.46788, 1.57469),
        (0.05591, -5.55246, 2.54498),
        (0.01575, -8.68384, 4.16591),
        (0.00115, -14.65000, 7.33342),
    ]
).T.copy()
_SIZES = np.exp(MEANS / 2 + VARIANCES / 8)
_LOG_HEIGHTS = np.log(WEIGHTS) - np.log(VARIANCES) / 2
_HALF_PRECISIONS = 0.5 / VARIANCES


class Shocks(NamedTuple):
    """
    Residuals whose unit-variance shock is ``sqrt(scale) * z``, with z standard normal.

    ``log_square`` is log(residual**2 / scale), kept off minus infinity, and ``signed_root`` is
    sign(residual) sqrt(scale). All have whole blocks of lanes.
    """

    residuals: Array
    log_square: Array
    signed_root: Array


class Linear(NamedTuple):
    """
    Given the components: ``observed = log tau + h + noise``, and the shock is
    ``size * (1 + noise / 2)``.
    """

    observed: Array
    variance: Array
    size: Array


def floor_for(returns: Array) -> Array:
    """
    What to add to each squared residual, so that a zero has a logarithm. ``compare`` undoes it.

    It follows the local size of the returns, since one floor for all would swamp calm eras.
    """
    changes = pd.Series(np.diff(returns, prepend=returns[1]) ** 2)
    local = changes.rolling(101, 1, center=True).median().to_numpy()
    return 5e-6 * np.where(local > 0, local, changes[changes > 0].median())


@kernel
def linearize(residuals: Array, scales: Array, floor: Array) -> Shocks:
    """Log squares of residuals whose shocks have the variances ``scales``."""
    width = padded(residuals.size)
    shocks = Shocks(np.zeros(width), np.ones(width), np.ones(width))
    for t in range(residuals.size):
        shocks.residuals[t] = residuals[t]
        shocks.log_square[t] = (residuals[t] ** 2 + floor[t]) / scales[t]
        shocks.signed_root[t] = math.copysign(math.sqrt(scales[t]), residuals[t])
    log_in_place(shocks.log_square)
    return shocks


@kernel
def compare(shocks: Shocks, log_tau: Array, h: Array, process: Process, cumulative: Array) -> float:
    """
    Logarithm of the exact density of returns and h over the mixture's, up to a constant.

    Row k of ``cumulative`` receives each day's odds of the components up to k.
    """
    phi, sigma, rho = process
    count, width = h.size, padded(h.size)
    level, surprise, pull = np.zeros(width), np.zeros(width), np.zeros(width)
    spread = sigma * math.sqrt(2 * (1 - rho * rho))
    for t in range(count):
        level[t] = log_tau[t] + h[t]
    for t in range(count - 1 if rho else 0):  # the last day's shock moves nothing
        surprise[t], pull[t] = (h[t + 1] - phi * h[t]) / spread, sigma * rho / spread
    for t in range(0, width, WIDTH):
        xi, root = load(shocks.log_square, t) - load(level, t), load(shocks.signed_root, t)
        shock = load(shocks.residuals, t) * exp(-0.5 * load(level, t))
        z, miss = shock / root, load(surprise, t) - load(pull, t) * shock
        exact = 0.5 * (xi - z * z) - miss * miss
        odds, reach = splat(0.0), load(pull, t) * root
        for k in range(MEANS.size):
            noise = xi - MEANS[k]
            miss = load(surprise, t) - reach * _SIZES[k] * (1.0 + 0.5 * noise)
            odds += exp(_LOG_HEIGHTS[k] - _HALF_PRECISIONS[k] * noise * noise - miss * miss - exact)
            store(cumulative, k * width + t, odds)
        store(level, t, log(odds))
    result = 0.0
    for t in range(count):
        result -= level[t]
    return result


@kernel
def draw_components(shocks: Shocks, cumulative: Array, uniform: Array) -> Linear:
    """The linear model under components drawn from the odds that ``compare`` left."""
    count = uniform.size
    threshold, component = np.empty(count), np.zeros(count, np.uint64)
    for t in range(count):
        threshold[t] = uniform[t] * cumulative[MEANS.size - 1, t]
    for k in range(MEANS.size - 1):
        odds = cumulative[k]
        for t in range(count):
            component[t] += np.uint64(odds[t] < threshold[t])
    observed, variance, size = np.empty(count), np.empty(count), np.empty(count)
    for t in range(count):
        observed[t] = shocks.log_square[t] - MEANS[component[t]]
        variance[t] = VARIANCES[component[t]]
        size[t] = shocks.signed_root[t] * _SIZES[component[t]]
    return Linear(observed, variance, size)
