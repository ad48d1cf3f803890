"""A shock whose scale is one of a few, as that of a return whose regime is unknown."""

import numpy as np

from ..numerics.types import Array
from .base import Shock

_MOST_STEPS = 100
_TOLERANCE = 1e-12


class ScaleMixture(Shock):
    """
    A ``shock`` times one of some ``scales``, which have these ``probabilities``.

    Both are by component and path. One column serves all paths.
    """

    def __init__(self, shock: Shock, probabilities: Array, scales: Array) -> None:
        self.shock = shock
        self.probabilities = probabilities
        self.scales = scales

    @property
    def arguments(self) -> tuple[object, ...]:
        return self.shock, self.probabilities, self.scales

    def pdf(self, z: Array) -> Array:
        """Density."""
        return (self.probabilities * self.shock.pdf(z / self.scales) / self.scales).sum(axis=0)

    def cdf(self, z: Array) -> Array:
        """Distribution function."""
        return (self.probabilities * self.shock.cdf(z / self.scales)).sum(axis=0)

    def partial_mean(self, z: Array) -> Array:
        """The integral of the shock times its density, up to ``z``."""
        own = self.scales * self.shock.partial_mean(z / self.scales)
        return (self.probabilities * own).sum(axis=0)

    def ppf(self, p: Array | float) -> Array:
        """Quantile function, by Newton's method between the components' own quantiles."""
        own = self.scales * self.shock.ppf(p)
        low = own.min(axis=0)
        high = own.max(axis=0)
        z = (self.probabilities * own).sum(axis=0)
        for _ in range(_MOST_STEPS):
            excess = self.cdf(z) - p
            low = np.where(excess < 0, z, low)
            high = np.where(excess > 0, z, high)
            newton = z - excess / np.maximum(self.pdf(z), 1e-300)
            is_close = np.abs(newton - z) <= _TOLERANCE * (1 + np.abs(z))
            is_inside = (low < newton) & (newton < high)
            z = np.where(is_close | is_inside, newton, (low + high) / 2)
            if is_close.all():
                break
        return z

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Random shocks."""
        components = (rng.random(size) > self.probabilities[:-1].cumsum(axis=0)).sum(axis=0)
        scales = np.broadcast_to(self.scales, (len(self.scales), size))
        return scales[components, np.arange(size)] * self.shock.draw(size, rng)
