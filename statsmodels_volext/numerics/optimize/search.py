"""
The search for the highest mode of a likelihood: a cheap wide screen, and then refinement.

A likelihood of many parameters cannot be tabulated, but a few of them at a time can, or an
approximation to it can. A *screen* does that around the best mode so far, and returns the
``peaks`` of its table. A local search starts from each, and the screens run again while that leads
higher.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from ..parameters import Space
from ..types import Array, IntArray
from .local import NEGLIGIBLE_GAIN, Mode, Objective, maximize_locally

# From the parameters of a mode to those of places where a higher one may be.
Screen = Callable[[Array], Iterable[Array]]

# Local searches that end this close in log likelihood count as one mode.
_SAME_HEIGHT = 0.01
_MOST_ROUNDS = 6
MOST_PEAKS = 4
_MOST_COMPARED = 300


def peaks(places: Array, heights: Array, *, radius: float, floor: float = -np.inf) -> IntArray:
    """
    The points of a screen that no neighbour tops, the highest first.

    Parameters
    ----------
    places : ndarray
        A row of coordinates for each point.
    heights : ndarray
    radius : float
        Points are neighbours if their absolute differences sum to at most this.
    floor : float
        Points that are no higher are left out.
    """
    (high,) = (heights > floor).nonzero()
    order = high[(-heights[high]).argsort(kind="stable")[:_MOST_COMPARED]]
    if not order.size:
        return order
    ordered = places[order]
    is_near = cdist(ordered, ordered, "cityblock") <= radius
    return order[is_near.argmax(axis=1) == np.arange(order.size)]  # the highest of its neighbours


@cache
def _combinations(axes: tuple[tuple[float, ...], ...]) -> tuple[Array, IntArray]:
    """A row for each combination of the values on the ``axes``, and a row of their positions."""
    positions = [range(len(axis)) for axis in axes]
    return np.array(list(product(*axes))), np.array(list(product(*positions)))


class ScreenGrid:
    """
    Every combination of the values on some increasing ``axes``, and a mode's own place ``here``.

    Attributes
    ----------
    points : ndarray
        ``here`` in row 0, and then a row for each combination.
    """

    def __init__(self, axes: Sequence[Array], here: Sequence[float]) -> None:
        own_steps = [
            np.interp(x, axis, np.arange(len(axis))) for x, axis in zip(here, axes, strict=True)
        ]
        values, steps = _combinations(tuple(tuple(axis.tolist()) for axis in axes))
        self.points = np.concatenate([[here], values])
        self._places = np.concatenate([[own_steps], steps])

    def other_peaks(self, heights: Array, margin: float) -> IntArray:
        """The highest peaks, apart from ``here``, that lie less than ``margin`` below it."""
        # Diagonal neighbours count, or a slanting ridge would be a row of peaks.
        found = peaks(self._places, heights, radius=2.5, floor=heights[0] - margin)
        return found[found > 0][:MOST_PEAKS]


def find_modes(
    objective: Objective,
    space: Space,
    starts: Sequence[Array],
    screens: Sequence[Screen],
    maxiter: int,
) -> list[Mode]:
    """The modes that are reached from the parameters ``starts`` and by screens, highest first."""
    modes: list[Mode] = []

    def search_from(points: Iterable[Array]) -> None:
        for params in points:
            x = space.to_working(params).clip(space.lower, space.upper)
            x = maximize_locally(
                objective, x, space.lower, space.upper, maxiter, NEGLIGIBLE_GAIN, modes
            )
            if not any(x is mode.x for mode in modes) and np.isfinite(value := objective.value(x)):
                modes.append(Mode(x, value))
        modes.sort(key=lambda mode: -mode.value)

    with np.errstate(all="ignore"):  # trial points may overflow
        search_from(starts)
        if not modes:
            raise ValueError(
                "The likelihood is zero at the starting values. Pass other start_params, and "
                "check the data for misplaced decimal points."
            )
        screened_at = [-np.inf] * len(screens)
        for _ in range(_MOST_ROUNDS):
            for i, screen in enumerate(screens):
                if (best := modes[0]).value > screened_at[i] + _SAME_HEIGHT:
                    screened_at[i] = best.value
                    search_from(screen(space.to_params(best.x)))
    return modes
