"""
The exponential GARCH of Nelson (1991), without an intercept, which tau supplies.

With z the shock, it is log g' = alpha (abs(z) - sqrt(2 / pi)) + gamma z + beta log g + push.
"""

import copy
import math
from collections.abc import Iterator
from functools import cache
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from ..numerics.compiled import kernel
from ..numerics.distributions import LARGEST_SHOCK, NORMAL, Shock
from ..numerics.parameters import Parameter
from ..numerics.recursion_space import MOST_PERSISTENT
from ..numerics.simd import log_in_place
from ..numerics.types import Array
from ..variance.distributions import Distribution
from .first_order import FirstOrder
from .recursion import Peak, Slopes
from .screens import MEAN_SIZE, EGARCHTable


class EGARCH(FirstOrder):
    """A g whose logarithm is linear in the size and in the sign of the last shock."""

    title = "EGARCH"
    has_kink = True
    _shock: Shock = NORMAL

    def __init__(
        self, asymmetric: bool, initial: float = 1.0, excess: pd.DataFrame | None = None
    ) -> None:
        super().__init__(asymmetric, initial, excess)
        # With a negative alpha the filter need not forget its start, and the likelihood has spikes
        # that mean nothing.
        self.parameters = [Parameter("alpha", lower=0)]
        if asymmetric:
            self.parameters.append(Parameter("gamma"))
        self.parameters.append(Parameter("beta", 0, MOST_PERSISTENT))
        self.parameters += map(Parameter, self._delta_names)
        self.start = self._values(0.15, -0.05, 0.97)

    def under(self, distribution: Distribution, shape: Array) -> Self:
        recursion = copy.copy(self)
        recursion._shock = distribution.shock(shape)
        return recursion

    def check(self, values: Array) -> None:
        if not abs(beta := self.persistence(values)) < 1:
            raise ValueError(f"beta must lie strictly between -1 and 1; got {beta:g}.")

    def persistence(self, values: Array) -> Array:
        return self._coefficients(values)[2]

    def filter(self, values: Array, residuals: Array, tau: Array) -> Array:
        pushes = self._pushes(values, tau.size)
        return filter_g(residuals, tau, pushes, *self.numbers(values), self.initial)

    def slopes(self, values: Array, residuals: Array, tau: Array, g: Array) -> Slopes:
        by_g, by_residual, by_log_tau, by_all_three = step_slopes(
            residuals, tau, g, *self.numbers(values)
        )
        return Slopes(by_g, by_residual, by_log_tau, self._by_values(by_all_three, by_push=g[1:]))

    def _news(self, values: Array, shocks: Array) -> Array:
        """What shocks add to log g. They are capped, or a t shock would leave g without a mean."""
        alpha, gamma, _ = self._coefficients(values)
        capped = np.clip(shocks, -LARGEST_SHOCK, LARGEST_SHOCK)
        return alpha * (np.abs(capped) - MEAN_SIZE) + gamma * capped

    def expected(self, values: Array, g: Array, steps: int) -> Array:
        decay = self.persistence(values)[..., None] ** np.arange(steps)
        shocks, masses = _quadrature(self._shock, values.ndim - 1)
        # Each later shock is independent, and multiplies E g by E exp(what is left of its news).
        factors = np.exp(self._news(values, shocks)[..., None] * decay)
        logs = np.log((masses[..., None] * factors).sum(axis=0))
        of_shocks = np.cumsum(logs, axis=-1) - logs
        return np.exp(decay * np.log(g)[..., None] + of_shocks + self._pushed(values, steps))

    def advance(self, values: Array, g: Array, shocks: Array, rng: np.random.Generator) -> Array:
        change = self._news(values, shocks) + self._pushes(values, 1)[:, 0]
        return g ** self.persistence(values) * np.exp(change)

    def simulate(self, values: Array, shocks: Array, rng: np.random.Generator) -> Array:
        pushes = self._pushes(values, shocks.size)
        return simulate_g(shocks, pushes, *self.numbers(values), self.initial)

    def short_memories(self) -> list[Array]:
        return [self._values(0.2, -0.08, 0.85)]

    def peaks(
        self, values: Array, residuals: Array, tau: Array, nu: float, has_outlier: bool
    ) -> list[Peak]:
        table = EGARCHTable(residuals, nu, self.initial, self._asymmetric)
        rows = table.peaks(tau, *self.numbers(values), has_outlier)
        found = [Peak(self._values(*coefficients), level) for *coefficients, level in rows]
        return self._unvisited(found, has_outlier)

    def joint_peaks(self, residuals: Array, taus: list[Array]) -> Iterator[tuple[int, Peak]]:
        table = EGARCHTable(residuals, np.inf, self.initial, self._asymmetric)
        for i, (*coefficients, level) in table.joint_peaks(taus):
            yield i, Peak(self._values(*coefficients), level)


