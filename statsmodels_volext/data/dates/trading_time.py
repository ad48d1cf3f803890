"""A market's current week and hours, read from its latest rows. Days count from 1970-01-01."""

import numpy as np
import pandas as pd

from ...numerics.types import Array, IntArray
from .index import wall_clock

WEEKDAYS = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]  # as pandas' aliases spell them

_TICKS_PER_DAY = {"s": 86_400, "ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}
# Holidays take the same weekday up to three weeks running, so a new week must last longer.
_WEEKS_TO_CHANGE = 4
# A weekday is open if it trades in this share of the weeks, as every other Saturday does.
_LEAST_SHARE = 0.15
# The hours are read from at most this many of the latest trading days.
_DAYS_OF_HOURS = 35


def _ticks(index: pd.Index) -> tuple[IntArray, int]:
    """The ``wall_clock`` as counts of some unit since 1970, and how many of it make a day."""
    if isinstance(index, pd.PeriodIndex) and index.freqstr == "D":
        return index.asi8, 1
    times = wall_clock(index)
    return times.asi8, _TICKS_PER_DAY[times.unit]


def day_numbers(index: pd.Index) -> IntArray:
    """The day of each date on the ``wall_clock``, counted from 1970-01-01."""
    ticks, per_day = _ticks(index)
    return ticks // per_day


def days_between(index: pd.Index) -> Array:
    """The time on the ``wall_clock`` from each date to the next, in days."""
    ticks, per_day = _ticks(index)
    return np.diff(ticks) / per_day


def _months_around(days: IntArray) -> tuple[IntArray, IntArray]:
    """The months that the ``days`` span and the one after them, and the first day of each."""
    first, last = np.array([days.min(), days.max()], "M8[D]").astype("M8[M]").astype(np.int64)
    months = np.arange(first, last + 2)
    return months, months.astype("M8[M]").astype("M8[D]").astype(np.int64)


def month_numbers(days: IntArray) -> IntArray:
    """The month of each day number, counted from January 1970."""
    if not days.size:
        return days
    months, starts = _months_around(days)
    return months[:-1].repeat(np.diff(starts))[days - starts[0]]


def month_and_day(days: IntArray) -> IntArray:
    """``100 * month + day`` of each day number, such as 704 for 4 July."""
    months, starts = _months_around(days)
    shifts = 100 * (months[:-1] % 12 + 1) + 1 - starts[:-1]
    return days + shifts.repeat(np.diff(starts))[days - starts[0]]


def weekday(days: IntArray) -> IntArray:
    """The weekday of each day number, from 0 for Monday to 6 for Sunday."""
    since_monday = days + 3  # day 0 was a Thursday
    return since_monday - since_monday // 7 * 7  # numpy divides faster than it takes remainders


def trading_week(days: IntArray) -> np.ndarray:
    """
    Whether the market now opens on each of Monday to Sunday, given its ascending ``days``.

    The latest run of four weeks with a weekday, or without it, decides. Weeks in which the
    market never opened do not count, nor do those more than a year ago.
    """
    days = days[np.searchsorted(days, days[-1] - 364, "right") :]
    _, weeks_ago = np.unique((days[-1] - days) // 7, return_inverse=True)
    traded = np.zeros((weeks_ago[0] + 1, 7), bool)  # by week, latest first, and weekday
    traded[weeks_ago, weekday(days)] = True
    if days[-1] - days[0] < 13:  # too short to tell a holiday from a weekend
        return traded.any(axis=0) | (np.arange(7) < 5)
    often_open = traded.mean(axis=0) > _LEAST_SHARE
    if len(traded) < _WEEKS_TO_CHANGE:
        return often_open
    runs = np.lib.stride_tricks.sliding_window_view(traded, _WEEKS_TO_CHANGE, axis=0).sum(axis=2)
    is_decisive = (runs == 0) | (runs == _WEEKS_TO_CHANGE)
    lately_open = runs[is_decisive.argmax(axis=0), np.arange(7)] > 0
    is_open = np.where(is_decisive.any(axis=0), lately_open, often_open)
    return is_open if is_open.any() else traded.sum(axis=0) > 0


def on_trading_weekdays(present: IntArray, days: IntArray) -> IntArray:
    """The ``days`` on whose weekday a market that traded on the ``present`` days opens."""
    return days[trading_week(present)[weekday(days)]] if days.size else days


def next_days(present: IntArray, count: int) -> IntArray:
    """The ``count`` usual trading days after the ``present`` ones."""
    last = present[-1].astype("datetime64[D]")
    week = trading_week(present).tolist()  # numpy 2.0 warns of its own booleans here
    return np.busday_offset(last, 1 + np.arange(count), "backward", week).astype(np.int64)


def trading_hours(times: pd.DatetimeIndex) -> list[np.ndarray] | None:
    """
    The times of day of the rows on Monday to Sunday, or None if the rows keep no hours.

    They are those of most of the last five finished days. A weekday that is regularly shorter or
    longer, such as the Friday of a currency market, follows its own last three.
    """
    days = day_numbers(times)
    dates, starts = np.unique(days, return_index=True)
    if dates.size < 2:
        return None
    times_by_day = np.split(times.to_numpy() - days.astype("datetime64[D]"), starts[1:])

    def shared_times(chosen: IntArray) -> np.ndarray:
        """The times of day that at least half of the ``chosen`` days have."""
        pooled = np.concatenate([np.unique(times_by_day[i]) for i in chosen])
        distinct, counts = np.unique(pooled, return_counts=True)
        return distinct[2 * counts >= len(chosen)]

    # The first day may begin late, and the last may still be running.
    finished = np.arange(1, dates.size - 1) if dates.size > 2 else np.arange(2)
    finished = finished[-_DAYS_OF_HOURS:]
    weekdays = weekday(dates[finished])
    lengths = np.array([times_by_day[i].size for i in finished])
    typical = np.quantile(lengths, 0.5, method="higher")
    tolerance = 3 * np.quantile(abs(lengths - typical), 0.5, method="lower")
    special_weekdays = [
        day
        for day in np.unique(weekdays)
        if abs(np.median(lengths[weekdays == day]) - typical) > tolerance
    ]

    ordinary = finished[~np.isin(weekdays, special_weekdays)]
    usual = shared_times((ordinary if ordinary.size else finished)[-5:])
    if 2 * usual.size < typical:
        return None
    hours = [usual if is_open else usual[:0] for is_open in trading_week(dates)]
    for day in special_weekdays:
        if hours[day].size:
            hours[day] = shared_times(finished[weekdays == day][-3:])
    return hours if any(map(len, hours)) else None
