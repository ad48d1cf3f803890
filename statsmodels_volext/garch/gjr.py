"""
The recursion of Glosten, Jagannathan and Runkle (1993), and plain GARCH.

With u = residual**2 / tau, it is g' = omega + (alpha + gamma [residual < 0]) u + beta g + push,
where omega = 1 - alpha - gamma * downside - beta. The shock's ``downside`` is E[z**2; z < 0], which
is one half unless the shock is skewed.
"""

import copy
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
import pandas as pd

from ..numerics.compiled import kernel
from ..numerics.parameters import Parameter, Space
from ..numerics.recursion_space import MOST_PERSISTENT, GARCHSpace, recursion_parameters
from ..numerics.types import Array
from ..variance.distributions import Distribution
from .first_order import FirstOrder
from .gjr_space import GJRSpace, from_symmetric, to_symmetric
from .recursion import Peak, Slopes
from .screens import GJRTable


class GJR(FirstOrder):
    """A g that is linear in the last squared residual, with a steeper slope after a fall."""

    _downside: Array | float = 0.5

    def __init__(
        self, asymmetric: bool, initial: float = 1.0, excess: pd.DataFrame | None = None
    ) -> None:
        super().__init__(asymmetric, initial, excess)
        self.title = "GJR-GARCH" if asymmetric else "GARCH"
        deltas = [Parameter(name, 0, MOST_PERSISTENT) for name in self._delta_names]
        self.parameters = recursion_parameters(asymmetric) + deltas
        alpha, gamma = (0.03, 0.08) if asymmetric else (0.07, 0.0)
        self.start = self._values(alpha, gamma, 0.9, delta=0.01)

    def under(self, distribution: Distribution, shape: Array) -> Self:
        if distribution.is_symmetric:
            return self
        skewed = copy.copy(self)
        skewed._downside = distribution.downside(shape)
        return skewed

    def space(self, parameters: Sequence[Parameter], distribution: Distribution) -> Space:
        is_skewed = self._asymmetric and not distribution.is_symmetric
        if not (is_skewed or self._delta_names):
            return GARCHSpace(parameters)
        return GJRSpace(parameters, self._delta_names, distribution if is_skewed else None)

    def check(self, values: Array) -> None:
        (alpha, gamma, beta), deltas = self.numbers(values), self._deltas(values)
        intercept = 1 - self.persistence(values) - deltas.sum()
        if min(alpha, alpha + gamma, beta, intercept, *deltas) < -1e-12:
            of_falls = "gamma / 2" if self._downside == 0.5 else f"{self._downside:.4f} gamma"
            positive, total = "alpha, alpha + gamma and beta", f"alpha + {of_falls} + beta"
            if deltas.size:
                positive, total = f"delta, {positive}", f"{total} + delta"
            got = (f"{p.name}={value:g}" for p, value in zip(self.parameters, values, strict=True))
            raise ValueError(
                f"{positive} must not be negative, nor {total} above 1; got {', '.join(got)}."
            )

    def persistence(self, values: Array) -> Array:
        alpha, gamma, beta = self._coefficients(values)
        return np.asarray(alpha + gamma * self._downside + beta)

    def _intercepts(self, values: Array, rows: int) -> Array:
        """omega plus the push, for each row."""
        intercepts = self._pushes(values, rows)
        intercepts += 1 - self.persistence(values)[..., None]
        return intercepts

    def filter(self, values: Array, residuals: Array, tau: Array) -> Array:
        g, (alpha, gamma, beta) = np.empty(tau.size + 1), self.numbers(values)
        g[0], omega = self.initial, 1 - alpha - gamma * float(self._downside) - beta
        filter_g(residuals, tau, self._pushes(values, tau.size), omega, alpha, gamma, beta, g)
        return g

    def slopes(self, values: Array, residuals: Array, tau: Array, g: Array) -> Slopes:
        alpha, gamma, beta = self.numbers(values)
        by_residual, by_log_tau = np.empty((2, tau.size))
        by_all_three, downside = np.empty((3, tau.size)), float(self._downside)
        step_slopes(
            residuals, tau, g, alpha, gamma, downside, by_residual, by_log_tau, by_all_three
        )
        by_values = self._by_values(by_all_three, by_push=1.0)
        return Slopes(np.full(tau.size, beta), by_residual, by_log_tau, by_values, -gamma)

    def expected(self, values: Array, g: Array, steps: int) -> Array:
        return super().expected(values, g, steps) + self._pushed(values, steps)

    def advance(self, values: Array, g: Array, shocks: Array, rng: np.random.Generator) -> Array:
        alpha, gamma, beta = self._coefficients(values)
        impact = (alpha + gamma * (shocks < 0)) * shocks**2
        return self._intercepts(values, 1)[:, 0] + (impact + beta) * g

    def simulate(self, values: Array, shocks: Array, rng: np.random.Generator) -> Array:
        intercepts = self._intercepts(values, shocks.size)
        return simulate_g(shocks, intercepts, *self.numbers(values), self.initial)

    def short_memories(self) -> list[Array]:
        alpha, gamma = (0.05, 0.1) if self._asymmetric else (0.1, 0.0)
        return [self._values(alpha, gamma, 0.75, delta=0.07)]

    def peaks(
        self, values: Array, residuals: Array, tau: Array, nu: float, has_outlier: bool
    ) -> list[Peak]:
        table = GJRTable(residuals, nu, self.initial, self._asymmetric)
        alpha, gamma, beta = self.numbers(values)
        here = (*to_symmetric(alpha, gamma, float(self._downside)), beta)
        found = [self._peak(*row) for row in table.peaks(tau, *here, has_outlier)]
        return self._unvisited(found, has_outlier)

    def joint_peaks(self, residuals: Array, taus: list[Array]) -> Iterator[tuple[int, Peak]]:
        table = GJRTable(residuals, np.inf, self.initial, self._asymmetric)
        return ((i, self._peak(*row)) for i, row in table.joint_peaks(taus))

    def _peak(self, alpha: float, gamma: float, beta: float, level: float) -> Peak:
        """A row of the table, which knows neither skew nor regressors."""
        if self._asymmetric:
            alpha, gamma = from_symmetric(alpha, gamma, float(self._downside))
        return Peak(self._values(alpha, gamma, beta), level)


