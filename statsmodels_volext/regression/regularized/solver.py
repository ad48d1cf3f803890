"""
The sparse-group lasso, by block coordinate descent (Simon, Friedman, Hastie and Tibshirani 2013).

With r for ``l1_ratio``, it minimises

    mean((y - x b)^2) + 2 alpha (r sum |b| + (1 - r) sum over groups of sqrt(size) norm(b)).

The data enter only through their cross products, so a sweep takes no longer with more rows.
"""

from itertools import pairwise

import numpy as np

from ...numerics.compiled import kernel
from ...numerics.types import Array, IntArray

_MOST_SWEEPS = 100_000
_STEPS_PER_GROUP = 10
_PRODUCTS_PER_CALL = 20_000_000  # keeps a call of the kernel brief, for Ctrl-C


@kernel
def descend(
    gram: Array,
    edges: IntArray,
    curvatures: Array,
    l1_penalty: float,
    group_penalty: float,
    tolerance: float,
    sweeps: int,
    coefficients: Array,
    correlations: Array,
    work: Array,
) -> bool:
    """
    Update the ``coefficients`` group by group, and say whether they have converged.

    ``correlations`` holds x' residuals / n, and is kept up to date. A group takes proximal gradient
    steps of length one over its curvature. Sweeps pass over the groups at zero until the others
    have settled. ``work`` has three rows of scratch space.
    """
    before = work[0]
    local = work[1]
    proposal = work[2]
    visits_all = True
    for _ in range(sweeps):
        largest_move = 0.0
        for group in range(curvatures.size):
            first = edges[group]
            stop = edges[group + 1]
            curvature = curvatures[group]
            is_active = False
            for j in range(first, stop):
                before[j] = coefficients[j]
                local[j] = correlations[j]
                is_active |= coefficients[j] != 0
            if curvature == 0 or not (is_active or visits_all):
                continue
            threshold = group_penalty * np.sqrt(stop - first)
            for _ in range(_STEPS_PER_GROUP):
                # Shrink each coefficient towards zero, and then the group's length.
                squares = 0.0
                for j in range(first, stop):
                    target = curvature * coefficients[j] + local[j]
                    proposal[j] = np.copysign(max(abs(target) - l1_penalty, 0.0), target)
                    squares += proposal[j] * proposal[j]
                length = np.sqrt(squares)
                factor = (1 - threshold / length) / curvature if length > threshold else 0.0
                move = 0.0
                for j in range(first, stop):
                    change = factor * proposal[j] - coefficients[j]
                    coefficients[j] = factor * proposal[j] + 0.0  # adding zero turns -0 into 0
                    move = max(move, abs(change) * np.sqrt(curvature))
                    for k in range(first, stop):
                        local[k] -= gram[j, k] * change
                largest_move = max(largest_move, move)
                if move <= max(tolerance, 0.1 * largest_move):
                    break
            for j in range(first, stop):
                change = coefficients[j] - before[j]
                if change != 0:
                    for k in range(correlations.size):
                        correlations[k] -= gram[j, k] * change
        has_settled = largest_move <= tolerance
        if has_settled and visits_all:
            return True
        visits_all = has_settled
    return False


class SparseGroupLasso:
    """The problem of ``y`` on ``x``, whose group g has the columns from ``edges[g]`` on."""

    def __init__(self, x: Array, y: Array, edges: IntArray, l1_ratio: float) -> None:
        self._x = x
        self._y = y
        self._edges = edges
        self._l1_ratio = l1_ratio
        self._gram = x.T @ x / y.size
        self._cross = x.T @ y / y.size
        self._curvatures = np.array(
            [
                np.linalg.eigvalsh(self._gram[first:stop, first:stop])[-1]
                for first, stop in pairwise(edges)
            ]
        )

    def largest_alpha(self) -> float:
        """The penalty from which on all coefficients are zero, by bisection."""
        starts = self._edges[:-1]
        weights = (1 - self._l1_ratio) * np.sqrt(np.diff(self._edges))
        sizes = np.abs(self._cross)
        low = 0.0
        high = float(sizes.max()) * (1 + 1e-9)
        for _ in range(32):
            alpha = (low + high) / 2
            excess = np.maximum(sizes - alpha * self._l1_ratio, 0)
            if (np.sqrt(np.add.reduceat(excess**2, starts)) > alpha * weights).any():
                low = alpha
            else:
                high = alpha
        return high * (1 + 1e-9)  # clear of rounding

    def solve(self, alphas: Array, precision: float) -> tuple[Array, bool]:
        """
        A row of coefficients for each of the falling ``alphas``, and whether all converged.

        Each starts on the line through the two before. It ends when no step moves the fit by more
        than ``precision`` times the size of ``y``.
        """
        width = self._cross.size
        path = np.empty((alphas.size, width))
        coefficients = np.zeros(width)
        work = np.empty((3, width))
        tolerance = precision * float(np.sqrt(np.mean(self._y**2)))
        sweeps = int(np.clip(_PRODUCTS_PER_CALL // width**2, 10, _MOST_SWEEPS))
        converged = True
        for i, alpha in enumerate(alphas):
            if alpha == 0:
                path[i] = np.linalg.lstsq(self._x, self._y)[0]
                continue
            if i > 1 and alphas[i - 1] < alphas[i - 2]:
                step = (alpha - alphas[i - 1]) / (alphas[i - 1] - alphas[i - 2])
                ahead = coefficients + step * (coefficients - path[i - 2])
                coefficients = np.where(ahead * coefficients > 0, ahead, 0.0)
            correlations = self._cross - self._gram @ coefficients
            problem = (self._gram, self._edges, self._curvatures)
            penalties = (alpha * self._l1_ratio, alpha * (1 - self._l1_ratio))
            converged &= any(
                descend(*problem, *penalties, tolerance, sweeps, coefficients, correlations, work)
                for _ in range(_MOST_SWEEPS // sweeps)
            )
            path[i] = coefficients
        return path, converged
