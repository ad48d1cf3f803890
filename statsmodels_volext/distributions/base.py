"""
What a distribution of return shocks provides. Every shock has mean zero and unit variance.

A module of this package has up to three classes:

- a ``Distribution``, which is the part of a model: its parameters, log densities and scores;
- a ``Shock``, which is one member of the family: the quantiles and draws that forecasts need;
- a ``LatticeDensity``, which is the density in the form that the SV filter compiles in.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, NamedTuple, Protocol, TypeVar

import numpy as np
from numba import types
from scipy.stats.distributions import rv_frozen

from ..numerics.compiled import in_kernels, kernel
from ..numerics.parameters import Parameter
from ..numerics.simd import Lanes, log_in_place
from ..numerics.types import Array

FloatOrArray = TypeVar("FloatOrArray", float, Array | float)

# The exponential of a t shock has no mean, so forecasts cap a shock that moves a log variance.
LARGEST_SHOCK = 20.0
# In an SV model, a return's density as a function of h needs a lattice step of about 0.5. A density
# with a steep edge needs less, but the size of the transition matrix limits how much less.
USUAL_STEP = 0.5
LEAST_STEP = 0.1


class Shock(ABC):
    """What a forecast needs of a distribution. Shapes may be arrays, with a value for each path."""

    has_density = True  # False if some values have a probability of their own

    @property
    def arguments(self) -> tuple[object, ...]:
        """The constructor's arguments. Only a shock in ``SAVED_SHOCKS`` needs them."""
        return ()

    @abstractmethod
    def pdf(self, z: Array) -> Array:
        """Density."""

    @abstractmethod
    def cdf(self, z: Array) -> Array:
        """Distribution function."""

    @abstractmethod
    def ppf(self, p: Array | float) -> Array:
        """Quantile function."""

    @abstractmethod
    def partial_mean(self, z: Array) -> Array:
        """The integral of the shock times its density, up to ``z``."""

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Random shocks."""
        return self.ppf(rng.random(size))


class LatticeDensity(Protocol):
    """
    The density of one shock, as a named tuple of constants.

    The SV filter is compiled for each class of tuple, so a model pays for no density but its own.
    """

    @property
    def log_peak(self) -> float:
        """The constant term of the log density."""

    @property
    def largest_step(self) -> float:
        """The widest spacing of the lattice of h at which this density is integrated well."""

    def below_peak(self, z: Lanes) -> Lanes:
        """The log density at the shocks ``z``, minus ``log_peak``."""


def below_peak(density: LatticeDensity, z: Lanes) -> Lanes:
    """``density.below_peak(z)`` for kernels, which cannot call the methods of a tuple."""
    return density.below_peak(z)


@in_kernels(below_peak, forceinline=True)
def _method_of(density: types.BaseNamedTuple, z: types.Type) -> Callable[..., Lanes]:
    return density.instance_class.below_peak


class SVOptions(NamedTuple):
    """
    What an SV model needs of a distribution beyond what a GARCH does.

    Attributes
    ----------
    density : callable
        Makes the ``LatticeDensity`` from the values of the shape parameters.
    start : tuple
        Starting shape. h itself gives fat tails, so the shock starts with less than in a GARCH.
    priors : mapping
        The default prior of each shape parameter.
    parameters : list of Parameter, optional
        The shape parameters, if they have narrower bounds than in a GARCH.
    nests : str, optional
        The next simpler choice of ``dist``.
    nests_at : mapping
        The shape at which this distribution equals the simpler one, or comes closest to it.
    follows_nested : bool
        Whether the modes lie so near those of the simpler choice that they serve as starts.
    nu_step, largest_nu : float
        How the screen of phi refits nu: its step in the working coordinate, and the limit
        beyond which the likelihood is too flat to walk back.
    is_student : bool
        Whether it is a Student t or its normal limit. The linear form and the samplers that draw
        h are written for these.
    """

    density: Callable[..., LatticeDensity]
    start: tuple[float, ...] = ()
    priors: Mapping[str, rv_frozen] = {}
    parameters: Sequence[Parameter] | None = None
    nests: str | None = None
    nests_at: Mapping[str, float] = {}
    follows_nested: bool = False
    nu_step: float = 0.7
    largest_nu: float = 50.0
    is_student: bool = False


class Densities(NamedTuple):
    """
    Each row's log density (``terms``), and its derivatives.

    They are taken with respect to the residual, the log variance and, in a row for each, the shape
    parameters.
    """

    terms: Array
    grad_residual: Array
    grad_log_variance: Array
    grad_shape: Array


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
    sv : SVOptions or None
        What SV models need. They refuse a distribution without it.
    """

    title: ClassVar[str]
    parameters: Sequence[Parameter] = ()
    start: ClassVar[tuple[float, ...]] = ()
    is_symmetric: ClassVar[bool] = True
    has_kink: ClassVar[bool] = False
    tail_exponent: ClassVar[float] = 0.0
    sv: ClassVar[SVOptions | None] = None

    @abstractmethod
    def densities(self, shape: Array, residuals: Array, variance: Array) -> Densities:
        """Log densities of ``residuals`` and their derivatives; NaN unless ``variance`` > 0."""

    @abstractmethod
    def shock(self, shape: Array) -> Shock:
        """The shock at one ``shape``, or at a row of them for each path of a forecast."""

    def downside(self, shape: Array) -> Array | float:
        """The part of the variance that negative shocks make, E[z**2; z < 0], for each shape."""
        return 0.5

    def downside_slopes(self, shape: Array) -> Array:
        """Derivatives of ``downside`` with respect to the parameters of one ``shape``."""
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
        """Degrees of freedom of a Student t with similar tails. They only guide the search."""
        return np.inf

    def check(self, shape: Array) -> None:  # noqa: B027  (some families allow every shape)
        """Refuse a shape at which the shock has no variance."""


@kernel
def log_of_positive(variance: Array) -> Array:
    """Logarithms, with NaN where a variance is not positive."""
    logs = np.empty(variance.size)
    for t in range(logs.size):
        logs[t] = variance[t] if variance[t] > 0 else math.nan
    log_in_place(logs)
    return logs
