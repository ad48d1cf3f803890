"""Numbers for the rows of a vector autoregression, such that a lag is a difference of numbers."""

import numpy as np
import pandas as pd

from ..data import frequency
from ..data.checks import complete_rows
from ..data.dates.closures import are_consecutive, closed_weeks, is_weekly
from ..data.dates.index import format_date, is_dated, shared_keys
from ..numerics.types import Array, IntArray


class RowNumbering:
    """
    The numbers of the rows of ``endog`` in which every response has a value.

    With a frequency ``freq`` they count periods, but for weeks in which the market was closed.
    Without one they count the rows themselves.

    Attributes
    ----------
    complete : ndarray
        The positions of those rows in ``endog``.
    index : Index
        The labels of those rows.
    numbers : ndarray
        The number of each. A gap shows a missing period.
    """

    def __init__(self, endog: pd.DataFrame, freq: str | None, missing: str) -> None:
        self._freq = freq
        self._allows_gaps = missing != "none"
        self._skips_weeks = is_weekly(freq) and not self._allows_gaps
        self.complete = complete_rows(endog, missing)
        self.index = endog.index[self.complete]
        self.numbers = np.arange(self.complete.size)
        if not freq:
            return
        periods = frequency.ordinals(self.index, freq)
        self._closed = closed_weeks(periods) if self._skips_weeks else periods[:0]
        self.numbers = self._without_closures(periods)
        gaps = np.diff(self.numbers) > 1
        if gaps.any() and not self._allows_gaps:
            absent = frequency.period_name(periods[gaps.argmax()] + 1, freq)
            raise ValueError(
                f"{endog.columns[0]} has no row for {absent}. Fill it, or pass missing='drop'."
            )

    def _without_closures(self, periods: IntArray) -> IntArray:
        """Periods renumbered without the closed weeks, so that the last keeps its number."""
        return periods + self._closed.size - np.searchsorted(self._closed, periods)

    def by_number(self, column: pd.Series) -> pd.Series:
        """A regressor's values under the numbers of their rows, with any before the first row."""
        if self._freq:
            periods = frequency.ordinals(column.index, self._freq)
            table = frequency.one_per_period(column, periods, self._freq)
            table = table.drop(self._closed, errors="ignore")
            return table.set_axis(self._without_closures(table.index.to_numpy()))
        if not is_dated(self.index):
            return pd.Series(column.to_numpy()[self.complete])
        keys, own_keys = shared_keys(self.index, column.index)
        keyed = column.set_axis(own_keys)
        before = keyed[keyed.index < keys[0]].dropna()
        return pd.Series(np.r_[before, keyed.reindex(keys)], np.arange(-len(before), len(keys)))

    def lagged(self, name: object, numbered: pd.Series, lag: int) -> Array:
        """The ``lag`` of a series on each row. It may start late, but must reach the last row."""
        values = numbered.reindex(self.numbers - lag).to_numpy()
        absent = np.isnan(values)
        index = self.index
        if absent.all():
            raise ValueError(
                f"{name} has no values from {format_date(index[0])} to {format_date(index[-1])}. "
                "Check its dates."
            )
        gaps = absent & np.maximum.accumulate(~absent)
        if not absent[-1] and (self._allows_gaps or not gaps.any()):
            return values
        row = np.flatnonzero(~absent)[-1] + 1 if self._allows_gaps else gaps.argmax()
        period = format_date(index[row])
        if self._freq:
            periods = frequency.ordinals(index, self._freq)
            counts_open_weeks = self._skips_weeks and row >= lag
            needed = periods[row - lag] if counts_open_weeks else periods[row] - lag
            period = frequency.period_name(needed, self._freq)
        remedy = "shorten the sample" if absent[row:].all() else "pass missing='drop'"
        raise ValueError(
            f"{name} has no value for {period}, which the row of {format_date(index[row])} "
            f"needs. Fill it, or {remedy}."
        )

    def following(self, steps: int) -> IntArray:
        """The numbers of so many rows after the last."""
        return self.numbers[-1] + 1 + np.arange(steps)

    def are_next(self, index: pd.Index) -> bool:
        """Whether ``index`` can label the rows that follow the sample."""
        if not self._freq:
            return True
        periods = np.r_[self.numbers[-1], frequency.ordinals(index, self._freq)]
        return are_consecutive(periods, self._skips_weeks)
