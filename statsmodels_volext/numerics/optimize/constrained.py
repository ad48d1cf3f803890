"""
Maxima of a log likelihood at which some parameters have given values.

A working coordinate may move several parameters, so a fixed parameter is a curved surface in the
box. SLSQP climbs along that surface. Near the maximum, some *dependent* coordinates are solved for
in terms of the others, which leaves a plain box for Newton's steps and for the standard errors.
"""

import numpy as np
from scipy.linalg import qr
from scipy.optimize import least_squares, minimize

from ..parameters import Space
from ..process_state import ignoring
from ..types import Array, IntArray
from .local import NEGLIGIBLE_GAIN, Objective, central_differences

# A parameter has its value if it is this close, in its own unit.
_MET = 1e-9


class Constraints:
    """The surface in a ``space`` on which the parameters named in ``fixed`` have their values."""

    def __init__(self, space: Space, fixed: dict[str, float]) -> None:
        self.space = space
        self.fixed = fixed
        self.places = [space.names.index(name) for name in fixed]
        self.values = np.array(list(fixed.values()))
        self._units = space.unit[self.places]

    def gaps(self, x: Array) -> Array:
        """How far each fixed parameter is from its value, in its own unit."""
        return (self.space.to_params(x)[self.places] - self.values) / self._units

    def slopes(self, x: Array) -> Array:
        """The Jacobian of ``gaps``."""
        return self.space.jacobian(x)[self.places] / self._units[:, None]

    def are_met(self, x: Array) -> bool:
        """Whether ``x`` lies on the surface."""
        return bool(np.abs(self.gaps(x)).max() < _MET)

    def point_near(self, params: Array) -> Array | None:
        """Coordinates on the surface and in the box that are near ``params``, if any are found."""
        wanted = params.copy()
        wanted[self.places] = self.values
        box = self.space.lower, self.space.upper
        x = np.clip(self.space.to_working(wanted), *box)
        if not self.are_met(x):
            x = np.clip(self.space.to_working(params), *box)
            x = least_squares(self.gaps, x, self.slopes, box, "dogbox", gtol=1e-15, xtol=1e-15).x
        return x if self.are_met(x) else None

    def climb(self, objective: Objective, x: Array, maxiter: int) -> Array:
        """A local search along the surface. It returns ``x`` if it finds nothing higher."""
        start = objective.value(x)
        scales = (np.nan_to_num(objective.curvatures(x), posinf=1e6) + 1) ** -0.5
        lower = self.space.lower
        upper = self.space.upper
        sizes = np.linalg.norm(self.slopes(x) * scales, axis=1) + 1e-12

        def point_at(z: Array) -> Array:
            return np.clip(x + scales * z, lower, upper)

        def loss(z: Array) -> float:
            value = objective.value(point_at(z))
            return start - value if np.isfinite(value) else 1e10

        on_surface = {
            "type": "eq",
            "fun": lambda z: self.gaps(point_at(z)) / sizes,
            "jac": lambda z: self.slopes(point_at(z)) * scales / sizes[:, None],
        }
        with ignoring(RuntimeWarning):  # an older scipy warns when it clips a step to the box
            found = minimize(
                loss,
                np.zeros(x.size),
                jac=lambda z: -np.nan_to_num(objective.gradient(point_at(z))) * scales,
                method="SLSQP",
                bounds=np.transpose([(lower - x) / scales, (upper - x) / scales]),
                constraints=[on_surface],
                options={"maxiter": maxiter, "ftol": NEGLIGIBLE_GAIN / 100},
            )
        if not np.isfinite(found.x).all():
            return x
        end = self.point_near(self.space.to_params(point_at(found.x)))
        return end if end is not None and objective.value(end) > start else x


