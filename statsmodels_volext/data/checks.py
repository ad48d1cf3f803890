"""Turning what users hold into sorted float64 series, or into an error that names the cause."""

import sys
import warnings
from collections.abc import Collection, Hashable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from types import FrameType
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..numerics.arguments import check_choice
from ..numerics.types import Array, Data, Table
from .dates.columns import DateColumns, find_dates, joined_dates, note_other_dates
from .dates.context import DateContext
from .dates.index import format_date, is_dated, on_shared_keys
from .dates.reader import read_dates
from .dates.spellings.words import date_field_named, named_like_dates

# What columns called year, month and so on are taken for: the rows' dates, regressors (trends and
# seasons), or both, in which case they date the rows and also stay as columns.
DateFieldRole: TypeAlias = Literal["dates", "regressors", "both"]

# The warnings that ``quietly`` leaves out. Unlike Python's filters, this belongs to one thread.
_silenced: ContextVar[tuple[type[Warning], ...]] = ContextVar("silenced", default=())


def warn(message: str, category: type[Warning] = ValueWarning) -> None:
    """Warn at the line that called into this package."""
    if is_silenced(category):
        return
    _, depth = user_frame()
    warnings.warn(message, category, stacklevel=depth)


def is_silenced(category: type[Warning]) -> bool:
    """Whether ``quietly`` leaves out warnings of this ``category`` at present."""
    return issubclass(category, _silenced.get())


def user_frame() -> tuple[FrameType, int]:
    """The stack frame that called into this package, and how far it is above this function."""
    frame = sys._getframe()
    depth = 0
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("statsmodels_volext"):
        frame = frame.f_back
        depth += 1
    return frame, depth


@contextmanager
def quietly(category: type[Warning] = ValueWarning) -> Iterator[None]:
    """Leave out warnings that were given before, such as those of a model that is built again."""
    token = _silenced.set((*_silenced.get(), category))
    try:
        yield
    finally:
        _silenced.reset(token)


def with_date_index(data: Data, name: str, parts: DateFieldRole = "dates") -> pd.DataFrame:
    """
    A frame in the user's row order, indexed by its dates wherever it holds them.

    ``name`` stands for data that have no name of their own. ``parts`` says what columns such as
    year and month are taken for.
    """
    table = dated_table(data, name, parts)
    # A new frame, so that no caller can change the user's.
    return table.to_frame(table.name) if table.ndim == 1 else table.copy(deep=False)


def dated_table(data: Data, name: str, parts: DateFieldRole = "dates") -> Table:
    """Like ``with_date_index``, but one series is spared a frame. It may be the user's own."""
    table = _to_table(data, name)
    title = _title(table, name)
    if table.empty:
        if len(table):
            _check_separator(table.index.to_frame(), str(table.index.name))
        raise ValueError(f"{name} has no data. Check the selection that produced it.")
    _check_separator(table, title)
    index = table.index
    if index.nlevels > 1 and all(map(date_field_named, index.names)):
        index = joined_dates(index.to_frame(), title)
    context = DateContext(title, None, [])
    dates = read_dates(index, context)
    if dates is not table.index:
        table = table.set_axis(dates)
    if _width(table) > 1 and is_dated(dates):
        note_other_dates(table, DateColumns(dates, []), context)
    elif _width(table) > 1:
        table = _indexed_by_date_column(table, parts, context)
    for doubt in context.doubts:
        warn(doubt)
    return table


def _to_table(data: Data, name: str) -> Table:
    """Any table or array as a pandas object. Columns without names are called after ``name``."""
    if isinstance(data, pd.Series):
        return data.rename(name) if data.name is None else data
    if type(data) is np.ndarray and data.ndim == 1 and data.dtype.kind == "f":
        return pd.Series(data, name=name)
    if isinstance(data, pd.DataFrame):
        # read_csv makes an empty, unnamed column of a separator at the end of each line.
        is_unnamed = data.shape[1] > 1 and str(data.columns[-1]).startswith("Unnamed: ")
        return data.iloc[:, :-1] if is_unnamed and data.iloc[:, -1].isna().all() else data
    if isinstance(data, dict):
        return pd.DataFrame(data)
    if hasattr(data, "to_pandas"):
        return _to_table(data.to_pandas(), name)
    if np.ndim(data) not in (1, 2):
        raise ValueError(f"{name} must be a Series, a DataFrame or an array; got {data!r:.60}.")
    frame = pd.DataFrame(data)
    count = frame.shape[1]
    frame.columns = [name] if count == 1 else [f"{name}{i + 1}" for i in range(count)]
    return frame


