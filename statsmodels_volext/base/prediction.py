"""Predictions of a range of rows, in the sample and beyond it."""

import datetime
import numbers
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeAlias

import numpy as np
import pandas as pd

from ..data.dates.index import (
    format_date,
    in_zone_of,
    is_dated,
    localized,
    match_by_time,
    wall_clock,
    zone_of,
)
from ..data.dates.reader import parse_dates
from ..data.exchanges import next_sessions
from ..data.future import future_index
from ..numerics.arguments import check_count, check_probability
from ..numerics.types import Array, Data, Record, Table
from .reporting.display import Displayed, describe_span

if TYPE_CHECKING:
    from .results import Results

MOST_STEPS = 25_000

Row: TypeAlias = int | str | datetime.date | np.datetime64 | pd.Period


class OneStep(NamedTuple):
    """
    Each row of the sample, given those before it.

    ``variance`` is that of the error, in any shape that broadcasts to ``mean``, or None if the
    model has none. ``quantile`` is that of the error over the variance's root.
    """

    mean: Table
    variance: Table | Array | float | None
    quantile: Callable[[float], Array | float]


class AnyForecast(Protocol):
    """What every kind of forecast gives."""

    @property
    def predicted_mean(self) -> Table: ...
    @property
    def se_mean(self) -> Table: ...
    def conf_int(self, alpha: float) -> pd.DataFrame: ...
    def summary_frame(self, alpha: float) -> pd.DataFrame: ...


class Prediction(Displayed):
    """
    The rows that ``get_prediction`` was asked for.

    In the sample each is predicted from the rows before it, and beyond it from the sample's end.
    With several series, tables have a column, or a group of columns, for each.
    """

    def __init__(
        self, rows: range, count: int, steps: int, one_step: OneStep, forecast: AnyForecast | None
    ) -> None:
        """``rows`` are positions among the sample's ``count`` rows and the ``steps`` after them."""
        self._rows = rows
        self._count = count
        self._steps = steps
        self._one_step = one_step
        self._forecast = forecast

    def _joined(self, inside: Callable[[], Table], beyond: Callable[[AnyForecast], Table]) -> Table:
        """Join the chosen rows of a table ``inside`` the sample to those of one ``beyond`` it."""
        first = self._rows.start
        parts = []
        if first < self._count:
            parts.append(_between(inside(), first, self._rows.stop, self._count))
        if self._forecast is not None:
            skipped = max(first - self._count, 0)
            parts.append(_between(beyond(self._forecast), skipped, self._steps, self._steps))
        return pd.concat(parts)

    def _one_step_se(self) -> Table:
        mean, variance, _ = self._one_step
        if variance is None:
            raise ValueError(
                "In the sample, the errors are those of the transformed elements, and the matrices "
                "have no intervals. Use sigma_u with fittedvalues, or start after the sample."
            )
        return 0 * mean + np.sqrt(np.asarray(variance))

    def _one_step_bounds(self, tail: float) -> pd.DataFrame:
        mean, _, quantile = self._one_step
        se = self._one_step_se()
        lower = mean + quantile(tail) * se
        upper = mean + quantile(1 - tail) * se
        return _side_by_side({"lower": lower, "upper": upper})

    @property
    def predicted_mean(self) -> Table:
        """Expected values."""
        mean = self._joined(lambda: self._one_step.mean, lambda ahead: ahead.predicted_mean)
        return mean.rename("predicted_mean") if mean.ndim == 1 else mean

    @property
    def se_mean(self) -> Table:
        """Standard deviation of the prediction's error."""
        se = self._joined(self._one_step_se, lambda ahead: ahead.se_mean)
        return se.rename("se_mean") if se.ndim == 1 else se

    @property
    def var_pred_mean(self) -> Table:
        """The square of ``se_mean``."""
        return self.se_mean**2

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Intervals that hold each row's value with probability ``1 - alpha``.

        Parameters
        ----------
        alpha : float, default 0.05
            Probability outside the interval, half of it on either side.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper`` by date.
        """
        tail = check_probability("alpha", alpha) / 2
        return self._joined(lambda: self._one_step_bounds(tail), lambda a: a.conf_int(alpha))

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        The predictions, their errors and their intervals, under statsmodels' names.

        Parameters
        ----------
        alpha : float, default 0.05
            Probability outside the interval, half of it on either side.

        Returns
        -------
        DataFrame
            ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper`` by date.
        """
        bounds = self.conf_int(alpha)
        mean = self.predicted_mean
        if isinstance(mean.index, pd.MultiIndex):  # matrices, which the other tables flatten
            frame = self._joined(self._one_step_se, lambda ahead: ahead.summary_frame(alpha))
            mean = frame.xs("mean", axis=1, level=1)
        columns = {"mean": mean, "mean_se": self.se_mean}
        for side in ("lower", "upper"):
            bound = bounds[side] if mean.ndim == 1 else bounds.xs(side, axis=1, level=1)
            columns[f"mean_ci_{side}"] = bound
        return _side_by_side(columns)

    def _headline(self) -> str:
        return describe_span(self.predicted_mean.index)

    def _preview(self) -> pd.DataFrame:
        return pd.DataFrame(self.predicted_mean)


