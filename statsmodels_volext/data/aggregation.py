"""Summing rows by period, and warning of periods that hold too few of them."""

import numpy as np
import pandas as pd

from ..numerics.arguments import check_count
from . import frequency
from .checks import warn
from .dates.closures import LONGEST_PAUSE
from .dates.index import format_date, is_dated, match_by_time, wall_clock
from .dates.trading_time import day_numbers

_DATES_SHOWN = 5
_DAY = pd.Timedelta(days=1)
_REMEDY_FOR_GAPS = (
    "Supply the missing values, or make all values of those periods NaN and pass missing='drop' "
    "to the model."
)


class RowPeriods:
    """
    The period in which each row of a frame falls.

    Parameters
    ----------
    frame : DataFrame
        Rows in time order.
    freq : str or int
        A user's pandas alias, or the number of rows in a period.
    """

    def __init__(self, frame: pd.DataFrame, freq: str | int) -> None:
        self._index = frame.index
        self._freq = None
        if not isinstance(freq, str | pd.offsets.BaseOffset):
            self._labels = pd.Index(np.arange(len(frame)) // check_count("freq", freq, 1))
        elif is_dated(frame.index):
            alternative = "For other periods, pass the number of rows in one as freq."
            self._freq = frequency.canonical(freq, alternative)
            self._labels = _calendar_labels(frame.index, self._freq)
        else:
            raise ValueError(
                f"freq={freq!r} needs dates, and {frame.columns[0]} has none. Index it by date, or "
                "pass the number of rows in a period."
            )

    def sums(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The sum of the values in each period. A period without any is NaN, not zero."""
        return frame.groupby(self._labels).sum(min_count=1)

    def warn_if_short(self, has_value: pd.DataFrame) -> None:
        """Warn, once for all columns, of periods with fewer than half the usual values."""
        counts = has_value.groupby(self._labels).sum()
        is_short = _are_short(counts)
        for j in np.flatnonzero(is_short.any()):
            is_short.iloc[:, j] &= ~self._may_lack_rows(has_value.iloc[:, j], counts.iloc[:, j])
        affected = np.flatnonzero(is_short.any())
        if not affected.size:
            return

        column = affected[0]
        held = counts.iloc[:, column]
        short = held[is_short.iloc[:, column]]
        listed = [f"{format_date(date)} ({count})" for date, count in short[:_DATES_SHOWN].items()]
        dates = ", ".join(listed).replace("row ", "period ")
        if len(short) > _DATES_SHOWN:
            dates += f" and {len(short) - _DATES_SHOWN} more"
        message = (
            f"{has_value.columns[column]} has fewer than half of its usual {_usual(held):.0f} "
            f"values in {len(short)} of {len(held)} periods, whose sums may be far too small: "
            f"{dates}. "
        )
        if affected.size > 1:
            message += f"Of the other columns, {affected.size - 1} have such periods too. "
        remedy = None
        if self._freq == "D":
            remedy = _remedy_for_split_days(self._index[has_value.iloc[:, column]])
        warn(message + (remedy or _REMEDY_FOR_GAPS))

    def _may_lack_rows(self, has_value: pd.Series, counts: pd.Series) -> pd.Series:
        """Whether the series' start, its end or holidays explain a period's few ``counts``."""
        rows = np.flatnonzero(has_value)
        labels = self._labels[rows]
        is_explained = counts.index.isin(labels[[0, -1]])
        if self._freq and not match_by_time(self._index):  # daily rows
            pauses = np.diff(day_numbers(wall_clock(self._index[rows])))
            around = np.maximum(np.r_[0, pauses], np.r_[pauses, 0])
            longest = pd.Series(around).groupby(labels).max().reindex(counts.index)
            holidays = (longest - 1) * 5 / 7
            is_explained |= (longest <= LONGEST_PAUSE) & (2 * (counts + holidays) >= _usual(counts))
        sizes = self._labels[rows[0] : rows[-1] + 1].value_counts().reindex(counts.index)
        is_mostly_nan = 2 * counts < sizes
        return is_explained & ~is_mostly_nan


def _calendar_labels(index: pd.Index, freq: str) -> pd.Index:
    """Each row's period. If the clocks repeat one, which periods cannot show, its start."""
    periods = wall_clock(index).to_period(freq)
    if zone := frequency.counting_zone(freq, index):
        numbers = frequency.ordinals(index, freq, zone)
        if np.unique(numbers).size > periods.nunique():
            return frequency.period_labels(numbers, freq, zone).rename(index.name)
    return periods


def _usual(counts: pd.Series | pd.DataFrame) -> float | pd.Series:
    """The median number of values in the periods that have any."""
    return counts.where(counts > 0).quantile(0.5, interpolation="higher")


def _are_short(counts: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """Whether each period has some values, but fewer than half of the usual number."""
    return (counts > 0) & (2 * counts < _usual(counts))


def _stub_weekday(times: pd.DatetimeIndex) -> int | None:
    """The weekday, from 0 for Monday, that is short more often than not, if there is one."""
    counts = times.normalize().value_counts().sort_index().iloc[1:-1]
    shares = _are_short(counts).groupby(counts.index.day_of_week).mean()
    return int(shares.idxmax()) if shares.max() > 0.5 else None


def _remedy_for_split_days(index: pd.Index) -> str | None:
    """The cause and the remedy if trading runs over midnight, which leaves a stub every week."""
    times = wall_clock(index)
    weekday = _stub_weekday(times)
    if weekday is None:
        return None
    stubs = times[times.day_of_week == weekday]
    by_day = pd.Series(stubs - stubs.normalize()).groupby(stubs.normalize())
    opens = by_day.min().quantile(0.5, interpolation="lower")
    closes = by_day.max().quantile(0.5, interpolation="higher")
    bar = pd.Timedelta(np.median(np.diff(times.to_numpy())))
    if closes + 2 * bar > _DAY:  # the evening before the week's first day
        hours = int(np.ceil((_DAY - opens) / pd.Timedelta(hours=1)))
    elif opens <= bar:  # the night after its last
        hours = -closes.components.hours - 1
    else:
        return None

    cause = f"Trading runs over midnight, which makes a day of {stubs[0].day_name()}'s few bars. "
    if _stub_weekday(wall_clock(index.shift(hours, freq="h"))) is not None:
        return (
            f"{cause}Their hours vary, as they do in UTC. Convert the times to the market's own "
            "zone with tz_convert, and then shift them so that its day starts at midnight."
        )
    return f"{cause}Start the day at midnight, by passing the data with .shift({hours}, freq='h')."
