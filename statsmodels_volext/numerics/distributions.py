"""Distributions of return shocks, each with mean zero and unit variance."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special, stats

from .log_constants import ged_constants, t_constant
from .types import Array

# The exponential of a t shock has no mean, so forecasts cap a shock that moves a log variance.
LARGEST_SHOCK = 20.0


class Shock(Protocol):
    """What a forecast needs of a distribution. Shapes may be arrays, with a value for each path."""

    def pdf(self, z: Array) -> Array:
        """Density."""

    def cdf(self, z: Array) -> Array:
        """Distribution function."""

    def ppf(self, p: Array | float) -> Array:
        """Quantile function."""

    def partial_mean(self, z: Array) -> Array:
        """The integral of the shock times its density, up to ``z``."""

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Random shocks."""
        return self.ppf(rng.random(size))


def _is_normal(nu: Array | float) -> bool:
    return bool(np.isinf(nu).all())


@dataclass(frozen=True)
class StudentT(Shock):
    """Student's t with ``nu`` degrees of freedom, or the normal if they are infinite."""

    nu: Array | float

    @property
    def arguments(self) -> tuple[Array | float, ...]:
        """Those of the constructor, which a pickled forecast holds."""
        return (self.nu,)

    @property
    def _scale(self) -> Array:
        return np.sqrt(1 - 2 / self.nu)

    def pdf(self, z: Array) -> Array:
        """Density."""
        if _is_normal(self.nu):
            return np.exp(-0.5 * z**2) / np.sqrt(2 * np.pi)
        return np.exp(t_constant(self.nu) - (self.nu + 1) / 2 * np.log1p(z**2 / (self.nu - 2)))

    def cdf(self, z: Array) -> Array:
        """Distribution function."""
        if _is_normal(self.nu):
            return special.ndtr(z)
        return special.stdtr(self.nu, z / self._scale)

    def ppf(self, p: Array | float) -> Array:
        """Quantile function."""
        if _is_normal(self.nu):
            return special.ndtri(p)
        return special.stdtrit(self.nu, p) * self._scale

    def partial_mean(self, z: Array) -> Array:
        """The integral of the shock times its density, up to ``z``."""
        if _is_normal(self.nu):
            return -self.pdf(z)
        return -self.pdf(z) * (self.nu - 2 + z**2) / (self.nu - 1)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Random shocks."""
        if _is_normal(self.nu):
            return rng.standard_normal(size)
        return rng.standard_t(self.nu, size) * self._scale


NORMAL = StudentT(np.inf)


class SkewedT(Shock):
    """
    Hansen's (1994) skewed t, with ``skew`` strictly between -1 and 1.

    With his constants a and b, ``a + b z`` is a Student t whose left half is stretched by
    ``1 - skew`` and whose right half by ``1 + skew``.
    """

    def __init__(self, nu: Array | float, skew: Array | float) -> None:
        self.arguments = (nu, skew)
        self._t, self._left, self._right = StudentT(nu), 1 - skew, 1 + skew
        self._a = -4 * skew * self._t.partial_mean(np.zeros(()))
        self._b = np.sqrt(1 + 3 * skew**2 - self._a**2)

    def downside(self) -> Array:
        """The part of the variance that negative shocks make, E[z**2; z < 0]."""
        # The shocks on the side of the longer tail all belong to one half of the t. By parts, its
        # partial second moment has the distribution function of two fewer degrees of freedom.
        longer = np.maximum(self._left, self._right)
        x, t = -np.abs(self._a) / longer, self._t
        moment = special.stdtr(t.nu - 2, x) - x * t.partial_mean(x) + x**2 * t.cdf(x)
        share = longer**3 * moment / self._b**2
        return np.where(self._a <= 0, share, 1 - share)

    def _unstretched(self, z: Array) -> Array:
        stretched = self._a + self._b * z
        return stretched / np.where(stretched < 0, self._left, self._right)

    def pdf(self, z: Array) -> Array:
        """Density."""
        return self._b * self._t.pdf(self._unstretched(z))

    def cdf(self, z: Array) -> Array:
        """Distribution function."""
        x = self._unstretched(z)
        tail = self._t.cdf(-np.abs(x))
        return np.where(x < 0, self._left * tail, 1 - self._right * tail)

    def ppf(self, p: Array | float) -> Array:
        """Quantile function."""
        on_left = p < self._left / 2
        x = self._t.ppf(np.where(on_left, p / self._left, (1 - p) / self._right))
        return (np.where(on_left, self._left, -self._right) * x - self._a) / self._b

    def partial_mean(self, z: Array) -> Array:
        """The integral of the shock times its density, up to ``z``."""
        x = self._unstretched(z)
        tail = self._t.partial_mean(x)
        stretched = np.where(x < 0, self._left**2 * tail, self._a + self._right**2 * tail)
        return (stretched - self._a * self.cdf(z)) / self._b

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Random shocks."""
        stretch = np.where(rng.random(size) < self._left / 2, -self._left, self._right)
        return (stretch * np.abs(self._t.draw(size, rng)) - self._a) / self._b


