"""A proposal that is thinned until it follows a polynomial fit to the log posterior."""

from itertools import combinations_with_replacement
from math import comb

import numpy as np

from ..numerics.types import Array
from .proposal import Proposal

# Every draw is kept with at least this chance, so a poor fit cannot starve a tail.
_LEAST_CHANCE = 0.3
_MOST_TERMS = 400


class Sharpened(Proposal):
    """
    ``base``, by rejection sampling toward the ``log_target`` that was found at the points ``z``.

    It is a distribution whatever the fit, and ``logpdf`` is exact up to a constant. So the fit
    changes how often a chain moves, and not where it goes.
    """

    def __init__(self, base: Proposal, z: Array, log_target: Array, degree: int) -> None:
        super().__init__(base.weights, base.means, base.scales, base.df)
        self._factors = np.array(list(combinations_with_replacement(range(z.shape[1] + 1), degree)))
        # Far points count less: there the posterior is no polynomial, and has little mass.
        rise = log_target - log_target.max()
        trust = np.exp(rise / 4)
        self._slopes = np.linalg.lstsq(self._terms(z) * trust[:, None], rise * trust)[0]
        self._ceiling = np.quantile(rise - base.logpdf(z), 0.98)

    def _terms(self, z: Array) -> Array:
        columns = np.vstack([np.ones(len(z)), 8 * np.tanh(self.standardized(z).T / 8)])
        return columns[self._factors].prod(axis=1).T

    def _log_chance(self, z: Array) -> Array:
        ratio = self._terms(z) @ self._slopes - super().logpdf(z)
        return np.clip(ratio - self._ceiling, np.log(_LEAST_CHANCE), 0)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Random points."""
        kept = self.means[:0]
        while len(kept) < size:
            z = super().draw(size, rng)
            kept = np.vstack([kept, z[self._log_chance(z) > -rng.standard_exponential(size)]])
        return kept[:size]

    def logpdf(self, z: Array) -> Array:
        """Log density of each row, up to a constant."""
        return super().logpdf(z) + self._log_chance(z)


def sharpen(base: Proposal, z: Array, log_target: Array) -> Proposal:
    """``Sharpened`` at the highest degree that the points support, or else ``base``."""
    near = log_target > log_target.max() - 12 - z.shape[1]
    for degree in (4, 3):
        if comb(z.shape[1] + degree, degree) <= min(near.sum() / 3, _MOST_TERMS):
            return Sharpened(base, z[near], log_target[near], degree)
    return base
