"""Maximising a BEKK likelihood while a targeted intercept stays positive definite."""

from typing import TYPE_CHECKING

import numpy as np

from ..base import matrices
from ..base.likelihood import maximize
from ..base.optimize import Analytic, Optimum, climb, differences, polish
from ..base.types import Array

if TYPE_CHECKING:
    from .bekk import BEKK

# Weights of the barrier. The last one is what each vanishing eigenvalue costs in log likelihood.
_BARRIERS = (10.0, 1.0, 0.1, 1e-2, 1e-3)


class Barrier:
    """
    A targeted log likelihood plus ``weight`` times the log determinant of its intercept.

    A plain search halts wherever it first meets the edge of the positive definite intercepts.
    This one moves along the edge, and is so curved across it that standard errors hold it fixed.
    """

    def __init__(self, model: "BEKK", weight: float) -> None:
        self._model, self._space, self._weight = model, model._space, weight
        self._plain = Analytic(self._space, lambda p: model._derivatives(p)[:2], model.score_obs)

    def _intercept(self, x: Array) -> Array:
        return self._model._relative_intercept(self._space.to_params(x))

    def _slopes(self, x: Array, inverse: Array) -> Array:
        """Derivatives of the trace of ``inverse`` times the intercept."""
        model, (rows, columns) = self._model, np.tril_indices(len(inverse))
        first = matrices.pack(model._held["moment"])
        scales = np.diag(model._held["moment"]) ** -0.5
        by_omega = matrices.scaled(matrices.pack(inverse), scales) * (1 + (rows != columns))
        mean, _, *rest = model._parts(self._space.to_params(x))
        slopes = [-model._form.gradient(v, by_omega[:, None], first[:, None]) for v in rest]
        return np.concatenate([0 * mean, *slopes]) * self._space.unit

    def stiffness(self, x: Array) -> Array:
        """Rows whose cross product is the curvature across the edge."""
        values, axes = np.linalg.eigh(self._intercept(x))
        # The intercept is quadratic in x, so long steps are exact.
        slopes = np.moveaxis(differences(self._intercept, x, np.ones(x.size)), -1, 0)
        white = axes / np.sqrt(values)
        return np.sqrt(self._weight) * (white.T @ slopes @ white).reshape(x.size, -1).T

    def value(self, x: Array) -> float:
        values = np.linalg.eigvalsh(self._intercept(x))
        if not values[0] > 0:
            return -np.inf
        return self._plain.value(x) + self._weight * np.log(values).sum()

    def gradient(self, x: Array) -> Array:
        inverse = np.asarray(np.linalg.pinv(self._intercept(x), hermitian=True), float)
        return self._plain.gradient(x) + self._weight * self._slopes(x, inverse)

    def curvatures(self, x: Array) -> Array:
        return self._plain.curvatures(x)

    def hessian(self, x: Array) -> Array:
        inverse, rows = np.asarray(np.linalg.inv(self._intercept(x)), float), self.stiffness(x)
        bend = differences(lambda point: self._slopes(point, inverse), x, np.ones(x.size))
        return self._plain.hessian(x) + self._weight * bend - rows.T @ rows


def shrunk(model: "BEKK", values: Array) -> Array:
    """Parameters or coordinates with A and B a little smaller."""
    return np.r_[values[: model._splits[1]], 0.999 * values[model._splits[1] :]]


def is_near_the_edge(model: "BEKK", x: Array) -> bool:
    """Whether a targeted intercept is all but singular. The scalar model's box rules it out."""
    if not model.targeting or model.kind == "scalar":
        return False
    intercept = model._relative_intercept(model._space.to_params(x))
    return bool(np.linalg.eigvalsh(intercept)[0] < 1e-5)


def climb_inside(model: "BEKK", x: Array, maxiter: int) -> Array:
    x, space = shrunk(model, x), model._space
    for weight in _BARRIERS:
        x = climb(Barrier(model, weight), x, space.lower, space.upper, maxiter, 1e-4 * weight)
    return x


def search(model: "BEKK", starts: list[Array], maxiter: int) -> tuple[Optimum, Barrier | None]:
    """The highest maximum and, if it lies on the edge, the barrier that holds it there."""
    objective = model._objective()
    if not model.targeting or model.kind == "scalar":
        return maximize(objective, model._space, starts, maxiter)[0], None
    peaks = [_from_one_start(model, start, maxiter) for start in starts]
    return max(peaks, key=lambda peak: objective.value(peak[0].x))


def _from_one_start(model: "BEKK", start: Array, maxiter: int) -> tuple[Optimum, Barrier | None]:
    objective, space = model._objective(), model._space
    found = maximize(objective, space, [start], maxiter)[0]
    if found.converged:
        return found, None
    barrier, limits = Barrier(model, _BARRIERS[-1]), (space.lower, space.upper, maxiter // 10)
    with np.errstate(all="ignore"):
        held = polish(barrier, climb_inside(model, found.x, maxiter), *limits)
        freed = polish(objective, held.x, *limits)
    if not freed.converged and (held.converged or is_near_the_edge(model, held.x)):
        return held, barrier
    return (freed if freed.value > found.value else found), None
