"""The likelihood of returns whose variance follows a recursion, and its derivatives."""

from typing import NamedTuple

import numpy as np

from ..midas.information import IndexScore, Response
from ..numerics.compiled import kernel
from ..numerics.optimize import Analytic
from ..numerics.types import Array
from ..variance.distributions import Densities
from ..variance.parts import Parts, Values
from ..variance.spells import Spells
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
        self.parts, self._spells = parts, Spells(parts.long_run)

    def run(self, params: Array) -> Run:
        """The residuals and their variances."""
        values = self.parts.split(params)
        residuals = self.parts.mean.residuals(values.mean)
        tau = self._spells.to_rows(self._spells.variance(values.long_run))
        g = self.parts.short_run_at(values).filter(values.short_run, residuals, tau)
        return Run(values, residuals, tau, g, tau * g[:-1])

    def _densities(self, run: Run) -> Densities:
        return self.parts.distribution.densities(run.values.shape, run.residuals, run.variance)

    def _slopes(self, run: Run) -> Slopes:
        recursion = self.parts.short_run_at(run.values)
        return recursion.slopes(run.values.short_run, run.residuals, run.tau, run.g)

    def _step_by_shape(self, run: Run, slopes: Slopes) -> Array:
        return slopes.by_downside * self.parts.distribution.downside_slopes(run.values.shape)

    def loglikeobs(self, params: Array) -> Array:
        """Each row's log density; -inf at a negative variance."""
        terms = self._densities(self.run(params)).terms
        return np.where(np.isnan(terms), -np.inf, terms)

    def value_and_score(self, params: Array) -> tuple[float, Array]:
        """The log likelihood and its gradient, by one pass forward and one back."""
        run = self.run(params)
        densities, slopes = self._densities(run), self._slopes(run)
        by_next_g, by_residual, by_log_tau = carry_back(
            densities.by_residual, densities.by_log_variance, run.g, *slopes[:3]
        )
        by_shape = densities.by_shape.sum(axis=1)
        if not self.parts.distribution.is_symmetric:
            by_shape += self._step_by_shape(run, slopes) * by_next_g.sum()
        by_index = self._spells.totals(self.parts.long_run.to_index(by_log_tau, run.tau))
        gradients = Values(
            mean=self.parts.mean.gradient(by_residual),
            long_run=self._spells.gradient(run.values.long_run, by_index),
            short_run=slopes.by_values.dot(by_next_g),
            shape=by_shape,
        )
        return densities.terms.sum(), self.parts.join(gradients)

    def score_obs(self, params: Array) -> Array:
        """The gradient of each row's log density."""
        run = self.run(params)
        return self._by_row(run, self._densities(run))

    def _by_row(self, run: Run, densities: Densities) -> Array:
        """The derivatives of each row's ``densities``, as derivatives in the parameters."""
        slopes, by_g = self._slopes(run), densities.by_log_variance / run.g[:-1]
        to_residual = Response(densities.by_residual, by_g, slopes.by_g, slopes.by_residual)
        to_log_tau = Response(densities.by_log_variance, by_g, slopes.by_g, slopes.by_log_tau)
        to_step = _response_to_step(slopes, by_g)
        of_index = self._spells.to_rows(self._spells.jacobian(run.values.long_run))
        by_shape = densities.by_shape
        if not self.parts.distribution.is_symmetric:
            of_steps = np.outer(self._step_by_shape(run, slopes), np.ones(by_g.size))
            by_shape = by_shape + to_step.effects(of_steps)
        by_parameter = Values(
            mean=to_residual.effects(-self.parts.mean.x.T),
            long_run=to_log_tau.effects(self.parts.long_run.to_index(of_index, run.tau)),
            short_run=to_step.effects(slopes.by_values),
            shape=by_shape,
        )
        # Joining them would transpose them in memory, which takes longer than the filters.
        scores = np.empty((by_g.size, len(self.parts.space.names)), order="F")
        for columns, rows in zip(self.parts.split(scores), by_parameter, strict=True):
            columns[:] = rows.T
        return scores

    def objective(self) -> Analytic:
        """The log likelihood in the coordinates of the search."""
        return Analytic(self.parts.space, self.value_and_score, self.score_obs)

    def index_score(self, params: Array) -> IndexScore:
        """The slope and the expected curvature in the long-run index of each row."""
        run = self.run(params)
        densities, slopes = self._densities(run), self._slopes(run)
        by_index = self.parts.long_run.to_index(np.ones(run.tau.size), run.tau)
        by_g = densities.by_log_variance / run.g[:-1]
        to_log_tau = Response(densities.by_log_variance, by_g, slopes.by_g, slopes.by_log_tau)
        (by_log_tau,) = to_log_tau.transposed(np.ones((1, by_g.size)))
        # The root of one return's information about its log variance.
        root = (2 + 6 / self.parts.distribution.degrees_of_freedom(run.values.shape)) ** -0.5
        through = root / run.g[:-1]
        response = Response(root * by_index, through, slopes.by_g, by_index * slopes.by_log_tau)
        others = _response_to_step(slopes, through).effects(slopes.by_values)
        return IndexScore(by_index * by_log_tau, response, others.T)


def _response_to_step(slopes: Slopes, by_g: Array) -> Response:
    """That to a change in each row's step, which reaches only later rows, through their g."""
    return Response(np.zeros(by_g.size), by_g, slopes.by_g, np.ones(by_g.size))


@kernel
def carry_back(
    by_residual: Array,
    by_log_variance: Array,
    g: Array,
    decay: Array,
    step_by_residual: Array,
    step_by_log_tau: Array,
) -> tuple[Array, Array, Array]:
    """Add to each row's own derivatives what its step does to all later rows."""
    size = decay.size
    by_next_g, of_residual, of_log_tau, later = np.empty(size), np.empty(size), np.empty(size), 0.0
    for t in range(size):
        by_next_g[t] = by_log_variance[t] / g[t]
    for t in range(size - 1, -1, -1):
        row = np.uint64(t)
        own, by_next_g[row] = by_next_g[row], later
        of_residual[row] = by_residual[row] + later * step_by_residual[row]
        of_log_tau[row] = by_log_variance[row] + later * step_by_log_tau[row]
        later = own + decay[row] * later
    return by_next_g, of_residual, of_log_tau
