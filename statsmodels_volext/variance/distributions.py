"""The distribution of the return shock, as a part of a model."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from ..numerics import distributions
from ..numerics.compiled import kernel
from ..numerics.distributions import Shock
from ..numerics.parameters import Link, Parameter
from ..numerics.simd import log_in_place
from ..numerics.types import Array


class Densities(NamedTuple):
    """Each row's log density, and its derivatives. ``by_shape`` has a row for each parameter."""

    terms: Array
    by_residual: Array
    by_log_variance: Array
    by_shape: Array


class Distribution(ABC):
    """
    A family of symmetric shocks with mean zero and unit variance. Its values are their ``shape``.

    Attributes
    ----------
    title : str
    parameters : list of Parameter
    start : tuple
        The shape from which a search begins.
    """

    title: ClassVar[str]
    parameters: ClassVar[list[Parameter]] = []
    start: ClassVar[tuple[float, ...]] = ()

    @abstractmethod
    def densities(self, shape: Array, residuals: Array, variance: Array) -> Densities:
        """Those of ``residuals`` with a conditional ``variance``; NaN unless that is positive."""

    @abstractmethod
    def shock(self, shape: Array) -> Shock:
        """The shock at one ``shape``, or at a row of them for each path of a forecast."""

    def degrees_of_freedom(self, shape: Array) -> float:
        """Those of a Student t with similar tails. They guide the search, and need not be exact."""
        return np.inf

    def check(self, shape: Array) -> None:  # noqa: B027  (some families allow every shape)
        """Refuse a shape at which the shock has no variance."""


class Normal(Distribution):
    """Normal shocks."""

    title = "Normal"

    def densities(self, shape: Array, residuals: Array, variance: Array) -> Densities:
        return Densities(*normal_densities(residuals, variance), np.empty((0, residuals.size)))

    def shock(self, shape: Array) -> Shock:
        return distributions.NORMAL


NU = Parameter("nu", 2.01, 500, Link(lambda x: 2 + np.exp(x), lambda nu: np.log(nu - 2), np.exp))


class StudentT(Distribution):
    """Student t shocks with ``nu`` degrees of freedom."""

    title = "Student t"
    parameters: ClassVar[list[Parameter]] = [NU]
    start = (8.0,)

    def densities(self, shape: Array, residuals: Array, variance: Array) -> Densities:
        (nu,) = shape
        constant = -special.betaln(nu / 2, 0.5) - np.log(nu - 2) / 2
        slope = (special.digamma((nu + 1) / 2) - special.digamma(nu / 2) - 1 / (nu - 2)) / 2
        terms, by_residual, by_log_variance, by_nu = t_densities(residuals, variance, nu)
        return Densities(terms + constant, by_residual, by_log_variance, by_nu[None] + slope)

    def shock(self, shape: Array) -> Shock:
        return distributions.StudentT(shape[..., 0])

    def degrees_of_freedom(self, shape: Array) -> float:
        return float(shape[0])

    def check(self, shape: Array) -> None:
        if shape[0] <= 2:
            raise ValueError(f"nu must exceed 2 for the variance to exist; got {shape[0]:g}.")


# The choices of dist=.
DISTRIBUTIONS: dict[str, Distribution] = {"normal": Normal(), "t": StudentT()}


@kernel
def _log_variances(variance: Array) -> Array:
    logs = np.empty(variance.size)
    for t in range(logs.size):
        logs[t] = variance[t] if variance[t] > 0 else math.nan
    log_in_place(logs)
    return logs


@kernel
def normal_densities(residuals: Array, variance: Array) -> tuple[Array, Array, Array]:
    """The first three fields of ``Densities``."""
    terms = _log_variances(variance)
    by_residual, by_log_variance = np.empty(terms.size), np.empty(terms.size)
    for t in range(terms.size):
        by_residual[t] = -residuals[t] / variance[t]
    for t in range(terms.size):
        square = -by_residual[t] * residuals[t]
        terms[t] = -0.5 * (math.log(2 * math.pi) + terms[t] + square)
        by_log_variance[t] = 0.5 * (square - 1)
    return terms, by_residual, by_log_variance


@kernel
def t_densities(residuals: Array, variance: Array, nu: float) -> tuple[Array, Array, Array, Array]:
    """The fields of ``Densities``, without the constant and its derivative."""
    terms, size = _log_variances(variance), residuals.size
    by_residual, by_log_variance, tails = np.empty(size), np.empty(size), np.empty(size)
    for t in range(size):
        spread = (nu - 2) * variance[t]
        tails[t] = 1 + residuals[t] ** 2 / spread
        by_residual[t] = -(nu + 1) * residuals[t] / (spread * tails[t])
    log_in_place(tails)
    by_nu = np.empty(size)
    for t in range(size):
        weighted_square = -by_residual[t] * residuals[t]
        terms[t] = -0.5 * (terms[t] + (nu + 1) * tails[t])
        by_log_variance[t] = 0.5 * (weighted_square - 1)
        by_nu[t] = 0.5 * (weighted_square / (nu - 2) - tails[t])
    return terms, by_residual, by_log_variance, by_nu
