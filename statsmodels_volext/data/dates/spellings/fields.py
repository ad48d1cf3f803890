"""Dates from their fields (year, month and day), and the choice between orders of the fields."""

import numpy as np
import pandas as pd

from ....numerics.types import Array
from ..context import DateContext

FIRST_YEAR = 1500
LAST_YEAR = 2250


def from_fields(year: Array, month: Array | int = 1, day: Array | int = 1) -> pd.DatetimeIndex:
    """Dates from years, months and days, with NaT where there is no such day."""
    year, month, day = np.broadcast_arrays(year, month, day)
    valid = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (year == np.floor(year))
    valid &= np.isin(month, range(1, 13)) & np.isin(day, range(1, 32))
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(int).astype("datetime64[M]")
    days = months + np.where(valid, day - 1, 0).astype(int).astype("timedelta64[D]")
    valid &= days.astype("datetime64[M]") == months  # 30 February has run into March
    return pd.DatetimeIndex(days.astype("datetime64[us]")).where(valid)


def from_quarters(year: Array, quarter: Array) -> pd.DatetimeIndex:
    """The first day of each quarter, with NaT unless the quarter is 1 to 4."""
    return from_fields(year, 3 * quarter - 2)


def from_day_numbers(year: Array, day: Array) -> pd.DatetimeIndex:
    """Dates from years and days counted from 1 January, with NaT where there is no such day."""
    days_passed = np.where(np.isin(day, range(1, 367)), day - 1, np.nan)
    dates = from_fields(year) + pd.TimedeltaIndex(days_passed.astype("timedelta64[D]"))
    return dates.where(dates.year == year)


def from_periods(
    year: Array, period: Array, context: DateContext, usual: str | None = None
) -> pd.DatetimeIndex:
    """
    Dates of numbered months or quarters, with a note if the labels do not decide which.

    ``usual`` is what the spelling suggests: "month" for 1990-01, and "quarter" for 1990.1.
    """
    months = from_fields(year, period)
    quarters = from_quarters(year, period)
    read = months.dropna().unique()
    numbers = set(read.month)
    if context.field == "quarter" and quarters.notna().sum() > 0.9 * months.notna().sum():
        return quarters
    if max(numbers, default=1) not in (2, 3, 4):
        return quarters if usual == "quarter" else months
    if context.field == "month":
        return months

    # Months would leave out May to December of every year.
    skips_months = read.year.nunique() > 1 and len(numbers) > 1
    repeats_cycle = len(numbers) == 4 and len(read) > 5
    if usual == "month":
        are_quarters = repeats_cycle
        is_sure = not skips_months
    else:
        runs_on = skips_months and has_no_gaps(quarters.dropna())
        are_quarters = repeats_cycle or runs_on or usual == "quarter"
        is_sure = repeats_cycle
    if not is_sure:
        taken, other = ("quarter", "month") if are_quarters else ("month", "quarter")
        context.note(
            f"The dates of {context.name} number no period above 4, and are taken as {taken}s. If "
            f"they are {other}s, name their column or index {other!r}."
        )
    return quarters if are_quarters else months


def with_century(year: Array, month: Array, day: Array) -> pd.DatetimeIndex:
    """Dates from years, months and days. A two-digit year belongs to the last hundred years."""
    is_short = year < 100
    dates = from_fields(np.where(is_short, year + 2000, year), month, day)
    is_too_late = is_short & (dates > latest_plausible_date())
    return dates.where(~is_too_late, from_fields(year + 1900, month, day))


