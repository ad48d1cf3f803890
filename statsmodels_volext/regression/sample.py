"""A slow response with its regressors and the lags of faster series, on one set of periods."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ..base.sample import Sample, name_of
from ..data.checks import as_series, check_independent, check_varies, dated_table
from ..data.left_out import LeftOut
from ..midas.term import Midas, list_terms
from ..numerics.arguments import check_choice, check_count
from ..numerics.parameters import Parameter
from ..numerics.types import Array, Data, IntArray
from . import least_squares
from .design import SPARE_ROWS, BlockDesign, RegressorBlock
from .lags import FastSeries, align, bind, check_covers, values_at
from .periods import Periods, read_regressors

MOST_CELLS = 50_000_000


def read_response(endog: Data) -> tuple[pd.Series, pd.Index]:
    """A user's response as a sorted series, and its labels in the order in which they came."""
    if isinstance(endog, str):
        raise TypeError("endog must hold the response. For a formula, use from_formula.")
    table = dated_table(endog, "y")
    return as_series(table, "endog"), table.index.view()


class RegressionInputs(NamedTuple):
    """The data as the constructor takes them. The field names are part of the saved format."""

    endog: pd.Series
    terms: list[Midas]
    exog: pd.DataFrame | None

    @classmethod
    def read(cls, endog: Data, terms: Midas | list[Midas], exog: Data) -> Self:
        """Check the data that a user passed to ``MIDASRegression``."""
        response, given = read_response(endog)
        bound = [bind(term, given) for term in list_terms(terms, "terms")]
        names = [term.name for term in bound]
        if len(set(names)) < len(names):
            raise ValueError(
                f"Two terms are called {max(names, key=names.count)}. Tell them apart with name=."
            )
        return cls(response, bound, read_regressors(exog, given, response.index))

    @property
    def exog_names(self) -> list[str]:
        """The columns of ``exog``."""
        return [] if self.exog is None else list(self.exog)


class Regressors(NamedTuple):
    """
    The regressors of each period, with NaN where a value is missing.

    ``plain`` has the constant, the own lags and ``exog``, and ``lagged`` a matrix for each term.
    """

    plain: Array
    lagged: list[Array]

    def complete_among(self, rows: IntArray) -> IntArray:
        """The positions among ``rows`` of the periods that have all their regressors."""
        return rows[~np.isnan(np.hstack([self.plain, *self.lagged])[rows]).any(axis=1)]


