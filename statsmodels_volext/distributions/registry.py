"""The distributions by name: as choices of ``dist=``, and in saved forecasts."""

import copy

from ..numerics.arguments import check_choice
from .base import Distribution, Shock, SVOptions
from .blend import Blend
from .empirical import HistoricalShock, ParetoTailedShock
from .ged import GeneralizedError, GeneralizedErrorShock
from .normal import Normal
from .of_portfolios import SimulatedShock
from .scale_mixture import ScaleMixture
from .skewed_t import SkewedT, SkewedTShock
from .student_t import StudentT, StudentTShock

DISTRIBUTIONS: dict[str, Distribution] = {
    "normal": Normal(),
    "t": StudentT(),
    "skewt": SkewedT(),
    "ged": GeneralizedError(),
}

# These names are part of the saved format. A shock without one is pickled under its module's.
SAVED_SHOCKS: dict[str, type[Shock]] = {
    "StudentT": StudentTShock,
    "SkewedT": SkewedTShock,
    "GeneralizedError": GeneralizedErrorShock,
    "Blend": Blend,
    "Historical": HistoricalShock,
    "ParetoTailed": ParetoTailedShock,
    "Simulated": SimulatedShock,
    "ScaleMixture": ScaleMixture,
}


def sv_options(dist: str) -> SVOptions:
    """What an SV model needs of the distribution ``dist``. It is an error if that has none."""
    choices = {name: each.sv for name, each in DISTRIBUTIONS.items() if each.sv is not None}
    return choices[check_choice("dist", dist, choices)]


def sv_distribution(dist: str) -> Distribution:
    """The distribution ``dist``, with the bounds that its shape has in an SV model."""
    parameters = sv_options(dist).parameters
    distribution = copy.copy(DISTRIBUTIONS[dist])
    distribution.parameters = parameters or distribution.parameters
    return distribution
