"""
The recursion of Glosten, Jagannathan and Runkle (1993), and plain GARCH.

With u = residual**2 / tau, it is g' = omega + (alpha + gamma [residual < 0]) u + beta g, where
omega = 1 - alpha - gamma / 2 - beta.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..numerics.compiled import kernel
from ..numerics.parameters import Parameter, Space
from ..numerics.recursion_space import GARCHSpace, recursion_parameters
from ..numerics.types import Array
from . import screens
from .recursion import Peak, Recursion, Slopes


class GJR(Recursion):
    """``alpha``, ``gamma`` if it is ``asymmetric``, and ``beta``. g starts at ``initial``."""

    def __init__(self, asymmetric: bool, initial: float = 1.0) -> None:
        self._asymmetric, self._initial = asymmetric, initial
        self.parameters = recursion_parameters(asymmetric)
        self.start = np.array([0.03, 0.08, 0.9] if asymmetric else [0.07, 0.9])

    def _coefficients(self, values: Array) -> tuple[Array, Array, Array]:
        """alpha, gamma and beta of rows of values, with gamma at zero if there is none."""
        alpha, beta = values[..., 0], values[..., -1]
        return alpha, values[..., 1] if self._asymmetric else np.zeros(alpha.shape), beta

    def _numbers(self, values: Array) -> tuple[float, float, float]:
        """The same for one row, as the kernels take them."""
        alpha, gamma, beta = self._coefficients(values)
        return float(alpha), float(gamma), float(beta)

    def _own(self, of_all_three: Array) -> Array:
        """Those of alpha, gamma and beta, on the first axis, that are parameters."""
        return of_all_three if self._asymmetric else of_all_three[::2]

    def space(self, parameters: Sequence[Parameter]) -> Space:
        return GARCHSpace(parameters)

    def check(self, values: Array) -> None:
        alpha, gamma, beta = self._numbers(values)
        if min(alpha, alpha + gamma, beta, 1 - alpha - gamma / 2 - beta) < -1e-12:
            raise ValueError(
                "alpha, alpha + gamma and beta must not be negative, nor alpha + gamma / 2 + beta "
                f"above 1; got alpha={alpha:g}, gamma={gamma:g} and beta={beta:g}."
            )

    def persistence(self, values: Array) -> Array:
        alpha, gamma, beta = self._coefficients(values)
        return np.asarray(alpha + gamma / 2 + beta)

    def filter(self, values: Array, residuals: Array, tau: Array) -> Array:
        return filter_g(residuals, tau, *self._numbers(values), self._initial)

    def slopes(self, values: Array, residuals: Array, tau: Array, g: Array) -> Slopes:
        alpha, gamma, beta = self._numbers(values)
        by_residual, by_log_tau, by_all_three = step_slopes(residuals, tau, g, alpha, gamma)
        return Slopes(np.full(tau.size, beta), by_residual, by_log_tau, self._own(by_all_three))

    def advance(self, values: Array, g: Array, shocks: Array, rng: np.random.Generator) -> Array:
        alpha, gamma, beta = self._coefficients(values)
        return (
            1 - self.persistence(values) + ((alpha + gamma * (shocks < 0)) * shocks**2 + beta) * g
        )

    def simulate(self, values: Array, shocks: Array, rng: np.random.Generator) -> Array:
        return simulate_g(shocks, *self._numbers(values), self._initial)

    def short_memories(self) -> list[Array]:
        return [np.array([0.05, 0.1, 0.75] if self._asymmetric else [0.1, 0.75])]

    def peaks(
        self, values: Array, residuals: Array, tau: Array, nu: float, has_outlier: bool
    ) -> list[Peak]:
        table = screens.Table(residuals, nu, self._initial, self._asymmetric)
        alpha, gamma, beta = self._numbers(values)
        return [self._peak(row) for row in table.peaks(tau, alpha, gamma, beta, has_outlier)]

    def joint_peaks(self, residuals: Array, taus: list[Array]) -> Iterator[tuple[int, Peak]]:
        table = screens.Table(residuals, np.inf, self._initial, self._asymmetric)
        return ((i, self._peak(row)) for i, row in table.joint_peaks(taus))

    def _peak(self, row: Array) -> Peak:
        return Peak(self._own(row[:3]), row[3])


@kernel
def filter_g(
    residuals: Array, tau: Array, alpha: float, gamma: float, beta: float, initial: float
) -> Array:
    """g up to the row after the last."""
    g, omega = np.empty(tau.size + 1), 1 - alpha - gamma / 2 - beta
    for t in range(tau.size):
        e = residuals[t]
        g[t + 1] = omega + (alpha + gamma * (e < 0)) * e * e / tau[t]
    g[0] = level = initial
    for t in range(1, g.size):  # apart, so that the loop above is vectorised
        g[t] = level = g[t] + beta * level
    return g


@kernel
def step_slopes(
    residuals: Array, tau: Array, g: Array, alpha: float, gamma: float
) -> tuple[Array, Array, Array]:
    """Each step's derivatives in the residual, in log tau, and in alpha, gamma and beta."""
    size = tau.size
    by_residual, by_log_tau, by_values = np.empty(size), np.empty(size), np.empty((3, size))
    by_alpha, by_gamma, by_beta = by_values[0], by_values[1], by_values[2]
    for t in range(size):
        e = residuals[t]
        ratio, arch = e / tau[t], alpha + gamma * (e < 0)
        by_residual[t], by_log_tau[t] = 2 * arch * ratio, -arch * ratio * e
        by_alpha[t] = ratio * e - 1
    for t in range(size):
        by_gamma[t] = (by_alpha[t] + 1) * (residuals[t] < 0) - 0.5
        by_beta[t] = g[t] - 1
    return by_residual, by_log_tau, by_values


@kernel
def simulate_g(shocks: Array, alpha: float, gamma: float, beta: float, initial: float) -> Array:
    """The path of g that ``shocks`` give."""
    path, g = np.empty(shocks.size), initial
    for t in range(shocks.size):
        path[t] = g
        impact = (alpha + gamma * (shocks[t] < 0)) * shocks[t] ** 2
        g = 1 - alpha - gamma / 2 - beta + (impact + beta) * g
    return path
