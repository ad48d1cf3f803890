"""
BFGS in a box, for a smooth function whose curvature is roughly known at the start.

Its steps are nearly those of scipy's SLSQP, which spends longer on each than a quick likelihood
does. It lacks SLSQP's safeguards, and so says when it has failed.
"""

import math
from collections.abc import Callable

import numpy as np

from ..compiled import kernel
from ..types import Array

# A step must gain this share of what its slope promises, or it shrinks, at most to this share.
_SUFFICIENT = _SHORTEST = 0.1
_MOST_TRIALS = 6
# Powell's (1978) damping: the curvature along a step keeps at least this share.
_KEPT = 0.2
# A step in the box is found once a sweep moves it by less than this, in squared standard errors.
_SETTLED = 1e-24
_MOST_SWEEPS = 10_000


def ascend(
    value_at: Callable[[Array], float],
    gradient_at: Callable[[Array], Array],
    x: Array,
    inverse: Array,
    box: tuple[Array, Array],
    maxiter: int,
    tolerance: float,
) -> bool:
    """
    Maximise from ``x``, and return False if that gets stuck. ``value_at`` sees each point tried.

    ``inverse`` starts as the inverse of minus the Hessian, with zeros for any fixed coordinate.
    """
    inverse = inverse.copy()
    scratch = np.empty((2, x.size))
    value = value_at(x)
    gradient = gradient_at(x)
    for _ in range(maxiter):
        point = np.empty(x.size)
        slope = find_top_in_box(x, gradient, inverse, *box, point, scratch)
        if not slope > tolerance:
            return slope >= -tolerance
        top = point
        length = 1.0
        for _ in range(_MOST_TRIALS):
            gain = value_at(point) - value
            if gain > _SUFFICIENT * length * slope:
                break
            # To the top of a parabola. A gain that is NaN leaves the first argument.
            length *= max(_SHORTEST, 0.5 / (1 - gain / (length * slope)))
            point = (x + length * (top - x)).clip(*box)
        else:
            return False
        new_gradient = gradient_at(point)
        update_inverse(inverse, point - x, gradient, new_gradient, length, scratch)
        x = point
        value = value + gain
        gradient = new_gradient
    return True


@kernel
def find_top_in_box(
    x: Array,
    gradient: Array,
    inverse: Array,
    lower: Array,
    upper: Array,
    top: Array,
    scratch: Array,
) -> float:
    """
    Set ``top`` to the quadratic model's maximum in the box, and return the slope along the step.

    The method is Hildreth's (1957): each bound in turn gets the Lagrange multiplier that just holds
    its coordinate, given the others. The slope is NaN if the multipliers do not settle.
    """
    size = x.size
    multipliers = scratch[0]
    for i in range(size):
        multipliers[i] = 0.0
        top[i] = x[i]
        for j in range(size):
            top[i] += inverse[i, j] * gradient[j]
    for _ in range(_MOST_SWEEPS):
        moved = 0.0
        for i in range(size):
            variance = inverse[i, i]
            if not variance > 0:
                continue
            released = top[i] - variance * multipliers[i]
            inside = lower[i] if released < lower[i] else released
            inside = upper[i] if inside > upper[i] else inside
            change = (inside - released) / variance - multipliers[i]
            multipliers[i] = (inside - released) / variance
            moved += variance * change * change
            for j in range(size):
                top[j] += inverse[i, j] * change
        if not moved > _SETTLED:
            slope = 0.0
            for i in range(size):  # rounding must not leave a held coordinate beside its bound
                if multipliers[i] > 0 or top[i] < lower[i]:
                    top[i] = lower[i]
                if multipliers[i] < 0 or top[i] > upper[i]:
                    top[i] = upper[i]
                slope += gradient[i] * (top[i] - x[i])
            return slope
    return math.nan


@kernel
def update_inverse(
    inverse: Array, step: Array, gradient: Array, new_gradient: Array, length: float, scratch: Array
) -> None:
    """Apply the damped BFGS update, after a ``step`` that is ``length`` times the full one."""
    size = step.size
    change = scratch[0]  # the fall of the gradient
    image = scratch[1]  # ``inverse @ change``
    curvature = assumed = 0.0
    for i in range(size):
        curvature += step[i] * (gradient[i] - new_gradient[i])
        assumed += step[i] * length * gradient[i]
    weight = 1.0  # of the observed change, against the one that the quadratic model expected
    if curvature < _KEPT * assumed:
        weight = (1 - _KEPT) * assumed / (assumed - curvature)
        curvature = _KEPT * assumed
    for i in range(size):
        change[i] = weight * (gradient[i] - new_gradient[i]) + (1 - weight) * length * gradient[i]
    stretch = 1.0
    for i in range(size):
        image[i] = 0.0
        for j in range(size):
            image[i] += inverse[i, j] * change[j]
        stretch += change[i] * image[i] / curvature
    for i in range(size):
        for j in range(size):
            cross = step[i] * image[j] + image[i] * step[j]
            inverse[i, j] += (stretch * step[i] * step[j] - cross) / curvature
