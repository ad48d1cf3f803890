"""The distribution of a vector autoregression's next rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import stats

from ..forecast.paths import JointDay
from ..numerics.matrices import pack
from ..numerics.types import Array
from .equations import Equations
from .system import MOST_CELLS


def check_cells(what: str, cells: int, arguments: str) -> None:
    """Refuse too large an array of ``what``, and name the ``arguments`` that would shrink it."""
    if cells > MOST_CELLS:
        raise ValueError(
            f"The {what} would fill {cells:,} cells, above the limit of {MOST_CELLS:,}. Ask for "
            f"fewer {arguments}."
        )


def with_moment(rows: Array, moment: Array) -> Array:
    """``rows``, transformed linearly so that their second moment is ``moment``."""
    whitened = np.linalg.solve(np.linalg.cholesky(rows.T @ rows / len(rows)), rows.T)
    return (np.linalg.cholesky(moment) @ whitened).T


@cache
def normal_nodes(count: int) -> Array:
    """Evenly spread rows of ``count`` normal variables, with exact first three moments."""
    uniform = stats.qmc.Sobol(count, seed=0).random(max(512, 2 ** count.bit_length()))
    points = stats.norm.ppf(uniform)
    return with_moment(np.vstack([points, -points]), np.eye(count))


@dataclass(frozen=True, eq=False)
class PredictiveDistribution:
    """
    The distribution of the responses at each step ahead, with the parameters taken as known.

    Its moments are exact at the first step, and at every step with one regime. Otherwise they come
    from simulated paths.

    Attributes
    ----------
    sigma : ndarray
        The covariance of the errors.
    z, external : ndarray
        The regressors and the external transition variables, with a row for each step.
    pool : ndarray or None
        Rows from which a bootstrap draws its errors. Without them the errors are normal.
    """

    equations: Equations
    params: Array
    sigma: Array
    z: Array
    external: Array
    pool: Array | None
    simulations: int
    rng: np.random.Generator

    def _means(self, errors: Array) -> Array:
        return self.equations.paths(self.params, self.z, self.external, errors)

    @cached_property
    def _errors(self) -> Array:
        """The errors of the simulated paths, by step, path and equation."""
        steps, regressors = self.z.shape
        n = len(self.sigma)
        check_cells("paths", self.simulations * (steps * n + regressors), "steps or simulations")
        if self.pool is not None:
            return self.pool[self.rng.integers(len(self.pool), size=(steps, self.simulations))]
        normals = self.rng.standard_normal((steps, self.simulations, n))
        return normals @ np.linalg.cholesky(self.sigma).T

    @cached_property
    def _path_means(self) -> Array:
        """The means given each simulated path's past, by step, path and equation."""
        return self._means(self._errors)

    @cached_property
    def moments(self) -> tuple[Array, Array]:
        """The mean and the covariance of each step's responses."""
        steps = len(self.z)
        if self.equations.regimes > 1 and steps > 1:
            means = self._path_means
            gaps = means - means.mean(axis=1, keepdims=True)
            return means.mean(axis=1), self.sigma + gaps.mT @ gaps / self.simulations
        # A linear model's forecast error is a moving average of the errors.
        n = len(self.sigma)
        mean = self._means(np.zeros((steps, 1, n)))[:, 0]
        own_lags = self.equations.own_lags(self.params)
        responses = np.eye(own_lags.shape[1], n)  # of the latest lags to one error
        covariance = np.empty((steps, n, n))
        for step in range(steps):
            covariance[step] = responses[:n] @ self.sigma @ responses[:n].T
            responses = np.vstack([own_lags @ responses, responses[:-n]])
        return mean, covariance.cumsum(axis=0)

    def draws(self, step: int, even: bool = True) -> Array:
        """
        Equally likely responses at one step.

        With ``even``, a normal distribution is given by evenly spread points. Those suit means,
        but not far quantiles.
        """
        means, covariances = self.moments
        is_normal = self.pool is None and (step == 0 or self.equations.regimes == 1)
        if even and is_normal:
            root = np.linalg.cholesky(covariances[step])
            return means[step] + normal_nodes(len(root)) @ root.T
        if step == 0 and self.pool is not None:
            return means[0] + self.pool
        return self._path_means[step] + self._errors[step]

    def days(self) -> Iterator[JointDay]:
        """The joint distribution of the responses at each step."""
        sigma = pack(self.sigma)[:, None]
        for step in range(len(self.z)):
            returns = (self._path_means[step] + self._errors[step]).T
            if self.pool is None:
                yield JointDay(self._path_means[step].T, sigma, returns=returns)
            else:  # the draws themselves stand for the residuals' shape
                yield JointDay(self.draws(step).T, 1e-12 * sigma, returns=returns)
