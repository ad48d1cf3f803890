"""The variances that go with shocks from the residuals, where volatility is latent."""

import numpy as np

from ..numerics.types import Array


class KnownVariance:
    """
    Takes out of each day's simulated variances the doubt that the residuals hold already.

    A standardized residual is a return over its expected volatility. Where volatility is latent,
    the error of that expectation has therefore fattened its tails. Paths that began from an
    uncertain variance would count it twice. So the first day's variance of the log variances is
    taken from every day's, and each day keeps its mean variance. A GARCH's paths start from one
    variance, and do not change.

    Call it with each day's variances by path, in order.
    """

    def __init__(self) -> None:
        self._first_spread: float | None = None

    def __call__(self, variances: Array) -> Array:
        if self._first_spread is None:
            self._first_spread = np.log(variances).var() if np.ptp(variances) else 0.0
        if not self._first_spread:
            return variances
        spread = np.log(variances).var()
        narrowed = variances ** np.sqrt(max(1 - self._first_spread / spread, 0))
        return narrowed * variances.mean() / narrowed.mean()