def _width(table: Table) -> int:
    """The number of series in a table."""
    return 1 if table.ndim == 1 else table.shape[1]


def _title(table: Table, name: str) -> str:
    """What messages call a table: its only column, or else ``name``."""
    if table.ndim == 1:
        return str(table.name)
    return str(table.columns[0]) if table.shape[1] == 1 else name


def _check_separator(table: Table, title: str) -> None:
    """Refuse a file that was split at the wrong character, and so has its own in every row."""
    for mark in ";\t":
        if mark not in title:
            continue
        if mark in f"{np.ravel(table.index[0])[0]}{pd.DataFrame(table).iloc[0, 0]}":
            raise ValueError(
                f"The columns {title!r} were read as one. Read the file with read_data; or with "
                f"sep={mark!r}, and decimal=',' if its numbers have commas."
            )


def _indexed_by_date_column(
    frame: pd.DataFrame, parts: DateFieldRole, context: DateContext
) -> pd.DataFrame:
    """The frame indexed by the dates in its columns, or unchanged if there are none."""
    found = find_dates(frame, context)
    if found is None or len(found.positions) == frame.shape[1]:
        return frame
    column = frame.iloc[:, found.positions[0]]
    holds_years = column.dtype.kind in "fiu" and column.max() < 10_000
    is_field = date_field_named(column.name) or holds_years
    if parts == "dates" or not is_field or named_like_dates(column.name):
        return found.other_columns(frame).set_axis(found.dates)
    if parts == "both":
        return frame.set_axis(found.dates.rename(None))
    if not found.dates.is_monotonic_increasing:
        context.doubts.append(
            f"{column.name} is taken as a regressor, and does not run forwards. If it dates the "
            "rows, make it the index, with any month."
        )
    return frame


def first_cell(frame: pd.DataFrame, mask: np.ndarray) -> tuple[str, str]:
    """The column and the date of the first cell that a ``mask`` selects, for a message."""
    row, column = np.argwhere(mask)[0]
    return frame.columns[column], format_date(frame.index[row])


def first_repeat(labels: pd.Index) -> Hashable:
    """The first label that occurs for a second time, for a message."""
    return labels[labels.duplicated()][0]


def order_notes(rows: pd.Index) -> list[str]:
    """The note that a summary gives if the ``rows`` have no dates."""
    return [] if is_dated(rows) else ["The rows have no dates, and were taken as oldest first."]


def in_time_order(frame: Table, name: str) -> Table:
    """Sort dated rows, and drop empty ones without a date. Undated rows keep their order."""
    rows = frame.index
    if not is_dated(rows):
        are_numbered = len(rows) > 2 and rows.dtype.kind in "fiu"
        if are_numbered and rows.is_monotonic_decreasing and rows[0] > rows[-1]:
            warn(
                f"The labels of {name} run backwards, from {rows[0]} to {rows[-1]}, and rows "
                "without dates are taken as oldest first. If the newest is first, use "
                "sort_index(); if the order is right, use reset_index(drop=True)."
            )
        return frame
    if rows.hasnans:
        lost = rows.isna() & pd.DataFrame(frame).notna().any(axis=1).to_numpy()
        if lost.any():
            raise ValueError(
                f"{name} has values without a date, first in row {lost.argmax()}. "
                "Give that row its date or remove it."
            )
        frame = frame[rows.notna()]
    if not frame.index.is_monotonic_increasing:
        frame = frame.sort_index(kind="stable")
    if not frame.index.is_unique:
        date = format_date(first_repeat(frame.index))
        remedy = _remedy_for_repeats(pd.DataFrame(frame))
        raise ValueError(f"{name} has duplicate dates, first {date}. {remedy}")
    return frame


