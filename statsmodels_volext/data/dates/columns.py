"""Finding the column, or the columns, that date the rows of a table."""

import re
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...numerics.types import Array
from .calendars import other_date_columns
from .context import DateContext
from .index import is_dated
from .order import check_order
from .reader import as_labels, read_dates
from .spellings.fields import from_day_numbers, from_fields, from_periods
from .spellings.text import split_date
from .spellings.words import (
    MONTHS,
    date_field_named,
    folded,
    has_footnote_mark,
    hints_at_dates,
    named_like_dates,
    named_like_times,
)

_TIME_OF_DAY = re.compile(r"(?i)\s*\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?\s*")
# A date in digits alone, such as 200810, 20081015 or 2008.10.
_DATE_DIGITS = re.compile(r"(?:1[89]|20)\d\d(?:[01]\d(?:[0-3]\d)?|[.,](?:[01]\d?|[2-4]))")
# The columns that together date a row, finest first.
_FIELD_SETS = (
    ("year", "month", "day"),
    ("year", "day of year"),
    ("year", "month"),
    ("year", "quarter"),
    ("year", "day"),
)


class DateColumns(NamedTuple):
    """The dates of a table's rows, and the positions of the columns that gave them."""

    dates: pd.Index
    positions: list[int]

    def other_columns(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The ``frame`` without the columns that gave the dates."""
        return frame.iloc[:, np.delete(range(frame.shape[1]), self.positions)]


def find_dates(frame: pd.DataFrame, context: DateContext) -> DateColumns | None:
    """The dates of a table, with a note if another of its columns holds different ones."""
    found = first_dates(frame, context)
    if found is not None:
        note_other_dates(frame, found, context)
    return found


def note_other_dates(frame: pd.DataFrame, found: DateColumns, context: DateContext) -> None:
    """Note a column whose dates differ from those ``found``, as when series stand side by side."""
    for i in islice(other_date_columns(frame, *found, context), 1):
        context.note(
            f"{context.name} has different dates in {found.dates.name or 'index'!r} and "
            f"{frame.columns[i]!r}, and the first date every column. If each series has its "
            "own, index each by its dates."
        )


def first_dates(frame: pd.DataFrame, context: DateContext) -> DateColumns | None:
    """Dates in a column known by its name, its type or its contents, or in year and month."""
    titles = frame.columns
    columns = [column for _, column in frame.items()]
    eligible = [i for i, column in enumerate(columns) if not _holds_times(column)]
    named = [i for i in eligible if named_like_dates(titles[i])]
    # Beside a "Date", a "Time" in digits is the time of day.
    named.sort(key=lambda i: named_like_times(titles[i]) and columns[i].dtype.kind != "M")
    typed = [i for i in eligible if columns[i].dtype.kind == "M"]
    hinted = [i for i in eligible if hints_at_dates(titles[i])]
    spelled = [i for i in eligible if _starts_with_a_date(columns[i])]

    # Doubts about a rejected column matter only if no other column dates the rows.
    rejected_doubts = []
    for i in dict.fromkeys(named + typed + eligible[:1] + hinted + spelled):
        if date_field_named(titles[i]) == "year" and _field_columns(frame):
            continue
        trial = context.trial()
        dates = read_dates(pd.Index(columns[i]), trial)
        if is_dated(dates):
            found = _with_times(frame, dates, [i], trial)
            if i in named or _identifies_rows(frame, found):
                context.accept(trial)
                return found
        rejected_doubts += trial.doubts

    if positions := _field_columns(frame):
        dates = joined_dates(frame.iloc[:, positions], context.name)
        trial = context.trial()
        check_order(dates, trial)
        found = _with_times(frame, dates, positions, trial)
        if _identifies_rows(frame, found):
            context.accept(trial)
            return found
    context.doubts.extend(rejected_doubts)
    return None


def given_dates(frame: pd.DataFrame, positions: list[int], context: DateContext) -> DateColumns:
    """Dates from the columns that the user named: one, one with a time, or year, month and day."""
    columns = frame.iloc[:, positions]
    first = columns.iloc[:, 0]
    if len(positions) > 1 and not _holds_times(columns.iloc[:, 1]):
        if len(positions) > 2 or np.any(_field_numbers(first, "year") < 10_000):
            dates = joined_dates(columns, context.name, context)
            check_order(dates, context)
            return DateColumns(dates, positions)
        times = _times_in_digits(columns.iloc[:, 1])
        if times is None:
            raise ValueError(
                f"The column {columns.columns[1]!r} of {context.name} holds no times of day, such "
                "as 09:30, 930 or 093000. Leave it out of dates=."
            )
        columns = pd.concat([first, times], axis=1)
    context = context._replace(field=date_field_named(first.name))
    dates = read_dates(pd.Index(first, name="date"), context)
    if not is_dated(dates):
        raise ValueError(
            f"The column {first.name!r} of {context.name} holds {_first_text(first)!r}, which is "
            "no date. Name another in dates=."
        )
    found = _with_times(columns, dates.rename(first.name), [], context)
    return DateColumns(found.dates, positions)


def _identifies_rows(frame: pd.DataFrame, found: DateColumns) -> bool:
    """Whether the dates tell rows apart, alone or with an asset's name, and not just periods."""
    if 2 * found.dates.nunique() > found.dates.notna().sum():
        return True
    others = found.other_columns(frame)
    text = others.loc[:, [dtype.kind == "O" for dtype in others.dtypes]]
    return asset_column(text, found.dates) is not None


def asset_column(frame: pd.DataFrame, dates: pd.Index) -> str | None:
    """The name of a column with a few labels, each of which has every date at most once."""
    if dates.duplicated().mean() < 0.1:
        return None
    most_labels = min(len(dates) / 2, 10 * dates.value_counts().max())
    for title, column in frame.items():
        has_few_labels = 1 < column.nunique() <= most_labels
        if has_few_labels and pd.MultiIndex.from_arrays([dates, column]).is_unique:
            return str(title)
    return None


def _first_text(column: pd.Series) -> str:
    """The first cell that is not missing, or "" if the column does not hold text."""
    if column.dtype.kind != "O":
        return ""
    return str(next(iter(column.dropna()), "")).strip()


def _starts_with_a_date(column: pd.Series) -> bool:
    if split_date(_first_text(column)):
        return True
    return bool(_DATE_DIGITS.fullmatch(str(column.iloc[0]))) and column.is_unique


def _holds_times(column: pd.Series) -> bool:
    """Whether the column starts with a time of day that has no date, such as 09:30."""
    return bool(_TIME_OF_DAY.fullmatch(_first_text(column)))


def _times_in_digits(column: pd.Series) -> pd.Series | None:
    """Times written as hhmm, hhmmss or hhmmssfff, with colons put in; None if they are not."""
    codes, cells = column.factorize(use_na_sentinel=False)
    labels = as_labels(cells)
    width = max(map(len, labels))
    if width not in (3, 4, 5, 6, 8, 9):
        return None
    digits = pd.Series(labels).str.zfill(4 if width < 5 else 6 if width < 7 else 9)
    digits = digits.where([label != "" for label in labels]).str.ljust(9, "0")
    if digits.str.fullmatch(r"(?:[01]\d|2[0-3])(?:[0-5]\d){2}\d{3}").sum() <= len(labels) / 2:
        return None
    times = digits.str.replace(r"(..)(..)(..)(...)", r"\1:\2:\3.\4", regex=True)
    return pd.Series(times.to_numpy()[codes], column.index, name=column.name)


def _with_times(
    frame: pd.DataFrame, dates: pd.Index, positions: list[int], context: DateContext
) -> DateColumns:
    """The ``dates`` from some ``positions``, completed by a column of times if they repeat."""
    if dates.is_unique:
        return DateColumns(dates, positions)
    for i, (title, column) in enumerate(frame.items()):
        times = column if _holds_times(column) else None
        # Only a name tells times without colons from the codes of stacked assets.
        if (
            times is None
            and i not in positions
            and named_like_times(title)
            and column.nunique() > 1
        ):
            times = _times_in_digits(column)
        if times is not None:
            labels = dates.strftime("%Y-%m-%d ") + times.astype(str).str.strip().to_numpy()
            return DateColumns(read_dates(labels.rename(dates.name), context), [*positions, i])
    return DateColumns(dates, positions)


def _field_columns(frame: pd.DataFrame) -> list[int]:
    """The positions of a year with a month and perhaps a day, a quarter, or a day's number."""
    named = {date_field_named(title): i for i, title in enumerate(frame.columns)}
    for fields in _FIELD_SETS:
        if named.keys() >= set(fields):
            positions = [named[field] for field in fields]
            if _from_field_columns(frame.iloc[:, positions]).notna().mean() > 0.5:
                return positions
    return []


def joined_dates(frame: pd.DataFrame, name: str, context: DateContext | None = None) -> pd.Index:
    """Dates from columns such as year, month and day. A row that gives no date is refused."""
    dates = _from_field_columns(frame, context)
    unread = dates.isna() & frame.notna().any(axis=1).to_numpy()
    if unread.any():
        row = frame.iloc[unread.argmax()]
        fields = ", ".join(f"{column} {value}" for column, value in row.items())
        raise ValueError(f"{name} has a row with {fields}, which is no date. Correct or remove it.")
    return dates.rename("date")


def _from_field_columns(
    frame: pd.DataFrame, context: DateContext | None = None
) -> pd.DatetimeIndex:
    """
    Dates, or NaT, from columns that are known by name, or else are year, month and day.

    Columns that the user named in ``dates=`` come with a ``context``.
    """
    fields = {}
    for (title, column), usual in zip(frame.items(), ("year", "month", "day"), strict=False):
        field = date_field_named(title) or usual
        if field == "month" and re.match(r"(?i)q\d", _first_text(column)):
            field = "quarter"
        fields[field] = _field_numbers(column, field)
    year = fields.get("year", np.full(len(frame), np.nan))
    if "day of year" in fields:
        return from_day_numbers(year, fields["day of year"])
    if set(fields) == {"year", "day"}:
        # Up to 31 they could be the days of any month, unless the user named them as the dates.
        count_from_january = context is not None or any(fields["day"] > 31)
        return from_day_numbers(year, np.where(count_from_january, fields["day"], np.nan))
    if context and set(fields) == {"year", "month"} and not date_field_named(frame.columns[1]):
        if np.mean(fields["month"] > 53) > 0.5:
            return from_day_numbers(year, fields["month"])
        if _first_text(frame.iloc[:, 1]).isdigit():
            return from_periods(year, fields["month"], context)
    month = 3 * fields["quarter"] - 2 if "quarter" in fields else fields.get("month", 1)
    return from_fields(year, month, fields.get("day", 1))


def _field_numbers(column: pd.Series, field: str) -> Array:
    """The numbers in a ``field``'s cells, such as 3, "Mar", "M03" and "3月", and NaN in others."""
    marker = "q" if field == "quarter" else "m"
    codes, cells = column.factorize(use_na_sentinel=False)
    numbers = []
    for cell in cells:
        text = "" if has_footnote_mark(str(cell)) else folded(cell).rstrip(".")
        digits = re.fullmatch(rf"{marker}?(\d+)(?:\.0)?\s*[年月日년월일]?", text)
        numbers.append(float(digits[1]) if digits else MONTHS.get(text, np.nan))
    return np.array(numbers, float)[codes]
