"""
The log likelihood and its gradient for a search, which asks for them thousands of times.

The regimes share their residuals, their tau and their shock, so one pass serves them all. It works
with each regime's h, which is exp(m) times its g.
"""

import numpy as np

from ...numerics.compiled import kernel
from ...numerics.types import Array
from ...variance.parts import VarianceParts
from ...variance.spells import Spells
from ..recursions.gjr import arch_weight, filter_g
from .chain import Chain
from .regimes import Regimes


class ValueAndScore:
    """The log likelihood of the ``parts`` and its gradient, by one pass forward and one back."""

    def __init__(self, parts: VarianceParts[Regimes]) -> None:
        self._parts = parts
        self._spells = Spells(parts.long_run)
        self._count = count = parts.short_run.count
        self._asymmetric = parts.short_run.recursion.asymmetric
        short_run = parts.positions("short_run")
        self._switches = slice(short_run.stop - count * (count - 1), short_run.stop)
        self._own = slice(short_run.start, self._switches.start)
        self._ones = np.ones(parts.mean.y.size)

    def _tau(self, long_run: Array, level: Array) -> Array:
        tau = self._spells.to_rows(self._spells.variance(long_run)) if long_run.size else self._ones
        return self._parts.level.multiply(level, tau)

    def __call__(self, params: Array) -> tuple[float, Array]:
        parts = self._parts
        count = self._count
        values = parts.split(params)
        residuals = parts.mean.residuals(values.mean)
        tau = self._tau(values.long_run, values.level)
        downside = float(parts.distribution.downside(values.shape))
        table = params[self._own].reshape(count, -1)  # alpha, gamma, beta and m, by regime
        if not self._asymmetric:
            table = np.insert(table, 1, 0.0, axis=1)

        h = np.empty((count, tau.size + 1))
        variances = np.empty((count, tau.size))
        fill_variances(residuals, tau, table, downside, h, variances)
        repeated = np.concatenate([residuals] * count)
        densities = parts.distribution.densities(values.shape, repeated, variances.reshape(-1))
        chain = Chain(params[self._switches], count)
        output = chain.filter(densities.terms.reshape(count, -1))

        score = np.empty(params.size)
        smoothed, score[self._switches] = chain.smooth(output)
        grad_residual = np.zeros(tau.size)
        grad_log_tau = np.zeros(tau.size)
        grad_table = np.empty(table.shape)
        grad_downside = differentiate_back(
            residuals,
            tau,
            table,
            downside,
            h,
            smoothed,
            densities.grad_residual.reshape(count, -1),
            densities.grad_log_variance.reshape(count, -1),
            grad_residual,
            grad_log_tau,
            grad_table,
        )
        if not self._asymmetric:
            grad_table = grad_table[:, [0, 2, 3]]
        score[self._own] = grad_table.ravel()
        by_part = parts.split(score)
        by_part.mean[:] = parts.mean.gradient(values.mean, residuals, grad_residual)
        by_part.shape[:] = densities.grad_shape.dot(smoothed.reshape(-1))
        if not parts.distribution.is_symmetric:
            by_part.shape[:] += grad_downside * parts.distribution.downside_slopes(values.shape)
        if values.long_run.size:
            grad_index = self._spells.totals(grad_log_tau)
            by_part.long_run[:] = self._spells.gradient(values.long_run, grad_index)
        if values.level.size:
            by_part.level[:] = parts.level.x.dot(grad_log_tau)
        return output.terms.sum(), score


@kernel
def fill_variances(
    residuals: Array, tau: Array, table: Array, downside: float, h: Array, variances: Array
) -> None:
    """Fill in each regime's ``h`` and ``variances``, from its row of the ``table``."""
    for k in range(len(table)):
        own = table[k]
        path = h[k]
        path[0] = np.exp(own[3])
        omega = path[0] * (1 - own[0] - own[1] * downside - own[2])
        for t in range(tau.size):
            path[t + 1] = omega
        filter_g(residuals, tau, own[:1], own[1:2], own[2:3], path)
        for t in range(tau.size):
            variances[k, t] = tau[t] * path[t]


@kernel
def differentiate_back(
    residuals: Array,
    tau: Array,
    table: Array,
    downside: float,
    h: Array,
    smoothed: Array,
    own_grad_residual: Array,
    own_grad_log_variance: Array,
    grad_residual: Array,
    grad_log_tau: Array,
    grad_table: Array,
) -> float:
    """
    Fill in the last three derivatives of the log likelihood, and return that in ``downside``.

    Each regime's own density has the two derivatives before them, which count for its ``smoothed``
    probability.
    """
    grad_downside = 0.0
    for k in range(len(table)):
        alpha = table[k, 0]
        gamma = table[k, 1]
        beta = table[k, 2]
        grad_h = grad_omega = grad_alpha = grad_gamma = grad_beta = 0.0  # h is the next row's
        for row in range(tau.size - 1, -1, -1):
            t = np.uint64(row)
            e = residuals[t]
            grad_news = grad_h * e / tau[t]
            half_slope = arch_weight(alpha, gamma, e) * grad_news
            grad_log_variance = smoothed[k, t] * own_grad_log_variance[k, t]
            grad_residual[t] += smoothed[k, t] * own_grad_residual[k, t] + 2 * half_slope
            grad_log_tau[t] += grad_log_variance - half_slope * e
            grad_omega += grad_h
            grad_alpha += grad_news * e
            grad_gamma += grad_news * min(e, 0.0)
            grad_beta += grad_h * h[k, t]
            grad_h = grad_log_variance / h[k, t] + beta * grad_h
        # omega is exp(m) times one minus the persistence, and the first h is exp(m).
        level = h[k, 0]
        grad_persistence = -level * grad_omega
        grad_table[k, 0] = grad_alpha + grad_persistence
        grad_table[k, 1] = grad_gamma + grad_persistence * downside
        grad_table[k, 2] = grad_beta + grad_persistence
        grad_table[k, 3] = level * (grad_h + grad_omega * (1 - alpha - gamma * downside - beta))
        grad_downside += grad_persistence * gamma
    return grad_downside
