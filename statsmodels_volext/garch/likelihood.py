"""The likelihood of returns whose variance follows a recursion, and its derivatives."""

import numpy as np

from ..distributions.base import Densities
from ..midas.placebo.information import IndexScore
from ..numerics.optimize.local import AnalyticObjective, ObjectiveWithInformation
from ..numerics.types import Array
from ..variance.long_run import LogLongRun
from ..variance.parts import PartValues, VarianceParts
from ..variance.spells import Spells
from .chain_rule import ChainRule, FirstOrderChainRule, StateChainRule, TotalGradient
from .recursion import MeasureDensities, Recursion, VariancePath


class RecursiveLikelihood:
    """
    The likelihood of any mean, long run, recursion and distribution.

    Parameters
    ----------
    parts : VarianceParts
        The parts of the model.
    joint : bool, default True
        Whether to include the density that a recursion may add, such as a realized measure's.
    """

    def __init__(self, parts: VarianceParts[Recursion], joint: bool = True) -> None:
        self.parts = parts
        self._joint = joint
        self._spells = Spells(parts.long_run)

    def run(self, params: Array) -> VariancePath:
        """Filter the sample: find each row's residual and variance."""
        values = self.parts.split(params)
        residuals = self.parts.mean.residuals(values.mean)
        tau = self.parts.level.multiply(values.level, self._driven_tau(values))
        recursion = self.parts.short_run_at(values)
        states = recursion.filter(values.short_run, residuals, tau)
        variance = tau * recursion.variance_over_tau(states[..., :-1])
        return VariancePath(values, residuals, tau, states, variance)

    def _driven_tau(self, values: PartValues) -> Array:
        """Each row's tau, before the regressors of the level multiply it."""
        return self._spells.to_rows(self._spells.variance(values.long_run))

    def _to_index(self, grad_log_tau: Array, path: VariancePath) -> Array:
        """Turn derivatives in log tau into derivatives in the sum of m and the MIDAS terms."""
        tau = self._driven_tau(path.values) if path.values.level.size else path.tau
        return self.parts.long_run.grad_in_index(grad_log_tau, tau)

    def _return_densities(self, path: VariancePath) -> Densities:
        return self.parts.distribution.densities(path.values.shape, path.residuals, path.variance)

    def _densities(self, path: VariancePath) -> tuple[Densities, MeasureDensities | None]:
        """Each row's joint log density, and the share of a realized measure in it, if any."""
        densities = self._return_densities(path)
        measure = self.parts.short_run.measure_densities(path) if self._joint else None
        if measure:
            densities = densities._replace(
                terms=densities.terms + measure.terms,
                grad_residual=densities.grad_residual + measure.grad_residual,
                grad_log_variance=densities.grad_log_variance + measure.grad_log_variance,
            )
        return densities, measure

    def _chain_rule(self, path: VariancePath) -> ChainRule:
        """The quickest form of the chain rule that serves the recursion along ``path``."""
        recursion = self.parts.short_run_at(path.values)
        inputs = path.values.short_run, path.residuals, path.tau
        slopes = recursion.slopes(*inputs, path.states)
        terms = slopes if isinstance(slopes, list) else [slopes]
        initial_terms = recursion.initial_slopes(*inputs)
        grad_state = recursion.log_variance_slopes(path.states[..., :-1])
        if len(terms) == 1 and not initial_terms and path.states.ndim == 1:
            return FirstOrderChainRule(terms[0], grad_state, path.values.shape.size)
        return StateChainRule(terms, initial_terms, np.atleast_2d(grad_state), path)

    def loglikeobs(self, params: Array) -> Array:
        """Each row's log density; -inf at a negative variance."""
        densities, _ = self._densities(self.run(params))
        return np.where(np.isnan(densities.terms), -np.inf, densities.terms)

    def value_and_score(self, params: Array) -> tuple[float, Array]:
        """The log likelihood and its gradient, by one pass forward and one back."""
        path = self.run(params)
        densities, measure = self._densities(path)
        return densities.terms.sum(), self._gradient(path, densities, measure)

    def _gradient(
        self, path: VariancePath, densities: Densities, measure: MeasureDensities | None = None
    ) -> Array:
        """Turn the derivatives in each row's ``densities`` into the gradient of their sum."""
        total = _total_gradient(self._chain_rule(path), densities, measure)
        grad_index = self._spells.totals(self._to_index(total.grad_log_tau, path))
        gradients = PartValues(
            mean=self.parts.mean.gradient(path.values.mean, path.residuals, total.grad_residual),
            long_run=self._spells.gradient(path.values.long_run, grad_index),
            short_run=total.grad_values,
            shape=total.grad_shape,
            level=self.parts.level.x.dot(total.grad_log_tau),
        )
        return self.parts.join(gradients)

    def score_obs(self, params: Array) -> Array:
        """The gradient of each row's log density, by row and parameter."""
        path = self.run(params)
        return self._scores(path, *self._densities(path))

    def _scores(
        self, path: VariancePath, densities: Densities, measure: MeasureDensities | None = None
    ) -> Array:
        """Turn the derivatives in each row's ``densities`` into derivatives in the parameters."""
        rule = self._chain_rule(path)
        weight = grad_log_tau = densities.grad_log_variance
        grad_values = rule.effects_of_values(weight)
        if measure:
            grad_log_tau = grad_log_tau + measure.grad_log_tau
            grad_values += measure.grad_values
        residual_changes = self.parts.mean.jacobian(path.values.mean, path.residuals)
        index_changes = self._spells.to_rows(self._spells.jacobian(path.values.long_run))
        log_tau_changes = self._to_index(index_changes, path)
        part_scores = PartValues(
            mean=rule.effects("grad_residual", residual_changes, densities.grad_residual, weight),
            long_run=rule.effects("grad_log_tau", log_tau_changes, grad_log_tau, weight),
            short_run=grad_values,
            shape=densities.grad_shape + rule.effects_of_shape(weight),
            level=self._effects_of_level(rule, grad_log_tau, weight),
        )
        # Joining them would transpose them in memory, which takes longer than the filters.
        scores = np.empty((weight.size, len(self.parts.space.names)), order="F")
        for columns, rows in zip(self.parts.split(scores), part_scores, strict=True):
            columns[:] = rows.T
        return scores

    def _effects_of_level(self, rule: ChainRule, direct: Array, weight: Array) -> Array:
        """The effects of a unit change in the coefficient of each regressor of the level."""
        x = self.parts.level.x
        return rule.effects("grad_log_tau", x, direct, weight) if len(x) else x

    def objective(self) -> AnalyticObjective:
        """The log likelihood in the working coordinates."""
        parts = self.parts
        # SLSQP takes the rest. Long BFGS steps skip the linear link's maxima where tau is near
        # zero, and kinks mislead its updates.
        if isinstance(parts.long_run, LogLongRun) and not parts.kink_spans().any():
            return ObjectiveWithInformation(parts.space, self.value_and_score, self._typical_scores)
        return AnalyticObjective(parts.space, self.value_and_score, self.score_obs)

    def _typical_scores(self, params: Array) -> Array:
        """Scores whose cross product estimates the information, which scales a search's steps."""
        return self.score_obs(params)

    def index_score(self, params: Array) -> IndexScore:
        """The score and the information in each row's long-run index, for tests of drivers."""
        path = self.run(params)
        return self._index_score(path, *self._densities(path))

    def _index_score(
        self, path: VariancePath, densities: Densities, measure: MeasureDensities | None = None
    ) -> IndexScore:
        """``index_score`` along a ``path``, from the derivatives in each row's ``densities``."""
        rule = self._chain_rule(path)
        # The Fisher information of one t(nu) return about its log variance.
        nu = self.parts.distribution.degrees_of_freedom(path.values.shape)
        information = 1 / (2 + 6 / nu)
        if measure:
            information += measure.information
        root = np.full(path.tau.size, information**0.5)
        grad_index = self._to_index(np.ones(path.tau.size), path)
        response = rule.response("grad_log_tau", root * grad_index, root)
        response = response._replace(feed=grad_index * response.feed)
        others = np.vstack([rule.effects_of_values(root), self._effects_of_level(rule, root, root)])
        total = _total_gradient(rule, densities, measure)
        return IndexScore(grad_index * total.grad_log_tau, response, others.T)


def _total_gradient(
    rule: ChainRule, densities: Densities, measure: MeasureDensities | None
) -> TotalGradient:
    """The derivatives of the summed ``densities``: through the recursion, and directly."""
    total = rule.gradient(densities.grad_residual, densities.grad_log_variance)
    total.grad_shape[:] += densities.grad_shape.sum(axis=1)
    if measure:
        total.grad_log_tau[:] += measure.grad_log_tau
        total.grad_values[:] += measure.grad_values.sum(axis=1)
    return total
