"""One future day's distribution, as a mixture over simulated paths of volatility."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..distributions.base import Shock
from ..distributions.student_t import NORMAL
from ..numerics.matrices import pack_gradient
from ..numerics.types import Array

MOST_PATHS = 10_000_000
MOST_PATH_STEPS = 10_000_000_000


def check_path_steps(steps: int, paths: int) -> None:
    """Refuse to simulate for longer than anyone would wait."""
    if steps * paths > MOST_PATH_STEPS:
        # A round number leaves room for a posterior's draws, which must have equally many paths.
        fewer = 10 ** int(np.log10(MOST_PATH_STEPS / steps / 2))
        raise ValueError(
            f"Steps times simulations are limited to {MOST_PATH_STEPS:,}; got {steps:,} times "
            f"{paths:,}. Ask for fewer steps, or pass simulations={fewer}."
        )


class Mixture(NamedTuple):
    """One day's return: on each equally likely path, ``mean + scale * shock``."""

    mean: Array
    scale: Array
    shock: Shock = NORMAL

    def quantile(self, p: float) -> float:
        """The ``p`` quantile, by Newton's method within the range of the paths' own quantiles."""
        own = self.mean + self.scale * self.shock.ppf(p)
        low = own.min()
        high = own.max()
        guess = own.mean()
        tolerance = 1e-10 * np.median(self.scale)
        for _ in range(200):
            z = (guess - self.mean) / self.scale
            excess = self.shock.cdf(z).mean() - p
            low, high = (low, guess) if excess > 0 else (guess, high)
            step = excess / max((self.shock.pdf(z) / self.scale).mean(), 1e-300)
            if abs(step) < tolerance or high - low < tolerance:
                break
            guess = guess - step if low < guess - step < high else (low + high) / 2
        return float(guess)

    def variance(self) -> float:
        """Variance of the return, within the paths and between them."""
        return float(np.mean(self.scale**2) + self.mean.var())

    def tail_mean(self, p: float) -> float:
        """Mean of the returns below their ``p`` quantile."""
        z = (self.quantile(p) - self.mean) / self.scale
        below = self.mean * self.shock.cdf(z)
        return float((below + self.scale * self.shock.partial_mean(z)).mean() / p)


class JointDay(NamedTuple):
    """
    One day's returns of several series, given each equally likely path up to the day before.

    Attributes
    ----------
    mean, covariance : ndarray
        By series or packed element, and by path. One column serves all paths.
    shock : Shock
        The standardized shock of any weighted sum of the series. In an elliptical distribution it
        is the same for all weights.
    """

    mean: Array
    covariance: Array
    shock: Shock = NORMAL

    def weighted(self, weights: Array) -> Mixture:
        """The distribution of a weighted sum of the series."""
        variance = pack_gradient(np.outer(weights, weights)) @ self.covariance
        return Mixture(weights @ self.mean, np.sqrt(variance), self.shock)


JointDays = Callable[[], Iterable[JointDay]]


def weighted_days(days: JointDays, weights: Array) -> Iterator[Mixture]:
    """The distribution of a portfolio on each of the ``days``, with a row of ``weights`` each."""
    return (day.weighted(row) for day, row in zip(days(), weights, strict=True))
