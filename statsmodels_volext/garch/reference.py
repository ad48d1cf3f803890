"""
The GARCH models in plain numpy, to be read beside the papers.

The package fits them with faster code, which the tests hold to these functions. Every model splits
the variance of a return into a long-run component tau and a short-run component g:

    resid[t] = return[t] - its mean = sqrt(tau[t] * g[t]) * z[t]

The shock z has mean zero and unit variance. Equation numbers refer to two sources:

[slides]  Lecture slides (Zhongnan University of Economics and Law, 2020) on Engle, Ghysels and Sohn
          (2013) and Conrad and Kleen (2020).
[ARG]     Abanto-Valle, Rodriguez and Garrafa-Aragon (2020), PUCP working paper 481, appendix B.
"""

from collections.abc import Callable

import numpy as np
from numpy import ndarray
from scipy import stats
from scipy.stats.distributions import rv_frozen

NORMAL = stats.norm()


def log_density(resid: ndarray, variance: ndarray, shock: rv_frozen = NORMAL) -> ndarray:
    """Log density of each residual. The normal's sum is [slides] eq. 14, plus a constant."""
    return shock.logpdf(resid / np.sqrt(variance)) - np.log(variance) / 2


# GARCH-MIDAS


def beta_weights(n_lags: int, w2: float, w1: float = 1.0) -> ndarray:
    """Weights of the lags k = 1, ..., K of a driver: [slides] eq. 13."""
    # The slides have k / K, which would give the last lag no weight.
    x = np.arange(1, n_lags + 1) / (n_lags + 1)
    weights = x ** (w1 - 1) * (1 - x) ** (w2 - 1)
    return weights / weights.sum()


def gjr_step(
    g: ndarray, u: ndarray, alpha: float, gamma: float, beta: float, downside: float = 0.5
) -> ndarray:
    """
    Tomorrow's g, from today's g and u = resid / sqrt(tau): [slides] eq. 6, or eq. 5 if gamma is 0.

    The intercept gives g a mean of one. ``downside`` is E[z**2; z < 0], or 1/2 without skew.
    """
    omega = 1 - alpha - gamma * downside - beta
    return omega + (alpha + gamma * (u < 0)) * u**2 + beta * g


def short_run(
    resid: ndarray, tau: ndarray, step: Callable, *params: float, first: float = 1.0
) -> ndarray:
    """g on each day, and on the day after the last, under a ``step`` such as ``gjr_step``."""
    u = resid / np.sqrt(tau)
    g = np.full(resid.size + 1, first)
    for t in range(resid.size):
        g[t + 1] = step(g[t], u[t], *params)
    return g


def garch_midas_loglikeobs(
    returns: ndarray,
    driver_lags: ndarray,
    const: float,
    alpha: float,
    gamma: float,
    beta: float,
    m: float,
    theta: float,
    w2: float,
) -> ndarray:
    """Log density of each return. Column k of ``driver_lags`` is the driver k + 1 months before."""
    weights = beta_weights(driver_lags.shape[1], w2)
    tau = np.exp(m + theta * driver_lags @ weights)  # [slides] eq. 9, with the weights of eq. 11
    resid = returns - const  # eq. 2
    g = short_run(resid, tau, gjr_step, alpha, gamma, beta)  # eq. 6
    return log_density(resid, tau * g[:-1])  # eq. 3 and 4


# GARCH in mean


def garch_in_mean_loglikeobs(
    returns: ndarray,
    const: float,
    ar: float,
    in_mean: float,
    omega: float,
    alpha: float,
    beta: float,
    shock: rv_frozen = NORMAL,
) -> ndarray:
    """
    Log density of each return but the first, which only supplies a lag: [ARG] eq. 4 and 5.

    The paper calls the six parameters omega, delta, gamma, alpha, beta and theta.
    """
    excess = returns[1:] - const - ar * returns[:-1]
    # As in arch, the day before the sample has a weighted mean of the first 75 squares.
    decay = 0.94 ** np.arange(min(75, excess.size))
    backcast = np.average(excess[:75] ** 2, weights=decay)

    variance = np.full(excess.size + 1, omega + (alpha + beta) * backcast)
    resid = np.empty(excess.size)
    for t in range(excess.size):
        resid[t] = excess[t] - in_mean * variance[t]  # eq. 4
        # Eq. 5, in which the paper misprints h[t - 1] eps[t - 1]**2 as h[t] eps[t - 1]**2.
        variance[t + 1] = omega + alpha * resid[t] ** 2 + beta * variance[t]
    return log_density(resid, variance[:-1], shock)