@cache
def _gauss_points() -> tuple[Array, Array]:
    """Points and weights on each side of zero, where the news has a kink, up to the cap."""
    points, weights = special.roots_legendre(200)
    sizes, weights = LARGEST_SHOCK * (points + 1) / 2, LARGEST_SHOCK * weights / 2
    return np.r_[-sizes, sizes], np.r_[weights, weights]


def _quadrature(shock: Shock, more_axes: int) -> tuple[Array, Array]:
    """Values of the capped ``shock`` and their probabilities, on the first of some axes."""
    points, weights = (each.reshape(-1, *[1] * more_axes) for each in _gauss_points())
    cap = np.full_like(points[:1], LARGEST_SHOCK)
    masses = np.concatenate([shock.cdf(-cap), weights * shock.pdf(points), 1 - shock.cdf(cap)])
    return np.concatenate([-cap, points, cap]), masses / masses.sum(axis=0)


@kernel
def filter_g(
    residuals: Array,
    tau: Array,
    pushes: Array,
    alpha: float,
    gamma: float,
    beta: float,
    initial: float,
) -> Array:
    """g up to the row after the last."""
    g = np.empty(tau.size + 1)
    for t in range(tau.size):  # the news as it would be at g = 1
        g[t] = (alpha * abs(residuals[t]) + gamma * residuals[t]) / math.sqrt(tau[t])
    log_g = math.log(initial)
    for t in range(tau.size):
        inverse_root = math.exp(-0.5 * log_g)
        log_g = (beta * log_g + pushes[t] - alpha * MEAN_SIZE) + g[t] * inverse_root
        g[t] = 1 / inverse_root**2
    g[-1] = math.exp(log_g)
    return g


@kernel
def step_slopes(
    residuals: Array, tau: Array, g: Array, alpha: float, gamma: float, beta: float
) -> tuple[Array, Array, Array, Array]:
    """Each step's derivatives in g, the residual, log tau, and in alpha, gamma and beta."""
    size = tau.size
    by_g, by_residual, by_log_tau = np.empty(size), np.empty(size), np.empty(size)
    by_values = np.empty((3, size))
    by_alpha, by_gamma, by_beta = by_values[0], by_values[1], by_values[2]
    for t in range(size):
        per_residual = g[t + 1] / math.sqrt(tau[t] * g[t])
        by_gamma[t] = per_residual * residuals[t]
        by_residual[t] = per_residual * (gamma + math.copysign(alpha, residuals[t]))
    for t in range(size):
        by_log_tau[t] = -0.5 * by_residual[t] * residuals[t]
        by_g[t] = (beta * g[t + 1] + by_log_tau[t]) / g[t]
    for t in range(size):
        by_alpha[t], by_beta[t] = abs(by_gamma[t]) - MEAN_SIZE * g[t + 1], g[t]
    log_in_place(by_beta)
    for t in range(size):
        by_beta[t] *= g[t + 1]
    return by_g, by_residual, by_log_tau, by_values


@kernel
def simulate_g(
    shocks: Array, pushes: Array, alpha: float, gamma: float, beta: float, initial: float
) -> Array:
    """The path of g that ``shocks`` give."""
    path, log_g = np.empty(shocks.size), math.log(initial)
    for t in range(shocks.size):
        path[t] = math.exp(log_g)
        news = alpha * (abs(shocks[t]) - MEAN_SIZE) + gamma * shocks[t]
        log_g = news + beta * log_g + pushes[t]
    return path
