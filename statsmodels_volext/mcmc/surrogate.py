"""Bringing a proposal closer to the posterior, by rejection sampling toward a polynomial fit."""

from itertools import combinations_with_replacement
from math import comb

import numpy as np

from ..numerics.types import Array
from .proposal import Proposal

# A draw's chance to be kept lies between these multiples of the usual one. So a poor fit can
# neither starve a tail nor reject nearly everything.
_LEAST_RATIO = 0.5
_MOST_RATIO = 4.0
_MOST_MONOMIALS = 400


class Sharpened(Proposal):
    """
    The mixture ``base``, with draws rejected where the posterior is lower than it.

    A polynomial of some ``degree`` stands in for the log posterior. It is fitted to the values
    ``log_target`` at the points ``z``. The result is a distribution whatever the fit, and
    ``logpdf`` is exact up to a constant. So the fit changes how often a chain moves, and not where
    it goes.
    """

    def __init__(self, base: Proposal, z: Array, log_target: Array, degree: int) -> None:
        super().__init__(base.weights, base.means, base.scales, base.df)
        # Each monomial lists the variables that it multiplies, where variable 0 is the constant 1.
        self._factors = np.array(list(combinations_with_replacement(range(self.dim + 1), degree)))
        # Far points count less: there the posterior is no polynomial, and has little mass.
        heights = log_target - log_target.max()
        weights = np.exp(heights / 4)
        design = self._monomials(z) * weights[:, None]
        self._coefficients = np.linalg.lstsq(design, heights * weights)[0]
        log_ratios = heights - base.logpdf(z)
        usual = np.median(log_ratios)
        self._log_envelope = min(log_ratios.max(), usual + np.log(_MOST_RATIO))
        self._log_floor = usual + np.log(_LEAST_RATIO)

    def _monomials(self, z: Array) -> Array:
        """A row of the polynomial's terms for each point. tanh keeps them bounded."""
        variables = np.vstack([np.ones(len(z)), 8 * np.tanh(self.standardized(z).T / 8)])
        return variables[self._factors].prod(axis=1).T

    def _log_chance(self, z: Array) -> Array:
        """The log probability that a draw of the mixture at ``z`` is kept."""
        log_ratio = self._monomials(z) @ self._coefficients - super().logpdf(z)
        return np.clip(log_ratio, self._log_floor, self._log_envelope) - self._log_envelope

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Draw ``size`` independent points."""
        kept = self.means[:0]
        while len(kept) < size:
            z = super().draw(size, rng)
            is_kept = self._log_chance(z) > -rng.standard_exponential(size)
            kept = np.vstack([kept, z[is_kept]])
        return kept[:size]

    def logpdf(self, z: Array) -> Array:
        """Log density of each point, up to a constant."""
        return super().logpdf(z) + self._log_chance(z)


def sharpen(base: Proposal, z: Array, log_target: Array) -> Proposal:
    """Sharpen ``base`` by a quartic or a cubic, if enough of the points lie near the mode."""
    near = log_target > log_target.max() - 12 - base.dim
    for degree in (4, 3):
        if comb(base.dim + degree, degree) <= min(near.sum() / 3, _MOST_MONOMIALS):
            return Sharpened(base, z[near], log_target[near], degree)
    return base
