"""
The equation that forecasts a regressor of the variance, as in the HEAVY model.

Let e[t] = x[t] / mean(x) - 1 be the regressor's excess, and m[t] its expected value given the
earlier rows. Then, as in a GARCH(1, 1) whose persistence is ``rate``,

    m[t+1] = impact * e[t] + (rate - impact) * m[t].

A realized variance is a slow level under much noise. An AR(1) takes the noise for decay, and so
forgets the level far too soon.

References
----------
Shephard, N. and Sheppard, K. (2010). Realising the future: forecasting with high-frequency-based
volatility (HEAVY) models. Journal of Applied Econometrics.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter

from ..numerics.process_state import ignoring
from ..numerics.types import Array

_LARGEST_RATE = 0.9995
# Pairs of rate and impact / rate. The best of them starts the search.
_STARTS = [(0.98, 0.1), (0.98, 0.4), (0.98, 0.9), (0.6, 0.5)]


def expected_next(excess: Array, impact: float, rate: float) -> Array:
    """The expected excess m[t+1] after each row t."""
    return lfilter([impact], [1, impact - rate], excess)


def relative_errors(excess: Array, impact: float, rate: float) -> Array:
    """Each row's x over its expected value, scaled to a mean of one."""
    expected = np.r_[0, expected_next(excess, impact, rate)[:-1]]
    errors = (1 + excess) / (1 + expected)
    return errors / errors.mean()


def _loss_and_gradient(point: Array, excess: Array) -> tuple[float, Array]:
    """The mean QLIKE loss of one-step forecasts, and its gradient, at (rate, impact / rate)."""
    rate, share = point
    # The memory is rate - impact. Derivatives of m in it and in the impact follow m's recursion.
    polynomial = [1, -rate * (1 - share)]
    grad_impact = lfilter([0, 1], polynomial, excess)
    expected = rate * share * grad_impact
    grad_memory = lfilter([0, 1], polynomial, expected)
    ratio = (1 + excess) / (1 + expected)
    loss = np.mean(np.log1p(expected) + ratio)
    grad_expected = (1 - ratio) / (1 + expected) / excess.size  # of the loss
    jacobian = np.array([[share, 1 - share], [rate, -rate]])  # of impact and memory, in columns
    return loss, jacobian @ [grad_expected @ grad_impact, grad_expected @ grad_memory]


def estimate(excess: Array) -> tuple[float, float]:
    """Estimate the impact and the rate, by the quasi-likelihood of an exponential distribution."""
    start = min(np.array(_STARTS), key=lambda point: _loss_and_gradient(point, excess)[0])
    with ignoring(RuntimeWarning):  # an older scipy warns when it clips a step to the bounds
        rate, share = minimize(
            _loss_and_gradient,
            start,
            args=(excess,),
            method="SLSQP",
            jac=True,
            bounds=[(0, _LARGEST_RATE), (0, 1)],
            options={"ftol": 1e-11},
        ).x
    return rate * share, rate