def _between(table: Table, first: int, stop: int, count: int) -> Table:
    """Some of a table's ``count`` dates. In a series of matrices each has several rows."""
    height = len(table) // count
    return table.iloc[first * height : stop * height]


def _side_by_side(tables: dict[str, Table]) -> pd.DataFrame:
    """A column for each table or, with several series, a group of such columns for each series."""
    first = next(iter(tables.values()))
    if first.ndim == 1:
        return pd.concat(tables, axis=1)
    columns = {(name, key): table[name] for name in first for key, table in tables.items()}
    return pd.concat(columns, axis=1)


def predict_range(
    results: "Results", start: Row | None, end: Row | None, dynamic: bool, options: Record
) -> Prediction:
    """Join one-step predictions in the sample to forecasts beyond it, for ``get_prediction``."""
    if dynamic is not False:
        raise NotImplementedError(
            "Predictions in the sample are one row ahead. Use apply() on the data up to the "
            "origin, and then predict beyond their end."
        )
    count = len(results.model.sample.rows)
    index = options.pop("index", None)
    given = None if index is None else results._forecast_index(1, index)
    first = 0 if start is None else _position(results, "start", start, given)
    last = max(first, count - 1) if end is None else _position(results, "end", end, given)
    if last < first:
        raise ValueError(f"No row lies from start={start!r} to end={end!r}. Widen the range.")
    steps = max(last + 1 - count, 0)
    forecast = None
    if given is not None and steps > len(given):
        raise ValueError(f"index has {len(given)} labels for {steps} steps. Add the others.")
    if steps:
        dates = None if given is None else given[:steps]
        forecast = results.get_forecast(steps, index=dates, **options)
    elif options:
        raise ValueError(
            f"{', '.join(options)} only serves rows after the sample. Pass a later end=, or "
            "use apply() for another sample."
        )
    return Prediction(range(first, last + 1), count, steps, results._one_step(), forecast)


def _position(results: "Results", side: str, row: Row, given: pd.Index | None) -> int:
    """Where the "start" or the "end" lies in the sample, followed by the ``given`` dates."""
    past = results.model.sample.rows
    if isinstance(row, numbers.Integral) and not isinstance(row, bool):
        if int(row) < -len(past):
            raise ValueError(f"{side}={row} is before the first of the {len(past)} rows.")
        return int(row) + len(past) if int(row) < 0 else int(row)
    if not is_dated(past):
        if isinstance(row, str) and list(past).count(row) == 1:
            return past.get_loc(row)
        raise ValueError(f"The sample has no dates, so {side} is a position; got {row!r:.60}.")
    begins, ends = times_of(row, side, past)
    times = comparable_with(past, begins)
    if ends > times[-1] and (side == "end" or begins > times[-1]):
        future = _dates_beyond(results, begins if side == "start" else ends, given)
        times = times.append(future)
    if side == "start":
        return int(np.count_nonzero(times < begins))
    return int(np.count_nonzero(times <= ends)) - 1


