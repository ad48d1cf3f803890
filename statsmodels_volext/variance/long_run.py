"""The long-run component tau: an intercept and MIDAS terms."""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd

from ..midas.aligning.aligned_terms import AlignedTerms
from ..midas.kernels import Terms, linear_places
from ..numerics.parameters import Parameter
from ..numerics.simd import exp_in_place
from ..numerics.types import Array

# At a strong start, one driver lowers tau by up to this share of tau's mean.
_STRONG_SHARE = 0.7


class LongRun(ABC):
    """
    The long-run variance tau, as a function of an *index*: an intercept plus the MIDAS terms.

    ``values`` holds the intercept, and then each term's parameters. Methods that take ``terms``
    work on the rows of those, such as a forecast's, in place of the sample's.
    """

    parameters: list[Parameter]
    has_intercept = True
    log_intercept: str | None = None  # the intercept's name, if it is that of log tau

    def __init__(self, drivers: AlignedTerms) -> None:
        self.drivers = drivers

    @abstractmethod
    def from_index(self, index: Array) -> Array:
        """tau, or NaN where it would not be positive. ``index`` may be overwritten."""

    @abstractmethod
    def grad_in_index(self, grad_log_tau: Array, tau: Array) -> Array:
        """Derivatives in log tau as derivatives in the index, by the chain rule."""

    @abstractmethod
    def intercept_for(self, variance: float) -> float:
        """The intercept at which tau is ``variance``, without drivers."""

    @abstractmethod
    def scaled(self, values: Array, factor: float) -> Array:
        """The values that multiply tau by ``factor``."""

    def _without_intercept(self, values: Array) -> Array:
        return values[1:] if self.has_intercept else values

    def index(self, values: Array, terms: Terms | None = None) -> Array:
        """The intercept plus the terms."""
        intercept = values[0] if self.has_intercept else 0.0
        return self.drivers.index(self._without_intercept(values), intercept, terms)

    def variance(self, values: Array, terms: Terms | None = None) -> Array:
        """tau of each row."""
        return self.from_index(self.index(values, terms))

    def weights(self, values: Array) -> dict[str, pd.Series]:
        """Each term's weights by lag."""
        return self.drivers.weights(self._without_intercept(values))

    def start(self, variance: float) -> Array:
        """Values at which tau is the constant ``variance``, with slowly decaying weights."""
        return np.concatenate([[self.intercept_for(variance)], self.drivers.start_values()])

    def strong_starts(self, j: int, variance: float) -> list[Array]:
        """Values at which term ``j`` alone moves tau far around ``variance``, to search from."""
        return []

    def check(self, values: Array) -> None:
        """Refuse shapes for which the weights are undefined."""
        self.drivers.check_shapes(self._without_intercept(values))


class LogLongRun(LongRun):
    """The log link: the index is log tau. The search is centred on the returns' ``variance``."""

    def __init__(self, drivers: AlignedTerms, variance: float, intercept: str = "m") -> None:
        super().__init__(drivers)
        self.log_intercept = intercept
        level = Parameter(intercept, offset=np.log(variance))
        self.parameters = [level, *drivers.parameters(intercept)]

    def from_index(self, index: Array) -> Array:
        exp_in_place(index)
        return index

    def grad_in_index(self, grad_log_tau: Array, tau: Array) -> Array:
        return grad_log_tau

    def intercept_for(self, variance: float) -> float:
        return float(np.log(variance))

    def scaled(self, values: Array, factor: float) -> Array:
        result = values.copy()
        result[0] += np.log(factor)
        return result


class CentredLongRun(LogLongRun):
    """
    log tau is the sum of centred terms, without an intercept.

    It serves a recursion that has the level of the variance among its own parameters.
    """

    has_intercept = False

    def __init__(self, drivers: AlignedTerms) -> None:
        LongRun.__init__(self, drivers)
        self.parameters = drivers.parameters(None)

    def start(self, variance: float) -> Array:
        return self.drivers.start_values()

    def scaled(self, values: Array, factor: float) -> Array:
        return values


class LinearLongRun(LongRun):
    """
    The linear link: the index is tau itself.

    If no driver is ever negative, nor are the intercept and the slopes, which are the thetas and
    any free coefficients. A signed driver frees its slopes and the intercept, and then only the
    likelihood, which is zero otherwise, keeps tau positive.
    """

    def __init__(self, drivers: AlignedTerms, variance: float, intercept: str = "m") -> None:
        super().__init__(drivers)
        level = Parameter(intercept, 1e-8, unit=variance)
        of_terms = drivers.parameters(intercept)
        self._slopes, owners = linear_places(drivers.packed)
        is_signed = drivers.packed.values.min(axis=1) < 0
        for place, j in zip(self._slopes, owners, strict=True):
            slope = of_terms[place]
            # A center that is not positive is that of an earlier sample, which was signed.
            if is_signed[j] or slope.center <= 0:
                level = Parameter(intercept, unit=variance)
                of_terms[place] = slope._replace(unit=variance * slope.unit)
            else:
                of_terms[place] = Parameter(slope.name, 0, unit=variance / slope.center)
        self.parameters = [level, *of_terms]

    def from_index(self, index: Array) -> Array:
        return np.where(index > 0, index, np.nan)

    def grad_in_index(self, grad_log_tau: Array, tau: Array) -> Array:
        return grad_log_tau / tau

    def intercept_for(self, variance: float) -> float:
        return variance

    def scaled(self, values: Array, factor: float) -> Array:
        result = values.copy()
        result[0] *= factor
        result[1:][self._slopes] *= factor
        return result

    def strong_starts(self, j: int, variance: float) -> list[Array]:
        """
        A start for each sign that term ``j`` may have, at which it makes up much of tau.

        The likelihood is far from quadratic in tau itself. It may fall as theta leaves zero, and
        yet peak much higher where a realized variance makes up most of tau.
        """
        values = self.start(0.0)
        slow_decay, _ = self.drivers.terms[j].family.starts
        place = self.drivers.places[j]
        is_signed = self.parameters[1 + place.start].lower < 0
        starts = []
        for sign in (1, -1) if is_signed else (1,):
            values[1:][place] = self.drivers.values(j, sign, slow_decay)
            index = self.index(values)
            depth = index.mean() - (index.min() if is_signed else 0)  # how far the term can fall
            if depth > 0:
                factor = _STRONG_SHARE * variance / depth
                start = self.scaled(values, factor)
                start[0] = variance - factor * index.mean()
                starts.append(start)
        return starts


LINKS: dict[str, type[LogLongRun | LinearLongRun]] = {"log": LogLongRun, "linear": LinearLongRun}
