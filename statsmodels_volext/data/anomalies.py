"""Warnings about outliers and runs of zeros that can decide a fit, and about absurd forecasts."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..numerics.types import Array
from .dates.index import format_date
from .non_trading import SHORTEST_HALT, describe_run, runs_of

# A return dominates if it has this share of the variance, and this many times the others' size.
_DOMINANT_SHARE = 0.15
_DOMINANT_SIZE = 10.0
# This many zeros in a row can drag a fitted variance to zero.
_SHORTEST_RUN = 5
# A variance this far below the usual one is on its way to zero.
_COLLAPSED = 1e-6
# A forecast is absurd at this many times the variance of both the sample and its last week.
ABSURD_MULTIPLE = 20
LAST_WEEK = 5  # rows
NO_MAXIMUM = "The likelihood has no maximum: it grows as their variance falls to zero."


def dominant_return(returns: pd.Series) -> str | None:
    """A warning about one return that outweighs a large part of the sample, if there is one."""
    values = returns.to_numpy()
    squares = values - values.sum() / values.size
    squares *= squares
    row = squares.argmax()
    total = squares.sum()
    others_variance = (total - squares[row]) / (squares.size - 1)
    if squares[row] < max(_DOMINANT_SHARE * total, _DOMINANT_SIZE**2 * others_variance):
        return None
    return (
        f"The return of {returns.name} at {format_date(returns.index[row])}, {values[row]:.4g}, "
        f"makes up {squares[row] / total:.0%} of the sample's variance, and can decide the "
        "estimates. It may be an unadjusted split: if so, use adjusted prices. If it is real, t "
        "errors limit its effect."
    )


def check_squares(response: pd.Series) -> None:
    """Refuse a ``response`` so large that its sum of squares overflows."""
    values = response.to_numpy()
    with np.errstate(over="ignore"):
        overflows = np.isinf(values @ values)
    if overflows:
        row = np.abs(values).argmax()
        raise ValueError(
            f"{response.name} is {values[row]:.4g} at {format_date(response.index[row])}, which is "
            "too large to square. Correct the value, or use a larger unit."
        )


def highest_sane_variance(returns: Array) -> float:
    """The largest variance that can be forecast after these ``returns`` without a warning."""
    return ABSURD_MULTIPLE * max(returns.var(), np.mean(returns[-LAST_WEEK:] ** 2))


def describe_excess(forecast: pd.Series, returns: Array) -> str | None:
    """A warning if a ``forecast`` of the variance is NaN or absurdly high after the ``returns``."""
    is_absurd = ~(forecast.to_numpy() <= highest_sane_variance(returns))
    if not is_absurd.any():
        return None
    return (
        f"From {format_date(forecast.index[is_absurd.argmax()])} the forecast variance, which "
        f"reaches {forecast.max():.3g}, is over {ABSURD_MULTIPLE} times both the sample's, "
        f"{returns.var():.3g}, and the last week's."
    )


class ZeroRun(NamedTuple):
    """The longest stretch of zeros in some returns, as a peg or a suspension leaves."""

    returns: pd.Series
    rows: slice

    @classmethod
    def find(cls, returns: pd.Series) -> "ZeroRun | None":
        """The longest run of zeros in the ``returns``, or None if it is too short to matter."""
        is_zero = returns.to_numpy() == 0
        if np.count_nonzero(is_zero) < _SHORTEST_RUN:
            return None
        starts, stops = runs_of(is_zero)
        lengths = stops - starts
        if lengths.max() < _SHORTEST_RUN:
            return None
        longest = lengths.argmax()
        return cls(returns, slice(starts[longest], stops[longest]))

    def problem(self, variance: pd.Series) -> str | None:
        """Why a fit with this conditional ``variance`` failed, if the zeros are the cause."""
        values = variance.dropna().to_numpy()
        is_zero = self.returns.to_numpy() == 0
        if values[is_zero].min() > _COLLAPSED * np.median(values[~is_zero]):
            return None
        return (
            f"{describe_run(*self)}. {NO_MAXIMUM} Shorten the sample, or set such days to NaN and "
            "pass missing='drop'."
        )

    def remark(self) -> str | None:
        """A note for the summary, if the run is long enough to bias any fit."""
        if self.rows.stop - self.rows.start < SHORTEST_HALT:
            return None
        return f"{describe_run(*self)}. If it did not trade then, leave those days out."
