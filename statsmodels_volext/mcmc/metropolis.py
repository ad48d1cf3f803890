"""Metropolis-Hastings with a tuned independence proposal and occasional random-walk steps."""

import numpy as np

from ..base.types import Array
from .chains import Sampler
from .target import Target
from .tuning import Tuned


class Metropolis(Sampler):
    """
    One chain on ``target``.

    Independence steps cross between modes and give nearly independent draws. Random-walk steps
    lead out of places that the proposal covers too thinly; they are frequent if it fits poorly.
    """

    def __init__(self, target: Target, tuned: Tuned, rng: np.random.Generator) -> None:
        super().__init__()
        self._target, self._proposal, self._rng = target, tuned.proposal, rng
        self._walk_every = 25 if tuned.efficiency > 0.4 else 4
        self.start_at(self._proposal.draw(1, rng)[0])

    def start_at(self, z: Array) -> None:
        """Put the chain at the coordinates ``z``."""
        self._z, self._density = z, self._target(z[None])[0]
        self._weight = self._density - self._proposal.logpdf(z[None])[0]

    def advance(self, count: int) -> Array:
        """The parameters after each of ``count`` steps."""
        walks = (self.steps + 1 + np.arange(count)) % self._walk_every == 0
        points = self._proposal.draw(count, self._rng)
        densities = np.full(count, -np.inf)
        densities[~walks] = self._target(points[~walks])
        weights = densities - self._proposal.logpdf(points)
        thresholds = -self._rng.standard_exponential(count)
        path, moved = np.empty_like(points), np.zeros(count, bool)
        for i in range(count):
            point, density, weight = points[i], densities[i], weights[i]
            if walks[i]:
                point = self._z + self._proposal.step_root @ self._rng.standard_normal(point.size)
                density = self._target(point[None])[0]
                weight = density - self._proposal.logpdf(point[None])[0]
            if (
                density > thresholds[i] + self._density
                if walks[i]
                else weight > thresholds[i] + self._weight
            ):
                self._z, self._density, self._weight = point, density, weight
                moved[i] = True
            path[i] = self._z
        self.count("parameters", moved)
        return self._target.transform.to_params(path)
