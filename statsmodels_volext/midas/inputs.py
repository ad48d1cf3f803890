"""The data of a model with a long-run component, and how new data joins or replaces it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.checks import as_panel, as_series, given_rows, labelled
from ..data.dates import extended, is_dated
from ..data.design import Design, named_regressors, regressors_for
from ..numerics.types import Data, Table
from .aligned_terms import by_term, read_terms
from .alignment import bind
from .term import Midas


class Inputs(NamedTuple):
    """Checked data in time order, under the names of the constructors' arguments."""

    endog: Table
    long_run: list[Midas]
    exog: pd.DataFrame | None

    @classmethod
    def read(
        cls, endog: Data, long_run: Data, exog: Data, missing: str, several: bool = False
    ) -> "Inputs":
        """Check a constructor's arguments."""
        if isinstance(endog, str):
            raise TypeError("endog must hold the returns. For a formula, use from_formula.")
        if isinstance(exog, Midas) or (isinstance(exog, list) and isinstance(exog[0], Midas)):
            raise TypeError("exog holds regressors of the mean. Pass Midas terms as long_run=.")
        series = as_panel(endog, "y") if several else as_series(labelled(endog, "y"), "endog")
        given = given_rows(endog, series)
        if exog is not None:
            exog = regressors_for(exog, given, series.index, missing)
        return cls(series, read_terms(long_run, given), exog)

    def with_moments_of(self, terms: list[Midas] | None) -> "Inputs":
        """The drivers standardised as in ``terms``, or afresh if that is None."""
        if terms is None:
            return self._replace(long_run=[term.with_moments(None) for term in self.long_run])
        pairs = zip(terms, self.long_run, strict=True)
        return self._replace(long_run=[old.on(new) for old, new in pairs])

    def replaced(
        self, endog: Data, long_run: Data, exog: Data, mean: Design, missing: str
    ) -> "Inputs":
        """Another sample. A term without new values keeps its own, if dates can place them."""
        terms = []
        for term, new in zip(self.long_run, self._by_term(long_run), strict=True):
            if new is None and not isinstance(term.freq, str):
                raise ValueError(f"Pass the values of {term.name} for the new sample as long_run=.")
            terms.append(term if new is None else term.on(new))
        return self._read_new(endog, terms, exog, mean, missing)

    def followed_by(
        self, endog: Data, long_run: Data, exog: Data, mean: Design, missing: str
    ) -> "Inputs":
        """This sample, up to its last complete row, and then the new rows."""
        new = self._read_new(endog, None, exog, mean, missing)
        end, terms = mean.rows[-1] + 1, []
        for term, values in zip(self.long_run, self._by_term(long_run), strict=True):
            if not isinstance(term.freq, str) and len(term.x) == len(self.endog):
                period = None if term.period is None else term.period.iloc[:end]
                term = term.changed(x=term.x.iloc[:end], period=period)
                if values is None:
                    raise ValueError(
                        f"Pass the values of {term.name} in the new rows as long_run=."
                    )
            if values is not None:
                later = term.on(values)
                if is_dated(term.x.index):
                    later = bind(later, given_rows(endog, new.endog))
                term = term.followed_by(later)
            terms.append(term)
        name = self.endog.name if self.endog.ndim == 1 else "endog"
        joined = extended(self.endog.iloc[:end], new.endog, name, overlap=False)
        joined = joined.rename(name) if joined.ndim == 1 else joined
        if self.exog is None or new.exog is None:
            return Inputs(joined, terms, None)
        values = np.vstack([self.exog.iloc[:end], new.exog])
        return Inputs(joined, terms, pd.DataFrame(values, joined.index, self.exog.columns))

    def _read_new(
        self, endog: Data, terms: Data, exog: Data, mean: Design, missing: str
    ) -> "Inputs":
        several = self.endog.ndim == 2
        new = Inputs.read(endog, terms, named_regressors(exog, mean.exog_names), missing, several)
        return new._replace(endog=picked(new.endog, list(self.endog), endog)) if several else new

    def _by_term(self, long_run: Data) -> list[Data]:
        return by_term(long_run, [term.name for term in self.long_run])


def picked(new: pd.DataFrame, names: list[str], given: Data) -> pd.DataFrame:
    """New responses under a model's ``names``: picked by name, or in order if ``given`` bare."""
    if set(names) <= set(new):
        return new[names]
    if isinstance(given, np.ndarray | pd.Series) and new.shape[1] == len(names):
        return new.set_axis(names, axis=1)
    raise ValueError(f"endog needs the columns {', '.join(names)}; got {', '.join(new.columns)}.")
