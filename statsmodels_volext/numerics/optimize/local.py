"""Local maxima of a log likelihood, in working coordinates that lie in a box."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import minimize

from ..matrices import finite, submatrix
from ..parameters import Space
from ..types import Array
from .quasi_newton import ascend

# A point is an optimum when Newton's step promises less log likelihood than this.
NEGLIGIBLE_GAIN = 1e-5
# Two modes are further apart than this many standard errors.
_MODE_DISTANCE = 0.7
# Points in a unit of a working coordinate that are told apart.
_RESOLUTION = 1e13

# A pass of a likelihood makes and drops a few megabytes of arrays. glibc would hand them back to
# the system each time, which costs a fifth of a fit, until it has once seen a larger block freed.
np.empty(1_000_000)


class Objective(Protocol):
    """A log likelihood in working coordinates."""

    def value(self, x: Array) -> float:
        """The log likelihood, or -inf."""

    def gradient(self, x: Array) -> Array:
        """The gradient of the log likelihood."""

    def curvatures(self, x: Array) -> Array:
        """Rough sizes of the second derivatives in each coordinate."""

    def hessian(self, x: Array) -> Array:
        """The matrix of second derivatives of the log likelihood."""


def central_differences(function: Callable[[Array], Array], x: Array, steps: Array) -> Array:
    """Central differences of an array-valued function, one column for each coordinate."""
    shifts = np.diag(steps)
    pairs = zip(x + shifts, x - shifts, strict=True)
    changes = np.array([function(above) - function(below) for above, below in pairs])
    return changes.transpose(*range(1, changes.ndim), 0) / (2 * steps)


class AnalyticObjective:
    """An objective whose model supplies the derivatives in its parameters."""

    def __init__(
        self,
        space: Space,
        value_and_score: Callable[[Array], tuple[float, Array]],
        score_obs: Callable[[Array], Array],
    ) -> None:
        self._space = space
        self._value_and_score = value_and_score
        self._score_obs = score_obs
        self._visited: dict[bytes, tuple[float, Array]] = {}

    def _at(self, x: Array) -> tuple[float, Array]:
        """The value and the score. A search returns to points, up to rounding, so they are kept."""
        key = x.tobytes()
        if key not in self._visited:
            rounded = (np.rint(x * _RESOLUTION) / _RESOLUTION + 0.0).tobytes()  # + turns -0 into 0
            if rounded not in self._visited:
                self._visited[rounded] = self._value_and_score(self._space.to_params(x))
            self._visited[key] = self._visited[rounded]
        return self._visited[key]

    def value(self, x: Array) -> float:
        return self._at(x)[0]

    def gradient(self, x: Array) -> Array:
        return self._at(x)[1].dot(self._space.jacobian(x))

    def scores(self, x: Array) -> Array:
        """The gradient of each row's log density."""
        return self._score_obs(self._space.to_params(x)) @ self._space.jacobian(x)

    def outer_product(self, x: Array) -> Array:
        """The sum over the rows of each score times itself, which estimates the information."""
        scores = self.scores(x)
        return scores.T.dot(scores)

    def curvatures(self, x: Array) -> Array:
        scores = self.scores(x)
        return np.einsum("ij,ij->j", scores, scores)

    def hessian(self, x: Array) -> Array:
        matrix = central_differences(self.gradient, x, np.full(x.size, 5e-7))
        return (matrix + matrix.T) / 2


class ObjectiveWithInformation(AnalyticObjective):
    """A smooth objective whose scores' cross product is near its curvature, so BFGS suits it."""


