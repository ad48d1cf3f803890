"""The MIDAS regression of Ghysels, Santa-Clara and Valkanov (2004)."""

import numbers
from functools import reduce
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ..base.estimate import Estimate
from ..base.fitting import accepts_statsmodels_calls
from ..base.model import Model
from ..base.sample import Sample, name_of
from ..data.checks import as_series, check_independent, check_varies, labelled
from ..data.formula import Formula
from ..data.frequency import calendar
from ..data.rows import masked, without
from ..midas import vintage
from ..midas.driver import Driver
from ..midas.information import IndexScore, Information, Response
from ..midas.placebo import Alternative
from ..midas.term import Midas, list_terms, with_moments
from ..numerics.arguments import check_choice, check_count
from ..numerics.parameters import Parameter
from ..numerics.sandwich import CovarianceRule
from ..numerics.types import Array, Data, IntArray, Seed
from . import lags, least_squares, new_data
from .design import SPARE_ROWS, Block, Design
from .periods import Periods, read_regressors
from .results import MIDASRegressionResults

MOST_CELLS = 50_000_000


class MIDASRegression(Model):
    r"""
    A slow response on the weighted lags of faster series.

    Parameters
    ----------
    endog : Series or array_like
        The response: at its own frequency, or as a column of faster rows that repeats its value
        or is NaN between releases.
    terms : Midas or list of Midas
        Series at least as fast as the response. Lag 0 is the last value in the response's own
        period, and "free" weights give each lag a coefficient. A term of the response itself
        gives weighted own lags.
    exog : DataFrame or array_like, optional
        Regressors with one value for each period of the response.
    trend : {"c", "n"}
        Whether there is a constant.
    ar : int
        Own lags with free coefficients.
    freq : str, optional
        The frequency of the response, if its dates leave that unclear.
    missing : {"none", "drop"}
        Whether a period that lacks a value or a lag is an error or left out.

    Notes
    -----
    With :math:`x_{t,k}` the value k places before the last of period t,

    .. math::

        y_t = c + \sum_i a_i y_{t-i} + z_t' b + \theta \sum_k \varphi_k x_{t,k} + e_t
    """

    title = "MIDAS regression"
    point_method = "nls"
    _score_step, _hessian_step = 1e-6, 1e-4

    def __init__(
        self,
        endog: Data,
        terms: Midas | list[Midas],
        exog: Data = None,
        *,
        trend: str = "c",
        ar: int = 0,
        freq: str | None = None,
        missing: str = "none",
    ) -> None:
        if isinstance(endog, str):
            raise TypeError("endog must hold the response. For a formula, use from_formula.")
        self._constant = check_choice("trend", trend, ("c", "n")) == "c"
        self._ar = check_count("ar", ar, 0, 1000)
        self._endog, given = as_series(labelled(endog, "y"), "endog"), labelled(endog, "y").index
        self.terms = [lags.bind(term, given) for term in list_terms(terms, "terms")]
        if not self.terms:
            raise ValueError("MIDASRegression needs a term: Midas(x, lags), or midas(x, lags).")
        names = [term.name for term in self.terms]
        if len(set(names)) < len(names):
            raise ValueError(
                f"Two terms are called {max(names, key=names.count)}. Tell them apart with name=."
            )
        self._exog = read_regressors(exog, given, self._endog.index)
        self._periods = periods = Periods(self._endog, self._exog, freq, missing)
        self.options = {"trend": trend, "ar": ar, "freq": periods.freq, "missing": missing}
        cells = periods.numbers.size * (ar + sum(len(term.lags) for term in self.terms))
        if cells > MOST_CELLS:
            raise ValueError(
                f"The lags would fill {cells:,} cells, above the limit of {MOST_CELLS:,}. Use "
                "fewer lags, or aggregate the faster series."
            )
        self._lags = [lags.align(term, periods) for term in self.terms]
        self._ends = [each.ends(periods.numbers) for each in self._lags]
        for each, ends in zip(self._lags, self._ends, strict=True):
            lags.check_covers(each, ends[periods.complete], periods.endog.index, missing)
        self._own = [self._is_own(j) for j in range(len(self.terms))]
        self._use(periods.complete)

    def _is_own(self, j: int) -> bool:
        """Whether term ``j`` is the response itself."""
        each, y = self._lags[j], self._periods.y
        at_end = np.r_[each.values, np.nan][np.clip(self._ends[j], -1, each.values.size)]
        both = ~np.isnan(at_end + y)
        own = both.sum() > 2 and np.allclose(at_end[both], y[both], 1e-6, 0)
        if own and each.lags[0] == 0:
            raise ValueError(f"Lag 0 of {each.name} is the response itself. Start its lags at 1.")
        return bool(own and (np.diff(self._ends[j]) == 1).all())

    def _use(self, positions: IntArray) -> None:
        """Estimate on those of the periods at ``positions`` that have all their regressors."""
        periods = self._periods
        firsts = [ends - each.lags[0] for each, ends in zip(self._lags, self._ends, strict=True)]
        matrices = self._matrices(periods.exog, 0, firsts)
        usable = ~np.isnan(np.column_stack([periods.y, *matrices])).any(axis=1)
        self._used = positions[usable[positions]]
        response = periods.endog[np.isin(periods.complete, self._used)]
        self.sample = Sample(response, periods.endog.index, name_of(response))
        widths = [len(self._parameters_of(term)) for term in self.terms]
        self._check_rows(matrices[0].shape[1] + sum(widths) + SPARE_ROWS)
        check_varies(periods.y[self._used], self.sample.name, self.sample.response.index)
        for j, term in enumerate(self.terms):
            reached = firsts[j][self._used, None] + self._lags[j].lags[0] - self._lags[j].lags
            values = self._lags[j].values[np.unique(reached)]
            if not term.moments:
                check_varies(values, term.name, self.sample.response.index)
            moments = term.moments or (float(values.mean()), float(values.std(ddof=1)))
            self.terms[j] = term.with_moments(moments)
        self._design = design = self._design_of(matrices, self._used)
        self._name_parameters(design.space)
        self._name_regressors(design.x, self.param_names[design.places[0][1]] + self._lag_names())
        columns = design.x @ design.jacobian(least_squares.start_of(design))[:, design.linear]
        check_independent(columns, list(np.array(design.space.names)[design.linear]))

    def _matrices(self, exog: Array, skipped: int, firsts: list[IntArray]) -> list[Array]:
        """
        The plain regressors and each term's lags, on the rows of ``exog``.

        Own lags skip the ``skipped`` latest periods, and ``firsts`` places each term's first lag.
        """
        y = np.r_[self._periods.y, np.nan]
        own = np.arange(len(exog))[:, None] - skipped - np.arange(1, self._ar + 1)
        plain = [np.ones((len(exog), int(self._constant))), y[np.clip(own, -1, y.size - 1)], exog]
        lagged = [each.matrix(first) for each, first in zip(self._lags, firsts, strict=True)]
        return [np.hstack(plain), *lagged]

    def _scaled(self, matrices: list[Array]) -> list[Array]:
        moments = [t.moments if t.standardize and t.moments else (0, 1) for t in self.terms]
        return matrices[:1] + [(x - m) / s for x, (m, s) in zip(matrices[1:], moments, strict=True)]

    def _parameters_of(self, term: Midas) -> list[Parameter]:
        if term.weights == "free":
            return [Parameter(f"{term.name}.L{lag + term.delay}") for lag in term.lags]
        own = [Parameter("theta"), *term.family.shapes]
        return [p._replace(name=f"{p.name}.{term.name}") for p in own]

    def _design_of(self, matrices: list[Array], rows: IntArray) -> Design:
        y = self._periods.y[rows]
        names = ["const"] * self._constant + [f"ar.L{lag + 1}" for lag in range(self._ar)]
        names += [] if self._exog is None else list(self._exog.columns)
        plain, *lagged = (matrix[rows] for matrix in self._scaled(matrices))
        units = y.std() / np.maximum(np.abs(plain).max(axis=0), 1e-300)
        parameters = [Parameter(name, unit=unit) for name, unit in zip(names, units, strict=True)]
        blocks = [Block(parameters, plain, None)]
        for term, columns in zip(self.terms, lagged, strict=True):
            family = None if term.weights == "free" else term.family
            own = self._parameters_of(term)
            linear, unit = 1 if family else len(own), y.std() / (np.abs(columns).max() or 1)
            own[:linear] = [p._replace(unit=unit) for p in own[:linear]]
            blocks.append(Block(own, columns, family))
        return Design(y, blocks)

    def _lag_names(self) -> list[str]:
        return [f"{each.name}.L{lag}" for each in self._lags for lag in each.lags]

    def lag_matrix(self) -> pd.DataFrame:
        """The lags of every term on the rows of the sample, in columns named ``<name>.L<k>``."""
        columns = self._design.x[:, self._design.places[0][0].stop :]
        return pd.DataFrame(columns, self.sample.response.index, self._lag_names(), copy=True)

    @classmethod
    def from_bound_formula(
        cls, formula: Formula, options: dict[str, Any], terms: Any = None
    ) -> Self:
        parts = formula.evaluate(Midas)
        options = parts.options(options, ("endog", "terms", "exog"))
        if terms is not None:
            parts.terms[:] = [old.on(new) for old, new in zip(terms, parts.terms, strict=True)]
        model = cls(parts.endog, parts.terms, parts.exog, **options)
        model.bound_formula = formula
        return model

    def _arguments(self) -> dict[str, Any]:
        return {"endog": self._endog, "terms": self.terms, "exog": self._exog}

    with_data = new_data.rebuilt
    forecast_kind = "mean"

    def _as_of(self, formula: Formula, stop: int, fitted: Formula | None) -> Self:
        rows = self.sample.rows
        known = vintage.as_of(formula, rows, stop, calendar(rows), self.terms, fitted)
        return self.from_bound_formula(known, self.options)

    def _within(self, first: Any, last: Any, fitted: Any, omitted: list[str]) -> Self:
        terms = with_moments(self.terms, fitted and fitted.terms)
        endog = masked(self._periods.by_period(self._endog), first, last)
        return type(self)(endog, terms, without(self._exog, omitted), **self.options)

    def _optional_regressors(self) -> dict[str, str]:
        return {} if self._exog is None else {name: name for name in self._exog}

    def known_regressors(self, index: pd.Index) -> dict[str, Any]:
        if self._exog is None:
            return {}
        return {"exog": self._exog if self._periods.freq else self._exog.loc[index]}

    def on_common_sample(self, choices: list[list[Midas]]) -> list[Self]:
        models = [type(self)(self._endog, terms, self._exog, **self.options) for terms in choices]
        common = reduce(np.intersect1d, [model._used for model in models])
        for model in models:
            model.terms = [term.with_moments(None) for term in model.terms]
            model._use(common)
        return models

    def read_params(self, params: Data) -> Array:
        values = super().read_params(params)
        for term, (_, own) in zip(self.terms, self._design.places[1:], strict=True):
            term.check_shapes(values[own][1:])
        return values

    def starts(self) -> list[Array]:
        return [least_squares.concentrate(self._design, least_squares.start_of(self._design))]

    def loglikeobs(self, params: Data) -> Array:
        """Normal log density of each row, with the variance at the mean squared residual."""
        squares = self._design.residuals(self.read_params(params)) ** 2
        variance = max(squares.mean(), 1e-300)
        return -0.5 * (np.log(2 * np.pi * variance) + squares / variance)

    @accepts_statsmodels_calls
    def fit(
        self,
        method: str = "nls",
        *,
        start_params: Data = None,
        cov_type: str = "nonrobust",
        cov_kwds: dict[str, Any] | None = None,
        maxiter: int = 500,
    ) -> MIDASRegressionResults:
        """
        Estimate by least squares.

        Parameters
        ----------
        method : {"nls"}
        start_params : array_like, Series or dict, optional
            Where to search from, in place of a grid. Only the shapes of the weights matter.
        cov_type : {"nonrobust", "robust", "HAC"}
            "robust" allows heteroskedasticity. "HAC" is the prewhitened quadratic spectral
            estimator of Andrews and Monahan (1992).
        cov_kwds : dict, optional
            For "HAC": its ``bandwidth``, or ``maxlags`` for Newey and West's (1987) estimator.
        maxiter : int
            Limit on the steps of each search.
        """
        check_choice("method", method, ("nls",))
        start = None if start_params is None else self.read_params(start_params)
        rule, maxiter = CovarianceRule(cov_type, cov_kwds), check_count("maxiter", maxiter, 1)
        return self._report(least_squares.estimate(self._design, start, rule, maxiter))

    def alternative(self, j: int, method: str) -> Alternative:
        """Term ``j`` as an addition to the least-squares fit without it."""
        blocks = self._design.blocks
        null = Design(self._design.y, [block for block in blocks if block is not blocks[j + 1]])
        params = least_squares.best_params(null)
        residuals = null.residuals(params)
        residuals -= residuals.mean()  # without a constant, a driver's mean would count as effect
        precision, still = np.full(self.nobs, 1 / np.mean(residuals**2)), np.zeros(self.nobs)
        response = Response(np.sqrt(precision), still, still, still)
        rows = IndexScore(residuals * precision, response, np.empty((self.nobs, 0)))
        fitted = np.column_stack([np.ones(self.nobs), null.x @ null.jacobian(params)])
        term, own = self.terms[j], self._lags[j]
        return Alternative(
            Driver.cut_from(own.values, self._ends[j][self._used], own.lags),
            Information(rows, np.arange(self.nobs), fitted),
            None if term.weights == "free" else term.family.distinct_weights(),
        )

    def simulate(
        self, params: Data, nobs: int | None = None, *, rng: Seed = None, scale: float | None = None
    ) -> pd.Series:
        """
        Simulate the response on the dates and the regressors of the sample.

        Parameters
        ----------
        params : array_like, Series or dict
        nobs : int, optional
            Number of rows, at most and by default those of the sample.
        rng : int or Generator, optional
        scale : float, optional
            Variance of the normal errors, by default the mean squared residual at ``params``.
        """
        values, design = self.read_params(params), self._design
        nobs = self.nobs if nobs is None else check_count("nobs", nobs, 1, self.nobs)
        scale = float(np.mean(design.residuals(values) ** 2)) if scale is None else scale
        if not isinstance(scale, numbers.Real) or not 0 <= scale < np.inf:
            raise ValueError(f"scale is the variance of the errors; got {scale!r}.")
        # Own lags pass on the gap between the simulated response and the observed one.
        coefficients = design.coefficients(values)
        polynomial = np.zeros(1 + max(self._ar, *(each.lags[-1] for each in self._lags)))
        polynomial[: self._ar + 1] = 1, *-coefficients[int(self._constant) :][: self._ar]
        for j in np.flatnonzero(self._own):
            spread = self.terms[j].moments[1] if self.terms[j].standardize else 1
            polynomial[self._lags[j].lags] -= coefficients[design.places[j + 1][0]] / spread
        errors = np.sqrt(scale) * np.random.default_rng(rng).standard_normal(nobs)
        rows, gaps = self._used[:nobs], np.zeros(self._periods.y.size)
        gaps[rows] = errors - design.residuals(values)[:nobs]
        return self.sample.response.iloc[:nobs] + lfilter([1], polynomial, gaps)[rows]

    def results_for(self, estimate: Estimate) -> MIDASRegressionResults:
        return MIDASRegressionResults(self, estimate)
