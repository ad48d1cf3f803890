"""The checked data of a model of returns, as its constructor took them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data.checks import as_frame, as_panel, as_series, dated_table, given_rows, with_date_index
from ...data.dates.index import is_dated
from ...data.design import regressors_for
from ...data.variance_exog import VarianceExog
from ...numerics.types import Data, Table
from ..term import Midas, with_moments
from .aligned_terms import read_terms


class Inputs(NamedTuple):
    """
    Checked data in time order, under the names of the constructors' arguments.

    Tables are on the rows of ``endog``. Only a dated ``level_exog`` keeps its own dates, since
    those after the sample serve forecasts.
    """

    endog: Table
    long_run: list[Midas]
    exog: pd.DataFrame | None
    variance_exog: VarianceExog | None = None
    level_exog: pd.DataFrame | None = None
    realized: pd.DataFrame | None = None

    @classmethod
    def read(
        cls,
        endog: Data,
        long_run: Data,
        exog: Data,
        missing: str,
        several: bool = False,
        variance_exog: Data = None,
        level_exog: Data = None,
        realized: Data = None,
    ) -> "Inputs":
        """Check a constructor's arguments. With ``several``, ``endog`` has a column per series."""
        if isinstance(endog, str):
            raise TypeError("endog must hold the returns. For a formula, use from_formula.")
        if isinstance(exog, Midas) or (isinstance(exog, list) and isinstance(exog[0], Midas)):
            raise TypeError("exog holds regressors of the mean. Pass Midas terms as long_run=.")
        # ``given`` has the response's labels in the user's order, which undated data follow.
        if several:
            response = as_panel(endog, "y")
            given = given_rows(endog, response)
        else:
            table = dated_table(endog, "y")
            response = as_series(table, "endog")
            given = table.index.view()

        def on_response(values: Data, argument: str) -> pd.DataFrame:
            return regressors_for(values, given, response.index, missing, argument)

        if exog is not None:
            exog = on_response(exog, "exog")
        others = {"variance_exog": variance_exog, "level_exog": level_exog, "realized": realized}
        for name, values in others.items():
            if isinstance(values, Midas):
                raise TypeError(f"{name} holds a value for each row. Pass a Midas as long_run=.")
        if variance_exog is not None:
            if not isinstance(variance_exog, VarianceExog):
                variance_exog = VarianceExog(variance_exog)
            frame = on_response(variance_exog.frame, "variance_exog")
            variance_exog = replace(variance_exog, frame=frame)
        if level_exog is not None:
            frame = with_date_index(level_exog, "x", parts="regressors")
            if is_dated(frame.index) and is_dated(response.index):
                level_exog = as_frame(frame, "level_exog")
            else:
                level_exog = on_response(frame, "level_exog")
        if realized is not None:
            frame = with_date_index(realized, "realized", parts="regressors")
            if frame.shape[1] != 1:
                raise ValueError(
                    f"realized must be one series; got {frame.shape[1]} columns. Select one."
                )
            realized = on_response(frame, "realized")
        return cls(response, read_terms(long_run, given), exog, variance_exog, level_exog, realized)

    def level_rows(self, missing: str) -> pd.DataFrame | None:
        """The regressors of the level, on the rows of the response."""
        if self.level_exog is None:
            return None
        # Rows after the last return need none, as in a window of a backtest.
        rows = self.endog.index[: np.flatnonzero(self.endog.notna())[-1] + 1]
        frame = self.level_exog if is_dated(rows) else self.level_exog.iloc[: len(rows)]
        return regressors_for(frame, rows, rows, missing, "level_exog").reindex(self.endog.index)

    @property
    def level_names(self) -> list[str]:
        """The names of the regressors of the level."""
        return column_names(self.level_exog)

    @property
    def variance_names(self) -> list[str]:
        """The names of the regressors of the variance."""
        return [] if self.variance_exog is None else list(self.variance_exog.frame)

    def with_moments_of(self, fitted: "Inputs | None") -> "Inputs":
        """These inputs, to be scaled like those that were ``fitted``, or afresh if None."""
        if fitted is None:
            terms = with_moments(self.long_run, None)
        else:
            pairs = zip(fitted.long_run, self.long_run, strict=True)
            terms = [old._with_values(new) for old, new in pairs]
        return self._replace(long_run=terms, variance_exog=self.variance_exog_scaled_like(fitted))

    def variance_exog_scaled_like(self, fitted: "Inputs | None") -> VarianceExog | None:
        """The variance's regressors, with the constants of those ``fitted`` or with none."""
        if self.variance_exog is None:
            return None
        return self.variance_exog.with_constants_of(fitted and fitted.variance_exog)


def column_names(frame: pd.DataFrame | None) -> list[str]:
    """The names of the columns of a table that may be absent."""
    return [] if frame is None else list(frame)


def select_responses(new: pd.DataFrame, names: list[str], given: Data) -> pd.DataFrame:
    """A model's responses ``names`` in ``new``: by name, or in order if ``given`` unnamed."""
    if set(names) <= set(new):
        return new[names]
    if isinstance(given, np.ndarray | pd.Series) and new.shape[1] == len(names):
        return new.set_axis(names, axis=1)
    raise ValueError(f"endog needs the columns {', '.join(names)}; got {', '.join(new.columns)}.")
