"""The likelihood of the default model, GJR with normal shocks, in one kernel."""

import math

import numpy as np

from ..distributions.base import Densities
from ..distributions.normal import Normal
from ..numerics.compiled import kernel
from ..numerics.optimize.local import AnalyticObjective, ObjectiveWithInformation
from ..numerics.types import Array, IntArray
from ..variance.long_run import LogLongRun
from ..variance.parts import VarianceParts
from .likelihood import RecursiveLikelihood
from .recursion import Recursion, VariancePath
from .recursions.gjr import GJR

_LOG_2PI = math.log(2 * math.pi)
# Variances share one logarithm until their product passes this, or its inverse.
_LARGE = 1e100
# This many rows estimate the information matrix well enough to scale the optimiser's steps.
_ENOUGH_ROWS = 1500


class NormalGJRLikelihood(RecursiveLikelihood):
    """
    The likelihood of GJR(1, 1) with normal shocks, whose value and score take half the usual time.

    The recursion and the density share two loops here, and need tau only once a spell.
    """

    parts: VarianceParts[GJR]

    def __init__(self, parts: VarianceParts[Recursion]) -> None:
        super().__init__(parts)
        self._places = [parts.positions(name) for name in ("mean", "short_run", "long_run")]
        self._initial = float(parts.short_run.initial.rule)

    @staticmethod
    def serves(parts: VarianceParts[Recursion]) -> bool:
        """Whether the ``parts`` are those of the default model, with any drivers and ``exog``."""
        recursion = parts.short_run
        if type(recursion) is not GJR or type(parts.distribution) is not Normal:
            return False
        has_regressors = recursion.count_regressors or parts.level.parameters
        has_extras = has_regressors or recursion.initial.is_measured or parts.mean.ma
        return recursion.is_first_order and not has_extras

    def value_and_score(self, params: Array) -> tuple[float, Array]:
        mean, of_g, of_tau = self._places
        spells = self._spells
        residuals = self.parts.mean.residuals(params[mean])
        values = params[of_tau]
        tau = spells.variance(values)
        alpha, *gammas, beta = params[of_g].tolist()
        gamma = gammas[0] if gammas else 0.0
        g = np.empty(residuals.size)
        grad_log_tau = np.empty(tau.size)
        value, *grad_coefficients = loglike_and_gradient(
            residuals, tau, spells.edges, alpha, gamma, beta, self._initial, g, grad_log_tau
        )
        score = np.empty(params.size)
        if mean.stop:  # the kernel put derivatives in ``residuals``
            score[mean] = -residuals.dot(self.parts.mean.x)
        score[of_g] = grad_coefficients if gammas else grad_coefficients[::2]
        score[of_tau] = spells.gradient(values, self.parts.long_run.grad_in_index(grad_log_tau, tau))
        return value, score

    def _return_densities(self, path: VariancePath) -> Densities:
        """Normal densities in numpy. A fit needs too few of them to repay compiling a kernel."""
        with np.errstate(all="ignore"):
            variance = np.where(path.variance > 0, path.variance, np.nan)
            grad_residual = -path.residuals / variance
            squares = -grad_residual * path.residuals
            terms = -0.5 * (_LOG_2PI + np.log(variance) + squares)
        return Densities(terms, grad_residual, 0.5 * (squares - 1), np.empty((0, terms.size)))

    def objective(self) -> AnalyticObjective:
        if not isinstance(self.parts.long_run, LogLongRun):
            # Use SLSQP under the linear link: long BFGS steps skip maxima where tau is near zero.
            return super().objective()
        return ObjectiveWithInformation(
            self.parts.space, self.value_and_score, self._typical_scores
        )

    def _typical_scores(self, params: Array) -> Array:
        """
        Scores of the size that normal shocks give, whose cross product is the information.

        Fat tails inflate the real scores, and a search that is scaled by those takes more steps.
        """
        path = self.run(params)
        grad_residual = np.copysign(1 / np.sqrt(path.variance), path.residuals)
        grad_log_variance = np.full(path.tau.size, 0.5**0.5)
        no_shape = np.empty((0, path.tau.size))
        typical = Densities(np.empty(0), grad_residual, grad_log_variance, no_shape)
        scores = self._scores(path, typical)
        if self.parts.mean.design.exog_names:  # a dummy acts on few rows, so none may be skipped
            return scores
        step = max(len(scores) // _ENOUGH_ROWS, 1)
        return step**0.5 * scores[::step]


@kernel
def loglike_and_gradient(
    residuals: Array,
    tau: Array,
    edges: IntArray,
    alpha: float,
    gamma: float,
    beta: float,
    initial: float,
    g: Array,
    grad_log_tau: Array,
) -> tuple[float, float, float, float]:
    """
    The log likelihood, and its derivatives in alpha, gamma and beta.

    Spell s has ``tau[s]``, and the rows from ``edges[s]`` up to ``edges[s + 1]``. The kernel fills
    ``g`` and ``grad_log_tau``, and replaces each of the ``residuals`` by the derivative in it.
    """
    # Forward: g, and the sum of the log variances. ``deviance`` is -2 times the log likelihood.
    omega = 1 - alpha - gamma / 2 - beta
    level = initial
    deviance = g.size * _LOG_2PI
    product = 1.0
    for s in range(tau.size):
        long_run = tau[s]
        precision = 1 / tau[s]
        for row in range(edges[s], edges[s + 1]):
            t = np.uint64(row)
            e = residuals[t]
            g[t] = level
            variance = long_run * level
            if 1 / _LARGE < product * variance < _LARGE:
                product *= variance
            else:
                deviance = deviance + math.log(product) + math.log(variance)
                product = 1.0
            fall = e if e < 0 else 0.0
            level = (omega + (alpha * e + gamma * fall) * (e * precision)) + beta * level
    deviance += math.log(product)

    # Back: the squared shocks, and the derivatives. The intercept's share is taken off last.
    grad_next_g = grad_omega = grad_alpha = grad_gamma = grad_beta = 0.0
    for s in range(tau.size - 1, -1, -1):
        precision = 1 / tau[s]
        grad_spell = 0.0
        for row in range(edges[s + 1] - 1, edges[s] - 1, -1):
            t = np.uint64(row)
            e = residuals[t]
            inverse = 1 / g[t]
            fall = e if e < 0 else 0.0
            ratio = e * precision
            square = e * ratio * inverse
            deviance += square
            # The row enters through e**2 / tau, in its own density and in the next g.
            half_slope = (
                grad_next_g * (alpha * e + gamma * fall) * precision - 0.5 * ratio * inverse
            )
            residuals[t] = 2 * half_slope
            grad_spell -= 0.5 + half_slope * e
            grad_omega += grad_next_g
            grad_alpha += grad_next_g * ratio * e
            grad_gamma += grad_next_g * ratio * fall
            grad_beta += grad_next_g * g[t]
            grad_next_g = 0.5 * (square - 1) * inverse + beta * grad_next_g
        grad_log_tau[s] = grad_spell
    return (
        -0.5 * deviance,
        grad_alpha - grad_omega,
        grad_gamma - grad_omega / 2,
        grad_beta - grad_omega,
    )
