"""
A screen for the modes of a full BEKK likelihood.

For returns with a unit covariance, an orthogonal R leaves A'A as it is when A becomes R A, and
likewise for B. That keeps the intercept and the unconditional covariance, and changes only the
dynamics. Modes lie near reflections of each other, with a valley between them where A or B is
singular.
"""

from collections.abc import Callable, Iterable
from itertools import permutations

import numpy as np

from ..numerics.types import Array

# Climbs from reflections that lose more log likelihood than this seldom end higher.
_MOST_LOSS = 300.0
_TILT = np.tan(np.pi / 8)
_CLIMBED = 2


def reflections(params: Array, moment: Array, loglike: Callable[[Array], float]) -> list[Array]:
    """
    The best reflections of A, and of B. There are none if the data leave no doubt about either.

    ``params`` ends with the elements of A and of B, and ``moment`` is the sample covariance.
    """
    root, floor = np.asarray(np.linalg.cholesky(moment), float), loglike(params) - _MOST_LOSS
    firsts = params.size - 2 * root.size, params.size - root.size
    places = (slice(first, first + root.size) for first in firsts)
    return [point for place in places for point in _of_one(params, place, root, loglike, floor)]


def _of_one(
    params: Array, place: slice, root: Array, loglike: Callable[[Array], float], floor: float
) -> list[Array]:
    """Reflections of the matrix at ``place``: along its own axes, and then a little off them."""
    inverse = np.linalg.inv(root)
    white = root.T @ params[place].reshape(root.shape) @ inverse.T
    axes = np.linalg.eigh(white + white.T)[1].T

    def above_floor(normals: Iterable[Array]) -> dict[float, Array]:
        # By rounded height: with two assets, reflections at right angles give the same model.
        points = {}
        for normal in normals:
            mirrored = white - 2 * np.outer(normal, normal @ white) / (normal @ normal)
            point = params.copy()
            point[place] = (inverse.T @ mirrored @ root.T).ravel()
            if (height := loglike(point)) > floor:
                points[round(height, 4)] = point
        return points

    found = above_floor(axes)
    if found:
        found |= above_floor(
            u + tilt * v for u, v in permutations(axes, 2) for tilt in (_TILT, -_TILT)
        )
    return [found[height] for height in sorted(found, reverse=True)[:_CLIMBED]]