def _remedy_for_repeats(frame: pd.DataFrame) -> str:
    """Advice on repeated dates. Dropping those of stacked assets would splice their series."""
    hashes = pd.util.hash_pandas_object(frame.astype(str))
    dates = hashes.drop_duplicates().index  # of the rows that differ in their date or values
    if dates.duplicated().sum() > max(2, 0.05 * len(dates)):
        return (
            "Many dates have different values, as when several assets are stacked. Select one, "
            "or give each a column with data.pivot(columns=<their names>, values=<the series>). "
            "If these are times within a day, add the time to the dates."
        )
    return "Keep one row for each date, for example with data[~data.index.duplicated()]."


def to_numbers(series: pd.Series) -> Array:
    """A float64 copy of the values, with NaN for every kind of missing value."""
    if series.dtype.kind in "fiub":  # floats, integers and booleans
        return series.to_numpy(np.float64, na_value=np.nan, copy=True)
    if series.dtype.kind in "cmM":  # complex numbers, durations and dates
        raise ValueError(f"{series.name} holds {series.dtype} values. Pass real numbers.")
    text = series.astype(object).map(str, na_action="ignore").astype(object)
    text = text.where(text.notna(), "").str.strip().str.replace("\N{MINUS SIGN}", "-")
    values = pd.to_numeric(text.mask(text == ""), errors="coerce").to_numpy(np.float64, copy=True)
    unread = np.isnan(values) & (text != "").to_numpy()
    if unread.any():
        row = unread.argmax()
        found = text.iloc[row]
        remedy = f"If it marks a missing value, use read_data, or pass na_values={found!r}."
        if unread.all() and text.str.isalpha().all():
            remedy = "Leave this column out."
        elif any(map(str.isdigit, found)) and not found.startswith("#"):
            remedy = (
                "Read the file with read_data, which knows units, decimal= and thousands marks."
            )
        raise ValueError(
            f"{series.name} has the text {found!r} in place of a number at "
            f"{format_date(series.index[row])}. {remedy}"
        )
    return values


def as_frame(data: Data, name: str, parts: DateFieldRole = "dates") -> pd.DataFrame:
    """Float64 columns with text names, in time order. Values may be NaN but not infinite."""
    frame = with_date_index(data, name, parts)
    frame = in_time_order(frame, _title(frame, name))
    return pd.DataFrame(_values_of(frame), frame.index, list(map(str, frame.columns)))


def _values_of(table: Table) -> Array:
    """A copy of a table's values as float64, of which none may be infinite."""
    if table.ndim == 1:
        values = to_numbers(table)
    else:
        values = np.column_stack([to_numbers(column) for _, column in table.items()])
    if np.count_nonzero(np.isinf(values)):
        column, date = first_cell(pd.DataFrame(table), np.isinf(values).reshape(len(table), -1))
        raise ValueError(
            f"{column} is infinite at {date}. Correct the value (the logarithm of zero, or a "
            "division by it?) or replace it by NaN."
        )
    return values


def as_series(data: Data, name: str) -> pd.Series:
    """One float64 series with a text name, in time order. Values may be NaN but not infinite."""
    table = dated_table(data, name)
    if _width(table) != 1:
        raise ValueError(
            f"{name} must be one series; got {table.shape[1]} columns "
            f"({', '.join(map(str, table.columns[:5]))}). Select one."
        )
    title = _title(table, name)
    table = in_time_order(table, title)
    # A view of the index keeps its name when the user renames theirs.
    return pd.Series(_values_of(table).ravel(), table.index.view(), name=title, copy=False)


def side_by_side(columns: list[pd.Series]) -> pd.DataFrame:
    """Series in time order as one frame, on every date that any of them has."""
    if all(column.index.equals(columns[0].index) for column in columns):
        return pd.concat(columns, axis=1)
    if not all(is_dated(column.index) for column in columns):
        raise ValueError(
            f"{', '.join(str(column.name) for column in columns)} have different rows, and not "
            "all have dates. Index them by date, or align them."
        )
    return pd.concat(on_shared_keys(columns), axis=1, sort=True)


def as_panel(data: Data, name: str, parts: DateFieldRole = "dates") -> pd.DataFrame:
    """Float64 columns with distinct names, in time order, from a table or separate Series."""
    if isinstance(data, list | tuple) and _are_series(data):
        data = side_by_side([as_series(column, f"{name}{i}") for i, column in enumerate(data, 1)])
    elif isinstance(data, dict) and _are_series(data.values()):
        data = side_by_side([as_series(data[key].rename(str(key)), name) for key in data])
    frame = as_frame(data, name, parts)
    if not frame.columns.is_unique:
        raise ValueError(
            f"Two columns are called {first_repeat(frame.columns)}. Rename or remove one."
        )
    return frame


