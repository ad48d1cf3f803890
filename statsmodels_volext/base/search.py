"""
The search for the highest mode of a likelihood: a cheap wide screen, and then refinement.

A likelihood of many parameters cannot be tabulated, but a few of them at a time can, or an
approximation to it can. A *screen* does that around the best mode so far, and returns the
``peaks`` of its table. The search climbs from each, and screens again while that leads higher.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from .optimize import GAIN, Objective, climb
from .parameters import Space
from .types import Array, IntArray

# From the parameters of a mode to those of places where a higher one may be.
Screen = Callable[[Array], Iterable[Array]]

# Climbs that end this close in log likelihood count as one mode.
_SAME_HEIGHT = 0.01
_MOST_ROUNDS = 6
_MOST_COMPARED = 300


class Mode(NamedTuple):
    """Where a climb ended, in working coordinates, and the log likelihood there."""

    x: Array
    value: float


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
    order = np.argsort(-heights, kind="stable")
    order = order[heights[order] > floor][:_MOST_COMPARED]
    is_near = cdist(places[order], places[order], "cityblock") <= radius
    return order[~np.tril(is_near, -1).any(axis=1)]


def find_modes(
    objective: Objective,
    space: Space,
    starts: Sequence[Array],
    screens: Sequence[Screen],
    maxiter: int,
) -> list[Mode]:
    """The modes that are reached from the parameters ``starts`` and by screens, highest first."""
    modes: list[Mode] = []

    def climb_from(points: Iterable[Array]) -> None:
        for params in points:
            x = climb(objective, space.to_working(params), space.lower, space.upper, maxiter, GAIN)
            if np.isfinite(value := objective.value(x)):
                modes.append(Mode(x, value))
        modes.sort(key=lambda mode: -mode.value)

    with np.errstate(all="ignore"):  # trial points may overflow
        climb_from(starts)
        if not modes:
            raise ValueError(
                "The likelihood is zero at the starting values. Pass other start_params, and "
                "check the data for misplaced decimal points."
            )
        screened_at = [-np.inf] * len(screens)
        for _ in range(_MOST_ROUNDS):
            for i, screen in enumerate(screens):
                if modes[0].value > screened_at[i] + _SAME_HEIGHT:
                    climb_from(screen(space.to_params(modes[0].x)))
                    screened_at[i] = modes[0].value
    return modes
