"""A normal GARCH(1,1) at given parameters, and the derivatives that two-step errors need."""

from functools import cached_property

import numpy as np
from scipy.signal import lfilter

from ...numerics.simd import WIDTH
from ...numerics.types import Array
from . import kernels
from .kernels import ALPHA, BETA, MU

_BACKCAST_WEIGHTS = 0.94 ** np.arange(75)  # as in arch
_ON_BOUND = 1e-7


def backcast_of(y: Array) -> float:
    """The variance before the first row: a weighted mean of the first squared deviations."""
    weights = _BACKCAST_WEIGHTS[: y.size]
    return float(weights @ (y[: weights.size] - y.mean()) ** 2 / weights.sum())


class GARCH11Filter:
    """
    The residuals ``e`` and variances ``h`` of ``y = returns / scale`` under a GARCH(1,1).

    ``params`` are mu, omega, alpha and beta. They and the ``backcast`` are in the units of y.
    """

    def __init__(self, returns: Array, scale: float, backcast: float, params: Array) -> None:
        self._y = returns / scale
        self._backcast = backcast
        self.scale = scale
        self.params = params
        variance = kernels.variance(self._y, backcast, params)
        self.h = variance[:-1]
        self.next_h = variance[-1]

    @property
    def e(self) -> Array:
        """The residuals of y, computed on demand so that a wide panel holds one array less."""
        return self._y - self.params[MU]

    def filter(self) -> tuple[Array, Array]:
        """The residuals and their variances, in the units of the returns."""
        return self.e * self.scale, self.h * self.scale**2

    def loglike(self) -> float:
        """The log likelihood of y, without its constant."""
        return -(np.log(self.h) + self.e**2 / self.h).sum() / 2

    def _variance_jacobian(self) -> Array:
        return kernels.variance_jacobian(self.e, self._backcast, self.params, self.h)

    def _grad_h(self) -> Array:
        """The derivative of each row's log density in that row's h."""
        return (self.e**2 / self.h - 1) / (2 * self.h)

    def score_obs(self) -> Array:
        """The gradient of each row's log density, by row and parameter."""
        scores = self._variance_jacobian()
        scores *= self._grad_h()
        scores[MU] += self.e / self.h
        return scores.T

    @cached_property
    def _bread(self) -> Array:
        """The inverse of minus the Hessian. Estimates on a bound count as known."""
        # As in arch, alpha + beta = 1 is no such bound: the estimates stay normal at and beyond it.
        is_free = self.params >= _ON_BOUND
        is_free[ALPHA:] &= self.params[ALPHA:] <= 1 - _ON_BOUND
        is_free[MU] = True
        axes = np.eye(is_free.size)[:, is_free]
        lanes = np.repeat(self.params[:, None], WIDTH, axis=1)
        _, _, hessians, _ = kernels.derivatives(self._y, self._backcast, lanes)
        lower = hessians[..., 0]
        curvature = axes.T @ (np.diag(lower.diagonal()) - lower - lower.T) @ axes
        # A pseudo-inverse, on a scale at which each parameter has unit curvature.
        unit = np.maximum(np.abs(curvature.diagonal()), 1e-8) ** -0.5
        roots, vectors = np.linalg.eigh(curvature * unit * unit[:, None])
        identified = np.abs(roots) > 1e-10 * np.abs(roots).max()
        directions = (axes * unit) @ vectors[:, identified]
        return directions / roots[identified] @ directions.T

    @cached_property
    def influence(self) -> Array:
        """Each row's share in the error of the estimates, by row and parameter."""
        return self.score_obs() @ self._bread

    def grad_params(self, grad_z: Array) -> Array:
        """
        The derivatives of some sums in ``params``, by parameter and sum.

        ``grad_z`` has their derivatives in the last rows of ``z = e / sqrt(h)``, by row and sum.
        """
        inverse_volatility = 1 / np.sqrt(self.h)
        jacobian = self._variance_jacobian()
        jacobian *= -self.e * inverse_volatility / (2 * self.h)
        jacobian[MU] -= inverse_volatility
        return jacobian[:, -len(grad_z) :] @ grad_z

    def _grad_next_h(self, grad_h: Array) -> Array:
        """A sum's total derivative in each h[t+1], from its partial derivatives in each h[t]."""
        return np.flip(lfilter([0, 1], [1, -self.params[BETA]], np.flip(grad_h, -1)), -1)

    def grad_returns(self, grad_z: Array) -> Array:
        """
        The derivatives of some sums in the returns at fixed ``params``, by row and sum.

        ``grad_z`` has their derivatives in the last rows of ``z = e / sqrt(h)``, by row and sum.
        """
        e = self.e
        grad_e = np.pad(grad_z.T, ((0, 0), (e.size - len(grad_z), 0))) / np.sqrt(self.h)
        grad_e += 2 * self.params[ALPHA] * e * self._grad_next_h(-grad_e * e / (2 * self.h))
        return grad_e.T / self.scale

    def estimates_jacobian(self) -> Array:
        """
        The derivatives of the estimates in the returns, by parameter and row.

        The score is zero at the estimates. By the implicit function theorem, these derivatives are
        therefore those of the score times the inverse of minus the Hessian.
        """
        e = self.e
        h = self.h
        alpha = self.params[ALPHA]
        # Each row's score depends directly on that row's e and h.
        relative = self._variance_jacobian() / h
        grad_e = relative * e / h
        grad_h = relative * (0.5 - e**2 / h) / h
        grad_e[MU] += 1 / h
        grad_h[MU] -= e / h**2
        # Later scores depend on them through the derivatives of the later h.
        later = self._grad_next_h(self._grad_h())
        grad_e[MU] -= 2 * alpha * later
        grad_e[ALPHA] += 2 * e * later
        grad_h[BETA] += later
        return self._bread @ (grad_e + 2 * alpha * e * self._grad_next_h(grad_h)) / self.scale

    def simulate(self, shocks: Array, rows: int) -> Array:
        """Returns whose standardized residuals are ``shocks``, whichever ``rows`` they replace."""
        mu, omega, alpha, beta = self.params
        # An integrated variance has no long-run level, and starts from the sample variance of y.
        level = omega / (1 - alpha - beta) if alpha + beta < 1 - _ON_BOUND else 1.0
        # As in arch, two rows without a shock come first.
        h = kernels.simulated_variance(np.r_[0, 0, shocks], level, self.params)[2:]
        return self.scale * (mu + np.sqrt(h) * shocks)
