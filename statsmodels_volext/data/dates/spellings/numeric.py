"""Dates that are written as one number: 20081015, 1871.01, Unix times and counts of days."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....numerics.types import Array
from ..context import DateContext
from .fields import (
    evenly_spaced,
    from_day_numbers,
    from_fields,
    from_periods,
    from_quarters,
    from_unordered,
    has_no_gaps,
    in_order,
    latest_plausible_date,
)
from .words import hints_at_dates, named_like_dates

_SPREADSHEET_ORIGIN = np.datetime64("1899-12-30", "us")
_STATA_ORIGIN = np.datetime64("1960-01-01", "us")
_UNIX_ORIGIN = np.datetime64("1970-01-01", "us")
_ORIGIN_REMEDY = (
    "convert them with pd.to_datetime(numbers, unit='D', origin=...), which is '1960-01-01' for "
    "Stata and SAS, '1970-01-01' for R and '1899-12-30' for a spreadsheet."
)


def from_numbers(labels: pd.Index, context: DateContext) -> pd.DatetimeIndex | None:
    """
    The dates that numbers stand for, with NaT for a few that do not, or None if they are no dates.

    Any price could be a count of days or a year, so those need a telling name or pattern.
    """
    values = labels.to_numpy(np.float64, na_value=np.nan, copy=True)
    values[abs(values) > 1e20] = np.nan  # beyond any count of nanoseconds
    known = values[~np.isnan(values)]
    if not known.size:
        return None
    are_whole = np.all(known == np.floor(known))
    are_ordered = in_order(labels) and labels.dropna().is_unique
    is_named = named_like_dates(labels.name)
    is_hinted = are_ordered and hints_at_dates(labels.name)

    # 1. The digits are the fields of a date.
    if are_whole and (is_named or is_hinted) and 1800e3 < known[0] < 2200e3:
        dates = from_day_numbers(*divmod(values, 1000))  # 2008289
        days = dates.dropna().unique()
        # Years apart, they are rather 2012008 and 2022008 for 1 and 2 February.
        is_dense = len(days) > 1 and (days.max() - days.min()).days < 100 * len(days)
        if is_dense and dates.notna().sum() > 0.9 * known.size:
            return dates
    if are_whole:
        for dates in _readings_of_digits(values, context):
            if 2 * dates.notna().sum() > known.size:
                return dates

    # 2. Years, perhaps with a month or a quarter. Whole numbers near 2000 that have no name are
    # more likely to number the rows.
    trusts_pattern = known.size > 3 and (not are_whole or (are_ordered and labels.name is not None))
    for dates in _readings_of_years(values, context):
        read = dates.dropna()
        if read.size == known.size:
            cycles_quarters = are_ordered and read.size > 7 and read.month.nunique() == 4
            is_regular = has_no_gaps(read) or cycles_quarters or read.month.nunique() == 12
            has_pattern = trusts_pattern and is_regular
            if is_named or is_hinted or has_pattern:
                return dates

    # Counts of time are believed under a date's name, or under a hint if their steps are regular.
    steps = np.unique(np.diff(known))
    are_regular = are_whole and steps.size <= max(4, known.size / 10) < known.size
    is_believed = is_named or (is_hinted and are_regular)

    # 3. Unix times from 1973 to 2128, in seconds down to nanoseconds.
    if is_believed or (are_ordered and known.size > 3 and not np.any(known % 60)):
        for per_second in (1, 1e3, 1e6, 1e9):
            if 1e8 < abs(known).max() / per_second < 5e9:
                return _after(_UNIX_ORIGIN, values * (1e6 / per_second))

    # 4. A spreadsheet's count of days.
    if known.min() > 0 and known.max() < 80_000:
        dates = _after(_SPREADSHEET_ORIGIN, np.round(values * 86_400) * 1e6)
        read = dates.dropna()
        # Counted from Stata's origin, and so from R's, such days would end in the future.
        is_sure = read.max() + (_STATA_ORIGIN - _SPREADSHEET_ORIGIN) > latest_plausible_date()
        if is_believed and known.min() > 9_000:
            if not is_sure:
                _doubt_origin(read, known[0], context)
            return dates
        if are_ordered and are_whole and is_sure and _are_trading_days(read):
            return dates

    count_rows = known[0] in (0, 1) and list(steps) == [1]
    if is_believed and are_ordered and are_whole and not count_rows and abs(known).max() > 100:
        context.doubts.append(
            f"The labels of {context.name}, such as {known[0]:.15g}, cannot be read as dates. If "
            f"they count days, {_ORIGIN_REMEDY} Otherwise put the oldest row first."
        )
    return None


def _readings_of_digits(values: Array, context: DateContext) -> Iterator[pd.DatetimeIndex]:
    """Readings of whole numbers as yyyymm, as yyyymmdd with any hhmm or hhmmss, and as ddmmyyyy."""
    typical = np.nanmedian(values)
    if 1800e2 < typical < 2200e2:
        yield from_periods(values // 100, values % 100, context, "month")
    for clock_digits in (0, 4, 6):
        if 1800e4 < typical / 10**clock_digits < 2200e4:
            day, clock = divmod(values, 10**clock_digits)
            clock = clock * 10 ** (6 - clock_digits)
            seconds = 3600 * (clock // 1e4) + 60 * (clock // 100 % 100) + clock % 100
            dates = from_fields(day // 1e4, day // 100 % 100, day % 100)
            yield dates.where(seconds < 86_400) + pd.to_timedelta(seconds, "s").as_unit("us")
    # 31.12.2018 loses its points when they are taken for thousands marks.
    year = values % 1e4
    if 1e6 < typical < 32e6 and np.mean(abs(year - 2000) < 200) > 0.9:
        middle = values // 1e4 % 100
        if np.mean(middle <= 31) > 0.9:
            yield from_unordered(np.column_stack([values // 1e6, middle, year]), context)


def _readings_of_years(values: Array, context: DateContext) -> Iterator[pd.DatetimeIndex]:
    """Readings of numbers that hold a year, likeliest first."""
    whole, fraction = divmod(values, 1)
    if not np.nanmax(fraction):
        yield from_fields(whole)  # 1990
        quarters = from_quarters(*divmod(values, 10))  # 19901
        if len(values) > 4 and has_no_gaps(quarters.dropna()):
            yield quarters
        return
    yield from_periods(whole, _near_whole(100 * fraction), context, "month")  # 1871.01
    yield from_periods(whole, _near_whole(10 * fraction), context, "quarter")  # 1990.1
    yield from_fields(whole, _near_whole(12 * fraction, 0.07) + 1)  # 1990.25, as R writes April
    months = from_fields(_near_whole(1e4 * fraction), whole)  # 1.1990
    if has_no_gaps(months.dropna()) and months.month.nunique() > 1:
        yield months


def _near_whole(numbers: Array, tolerance: float = 0.02) -> Array:
    """The nearest whole numbers, with NaN where none is within the ``tolerance``."""
    nearest = numbers.round()
    return np.where(abs(numbers - nearest) < tolerance, nearest, np.nan)


def _after(origin: np.datetime64, microseconds: Array) -> pd.DatetimeIndex:
    """The times that lie so many ``microseconds`` after the ``origin``."""
    return pd.DatetimeIndex(origin + microseconds.round().astype("timedelta64[us]"))


def _are_trading_days(dates: pd.DatetimeIndex) -> bool:
    """Whether the dates run from Monday to Friday, which a wrong origin would shift."""
    return len(dates) >= 10 and set(dates.day_of_week) == set(range(5)) and evenly_spaced(dates)


def _doubt_origin(dates: pd.DatetimeIndex, example: float, context: DateContext) -> None:
    """Refuse counts of days of unknown origin, or just doubt them if a spreadsheet's fits."""
    message = (
        f"The dates of {context.name}, such as {example:g}, have an unknown origin, so "
        f"{_ORIGIN_REMEDY}"
    )
    if not _are_trading_days(dates) and any(dates.day != 1):
        raise ValueError(message)
    context.doubts.append(f"{message} A spreadsheet's fits best.")