# Other recursions. The first two can take the place of gjr_step in short_run.


def egarch_step(g: ndarray, u: ndarray, alpha: float, gamma: float, beta: float) -> ndarray:
    """Tomorrow's g in EGARCH (Nelson 1991). tau takes the place of its intercept."""
    z = u / np.sqrt(g)
    return np.exp(alpha * (abs(z) - np.sqrt(2 / np.pi)) + gamma * z + beta * np.log(g))


def aparch_step(
    g: ndarray, u: ndarray, alpha: float, gamma: float, beta: float, power: float, mean_news: float
) -> ndarray:
    """
    Tomorrow's g in APARCH (Ding, Granger and Engle 1993), a recursion in s = g**(power / 2).

    ``mean_news`` is E[(abs(z) - gamma z)**power], so that the intercept gives s a mean of one.
    """
    omega = 1 - alpha * mean_news - beta
    s = omega + alpha * (abs(u) - gamma * u) ** power + beta * g ** (power / 2)
    return s ** (2 / power)


def mf2_components(
    resid: ndarray, window: int, gjr: tuple[float, ...], lambdas: tuple[float, float, float]
) -> tuple[ndarray, ndarray]:
    """
    g and tau of MF2-GARCH (Conrad and Engle 2025), up to the day after the last.

    ``gjr`` holds the parameters of ``gjr_step``. tau rises when g has lately been too low.
    """
    lambda0, lambda1, lambda2 = lambdas
    g = np.ones(resid.size + 1)
    tau = np.full(resid.size + 1, np.mean(resid**2))
    errors = [tau[0]] * window  # resid**2 / g
    for t in range(resid.size):
        errors.append(resid[t] ** 2 / g[t])
        g[t + 1] = gjr_step(g[t], resid[t] / np.sqrt(tau[t]), *gjr)
        tau[t + 1] = lambda0 + lambda1 * np.mean(errors[-window:]) + lambda2 * tau[t]
    return g, tau


def regime_variances(
    resid: ndarray, tau: ndarray, regimes: list[tuple[float, ...]], downside: float = 0.5
) -> ndarray:
    """
    The variance by day and regime in Markov-switching GARCH (Haas, Mittnik and Paolella 2004).

    Each of the ``regimes`` is alpha, gamma, beta and m, and runs its recursion on every day.
    """
    columns = []
    for alpha, gamma, beta, m in regimes:
        level = np.exp(m) * tau
        g = short_run(resid, level, gjr_step, alpha, gamma, beta, downside)
        columns.append(level * g[:-1])
    return np.column_stack(columns)


def hamilton_filter(densities: ndarray, transition: ndarray) -> tuple[ndarray, ndarray]:
    """
    Each day's log density, and the regimes' probabilities after it (Hamilton 1989).

    ``densities`` are by day and regime. ``transition[i, j]`` is the chance that j follows i.
    """
    predicted = np.linalg.matrix_power(transition, 2**24)[0]  # the stationary probabilities
    predicted /= predicted.sum()
    loglikeobs = np.empty(len(densities))
    filtered = np.empty(densities.shape)
    for t in range(len(densities)):
        joint = predicted * densities[t]
        loglikeobs[t] = np.log(joint.sum())
        filtered[t] = joint / joint.sum()
        predicted = filtered[t] @ transition
    return loglikeobs, filtered


def realized_log_variance(
    resid: ndarray, log_x: ndarray, omega: float, beta: float, gamma: ndarray
) -> ndarray:
    """
    log h of Realized GARCH (Hansen, Huang and Shek 2012), up to the day after the last.

    x is the realized measure. With p lags in ``gamma``, it begins p - 1 days before ``resid``.
    """
    log_h = np.full(resid.size + 1, np.log(np.mean(resid**2)))
    for t in range(resid.size):
        latest_first = log_x[t : t + gamma.size][::-1]
        log_h[t + 1] = omega + beta * log_h[t] + gamma @ latest_first
    return log_h


def expected_log_measure(
    log_h: ndarray, z: ndarray, xi: float, phi: float, tau1: float, tau2: float
) -> ndarray:
    """The mean of log x in Realized GARCH. Its normal error adds a term to the likelihood."""
    return xi + phi * log_h + tau1 * z + tau2 * (z**2 - 1)
