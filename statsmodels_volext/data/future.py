"""Continuing an index beyond its end."""

from itertools import compress

import numpy as np
import pandas as pd

from .dates.index import is_dated, localized, wall_clock, zone_of
from .dates.trading_time import WEEKDAYS, day_numbers, trading_hours, trading_week, weekday

# Enough of the latest rows to show their spacing, and the hours and the week of intraday rows.
_RECENT_ROWS = 260
_RECENT_TIME = pd.Timedelta(weeks=10)


def future_index(index: pd.Index, steps: int) -> pd.Index:
    """The next ``steps`` labels: the index's own frequency, or the current week and hours."""
    if not is_dated(index):
        start = index[-1] + 1 if pd.api.types.is_integer_dtype(index.dtype) else len(index)
        return pd.RangeIndex(start, start + steps, name=index.name)
    if isinstance(index, pd.PeriodIndex):
        if index.freqstr == "D" or index.freqstr.endswith(("h", "min")):
            return future_index(index.to_timestamp(), steps).to_period(index.freq)
        return pd.period_range(index[-1] + 1, periods=steps, name=index.name)
    if isinstance(index.freq, pd.offsets.Tick) and is_intraday(index):
        return _next_evenly(index, index.freq, steps)
    if index.freq is None and is_intraday(index):
        return _next_in_trading_hours(index, steps)
    # Days are counted in local time, so that a change to summer time does not move them.
    future = _next_evenly(wall_clock(index), index.freq or _usual_step(index), steps)
    if index.tz is not None:
        future = localized(future, index.tz)
    return future.as_unit(index.unit)


def is_intraday(index: pd.Index) -> bool:
    """Whether the latest dated rows come several to a day."""
    return len(index) > 1 and _usual_gap(index) < pd.Timedelta(hours=20)


def continued(index: pd.Index, length: int) -> pd.Index:
    """The first ``length`` labels of ``index`` and its future; numbers if the dates run out."""
    if length <= len(index):
        return index[:length]
    try:
        return index.append(future_index(index, length - len(index)))
    except (OverflowError, pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta):
        return pd.RangeIndex(length)


def _usual_gap(index: pd.Index) -> pd.Timedelta:
    """The median time between the latest rows."""
    recent = index[-_RECENT_ROWS:]
    times = wall_clock(recent)
    if not (times.is_unique and times.is_monotonic_increasing):  # the clocks went back
        times = recent.tz_convert(None) if zone_of(recent) else times
    return pd.Timedelta(np.median(np.diff(times.to_numpy())))


def _next_evenly(
    index: pd.DatetimeIndex, step: pd.Timedelta | pd.DateOffset, steps: int
) -> pd.DatetimeIndex:
    """The next ``steps`` times, each one ``step`` after the last."""
    future = pd.date_range(index[-1] + step, periods=steps, freq=step, name=index.name)
    return future.as_unit(index.unit)


def _next_in_trading_hours(index: pd.DatetimeIndex, steps: int) -> pd.Index:
    """The rest of the last day's trading hours, and then those of the next trading days."""
    recent = index[index.searchsorted(index[-1] - _RECENT_TIME) :]
    times = wall_clock(recent)
    gaps = np.diff(recent.asi8)
    hours = trading_hours(times) if np.any(gaps != gaps[:1]) else None
    if hours is None:  # the rows run round the clock
        return _next_evenly(index, _usual_gap(index), steps)

    days = day_numbers(times)
    today = days[-1]
    # The times of one week's rows, counted from the start of its Monday.
    week = np.concatenate([each + np.timedelta64(day, "D") for day, each in enumerate(hours)])
    # Spare weeks make up for the part of this one that is over, and for hours that clocks skip.
    mondays = today - weekday(today) + 7 * np.arange(int(1.01 * steps / week.size) + 3)
    future = pd.DatetimeIndex(np.add.outer(mondays.astype("datetime64[D]"), week).ravel())
    rows_today = times[days == today].nunique()
    if rows_today >= hours[weekday(today)].size:  # a full day, even at other hours
        future = future[day_numbers(future) > today]
    if index.tz is not None:
        # An hour that the clocks repeat comes twice, and one that they skip never.
        first_pass, second_pass = (
            future.tz_localize(index.tz, ambiguous=is_summer_time, nonexistent="NaT").dropna()
            for is_summer_time in (True, False)
        )
        future = first_pass.union(second_pass)
    return future[future > index[-1]][:steps].as_unit(index.unit).rename(index.name)


def _usual_step(index: pd.DatetimeIndex) -> pd.DateOffset:
    """The offset that continues daily or slower rows which have no ``freq``."""
    recent = wall_clock(index[-_RECENT_ROWS:])
    days = round(_usual_gap(index) / pd.Timedelta(days=1))
    if days <= 4:
        week = trading_week(day_numbers(recent))
        if list(week) == [True] * 5 + [False] * 2:
            return pd.offsets.BusinessDay()
        return pd.offsets.CustomBusinessDay(weekmask=" ".join(compress(WEEKDAYS, week)).title())
    if days < 25:
        return pd.DateOffset(days=days)
    months = round(days / 30.44)
    if recent.is_month_end.all():
        return pd.offsets.MonthEnd(months)
    day = recent.day.min()
    # Dates late in every month are its last trading days, and day=31 stands for the month's end.
    return pd.DateOffset(months=months, day=31 if day > 24 else day)
