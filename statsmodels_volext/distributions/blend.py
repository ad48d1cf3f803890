"""Different shocks on different paths, as the members of an ensemble have them."""

import numpy as np

from ..numerics.types import Array
from .base import Shock


class Blend(Shock):
    """Different ``shocks`` on consecutive runs of paths, whose lengths are ``sizes``."""

    def __init__(self, sizes: list[int], *shocks: Shock) -> None:
        self.sizes = sizes
        self.shocks = shocks
        self.has_density = all(shock.has_density for shock in shocks)

    @property
    def arguments(self) -> tuple[object, ...]:
        return self.sizes, *self.shocks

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