def _dates_beyond(
    results: "Results", time: pd.Timestamp, given: pd.Index | None
) -> pd.DatetimeIndex:
    """The dates after the sample, at least up to ``time`` unless they are ``given``."""
    if given is not None:
        return comparable_with(given, time)
    for steps in (25, 250, 2500, MOST_STEPS):
        future = comparable_with(results._forecast_index(steps, None), time)
        if future[-1] >= time:
            return future
    raise ValueError(
        f"{format_date(time)} is over {MOST_STEPS:,} rows after the sample. Ask for fewer."
    )


def forecast_index(past: pd.Index, steps: int, index: Data) -> pd.Index:
    """The labels of ``steps`` rows after ``past``: the user's ``index``, or else the calendar's."""
    steps = check_count("steps", steps, 1, MOST_STEPS)
    if index is None:
        return future_index(past, steps)
    index = parse_dates(pd.Index(index), "index")
    if steps not in (1, len(index)):
        raise ValueError(f"index has {len(index)} labels for {steps} steps. Make them agree.")
    check_count("The length of index", len(index), 1, MOST_STEPS)
    if is_dated(past):
        index = in_zone_of(index, past)
        if not (is_dated(index) and _follow(past, index)):
            raise ValueError(f"index must hold increasing dates after {format_date(past[-1])}.")
    return index


def index_on_calendar(past: pd.Index, steps: int, index: Data, calendar: Data) -> Data:
    """The user's ``index`` or, given a ``calendar``, the exchange's trading days after ``past``."""
    if calendar is None:
        return index
    if index is not None:
        raise ValueError("index and calendar both date the forecast. Pass only one.")
    return next_sessions(past, check_count("steps", steps, 1, MOST_STEPS), calendar)


def _follow(past: pd.Index, index: pd.Index) -> bool:
    """Whether the dates of ``index`` increase from the last of ``past``."""
    if zone_of(past) and zone_of(index) and match_by_time(past, index):
        dates = past[-1:].append(index)
    else:
        dates = wall_clock(past[-1:]).append(wall_clock(index))
    return dates.is_monotonic_increasing and dates.is_unique


def comparable_with(index: pd.Index, time: pd.Timestamp) -> pd.DatetimeIndex:
    """The times of a dated ``index``: instants if ``time`` has a zone, or else local times."""
    if time.tz is None:
        return wall_clock(index)
    return (index if zone_of(index) else localized(index, time.tz)).tz_convert(time.tz)


def times_of(row: Row, side: str, past: pd.Index) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and the last time that a label covers, in a zone if it and ``past`` have one."""
    try:
        label = _read_label(row, zone_of(past))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{side} must be a position or a date such as '2018-03-01'; got {row!r:.60}. Pass "
            "future regressors as exog=, and use apply() for another sample."
        ) from error
    if isinstance(label, pd.Period):
        begins = label.start_time
        ends = label.end_time
    else:
        begins = ends = label
    if isinstance(past, pd.PeriodIndex):
        return begins.to_period(past.freq).start_time, ends.to_period(past.freq).end_time
    return begins, ends


def _read_label(row: Row, zone: datetime.tzinfo | None) -> pd.Period | pd.Timestamp:
    if isinstance(row, pd.Period):
        return row
    if not isinstance(row, str | datetime.date | np.datetime64):
        raise TypeError("It is not a date.")
    if isinstance(row, str) and not row.strip()[:4].isdigit():
        raise ValueError("It could be day-first or month-first.")
    time = pd.Timestamp(row)
    if pd.isna(time):
        raise ValueError("It is missing.")
    if time.tz is not None:
        return time.tz_localize(None) if zone is None else time.tz_convert(zone)
    if isinstance(row, str):
        return pd.Period(row)
    return time if isinstance(row, datetime.datetime | np.datetime64) else time.to_period("D")
