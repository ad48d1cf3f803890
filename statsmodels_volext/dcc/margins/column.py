"""One asset's returns, which become pandas objects only if a margin needs them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...numerics.types import Array, IntArray


class AssetReturns(NamedTuple):
    """
    The ``values`` of the asset ``name`` on the ``rows`` that all assets share.

    The shared rows are at ``positions`` among ``all_rows``, the rows that the user passed.
    """

    name: str
    values: Array
    rows: pd.Index
    positions: IntArray
    all_rows: pd.Index

    def series(self) -> pd.Series:
        """The values on the shared rows."""
        return pd.Series(self.values, self.rows, name=self.name)

    def on_all_rows(self) -> pd.Series:
        """The values, with NaN on the rows that some asset lacks."""
        values = np.full(len(self.all_rows), np.nan)
        values[self.positions] = self.values
        return pd.Series(values, self.all_rows, name=self.name)

    def with_values(self, values: Array) -> "AssetReturns":
        """The column with other ``values``, on as many of its last rows."""
        last = slice(-len(values), None)
        return self._replace(values=values, rows=self.rows[last], positions=self.positions[last])

    def without_last_rows(self, count: int) -> "AssetReturns":
        """The column up to an earlier row."""
        kept = slice(self.values.size - count)
        return self._replace(
            values=self.values[kept], rows=self.rows[kept], positions=self.positions[kept]
        )


def columns_of(returns: pd.DataFrame) -> list[AssetReturns]:
    """Each asset's returns on the rows where no asset has NaN."""
    values = returns.to_numpy()
    complete = ~np.isnan(values).any(axis=1)
    rows = returns.index if complete.all() else returns.index[complete]
    positions = np.flatnonzero(complete)
    by_asset = np.ascontiguousarray(values[complete].T)
    return [
        AssetReturns(name, column, rows, positions, returns.index)
        for name, column in zip(returns, by_asset, strict=True)
    ]
