"""The choices of ``dist=`` in an SV model, and what fitting each of them takes."""

from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple

from scipy import stats
from scipy.stats.distributions import rv_frozen

from ..numerics.parameters import NU, TANH, Parameter
from ..variance.distributions import DISTRIBUTIONS, Distribution, SkewedT
from .lattice.densities import Density, GEDensity, SkewedTDensity, TDensity


class Family(NamedTuple):
    """
    What an SV model needs of a distribution beyond what a GARCH does.

    Attributes
    ----------
    density : callable
        From the values of the shape to the lattice's density.
    start : tuple
        h itself gives fat tails, so the shock starts with less of them than in a GARCH.
    priors : mapping
        The default prior of each shape parameter.
    nests : str or None
        The next simpler choice, which this one equals or comes closest to at ``nests_at``.
    nests_at : mapping
    follows_nested : bool
        Whether its modes lie so near those of the simpler choice that they serve as its starts.
    nu_step, largest_nu : float
        How the screen of phi refits nu: its step in the working coordinate, and the limit
        beyond which the likelihood is too flat to walk back.
    is_student : bool
        Whether it is a Student t or its normal limit. The linear form and the samplers that draw
        h are written for these.
    """

    density: Callable[..., Density]
    start: tuple[float, ...] = ()
    priors: Mapping[str, rv_frozen] = {}
    nests: str | None = None
    nests_at: Mapping[str, float] = {}
    follows_nested: bool = False
    nu_step: float = 0.7
    largest_nu: float = 50.0
    is_student: bool = False


_PRIOR_OF_NU = stats.expon(2, 10)

FAMILIES = {
    "normal": Family(TDensity.at, is_student=True),
    "t": Family(
        TDensity.at,
        start=(10.0,),
        priors={"nu": _PRIOR_OF_NU},
        nests="normal",
        nests_at={"nu": NU.upper},
        is_student=True,
    ),
    "skewt": Family(
        SkewedTDensity.at,
        start=(10.0, 0.0),
        priors={"nu": _PRIOR_OF_NU, "skew": stats.uniform(-1, 2)},
        nests="t",
        nests_at={"skew": 0.0},
        follows_nested=True,
    ),
    "ged": Family(
        GEDensity.at,
        start=(1.6,),
        priors={"nu": stats.gamma(2, loc=1, scale=0.5)},
        nests="normal",
        nests_at={"nu": 2.0},
        nu_step=0.15,
        largest_nu=4.0,
    ),
}


class _ModeratelySkewedT(SkewedT):
    """Beyond these bounds one side is so steep that a pass over the lattice takes seconds."""

    parameters: ClassVar[list[Parameter]] = [NU, Parameter("skew", -0.8, 0.8, TANH)]


def distribution_of(dist: str) -> Distribution:
    """The part that an SV model holds for a choice of ``dist``."""
    return _ModeratelySkewedT() if dist == "skewt" else DISTRIBUTIONS[dist]
