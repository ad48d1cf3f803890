"""
A quick test of whether days without trading leave an SV likelihood without a maximum.

Where the mean is zero, the density of a zero return grows without bound as h falls. A search that
follows it needs ever wider and finer lattices, and takes many times as long as an ordinary one.
"""

import numpy as np

from ...numerics.optimize.local import NumericalObjective
from ...numerics.optimize.search import find_modes
from ...numerics.types import Array
from ..likelihood import SVLikelihood
from .screens import PersistenceScreen

# A zero's density is this many times the usual one when its variance is a ten-thousandth of it.
_COLLAPSED_DENSITY = 100.0
_MAXITER = 100


class _Collapsed(Exception):
    """The best point of a search has next to no variance on the days without trading."""


def collapses(likelihood: SVLikelihood, is_closed: np.ndarray) -> bool:
    """Whether a search on a coarse lattice drives the variance to zero where ``is_closed``."""
    space = likelihood.space
    start = likelihood.start()
    level = likelihood.first_level(start)
    highest = -np.inf

    def loglike(params: Array) -> float:
        nonlocal highest
        densities = likelihood.at_level(params, level)
        if densities.sum() > highest:
            highest = densities.sum()
            excess = densities[is_closed].max() - np.median(densities[~is_closed])
            if excess > np.log(_COLLAPSED_DENSITY):
                raise _Collapsed
        return densities.sum()

    def values(points: Array) -> Array:
        return np.array([loglike(space.to_params(x)) for x in points])

    screen = PersistenceScreen(space, loglike, likelihood.dist_options)
    try:
        find_modes(NumericalObjective(values), space, [start], [screen], _MAXITER)
    except _Collapsed:
        return True
    return False
