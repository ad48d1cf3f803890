"""Metropolis-Hastings with a tuned proposal, overrelaxed, and occasional random-walk steps."""

from collections.abc import Iterator

import numpy as np

from ..numerics.types import Array
from .chains import Sampler
from .target import Target
from .tuning import Tuned

_POOL = 6


def _pairings(items: list[int]) -> Iterator[list[int]]:
    """Every way to split ``items`` into pairs, which stand side by side."""
    if not items:
        yield []
    for partner in items[1:]:
        for rest in _pairings([item for item in items[1:] if item != partner]):
            yield [items[0], partner, *rest]


_PAIRINGS = np.array(list(_pairings(list(range(_POOL)))))
_CELLS = _POOL * _PAIRINGS[:, ::2] + _PAIRINGS[:, 1::2]


def opposite(pool: Array) -> int:
    """
    The partner of row 0, when all rows are paired so as to point most against each other.

    The pairing ignores the order of the rows. So if they are independent draws, the move from one
    to its partner is reversible, as in Neal's (1998) ordered overrelaxation.
    """
    return _PAIRINGS[(pool @ pool.T).take(_CELLS).sum(axis=1).argmin(), 1]


class Metropolis(Sampler):
    """
    One chain on ``target``.

    Most steps pool the state with fresh draws from the proposal, and try the ``opposite`` one.
    That costs one likelihood, crosses between modes, and makes successive draws err on opposite
    sides of the mean. Random-walk steps lead out of places that the proposal covers too thinly;
    they are frequent if it fits poorly.
    """

    def __init__(self, target: Target, tuned: Tuned, rng: np.random.Generator) -> None:
        super().__init__()
        self._target, self._proposal, self._rng = target, tuned.sharp or tuned.proposal, rng
        self._walk_every = 25 if tuned.efficiency > 0.4 else 4
        self.start_at(self._proposal.draw(1, rng)[0])

    def start_at(self, z: Array) -> None:
        """Put the chain at the coordinates ``z``."""
        self._move_to(z, self._target(z[None])[0])

    def _directions(self, z: Array) -> Array:
        """Bounded, so that no far point decides a pairing alone."""
        return np.tanh(self._proposal.standardized(z))

    def _move_to(self, z: Array, density: float) -> None:
        self._z, self._density = z, density
        self._weight = density - self._proposal.logpdf(z[None])[0]
        self._direction = self._directions(z[None])[0]

    def _walk(self, threshold: float) -> bool:
        z = self._z + self._proposal.step_root @ self._rng.standard_normal(self._z.size)
        density = self._target(z[None])[0]
        if moved := density > threshold + self._density:
            self._move_to(z, density)
        return moved

    def advance(self, count: int) -> Array:
        """The parameters after each of ``count`` steps."""
        target, proposal = self._target, self._proposal
        # All but the likelihood is cheaper for all candidates at once than for the chosen in turn.
        points = proposal.draw(count * _POOL, self._rng)
        priors, proposed = target.log_prior(points).sum(axis=1), proposal.logpdf(points)
        params, directions = target.transform.to_params(points), self._directions(points)
        path, moved = np.empty((count, self._z.size)), np.zeros(count, bool)
        for i, threshold in enumerate(-self._rng.standard_exponential(count)):
            if (self.steps + 1 + i) % self._walk_every == 0:
                moved[i] = self._walk(threshold)
            else:
                pool = directions[i * _POOL : (i + 1) * _POOL]
                pool[0] = self._direction
                k = i * _POOL + opposite(pool)
                density = priors[k]
                if np.isfinite(density):
                    density += target.loglike(params[k : k + 1])[0]
                if density - proposed[k] > threshold + self._weight:
                    self._z, self._direction, moved[i] = points[k], directions[k], True
                    self._density, self._weight = density, density - proposed[k]
            path[i] = self._z
        self.count("parameters", moved)
        return target.transform.to_params(path)
