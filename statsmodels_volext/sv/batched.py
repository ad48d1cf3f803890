"""The likelihood of many draws at once, by the fastest lattice filter that is precise enough."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..numerics.optimize.local import NumericalObjective
from ..numerics.types import Array, IntArray
from ..numerics.workers import Workers
from .lattice.batches import LEAST_BATCH, LONGEST_REACH
from .lattice.grid import RESOLUTIONS
from .likelihood import TOLERANCE, SVLikelihood

# Draws whose log likelihoods are this close rest alike on the tails of h.
_SAME_FIT = 0.5


def rough_objective(values: Callable[[Array], Array]) -> NumericalObjective:
    """
    An objective for ``values`` that come from a ``BatchedLikelihood``.

    Its long steps rise above the noise of single precision. Rounding the points keeps that noise
    the same in any unit of the returns, so that a search takes the same path. It often returns to
    a point, so the values of single points are kept.
    """

    @cache
    def at(point: tuple[float, ...]) -> Array:
        return values(np.array([point]))

    def rounded(points: Array) -> Array:
        points = points.round(6)
        return at(tuple(points[0])) if len(points) == 1 else values(points)

    return NumericalObjective(rounded, step=0.05)


class BatchedLikelihood:
    """
    The log likelihood of rows of parameters on the lattice of one ``level``.

    Rows go through single precision in batches, which ``workers`` share, and some are checked in
    double precision. Rows that fail the check, fit no batch or underflow in it are computed in
    double precision, and so are all rows at a fine level or without ``single``.
    """

    def __init__(
        self, likelihood: SVLikelihood, level: int, workers: Workers, *, single: bool = True
    ) -> None:
        self._likelihood = likelihood
        self._level = level
        self._workers = workers
        self._single = single and RESOLUTIONS[level].reach <= LONGEST_REACH

    def fine_enough_for(self, draws: Array) -> "BatchedLikelihood":
        """The cheapest likelihood, from this level up, that is within tolerance at ``draws``."""
        likelihood = self._likelihood
        workers = self._workers
        refined = workers.map(lambda params: likelihood.refined(params, self._level), list(draws))
        least = max(level for level, _ in refined)
        exact = [loglikeobs.sum() for _, loglikeobs in refined]
        # Batches cut the tails a little closer than the filter that ``refined`` has tried.
        for level in range(least, len(RESOLUTIONS)):
            batched = BatchedLikelihood(likelihood, level, workers)
            if batched._single and np.abs(batched(draws) - exact).max() < TOLERANCE:
                return batched
        return BatchedLikelihood(likelihood, least, workers, single=False)

    def series(self, draws: Array) -> Array:
        """
        For each row of parameters, three series over the days.

        They are the log densities, and the expected variances given the earlier returns and given
        the day's own too.
        """
        tables = np.empty((len(draws), 3, self._likelihood.arrays.y.size))
        self(draws, tables)
        return tables

    def __call__(self, draws: Array, tables: Array | None = None) -> Array:
        """The log likelihood of each row. ``tables``, if given, receives the ``series``."""
        likelihood = self._likelihood
        workers = self._workers
        draws = np.ascontiguousarray(draws)
        totals = np.full(len(draws), np.nan)

        def in_single(rows: IntArray) -> None:
            workers.check()
            found = batches.run(rows, with_variances=tables is not None)
            totals[rows] = found[:, 0].sum(axis=1)
            if tables is not None:
                tables[rows] = found

        if self._single and len(draws) >= LEAST_BATCH:
            batches = likelihood.batches(draws, self._level)
            workers.map(in_single, batches.members)
            self._discard_imprecise(draws, totals)
        rest = np.flatnonzero(np.isnan(totals))
        if tables is None:
            totals[rest] = workers.evaluate(self._in_double, draws[rest])
        else:
            for row in rest:
                run = likelihood.filtered(draws[row], self._level)
                totals[row] = run.loglikeobs.sum()
                tables[row] = run.loglikeobs, *map(run.variance, (run.predicted, run.filtered))
        return totals

    def _in_double(self, params: Array) -> float:
        return self._likelihood.at_level(params, self._level).sum()

    def _discard_imprecise(self, draws: Array, totals: Array) -> None:
        """
        Set to NaN the single-precision ``totals`` that double precision does not confirm.

        If the likeliest draw fails, all are discarded. If it passes, it says little of the others:
        the two filters cut the tails of h at different points, and the worse a draw fits, the more
        its likelihood rests on those tails. So the check goes on from the least likely draw
        upward, until one passes or fits about as well as the likeliest.
        """

        def passes(row: int) -> bool:
            self._workers.check()
            return abs(totals[row] - self._in_double(draws[row])) < TOLERANCE

        rising = np.argsort(totals)[: np.isfinite(totals).sum()]  # NaN sorts last
        if rising.size and not passes(rising[-1]):
            totals[:] = np.nan
            return
        for row in rising[:-1]:
            if totals[row] > totals[rising[-1]] - _SAME_FIT or passes(row):
                return
            totals[row] = np.nan
