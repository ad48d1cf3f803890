"""The likelihood of the default model, GJR with normal shocks, in one kernel."""

import math

import numpy as np

from ..distributions.base import Densities
from ..distributions.normal import Normal
from ..numerics.compiled import jitable, kernel
from ..numerics.types import Array, IntArray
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
        self._of_mean = parts.positions("mean")
        self._of_g = parts.positions("short_run")
        self._of_tau = parts.positions("long_run")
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

    def _coefficients(self, params: Array) -> tuple[float, float, float, float]:
        """alpha, gamma, beta and the first g, as plain numbers."""
        alpha, *gammas, beta = params[self._of_g].tolist()
        return alpha, gammas[0] if gammas else 0.0, beta, self._initial

    def value_and_score(self, params: Array) -> tuple[float, Array]:
        spells = self._spells
        residuals = self.parts.mean.residuals(params[self._of_mean])
        values = params[self._of_tau]
        tau = spells.variance(values)
        g = np.empty(residuals.size)
        grad_log_tau = np.empty(tau.size)
        value, *grad_coefficients = loglike_and_gradient(
            residuals, tau, spells.edges, *self._coefficients(params), g, grad_log_tau
        )
        if not self.parts.short_run.asymmetric:
            del grad_coefficients[1]
        score = np.empty(params.size)
        if self.parts.mean.parameters:  # the kernel put derivatives in ``residuals``
            score[self._of_mean] = -residuals.dot(self.parts.mean.x)
        score[self._of_g] = grad_coefficients
        grad_index = self.parts.long_run.grad_in_index(grad_log_tau, tau)
        score[self._of_tau] = spells.gradient(values, grad_index)
        return value, score

    def score_obs(self, params: Array) -> Array:
        return self._scores_of_rows(params, every=1, is_typical=False)

    def _scores_of_rows(self, params: Array, every: int, is_typical: bool) -> Array:
        """The scores of one row in ``every``, at its own shock or at one of typical size."""
        residuals = self.parts.mean.residuals(params[self._of_mean])
        values = params[self._of_tau]
        tau = self._spells.variance(values)
        grad_log_tau = self.parts.long_run.grad_in_index(self._spells.jacobian(values), tau)
        scores = np.empty((len(range(0, residuals.size, every)), params.size))
        fill_scores(
            residuals,
            self.parts.mean.x,
            tau,
            grad_log_tau,
            self._spells.edges,
            *self._coefficients(params),
            every,
            is_typical,
            np.zeros(params.size),
            scores,
        )
        return scores

    def _return_densities(self, path: VariancePath) -> Densities:
        """Normal densities in numpy. A fit needs too few of them to repay compiling a kernel."""
        with np.errstate(all="ignore"):
            variance = np.where(path.variance > 0, path.variance, np.nan)
            grad_residual = -path.residuals / variance
            squares = -grad_residual * path.residuals
            terms = -0.5 * (_LOG_2PI + np.log(variance) + squares)
        return Densities(terms, grad_residual, 0.5 * (squares - 1), np.empty((0, terms.size)))

    def _typical_scores(self, params: Array) -> Array:
        """
        Scores of the size that normal shocks give, whose cross product is the information.

        Fat tails inflate the real scores, and a search that is scaled by those takes more steps.
        """
        mean = self.parts.mean
        every = max(mean.y.size // _ENOUGH_ROWS, 1)
        if mean.design.exog_names:  # a dummy acts on few rows, so none may be skipped
            every = 1
        return every**0.5 * self._scores_of_rows(params, every, is_typical=True)


@jitable
def _next_g(alpha: float, gamma: float, beta: float, e: float, precision: float, g: float) -> float:
    """The next row's g, from this row's residual ``e``, its g, and ``precision = 1 / tau``."""
    omega = 1 - alpha - gamma / 2 - beta
    fall = e if e < 0 else 0.0
    return (omega + (alpha * e + gamma * fall) * (e * precision)) + beta * g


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
            level = _next_g(alpha, gamma, beta, e, precision, level)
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


@kernel
def fill_scores(
    residuals: Array,
    x: Array,
    tau: Array,
    grad_log_tau: Array,
    edges: IntArray,
    alpha: float,
    gamma: float,
    beta: float,
    initial: float,
    every: int,
    is_typical: bool,
    grad_g: Array,
    scores: Array,
) -> None:
    """
    Fill ``scores`` with the gradient of the log density of one row in ``every``.

    The parameters are those of the mean's regressors ``x``, of g, and of tau. ``grad_log_tau`` is
    by parameter and spell. ``grad_g`` starts at zero, and carries the derivatives of each row's g.
    """
    first_of_g = x.shape[1]
    first_of_tau = grad_g.size - len(grad_log_tau)
    g = initial
    filled = 0
    for s in range(tau.size):
        precision = 1 / tau[s]
        for t in range(edges[s], edges[s + 1]):
            e = residuals[t]
            square = e * e * precision
            is_fall = e < 0
            arch = alpha + gamma * is_fall
            is_kept = t == filled * every
            # The density's derivatives in the log variance and in the residual.
            weight = 0.5 * (square / g - 1)
            grad_residual = -e * precision / g
            if is_kept and is_typical:
                weight = math.sqrt(0.5)
                grad_residual = math.copysign(math.sqrt(precision / g), e)
            for i in range(grad_g.size):
                # What parameter i does to this row's density directly, and to the next g.
                direct = 0.0
                if i < first_of_g:
                    direct = -grad_residual * x[t, i]
                    news = -2 * arch * e * precision * x[t, i]
                elif i >= first_of_tau:
                    direct = weight * grad_log_tau[i - first_of_tau, s]
                    news = -arch * square * grad_log_tau[i - first_of_tau, s]
                elif i == first_of_g:  # alpha, which like gamma and beta also lowers the intercept
                    news = square - 1
                elif i == first_of_tau - 1:  # beta
                    news = g - 1
                else:  # gamma
                    news = square * is_fall - 0.5
                if is_kept:
                    scores[filled, i] = direct + weight / g * grad_g[i]
                grad_g[i] = beta * grad_g[i] + news
            filled += is_kept
            g = _next_g(alpha, gamma, beta, e, precision, g)
