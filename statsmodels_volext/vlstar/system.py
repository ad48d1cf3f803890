"""Several responses with their own lags, regressors and transition variables, aligned by period."""

from copy import copy
from typing import Self

import numpy as np
import pandas as pd

from ..data.checks import as_panel, check_independent, check_varies, given_rows, with_date_index
from ..data.dates.index import format_date, is_dated
from ..data.design import regressors_for
from ..data.frequency import calendar
from ..data.left_out import LeftOut
from ..numerics.arguments import check_choice, check_count
from ..numerics.types import Array, Data, IntArray
from .exog_lags import ExogLag, checked_lags, lag_of_each
from .numbering import RowNumbering

MOST_CELLS = 50_000_000  # in one array of lags, paths or responses


def list_transitions(transition: Data) -> list[Data]:
    """One transition variable or several, as a list. A list of numbers is one variable."""
    if isinstance(transition, pd.DataFrame):
        return [column for _, column in as_panel(transition, "transition").items()]
    if isinstance(transition, list | tuple) and not any(isinstance(x, float) for x in transition):
        return list(transition)
    return [transition]


class VARDesign:
    """
    The rows and the regressors of a vector autoregression.

    A regressor that ``exog_lag`` does not name has the ``usual_lag``.

    Attributes
    ----------
    endog, exog : DataFrame
        The checked inputs. Dated regressors keep their own dates.
    equations : list of str
        The names of the responses.
    exog_lag, exog_lags
        The checked argument, and the lag that it gives each column of ``exog``.
    numbered_exog : dict
        Each column of ``exog`` under the row numbers of ``numbering``.
    transitions : list of str or Series
        The transition variables. A name stands for a response's first lag, or for a regressor.
    index : Index
        The labels from the first complete row of ``endog`` to the last.
    rows : ndarray
        Positions in ``endog`` of the rows that have all their values and lags.
    y, z, s, external : ndarray
        Responses, regressors, transition variables and the external ones among them, on those rows.
    names : list of str
        The columns of z: the constant, the lags of every response, and the regressors.
    lagged : slice
        The columns of z that hold the responses' lags.
    last_responses : ndarray
        The values of those columns in the row after the sample.
    """

    def __init__(
        self,
        endog: Data,
        exog: Data,
        transitions: list[Data],
        *,
        lags: int,
        trend: str,
        exog_lag: ExogLag,
        missing: str,
        usual_lag: int = 0,
    ) -> None:
        if isinstance(endog, str):
            raise TypeError("endog must hold the data. For a formula, use from_formula.")
        constant = ["const"] if check_choice("trend", trend, ("c", "n")) == "c" else []
        self.lags = check_count("lags", lags, 1, 1000)
        self.endog = as_panel(endog, "y")
        self.equations: list[str] = list(self.endog)
        self.freq = calendar(self.endog.index)
        user_rows = given_rows(endog, self.endog)
        self.exog = None if exog is None else self._read_beside(exog, user_rows, "x")
        self.exog_names: list[str] = [] if self.exog is None else list(self.exog)
        self.exog_lag = checked_lags(exog_lag, self.exog_names)
        self.exog_lags = lag_of_each(self.exog_lag, self.exog_names, usual_lag)
        self.transitions = [self._read_transition(each, user_rows) for each in transitions]
        if self.endog.size * lags > MOST_CELLS:
            raise ValueError(f"The lags would fill over {MOST_CELLS:,} cells. Use fewer lags.")
        self.names = constant + [f"L{lag + 1}.{y}" for lag in range(lags) for y in self.equations]
        self.lagged = slice(len(constant), len(self.names))
        self.names += [f"L{lag}.{name}" if lag else name for name, lag in self.exog_lags.items()]
        self.numbering = RowNumbering(self.endog, self.freq, missing)
        self._align()

    def _read_beside(self, data: Data, user_rows: pd.Index, name: str) -> pd.DataFrame:
        """Check regressors or a transition variable. Undated ones go with the ``user_rows``."""
        if isinstance(data, dict) and all(isinstance(each, pd.Series) for each in data.values()):
            data = as_panel(data, name)
        data = with_date_index(data, name, "regressors" if name == "x" else "dates")
        if is_dated(user_rows) and is_dated(data.index):
            return as_panel(data, name)
        return regressors_for(data, user_rows, self.endog.index, "none")

    def _read_transition(self, transition: Data, user_rows: pd.Index) -> str | pd.Series:
        if np.ndim(transition) == 0:
            return check_choice("transition", str(transition), self.equations + self.exog_names)
        frame = self._read_beside(transition, user_rows, "transition")
        if frame.shape[1] != 1:
            raise ValueError("transition takes one series, or a list with one for each equation.")
        return frame.iloc[:, 0]

    @property
    def external_series(self) -> list[pd.Series]:
        """The transition variables that are series of their own."""
        return [each for each in self.transitions if not isinstance(each, str)]

    def _align(self) -> None:
        """Build y, z and s from the rows on which every one of their columns has a value."""
        numbering = self.numbering
        complete = numbering.complete
        numbers = numbering.numbers
        y = self.endog.iloc[complete].set_axis(numbers)
        columns = () if self.exog is None else self.exog.items()
        self.numbered_exog = {name: numbering.by_number(column) for name, column in columns}
        wanted = [(name, self.numbered_exog[name], lag) for name, lag in self.exog_lags.items()]
        wanted += [(each.name, numbering.by_number(each), 0) for each in self.external_series]
        outside = np.empty((len(y), len(wanted)))
        for j, series in enumerate(wanted):
            outside[:, j] = numbering.lagged(*series)
        constant = np.ones((len(y), self.lagged.start))
        own_lags = np.hstack([y.reindex(numbers - lag - 1) for lag in range(self.lags)])
        usable = ~np.isnan(np.hstack([own_lags, outside])).any(axis=1)
        count = len(self.exog_names)
        self._outside = outside
        self.index = self.endog.index[complete[0] : complete[-1] + 1]
        self.rows = complete[usable]
        self.y = y.to_numpy()[usable]
        self.z = np.hstack([constant, own_lags, outside[:, :count]])[usable]
        self.external = outside[usable, count:]
        self.s = self.transition_values(self.z, self.external)
        self.last_responses = y.reindex(numbers[-1] - np.arange(self.lags)).to_numpy().ravel()

    def with_fewer_lags(self, lags: int) -> Self:
        """A system on these rows, with only the first ``lags`` lags of the responses."""
        shorter = copy(self)
        count = lags * len(self.equations)
        shorter.lags = lags
        shorter.lagged = slice(self.lagged.start, self.lagged.start + count)
        kept = np.r_[: shorter.lagged.stop, self.lagged.stop : len(self.names)]
        shorter.names = [self.names[j] for j in kept]
        shorter.z = np.ascontiguousarray(self.z[:, kept])
        shorter.last_responses = self.last_responses[:count]
        return shorter

    def left_out(self, missing: str, forecasts: bool = False) -> LeftOut:
        """The record of the rows that are left out, by a test or by a model that ``forecasts``."""
        names = [*self.exog_lags, *(each.name for each in self.external_series)]
        outside = np.zeros((len(self.endog), len(names)))
        outside[self.numbering.complete] = self._outside
        # The first rows of a lagged regressor count among those that only supply lags.
        own_lags = max([self.lags, *self.exog_lags.values()])
        outside[: min(self.numbering.complete[0] + own_lags, self.rows[0])] = 0
        return LeftOut(
            self.endog,
            self.rows,
            missing,
            [pd.DataFrame(outside, columns=names)],
            own_lags=own_lags,
            may_end_blank=bool(names) or not forecasts,
        )

    def check_identified(self, least: int) -> None:
        """Refuse fewer than ``least`` rows, constant series and collinear regressors."""
        if len(self.rows) < least:
            raise ValueError(
                f"Too few rows: {len(self.rows)} have all their lags, up to "
                f"{format_date(self.index[-1])}, and {len(self.names)} regressors in each regime "
                f"need at least {least}. Use a longer sample, or fewer lags, regressors or regimes."
            )
        labels = self.equations + self.transition_names
        for name, values in zip(labels, np.hstack([self.y, self.s]).T, strict=True):
            check_varies(values, name, self.endog.index[self.rows])
        check_independent(self.z, self.names)
        check_independent(np.hstack([self.z, self.y]), self.names + self.equations)

    def plain_regressors(self) -> dict[str, str]:
        """The columns of ``exog`` that are no transition variable, under their ``names`` in z."""
        transitions = [each for each in self.transitions if isinstance(each, str)]
        pairs = zip(self.names[self.lagged.stop :], self.exog_names, strict=True)
        return {name: column for name, column in pairs if column not in transitions}

    def _column_of(self, name: str) -> int:
        """The column of z that holds a response's first lag, or a regressor."""
        if name in self.equations:
            return self.lagged.start + self.equations.index(name)
        return self.lagged.stop + self.exog_names.index(name)

    @property
    def transition_names(self) -> list[str]:
        """The transition variables as summaries print them."""
        return [
            self.names[self._column_of(each)] if isinstance(each, str) else str(each.name)
            for each in self.transitions
        ]

    def transition_of_each(self) -> list[int]:
        """Each equation's column of ``s``. Equal variables share one."""
        count = len(self.transitions)
        n = len(self.equations)
        if count not in (1, n):
            raise ValueError(f"transition takes one variable, or a list of {n}; got {count}.")
        first_equal = [(self.s == column[:, None]).all(axis=0).argmax() for column in self.s.T]
        return np.broadcast_to(first_equal, n).tolist()

    def transition_values(self, z: Array, external: Array) -> Array:
        """All transition variables, from rows of regressors and of the ``external`` ones."""
        values = np.empty((len(z), len(self.transitions)))
        columns = iter(external.T)
        for j, each in enumerate(self.transitions):
            values[:, j] = z[:, self._column_of(each)] if isinstance(each, str) else next(columns)
        return values

    def at(self, rows: IntArray) -> tuple[Array, Array]:
        """The ``rows`` of z and of ``external``. Beyond the sample, the last row is held."""
        kept = np.minimum(rows, len(self.z) - 1)
        return self.z[kept], self.external[kept]
