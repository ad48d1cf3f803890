"""An SV model's data as the kernels take them, and what follows from a vector of parameters."""

import math
from typing import NamedTuple

import numpy as np

from ..midas.kernels import Terms, long_run_index
from ..numerics.compiled import jitable, kernel
from ..numerics.simd import exp_in_place
from ..numerics.types import Array


class SVArrays(NamedTuple):
    """
    The returns ``y``, the mean's regressors ``x``, the ``terms`` of log tau, and the options.

    A vector of parameters holds, in order: the coefficients of ``x``, in_mean, mu, the parameters
    of the terms, phi, sigma, rho, and the shape of the shock.

    ``student`` tells the samplers that draw h that the shape is a Student t's nu. The lattice
    knows the shock only as a ``LatticeDensity``.
    """

    y: Array
    x: Array
    terms: Terms
    leverage: bool
    student: bool
    in_mean: bool


class AR1(NamedTuple):
    """
    The process ``h[t + 1] = phi * h[t] + sigma * news[t]``.

    The news has unit variance, and the correlation ``rho`` with the return shock of day t.
    """

    phi: float
    sigma: float
    rho: float

    def steady_variance(self, noise: float) -> float:
        """The variance of a settled Kalman filter's forecast of h, seen with variance ``noise``."""
        news = self.sigma**2 * (1 - self.rho**2)
        half = (news - noise * (1 - self.phi**2)) / 2
        return half + math.sqrt(half**2 + news * noise)


@jitable
def position_of_mu(arrays: SVArrays) -> int:
    """Where mu is among the parameters. All those before it belong to the mean."""
    return arrays.x.shape[1] + arrays.in_mean


@jitable
def position_of_phi(arrays: SVArrays) -> int:
    """Where phi is among the parameters. sigma and any rho follow it."""
    return position_of_mu(arrays) + 1 + arrays.terms.first[-1]


@jitable
def process_of(arrays: SVArrays, params: Array) -> AR1:
    """The parameters of h, with rho at zero if the model has no leverage."""
    i = position_of_phi(arrays)
    rho = params[i + 2] if arrays.leverage else 0.0
    return AR1(params[i], params[i + 1], rho)


@jitable
def nu_of(arrays: SVArrays, params: Array) -> float:
    """The degrees of freedom of a Student t shock, or else infinity."""
    return params[-1] if arrays.student else math.inf


@kernel
def residuals_of(arrays: SVArrays, params: Array) -> Array:
    """The returns minus the regressors' part of their mean."""
    y = arrays.y
    x = arrays.x
    residuals = y.copy()
    for i in range(x.shape[1]):
        for t in range(y.size):
            residuals[t] -= x[t, i] * params[i]
    return residuals


@kernel
def log_tau_of(arrays: SVArrays, params: Array) -> Array:
    """Each row's log long-run variance: mu plus the terms."""
    mu = position_of_mu(arrays)
    return long_run_index(arrays.terms, params[mu + 1 : position_of_phi(arrays)], params[mu])


@kernel
def standardize(residuals: Array, log_variance: Array) -> Array:
    """``residuals / exp(log_variance / 2)``."""
    ratio = np.empty(residuals.size)
    for t in range(ratio.size):
        ratio[t] = -0.5 * log_variance[t]
    exp_in_place(ratio)
    for t in range(ratio.size):
        ratio[t] *= residuals[t]
    return ratio


def scaled_data(arrays: SVArrays, params: Array, log_tau: Array) -> tuple[Array, Array]:
    """
    The lattice filter's inputs: ``u = residual / sqrt(tau)`` and ``drift = in_mean * sqrt(tau)``.

    With them, the return shock is ``u * exp(-h / 2) - drift * exp(h / 2)``. Rows of ``params`` and
    ``log_tau`` give rows of both. Where tau is constant, one column of it is enough.
    """
    inverse_root = -0.5 * log_tau
    exp_in_place(inverse_root.reshape(-1))
    count = arrays.x.shape[1]
    with np.errstate(all="ignore"):
        residuals = arrays.y - params[..., :count].dot(arrays.x.T) if count else arrays.y
        u = residuals * inverse_root
        if not arrays.in_mean:
            return u, np.zeros(u.shape)
        return u, np.divide(params[..., count, None], inverse_root, out=np.empty(u.shape))
