"""Continuing an index beyond its end."""

import numpy as np
import pandas as pd

from .dates import is_dated, wall_clock

_WEEKDAYS = np.array(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])


def future_index(index: pd.Index, steps: int) -> pd.Index:
    """The next ``steps`` labels: the days of the week in use, or the index's own frequency."""
    if not is_dated(index):
        start = index[-1] + 1 if pd.api.types.is_integer_dtype(index.dtype) else len(index)
        return pd.RangeIndex(start, start + steps, name=index.name)
    if isinstance(index, pd.PeriodIndex):
        if index.freqstr == "D":
            return future_index(index.to_timestamp(), steps).to_period("D")
        return pd.period_range(index[-1] + 1, periods=steps, name=index.name)
    times = wall_clock(index)
    step = index.freq or _usual_step(times)
    future = pd.date_range(times[-1] + step, periods=steps, freq=step, name=index.name)
    if index.tz is not None:
        future = future.tz_localize(
            index.tz, ambiguous=np.ones(steps, bool), nonexistent="shift_forward"
        )
    return future.as_unit(index.unit)


def continued(index: pd.Index, length: int) -> pd.Index:
    """The first ``length`` labels of ``index`` and its future; numbers if the dates run out."""
    if length <= len(index):
        return index[:length]
    try:
        return index.append(future_index(index, length - len(index)))
    except (OverflowError, pd.errors.OutOfBoundsDatetime):
        return pd.RangeIndex(length)


def _usual_step(times: pd.DatetimeIndex) -> pd.DateOffset:
    recent = times[-260:]
    gap = (recent[1:] - recent[:-1]).median()
    days = round(gap / pd.Timedelta(days=1))
    if gap < pd.Timedelta(hours=20):
        return pd.tseries.frequencies.to_offset(gap)
    if days <= 4:
        in_use = np.bincount(recent.day_of_week, minlength=7) > 0.03 * len(recent)
        if list(in_use) == [True] * 5 + [False] * 2 or len(recent) < 20:
            return pd.offsets.BusinessDay()
        return pd.offsets.CustomBusinessDay(weekmask=" ".join(_WEEKDAYS[in_use]))
    if days < 25:
        return pd.DateOffset(days=days)
    months = round(days / 30.44)
    if recent.is_month_end.all():
        return pd.offsets.MonthEnd(months)
    return pd.DateOffset(months=months, day=31 if recent.day.min() > 24 else recent.day.min())
