"""Maximising a BEKK likelihood while a targeted intercept stays positive definite."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..base.likelihood import NEARLY_AS_HIGH, maximize
from ..numerics import matrices
from ..numerics.optimize import GAIN, Analytic, Optimum, climb, differences, polish
from ..numerics.search import Mode, Screen, find_modes
from ..numerics.types import Array

if TYPE_CHECKING:
    from .model import BEKK

# Weights of the barrier. The last one is what each vanishing eigenvalue costs in log likelihood.
_BARRIERS = (10.0, 1.0, 0.1, 1e-2, 1e-3)
_SCREENING_BARRIER = 1.0


class Barrier(Analytic):
    """
    A targeted log likelihood plus ``weight`` times the log determinant of its intercept.

    A plain search halts wherever it first meets the edge of the positive definite intercepts.
    This one moves along the edge, and is so curved across it that standard errors hold it fixed.
    """

    def __init__(self, model: "BEKK", weight: float) -> None:
        super().__init__(model.space, lambda p: model._derivatives(p)[:2], model.score_obs)
        self._model, self._weight = model, weight
        self._plain = Analytic(self._space, self._value_and_score, self._score_obs)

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

    def scores(self, x: Array) -> Array:
        """With the barrier's rows, from which a climb learns to keep its steps along the edge."""
        return np.vstack([self._plain.scores(x), self.stiffness(x)])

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
    intercept = model._relative_intercept(model.space.to_params(x))
    return bool(np.linalg.eigvalsh(intercept)[0] < 1e-5)


def climb_inside(model: "BEKK", x: Array, maxiter: int) -> Array:
    x, space = shrunk(model, x), model.space
    for weight in _BARRIERS:
        x = climb(Barrier(model, weight), x, space.lower, space.upper, maxiter, 1e-4 * weight)
    return x


class Maximum(NamedTuple):
    """The highest maximum, the barrier that holds it if it is on the edge, and the other modes."""

    optimum: Optimum
    barrier: Barrier | None
    others: list[Mode]


def search(
    model: "BEKK", starts: list[Array], maxiter: int, screens: Sequence[Screen] = ()
) -> Maximum:
    """The highest maximum that is found from the parameters ``starts``, and by ``screens``."""
    objective, space = model._objective(), model.space
    if not model.targeting or model.kind == "scalar":
        optimum, others = maximize(objective, space, starts, maxiter, screens)
        return Maximum(optimum, None, others)

    ends = [_from_one_start(model, start, maxiter) for start in starts]
    if screens:
        best = max((optimum.x for optimum, _ in ends), key=objective.value)
        ends += [
            _from_one_start(model, start, maxiter)
            for start in _screened(model, best, screens, maxiter)
        ]
    ends.sort(key=lambda end: -objective.value(end[0].x))
    return Maximum(*ends[0], [Mode(end.x, objective.value(end.x)) for end, _ in ends[1:]])


def _screened(model: "BEKK", x: Array, screens: Sequence[Screen], maxiter: int) -> list[Array]:
    """Rough parameters of the other modes that may be nearly as high as the one at ``x``."""
    objective, space = model._objective(), model.space
    barrier = Barrier(model, _SCREENING_BARRIER)
    with np.errstate(all="ignore"):
        own = climb(barrier, shrunk(model, x), space.lower, space.upper, maxiter, GAIN)
    modes = find_modes(barrier, space, [space.to_params(own)], screens, maxiter)
    # Lifting the barrier gains about its weight for each eigenvalue that then vanishes.
    floor = objective.value(x) - NEARLY_AS_HIGH - _SCREENING_BARRIER * len(model.assets)
    seen, found = [barrier.value(own)], []
    for mode in modes:
        is_new = all(abs(mode.value - value) > 0.01 for value in seen)
        if is_new and objective.value(mode.x) > floor:
            found.append(space.to_params(mode.x))
        seen.append(mode.value)
    return found


def _from_one_start(model: "BEKK", start: Array, maxiter: int) -> tuple[Optimum, Barrier | None]:
    objective, space = model._objective(), model.space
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
