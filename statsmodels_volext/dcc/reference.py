"""
The second step of DCC and DCC-MIDAS in plain numpy. The tests hold the fast code to it.

The first step fits a variance model to each asset. It leaves the standardized residuals ``z``, with
a row for each day and a column for each asset. The second step models their correlation. For DCC::

    r = conditional_correlations(z, a, b, [second_moment(z)] * len(z))
    loglike = loglikeobs(z, r).sum()

DCC-MIDAS differs only in its targets, which come from ``block_targets``. Its likelihood leaves out
the first days, which fill the blocks. To get the log density of a day's returns, subtract the log
of each asset's volatility from that of z.

Equation numbers are those of lecture slides (Zhongnan University of Economics and Law, 2020) on
the model of Colacito, Engle and Ghysels (2011). The slides write xi for z.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special, stats

Array = NDArray[np.float64]


def second_moment(x: Array) -> Array:
    """The mean of x x' over the days. For z, it is the target of Engle's (2002) DCC."""
    return x.T @ x / len(x)


def unit_diagonal(q: Array) -> Array:
    """Scale a matrix to a correlation matrix: equation (17)."""
    scales = np.sqrt(np.diag(q))
    return q / np.outer(scales, scales)


def conditional_correlations(
    z: Array, a: float, b: float, targets: Array, g: float = 0, negative_moment: Array | float = 0
) -> Array:
    """
    Each day's correlation matrix, given the days before it and its own target: equation (16).

    The term in g is the asymmetry of Cappiello, Engle and Sheppard (2006). Its ``negative_moment``
    is ``second_moment(np.minimum(z, 0))``, which gives the term a mean of zero.
    """
    q = targets[0]
    correlations = [unit_diagonal(q)]
    for t in range(1, len(targets)):
        q = (1 - a - b) * targets[t] + a * np.outer(z[t - 1], z[t - 1]) + b * q
        falls = np.minimum(z[t - 1], 0)
        q += g * (np.outer(falls, falls) - negative_moment)
        correlations.append(unit_diagonal(q))
    return np.array(correlations)


def loglikeobs(z: Array, correlations: Array, nu: float | None = None) -> Array:
    """
    Log density of each day's z: normal, or Student's t with ``nu`` degrees of freedom.

    Twice the normal's sum is the slides' QL2, apart from terms that a and b do not affect.
    """
    n_assets = z.shape[1]
    _, log_det = np.linalg.slogdet(correlations)
    distance = np.einsum("ti,tij,tj->t", z, np.linalg.inv(correlations), z)  # z' R^-1 z
    if nu is None:
        return -(n_assets * np.log(2 * np.pi) + log_det + distance) / 2
    # With nu - 2 in place of nu, the covariance of z is R.
    constant = special.gammaln((nu + n_assets) / 2) - special.gammaln(nu / 2)
    constant -= n_assets / 2 * np.log(np.pi * (nu - 2))
    return constant - log_det / 2 - (nu + n_assets) / 2 * np.log1p(distance / (nu - 2))


def copula_shocks(probabilities: Array, nu: float | None = None) -> Array:
    """
    The shocks of a copula, which take the place of z in the recursion and in its targets.

    ``probabilities`` holds each margin's own distribution function at its z. The shocks have the
    same probabilities under a normal, or under a t with ``nu`` degrees of freedom and variance one.
    """
    if nu is None:
        return stats.norm.ppf(probabilities)
    return stats.t.ppf(probabilities, nu, scale=np.sqrt(1 - 2 / nu))


def copula_loglikeobs(shocks: Array, correlations: Array, nu: float | None = None) -> Array:
    """
    Log density of each day's copula: the joint density of its shocks over the product of their own.

    Add each margin's own log density to get that of the day's returns.
    """
    if nu is None:
        own = stats.norm.logpdf(shocks)
    else:
        own = stats.t.logpdf(shocks, nu, scale=np.sqrt(1 - 2 / nu))
    return loglikeobs(shocks, correlations, nu) - own.sum(axis=1)


def beta_weights(n_lags: int, w2: float) -> Array:
    """
    Weights that fall with the lag k: the beta weights of equation (13) with w1 = 1, or (15).

    The grid is k / (K + 1) in place of k / K, so that the last of the K lags has some weight.
    """
    k = np.arange(1, n_lags + 1)
    weights = (1 - k / (n_lags + 1)) ** (w2 - 1)
    return weights / weights.sum()


def block_targets(z: Array, window: int, weights: Array, rolling: bool = False) -> Array:
    """
    The long-run correlations of DCC-MIDAS: the two lines below equation (16).

    Each is a weighted mean of the correlations in past blocks of ``window`` days. The result starts
    on the first day that has a block for each weight, and ends on the day after the last.
    """
    stride = 1 if rolling else window  # days between the ends of two blocks
    first_day = window + stride * (len(weights) - 1)
    targets = []
    for t in range(first_day, len(z) + 1):
        latest_end = t - t % stride
        ends = latest_end - stride * np.arange(len(weights))
        blocks = [unit_diagonal(second_moment(z[end - window : end])) for end in ends]
        targets.append(np.average(blocks, axis=0, weights=weights))
    return np.array(targets)


def driven_target(block_target: Array, sample: Array, theta: float, index: float) -> Array:
    """
    One day's long-run correlation, when drivers move it too.

    ``index`` is m plus each driver's slope times its weighted lags. For two assets the result is
    tanh(theta * atanh(c) + index), where c is the blocks' correlation. For more, the matrix
    logarithm takes the place of atanh (Archakov and Hansen 2021), and each pair keeps its own
    level from the ``sample`` correlation matrix.
    """
    off_diagonal = 1 - np.eye(len(sample))
    levels = linalg.logm(sample)
    levels -= np.average(levels, weights=off_diagonal) * off_diagonal
    logarithm = theta * linalg.logm(block_target) + (1 - theta) * levels + index * off_diagonal
    return unit_diagonal(linalg.expm(logarithm))