def _are_series(columns: Collection[object]) -> bool:
    return bool(columns) and all(isinstance(column, pd.Series) for column in columns)


def given_rows(endog: Data, checked: Table) -> pd.Index:
    """The row labels of ``endog`` in the user's order, or in time order for separate Series."""
    are_separate = checked.ndim == 2 and isinstance(endog, dict | list | tuple)
    return checked.index if are_separate else dated_table(endog, "y").index.view()


def absent_cells(*tables: Table) -> np.ndarray:
    """Where ``tables`` on the same rows are NaN, by series and row. Numpy reduces that fastest."""
    by_series = [np.isnan(table.to_numpy().T, order="C") for table in tables]
    return np.vstack(by_series) if len(tables) > 1 else np.array(by_series[0], ndmin=2)


def complete_rows(table: Table, missing: str) -> np.ndarray:
    """Positions of the rows without NaN. Only ``missing="drop"`` allows gaps between them."""
    check_choice("missing", missing, ("none", "drop"))
    absent = absent_cells(table)
    if absent.size and not np.count_nonzero(absent):
        return np.arange(len(table))
    (rows,) = np.nonzero(~absent.any(axis=0))
    if not rows.size:
        column = pd.DataFrame(table).columns[absent.sum(axis=1).argmax()]
        raise ValueError(f"{column} has no values in the sample, only NaN. Check its dates.")
    if missing == "none" and rows.size != rows[-1] - rows[0] + 1:
        absent[:, : rows[0]] = False  # a series may start late
        column, date = first_cell(pd.DataFrame(table), absent.T)
        raise ValueError(
            f"{column} is missing (NaN) at {date}. Fill it, or pass missing='drop' to leave such "
            "rows out."
        )
    return rows


def check_varies(values: Array, name: str, index: pd.Index) -> None:
    """Refuse a series that is constant up to rounding."""
    lowest = values.min()
    highest = values.max()
    if highest - lowest <= 1e-13 * max(highest, -lowest):
        raise ValueError(
            f"{name} is constant ({values[0]:g}) from {format_date(index[0])} to "
            f"{format_date(index[-1])}. Use a series or a sample in which it varies."
        )


def warn_if_prices(values: Array, name: str) -> None:
    """Warn about a positive series that wanders, which returns do not."""
    if values.size > 2 and values.min() > 0 and np.diff(values).var() < 0.5 * values.var():
        warn(f"{name} looks like prices, not returns. Convert it with log_returns(prices).")


class CollinearError(ValueError):
    """The ``column`` of a regression adds nothing to those before it."""

    def __init__(self, message: str, column: str = "") -> None:
        super().__init__(message)
        self.column = column


def check_independent(columns: Array, names: list[str]) -> None:
    """Refuse columns of which one is a linear combination of those before it."""
    if not names:
        return
    with np.errstate(over="ignore"):
        lengths = np.sqrt(np.einsum("ij,ij->j", columns, columns))
    if np.isinf(lengths).any():
        raise ValueError(
            f"{names[np.isinf(lengths).argmax()]} has a value too large to be squared. Correct it, "
            "or replace it by NaN if it marks a missing value."
        )
    normalized = columns / np.where(lengths > 0, lengths, 1)
    with suppress(np.linalg.LinAlgError):  # far quicker, but only precise enough for clear cases
        if np.linalg.cholesky(normalized.T @ normalized).diagonal().min() > 0.01:
            return
    # The diagonal of R in QR is each column's distance from the span of those before it.
    triangle = np.asarray(np.linalg.qr(normalized, mode="r"))
    dependent = abs(triangle.diagonal()) < 1e-7  # float32 input leaves about 3e-8
    if dependent.any():
        j = dependent.argmax()
        loadings = np.linalg.solve(triangle[:j, :j], triangle[:j, j])
        others = [names[i] for i in np.flatnonzero(abs(loadings) > 1e-6)]
        cause = f"collinear with {', '.join(others)}" if others else "constant at zero"
        if others == ["const"]:
            cause = "constant, so it is collinear with the intercept"
        raise CollinearError(f"{names[j]} is {cause}. Remove it.", names[j])