def with_centuries_joined(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The dates without leaps of a century, moved to end within the last hundred years."""
    known = dates.notna()
    years = dates.year.to_numpy(float, copy=True)
    steps = np.diff(years[known])
    leaps = np.where(np.isin(abs(steps), (99, 100, 101)), np.sign(steps), 0)
    if not leaps.any():
        return dates
    years[known] -= 100 * np.r_[0, leaps.cumsum()]
    years += 100 * ((latest_plausible_date().year - years[known].max()) // 100)
    return _moved(dates, from_fields(years, dates.month.to_numpy(), dates.day.to_numpy()))


def with_days_swapped(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The dates with day and month exchanged wherever both could be months, as Excel does."""
    swapped = from_fields(dates.year.to_numpy(), dates.day.to_numpy(), dates.month.to_numpy())
    return _moved(dates, swapped).where(swapped.notna(), dates)


def _moved(dates: pd.DatetimeIndex, days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The times of day of ``dates``, on other ``days``."""
    return days + (dates - dates.normalize()).as_unit("us")


def latest_plausible_date() -> pd.Timestamp:
    """The latest date that is taken to be meant where the spelling leaves a choice."""
    return pd.Timestamp.now() + pd.DateOffset(years=1)


def in_order(labels: pd.Index) -> bool:
    """Whether labels run one way, forwards or backwards."""
    labels = labels.dropna()
    return labels.is_monotonic_increasing or labels.is_monotonic_decreasing


def has_no_gaps(dates: pd.DatetimeIndex) -> bool:
    """Whether the dates are consecutive months, quarters or years."""
    steps = set(np.diff(np.unique(12 * dates.year + dates.month)))
    return steps in ({1}, {3}, {12})


def evenly_spaced(dates: pd.DatetimeIndex) -> bool:
    """Whether dates follow each other as a series does, with weekends and a rare longer gap."""
    gaps = np.diff(np.unique(dates.dropna().to_numpy())) / np.timedelta64(1, "D")
    if gaps.size < 2:
        return False
    # The median could be the long gap where short and long ones alternate.
    usual_gap = np.quantile(gaps, 0.25)
    return bool(np.mean(gaps > max(10, 1.5 * usual_gap)) < 0.05)


def _label_periods(dates: pd.DatetimeIndex) -> bool:
    """Whether dates run in order and all start a month or all end one, under ten years apart."""
    dates = dates.dropna().unique()
    # Days that are read as years leap some seventy years at the turn of a month.
    if np.any(abs(np.diff(dates.year)) >= 10):
        return False
    return in_order(dates) and bool(dates.is_month_start.all() or dates.is_month_end.all())


def _most_like_a_series(readings: dict[str, pd.DatetimeIndex]) -> dict[str, pd.DatetimeIndex]:
    """The readings that run in order and are spaced as a series is, unless none of them is."""
    if len(readings) == 1:
        return readings
    # Two-digit years leap a century on a day that moves with the clock. That leap is no gap.
    joined = {key: with_centuries_joined(dates) for key, dates in readings.items()}
    if "year" in readings:
        readings = {
            key: dates
            for key, dates in readings.items()
            if in_order(dates.unique()) or _label_periods(joined[key])
        } or readings
    return {
        key: dates
        for key, dates in readings.items()
        if evenly_spaced(joined[key]) or _label_periods(joined[key])
    } or readings


def from_unordered(fields: Array, context: DateContext) -> pd.DatetimeIndex:
    """
    Dates from rows of three numbers, in whichever order of the fields makes a series of them.

    Each reading is known by the field that it takes to come first. Readings drop out if they give
    fewer dates than another, or unevenly spaced ones that are not the starts or ends of months. If
    day-first and month-first both remain, the user must choose.
    """
    name = context.name
    dayfirst = context.dayfirst
    first, second, third = fields.T
    readings = {}
    if dayfirst is not False:
        readings["day"] = with_century(third, second, first)
    if not dayfirst:
        readings["month"] = with_century(third, first, second)
    most_read = max(dates.notna().sum() for dates in readings.values())
    readings = {key: dates for key, dates in readings.items() if dates.notna().sum() == most_read}
    if len(readings) == 2:
        differ = (readings["day"] != readings["month"]) & readings["day"].notna()
        if not differ.any():
            del readings["month"]
    is_ambiguous = len(readings) == 2

    if not dayfirst and np.nanmax(third) < 100:
        year_first = with_century(first, second, third)
        count = year_first.notna().sum()
        # One mistyped day must not turn a whole column into another century's.
        if most_read < 0.9 * count:
            return year_first
        if count >= most_read and not any(map(year_first.equals, readings.values())):
            readings["year"] = year_first

    readings = _most_like_a_series(readings)
    chosen = next(iter(readings))
    dates = readings[chosen]
    if chosen == "year":
        return dates

    # Within one year, the first days of a month look just like the months of a year.
    is_brief = dates.max() - dates.min() < pd.Timedelta(days=365)
    if is_ambiguous and (is_brief or {"day", "month"} <= set(readings)):
        raise ValueError(
            f"The dates of {name}, such as {_example(fields, differ)}, could be day-first "
            "or month-first. Pass dayfirst=True or dayfirst=False to read_data or pd.to_datetime."
        )
    if "year" in readings and dayfirst is None:
        context.doubts.append(
            f"The dates of {name}, such as {_example(fields, dates.notna())}, could start "
            "or end with the year. If it is last, pass dayfirst=True or dayfirst=False to "
            "read_data. If it is first, convert them with pd.to_datetime(..., yearfirst=True)."
        )
    return dates


def from_month_between(fields: Array, context: DateContext) -> pd.DatetimeIndex:
    """
    Dates from rows such as 15-Jun-18, whose year is last unless only the reverse gives a series.

    ``fields`` has the three numbers of each label, in the order in which they are written.
    """
    first, month, third = fields.T
    day_first = with_century(third, month, first)
    year_first = with_century(first, month, third)
    day_count = day_first.notna().sum()
    year_count = year_first.notna().sum()
    # One mistyped day must not turn a whole column into another century's.
    if context.dayfirst or year_count <= 0.9 * day_count or year_first.equals(day_first):
        return day_first
    if day_count <= 0.9 * year_count:
        return year_first

    years = with_centuries_joined(year_first).dropna()
    year_in_order = in_order(years.unique())
    # The turn of each month, read as years, would also pass for a change of century.
    joined = with_centuries_joined(day_first).dropna().unique()
    day_in_order = in_order(day_first.unique()) or (
        in_order(joined) and (has_no_gaps(joined) or not evenly_spaced(year_first))
    )
    if not day_in_order and year_in_order + evenly_spaced(year_first) > evenly_spaced(day_first):
        return year_first
    # Read backwards, the days of one month are years. Years with gaps are a rival only if they
    # fall on the first or the last day of a month, as annual data do.
    are_annual = has_no_gaps(years) or _label_periods(years)
    day_span, year_span = ((dates.max() - dates.min()).days for dates in (day_first, year_first))
    is_rival = year_span <= day_span + 1 or are_annual or not day_in_order
    if year_in_order and is_rival:
        context.note(
            f"The dates of {context.name} are taken to end with the year, so they start on "
            f"{day_first.min():%Y-%m-%d}. If the year is first, convert them with "
            "pd.to_datetime(..., format='mixed', yearfirst=True)."
        )
    return day_first


def _example(fields: Array, mask: np.ndarray) -> str:
    """The first row of ``fields`` that the ``mask`` selects, written as 01/02/2024."""
    return "/".join(f"{field:02.0f}" for field in fields[mask.argmax()])