class NumericalObjective:
    """
    An objective with derivatives by finite differences. ``values`` takes rows of points.

    The default ``step`` is long, since a lattice likelihood has ripples of about 1e-5.
    """

    def __init__(self, values: Callable[[Array], Array], step: float = 1e-2) -> None:
        self._values = values
        self._step = step

    def value(self, x: Array) -> float:
        return float(self._values(x[None])[0])

    def _either_side(self, x: Array, shifts: Array) -> Array:
        return self._values(np.vstack([x + shifts, x - shifts])).reshape(2, -1)

    def gradient(self, x: Array) -> Array:
        step = self._step / 10
        above, below = self._either_side(x, step * np.eye(x.size))
        return (above - below) / (2 * step)

    def _second_differences(self, x: Array, directions: Array) -> Array:
        sums = self._either_side(x, self._step * directions).sum(axis=0)
        return (sums - 2 * self.value(x)) / self._step**2

    def curvatures(self, x: Array) -> Array:
        return np.abs(self._second_differences(x, np.eye(x.size)))

    def hessian(self, x: Array) -> Array:
        axes = np.eye(x.size)
        i, j = np.triu_indices(x.size, 1)
        second = self._second_differences(x, np.vstack([axes, axes[i] + axes[j]]))
        matrix = np.diag(second[: x.size])
        matrix[i, j] = matrix[j, i] = (second[x.size :] - second[i] - second[j]) / 2
        return matrix


class Mode(NamedTuple):
    """The end of a local search, in working coordinates, and the log likelihood there."""

    x: Array
    value: float


class _ReachedKnownMode(Exception):
    """A local search has come to a mode that was found before."""


class Optimum(NamedTuple):
    """A local maximum. ``free`` marks the coordinates that are not held by a bound."""

    x: Array
    value: float
    hessian: Array
    free: np.ndarray
    converged: bool


def _scaled_axes(objective: Objective, x: Array, moving: np.ndarray) -> Array:
    """A step of about one standard error for each moving coordinate, uncorrelated if possible."""
    plain = np.eye(x.size)[:, moving]
    if isinstance(objective, AnalyticObjective):
        outer = submatrix(objective.outer_product(x), moving)
        if np.isfinite(outer).all():
            outer += np.diag(1 + 1e-3 * outer.diagonal())
            return plain.dot(np.linalg.inv(np.linalg.cholesky(outer)).T)
    return plain * (np.nan_to_num(objective.curvatures(x), posinf=1e6)[moving] + 1) ** -0.5


def maximize_locally(
    objective: Objective,
    x: Array,
    lower: Array,
    upper: Array,
    maxiter: int,
    tolerance: float,
    known: Sequence[Mode] = (),
) -> Array:
    """
    A quasi-Newton search, in coordinates scaled to roughly one standard error.

    Once it is just below one of the ``known`` modes, it returns that mode's own ``x``.
    """
    if not math.isfinite(start := objective.value(x)):
        return x
    moving = lower < upper
    axes = _scaled_axes(objective, x, moving)
    best = x
    highest = start

    def value_at(point: Array) -> float:
        nonlocal best, highest
        value = objective.value(point)
        if value > highest:
            best = point
            highest = value
            for mode in known:
                if mode.value - _MODE_DISTANCE**2 < value <= mode.value:
                    apart = np.linalg.solve(axes[moving], (mode.x - point)[moving])
                    if np.linalg.norm(apart) < _MODE_DISTANCE:
                        best = mode.x
                        raise _ReachedKnownMode
        return value

    limits = (lower, upper), maxiter, tolerance
    with suppress(_ReachedKnownMode):
        if not isinstance(objective, ObjectiveWithInformation):
            _slsqp(value_at, objective.gradient, x, axes, *limits)
        elif not ascend(value_at, objective.gradient, x, axes @ axes.T, *limits):
            _slsqp(
                value_at, objective.gradient, best, _scaled_axes(objective, best, moving), *limits
            )
    return best


