"""The sum of a forecast's returns along each simulated path."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..distributions.empirical import unreached_tail
from ..numerics.types import Array
from .paths import Mixture
from .saved_paths import without_repeats


class CountedSum(Mixture):
    """
    A sum of several days, whose tails are read off its paths' own values.

    Averaging over the last day's shock would remove little of the noise, at many times the cost.
    """

    def cdf(self, value: float) -> float:
        """The share of the paths' sums up to ``value``, as the inverse of ``quantile``."""
        sums = np.sort(returns_of(self))
        return float(np.interp(value, sums, np.linspace(0, 1, sums.size)))

    def quantile(self, p: float) -> float:
        """The ``p`` quantile of the paths' sums."""
        sums = returns_of(self)
        if (tail := unreached_tail(p, sums.size)) is not None:
            raise ValueError(
                f"A tail of {tail:g} is beyond the {sums.size:,} paths of this sum. Pass "
                f"simulations={round(100 / tail)} to get_forecast."
            )
        # This is numpy's quantile, at a third of its cost.
        rank, fraction = divmod(p * (sums.size - 1), 1)
        parted = np.partition(sums, int(rank))
        below = parted[int(rank)]
        return float(below + fraction * (parted[int(rank) + 1 :].min() - below))

    def tail_mean(self, p: float) -> float:
        """Mean of the paths' sums below their ``p`` quantile."""
        quantile = self.quantile(p)
        return quantile - float(np.maximum(quantile - returns_of(self), 0).mean()) / p


def counted_after_first(sums: Iterable[Mixture]) -> Iterator[Mixture]:
    """The running ``sums``. The first is a single day, whose quantiles stay exact."""
    for step, total in enumerate(sums):
        yield CountedSum(*total) if step else total


def returns_of(day: Mixture) -> Array:
    """The return on each path of a ``day``. It is an error if its forecast has no paths."""
    if day.returns is None:
        raise ValueError(
            "This forecast has no paths of returns: its model does not simulate them, or an "
            "earlier release saved it. If so, make it anew with the results' get_forecast."
        )
    return day.returns


def running_sums(days: Iterable[Mixture]) -> Iterator[Mixture]:
    """The distribution of the sum up to each day, given each path's sum up to the day before."""
    total = np.zeros(1)
    for day in days:
        returns = total + returns_of(day)
        mean = without_repeats(total + day.mean)
        yield Mixture(mean, without_repeats(day.scale), day.shock, returns)
        total = returns


def covariance_through_means(series: Sequence[Iterable[Mixture]]) -> Array:
    """
    What the running sums' covariance has beyond that of the shocks, as a matrix for each step.

    ``series`` holds the days of each series, on common paths. Under own lags or a premium for
    variance, earlier shocks move later means. Otherwise the matrices are zero.
    """
    count = len(series)
    shocks = np.zeros((count, 1))
    means = np.zeros((count, 1))
    added = []
    for days in zip(*series, strict=True):
        mean = np.array(np.broadcast_arrays(*(day.mean for day in days))).reshape(count, -1)
        means = means + mean
        matrix = np.zeros((count, count))
        if np.ptp(means, axis=1).any():
            matrix += np.cov(means + shocks, bias=True) - np.cov(shocks, bias=True)
        added.append(matrix)
        shocks = shocks + np.array([returns_of(day) for day in days]) - mean
    return np.array(added)
