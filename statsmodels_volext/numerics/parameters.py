"""Parameters, their bounds, and the coordinates in which optimisers search."""

import copy
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from .types import Array, Data


class Link(NamedTuple):
    """A map from a working coordinate to a parameter, its inverse and its derivative."""

    forward: Callable[[float], float]
    inverse: Callable[[float], float]
    slope: Callable[[float], float]


IDENTITY = Link(float, float, lambda x: 1.0)
EXP = Link(np.exp, np.log, np.exp)
TANH = Link(np.tanh, np.arctanh, lambda x: np.cosh(x) ** -2)


class Parameter(NamedTuple):
    """
    A parameter is ``offset + unit * link(x)`` in its working coordinate ``x``.

    ``offset`` and ``unit`` carry the units of the data, so a search in ``x`` does not depend on
    them. ``lower`` and ``upper`` bound ``link(x)``. A slope names its ``intercept`` and the
    ``center`` of its regressor; the intercept's coordinate is then the level at that center.
    """

    name: str
    lower: float = -np.inf
    upper: float = np.inf
    link: Link = IDENTITY
    offset: float = 0.0
    unit: float = 1.0
    intercept: str | None = None
    center: float = 0.0

    @property
    def can_be_zero(self) -> bool:
        """Whether zero lies within the parameter's range, or on its edge."""
        return self.link is not EXP and self.lower <= -self.offset / self.unit <= self.upper


# The degrees of freedom of a Student t that has a variance.
NU = Parameter("nu", 2.01, 500, Link(lambda x: 2 + np.exp(x), lambda nu: np.log(nu - 2), np.exp))


class Space:
    """A model's parameters, as a function of working coordinates that lie in a box."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = list(parameters)
        self.names = [p.name for p in parameters]
        repeated = [name for name, count in Counter(self.names).items() if count > 1]
        if repeated:
            raise ValueError(
                f"Two parameters would be called {repeated[0]}. Rename the regressor, or give "
                "the Midas terms different names with name=."
            )
        self.offset = np.array([p.offset for p in parameters])
        self.unit = np.array([p.unit for p in parameters])
        self.shear = np.eye(len(parameters))
        for i, p in enumerate(parameters):
            if p.intercept is not None:
                self.shear[self.names.index(p.intercept), i] = -p.center
        self._matrix = self.shear * self.unit
        self._unshear = 2 * np.eye(len(parameters)) - self.shear
        self._linked = [(i, p.link) for i, p in enumerate(parameters) if p.link is not IDENTITY]
        self.lower = np.array([p.link.inverse(p.lower) for p in parameters])
        self.upper = np.array([p.link.inverse(p.upper) for p in parameters])

    def to_params(self, x: Array) -> Array:
        """Parameters at the coordinates ``x``."""
        inner = x.copy()
        for i, link in self._linked:
            inner[i] = link.forward(x[i])
        return self.offset + self._matrix.dot(inner)

    def jacobian(self, x: Array) -> Array:
        """Derivatives of the parameters (rows) in the coordinates (columns)."""
        matrix = self._matrix.copy()
        for i, link in self._linked:
            matrix[:, i] *= link.slope(x[i])
        return matrix

    def to_working(self, params: Array) -> Array:
        """Coordinates of ``params``, moved into the box."""
        inner = self._unshear.dot(params - self.offset) / self.unit
        pairs = zip(self.parameters, inner.tolist(), strict=True)
        return np.array([p.link.inverse(min(max(v, p.lower), p.upper)) for p, v in pairs])

    def holding(self, held: np.ndarray, params: Array) -> Self:
        """A copy of the space, whose box pins the coordinates ``held`` to those of ``params``."""
        space = copy.copy(self)
        x = self.to_working(params)
        space.lower = np.where(held, x, self.lower)
        space.upper = np.where(held, x, self.upper)
        return space

    def steps(self, params: Array, size: float) -> Array:
        """Steps in the parameters that are about ``size`` in the coordinates."""
        slopes = np.abs(np.diag(self.jacobian(self.to_working(params))))
        return size * np.maximum(slopes, 1e-4 * self.unit)

    def bound_at(self, x: Array, i: int) -> tuple[str, list[str]]:
        """What it means that coordinate ``i`` is on a bound, and the parameters this fixes."""
        side = "lower" if x[i] - self.lower[i] < self.upper[i] - x[i] else "upper"
        name = self.names[i]
        return f"{name} is on its {side} bound, {self.to_params(x)[i]:.6g}", [name]

    def read(self, params: Data) -> Array:
        """A user's parameters as an array: by name from a Series or a dict, or else in order."""
        if isinstance(params, pd.Series) and not pd.api.types.is_integer_dtype(params.index):
            params = params.to_dict()
        if isinstance(params, Mapping):
            if set(params) != set(self.names):
                raise ValueError(
                    f"params needs exactly {', '.join(self.names)}; "
                    f"got {', '.join(map(str, params))}."
                )
            params = [params[name] for name in self.names]
        values = np.array(params, dtype=np.float64)
        if values.shape != (len(self.names),):
            raise ValueError(
                f"params needs {len(self.names)} values ({', '.join(self.names)}); "
                f"got shape {values.shape}."
            )
        if not np.isfinite(values).all():
            raise ValueError(f"{self.names[np.isfinite(values).argmin()]} must be finite.")
        return values