def _slsqp(
    value_at: Callable[[Array], float],
    gradient_at: Callable[[Array], Array],
    x: Array,
    axes: Array,
    box: tuple[Array, Array],
    maxiter: int,
    tolerance: float,
) -> None:
    """
    Maximise by scipy's SLSQP, in the coordinates that ``axes`` span. ``value_at`` sees each point.
    """
    lower, upper = box
    start = value_at(x)

    def point_at(z: Array) -> Array:
        return np.minimum(np.maximum(x + axes.dot(z), lower), upper)

    def loss(z: Array) -> float:
        value = value_at(point_at(z))
        return start - value if math.isfinite(value) else 1e10

    # In these coordinates, each side of the box is a linear constraint.
    sides = np.tile(lower < upper, 2) & np.isfinite(np.r_[lower, upper])
    normals = np.vstack([axes, -axes])[sides]
    room = np.r_[x - lower, upper - x][sides]
    inside = {"type": "ineq", "fun": lambda z: room + normals @ z, "jac": lambda z: normals}
    minimize(
        loss,
        np.zeros(axes.shape[1]),
        jac=lambda z: -finite(gradient_at(point_at(z))).dot(axes),
        method="SLSQP",
        constraints=[inside] if sides.any() else [],
        options={"maxiter": maxiter, "ftol": tolerance},
    )


def refine(objective: Objective, optimum: Optimum, lower: Array, upper: Array) -> Optimum:
    """
    Newton steps beyond ``polish``, until the gradient is lost in rounding.

    They move the estimates by under a thousandth of a standard error, which matters only beside
    figures that are printed to six digits.
    """
    free = optimum.free
    if not optimum.converged:
        return optimum
    inverse = np.linalg.pinv(-submatrix(optimum.hessian, free), rtol=1e-9, hermitian=True)

    def step_and_gain(x: Array) -> tuple[Array, float]:
        gradient = objective.gradient(x)[free]
        step = np.zeros(x.size)
        step[free] = inverse @ gradient
        return step, abs(gradient @ step[free]) / 2

    x = optimum.x
    step, gain = step_and_gain(x)
    for _ in range(8):
        trial = np.clip(x + step, lower, upper)
        next_step, next_gain = step_and_gain(trial)
        if gain < 1e-16 or not (next_gain < gain and objective.value(trial) > optimum.value - 1e-9):
            break
        x = trial
        step = next_step
        gain = next_gain
    return optimum._replace(x=x, value=objective.value(x))


def polish(objective: Objective, x: Array, lower: Array, upper: Array, maxiter: int) -> Optimum:
    """Projected Newton steps, which also decide whether ``x`` is a maximum."""
    x = np.where(x - lower < 1e-8, lower, np.where(upper - x < 1e-8, upper, x))
    gain = np.inf
    for remaining in range(maxiter, -1, -1):
        value = objective.value(x)
        gradient = objective.gradient(x)
        if gain > NEGLIGIBLE_GAIN:  # after a smaller step, the curvature is as it was
            hessian = objective.hessian(x)
        free = ~(((x <= lower) & (gradient <= 0)) | ((x >= upper) & (gradient >= 0)))
        information = -submatrix(hessian, free)
        if not (math.isfinite(value) and np.isfinite(information).all()):
            return Optimum(x, value, hessian, free, False)
        # Absolute curvatures make the step lead out of saddles, too.
        curvatures, axes = np.linalg.eigh(information)
        step = np.zeros(x.size)
        slopes = gradient[free].dot(axes)
        lengths = slopes / np.maximum(np.abs(curvatures), 1e-4)
        step[free] = axes.dot(lengths)
        gain = float(slopes.dot(lengths)) / 2
        if gain < NEGLIGIBLE_GAIN / 100 or not remaining:
            break
        trials = ((x + step * 0.25**k).clip(lower, upper) for k in range(10))
        better = next((trial for trial in trials if objective.value(trial) > value), None)
        if better is None:  # rounding in the likelihood hides what little is left
            return Optimum(x, value, hessian, free, bool(gain < 100 * NEGLIGIBLE_GAIN))
        # Where the likelihood creeps toward a limit, the floor on curvatures shortens the step.
        while np.abs(curvatures).min() < 1e-4:
            further = np.clip(2 * better - x, lower, upper)
            if not objective.value(better) < objective.value(further):
                break
            better = further
        x = better
    return Optimum(x, value, hessian, free, bool(gain < NEGLIGIBLE_GAIN))
