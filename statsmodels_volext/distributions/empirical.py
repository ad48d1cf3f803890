"""
Shocks that are taken from a fit's own standardized residuals, and not from a named distribution.

The residuals are used as they are, so their mean and variance are only near zero and one.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ..numerics.arguments import check_choice
from ..numerics.types import Array
from .base import Shock

# The choices of ``shocks=`` in a forecast.
SHOCKS = ("model", "historical", "evt")
_TAIL_SHARE = 0.1
LEAST_FOR_EVT = 100


def unreached_tail(p: Array | float, count: int) -> float | None:
    """The thinnest tail of the probabilities ``p``, if it holds none of ``count`` values."""
    tail = float(np.min(np.minimum(p, 1 - np.asarray(p))))
    return tail if tail * count < 1 - 1e-9 else None


class HistoricalShock(Shock):
    """The ``residuals`` themselves, each as likely as any other."""

    has_density = False

    def __init__(self, residuals: Array) -> None:
        self.residuals = np.sort(residuals)

    @property
    def arguments(self) -> tuple[object, ...]:
        return (self.residuals,)

    def pdf(self, z: Array) -> Array:
        """NaN, since the residuals are points."""
        return np.full(np.shape(z), np.nan)

    def cdf(self, z: Array) -> Array:
        """The share of the residuals up to ``z``."""
        return self.residuals.searchsorted(z, "right") / self.residuals.size

    def ppf(self, p: Array | float) -> Array:
        """The residuals' quantile, interpolated between two of them as in numpy."""
        if (tail := unreached_tail(p, self.residuals.size)) is not None:
            raise ValueError(self._describe_shortage(tail))
        ranks = np.arange(self.residuals.size)
        return np.interp(np.multiply(p, ranks[-1]), ranks, self.residuals)

    def _describe_shortage(self, tail: float) -> str:
        """Why there is no quantile for a ``tail`` that holds no residual, and the remedy."""
        return (
            f"A tail of {tail:g} needs at least {np.ceil(1 / tail - 1e-9):,.0f} residuals, and the "
            f"fit has {self.residuals.size:,}. Use a longer sample, or shocks='evt' or 'model'."
        )

    def partial_mean(self, z: Array) -> Array:
        """The sum of the residuals up to ``z``, over the number of all."""
        sums = np.r_[0, self.residuals.cumsum()]
        return sums[self.residuals.searchsorted(z, "right")] / self.residuals.size

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Residuals, drawn with replacement."""
        return rng.choice(self.residuals, size)


class ParetoTail(NamedTuple):
    """A generalised Pareto distribution of the excesses over a threshold."""

    shape: float
    scale: float

    @classmethod
    def fit(cls, excesses: Array) -> "ParetoTail":
        """Maximum likelihood. Given shape / scale, the shape has a closed form (Grimshaw 1993)."""
        # The search is over the logarithm of 1 + largest * shape / scale, which may be any number.
        largest = excesses.max()
        if not largest > 0:
            raise ValueError("The largest residuals are all equal. Use shocks='historical'.")

        def at(log_reach: float) -> ParetoTail:
            ratio = np.expm1(log_reach) / largest or 1e-12  # zero would be the exponential
            shape = np.log1p(ratio * excesses).mean()
            return cls(shape, shape / ratio)

        def loss(log_reach: float) -> float:
            tail = at(log_reach)
            return np.log(tail.scale) + tail.shape

        tail = at(optimize.minimize_scalar(loss, bounds=(-5, 12), method="bounded").x)
        if tail.shape >= 1:
            raise ValueError(
                f"The residuals' tail is too heavy to have a mean (shape {tail.shape:.2f}). Check "
                "the returns for unadjusted splits, or use shocks='historical'."
            )
        return tail

    def survival(self, excess: Array) -> Array:
        """The probability of a larger excess."""
        base = np.maximum(1 + self.shape * excess / self.scale, 0)
        return base ** (-1 / self.shape)

    def excess_at(self, survival: Array) -> Array:
        """The inverse of ``survival``."""
        return -self.scale * special.boxcox(survival, -self.shape)

    def mean_beyond(self, excess: Array) -> Array:
        """The mean of the excesses that are larger."""
        return (excess + self.scale) / (1 - self.shape)


class ParetoTailedShock(HistoricalShock):
    """The residuals, with a generalised Pareto tail for each outer tenth (McNeil and Frey 2000)."""

    def __init__(self, residuals: Array) -> None:
        if residuals.size < LEAST_FOR_EVT:
            raise ValueError(
                f"shocks='evt' needs at least {LEAST_FOR_EVT} residuals, and the fit has "
                f"{residuals.size}. Use a longer sample, or shocks='model'."
            )
        super().__init__(residuals)
        self._count = round(_TAIL_SHARE * residuals.size)
        self._share = self._count / residuals.size
        # The thresholds are the outermost residuals that are kept.
        self._low = self.residuals[self._count]
        self._high = self.residuals[-1 - self._count]

    @cached_property
    def _losses(self) -> ParetoTail:
        return ParetoTail.fit(self._low - self.residuals[: self._count])

    @cached_property
    def _gains(self) -> ParetoTail:
        return ParetoTail.fit(self.residuals[-self._count :] - self._high)

    def cdf(self, z: Array) -> Array:
        """Distribution function."""
        z = np.asarray(z, float)
        pieces = [
            lambda z: self._share * self._losses.survival(self._low - z),
            lambda z: 1 - self._share * self._gains.survival(z - self._high),
            super().cdf,
        ]
        return np.piecewise(z, [z < self._low, z > self._high], pieces)

    def ppf(self, p: Array | float) -> Array:
        """Quantile function."""
        p = np.asarray(p, float)
        pieces = [
            lambda p: self._low - self._losses.excess_at(p / self._share),
            lambda p: self._high + self._gains.excess_at((1 - p) / self._share),
            lambda p: self.residuals[(p * self.residuals.size).astype(int)],
        ]
        return np.piecewise(p, [p < self._share, p >= 1 - self._share], pieces)

    def partial_mean(self, z: Array) -> Array:
        """The mean of the shock on the event that it is at most ``z``, times that probability."""
        z = np.asarray(z, float)
        in_losses = np.maximum(self._low - z, 0)
        total = self._share * self._losses.survival(in_losses)
        total *= self._low - self._losses.mean_beyond(in_losses)
        kept = self.residuals[self._count : -self._count]
        total += np.r_[0, kept.cumsum()][kept.searchsorted(z, "right")] / self.residuals.size
        if np.any(z > self._high):
            total += self._above(np.zeros(1)).item() - self._above(np.maximum(z - self._high, 0))
        return total

    def _above(self, excess: Array) -> Array:
        """The part of the mean that comes from gains beyond an ``excess``."""
        mean = self._high + self._gains.mean_beyond(excess)
        return self._share * self._gains.survival(excess) * mean

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Random shocks."""
        return self.ppf(rng.random(size))


def shock_of_residuals(residuals: Array, kind: str) -> Shock:
    """The shock that ``shocks="historical"`` or ``"evt"`` makes of standardized ``residuals``."""
    if check_choice("shocks", kind, SHOCKS[1:]) == "evt":
        return ParetoTailedShock(residuals)
    return HistoricalShock(residuals)
