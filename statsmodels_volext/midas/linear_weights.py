"""
Families of lag coefficients that are linear in their parameters.

The coefficients are ``values @ basis``, where ``values`` are the term's parameters. There is no
theta and no shape: each value is the slope of one regressor, the lags summed under its row of the
basis. The methods mirror those of ``WeightFamily``, so that most callers need not tell them apart.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..numerics.arguments import check_count
from ..numerics.parameters import Parameter
from ..numerics.types import Array
from .weights import LINEAR

LINEAR_FAMILIES = ("free", "polynomial", "step")


class LinearFamily:
    """Coefficients of ``count`` lags, from one parameter for each of the ``labels``."""

    form = LINEAR
    shapes: Sequence[Parameter] = ()
    states: tuple[str, ...] = ()

    def __init__(self, labels: list[str], count: int) -> None:
        self.labels = labels
        self.count = count

    @cached_property
    def basis(self) -> Array:
        """By parameter and lag. It is made on first use, so that a model can refuse its size."""
        raise NotImplementedError

    @property
    def size(self) -> int:
        """The number of a term's parameters."""
        return len(self.labels)

    def parameters(self, name: str, slope: Parameter) -> list[Parameter]:
        """The parameters of the term ``name``, scaled by the ``slope`` of a single lag."""
        return [
            slope._replace(
                name=f"{name}.{label}", unit=slope.unit / mass, center=slope.center * mass
            )
            for label, mass in zip(self.labels, self.basis.sum(axis=1), strict=True)
        ]

    @cached_property
    def starts(self) -> tuple[list[float], list[float]]:
        """Two vectors of parameters, whose coefficients sum to one and decay slowly or quickly."""
        decays = np.exp(np.outer(np.arange(self.count) / self.count, [-2.5, -30]))
        slow, quick = np.linalg.lstsq(self.basis.T, decays / decays.sum(axis=0))[0].T
        return list(slow), list(quick)

    def values(self, theta: float, start: list[float]) -> Array:
        """A term's parameters at one of the ``starts``, with coefficients that sum to ``theta``."""
        return theta * np.array(start)

    def coefficients(self, values: Array) -> Array:
        """The coefficient of each lag, at a term's parameters."""
        return values @ self.basis

    def grad_coefficients(self, values: Array) -> Array:
        """The derivatives of the lag coefficients, by parameter and lag."""
        return self.basis

    def distinct_weights(self) -> Array:
        """Orthonormal rows that span the basis, for the placebo test. Steps keep their sign."""
        axes, triangle = np.linalg.qr(self.basis.T)
        return (axes * np.sign(np.diag(triangle))).T


class StepFamily(LinearFamily):
    """One coefficient for all ``lags`` of a step. Steps end at the positions ``ends``, from 1."""

    def __init__(self, lags: Sequence[int], ends: Sequence[int]) -> None:
        spans = [(lags[start], lags[end - 1]) for start, end in pairwise([0, *ends])]
        labels = [f"L{first}" if first == last else f"L{first}_{last}" for first, last in spans]
        super().__init__(labels, len(lags))
        self._ends = ends

    @cached_property
    def basis(self) -> Array:
        """For each step, a row that is one on its lags and zero elsewhere."""
        return np.repeat(np.eye(self.size), np.diff([0, *self._ends]), axis=1)


class PolynomialFamily(LinearFamily):
    """Almon's (1965) coefficients: a polynomial in the lag's position k, which counts from 1."""

    @cached_property
    def basis(self) -> Array:
        """The powers of k, from the power 0."""
        return np.arange(1.0, self.count + 1) ** np.arange(self.size)[:, None]


def linear_family(
    kind: str, lags: Sequence[int], degree: int, steps: int | tuple[int, ...] | None
) -> LinearFamily:
    """The "free", "step" or "polynomial" family on ``lags``, which include the delay."""
    count = len(lags)
    if kind == "polynomial":
        if degree >= count:
            raise ValueError(
                f"{count} lags cannot identify a polynomial of degree {degree}. Use more lags, a "
                "lower degree or 'free' weights."
            )
        return PolynomialFamily([f"P{power}" for power in range(degree + 1)], count)
    if steps is None:  # free coefficients are steps of one lag
        return StepFamily(lags, range(1, count + 1))
    needed = steps if isinstance(steps, int) else steps[-1]
    if needed > count:
        raise ValueError(f"steps={steps} needs at least {needed} lags, and there are {count}.")
    if isinstance(steps, int):
        return StepFamily(lags, [count * step // steps for step in range(1, steps + 1)])
    return StepFamily(lags, sorted({*steps, count}))


def read_steps(steps: int | Iterable[int] | None, kind: str) -> int | tuple[int, ...] | None:
    """Check the argument ``steps`` of a ``Midas`` whose weights are of the family ``kind``."""
    if kind != "step":
        if steps is not None:
            raise ValueError(f"steps= belongs to 'step' weights, and these are {kind!r}.")
        return None
    if steps is None:
        raise ValueError(
            "'step' weights need steps= in their Midas: the number of steps, or the positions at "
            "which they end, such as (1, 5, 22)."
        )
    if not isinstance(steps, Iterable) or isinstance(steps, str):
        return check_count("steps", steps, 1)
    ends = tuple(check_count("Each of steps", end, 1) for end in steps)
    if not ends or (np.diff(ends) <= 0).any():
        raise ValueError(
            f"steps must be the increasing positions at which the steps end; got {ends}."
        )
    return ends
