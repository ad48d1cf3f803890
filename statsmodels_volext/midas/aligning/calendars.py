"""The periods that count as lags of a driver in a variance equation, as ascending numbers."""

import numpy as np

from ...data import frequency
from ...data.checks import warn
from ...data.dates.closures import (
    CLOSING_HOLIDAYS,
    LONGEST_PAUSE,
    closed_weeks,
    in_long_pause,
    is_weekly,
)
from ...data.dates.trading_time import on_trading_weekdays
from ...numerics.types import IntArray
from ..term import Midas


def in_sample(
    term: Midas, of_driver: IntArray, known: IntArray, used: IntArray, first: int
) -> IntArray:
    """
    The periods in which a driver has a value, and those in which it ought to have one.

    Parameters
    ----------
    term : Midas
        The driver.
    of_driver : ndarray
        The period of each of the driver's rows.
    known, used : ndarray
        The periods in which the driver has a value, and the response a complete row.
    first : int
        The period of the response's first row, complete or not.
    """
    if term.freq == "D":
        return _daily_calendar(term, known, used)
    if term.freq in frequency.TRADING_TIME:
        return union(known, used)
    history = np.arange(known[0], min(first, known[-1]))
    if is_weekly(term.freq):
        with_rows = union(of_driver)
        closed = closed_weeks(known)
        # A daily column shows even a long closure.
        if history.size and of_driver.size > 2 * with_rows.size:
            history = history[np.isin(history, with_rows)]
        skipped = used[:0]
        if closed.size:
            history = history[~np.isin(history, closed)]
            skipped = used[np.isin(used, closed) & ~np.isin(used, with_rows)]
        if skipped.size:
            warn(
                f"{term.name} has no row for {skipped.size} of the weeks with returns, first "
                f"{frequency.period_name(skipped[0], term.freq)}. Its market is taken to have been "
                "closed, so they are no lags. If values were lost, add them."
            )
            used = np.setdiff1d(used, skipped)
    return union(known, used, history)


def union(*periods: IntArray) -> IntArray:
    """The distinct ``periods`` in order. It beats ``np.unique`` where each array ascends."""
    merged = np.sort(np.concatenate(periods), kind="stable")
    return merged[frequency.starts_of_runs(merged)]


def _daily_calendar(term: Midas, known: IntArray, used: IntArray) -> IntArray:
    """The calendar of a daily driver, which keeps its own holidays and weekends."""
    lost = on_trading_weekdays(known, in_long_pause(known, used))
    after = on_trading_weekdays(known, used[used > known[-1]])
    if used[-1] - known[-1] <= LONGEST_PAUSE:
        # Days that no lag reaches yet may be awaiting publication. Any others were holidays.
        awaited = term.lags[0] + term.delay - 1
        holidays = after[awaited:]
        after = after[:awaited]
        if np.sum(holidays < used[-1]) > CLOSING_HOLIDAYS:
            warn(
                f"{term.name} ends on {frequency.period_name(known[-1], 'D')}, and the returns on "
                f"{frequency.period_name(used[-1], 'D')}. Its market is taken to have been closed "
                "since. If it was open, extend the series or shorten the sample."
            )
    return union(known, lost, after)


def ahead(
    freq: str | int | None, past: IntArray, now: int, steps: IntArray, dated: IntArray
) -> IntArray:
    """
    The calendar ``past``, which ends by the period ``now``, continued over a forecast.

    ``steps`` are the periods of the forecast's rows, and ``dated`` those in which a scenario with
    dates has a value.
    """
    if freq == "D":
        given = np.r_[past[-1], dated[dated > past[-1]]]
        not_covered = np.r_[in_long_pause(given, steps), steps[steps > given[-1]]]
        later = np.r_[given[given <= steps[-1]], on_trading_weekdays(past, not_covered), steps[-1]]
    elif freq in frequency.TRADING_TIME:
        later = steps
    else:
        later = np.arange(now + 1, steps[-1] + 1)
        if is_weekly(freq) and dated.size:
            without_rows = closed_weeks(np.unique(np.r_[now, steps, dated]))
            later = np.setdiff1d(later[:-1], np.r_[closed_weeks(dated), without_rows])
            later = np.r_[later, steps[-1]]
    return np.r_[past, np.unique(later[later > past[-1]])]
