"""
A screen for the modes of a full BEKK likelihood.

For returns with a unit covariance, an orthogonal R leaves A'A as it is when A becomes R A, and
likewise for B. That keeps the intercept and the unconditional covariance, and changes only the
dynamics. Modes lie near reflections of each other, with a valley between them where A or B is
singular.
"""

from collections.abc import Iterable
from itertools import permutations

import numpy as np

from ..numerics.types import Array
from .likelihood import BEKKLikelihood

# Climbs from reflections that lose more log likelihood than this seldom end higher.
_MOST_LOSS = 300.0
_TILT = np.tan(np.pi / 8)
_CLIMBED = 2


def reflections(likelihood: BEKKLikelihood, params: Array) -> list[Array]:
    """The best reflections of A, and of B. There are none if the data leave no doubt of either."""
    floor = likelihood.loglike(params) - _MOST_LOSS
    return _of_one(likelihood, params, "news", floor) + _of_one(likelihood, params, "memory", floor)


def _of_one(likelihood: BEKKLikelihood, params: Array, part: str, floor: float) -> list[Array]:
    """Reflections of one matrix: along its own axes, and then a little off them."""
    layout, form = likelihood.layout, likelihood.form
    root = np.asarray(np.linalg.cholesky(likelihood.moment), float)
    inverse = np.linalg.inv(root)
    white = root.T @ form.matrix(layout.split(params)[part]) @ inverse.T
    axes = np.linalg.eigh(white + white.T)[1].T

    def above_floor(normals: Iterable[Array]) -> dict[float, Array]:
        # By rounded height: with two assets, reflections at right angles give the same model.
        points = {}
        for normal in normals:
            mirrored = white - 2 * np.outer(normal, normal @ white) / (normal @ normal)
            values = form.values(inverse.T @ mirrored @ root.T)
            point = layout.replaced(params, **{part: values})
            if (height := likelihood.loglike(point)) > floor:
                points[round(height, 4)] = point
        return points

    found = above_floor(axes)
    if found:
        found |= above_floor(
            u + tilt * v for u, v in permutations(axes, 2) for tilt in (_TILT, -_TILT)
        )
    return [found[height] for height in sorted(found, reverse=True)[:_CLIMBED]]
