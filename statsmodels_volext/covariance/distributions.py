"""Joint distributions of several assets' shocks."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from ..numerics.distributions import NORMAL, Shock
from ..numerics.parameters import Parameter
from ..numerics.types import Array
from . import kernels


class Density(NamedTuple):
    """
    Log densities of shocks u with covariances q, and their derivatives.

    Attributes
    ----------
    terms : ndarray
        One for each row of the likelihood; -inf unless every q is positive definite.
    by_q, by_u : ndarray
        In the shapes of q and u, with zeros in the spare columns.
    by_shape : ndarray
        By row of the likelihood and parameter of the distribution.
    """

    terms: Array
    by_q: Array
    by_u: Array
    by_shape: Array


class Distribution(Protocol):
    """
    An elliptical distribution with mean zero. Each method receives its own parameters, ``shape``.

    The packed q and the shocks u are the kernels' arrays, whose first ``nobs`` columns count.
    """

    parameters: list[Parameter]
    start: Array

    def density(self, shape: Array, q: Array, u: Array, nobs: int) -> Density:
        """The joint density of all assets."""

    def pair_density(self, shape: Array, q: Array, u: Array, nobs: int) -> Density:
        """The sum over all pairs' log densities, with the weight that counts each asset once."""

    def draw(self, shape: Array, rows: int, assets: int, rng: np.random.Generator) -> Array:
        """Rows of shocks whose covariance is the identity."""

    def marginal(self, shape: Array) -> Shock:
        """The distribution of one asset's standardized shock."""


class MultivariateNormal:
    """The normal ``Distribution``, which has no parameters."""

    def __init__(self) -> None:
        self.parameters: list[Parameter] = []
        self.start: Array = np.empty(0)

    def density(self, shape: Array, q: Array, u: Array, nobs: int) -> Density:
        return _normal_density(kernels.joint_density, q, u, nobs)

    def pair_density(self, shape: Array, q: Array, u: Array, nobs: int) -> Density:
        return _normal_density(kernels.pair_density, q, u, nobs)

    def draw(self, shape: Array, rows: int, assets: int, rng: np.random.Generator) -> Array:
        return rng.standard_normal((rows, assets))

    def marginal(self, shape: Array) -> Shock:
        return NORMAL


def _normal_density(kernel: Callable[..., bool], q: Array, u: Array, nobs: int) -> Density:
    terms, by_q, by_u = np.zeros(u.shape[1]), np.zeros(q.shape), np.zeros(u.shape)
    if not kernel(q, u, terms, by_q, by_u):
        terms[:] = -np.inf
    by_q[:, nobs:] = by_u[:, nobs:] = 0
    terms = np.fmax(terms[:nobs], -np.inf)  # NaN counts as impossible
    terms -= len(u) * np.log(2 * np.pi) / 2
    return Density(terms, by_q, by_u, np.empty((nobs, 0)))
