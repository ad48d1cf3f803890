"""The sum of a forecast's returns along each simulated path."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..numerics.types import Array
from .paths import Mixture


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
        yield Mixture(total + day.mean, day.scale, day.shock, returns)
        total = returns


def variance_through_means(days: Iterable[Mixture]) -> Array:
    """
    What each running sum's variance has beyond that of its shocks, which are uncorrelated.

    Under own lags or a premium for variance, earlier shocks move later means. Otherwise it is zero.
    """
    shocks = np.zeros(1)
    means = np.zeros(1)
    added = []
    for day in days:
        means = means + day.mean
        added.append(np.var(means + shocks) - np.var(shocks) if np.ptp(means) else 0.0)
        shocks = shocks + returns_of(day) - day.mean
    return np.array(added)
