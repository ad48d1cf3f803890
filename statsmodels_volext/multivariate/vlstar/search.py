"""
The search for the slopes and thresholds of logistic transitions.

Given those, the model is linear, so its coefficients are concentrated out. A point has a row for
each transition: the logarithm of its slope and its threshold, both for a standardized variable.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from ...base.types import Array

LOG_SLOPES = np.log([0.1, 300.0])
_GRID_SLOPES = np.linspace(LOG_SLOPES[0], LOG_SLOPES[1], 15)
_REFINED = 5
_CHUNK = 2_000_000  # cells of transition weights held at once
# Keeps the equations solvable where a regressor, such as a dummy, cannot change between regimes.
_RIDGE = 1e-13


def weights(s: Array, point: Array) -> Array:
    """The logistic function of ``s``, with a column for each transition."""
    return expit(np.exp(point[:, 0]) * (s[:, None] - point[:, 1]))


def basis_of(columns: Array) -> Array:
    """An orthonormal basis of the span of ``columns``."""
    lengths = np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    axes, sizes, _ = np.linalg.svd(columns / lengths, full_matrices=False)
    return axes[:, sizes > 1e-9]


class Found(NamedTuple):
    """A local minimum, and the box that it was sought in."""

    value: float
    point: Array
    lower: Array
    upper: Array
    converged: bool


class Search:
    """
    Least squares of responses on ``z`` and on z times each transition in ``s``.

    Parameters
    ----------
    z : ndarray
    s : ndarray
        The standardized transition variable.
    least : int
        Rows that every regime must hold.
    limits : ndarray
        The lowest and the highest threshold.
    maxiter : int
    determinant : bool
        Minimise the determinant of the residuals' cross products in place of its trace.
    """

    def __init__(
        self, z: Array, s: Array, least: int, limits: Array, maxiter: int, determinant: bool = False
    ) -> None:
        self._z, self._s, self._sorted = basis_of(z), s, np.sort(s)
        self._least, self._limits = least, limits
        self._maxiter, self._determinant = maxiter, determinant

    def _log_size(self, squares: Array) -> Array:
        if self._determinant:
            return np.linalg.slogdet(squares)[1]
        return np.log(np.trace(squares, axis1=-2, axis2=-1))

    def _grid(self) -> list[Array]:
        """Points for each slope. The steeper it is, the more thresholds it tells apart."""
        low, high = self._limits
        inside = np.unique(np.r_[low, self._sorted[(self._sorted > low) & (self._sorted < high)]])
        places = np.r_[low, (inside + np.r_[inside[1:], high]) / 2, high]
        grid = []
        for log_slope in _GRID_SLOPES:
            count = int(np.clip(1.5 * np.exp(log_slope) * (high - low), 12, 400))
            chosen = places[np.unique(np.linspace(0, places.size - 1, count).round().astype(int))]
            grid.append(np.column_stack([np.full(chosen.size, log_slope), chosen]))
        return grid

    def _explained(self, points: Array, fixed: Array, e: Array) -> Array:
        """For each single transition, the coordinates of the residuals ``e`` in what it adds."""
        z, count = self._z, self._z.shape[1]
        squares = np.zeros((len(points), count, count))
        cross = np.zeros((len(points), count, fixed.shape[1] + e.shape[1]))
        both, step = np.hstack([fixed, e]), max(_CHUNK // max(len(points), cross[0].size), 1)
        for start in range(0, len(z), step):
            rows = slice(start, start + step)
            g = weights(self._s[rows], points).T - 0.5
            for total, left, right in ((squares, g * g, z), (cross, g, both)):
                products = z[rows, :, None] * right[rows, None, :]
                total += (left @ products.reshape(len(products), -1)).reshape(total.shape)
        known = cross[..., : fixed.shape[1]]
        root = np.linalg.cholesky(squares - known @ known.mT + _RIDGE * np.eye(count))
        return np.linalg.solve(root, cross[..., fixed.shape[1] :])

    def starts(self, y: Array, groups: list[list[int]], others: Array, fixed: Array) -> list[Array]:
        """For each group of columns of ``y``, the best valleys of the grid beside ``others``."""
        shifts = [self._z * g[:, None] for g in weights(self._s, others).T - 0.5]
        basis = basis_of(np.hstack([self._z, fixed, *shifts]))
        e, grid = y - basis @ (basis.T @ y), self._grid()
        taken = np.searchsorted(self._sorted, others[:, 1])
        for i, points in enumerate(grid):
            gaps = np.abs(np.searchsorted(self._sorted, points[:, 1])[:, None] - taken)
            grid[i] = points[(gaps >= self._least).all(axis=1)]
        grid = [points for points in grid if len(points)]
        if not grid:
            return [np.empty((0, 2))] * len(groups)
        explained, found = [self._explained(points, basis, e) for points in grid], []
        for group in groups:
            total = e[:, group].T @ e[:, group]
            sizes = [self._log_size(total - x[..., group].mT @ x[..., group]) for x in explained]
            found.append(_valleys(grid, sizes))
        return found

    def _value(self, flat: Array, e: Array, basis: Array) -> tuple[float, Array]:
        """The logarithm of the criterion, and its gradient."""
        point = flat.reshape(-1, 2)
        g = weights(self._s, point)
        x = ((g - 0.5)[:, :, None] * self._z[:, None]).reshape(len(e), -1)
        x -= basis @ (basis.T @ x)
        coefficients = np.linalg.solve(x.T @ x + _RIDGE * np.eye(x.shape[1]), x.T @ e)
        e = e - x @ coefficients
        squares = e.T @ e
        by_fit = -2 * (
            np.linalg.solve(squares, e.T).T if self._determinant else e / squares.trace()
        )
        shifts = self._z @ coefficients.reshape(len(point), -1, e.shape[1])
        by_index = (shifts * by_fit).sum(axis=2).T * g * (1 - g) * np.exp(point[:, 0])
        by_slope = (by_index * (self._s[:, None] - point[:, 1])).sum(axis=0)
        gradient = np.column_stack([by_slope, -by_index.sum(axis=0)])
        return float(self._log_size(squares)), gradient.ravel()

    def _box(self, point: Array) -> tuple[Array, Array]:
        """Bounds that keep the thresholds in order, and enough rows between them."""
        ranks = np.searchsorted(self._sorted, point[:, 1])
        slack = np.maximum(np.diff(ranks) - self._least, 0) // 2
        last = self._sorted.size - 1
        low = np.minimum(self._sorted[np.minimum(ranks[1:] - slack, last)], point[1:, 1])
        high = np.maximum(self._sorted[np.minimum(ranks[:-1] + slack, last)], point[:-1, 1])
        lower, upper = np.full(point.shape, LOG_SLOPES[0]), np.full(point.shape, LOG_SLOPES[1])
        lower[:, 1], upper[:, 1] = np.r_[self._limits[0], low], np.r_[high, self._limits[1]]
        return lower, upper

    def refine(self, y: Array, starts: list[Array], fixed: Array) -> Found:
        """The lowest of the minima that are reached from ``starts``."""
        basis = basis_of(np.hstack([self._z, fixed])) if fixed.size else self._z
        e = y - basis @ (basis.T @ y)
        return min((self._descend(e, basis, start) for start in starts), key=lambda f: f.value)

    def _descend(self, e: Array, basis: Array, start: Array) -> Found:
        start = np.clip(start, [LOG_SLOPES[0], self._limits[0]], [LOG_SLOPES[1], self._limits[1]])
        start = start[np.argsort(start[:, 1])]
        lower, upper = self._box(start)
        # A unit step in each coordinate changes the weights by about as much.
        unit = np.column_stack(
            [np.ones(len(start)), 1 / np.maximum(np.exp(start[:, 0]), 1)]
        ).ravel()
        half, level = len(e) / 2, self._value(start.ravel(), e, basis)[0]

        def loss(x: Array) -> tuple[float, Array]:
            value, gradient = self._value(x * unit, e, basis)
            return half * (value - level), half * gradient * unit

        bounds = np.column_stack([lower.ravel(), upper.ravel()]) / unit[:, None]
        options = {"maxiter": self._maxiter, "ftol": 1e-12, "gtol": 1e-5}
        end = minimize(
            loss, start.ravel() / unit, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        point = np.clip((end.x * unit).reshape(-1, 2), lower, upper)
        return Found(level + end.fun / half, point, lower, upper, end.status != 1)

    def best(self, y: Array, groups: list[list[int]], count: int) -> list[Found]:
        """The best ``count`` transitions of each group: added one by one, then revised in turn."""
        none, results = y[:, :0], []
        for group, starts in zip(
            groups, self.starts(y, groups, np.empty((0, 2)), none), strict=True
        ):
            own = y[:, group]
            found = self.refine(own, list(starts[:, None]), none)
            while len(found.point) < count:
                found = self._extended(own, found.point, none)
            results.append(self.revised(own, found, none) if count > 1 else found)
        return results

    def _extended(self, y: Array, others: Array, fixed: Array) -> Found:
        starts = self.starts(y, [list(range(y.shape[1]))], others, fixed)[0]
        if len(starts):
            return self.refine(y, [np.vstack([others, start]) for start in starts], fixed)
        return self.refine(y, [self.even(len(others) + 1)], fixed)

    def even(self, count: int) -> Array:
        """Transitions of moderate slope between regimes of equal size."""
        places = np.quantile(self._s, np.arange(1, count + 1) / (count + 1))
        return np.column_stack([np.ones(count), places])

    def revised(self, y: Array, found: Found, fixed: Array) -> Found:
        """``found``, after seeking each transition anew on the grid until none improves."""
        for _ in range(10):
            before = found.value
            for r in range(len(found.point)):
                trial = self._extended(y, np.delete(found.point, r, axis=0), fixed)
                found = trial if trial.value < found.value - 1e-10 else found
            found = self.refine(y, [found.point], fixed)  # in a box around its new place
            if found.value > before - 1e-8 or len(found.point) == 1:
                break
        return found


def _valleys(grid: list[Array], sizes: list[Array]) -> Array:
    """The lowest points that lie below their neighbours, at their own slope and the next ones."""
    points, values = [], []
    for i, (own, size) in enumerate(zip(grid, sizes, strict=True)):
        padded = np.r_[np.inf, size, np.inf]
        low = (size <= padded[:-2]) & (size <= padded[2:])
        for j in {max(i - 1, 0), min(i + 1, len(grid) - 1)} - {i}:
            low &= size <= np.interp(own[:, 1], grid[j][:, 1], sizes[j])
        points.append(own[low])
        values.append(size[low])
    return np.vstack(points)[np.argsort(np.concatenate(values))[:_REFINED]]
