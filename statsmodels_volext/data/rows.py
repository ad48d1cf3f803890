"""Data without some of its rows or columns, as a window of a backtest needs it."""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd

from ..numerics.types import IntArray, Table


def drop_regressors(exog: pd.DataFrame | None, omitted: Collection[str]) -> pd.DataFrame | None:
    """The regressors that are not ``omitted``, or None if none is left."""
    if exog is None:
        return None
    kept = [name for name in exog if name not in omitted]
    return exog[kept] if kept else None


def rows_at(data: Table, rows: IntArray) -> Table:
    """The rows at some ascending positions. All of them are ``data`` itself, and no copy."""
    if rows.size == len(data):
        return data
    if rows.size and rows[-1] - rows[0] < rows.size:
        return data.iloc[rows[0] : rows[-1] + 1]  # a slice keeps index.freq
    return data.iloc[rows]


def mask_outside(data: Table, first: Hashable, last: Hashable) -> Table:
    """A copy with NaN before ``first`` and after ``last``. Undated drivers so stay aligned."""
    rows = slice(data.index.get_loc(first), data.index.get_loc(last) + 1)
    values = np.full(data.shape, np.nan)
    values[rows] = data.to_numpy()[rows]
    if data.ndim == 1:
        return pd.Series(values, data.index, name=data.name, copy=False)
    return pd.DataFrame(values, data.index, data.columns)
