"""The distribution of the return shock, as a part of a model."""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from ..numerics import distributions
from ..numerics.distributions import Shock
from ..numerics.log_constants import (
    ged_constant_slopes,
    ged_constants,
    t_constant,
    t_constant_slope,
)
from ..numerics.parameters import EXP, NU, TANH, Parameter
from ..numerics.simd import log_in_place
from ..numerics.types import Array
from .densities import (
    generalized_error_densities,
    normal_densities,
    skewed_t_densities,
    t_densities,
)


class Densities(NamedTuple):
    """Each row's log density, and its derivatives. ``by_shape`` has a row for each parameter."""

    terms: Array
    by_residual: Array
    by_log_variance: Array
    by_shape: Array


class Distribution(ABC):
    """
    A family of shocks with mean zero and unit variance. Its values are their ``shape``.

    Attributes
    ----------
    title : str
    parameters : list of Parameter
    start : tuple
        The shape from which a search begins.
    is_symmetric : bool
        If not, the family must say what its ``downside`` is.
    has_kink : bool
        Whether the log density can bend without bound at zero.
    tail_exponent : float
        The tails fall at least as fast as ``exp(-abs(z) ** tail_exponent)``. It is 0 for a t.
    """

    title: ClassVar[str]
    parameters: ClassVar[list[Parameter]] = []
    start: ClassVar[tuple[float, ...]] = ()
    is_symmetric: ClassVar[bool] = True
    has_kink: ClassVar[bool] = False
    tail_exponent: ClassVar[float] = 0.0

    @abstractmethod
    def densities(self, shape: Array, residuals: Array, variance: Array) -> Densities:
        """Those of ``residuals`` with a conditional ``variance``; NaN unless that is positive."""

    @abstractmethod
    def shock(self, shape: Array) -> Shock:
        """The shock at one ``shape``, or at a row of them for each path of a forecast."""

    def downside(self, shape: Array) -> Array | float:
        """The part of the variance that negative shocks make, E[z**2; z < 0], for each shape."""
        return 0.5

    def downside_slopes(self, shape: Array) -> Array:
        """Its derivatives in one ``shape``."""
        return np.zeros(shape.size)

    def half_moments(self, shape: Array, power: float) -> tuple[float, float]:
        """E[abs(z)**power; z > 0] and E[abs(z)**power; z < 0]; infinite if they do not exist."""
        # The trapezoid rule after z = exp(sinh(x)), which also suits tails that fall slowly.
        x, step = np.linspace(-3.5, 5, 545, retstep=True)
        log_sizes = np.sinh(x)
        weights = step * np.cosh(x) * np.exp((power + 1) * log_sizes)
        shock = self.shock(shape)
        sizes = np.exp(log_sizes)
        return float(weights @ shock.pdf(sizes)), float(weights @ shock.pdf(-sizes))

    def degrees_of_freedom(self, shape: Array) -> float:
        """Those of a Student t with similar tails. They guide the search, and need not be exact."""
        return np.inf

    def check(self, shape: Array) -> None:  # noqa: B027  (some families allow every shape)
        """Refuse a shape at which the shock has no variance."""


class Normal(Distribution):
    """Normal shocks."""

    title = "Normal"
    tail_exponent = 2.0

    def densities(self, shape: Array, residuals: Array, variance: Array) -> Densities:
        terms, by_residual, by_log_variance = variance.copy(), *np.empty((2, variance.size))
        log_in_place(terms)
        normal_densities(residuals, variance, terms, by_residual, by_log_variance)
        return Densities(terms, by_residual, by_log_variance, np.empty((0, variance.size)))

    def shock(self, shape: Array) -> Shock:
        return distributions.NORMAL

    def half_moments(self, shape: Array, power: float) -> tuple[float, float]:
        half = 2 ** (power / 2 - 1) * special.gamma((power + 1) / 2) / np.sqrt(np.pi)
        return half, half


class StudentT(Distribution):
    """Student t shocks with ``nu`` degrees of freedom."""

    title = "Student t"
    parameters: ClassVar[list[Parameter]] = [NU]
    start = (8.0,)

    def densities(self, shape: Array, residuals: Array, variance: Array) -> Densities:
        (nu,) = shape
        constant, slope = t_constant(nu), t_constant_slope(nu)
        terms, by_residual, by_log_variance, by_nu = t_densities(residuals, variance, nu)
        return Densities(terms + constant, by_residual, by_log_variance, by_nu[None] + slope)

    def shock(self, shape: Array) -> Shock:
        return distributions.StudentT(shape[..., 0])

    def half_moments(self, shape: Array, power: float) -> tuple[float, float]:
        (nu,) = shape
        if power >= nu:
            return np.inf, np.inf
        ratio = special.beta((power + 1) / 2, (nu - power) / 2) / special.beta(0.5, nu / 2)
        half = (nu - 2) ** (power / 2) * ratio / 2
        return half, half

    def degrees_of_freedom(self, shape: Array) -> float:
        return float(shape[0])

    def check(self, shape: Array) -> None:
        if shape[0] <= 2:
            raise ValueError(f"nu must exceed 2 for the variance to exist; got {shape[0]:g}.")


