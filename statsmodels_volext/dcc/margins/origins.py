"""A margin as it stood at an earlier origin, read from the filter of the whole sample."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...forecast.paths import Mixture
from ...forecast.single import Forecast
from ...numerics.types import Array
from .default import DefaultFit
from .interface import MarginAhead, MarginFit
from .var_mean import FitAfterVAR


class _EarlierMargin(NamedTuple):
    """A ``MarginAhead`` that is made of its two functions."""

    get_forecast: Callable[[pd.Index, int, int], Forecast]
    later_days: Callable[[pd.Index, Array], Iterator[Mixture]]


def serves_later_days(fit: MarginFit) -> bool:
    """Whether the margin's filter holds its whole state, and so serves beyond the first day."""
    return isinstance(fit.inner if isinstance(fit, FitAfterVAR) else fit, DefaultFit)


def earlier_margins(fit: MarginFit, following: pd.Index) -> Callable[[int], MarginAhead]:
    """
    A function that gives the margin without a positive number of its last rows.

    ``following`` holds the row after the whole sample. See also ``serves_later_days``.
    """
    if isinstance(fit, DefaultFit):
        return fit.without_last_rows
    if isinstance(fit, FitAfterVAR):
        of_residuals = earlier_margins(fit.inner, following)

        def after_var(later: int) -> MarginAhead:
            margin = of_residuals(later)
            return _EarlierMargin(margin.get_forecast, margin.later_days)

        return after_var

    residuals, variances = fit.filter()
    latest = fit.get_forecast(following, 1, 0)
    returns = latest.history.dropna()
    shock = next(latest._each_day()).shock

    def first_day(later: int, index: pd.Index, simulations: int, seed: int) -> Forecast:
        mean = np.array([returns.iloc[-later] - residuals[-later]])
        variance = variances[[-later]]
        day = Mixture(mean, np.sqrt(variance), shock)
        series = pd.Series(variance, index, name="variance")
        return Forecast(series, mean.copy, lambda: [day], returns.iloc[:-later], variance.copy)

    return lambda later: _EarlierMargin(partial(first_day, later), lambda index, shocks: iter(()))
