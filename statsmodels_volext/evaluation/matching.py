"""Matching forecasts with what happened, by date."""

import numpy as np
import pandas as pd

from ..data.checks import as_panel, as_series
from ..data.dates.index import format_date, is_dated, shared_keys
from ..data.frequency import calendar, ordinals
from ..data.left_out import Omission
from ..data.matrix_series import MatrixSeries
from ..numerics.types import Array, Data, IntArray


def matching_keys(freq: str | None, *indexes: pd.Index) -> list[pd.Index]:
    """The keys by which rows are matched: periods of ``freq``, dates, or undated rows' labels."""
    if not is_dated(indexes[0]):
        return list(indexes)
    if freq:
        return [pd.Index(ordinals(index, freq)) for index in indexes]
    return shared_keys(*indexes)


def rows_at(index: pd.Index, own: pd.Index, name: str, freq: str | None = None) -> IntArray:
    """
    The position of each date of ``index`` in ``own``, which is the index of the series ``name``.

    Weekly and slower rows match by period, wherever in it they are stamped. ``freq`` is that of
    ``index``, if it is too short to show it.
    """
    if is_dated(index) != is_dated(own):
        raise ValueError(
            f"{name} has {'dates' if is_dated(own) else 'no dates'}, unlike the series that it is "
            "matched with. Index both by date, or neither."
        )
    freq = freq or calendar(index)
    if is_dated(index) and min(len(index), len(own)) > 2 and calendar(own) != freq:
        own_freq = calendar(own) or "daily"
        wanted_freq = freq or "daily"
        if own_freq[0].upper() != wanted_freq[0].upper():  # any week matches any other
            raise ValueError(
                f"{name} has the frequency {own_freq}, and is matched with a series of "
                f"{wanted_freq}. Aggregate the faster one, for example with realized_variance."
            )
    if freq and freq[0] == "W" and not isinstance(index, pd.PeriodIndex):
        # A stamp does not say where its week ends: Monday, Friday and Sunday all label one week.
        stated = calendar(own) if isinstance(own, pd.PeriodIndex) else None
        freq = stated if stated and stated[0] == "W" else "W-SUN"
    wanted, keys = matching_keys(freq, index, own)
    if not keys.is_unique:
        raise ValueError(
            f"{name} has several rows for the period of {format_date(own[keys.duplicated()][0])}. "
            "Keep one row for each period, or aggregate them, for example with realized_variance."
        )
    rows = keys.get_indexer(wanted)
    if (rows < 0).any():
        raise ValueError(
            f"{name} has no row for {format_date(index[rows.argmin()])}, and lacks "
            f"{np.sum(rows < 0)} of the {len(rows)} dates needed. Extend it, or cut both to their "
            "common dates."
        )
    return rows


def check_present(values: Array, index: pd.Index, name: str) -> None:
    """Refuse ``values`` that have a NaN on any date of ``index``."""
    absent = np.isnan(values).reshape(len(values), -1).any(axis=1)
    if absent.any():
        raise ValueError(
            f"{name} is missing (NaN) at {format_date(index[absent.argmax()])}. Fill it, or leave "
            "that date out of both series."
        )


def check_length(data: Data, count: int, index: pd.Index, name: str) -> None:
    """Refuse a plain array of ``count`` rows, unless it has one for each date of ``index``."""
    if not isinstance(data, pd.Series | pd.DataFrame | dict) and count != len(index):
        raise ValueError(f"{name} has {count} rows for {len(index)}. Index both by date.")


def read_columns(index: pd.Index, data: Data, name: str) -> pd.DataFrame:
    """All rows of ``data``. A plain array must have one for each date of ``index``."""
    frame = as_panel(data, name)
    check_length(data, len(frame), index, name)
    return frame


def values_at(index: pd.Index, data: Data, name: str, freq: str | None = None) -> pd.DataFrame:
    """The columns of ``data`` on the dates ``index``. It may have more dates, but not fewer."""
    frame = read_columns(index, data, name)
    frame = frame.iloc[rows_at(index, frame.index, name, freq)].set_axis(index)
    check_present(frame.to_numpy(), index, name)
    return frame


def check_complete(frame: pd.DataFrame, least: int) -> pd.DataFrame:
    """Return ``frame``, or refuse it if it has a NaN or fewer than ``least`` rows."""
    for name, column in frame.items():
        check_present(column.to_numpy(), frame.index, str(name))
    if len(frame) < least:
        raise ValueError(
            f"Too few rows: {', '.join(frame)} must have at least {least}; got {len(frame)}. Use a "
            "longer sample."
        )
    return frame


def on_common_dates(losses: pd.DataFrame) -> pd.DataFrame:
    """The rows in which every model has a loss. Only a late start passes without a warning."""
    absent = losses.isna().to_numpy()
    is_common = ~absent.any(axis=1)
    is_lost = ~is_common & ~absent.all(axis=1) & np.maximum.accumulate(is_common)
    names = ", ".join(map(str, losses.columns[absent[is_lost].any(axis=0)]))
    reason = f"for every model, since forecasts of {names} are missing (NaN)"
    Omission(losses.index[is_lost], reason, "Supply those, or compare fewer models.").warn()
    return losses[is_common]


def check_one_series(frame: pd.DataFrame, name: str) -> Array:
    """The values of ``frame``, which must have one column."""
    if frame.shape[1] != 1:
        raise ValueError(f"{name} must be one series; got {frame.shape[1]} columns. Select one.")
    return frame.to_numpy()[:, 0]


def series_at(index: pd.Index, data: Data, name: str, freq: str | None = None) -> Array:
    """The values of the one series ``data`` on the dates ``index``."""
    return check_one_series(values_at(index, data, name, freq), name)


def read_pair(a: Data, b: Data, name_a: str, name_b: str, least: int) -> pd.DataFrame:
    """Two series as columns. They must have the same dates, no NaN, and ``least`` rows or more."""
    first = as_series(a, name_a)
    second = as_series(b, name_b)
    if not first.index.equals(second.index):
        check_length(b, len(second), first.index, name_b)
        rows_at(second.index, first.index, name_a)  # refuses dates that only b has
        second = second.iloc[rows_at(first.index, second.index, name_b)]
    values = np.column_stack([first, second])
    return check_complete(pd.DataFrame(values, first.index, [name_a, name_b]), least)


def read_matrices(index: pd.Index, assets: list[str], data: Data, name: str) -> MatrixSeries:
    """All matrices of ``data`` for ``assets``. A plain array has one for each of ``index``."""
    series = MatrixSeries.read(data, name)
    check_length(data, len(series.rows), index, name)
    if np.ndim(data) == 3 and len(series.names) == len(assets):
        series = series._replace(names=assets)
    return series.picked(assets)


def matrices_at(
    index: pd.Index, assets: list[str], data: Data, name: str, freq: str | None = None
) -> Array:
    """The matrices of ``data`` on the dates ``index``, with rows and columns for ``assets``."""
    series = read_matrices(index, assets, data, name)
    stack = series.stack[rows_at(index, series.rows, name, freq)]
    check_present(stack, index, name)
    return stack
