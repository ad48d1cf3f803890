"""A table of the likelihood over the GJR recursion and the level of the variance."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from ..numerics.compiled import kernel
from ..numerics.search import MOST_PEAKS, Grid, peaks
from ..numerics.simd import WIDTH, load, log, padded, splat, store
from ..numerics.types import Array
from .kernels import Recursion

# The axes are the logarithm of alpha + gamma / 2 as a share of the persistence, gamma as a share of
# its largest size, the logarithm of one minus the persistence, and that of a factor on tau.
_SHARES = np.log([0.001, 0.004, 0.012, 0.035, 0.09, 0.22, 0.5])
_TILTS = np.array([-1.0, 0.0, 0.8])
_DECAYS = np.log([0.0003, 0.002, 0.007, 0.02, 0.05, 0.12, 0.3, 0.7])
_LEVELS = np.log([0.4, 1.0, 2.5])
# A nearly integrated g forgets its mean, so the level only starts it and may lie far off.
_WIDE_LEVELS = np.array([-2.0, -1.0, 0.0, 1.0, 2.5, 4.5, 7.0])
# What the log likelihood may gain between the points of this grid: in all, and in each row.
_MARGIN, _MARGIN_BY_ROW = 10.0, 0.005
# Rows that share one logarithm and one division. The product of more could overflow.
_BLOCK = 16


@kernel
def log_likelihoods(shocks: Array, table: Array, nu: float, initial: float) -> Array:
    """
    The log likelihood, up to a constant, of residuals over their long-run volatility.

    ``table`` has rows of alpha, gamma, beta and a factor on tau, and whole lanes of columns.
    """
    count = table.shape[1]
    result, squares, falling = np.empty(count), np.empty(shocks.size), np.empty(shocks.size)
    for t in range(shocks.size):
        squares[t] = shocks[t] ** 2
        falling[t] = squares[t] * (shocks[t] < 0)
    for lane in range(0, count, WIDTH):
        alpha, gamma = load(table, lane), load(table, count + lane)
        beta, level = load(table, 2 * count + lane), load(table, 3 * count + lane)
        omega, g = level * (1 - alpha - gamma / 2 - beta), level * initial
        deviance = splat(0.0)
        for first in range(0, shocks.size, _BLOCK):
            # Over the product of the g: the sum of square / g or, for t errors, a product.
            denominator, numerator = splat(1.0), splat(0.0 if math.isinf(nu) else 1.0)
            for t in range(first, min(first + _BLOCK, shocks.size)):
                square = squares[np.uint64(t)]
                if math.isinf(nu):
                    numerator = numerator * g + square * denominator
                else:
                    numerator *= g + square * (1 / (nu - 2))
                denominator *= g
                g = beta * g + (omega + alpha * square + gamma * falling[np.uint64(t)])
            ratio = numerator / denominator
            deviance += log(denominator) + (ratio if math.isinf(nu) else (nu + 1) * log(ratio))
        store(result, lane, -0.5 * deviance)
    return result


def _table(points: Array) -> Array:
    """The rows of ``log_likelihoods``' table at some points on the axes."""
    log_share, tilt, log_decay, log_level = points.T
    persistence = -np.expm1(log_decay)
    arch = np.exp(log_share) * persistence
    return np.array([arch * (1 - tilt), 2 * arch * tilt, persistence - arch, np.exp(log_level)])


def _heights(residuals: Array, tau: Array, table: Array, now: Recursion) -> Array:
    count = table.shape[1]
    in_lanes = np.pad(table, ((0, 0), (0, padded(count) - count)), "edge")
    heights = log_likelihoods(residuals / np.sqrt(tau), in_lanes, now.nu, now.initial)[:count]
    return np.fmax(heights - np.log(tau).sum() / 2, -np.inf)  # an overflow leaves NaN


def recursion_peaks(
    residuals: Array, tau: Array, now: Recursion, asymmetric: bool, rugged: bool
) -> Array:
    """Rows of alpha, gamma, beta and a factor on tau, at the peaks other than that of ``now``."""
    arch = max(now.alpha + now.gamma / 2, 1e-9)
    persistence = arch + now.beta
    here = [np.log(arch / persistence), now.gamma / (2 * arch), np.log1p(-persistence), 0.0]
    # Without an outlier, every recursion wants about the same level.
    levels = _LEVELS if rugged else np.zeros(1)
    grid = Grid([_SHARES, _TILTS if asymmetric else np.zeros(1), _DECAYS, levels], here)
    table = _table(grid.points)
    margin = _MARGIN + _MARGIN_BY_ROW * residuals.size
    return table.T[grid.other_peaks(_heights(residuals, tau, table, now), margin)]


def joint_peaks(
    residuals: Array, taus: list[Array], now: Recursion, asymmetric: bool
) -> Iterator[tuple[int, Array]]:
    """
    The peaks over a row of long-run components and the persistence, with all else at its best.

    Each is a position in ``taus``, and a row as ``recursion_peaks`` gives.
    """
    tilts = _TILTS if asymmetric else np.zeros(1)
    points = np.array(list(product(_DECAYS, _SHARES, tilts, _WIDE_LEVELS)))[:, [1, 2, 0, 3]]
    table = _table(points)
    heights = np.array([_heights(residuals, tau, table, now) for tau in taus])
    by_cell = heights.reshape(len(taus) * _DECAYS.size, -1)
    cells = np.array(list(np.ndindex(len(taus), _DECAYS.size)))
    for cell in peaks(cells, by_cell.max(axis=1), radius=1)[:MOST_PEAKS]:
        i, decay = cells[cell]
        yield i, table[:, decay * by_cell.shape[1] + by_cell[cell].argmax()]