@dataclass(frozen=True, eq=False)
class RegressionSample(Sample):
    """
    The aligned data of a MIDAS regression.

    Attributes
    ----------
    inputs : RegressionInputs
        The data before their alignment.
    constant : bool
        Whether the regression has a constant.
    ar : int
        The number of the response's own lags with free coefficients.
    periods : Periods
        The response and the plain regressors in every period.
    series : list of FastSeries
        The aligned series of each term.
    ends : list of ndarray
        For each term, the position of lag 0 in each of the periods.
    is_own : list of bool
        For each term, whether its series is the response itself.
    used : ndarray
        Positions among the periods of the rows in the likelihood.
    """

    inputs: RegressionInputs
    constant: bool
    ar: int
    periods: Periods
    series: list[FastSeries]
    ends: list[IntArray]
    is_own: list[bool]
    used: IntArray

    @classmethod
    def align(
        cls, inputs: RegressionInputs, *, trend: str, ar: int, freq: str | None, missing: str
    ) -> Self:
        """The sample of all periods that have a response and its regressors."""
        constant = check_choice("trend", trend, ("c", "n")) == "c"
        ar = check_count("ar", ar, 0, 1000)
        if not (inputs.terms or inputs.exog_names or constant or ar):
            raise ValueError("The regression has no regressor. Pass a Midas term, ar or trend='c'.")
        periods = Periods(inputs.endog, inputs.exog, freq, missing)
        cells = periods.numbers.size * (ar + sum(len(term.lags) for term in inputs.terms))
        if cells > MOST_CELLS:
            raise ValueError(
                f"The lags would fill {cells:,} cells, above the limit of {MOST_CELLS:,}. Use "
                "fewer lags, or aggregate the faster series."
            )
        series = [align(term, periods) for term in inputs.terms]
        ends = [each.ends(periods.numbers) for each in series]
        # A series that starts after the response ends is one that fit_regularized can skip.
        pairs = list(zip(series, ends, strict=True))
        begun = [(each, at) for each, at in pairs if at[-1] >= np.argmin(np.isnan(each.values))]
        for each, positions in begun or pairs:
            check_covers(each, positions[periods.complete], periods.endog.index, missing)
        with_response = cls(
            response=periods.endog,
            rows=periods.endog.index,
            name=name_of(periods.endog),
            inputs=inputs,
            constant=constant,
            ar=ar,
            periods=periods,
            series=series,
            ends=ends,
            is_own=[_is_response(*pair, periods.y) for pair in pairs],
            used=periods.complete,
        )
        return with_response.where_complete()

    def where_complete(self) -> Self:
        """The sample without the periods that lack a regressor."""
        return self.on_periods(self.observed_regressors().complete_among(self.used))

    def on_periods(self, used: IntArray) -> Self:
        """The sample with only the periods at the positions ``used`` in its likelihood."""
        response = self.periods.endog[np.isin(self.periods.complete, used)]
        return replace(self, response=response, used=used)

    def _left_out(self, missing: str) -> LeftOut:
        """The record of the user's periods that are not in the likelihood."""
        endog, terms, exog = self.inputs
        periods = self.periods
        frame = (
            periods._by_period(endog, exog)[0] if periods.freq else pd.concat([endog, exog], axis=1)
        )
        return LeftOut(
            frame.iloc[:, :1],
            np.searchsorted(periods.given, periods.numbers[self.used]),
            missing,
            [frame.iloc[:, 1:]],
            own_lags=self.longest_own_lag,
            may_end_blank=bool(terms) or exog is not None,  # as in a nowcast
        )

    @property
    def longest_own_lag(self) -> int:
        """How many periods the regression looks back at its own response."""
        pairs = zip(self.series, self.is_own, strict=True)
        return max([self.ar, *(int(each.lags[-1]) for each, is_own in pairs if is_own)])

    @property
    def plain_names(self) -> list[str]:
        """Names of the regressors that belong to no term."""
        constant = ["const"] if self.constant else []
        own_lags = [f"ar.L{lag}" for lag in range(1, self.ar + 1)]
        return constant + own_lags + self.inputs.exog_names

    @property
    def lag_names(self) -> list[str]:
        """Names of the design's columns that belong to the terms."""
        return [f"{each.name}.L{lag}" for each in self.series for lag in each.lags]

    @property
    def least_rows(self) -> int:
        """The fewest rows on which the regression can be estimated."""
        term_params = sum(term.family.size for term in self.inputs.terms)
        return len(self.plain_names) + term_params + SPARE_ROWS

    def check_identified(self) -> None:
        """Refuse constant series and collinear regressors."""
        check_varies(self.periods.y[self.used], self.name, self.response.index)
        for term, values in zip(self.inputs.terms, self._values_in_use, strict=True):
            if not term.moments:
                check_varies(values, term.name, self.response.index)
        design = self.design
        jacobian = design.jacobian(least_squares.default_start(design))
        columns = design.x @ jacobian[:, design.is_linear]
        check_independent(columns, list(np.array(design.space.names)[design.is_linear]))

    @cached_property
    def _values_in_use(self) -> list[Array]:
        """The values of each term that reach a row of the likelihood."""
        return [
            values_at(each.values, np.unique(ends[self.used, None] - each.lags))
            for each, ends in zip(self.series, self.ends, strict=True)
        ]

    @cached_property
    def terms(self) -> list[Midas]:
        """The terms, each with a mean and standard deviation: its given ones, or this sample's."""
        return [
            term._with_moments(term.moments or (float(values.mean()), float(values.std(ddof=1))))
            for term, values in zip(self.inputs.terms, self._values_in_use, strict=True)
        ]

    @cached_property
    def design(self) -> BlockDesign:
        """The regression on the rows of the likelihood."""
        return self.design_of(self.standardized(self.observed_regressors()), self.used)

    def observed_regressors(self) -> Regressors:
        """The regressors of the sample's own periods."""
        firsts = [ends - each.lags[0] for each, ends in zip(self.series, self.ends, strict=True)]
        return self.regressors(self.periods.exog, 0, firsts)

    def regressors(self, exog: Array, skipped: int, firsts: list[IntArray]) -> Regressors:
        """
        The regressors on the rows of ``exog``, which may run past the sample.

        Own lags skip the ``skipped`` latest periods, and ``firsts`` places each term's first lag.
        """
        own_lags = np.arange(len(exog))[:, None] - skipped - np.arange(1, self.ar + 1)
        plain = [values_at(self.periods.y, own_lags), exog]
        if self.constant:
            plain.insert(0, np.ones((len(exog), 1)))
        lagged = [each.matrix(first) for each, first in zip(self.series, firsts, strict=True)]
        return Regressors(np.hstack(plain), lagged)

    def standardized(self, regressors: Regressors) -> Regressors:
        """The regressors, with the terms that ask for it standardized."""
        lagged = []
        for term, matrix in zip(self.terms, regressors.lagged, strict=True):
            mean, std = scaling_of(term)
            lagged.append((matrix - mean) / std)
        return Regressors(regressors.plain, lagged)

    def design_of(self, standardized: Regressors, rows: IntArray) -> BlockDesign:
        """The regression of the response on ``standardized`` regressors, in some periods."""
        y = self.periods.y[rows]
        blocks = [RegressorBlock.plain(self.plain_names, standardized.plain[rows], y)]
        for term, matrix in zip(self.terms, standardized.lagged, strict=True):
            columns = matrix[rows]
            slope = Parameter(term.name, unit=y.std() / (np.abs(columns).max() or 1))
            parameters = term.family.parameters(term.name, slope)
            blocks.append(RegressorBlock(parameters, columns, term.family))
        return BlockDesign(y, blocks)


def scaling_of(term: Midas) -> tuple[float, float]:
    """What a design subtracts from a term's values, and what it then divides them by."""
    return term.moments if term.standardize and term.moments else (0, 1)


def _is_response(series: FastSeries, ends: IntArray, y: Array) -> bool:
    """Whether a series is the response ``y`` itself, with one value in each of its periods."""
    at_end = values_at(series.values, ends)
    both = ~np.isnan(at_end + y)
    is_same = both.sum() > 2 and np.allclose(at_end[both], y[both], 1e-6, 0)
    if is_same and series.lags[0] == 0:
        raise ValueError(f"Lag 0 of {series.name} is the response itself. Start its lags at 1.")
    return bool(is_same and (np.diff(ends) == 1).all())
