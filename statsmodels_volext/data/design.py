"""The mean equation: a constant, own lags and regressors."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.signal import lfilter, lfiltic

from ..numerics.arguments import check_choice, check_count
from ..numerics.types import Array, Data, Table
from .checks import as_frame, complete_rows, first_cell, with_date_index
from .dates.index import format_date, is_dated, positions_in
from .rows import rows_at

# For each argument that takes regressors, the equation that they enter, as messages call it.
_EQUATIONS = {
    "exog": "mean",
    "variance_exog": "variance",
    "level_exog": "variance's level",
    "realized": "variance",
}
_MOST_LAGGED_VALUES = 100_000_000


def regressors_for(
    exog: Data, given: pd.Index, index: pd.Index, missing: str, argument: str = "exog"
) -> pd.DataFrame:
    """
    The regressors ``exog`` on the rows ``index``: by date if both have dates, or else by position.

    ``given`` is ``index`` in the order in which the user passed it, and ``argument`` is the name
    under which the user passed ``exog``. Rows before the regressors start are NaN, and so are
    later rows that they lack if ``missing`` is "drop".
    """
    frame = with_date_index(exog, "x", parts="regressors")
    if not is_dated(frame.index) or not is_dated(index):
        _check_positions_match(frame.index, given, argument)
        return as_frame(frame.set_axis(given), argument, parts="regressors")
    frame = as_frame(frame, argument)
    rows = positions_in(frame.index, index)
    is_gap = (rows < 0) & (np.maximum.accumulate(rows) >= 0)
    matched = np.flatnonzero(rows >= 0)
    if matched.size > 2 and np.median(np.diff(matched)) > 1:
        raise ValueError(
            f"{frame.columns[0]} is slower than the response. Repeat its values on each row, or "
            "make it a Midas term."
        )
    if not matched.size or (is_gap.any() and missing == "none"):
        raise ValueError(
            f"{frame.columns[0]} has no row for {format_date(index[is_gap.argmax()])}. Regressors "
            f"of the {_EQUATIONS[argument]} need a value on every row. Fill it in, or leave the "
            "day out with missing='drop' (in a forecast, with index=)."
        )
    values = np.where(rows[:, None] < 0, np.nan, frame.to_numpy()[rows])
    return pd.DataFrame(values, index, frame.columns)


def _check_positions_match(rows: pd.Index, given: pd.Index, argument: str) -> None:
    """Refuse regressors whose ``rows`` cannot be matched by position with the ``given`` ones."""
    if len(rows) != len(given):
        raise ValueError(
            f"{argument} has {len(rows)} rows where {len(given)} are needed. Pass one for each "
            "row, or index both by date."
        )
    if is_dated(rows):
        if not rows.is_monotonic_increasing:
            raise ValueError(f"{argument} has unsorted dates and the response has none. Date both.")
    elif not (is_dated(given) or rows.equals(given) or rows.equals(pd.RangeIndex(len(rows)))):
        raise ValueError(
            f"{argument} and the response have different row labels. Align them, or pass arrays "
            "to match them by position."
        )


def named_regressors(exog: Data, names: list[str], argument: str = "exog") -> pd.DataFrame | None:
    """New regressors under a model's ``names``: picked by name, or in order if unnamed."""
    if exog is None and names:
        raise ValueError(
            f"The {_EQUATIONS[argument]} depends on {', '.join(names)}. Pass them as {argument}=."
        )
    if exog is None:
        return None
    if not names:
        raise ValueError(
            f"{argument} was passed, but the {_EQUATIONS[argument]} has no regressors. "
            "Leave it out."
        )
    frame = with_date_index(exog, "x", parts="regressors").rename(columns=str)
    if set(names) <= set(frame.columns):
        return frame[names]
    if frame.shape[1] != len(names) or isinstance(exog, pd.DataFrame | dict):
        raise ValueError(
            f"{argument} needs the columns {', '.join(names)}; got {', '.join(frame.columns)}."
        )
    return frame.set_axis(names, axis=1)


