"""A table of the likelihood over the GJR recursion and the level of the variance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..numerics.compiled import kernel
from ..numerics.search import MOST_PEAKS, Grid, peaks
from ..numerics.simd import WIDTH, load, log, padded, splat, store
from ..numerics.types import Array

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


def _columns(points: Array) -> Array:
    """The ``table`` of ``log_likelihoods`` at some points on the axes."""
    log_share, tilt, log_decay, log_level = points.T
    persistence = -np.expm1(log_decay)
    arch = np.exp(log_share) * persistence
    return np.array([arch * (1 - tilt), 2 * arch * tilt, persistence - arch, np.exp(log_level)])


@dataclass(frozen=True)
class Table:
    """The likelihood on grids. A peak is a row of alpha, gamma, beta and a factor on tau."""

    residuals: Array
    nu: float
    initial: float
    asymmetric: bool

    @property
    def _tilts(self) -> Array:
        return _TILTS if self.asymmetric else np.zeros(1)

    def _heights(self, tau: Array, columns: Array) -> Array:
        count, shocks = columns.shape[1], self.residuals / np.sqrt(tau)
        in_lanes = np.pad(columns, ((0, 0), (0, padded(count) - count)), "edge")
        heights = log_likelihoods(shocks, in_lanes, self.nu, self.initial)[:count]
        return np.fmax(heights - np.log(tau).sum() / 2, -np.inf)  # an overflow leaves NaN

    def peaks(
        self, tau: Array, alpha: float, gamma: float, beta: float, has_outlier: bool
    ) -> Array:
        """Rows of the peaks other than the one at the given coefficients."""
        arch = max(alpha + gamma / 2, 1e-9)
        here = [np.log(arch / (arch + beta)), gamma / (2 * arch), np.log1p(-arch - beta), 0.0]
        # Without an outlier, every recursion wants about the same level.
        levels = _LEVELS if has_outlier else np.zeros(1)
        grid = Grid([_SHARES, self._tilts, _DECAYS, levels], here)
        columns, margin = _columns(grid.points), _MARGIN + _MARGIN_BY_ROW * tau.size
        return columns.T[grid.other_peaks(self._heights(tau, columns), margin)]

    def joint_peaks(self, taus: list[Array]) -> Iterator[tuple[int, Array]]:
        """The peaks over a row of ``taus`` and the persistence, each with all else at its best."""
        rest = list(product(_SHARES, self._tilts, _WIDE_LEVELS))
        points = [(share, tilt, decay, level) for decay in _DECAYS for share, tilt, level in rest]
        columns = _columns(np.array(points))
        heights = np.array([self._heights(tau, columns) for tau in taus]).reshape(-1, len(rest))
        cells = np.array(list(np.ndindex(len(taus), _DECAYS.size)))
        for cell in peaks(cells, heights.max(axis=1), radius=1)[:MOST_PEAKS]:
            i, decay = cells[cell]
            yield i, columns[:, decay * len(rest) + heights[cell].argmax()]
