"""The past shocks of several assets, from which ``shocks="historical"`` and ``"evt"`` draw."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from ..distributions.base import Shock
from ..distributions.empirical import shock_of_residuals
from ..numerics import matrices
from ..numerics.types import Array

_CELLS_AT_ONCE = 2_000_000


def _spans(correlations: Array) -> Iterator[slice]:
    """Groups of days whose matrices are few enough to be unpacked together."""
    size, days = correlations.shape
    length = max(_CELLS_AT_ONCE // size, 1)
    return (slice(start, start + length) for start in range(0, days, length))


def decorrelated(z: Array, correlations: Array) -> Array:
    """Each day's ``z`` with the Cholesky root of its correlations taken out, by day and asset."""
    rows = np.empty(z.T.shape)
    for days in _spans(correlations):
        roots = np.linalg.cholesky(matrices.unpack(correlations[:, days]))
        rows[days] = np.linalg.solve(roots, z.T[days, :, None])[..., 0]
    return rows


class JointResiduals(NamedTuple):
    """
    A sample's standardized residuals, with what is needed to standardize a portfolio's.

    Attributes
    ----------
    kind : {"historical", "evt"}
    z, scales, correlations : ndarray
        Standardized residuals, volatilities and packed correlations, with a column for each day.
    rows : ndarray
        The ``decorrelated`` residuals.
    """

    kind: str
    z: Array
    scales: Array
    correlations: Array
    rows: Array

    def first(self, days: int) -> Self:
        """The residuals of the first ``days``."""
        return self._replace(
            z=self.z[:, :days],
            scales=self.scales[:, :days],
            correlations=self.correlations[:, :days],
            rows=self.rows[:days],
        )

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Whole rows of uncorrelated shocks, drawn with replacement."""
        return self.rows[rng.integers(len(self.rows), size=count)]

    def shock(self, weights: Array, root: Array) -> Shock:
        """
        A portfolio's standardized shock, given the Cholesky ``root`` of the next covariance.

        The historical one is what each past row would do to the portfolio on the next day. The
        tails of "evt" are fitted to the portfolio's own standardized residuals.
        """
        if self.kind == "evt":
            return shock_of_residuals(self._of_portfolio(weights), self.kind)
        loadings = weights @ root
        return shock_of_residuals(self.rows @ loadings / np.linalg.norm(loadings), self.kind)

    def _of_portfolio(self, weights: Array) -> Array:
        """Each day's residual of the portfolio, over its conditional volatility on that day."""
        (held,) = weights.nonzero()
        i, j = matrices.triangle(held.size)
        elements = matrices.place(held[i], held[j])
        times = np.where(i == j, 1.0, 2.0)  # that each packed element occurs in its matrix
        exposures = weights[held, None] * self.scales[held]
        variances = [
            times @ matrices.scaled(self.correlations[elements, days], exposures[:, days])
            for days in _spans(self.correlations)
        ]
        return (exposures * self.z[held]).sum(axis=0) / np.sqrt(np.concatenate(variances))
