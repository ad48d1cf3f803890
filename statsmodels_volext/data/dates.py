"""Reading dates from an index, and continuing an index beyond its end."""

import datetime
import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..numerics.types import Table

_YEAR_FIRST = r"\d{4}[-/.]\d{1,2}(?:[-/.]\d{1,2})?(?:[ T]\d{1,2}:\d{2}.*)?"
_YEAR_LAST = r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})(?:[ T,]+(\d{1,2}:\d{2}.*))?$"
_QUARTER = r"^(\d{4})[- ]?[Qq]([1-4])$"
_UTC_OFFSET = r"(:\d{2}(?:\.\d+)?)\s*(?:Z|UTC|[+-]\d{2}(?::?\d{2})?)$"
_WEEKDAY_NAME = r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]*\s+"
_DATE_NAME = re.compile(r"(?i)(?:.*[\W_])?(?:dates?|datetime|time|timestamp)\W*|day|datum")
_WEEKDAYS = np.array(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])


def is_dated(index: pd.Index) -> bool:
    """Whether the labels are points or periods of time."""
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def named_like_dates(name: Hashable) -> bool:
    """Whether a column or an index has a name such as "Date" or "observation_date"."""
    return _DATE_NAME.fullmatch(str(name).strip()) is not None


def wall_clock(index: pd.Index) -> pd.DatetimeIndex:
    """Local times without a zone, so that Tokyo's 1 March stays in March."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp(how="end").normalize() if _is_slow(index) else index.start_time
    return index if index.tz is None else index.tz_localize(None)


def _is_slow(index: pd.PeriodIndex) -> bool:
    return index.freqstr[0] in "WMQY"


def date_keys(index: pd.Index) -> pd.DatetimeIndex:
    """Labels on which two dated series are matched: days, unless a day has several rows."""
    times = wall_clock(index).as_unit("us")
    days = times.normalize()
    return days if days.is_unique else times


def describe(label: Hashable) -> str:
    """A row label as messages print it."""
    if isinstance(label, pd.Timestamp):
        return str(label.date() if label == label.normalize() else label.tz_localize(None))
    return str(label) if isinstance(label, pd.Period) else f"row {label}"


def parse_dates(index: pd.Index, name: str) -> pd.Index:
    """Turn labels that spell dates into dates. Other labels come back unchanged."""
    if isinstance(index, pd.MultiIndex):
        raise ValueError(f"{name} has a MultiIndex. Index it by date alone.")
    if is_dated(index) or isinstance(index, pd.RangeIndex) or index.isna().all():
        return index
    if isinstance(index, pd.CategoricalIndex):
        return parse_dates(pd.Index(list(index), name=index.name), name)
    if pd.api.types.is_numeric_dtype(index.dtype):
        return _from_digits(index)
    first = index.dropna()[0]
    if isinstance(first, pd.Period):
        return pd.PeriodIndex(index)
    if not isinstance(first, str | datetime.date | np.datetime64):
        return index
    text = pd.Series(index.astype(object)).map(str, na_action="ignore").str.strip()
    bare = text.str.replace(_UTC_OFFSET, r"\1", regex=True)
    dates = _from_text(bare.str.replace(_WEEKDAY_NAME, "", regex=True), name)
    unread = dates.isna() & text.notna() & (text != "")
    looks_dated = named_like_dates(index.name) and text.str.contains(r"\d\D+\d").any()
    if dates.isna().all() and not looks_dated:
        return index
    if unread.any():
        remedy = "Correct or remove that row, or convert the labels with pd.to_datetime."
        if unread.argmax() < dates.notna().argmax():
            remedy = "If titles or more headers precede the data, read the file with skiprows=."
        raise ValueError(f"{name} has the label {text[unread].iloc[0]!r} among its dates. {remedy}")
    return pd.DatetimeIndex(dates, name=index.name)


def _from_digits(index: pd.Index) -> pd.Index:
    """Numbers of the forms 20081015 and 200810; under a date's name, a spreadsheet's 39736."""
    if named_like_dates(index.name) and index.min() > 9_000 and index.max() < 80_000:
        return pd.to_datetime(index, unit="D", origin="1899-12-30")
    for scale, form in ((10_000, "%Y%m%d"), (100, "%Y%m")):
        if 1800 * scale < index.min() and index.max() < 2200 * scale:
            text = index.map(lambda number: f"{number:.10g}", na_action="ignore")
            dates = pd.to_datetime(text, format=form, errors="coerce")
            if dates.isna().sum() == index.isna().sum():
                return dates
    return index


def _from_text(text: pd.Series, name: str) -> pd.Series:
    def mostly(pattern: str) -> bool:
        return bool(text.dropna().str.fullmatch(pattern).mean() > 0.5)

    if mostly(_YEAR_FIRST):
        text = text.str.replace(r"^(\d{4})[/.](\d+)[/.]", r"\1-\2-", regex=True)
        return pd.to_datetime(text, format="ISO8601", errors="coerce")
    if mostly(_YEAR_LAST):
        return _from_year_last(text, name)
    if mostly(r"\d{4}-?M\d{1,2}"):
        return pd.to_datetime(text.str.replace("-", ""), format="%YM%m", errors="coerce")
    if mostly(r"\d{1,2}[-/.]\d{4}"):
        return pd.to_datetime(
            text.str.replace(r"\D", "/", regex=True), format="%m/%Y", errors="coerce"
        )
    if mostly(_QUARTER):
        parts = text.str.extract(_QUARTER).astype(float)
        return pd.to_datetime(
            {"year": parts[0], "month": 3 * parts[1] - 2, "day": 1}, errors="coerce"
        )
    if mostly(r"\d{6}|\d{8}"):
        dates = _from_digits(pd.Index(pd.to_numeric(text, errors="coerce")))
        if is_dated(dates):
            return pd.Series(dates)
    if mostly(r"(?i).*(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec).*\d.*"):
        text = text.str.replace(r"^([A-Za-z]+)-(\d\d)$", r"1-\1-\2", regex=True)  # Jan-99
        dates = pd.to_datetime(text, format="mixed", dayfirst=True, errors="coerce")
        return dates if mostly(r".*\d{4}.*") else _not_in_future(dates)
    return pd.Series(pd.NaT, index=text.index)


def _from_year_last(text: pd.Series, name: str) -> pd.Series:
    parts = text.str.extract(_YEAR_LAST)
    short = parts[2].str.len() == 2
    year, time = parts[2].where(~short, "20" + parts[2]), " " + parts[3].fillna("00:00")
    form = "mixed" if parts[3].notna().any() else "%Y-%m-%d %H:%M"
    readings = []
    for month, day in ((parts[0], parts[1]), (parts[1], parts[0])):
        iso = (year + "-" + month + "-" + day + time).where(pd.to_numeric(month) <= 12)
        readings.append(pd.to_datetime(iso, format=form, errors="coerce"))
    month_first, day_first = readings
    differ = (month_first != day_first) & month_first.notna() & day_first.notna()
    if month_first.count() == day_first.count() and differ.any():
        raise ValueError(
            f"The dates of {name}, such as {text[differ].iloc[0]!r}, could be day-first or "
            "month-first. Convert them with pd.to_datetime(..., dayfirst=True) or dayfirst=False."
        )
    dates = max(readings, key=pd.Series.count)
    return _not_in_future(dates) if short.any() else dates


def _not_in_future(dates: pd.Series) -> pd.Series:
    """Two-digit years belong to the last hundred years."""
    future = dates > pd.Timestamp.now() + pd.DateOffset(years=1)
    return dates.mask(future, dates - pd.DateOffset(years=100))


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


def extended(old: Table, new: Table, name: str, overlap: bool) -> Table:
    """``old`` followed by ``new``. With ``overlap``, new values replace those of their date."""
    if is_dated(old.index) != is_dated(new.index):
        have = "have" if is_dated(old.index) else "have no"
        raise ValueError(f"The rows of {name} so far {have} dates. Pass the new ones likewise.")
    if not is_dated(old.index):
        follows = new.index.dtype.kind == old.index.dtype.kind == "i" and (
            new.index[0] > old.index[-1]
        )
        return pd.concat([old, new], ignore_index=not follows)
    new = new.set_axis(_in_style_of(old.index, new.index))
    if not overlap and new.index[0] <= old.index[-1]:
        raise ValueError(
            f"The new rows of {name} start at {describe(new.index[0])}, but the sample runs to "
            f"{describe(old.index[-1])}. Pass only later rows, or use apply() for a new sample."
        )
    return pd.concat([old[~old.index.isin(new.index)], new]).sort_index()


def _in_style_of(model: pd.Index, index: pd.Index) -> pd.Index:
    if isinstance(model, pd.PeriodIndex):
        return wall_clock(index).to_period(model.freq)
    return wall_clock(index).tz_localize(model.tz) if index.dtype != model.dtype else index