class SkewedT(Distribution):
    """Hansen's (1994) skewed t. A negative ``skew`` gives falls the longer tail."""

    title = "Skewed t"
    parameters: ClassVar[list[Parameter]] = [NU, Parameter("skew", -0.99, 0.99, TANH)]
    start = (8.0, 0.0)
    is_symmetric = False

    def densities(self, shape: Array, residuals: Array, variance: Array) -> Densities:
        nu, skew = shape
        log_c, log_c_by_nu = t_constant(nu), t_constant_slope(nu)
        # Hansen's a and b, each followed by its derivatives in nu and in skew.
        a_by_skew = 4 * np.exp(log_c) * (nu - 2) / (nu - 1)
        a = a_by_skew * np.array([skew, skew * (log_c_by_nu + 1 / ((nu - 2) * (nu - 1))), 1.0])
        b_squared = 1 + 3 * skew**2 - a[0] ** 2
        b = np.array([b_squared, -a[0] * a[1], 3 * skew - a[0] * a[2]]) / np.sqrt(b_squared)
        terms, by_residual, by_log_variance, by_shape = skewed_t_densities(
            residuals, variance, nu, skew, a, b
        )
        terms += log_c + np.log(b[0])
        by_shape += (b[1:] / b[0] + [log_c_by_nu, 0.0])[:, None]
        return Densities(terms, by_residual, by_log_variance, by_shape)

    def shock(self, shape: Array) -> distributions.SkewedT:
        return distributions.SkewedT(shape[..., 0], shape[..., 1])

    def downside(self, shape: Array) -> Array | float:
        if shape.ndim == 1:
            return _downside_and_slopes(*shape)[0]
        return self.shock(shape).downside()

    def downside_slopes(self, shape: Array) -> Array:
        return np.array(_downside_and_slopes(*shape)[1:])

    def half_moments(self, shape: Array, power: float) -> tuple[float, float]:
        return (np.inf, np.inf) if power >= shape[0] else super().half_moments(shape, power)

    def degrees_of_freedom(self, shape: Array) -> float:
        return float(shape[0])

    def check(self, shape: Array) -> None:
        StudentT().check(shape)
        if not abs(shape[1]) < 1:
            raise ValueError(f"skew must lie strictly between -1 and 1; got {shape[1]:g}.")


@lru_cache(maxsize=16)  # a step of the search asks several times
def _downside_and_slopes(nu: float, skew: float) -> tuple[float, float, float]:
    """The t's distribution function has no closed derivative in nu, so these are differences."""
    nu_step, skew_step = 1e-4 * (nu - 2), 1e-4 * (1 - abs(skew))
    nus = nu + nu_step * np.array([0, 1, -1, 0, 0])
    skews = skew + skew_step * np.array([0, 0, 0, 1, -1])
    here, more_nu, less_nu, more_skew, less_skew = distributions.SkewedT(nus, skews).downside()
    return here, (more_nu - less_nu) / (2 * nu_step), (more_skew - less_skew) / (2 * skew_step)


class GeneralizedError(Distribution):
    """The generalized error distribution: the normal at ``nu`` = 2, with fatter tails below."""

    title = "GED"
    # From 1 down, the density has a cusp, and the likelihood a peak in the mean at every return.
    parameters: ClassVar[list[Parameter]] = [Parameter("nu", 1.01, 50, EXP)]
    start = (1.4,)
    has_kink = True
    tail_exponent = 1.0

    def densities(self, shape: Array, residuals: Array, variance: Array) -> Densities:
        (nu,) = shape
        constant, log_scale = ged_constants(nu)
        slope, log_scale_by_nu = ged_constant_slopes(nu)
        terms, by_residual, by_log_variance, by_nu = generalized_error_densities(
            residuals, variance, nu, log_scale, log_scale_by_nu
        )
        return Densities(terms + constant, by_residual, by_log_variance, by_nu[None] + slope)

    def shock(self, shape: Array) -> Shock:
        return distributions.GeneralizedError(shape[..., 0])

    def half_moments(self, shape: Array, power: float) -> tuple[float, float]:
        (nu,) = shape
        _, log_scale = ged_constants(nu)
        half = np.exp(power * log_scale) * special.poch(1 / nu, power / nu) / 2
        return half, half

    def degrees_of_freedom(self, shape: Array) -> float:
        # At these, a return holds as much information about its variance.
        nu = max(float(shape[0]), 1.0)
        return 3 * nu / (2 - nu) if nu < 1.98 else np.inf

    def check(self, shape: Array) -> None:
        if not shape[0] > 0.1:
            raise ValueError(f"nu of the GED must exceed 0.1; got {shape[0]:g}.")


# The choices of dist=.
DISTRIBUTIONS: dict[str, Distribution] = {
    "normal": Normal(),
    "t": StudentT(),
    "skewt": SkewedT(),
    "ged": GeneralizedError(),
}