@kernel
def filter_g(
    residuals: Array,
    tau: Array,
    pushes: Array,
    omega: float,
    alpha: float,
    gamma: float,
    beta: float,
    g: Array,
) -> None:
    """Fill ``g`` from its first value, up to the row after the last."""
    level = g[0]
    for t in range(tau.size):
        e = residuals[t]
        news = omega + pushes[t] + (alpha + gamma * (e < 0)) * (e * e / tau[t])
        g[t + 1] = level = news + beta * level


@kernel
def step_slopes(
    residuals: Array,
    tau: Array,
    g: Array,
    alpha: float,
    gamma: float,
    downside: float,
    by_residual: Array,
    by_log_tau: Array,
    by_all_three: Array,
) -> None:
    """Fill in each step's derivatives in the residual, in log tau, and in alpha, gamma and beta."""
    for t in range(tau.size):
        e = residuals[t]
        fall, ratio = e if e < 0 else 0.0, e / tau[t]
        half_slope = (alpha + gamma * (e < 0)) * ratio
        by_residual[t], by_log_tau[t] = 2 * half_slope, -half_slope * e
        by_all_three[0, t] = ratio * e - 1
        by_all_three[1, t] = ratio * fall - downside
        by_all_three[2, t] = g[t] - 1


@kernel
def simulate_g(
    shocks: Array, intercepts: Array, alpha: float, gamma: float, beta: float, initial: float
) -> Array:
    """The path of g that ``shocks`` give."""
    path, g = np.empty(shocks.size), initial
    for t in range(shocks.size):
        path[t] = g
        impact = (alpha + gamma * (shocks[t] < 0)) * shocks[t] ** 2
        g = intercepts[t] + (impact + beta) * g
    return path
