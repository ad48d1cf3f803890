"""Zero returns that come from days without trading: filled weekends or holidays, and halts."""

from statistics import median
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc
from statsmodels.tools.sm_exceptions import ValueWarning

from ..numerics.types import IntArray
from .dates.index import format_date, is_dated, wall_clock
from .dates.trading_time import day_numbers, month_and_day, weekday

SHORTEST_HALT = 20  # rows
# Zeros are put down to a closed market only if the other rows' share of zeros makes them this rare.
_CHANCE = 1e-4
# Filled prices raise the share of zeros on a day of the week or of the year by at least this.
_LEAST_EXCESS = 0.5
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MOST_NAMED = 5


class NonTradingWarning(ValueWarning):
    """The returns include days on which the asset did not trade."""


class NonTrading(NamedTuple):
    """A mask of the ``rows`` on which the asset ``name`` did not trade, and the ``evidence``."""

    name: str
    kind: Literal["weekends", "halt", "holidays"]
    rows: np.ndarray
    evidence: str


def runs_of(is_zero: np.ndarray) -> tuple[IntArray, IntArray]:
    """The first row of each run of zeros, and the row after its last."""
    padded = np.concatenate([[False], is_zero, [False]])
    (edges,) = np.nonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def describe_run(returns: pd.Series, rows: slice) -> str:
    """The length and the dates of the run of zeros in these ``rows``."""
    dates = returns.index[rows]
    return (
        f"{returns.name} has {len(dates)} zero returns in a row, from "
        f"{format_date(dates[0])} to {format_date(dates[-1])}"
    )


def find_non_trading(returns: pd.Series) -> NonTrading | None:
    """The most harmful kind of day without trading among the ``returns``, if there is any."""
    is_zero = returns.to_numpy() == 0
    if not 4 <= np.count_nonzero(is_zero) < is_zero.size:
        return None
    return _weekends(returns, is_zero) or _halts(returns, is_zero) or _holidays(returns, is_zero)


def _closed_groups(sizes: IntArray, zeros: IntArray, usual_share: float) -> IntArray:
    """The groups of rows whose ``zeros`` are far above the ``usual_share`` of their ``sizes``."""
    (suspects,) = np.nonzero(zeros > (usual_share + _LEAST_EXCESS) * sizes)
    chance = bdtrc(zeros[suspects] - 1, sizes[suspects], usual_share)
    return suspects[chance * np.count_nonzero(sizes) < _CHANCE]


def _weekends(returns: pd.Series, is_zero: np.ndarray) -> NonTrading | None:
    """Days of the week on which the price stands still. Undated rows are counted in sevens."""
    has_dates = is_dated(returns.index)
    days = weekday(day_numbers(returns.index)) if has_dates else np.arange(is_zero.size) % 7
    sizes = np.bincount(days)
    zeros = np.bincount(days[is_zero], minlength=sizes.size)
    # One more zero and one more move on each day keep a few rows from giving a share of 0 or 1.
    shares = (zeros + 1) / (sizes + 2)
    closed = _closed_groups(sizes, zeros, median(shares[sizes > 0].tolist()))
    if not closed.size:
        return None
    is_closed = np.isin(days, closed)
    rows = is_closed & is_zero
    if has_dates:
        when = "on " + " and ".join(f"{_WEEKDAYS[day]}s" for day in closed)
    else:
        when = f"at {closed.size} of every 7 rows"
    evidence = (
        f"{returns.name} is zero in {rows.sum():,} of its {is_closed.sum():,} returns {when}, as "
        "when prices are filled over weekends"
    )
    return NonTrading(str(returns.name), "weekends", rows, evidence)


def _halts(returns: pd.Series, is_zero: np.ndarray) -> NonTrading | None:
    """Runs of zeros that are too long to come from thin trading."""
    starts, stops = runs_of(is_zero)
    lengths = stops - starts
    is_long = lengths >= SHORTEST_HALT
    if not is_long.any():
        return None
    usual_share = lengths[~is_long].sum() / (is_zero.size - lengths[is_long].sum())
    (halts,) = np.nonzero(is_long & (is_zero.size * usual_share**lengths < _CHANCE))
    if not halts.size:
        return None
    rows = np.zeros(is_zero.size, bool)
    for halt in halts:
        rows[starts[halt] : stops[halt]] = True
    longest = lengths.argmax()
    evidence = describe_run(returns, slice(starts[longest], stops[longest]))
    if halts.size > 1:
        evidence += f", the longest of {halts.size} such runs"
    return NonTrading(str(returns.name), "halt", rows, f"{evidence}, as when trading is halted")


def _holidays(returns: pd.Series, is_zero: np.ndarray) -> NonTrading | None:
    """Dates on which the price stands still year after year."""
    if not is_dated(returns.index):
        return None
    days = day_numbers(returns.index)
    dates = month_and_day(days)
    # The rows of one day do not stand still independently, so it counts once.
    days -= days.min()
    date_of_day = np.zeros(days.max() + 1, np.int64)  # and 0 on days without a row
    date_of_day[days] = dates
    sizes = np.bincount(date_of_day)
    date_of_day[days[~is_zero]] = 0
    zeros = np.bincount(date_of_day[date_of_day > 0], minlength=sizes.size)
    sizes[0] = 0
    closed = _closed_groups(sizes, zeros, np.count_nonzero(is_zero) / is_zero.size)
    if not closed.size:
        return None
    times = wall_clock(returns.index)
    rows = np.isin(dates, closed) & is_zero
    examples = (times[(dates == date).argmax()] for date in closed[:_MOST_NAMED])
    listed = ", ".join(f"{time.day} {time.month_name()}" for time in examples)
    evidence = (
        f"{returns.name} is zero year after year on {listed}, as when prices are filled over "
        "holidays"
    )
    return NonTrading(str(returns.name), "holidays", rows, evidence)


def describe_non_trading(found: list[NonTrading], in_panel: bool) -> str:
    """The cause and the remedy, in one message for all the assets in which they were ``found``."""
    first, *others = found
    if in_panel:  # to drop returns instead would lose the other assets' moves on those days
        remedy = (
            "Take all assets' returns between the days on which it traded: "
            f"log_returns(prices[prices[{first.name!r}].diff() != 0])."
        )
    elif first.kind == "halt":
        remedy = "Set such days to NaN and pass missing='drop'."
    else:
        remedy = (
            "Leave those days out. Unless true zeros are common, returns.mask(returns == 0) with "
            "missing='drop' does so."
        )
    message = f"{first.evidence}. Days without trading distort the fit. {remedy}"
    if others:
        names = ", ".join(each.name for each in others[:_MOST_NAMED])
        if len(others) > _MOST_NAMED:
            names += f" and {len(others) - _MOST_NAMED} more"
        message += f" There are such days in {names} too."
    return message
