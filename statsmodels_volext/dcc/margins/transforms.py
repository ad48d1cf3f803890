"""
Maps between a margin's shocks, their normal scores, and a copula's shocks.

A shock with the distribution function F has the *normal score* ``ndtri(F(shock))``. It says what
the probability says, but keeps its precision in both tails.
"""

from functools import cached_property

import numpy as np
from scipy import sparse, special

from ...distributions.base import Shock
from ...distributions.of_portfolios import mirrored
from ...distributions.student_t import NORMAL, StudentTShock
from ...numerics.types import Array

# A t copula counts a larger normal score as this one, whose tail probability is 6e-16. The t's
# quantiles grow so fast that one such day would otherwise decide the whole sample's correlation.
LARGEST_SCORE = 8.0
_NODES, _SPACING = np.linspace(0, LARGEST_SCORE, 257, retstep=True)
_MAP_NODES = np.linspace(-LARGEST_SCORE, LARGEST_SCORE, 4097)
_NU_STEP = 1e-4  # of a central difference, as a share of nu - 2


def normal_scores(shock: Shock, z: Array) -> Array:
    """The normal scores of the values ``z`` of a ``shock``."""
    if shock is NORMAL:
        return z
    is_low = z < 0
    tails = np.empty(z.shape)
    tails[is_low] = shock.cdf(z[is_low])
    tails[~is_low] = mirrored(shock).cdf(-z[~is_low])
    return np.where(is_low, 1, -1) * special.ndtri(np.maximum(tails, 1e-300))


def quantiles_at(shock: Shock, scores: Array) -> Array:
    """The values of a ``shock`` that have these normal ``scores``."""
    if shock is NORMAL:
        return scores
    is_low = scores < 0
    z = np.empty(scores.shape)
    z[is_low] = shock.ppf(special.ndtr(scores[is_low]))
    z[~is_low] = -mirrored(shock).ppf(special.ndtr(-scores[~is_low]))
    return z


def _t_table(nu: float) -> Array:
    """The t's quantiles at the nodes, and then their derivatives in the normal score."""
    shock = StudentTShock(nu)
    quantiles = -shock.ppf(special.ndtr(-_NODES))
    return np.r_[quantiles, NORMAL.pdf(_NODES) / shock.pdf(quantiles)]


class TQuantiles:
    """
    The quantiles of a unit-variance t at fixed normal ``scores``, for any degrees of freedom nu.

    A search asks for them at every nu, and each exact quantile needs an iteration. So only those
    of a few hundred nodes are exact, and a cubic between two nodes gives the rest. That is a
    linear map from the nodes' table, which does not depend on nu.
    """

    def __init__(self, scores: Array) -> None:
        self._scores = scores

    @cached_property
    def _interpolation(self) -> sparse.csr_array:
        """The weights of cubic Hermite interpolation, by score and entry of the table."""
        scores = self._scores.ravel()
        position = np.minimum(np.abs(scores), LARGEST_SCORE) / _SPACING
        left = np.minimum(position.astype(np.int32), _NODES.size - 2)
        t = position - left
        of_right = t * t * (3 - 2 * t)
        bend = _SPACING * t * (1 - t)
        weights = np.column_stack([1 - of_right, of_right, bend * (1 - t), -bend * t])
        weights *= np.sign(scores)[:, None]
        entries = left[:, None] + np.array([0, 1, _NODES.size, _NODES.size + 1], np.int32)
        starts = np.arange(0, weights.size + 1, 4)
        shape = scores.size, 2 * _NODES.size
        return sparse.csr_array((weights.ravel(), entries.ravel(), starts), shape)

    def at(self, nu: float) -> Array:
        """The quantiles, in the shape of the scores."""
        return (self._interpolation @ _t_table(nu)).reshape(self._scores.shape)

    def grad_nu(self, nu: float) -> Array:
        """The derivative of each quantile in nu."""
        step = _NU_STEP * (nu - 2)
        grad_table = (_t_table(nu + step) - _t_table(nu - step)) / (2 * step)
        return (self._interpolation @ grad_table).reshape(self._scores.shape)

    def grad_scores(self, nu: float) -> Array:
        """The derivative of each quantile in its own normal score."""
        is_inside = np.abs(self._scores) < LARGEST_SCORE
        return is_inside * NORMAL.pdf(self._scores) / StudentTShock(nu).pdf(self.at(nu))


class ShockMap:
    """
    The map between a ``copula``'s shocks and those of the ``margins``, for the paths of a forecast.

    Millions of exact quantiles would take minutes, so it interpolates between a few thousand.
    Shocks have the assets on their first axis.
    """

    def __init__(self, copula: Shock, margins: list[Shock]) -> None:
        self._copula = copula
        self.margins = margins

    @cached_property
    def _tables(self) -> list[tuple[Array, Array] | None]:
        """The copula's and each margin's quantiles at the same scores, unless they are alike."""
        common = quantiles_at(self._copula, _MAP_NODES)
        return [
            None if margin is self._copula else (common, quantiles_at(margin, _MAP_NODES))
            for margin in self.margins
        ]

    def to_margins(self, x: Array) -> Array:
        """The margins' shocks that are as probable as the copula's shocks ``x``."""
        pairs = zip(x, self._tables, strict=True)
        return np.array([np.interp(own, *table) if table else own for own, table in pairs])

    def to_copula(self, z: Array) -> Array:
        """The inverse of ``to_margins``."""
        pairs = zip(z, self._tables, strict=True)
        return np.array([np.interp(own, *table[::-1]) if table else own for own, table in pairs])
