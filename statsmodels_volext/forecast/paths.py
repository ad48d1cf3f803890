"""One future day's distribution, as a mixture over simulated paths of volatility."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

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
    """
    One day's return: on each equally likely path, ``mean + scale * shock``.

    ``returns`` holds the value that each path then takes and moves on with, if it was drawn.
    """

    mean: Array
    scale: Array
    shock: Shock = NORMAL
    returns: Array | None = None

    def cdf(self, value: float) -> float:
        """The probability of a return up to ``value``."""
        return float(self.shock.cdf((value - self.mean) / self.scale).mean())

    def log_density(self, value: float) -> float:
        """The log density at ``value``. It is NaN if the shock has none."""
        density = (self.shock.pdf((value - self.mean) / self.scale) / self.scale).mean()
        with np.errstate(divide="ignore"):
            return float(np.log(density))

    def quantile(self, p: float) -> float:
        """The ``p`` quantile, by Newton's method within the range of the paths' own quantiles."""
        own = self.mean + self.scale * self.shock.ppf(p)
        low = own.min()
        high = own.max()
        if low == high:
            return float(low)
        if not self.shock.has_density:
            return self._quantile_of_steps(p, low, high)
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

    def _quantile_of_steps(self, p: float, low: float, high: float) -> float:
        """Where a distribution function with steps passes ``p``, from ``low`` to ``high``."""
        if self.cdf(low) >= p:
            return float(low)
        if self.cdf(high) <= p:
            return float(high)
        tolerance = 1e-6 * np.median(self.scale)
        return float(brentq(lambda value: self.cdf(value) - p, low, high, xtol=tolerance))

    def variance(self) -> float:
        """Variance of the return, within the paths and between them."""
        return float(np.mean(self.scale**2) + self.mean.var())

    def tail_mean(self, p: float) -> float:
        """Mean of the returns below their ``p`` quantile."""
        # The quantile less the mean excess beyond it, which also holds if the quantile is an atom.
        quantile = self.quantile(p)
        z = (quantile - self.mean) / self.scale
        excess = self.scale * (z * self.shock.cdf(z) - self.shock.partial_mean(z))
        return quantile - float(excess.mean()) / p


@dataclass(frozen=True)
class DaysWithKnownFirst:
    """
    A forecast's days, of which the first is known without simulating any path.

    A call gives the ``simulated`` days, which have their returns.
    """

    first: Callable[[], Mixture]
    simulated: Callable[[], Iterable[Mixture]]

    def __call__(self) -> Iterable[Mixture]:
        return self.simulated()

    def without_returns(self, steps: int) -> Iterator[Mixture]:
        """Each day's distribution, which simulates only if a day after the first is asked for."""
        yield self.first()
        if steps > 1:
            yield from islice(self.simulated(), 1, None)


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
    returns : ndarray or None
        The values that the paths then take, by series and path, if they were drawn.
    """

    mean: Array
    covariance: Array
    shock: Shock = NORMAL
    returns: Array | None = None

    def weighted(self, weights: Array) -> Mixture:
        """The distribution of a weighted sum of the series."""
        variance = pack_gradient(np.outer(weights, weights)) @ self.covariance
        returns = None if self.returns is None else weights @ self.returns
        return Mixture(weights @ self.mean, np.sqrt(variance), self.shock, returns)


JointDays = Callable[[], Iterable[JointDay]]


def weighted_days(days: JointDays, weights: Array) -> Iterator[Mixture]:
    """The distribution of a portfolio on each of the ``days``, with a row of ``weights`` each."""
    return (day.weighted(row) for day, row in zip(days(), weights, strict=True))
