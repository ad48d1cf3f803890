"""
Tables of the likelihood over a grid of recursions, from which the search finds other modes.

One kernel filters the sample for eight points of the grid at once, one in each lane.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import ClassVar

import numpy as np

from ...numerics.compiled import kernel
from ...numerics.optimize.search import MOST_PEAKS, ScreenGrid, peaks
from ...numerics.simd import WIDTH, exp, load, log, padded, splat, store
from ...numerics.types import Array

MEAN_SIZE = math.sqrt(2 / math.pi)  # of a normal shock

# Two axes that all tables have: the logarithm of one minus the persistence, and that of a factor
# on tau.
_DECAYS = np.log([0.0003, 0.002, 0.007, 0.02, 0.05, 0.12, 0.3, 0.7])
_LEVELS = np.log([0.4, 1.0, 2.5])
# A nearly integrated g forgets its mean, so the level only starts it and may lie far off.
_WIDE_LEVELS = np.array([-2.0, -1.0, 0.0, 1.0, 2.5, 4.5, 7.0])
# What the log likelihood may gain between the points of a grid: in all, and in each row.
_MARGIN = 10.0
_MARGIN_PER_ROW = 0.005
# Rows that share one logarithm and one division. The product of more could overflow.
_BLOCK = 32


def tabulate(loglikes_in_lanes: Callable[[Array], Array], columns: Array) -> Array:
    """The log likelihood of each of the ``columns``, from a function that needs whole lanes."""
    count = columns.shape[1]
    in_lanes = columns.take(np.arange(padded(count)), axis=1, mode="clip")
    return np.fmax(loglikes_in_lanes(in_lanes)[:count], -np.inf)  # an overflow leaves NaN


@dataclass(frozen=True)
class LikelihoodTable(ABC):
    """
    The likelihood of a first-order recursion under t(``nu``) shocks, on a grid with four axes.

    The *size* says how much a shock moves g, and the *asymmetry* how much more a fall does than a
    rise. The *decay* is log(1 - persistence), and the *level* the logarithm of a factor on tau. A
    peak is a row of alpha, gamma, beta and that factor. ``initial`` is g in the first row.
    """

    residuals: Array
    nu: float
    initial: float
    asymmetric: bool

    sizes: ClassVar[Array]
    asymmetries: ClassVar[Array]
    extreme_size: ClassVar[float]  # one that only an outlier calls for

    @staticmethod
    @abstractmethod
    def place(alpha: float, gamma: float, beta: float) -> tuple[float, float, float]:
        """The size, asymmetry and decay of a recursion with these coefficients."""

    @staticmethod
    @abstractmethod
    def coefficients(size: Array, asymmetry: Array, decay: Array) -> tuple[Array, Array, Array]:
        """The alpha, gamma and beta at points of the grid."""

    @abstractmethod
    def _loglikes_in_lanes(self, scaled: Array, columns: Array) -> Array:
        """The log likelihood of ``residual / sqrt(tau)`` at whole lanes of ``columns``."""

    @classmethod
    def _asymmetry_axis(cls, asymmetric: bool) -> Array:
        return cls.asymmetries if asymmetric else np.zeros(1)

    @classmethod
    def _columns(cls, points: Array) -> Array:
        """Rows of alpha, gamma, beta and the factor on tau, at some points on the axes."""
        size, asymmetry, decay, level = points.T
        return np.array([*cls.coefficients(size, asymmetry, decay), np.exp(level)])

    def _loglikes(self, tau: Array, columns: Array) -> Array:
        """The log likelihood at each of the ``columns``, up to a constant."""
        scaled = self.residuals / np.sqrt(tau)
        return tabulate(partial(self._loglikes_in_lanes, scaled), columns) - np.log(tau).sum() / 2

    def peaks(self, tau: Array, current: list[float], has_outlier: bool) -> Array:
        """Rows of the peaks other than the one at the ``current`` alpha, gamma and beta."""
        # Without an outlier, every recursion wants about the same level.
        levels = _LEVELS if has_outlier else np.zeros(1)
        here = [*self.place(*current), 0.0]
        asymmetries = self._asymmetry_axis(self.asymmetric)
        grid = ScreenGrid([self.sizes, asymmetries, _DECAYS, levels], here)
        columns = self._columns(grid.points)
        margin = _MARGIN + _MARGIN_PER_ROW * tau.size
        return columns.T[grid.other_peaks(self._loglikes(tau, columns), margin)]

    @classmethod
    @cache
    def _wide_columns(cls, asymmetric: bool) -> Array:
        """The columns of a grid with extreme sizes and levels, in which the decay moves slowest."""
        sizes = [*cls.sizes, cls.extreme_size]
        rest = list(product(sizes, cls._asymmetry_axis(asymmetric), _WIDE_LEVELS))
        points = [(*news, decay, level) for decay in _DECAYS for *news, level in rest]
        return cls._columns(np.array(points))

    def joint_peaks(self, taus: list[Array]) -> Iterator[tuple[int, Array]]:
        """Peaks over a grid of ``taus`` and the decay, each with the other axes at their best."""
        columns = self._wide_columns(self.asymmetric)
        per_decay = columns.shape[1] // _DECAYS.size
        loglikes = np.array([self._loglikes(tau, columns) for tau in taus]).reshape(-1, per_decay)
        cells = np.indices((len(taus), _DECAYS.size), float).reshape(2, -1).T
        for cell in peaks(cells, loglikes.max(axis=1), radius=1)[:MOST_PEAKS]:
            i, decay = divmod(cell, _DECAYS.size)
            yield i, columns[:, decay * per_decay + loglikes[cell].argmax()]


class GJRTable(LikelihoodTable):
    """
    The table of GJR.

    With arch = alpha + gamma / 2, the size is log(arch / persistence). The asymmetry is
    gamma / (2 arch), which is 1 if only falls count.
    """

    sizes = np.log([0.001, 0.004, 0.012, 0.035, 0.09, 0.22, 0.5])
    asymmetries = np.array([-1.0, 0.0, 0.8])
    extreme_size = np.log(0.9)

    @staticmethod
    def place(alpha: float, gamma: float, beta: float) -> tuple[float, float, float]:
        arch = max(alpha + gamma / 2, 1e-9)
        # Under skewed shocks, a stationary recursion can have arch + beta above one.
        persistence = min(arch + beta, 1 - 1e-9)
        return np.log(arch / (arch + beta)), gamma / (2 * arch), np.log1p(-persistence)

    @staticmethod
    def coefficients(size: Array, asymmetry: Array, decay: Array) -> tuple[Array, Array, Array]:
        persistence = -np.expm1(decay)
        arch = np.exp(size) * persistence
        return arch * (1 - asymmetry), 2 * arch * asymmetry, persistence - arch

    def _loglikes_in_lanes(self, scaled: Array, columns: Array) -> Array:
        squares = scaled**2
        loglikes = np.empty(columns.shape[1])
        falling = squares * (scaled < 0)
        gjr_log_likelihoods(squares, falling, columns, self.nu, self.initial, loglikes)
        return loglikes


class EGARCHTable(LikelihoodTable):
    """The table of EGARCH, in which the size is log alpha and the asymmetry gamma / alpha."""

    sizes = np.log([0.01, 0.04, 0.1, 0.22, 0.5])
    asymmetries = np.array([-0.7, 0.0, 0.7])
    extreme_size = np.log(1.2)

    @staticmethod
    def place(alpha: float, gamma: float, beta: float) -> tuple[float, float, float]:
        alpha = max(alpha, 1e-9)
        return np.log(alpha), gamma / alpha, np.log1p(-beta)

    @staticmethod
    def coefficients(size: Array, asymmetry: Array, decay: Array) -> tuple[Array, Array, Array]:
        return np.exp(size), np.exp(size) * asymmetry, -np.expm1(decay)

    def _loglikes_in_lanes(self, scaled: Array, columns: Array) -> Array:
        return -0.5 * egarch_deviances(scaled, columns, self.nu, self.initial)


@kernel
def gjr_log_likelihoods(
    squares: Array, falling: Array, table: Array, nu: float, initial: float, loglikes: Array
) -> None:
    """
    Fill ``loglikes`` with the log likelihood of GJR, up to a constant, at each column of ``table``.

    ``squares`` is residual**2 / tau, and ``falling`` the same with zeros where the return rose.
    ``table`` has rows of alpha, gamma, beta and a factor on tau, and whole lanes of columns.
    """
    count = loglikes.size
    rows = squares.size
    is_normal = nu == math.inf
    for lane in range(0, count, WIDTH):
        alpha = load(table, lane)
        gamma = load(table, count + lane)
        beta = load(table, 2 * count + lane)
        level = load(table, 3 * count + lane)
        omega = level * (1 - alpha - gamma / 2 - beta)
        g = level * initial
        deviance = splat(0.0)
        for first in range(0, rows, _BLOCK):
            # The denominator is the product of the block's g. The ratio is then the sum of
            # square / g or, under t shocks, the product of 1 + square / (g (nu - 2)).
            denominator = splat(1.0)
            numerator = splat(0.0 if is_normal else 1.0)
            for row in range(first, first + _BLOCK if first + _BLOCK < rows else rows):
                t = np.uint64(row)
                if is_normal:
                    numerator = numerator * g + squares[t] * denominator
                else:
                    numerator *= g + squares[t] * (1 / (nu - 2))
                denominator *= g
                g = beta * g + (omega + alpha * squares[t] + gamma * falling[t])
            ratio = numerator / denominator
            deviance += log(denominator) + (ratio if is_normal else (nu + 1) * log(ratio))
        store(loglikes, lane, -0.5 * deviance)


@kernel
def egarch_deviances(scaled: Array, table: Array, nu: float, initial: float) -> Array:
    """
    Minus twice the log likelihood of EGARCH, up to a constant, at each column of ``table``.

    ``table`` has rows of alpha, gamma, beta and a factor on tau, and whole lanes of columns. The
    inner loop is over the lanes, so that their exponentials overlap in the processor.
    """
    count = table.shape[1]
    alphas = table[0]
    gammas = table[1]
    betas = table[2]
    # h is the logarithm of g times the factor on tau.
    h = np.empty(count)
    intercepts = np.empty(count)
    for i in range(count):
        h[i] = math.log(table[3, i] * initial)
        intercepts[i] = (1 - betas[i]) * math.log(table[3, i]) - alphas[i] * MEAN_SIZE
    deviances = np.zeros(count)
    tails = np.ones(count)
    for t in range(scaled.size):
        shock = scaled[t]
        ends_block = t % _BLOCK == 0 or t == scaled.size - 1
        for lane in range(0, count, WIDTH):
            log_variance = load(h, lane)
            inverse_root = exp(-0.5 * log_variance)
            square = shock * shock * inverse_root * inverse_root
            deviance = load(deviances, lane)
            if math.isinf(nu):
                deviance += square
            else:
                tail = load(tails, lane) * (1 + square * (1 / (nu - 2)))
                if ends_block:
                    deviance += (nu + 1) * log(tail)
                    tail = splat(1.0)
                store(tails, lane, tail)
            store(deviances, lane, deviance + log_variance)
            news = (load(alphas, lane) * abs(shock) + load(gammas, lane) * shock) * inverse_root
            store(h, lane, load(intercepts, lane) + load(betas, lane) * log_variance + news)
    return deviances
