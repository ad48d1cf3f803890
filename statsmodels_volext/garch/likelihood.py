"""The likelihood of returns whose variance follows a recursion, and its derivatives."""

from typing import NamedTuple

import numpy as np

from ..midas.information import IndexScore, Response
from ..numerics.compiled import kernel
from ..numerics.optimize import Analytic
from ..numerics.types import Array
from ..variance.distributions import Densities
from ..variance.parts import Parts, Values
from .recursion import Recursion, Slopes


class Run(NamedTuple):
    """One pass over the sample. ``g`` goes on to the row after the last."""

    values: Values
    residuals: Array
    tau: Array
    g: Array
    variance: Array


class RecursiveLikelihood:
    """The likelihood of any mean, long run, recursion and distribution."""

    def __init__(self, parts: Parts[Recursion]) -> None:
        self.parts = parts

    def run(self, params: Array) -> Run:
        """The residuals and their variances."""
        values = self.parts.split(params)
        residuals = self.parts.mean.residuals(values.mean)
        tau = self.parts.long_run.variance(values.long_run)
        g = self.parts.short_run.filter(values.short_run, residuals, tau)
        return Run(values, residuals, tau, g, tau * g[:-1])

    def _densities(self, run: Run) -> Densities:
        return self.parts.distribution.densities(run.values.shape, run.residuals, run.variance)

    def _slopes(self, run: Run) -> Slopes:
        return self.parts.short_run.slopes(run.values.short_run, run.residuals, run.tau, run.g)

    def loglikeobs(self, params: Array) -> Array:
        """Each row's log density; -inf at a negative variance."""
        terms = self._densities(self.run(params)).terms
        return np.where(np.isnan(terms), -np.inf, terms)

    def value_and_score(self, params: Array) -> tuple[float, Array]:
        """The log likelihood and its gradient, by one pass forward and one back."""
        run = self.run(params)
        densities, slopes = self._densities(run), self._slopes(run)
        by_next_g = carried_back(densities.by_log_variance, run.g, slopes.by_g)
        by_residual = densities.by_residual + by_next_g * slopes.by_residual
        by_log_tau = densities.by_log_variance + by_next_g * slopes.by_log_tau
        gradients = Values(
            mean=self.parts.mean.gradient(by_residual),
            long_run=self.parts.long_run.gradient(run.values.long_run, run.tau, by_log_tau),
            short_run=slopes.by_values.dot(by_next_g),
            shape=densities.by_shape.sum(axis=1),
        )
        return densities.terms.sum(), self.parts.join(gradients)

    def score_obs(self, params: Array) -> Array:
        """The gradient of each row's log density."""
        run = self.run(params)
        densities, slopes = self._densities(run), self._slopes(run)
        of_residual = -self.parts.mean.x.T
        of_log_tau = self.parts.long_run.jacobian(run.values.long_run, run.tau)
        by_g = densities.by_log_variance / run.g[:-1]

        def through_g(pushes: Array) -> Array:
            return by_g * carried_forward(np.ascontiguousarray(pushes), slopes.by_g)

        scores = Values(
            mean=densities.by_residual * of_residual + through_g(slopes.by_residual * of_residual),
            long_run=densities.by_log_variance * of_log_tau
            + through_g(slopes.by_log_tau * of_log_tau),
            short_run=through_g(slopes.by_values),
            shape=densities.by_shape,
        )
        return self.parts.join(Values(*(by_parameter.T for by_parameter in scores)))

    def objective(self) -> Analytic:
        """The log likelihood in the coordinates of the search."""
        return Analytic(self.parts.space, self.value_and_score, self.score_obs)

    def index_score(self, params: Array) -> IndexScore:
        """The slope and the expected curvature in the long-run index of each row."""
        run = self.run(params)
        densities, slopes = self._densities(run), self._slopes(run)
        by_next_g = carried_back(densities.by_log_variance, run.g, slopes.by_g)
        by_index = self.parts.long_run.by_index(run.tau) * np.ones(run.tau.size)
        score = by_index * (densities.by_log_variance + by_next_g * slopes.by_log_tau)
        # The root of one return's information about its log variance.
        root = (2 + 6 / self.parts.distribution.degrees_of_freedom(run.values.shape)) ** -0.5
        through = root / run.g[:-1]
        response = Response(root * by_index, through, slopes.by_g, by_index * slopes.by_log_tau)
        of_recursion = through * carried_forward(
            np.ascontiguousarray(slopes.by_values), slopes.by_g
        )
        return IndexScore(score, response, of_recursion.T)


@kernel
def carried_back(by_log_variance: Array, g: Array, decay: Array) -> Array:
    """The log likelihood's derivative in the g after each row, through all later rows."""
    result, later = np.empty(decay.size), 0.0
    for t in range(result.size):
        result[t] = by_log_variance[t] / g[t]
    for t in range(result.size - 1, -1, -1):
        own, result[np.uint64(t)] = result[np.uint64(t)], later
        later = own + decay[np.uint64(t)] * later
    return result


@kernel
def carried_forward(pushes: Array, decay: Array) -> Array:
    """The change in each row's g, if every step before it is pushed; for each row of ``pushes``."""
    result = np.empty(pushes.shape)
    for i in range(len(pushes)):
        change = 0.0
        for t in range(decay.size):
            result[i, t] = change
            change = pushes[i, t] + decay[t] * change
    return result
