"""
The variance of a normal GARCH(1,1), and the derivatives of its likelihood.

``params`` are mu, omega, alpha and beta. With the residual e = y - mu, the variance is
``h[t] = omega + alpha e[t-1]^2 + beta h[t-1]``. As in arch, ``backcast`` stands for both e^2 and h
before the first row. ``dh`` holds the derivatives of one row's h in the four parameters.
"""

import numpy as np

from ...numerics.alignment import aligned_zeros
from ...numerics.compiled import jitable, kernel
from ...numerics.simd import WIDTH, Lanes, load, log, splat, store
from ...numerics.types import Array

MU, OMEGA, ALPHA, BETA = range(4)
N_PARAMS = 4
# A product of this many variances cannot leave the range of a float, and needs one logarithm.
_FACTORS = 16
# The cells of a flattened lower triangle in which h has second derivatives other than zero.
_CURVED = tuple(
    N_PARAMS * i + j for i, j in [(MU, MU), (ALPHA, MU), *((BETA, j) for j in range(N_PARAMS))]
)


@jitable
def next_variance(omega: Lanes, alpha: Lanes, beta: Lanes, square: Lanes, h: Lanes) -> Lanes:
    """The next row's variance, from this row's squared residual and h: numbers, arrays or lanes."""
    return omega + alpha * square + beta * h


@jitable
def _next_dh(alpha: Lanes, beta: Lanes, e: Lanes, h: Lanes, dh: Lanes) -> Lanes:
    """The next row's dh, by the chain rule through ``next_variance``."""
    return (
        beta * dh[MU] - 2 * alpha * e,
        beta * dh[OMEGA] + 1,
        beta * dh[ALPHA] + e * e,
        beta * dh[BETA] + h,
    )


@kernel
def accumulate(terms: Array, beta: float) -> None:
    """Replace each series, a row of ``terms``, by ``x[t] = terms[t] + beta x[t-1]``."""
    count, size = terms.shape
    for i in range(count):
        x = 0.0
        for t in range(size):
            x = terms[i, t] + beta * x
            terms[i, t] = x


def variance(y: Array, backcast: float, params: Array) -> Array:
    """The variance h on each row, and on the row after the last."""
    mu, omega, alpha, beta = params
    h = np.empty(y.size + 1)
    h[0] = next_variance(omega, alpha, beta, backcast, backcast)
    h[1:] = next_variance(omega, alpha, beta, (y - mu) ** 2, 0.0)
    accumulate(h[None], beta)
    return h


@kernel
def simulated_variance(z: Array, first: float, params: Array) -> Array:
    """The variance h on each row, from the ``first``, when the standardized residuals are ``z``."""
    _, omega, alpha, beta = params
    h = np.empty(z.size)
    h[0] = first
    for t in range(z.size - 1):
        h[t + 1] = next_variance(omega, alpha, beta, z[t] ** 2 * h[t], h[t])
    return h


def variance_jacobian(e: Array, backcast: float, params: Array, h: Array) -> Array:
    """The derivatives of the variance h, by parameter and row."""
    _, _, alpha, beta = params
    jacobian = np.empty((N_PARAMS, e.size))
    jacobian[:, 0] = 0.0, 1.0, backcast, backcast
    for i, terms in enumerate(_next_dh(alpha, beta, e[:-1], h[:-1], np.zeros(N_PARAMS))):
        jacobian[i, 1:] = terms
    accumulate(jacobian, beta)
    return jacobian


def derivatives(y: Array, backcast: float, params: Array) -> tuple[Array, Array, Array, Array]:
    """
    The log likelihood without its constant, its score, its Hessian and its expected information.

    The last axis of ``params`` and of each result holds ``WIDTH`` points, one in each lane. The
    matrices have only their lower triangles.
    """
    loglike = np.empty(WIDTH)
    score = aligned_zeros(N_PARAMS, WIDTH)
    hessian, information = aligned_zeros(2, N_PARAMS, N_PARAMS, WIDTH)
    # Flat, as the search passes them, so that the kernel compiles once.
    sum_derivatives(y, backcast, params, loglike, *map(np.ravel, (score, hessian, information)))
    return loglike, score, hessian, information


@kernel
def sum_derivatives(
    y: Array,
    backcast: float,
    params: Array,
    loglike: Array,
    score: Array,
    hessian: Array,
    information: Array,
) -> None:
    """
    Write the ``derivatives`` into the last four arrays.

    Were they parts of one array, LLVM would try to hold them in registers, at twice the time.
    """
    for cell in range(0, N_PARAMS * N_PARAMS * WIDTH, WIDTH):
        store(score, cell % (N_PARAMS * WIDTH), 0.0)
        store(hessian, cell, 0.0)
        store(information, cell, 0.0)
    mu = load(params, MU * WIDTH)
    omega = load(params, OMEGA * WIDTH)
    alpha = load(params, ALPHA * WIDTH)
    beta = load(params, BETA * WIDTH)
    zero = splat(0.0)
    one = splat(1.0)
    h = omega + (alpha + beta) * backcast
    dh = (zero, one, splat(backcast), splat(backcast))
    d2h = (zero, zero, zero, zero, zero, zero)  # in the order of _CURVED
    # Sums over the rows. The last two are what mu adds through e, apart from its effect on h.
    deviance = grad_mu = information_mu = zero
    product = one  # of the variances whose logarithm the deviance still lacks
    for t in range(y.size):
        e = y[t] - mu
        precision = 1 / h
        weighted = e * precision
        z_squared = e * weighted
        deviance += z_squared
        product *= h
        if t % _FACTORS == 0:
            deviance += log(product)
            product = one
        grad_mu += weighted
        information_mu += precision
        grad_h = (z_squared - 1) * precision * 0.5
        for i in range(N_PARAMS):
            store(score, i * WIDTH, load(score, i * WIDTH) + grad_h * dh[i])
            relative = dh[i] * precision
            observed = (0.5 - z_squared) * precision * relative
            expected = 0.5 * precision * relative
            for j in range(i + 1):
                cell = (N_PARAMS * i + j) * WIDTH
                curvature = load(hessian, cell) + observed * dh[j]
                if j == MU:  # which moves e as well as h
                    curvature -= (2.0 if i == MU else 1.0) * weighted * relative
                store(hessian, cell, curvature)
                store(information, cell, load(information, cell) + expected * dh[j])
        for k in range(len(_CURVED)):
            cell = _CURVED[k] * WIDTH
            store(hessian, cell, load(hessian, cell) + grad_h * d2h[k])
        d2h = (
            beta * d2h[0] + 2 * alpha,  # mu, mu
            beta * d2h[1] - 2 * e,  # alpha, mu
            beta * d2h[2] + dh[MU],  # beta, mu
            beta * d2h[3] + dh[OMEGA],  # beta, omega
            beta * d2h[4] + dh[ALPHA],  # beta, alpha
            beta * d2h[5] + 2 * dh[BETA],  # beta, beta
        )
        dh = _next_dh(alpha, beta, e, h, dh)
        h = next_variance(omega, alpha, beta, e * e, h)
    store(loglike, 0, -0.5 * (deviance + log(product)))
    store(score, MU, load(score, MU) + grad_mu)
    store(hessian, MU, load(hessian, MU) - information_mu)
    store(information, MU, load(information, MU) + information_mu)
