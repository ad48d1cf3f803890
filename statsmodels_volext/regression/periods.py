"""The periods of a slow response, and its values and regressors in each."""

import numpy as np
import pandas as pd

from ..data import frequency
from ..data.checks import as_frame, complete_rows, with_date_index
from ..data.dates.closures import are_consecutive, closed_weeks, is_weekly
from ..data.dates.index import format_date, is_dated, zone_of
from ..data.design import regressors_for
from ..data.future import future_index
from ..data.rows import rows_at
from ..midas.term import Midas
from ..numerics.types import Array, Data, IntArray


class Periods:
    """
    A response on every period from its first complete one to its last.

    Attributes
    ----------
    freq : str or None
        The frequency of the response, or None without dates.
    zone : tzinfo or None
        The zone in which hours or minutes are numbered.
    numbers : ndarray
        The ordinal of each period or, without dates, its row in the response as given.
    given : ndarray
        The numbers of all periods in which the response has a row, with a value or not.
    y, exog : ndarray
        The values in each period, with NaN where the response or a regressor is missing.
    endog : Series
        The complete periods, under the user's labels if each had one row.
    complete : ndarray
        The positions of the complete periods in ``numbers``.
    regular : bool
        Whether every period of the calendar counts. Of days and hours, only those with a row do.
    skips_closures : bool
        Whether up to three weeks without a row are a closed market, and so are no periods.
    """

    def __init__(
        self, endog: pd.Series, exog: pd.DataFrame | None, freq: str | None, missing: str
    ) -> None:
        self.freq = None
        self.zone = None
        self.skips_closures = missing == "none"
        if is_dated(endog.index):
            complete_rows(endog, "drop")  # refuses a response without values
            self.freq = frequency.infer(endog) if freq is None else frequency.canonical(freq)
            self.zone = frequency.counting_zone(self.freq, endog.index)
            frame, numbers = self._by_period(endog, exog)
        elif freq is None:
            frame = pd.concat([endog, exog], axis=1)
            numbers = np.arange(len(endog))
        else:
            raise ValueError(f"freq={freq!r} needs dates, and {endog.name} has none.")
        self.given = numbers
        rows = complete_rows(frame, missing)
        table = frame.to_numpy()
        self.endog = rows_at(pd.Series(table[:, 0], frame.index, name=endog.name), rows)
        self.regular = self.freq not in frequency.TRADING_TIME
        if self.regular:
            self.numbers = np.arange(numbers[rows[0]], numbers[rows[-1]] + 1)
            if self._skips_weeks:
                self.numbers = np.setdiff1d(self.numbers, closed_weeks(numbers))
            self.complete = np.searchsorted(self.numbers, numbers[rows])
        else:
            self.numbers = numbers[rows]
            self.complete = np.arange(rows.size)
        if missing == "none" and rows.size < self.numbers.size:
            absent = np.setdiff1d(self.numbers, numbers)[0]
            raise ValueError(
                f"{endog.name} has no row for {self.name(absent)}. Fill it, or pass missing='drop'."
            )
        values = np.full((self.numbers.size, frame.shape[1]), np.nan)
        values[self.complete] = table.take(rows, axis=0)
        self.y = values[:, 0]
        self.exog = values[:, 1:]

    @property
    def _skips_weeks(self) -> bool:
        return self.skips_closures and is_weekly(self.freq)

    def _by_period(
        self, endog: pd.Series, exog: pd.DataFrame | None
    ) -> tuple[pd.DataFrame, IntArray]:
        """The dated response and regressors with one row a period, and those periods' numbers."""
        assert self.freq is not None
        labels = endog.index
        numbers = frequency.ordinals(labels, self.freq, self.zone)
        if (np.diff(numbers) == 0).any():
            numbers = np.unique(numbers)
            labels = self.labels(numbers).rename(labels.name)
        elif exog is None and self.freq in frequency.TRADING_TIME:
            return endog.to_frame(), numbers  # each row is a period, and there is nothing to match
        columns = [endog]
        if exog is not None:
            columns += [column for _, column in exog.items()]
        values = np.column_stack([self.on(column, numbers) for column in columns])
        return pd.DataFrame(values, labels, [column.name for column in columns]), numbers

    def by_period(self, endog: pd.Series) -> pd.Series:
        """The response with one row a period, under the labels of ``endog``."""
        return self._by_period(endog, None)[0].iloc[:, 0] if self.freq else endog

    def on(self, column: pd.Series, numbers: IntArray) -> Array:
        """The one value that a dated column has in each of the periods ``numbers``."""
        assert self.freq is not None
        zone = self.zone if zone_of(column.index) else None
        if self.zone and not zone:  # times without a zone match by the clock
            numbers = frequency.ordinals(self.labels(numbers), self.freq)
        ordinals = frequency.ordinals(column.index, self.freq, zone)
        table = frequency.one_per_period(column, ordinals, self.freq, zone)
        if not np.array_equal(table.index.to_numpy(), numbers):
            table = table.reindex(numbers)
        return table.to_numpy()

    def labels(self, numbers: IntArray) -> pd.Index:
        """The dated periods ``numbers``, or their starts if they are hours or minutes in a zone."""
        return frequency.period_labels(numbers, str(self.freq), self.zone)

    def name(self, number: int) -> str:
        """A period as messages print it."""
        if not self.freq:
            return format_date(number)
        return frequency.period_name(number, self.freq, self.zone)

    def following(self, index: pd.Index) -> IntArray:
        """Numbers of the periods after the sample, whose labels are ``index``."""
        if self.regular and not (self._skips_weeks and self.are_next(index)):
            return self.numbers[-1] + 1 + np.arange(len(index))
        return frequency.ordinals(index, str(self.freq), self.zone)

    def are_next(self, index: pd.Index) -> bool:
        """Whether the dates of ``index``, if it has any, fall in the periods after the sample."""
        if not (self.freq and self.regular):
            return True
        numbers = np.r_[self.numbers[-1], frequency.ordinals(index, self.freq)]
        return are_consecutive(numbers, self._skips_weeks)

    def future(self, steps: int) -> pd.Index:
        """Labels of the next periods: in the style of the response's, or else a PeriodIndex."""
        index = future_index(self.endog.index, steps)
        if self.are_next(index):
            return index
        return self.labels(self.following(index)).rename(index.name)


def holds_midas(exog: Data) -> bool:
    """Whether a user passed MIDAS terms in the place of plain regressors."""
    items = exog if isinstance(exog, list) else [exog]
    return any(isinstance(item, Midas) for item in items)


def read_regressors(exog: Data, given: pd.Index, index: pd.Index) -> pd.DataFrame | None:
    """
    Check a user's plain regressors.

    Dated ones keep their dates, to be matched by period. Others go by position: ``given`` labels
    the response in the user's order, and ``index`` as it is sorted.
    """
    if exog is None:
        return None
    if holds_midas(exog):
        raise TypeError("exog holds plain regressors. Pass several Midas terms in one list.")
    if is_dated(index) and is_dated(with_date_index(exog, "x", parts="regressors").index):
        return as_frame(exog, "x")
    return regressors_for(exog, given, index, "none")