class ConstrainedSpace(Space):
    """
    The surface of some ``constraints`` around its point ``x``, as a space.

    The box pins the dependent coordinates, whose true values follow from the others.
    """

    def __init__(self, constraints: Constraints, x: Array) -> None:
        whole = constraints.space
        super().__init__(whole.parameters)
        self.constraints = constraints
        x = np.where(x - whole.lower < 1e-8, whole.lower, x)
        self.center = np.where(whole.upper - x < 1e-8, whole.upper, x)
        self.dependent = self._choose_dependent(self.center)
        is_pinned = np.isin(np.arange(x.size), self.dependent)
        self.lower = np.where(is_pinned, self.center, whole.lower)
        self.upper = np.where(is_pinned, self.center, whole.upper)

    def _choose_dependent(self, x: Array) -> IntArray:
        """The coordinates that move the fixed parameters most, and have room to move."""
        whole = self.constraints.space
        room = np.clip(np.minimum(x - whole.lower, whole.upper - x), 1e-8, 1)
        room[self.constraints.places] *= 100  # a parameter's own coordinate is the natural choice
        slopes = self.constraints.slopes(x)
        _, order = qr(slopes * room, mode="r", pivoting=True)
        return order[: np.linalg.matrix_rank(slopes)]

    def solved(self, x: Array) -> Array:
        """``x`` with the dependent coordinates that put it on the surface, by Newton's method."""
        x = x.copy()
        x[self.dependent] = self.center[self.dependent]
        for _ in range(30):
            gaps = self.constraints.gaps(x)
            slopes = self.constraints.slopes(x)[:, self.dependent]
            if not (np.abs(gaps).max() > 1e-14 and np.isfinite(slopes).all()):
                break
            x[self.dependent] -= np.linalg.pinv(slopes) @ gaps
        return x

    def tangents(self, solved: Array) -> Array:
        """Derivatives of all the ``solved`` coordinates (rows) in the independent ones."""
        slopes = np.nan_to_num(self.constraints.slopes(solved))
        matrix = np.eye(solved.size)
        matrix[self.dependent] = -np.linalg.pinv(slopes[:, self.dependent]) @ slopes
        matrix[:, self.dependent] = 0
        return matrix

    def to_params(self, x: Array) -> Array:
        params = self.constraints.space.to_params(self.solved(x))
        params[self.constraints.places] = self.constraints.values
        return params

    def to_working(self, params: Array) -> Array:
        return np.clip(self.constraints.space.to_working(params), self.lower, self.upper)

    def jacobian(self, x: Array) -> Array:
        solved = self.solved(x)
        return self.constraints.space.jacobian(solved) @ self.tangents(solved)

    def bound_at(self, x: Array, i: int) -> tuple[str, list[str]]:
        if i not in self.dependent:
            return self.constraints.space.bound_at(self.solved(x), i)
        fixed = self.constraints.fixed
        values = ", ".join(f"{name} = {value:.6g}" for name, value in fixed.items())
        return f"The fit is constrained to {values}", list(fixed)


class ConstrainedObjective:
    """An ``objective`` in the coordinates of a constrained ``space``."""

    def __init__(self, objective: Objective, space: ConstrainedSpace) -> None:
        self._objective = objective
        self._space = space
        self._constraints = space.constraints

    def value(self, x: Array) -> float:
        solved = self._space.solved(x)
        whole = self._constraints.space
        inside = np.clip(solved, whole.lower, whole.upper)
        return self._objective.value(inside) if self._constraints.are_met(inside) else -np.inf

    def gradient(self, x: Array) -> Array:
        solved = self._space.solved(x)
        return self._objective.gradient(solved) @ self._space.tangents(solved)

    def curvatures(self, x: Array) -> Array:
        return np.abs(np.diag(self.hessian(x)))

    def hessian(self, x: Array) -> Array:
        """The Hessian of the Lagrangian along the surface, which allows for its bending."""
        solved = self._space.solved(x)
        dependent = self._space.dependent
        slopes = self._constraints.slopes(solved)[:, dependent]
        multipliers = self._objective.gradient(solved)[dependent] @ np.linalg.pinv(slopes)
        bending = central_differences(
            lambda point: multipliers @ self._constraints.slopes(point),
            solved,
            np.full(x.size, 5e-7),
        )
        tangents = self._space.tangents(solved)
        return tangents.T @ (self._objective.hessian(solved) - bending) @ tangents
