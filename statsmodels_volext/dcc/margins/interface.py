"""What the first step of a DCC model asks of each asset's model, which is called its margin."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Protocol, TypeAlias

import pandas as pd

from ...base.results import Results
from ...forecast.paths import Mixture
from ...forecast.single import Forecast
from ...numerics.types import Array, Record

if TYPE_CHECKING:  # importing arch loads matplotlib
    from arch.univariate.base import ARCHModelFixedResult

MarginResults: TypeAlias = "Results | ARCHModelFixedResult"


class MarginAhead(Protocol):
    """One asset's model at the origin of a forecast."""

    @property
    def get_forecast(self) -> Callable[[pd.Index, int, int], Forecast]:
        """The forecast of some rows, given the number of simulations and their seed."""

    @property
    def later_days(self) -> Callable[[pd.Index, Array], Iterator[Mixture]]:
        """The returns of all of some rows but the first, given the shocks by step and path."""


class MarginFit(MarginAhead, Protocol):
    """
    One asset's model at given estimates.

    Attributes
    ----------
    saved : dict
        The estimates and all else that is saved of the fit, as plain data.
    notes : list of str
        What went wrong in the estimation.
    """

    saved: Record
    params: Array
    converged: bool
    title: str
    notes: list[str]

    @property
    def remarks(self) -> list[str]:
        """Ordinary outcomes, such as an estimate on its bound."""

    @property
    def influence(self) -> Array:
        """
        Each row's share in the error of the estimates, by row and parameter.

        It is the row's score times the inverse of minus the Hessian, so its cross product is the
        sandwich covariance.
        """

    def filter(self) -> tuple[Array, Array]:
        """Residuals and their variances, on the rows that have their lags."""

    def grad_params(self, grad_z: Array) -> Array:
        """
        The derivatives of some sums in ``params``, by parameter and sum.

        ``grad_z`` has their derivatives in the last standardized residuals, by row and sum.
        """

    def std_errors(self, influence: Array) -> Array:
        """The standard errors that follow from an ``influence``, in the units of the returns."""

    def results(self) -> MarginResults:
        """The results that the model's own package would give."""

    def table(self) -> pd.DataFrame:
        """The estimates and their robust standard errors."""

    def simulate(self, shocks: Array, rows: int) -> Array:
        """Returns whose standardized residuals are ``shocks``, in place of the last ``rows``."""


class Margin(Protocol):
    """One asset's model on its returns, of which the first ``start`` only supply lags."""

    start: int

    def fit(self) -> MarginFit:
        """Estimate the model."""

    def at(self, saved: Record) -> MarginFit:
        """The model at the ``saved`` estimates of a fit to this or another sample."""


def with_std_errors(fit: MarginFit) -> MarginFit:
    """Add a new fit's standard errors to what it saves, since other samples cannot give them."""
    fit.saved["errors"] = fit.std_errors(fit.influence)
    return fit
