"""The path of penalties, and the choice among them by forward-looking folds."""

from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from ...numerics.types import Array, IntArray
from ..sample import RegressionSample, Regressors
from .solver import SparseGroupLasso
from .terms import penalized_family

FOLDS = 5
# Penalties, as shares of the one that just drops every term. Each fold finds that one on its own
# rows, since a grid from the whole sample would depend on the rows that it is to predict.
_SHARES = np.geomspace(1, 0.01, 40)
_PATH_PRECISION = 1e-5
_FINAL_PRECISION = 1e-10


class Penalty(NamedTuple):
    """The arguments of ``fit_regularized``. The field names are part of the saved format."""

    alpha: float | None
    l1_ratio: float
    standardize: bool


class GroupedDesign(NamedTuple):
    """
    The regressors of some periods, and their response ``y``.

    ``plain`` has no penalty. ``sums`` has the sums of lags, of which term g has the columns from
    ``edges[g]`` on.
    """

    y: Array
    plain: Array
    sums: Array
    edges: IntArray

    @classmethod
    def of(cls, sample: RegressionSample, regressors: Regressors, rows: IntArray) -> Self:
        """The design on the periods at the positions ``rows``."""
        sums = _sums(sample, regressors, rows)
        edges = np.cumsum([0, *(block.shape[1] for block in sums)])
        return cls(sample.periods.y[rows], regressors.plain[rows], np.hstack(sums), edges)

    @property
    def x(self) -> Array:
        """All columns, in the order of the coefficients."""
        return np.hstack([self.plain, self.sums])

    def take(self, rows: slice) -> Self:
        """The design on some of its rows."""
        return self._replace(y=self.y[rows], plain=self.plain[rows], sums=self.sums[rows])


def _sums(sample: RegressionSample, regressors: Regressors, rows: IntArray) -> list[Array]:
    """Each term's sums of lags, in the periods at the positions ``rows``."""
    pairs = zip(sample.inputs.terms, regressors.lagged, strict=True)
    return [matrix[rows] @ penalized_family(term).basis.T for term, matrix in pairs]


def last_row(sample: RegressionSample, regressors: Regressors) -> Array:
    """The columns of the design in the last period of the ``regressors``."""
    last = np.array([-1])
    return np.hstack([regressors.plain[last], *_sums(sample, regressors, last)])[0]


class _ScaledProblem:
    """A design's lasso, after scaling its sums and taking the plain regressors out of all else."""

    def __init__(self, design: GroupedDesign, penalty: Penalty) -> None:
        sums = design.sums
        spread = sums.std(axis=0)
        # A sum may be constant in one fold. An infinite scale holds its coefficient at zero.
        varies = spread > 1e-13 * np.abs(sums).max(axis=0)
        self._scale = np.where(varies, spread if penalty.standardize else 1.0, np.inf)
        targets = np.column_stack([design.y, sums / self._scale])
        lengths = np.linalg.norm(design.plain, axis=0)
        lengths[lengths == 0] = 1  # the dummy of an event that follows the fold
        self._loadings = np.linalg.pinv(design.plain / lengths, 1e-10) @ targets / lengths[:, None]
        rest = targets - design.plain @ self._loadings
        is_explained = np.linalg.norm(rest, axis=0) <= 1e-10 * np.linalg.norm(targets, axis=0)
        rest[:, is_explained] = 0
        self._lasso = SparseGroupLasso(rest[:, 1:], rest[:, 0], design.edges, penalty.l1_ratio)
        self.alphas = self._lasso.largest_alpha() * _SHARES
        if penalty.alpha is not None:  # the larger ones give it a warm start
            self.alphas = np.r_[self.alphas[self.alphas > penalty.alpha], penalty.alpha]

    def solve(self, alphas: Array, precision: float) -> tuple[Array, bool]:
        """All coefficients in the data's units, by penalty, and whether they converged."""
        scaled, converged = self._lasso.solve(alphas, precision)
        plain = self._loadings[:, 0] - scaled @ self._loadings[:, 1:].T
        return np.hstack([plain, scaled / self._scale]), converged


class PenalizedFit(NamedTuple):
    """
    The fit at the penalty ``alphas[chosen]``, with the path around it.

    ``path`` has the coefficients by penalty, and ``errors`` the validation errors by period and
    penalty. Those periods are the last of the design.
    """

    alphas: Array
    chosen: int
    path: Array
    errors: Array
    converged: bool


def validation_errors(design: GroupedDesign, penalty: Penalty, gap: int) -> Array:
    """
    Errors in the later half of the rows, by row and penalty.

    That half is cut into folds. Each is predicted from the rows before it, but for the last
    ``gap``, whose responses a forecast of several steps would not know.
    """
    nobs = design.y.size
    edges = np.linspace((nobs + gap) // 2, nobs, FOLDS + 1).astype(int)
    errors = []
    for first, stop in pairwise(edges):
        problem = _ScaledProblem(design.take(slice(first - gap)), penalty)
        path, _ = problem.solve(problem.alphas, _PATH_PRECISION)
        fold = design.take(slice(first, stop))
        errors.append(fold.y[:, None] - fold.x @ (path if penalty.alpha is None else path[-1:]).T)
    return np.vstack(errors)


def fit_path(design: GroupedDesign, penalty: Penalty, gap: int = 0) -> PenalizedFit:
    """Fit at the given penalty, or else at that with the least squared error of validation."""
    errors = validation_errors(design, penalty, gap)
    problem = _ScaledProblem(design, penalty)
    if penalty.alpha is not None:
        path, converged = problem.solve(problem.alphas[-1:], _FINAL_PRECISION)
        return PenalizedFit(problem.alphas[-1:], 0, path, errors, converged)
    chosen = int(np.argmin(np.mean(errors**2, axis=0)))
    path, _ = problem.solve(problem.alphas, _PATH_PRECISION)
    path[[chosen]], converged = problem.solve(problem.alphas[[chosen]], _FINAL_PRECISION)
    return PenalizedFit(problem.alphas, chosen, path, errors, converged)