def future_regressors(
    exog: Data, names: list[str], index: pd.Index, argument: str = "exog"
) -> pd.DataFrame | None:
    """The regressors ``names`` on every row ``index`` of a forecast, or None without names."""
    frame = named_regressors(exog, names, argument)
    if frame is None:
        return None
    if not is_dated(frame.index):
        frame = frame.reset_index(drop=True)
    values = regressors_for(frame, index, index, "none", argument)
    if values.isna().any(axis=None):
        column, date = first_cell(values, values.isna())
        raise ValueError(f"{column} is missing at {date}. Fill it.")
    return values


def check_own_lags(rows: int, ar: int, ma: int = 0) -> None:
    """Refuse a mean equation whose lagged values and residuals would take too much memory."""
    cells = rows * (ar + ma)
    if cells > _MOST_LAGGED_VALUES:
        lags = f"ar={ar} and ma={ma}" if ma else f"ar={ar}"
        raise ValueError(
            f"With {lags}, the lags of {rows:,} rows would fill {cells:,} cells, above the limit "
            f"of {_MOST_LAGGED_VALUES:,}. Use at most {_MOST_LAGGED_VALUES // rows} lags in all, "
            f"or at most {_MOST_LAGGED_VALUES // (ar + ma):,} rows."
        )


class MeanDesign:
    """
    The complete rows of a response, and the design matrix of its mean equation.

    A row is complete if the response, ``exog`` and the tables ``also_needed`` all have values.

    Attributes
    ----------
    rows : ndarray
        Positions of the complete rows in the response.
    endog : Series or DataFrame
        The response on those rows.
    design : ndarray
        One column for each of ``names``: any constant, the ``ar`` own lags, and ``exog_names``.
        Own lags are NaN in the first ``ar`` rows.
    lagged : slice
        The columns of the own lags.
    """

    def __init__(
        self,
        endog: Table,
        exog: pd.DataFrame | None,
        trend: str,
        ar: int,
        missing: str,
        also_needed: Sequence[pd.DataFrame | None] = (),
    ) -> None:
        self.constant = check_choice("trend", trend, ("c", "n")) == "c"
        self.ar = check_count("ar", ar, 0, 1000)
        self.exog_names = [] if exog is None else list(exog.columns)
        constant = ["const"] if self.constant else []
        self.names = constant + [f"ar.L{lag + 1}" for lag in range(ar)] + self.exog_names
        self.lagged = slice(len(constant), len(constant) + ar)

        others = [table for table in (exog, *also_needed) if table is not None]
        columns = pd.concat([endog, *others], axis=1) if others else endog
        self.rows = complete_rows(columns, missing)
        check_own_lags(self.rows.size, self.ar)
        self.endog = rows_at(endog, self.rows)

        self.design = np.ones((self.rows.size, len(self.names)))
        for lag in range(ar):
            self.design[:, self.lagged.start + lag] = self.endog.shift(lag + 1)
        if exog is not None:
            self.design[:, self.lagged.stop :] = exog.to_numpy()[self.rows]

    def future_design(self, exog: Data, index: pd.Index) -> Array:
        """The design matrix of the future rows ``index``, with zeros in place of the own lags."""
        design = np.zeros((len(index), len(self.names)))
        design[:, : self.lagged.start] = 1
        if exog is None and self.exog_names:
            raise ValueError(
                f"The mean depends on {', '.join(self.exog_names)}. Pass their {len(index)} "
                "future values as exog=."
            )
        if exog is not None:
            design[:, self.lagged.stop :] = future_regressors(exog, self.exog_names, index)
        return design

    def propagate(self, params: Array, inputs: Array, past: Array) -> Array:
        """Run y[t] = inputs[t] + the own lags' terms. ``past`` holds y so far, latest first."""
        if not self.ar:
            return inputs
        polynomial = np.r_[1, -params[self.lagged]]
        return lfilter([1], polynomial, inputs, zi=lfiltic([1], polynomial, past))[0]