class GeneralizedError(Shock):
    """The generalized error distribution: Laplace's if ``nu`` is 1, and the normal if it is 2."""

    def __init__(self, nu: Array | float) -> None:
        self.arguments, self._nu = (nu,), nu
        self._log_peak, log_scale = ged_constants(nu)
        self._scale = np.exp(log_scale)

    def _exponent(self, z: Array) -> Array:
        with np.errstate(over="ignore"):  # a large nu leaves no mass far out
            return np.abs(z / self._scale) ** self._nu

    def pdf(self, z: Array) -> Array:
        """Density."""
        return np.exp(self._log_peak - self._exponent(z))

    def cdf(self, z: Array) -> Array:
        """Distribution function."""
        tail = special.gammaincc(1 / self._nu, self._exponent(z)) / 2
        return np.where(z < 0, tail, 1 - tail)

    def ppf(self, p: Array | float) -> Array:
        """Quantile function."""
        return stats.gennorm.ppf(p, self._nu, scale=self._scale)

    def partial_mean(self, z: Array) -> Array:
        """The integral of the shock times its density, up to ``z``."""
        mean_size = self._scale * special.gamma(2 / self._nu) / special.gamma(1 / self._nu)
        return -mean_size / 2 * special.gammaincc(2 / self._nu, self._exponent(z))

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Random shocks."""
        # The size of a shock is uniform up to the root of a gamma variate.
        reach = rng.standard_gamma(1 + 1 / self._nu, size) ** (1 / self._nu)
        return self._scale * reach * rng.uniform(-1, 1, size)


class Blend(Shock):
    """Different ``shocks`` on consecutive runs of paths, whose lengths are ``sizes``."""

    def __init__(self, sizes: list[int], *shocks: Shock) -> None:
        self.arguments = (sizes, *shocks)
        self.sizes = sizes
        self.shocks = shocks

    def _by_run(self, method: str, values: Array | float) -> Array:
        by_path = np.broadcast_to(values, sum(self.sizes))
        runs = zip(self.shocks, np.split(by_path, np.cumsum(self.sizes)[:-1]), strict=True)
        return np.concatenate([getattr(shock, method)(own) for shock, own in runs])

    def pdf(self, z: Array) -> Array:
        """Density."""
        return self._by_run("pdf", z)

    def cdf(self, z: Array) -> Array:
        """Distribution function."""
        return self._by_run("cdf", z)

    def ppf(self, p: Array | float) -> Array:
        """Quantile function."""
        return self._by_run("ppf", p)

    def partial_mean(self, z: Array) -> Array:
        """The integral of the shock times its density, up to ``z``."""
        return self._by_run("partial_mean", z)
