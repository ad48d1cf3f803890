"""Each day's distribution of h, from the lattice filter and smoother, and its summaries."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...distributions.base import LatticeDensity
from ...numerics.compiled import kernel
from ...numerics.types import Array, IntArray
from ..arrays import SVArrays, process_of, scaled_data
from .grid import RESOLUTIONS, lattice, run_filter, run_smoother

MOST_PROBABILITIES = 100_000_000


class DailyDistributions(NamedTuple):
    """
    Each day's probabilities of the lattice points ``h``.

    Row t of ``windows`` is the range of the points that are possible on day t. ``probabilities``
    holds theirs alone, one day after another.
    """

    h: Array
    windows: IntArray
    probabilities: Array

    def on_days(self, days: IntArray) -> Array:
        """The probabilities of the whole lattice, with a row for each of the ``days``."""
        ends = np.diff(self.windows).cumsum()
        table = np.zeros((days.size, self.h.size))
        for row, day in zip(table, days, strict=True):
            first, stop = self.windows[day]
            row[first:stop] = self.probabilities[ends[day] - stop + first : ends[day]]
        return table / table.sum(axis=1, keepdims=True)


class LatticeFilter:
    """
    The filter at one set of parameters, from the row ``first``.

    It runs on the coarsest lattice from ``level`` up that gives every return a density.

    Attributes
    ----------
    loglikeobs, log_tau : ndarray
        Each row's log density and log long-run variance.
    predicted : DailyDistributions
        Of h given the earlier returns, up to the day after the sample.
    filtered : DailyDistributions
        Of h given the day's own return too.
    """

    def __init__(
        self,
        arrays: SVArrays,
        params: Array,
        log_tau: Array,
        density: LatticeDensity,
        level: int,
        first: int = 0,
    ) -> None:
        self.process = process = process_of(arrays, params)
        self.log_tau = log_tau[first:]
        u, drift = (series[first:] for series in scaled_data(arrays, params, log_tau))
        loglike = np.empty(u.size)
        windows = np.empty((u.size + 1, 2), np.int64)
        run = partial(run_filter, u, drift, process, density)

        # A first pass keeps no probabilities, and finds how much room they need.
        for resolution in RESOLUTIONS[level:]:
            h = lattice(process, resolution, density.largest_step)
            if run(h, resolution.reach, loglike, windows):
                break
        else:
            raise ValueError(
                "A return is too large to have any probability at these parameters. Check that "
                "they suit the units of the data."
            )
        sizes = np.diff(windows)
        if sizes.sum() > MOST_PROBABILITIES:
            raise ValueError(
                f"The states need {sizes.sum():,} probabilities, above the limit of "
                f"{MOST_PROBABILITIES:,}. Use apply() on a shorter sample."
            )
        predicted = np.empty(sizes.sum())
        filtered = np.empty(sizes[:-1].sum())
        run(h, resolution.reach, loglike, windows, predicted, filtered)

        self.loglikeobs = loglike - self.log_tau / 2
        self.predicted = DailyDistributions(h, windows, predicted)
        self.filtered = DailyDistributions(h, windows[:-1], filtered)
        self._smooth = partial(run_smoother, u, drift, process, h, resolution.reach, windows)

    @property
    def smoothed(self) -> DailyDistributions:
        """The distributions of h given all returns."""
        smoothed = self.filtered.probabilities.copy()
        self._smooth(self.predicted.probabilities, np.zeros(self.filtered.h.size), smoothed)
        return self.filtered._replace(probabilities=smoothed)

    def variance(self, distributions: DailyDistributions) -> Array:
        """The expected variance, tau exp(h), of each day in the sample."""
        short_run = expectations(distributions, np.exp(distributions.h))
        return np.exp(self.log_tau) * short_run[: self.log_tau.size]


def expectations(distributions: DailyDistributions, values: Array) -> Array:
    """Each day's mean of a function of h, which has the given ``values`` on the lattice."""
    _, windows, probabilities = distributions
    means = np.empty(len(windows))
    fill_expectations(windows, probabilities, values, means)
    return means


@kernel
def fill_expectations(windows: IntArray, probabilities: Array, values: Array, means: Array) -> None:
    """The loop of ``expectations``."""
    used = 0
    for t in range(means.size):
        mean = mass = 0.0
        for i in range(windows[t, 0], windows[t, 1]):
            probability = probabilities[np.uint64(used)]
            mean += probability * values[np.uint64(i)]
            mass += probability
            used += 1
        means[t] = mean / mass


def mean_and_sd(distributions: DailyDistributions) -> tuple[Array, Array]:
    """Each day's mean and standard deviation of h."""
    mean = expectations(distributions, distributions.h)
    variance = expectations(distributions, distributions.h**2) - mean**2
    return mean, np.sqrt(np.maximum(variance, 1e-20))


@kernel
def add_cdf(
    distributions: DailyDistributions, mean: Array, sd: Array, points: Array, cdf: Array
) -> None:
    """Add to ``cdf`` the probability that h lies below each of the day's rising ``points``."""
    h, windows, probabilities = distributions
    step = h[1] - h[0]
    used = 0
    for t in range(len(cdf)):
        first, stop = windows[t]
        size = stop - first
        # Spreading each probability over its cell adds step**2 / 12 to the variance: undo that.
        stretch = math.sqrt(1 + step * step / (12 * sd[t] ** 2))
        cell = 0
        below = 0.0
        for k in range(points.shape[1]):
            place = (mean[t] + (points[t, k] - mean[t]) * stretch - h[first]) / step + 0.5
            while cell < size and cell + 1 <= place:
                below += probabilities[used + cell]
                cell += 1
            inside = probabilities[used + cell] * max(place - cell, 0.0) if cell < size else 0.0
            cdf[t, k] += below + inside
        used += size


def quantiles(points: Array, cdf: Array, p: float) -> Array:
    """Each row's ``p`` quantile, by interpolating its ``cdf`` between its ``points``."""
    rows = np.arange(len(cdf))
    above = np.clip((cdf < p).sum(axis=1), 1, cdf.shape[1] - 1)
    left = rows, above - 1
    right = rows, above
    share = np.clip((p - cdf[left]) / np.maximum(cdf[right] - cdf[left], 1e-300), 0, 1)
    return points[left] + share * (points[right] - points[left])
