"""The MIDAS regression of Ghysels, Santa-Clara and Valkanov (2004)."""

from collections.abc import Hashable
from functools import reduce
from typing import Self

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ..base.estimate import Estimate
from ..base.fitting import accepts_statsmodels_calls
from ..data.formulas.formula import Formula, FormulaTerms
from ..data.frequency import calendar
from ..midas.aligning import formula_data, vintage
from ..midas.driver import Driver
from ..midas.placebo.driver_test import Alternative
from ..midas.placebo.information import EffectFilter, IndexScore, Information
from ..midas.term import Midas, with_moments
from ..numerics.arguments import check_choice, check_count
from ..numerics.sandwich import REGRESSION_KINDS, CovarianceRule
from ..numerics.types import Array, Data, Record, Seed
from . import cutoffs, least_squares, new_data
from .design import BlockDesign
from .lags import Moment
from .least_squares_model import LeastSquaresModel, normal_errors
from .regularized import estimation
from .regularized.results import RegularizedMIDASResults
from .regularized.terms import awaiting_penalty, parameter_space, refusal
from .results import MIDASRegressionResults
from .sample import RegressionInputs, RegressionSample, scaling_of


class MIDASRegression(LeastSquaresModel[MIDASRegressionResults]):
    r"""
    Regression of a slow response on the weighted lags of faster series.

    Mixed data sampling (MIDAS) explains, say, quarterly growth by monthly or daily data without
    averaging those first. A few parameters shape the weights of the many lags.

    Parameters
    ----------
    endog : Series or array_like
        The response: at its own frequency, or as a column of faster rows that repeats its value
        or is NaN between releases.
    terms : Midas or list of Midas
        Series at least as fast as the response. Lag 0 is the last value in the response's own
        period. A term of the response itself gives weighted own lags. An empty list leaves an
        autoregression, which is the usual benchmark.
    exog : DataFrame or array_like, optional
        Regressors with one value for each period of the response.
    trend : {"c", "n"}, default "c"
        Whether there is a constant.
    ar : int, default 0
        The number of the response's own lags, each with a free coefficient.
    freq : str, optional
        The frequency of the response, such as "Q", if its dates leave that unclear.
    missing : {"none", "drop"}, default "none"
        Whether a period that lacks a value or a lag is an error or left out.

    Notes
    -----
    With :math:`x_{t,k}` the value k places before the last of period t,

    .. math::

        y_t = c + \sum_i a_i y_{t-i} + z_t' b + \theta \sum_k \varphi_k x_{t,k} + e_t

    The weights :math:`\varphi_k` sum to one, and :math:`z_t` holds the regressors in ``exog``. Each
    term adds a sum of its own, with its slope :math:`\theta` and the shape of its weights.

    References
    ----------
    Ghysels, E., Santa-Clara, P. and Valkanov, R. (2004). The MIDAS touch: Mixed data sampling
    regression models. CIRANO Working Papers.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> macro = vx.datasets.load_macro()[:"2017"]
    >>> inflation = macro.inflation.groupby(macro.index.asfreq("Q")).mean()
    >>> spread = vx.Midas(macro.default_spread, range(6), "almon")
    >>> results = vx.MIDASRegression(inflation, spread, ar=1).fit()
    >>> results.params.index.tolist()
    ['const', 'ar.L1', 'theta.default_spread', 'w1.default_spread', 'w2.default_spread']
    """

    _title = "MIDAS regression"
    _point_method = "nls"
    _forecast_kind = "mean"
    _refusal: str | None = None  # why least squares cannot estimate the model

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
        inputs = RegressionInputs.read(endog, terms, exog)
        sample = RegressionSample.align(inputs, trend=trend, ar=ar, freq=freq, missing=missing)
        options = {"trend": trend, "ar": ar, "freq": sample.periods.freq, "missing": missing}
        self._set_sample(sample, options)

    def _set_sample(self, sample: RegressionSample, options: Record) -> None:
        try:
            super()._set_sample(sample, options)
        except ValueError as error:  # such as more parameters than rows, which a penalty allows
            if (usable := awaiting_penalty(sample)) is None:
                raise
            self._refusal = refusal(usable, error)
            self.sample = usable
            self._name_parameters(parameter_space(usable))
        self._terms = list(self.sample.terms)

    def _check_identified(self) -> None:
        """Refuse least squares on a model that only ``fit_regularized`` can estimate."""
        if self._refusal is not None:
            raise ValueError(self._refusal)

    @classmethod
    def _from_sample(cls, sample: RegressionSample, options: Record) -> Self:
        """The model on a sample that the constructor's arguments cannot describe."""
        model = cls.__new__(cls)
        model._set_sample(sample, dict(options))
        return model

    def lag_matrix(self) -> pd.DataFrame:
        """
        The lags of every term as the regression sees them, to check their alignment.

        Returns
        -------
        DataFrame
            A row for each period in the likelihood, and a column ``<name>.L<k>`` for lag k of each
            term. A term with ``standardize=True`` is standardized.
        """
        sample = self.sample
        columns = sample.design.x[:, len(sample.plain_names) :].copy()
        return pd.DataFrame(columns, sample.response.index, sample.lag_names)

    @classmethod
    def _from_bound_formula(
        cls, formula: Formula, options: Record, terms: list[Midas] | None = None
    ) -> Self:
        """The model of a formula. Any earlier ``terms`` keep their settings, on the new values."""
        parts = formula.evaluate(Midas)
        if terms is not None:
            parts.terms[:] = [
                old._with_values(new) for old, new in zip(terms, parts.terms, strict=True)
            ]
        return cls._from_parts(formula, parts, options)

    @classmethod
    def _from_parts(cls, formula: Formula, parts: FormulaTerms[Midas], options: Record) -> Self:
        options = parts.options(options, ("endog", "terms", "exog"))
        model = cls(parts.endog, parts.terms, parts.exog, **options)
        model._bound_formula = formula
        return model

    def _arguments(self) -> Record:
        return self.sample.inputs._replace(terms=self._terms)._asdict()

    def _with_data(self, endog: Data, terms: Data, exog: Data, append: bool, refit: bool) -> Self:
        """Build the model again on new data, appended or in place of the old."""
        if (formula := self._bound_formula) is not None:
            columns = formula_data.sample(formula, endog, terms, exog, append, "terms")
            kept = None if refit else self._terms
            return self._from_bound_formula(formula.on(columns, refit), self.options, kept)
        build = new_data.appended if append else new_data.replaced
        new = build(self.sample, endog, terms, exog)
        new_terms = with_moments(new.terms, None) if refit else new.terms
        return type(self)(new.endog, new_terms, new.exog, **self.options)

    def _with_later_terms(self, values: Data) -> Self:
        """Build the model again, with later ``values`` of its faster series."""
        if (formula := self._bound_formula) is not None:
            columns = formula_data.with_later(formula, values, "terms")
            return self._from_bound_formula(formula.on(columns, False), self.options, self._terms)
        endog, _, exog = self.sample.inputs
        return type(self)(endog, new_data.later_terms(self.sample, values), exog, **self.options)

    def _as_of(self, formula: Formula, stop: int, fitted: Formula | None) -> Self:
        rows = self.sample.rows
        freq = calendar(rows)
        known = vintage.as_of(formula, rows, stop, freq, self._terms, fitted)
        parts = known.evaluate(Midas)
        parts.terms[:] = vintage.with_reopenings(parts.terms, self._terms, rows, stop, freq)
        return self._from_parts(known, parts, self.options)

    def _within(
        self, first: Hashable, last: Hashable, fitted: Self | None, omitted: list[str]
    ) -> Self:
        endog, _, exog = self._inputs_within(first, last, omitted)
        terms = with_moments(self._terms, None if fitted is None else fitted._terms)
        return type(self)(endog, terms, exog, **self.options)

    def _window_at(self, window: Self, stop: int, moment: Moment) -> Self:
        """
        A backtest's ``window``, with the faster series as they stood at a later ``moment``.

        The moment lies in the complete row ``stop``, which is the first after the window.
        """
        sample = window.sample
        if not self._is_row_by_row():  # its window holds nothing from after the origin
            assert self._bound_formula is not None
            assert window._bound_formula is not None
            later = cutoffs.formula_terms_at(
                self._bound_formula, self._terms, window._bound_formula, moment
            )
            terms = [
                new._with_moments(old.moments) if series.per_period > 1 else old
                for old, new, series in zip(sample.terms, later, sample.series, strict=True)
            ]
            sample = RegressionSample.align(sample.inputs._replace(terms=terms), **window.options)
        periods = self.sample.periods
        target = periods.numbers[periods.complete[stop]]
        model = self._from_sample(cutoffs.cut_at(sample, target, moment), window.options)
        model._bound_formula = window._bound_formula
        return model

    def _on_common_sample(self, choices: list[list[Midas]]) -> list[Self]:
        """A model for each choice of terms, on the periods that all of them can use."""
        endog, _, exog = self.sample.inputs
        samples = []
        for terms in choices:
            inputs = RegressionInputs.read(endog, with_moments(terms, None), exog)
            samples.append(RegressionSample.align(inputs, **self.options))
        common = reduce(np.intersect1d, [sample.used for sample in samples])
        return [self._from_sample(sample.on_periods(common), self.options) for sample in samples]

    def _read_params(self, params: Data) -> Array:
        self._check_identified()
        values = super()._read_params(params)
        for term, position in zip(self._terms, self.sample.design.term_positions, strict=True):
            term._check_shapes(values[position.shapes])
        return values

    def _starts(self) -> list[Array]:
        self._check_identified()
        design = self.sample.design
        return [least_squares.concentrate(design, least_squares.default_start(design))]

    @accepts_statsmodels_calls
    def fit(
        self,
        method: str = "nls",
        *,
        start_params: Data = None,
        cov_type: str = "nonrobust",
        cov_kwds: Record | None = None,
        maxiter: int = 500,
    ) -> MIDASRegressionResults:
        """
        Estimate by nonlinear least squares.

        Given the shapes of the weights the model is linear, so only the shapes are searched (Golub
        and Pereyra 1973). The search starts from a grid, since it may have several minima.

        Parameters
        ----------
        method : {"nls"}, default "nls"
            Nonlinear least squares is the only estimator.
        start_params : array_like, Series or dict, optional
            Where to search from, in place of the grid. Only the shapes of the weights matter.
        cov_type : {"nonrobust", "robust", "HC3", "HAC"}, default "nonrobust"
            The covariance of the estimates. "robust" allows heteroskedasticity. "HC3" also corrects
            for influential rows, as in statsmodels, and its intervals cover best in short samples.
            "HAC" allows autocorrelation too, by the prewhitened quadratic spectral estimator of
            Andrews and Monahan (1992).
        cov_kwds : dict, optional
            For "HAC": its ``bandwidth``, or ``maxlags`` for Newey and West's (1987) estimator.
        maxiter : int, default 500
            Limit on the steps of each search.

        Returns
        -------
        MIDASRegressionResults
            The estimates, with their lag weights, tests, forecasts and nowcasts.

        References
        ----------
        Andrews, D. W. K. and Monahan, J. C. (1992). An improved heteroskedasticity and
        autocorrelation consistent covariance matrix estimator. Econometrica.

        Golub, G. H. and Pereyra, V. (1973). The differentiation of pseudo-inverses and nonlinear
        least squares problems whose variables separate. SIAM Journal on Numerical Analysis.

        Newey, W. K. and West, K. D. (1987). A simple, positive semi-definite, heteroskedasticity
        and autocorrelation consistent covariance matrix. Econometrica.
        """
        check_choice("method", method, ("nls",))
        self._check_identified()
        start = None if start_params is None else self._read_params(start_params)
        rule = CovarianceRule(cov_type, cov_kwds, kinds=REGRESSION_KINDS)
        maxiter = check_count("maxiter", maxiter, 1)
        return self._report(least_squares.estimate(self.sample.design, start, rule, maxiter))

    def fit_regularized(
        self, alpha: float | None = None, *, l1_ratio: float = 0.5, standardize: bool = True
    ) -> RegularizedMIDASResults:
        r"""
        Estimate by the sparse-group lasso, which chooses among many terms.

        There may be more coefficients than rows. The constant, ``ar`` and ``exog`` have no penalty.

        Parameters
        ----------
        alpha : float, optional
            The penalty, in the units of the response. By default, the one of 40 with the least
            squared error in five folds. These make up the later half of the sample, and each is
            predicted from the periods before it alone.
        l1_ratio : float, default 0.5
            The share of the penalty on single coefficients: 1 is the lasso, and 0 the group lasso.
        standardize : bool, default True
            Penalize the coefficients as if each sum of lags had a standard deviation of one, so
            that no series' units matter. False takes the series as they are, as midasml does by
            default. A term's own ``standardize`` has no effect here.

        Returns
        -------
        RegularizedMIDASResults
            The series that were kept, the path of the penalty, forecasts and nowcasts.

        Warns
        -----
        ValueWarning
            Of terms that are skipped: those that are constant, repeat an earlier one, or have their
            lags in under half as many periods as the longest.

        Notes
        -----
        With :math:`r` for ``l1_ratio``, and :math:`b_g` the :math:`p_g` coefficients of term g, it
        minimises

        .. math::

            \frac{1}{n} \sum_t e_t^2
            + 2 \alpha \sum_g \left( r \|b_g\|_1 + (1 - r) \sqrt{p_g} \|b_g\|_2 \right)

        The shapes of "beta", "beta2", "exp" and "almon" weights are not estimated. In such a term,
        and in a "polynomial" one, the lags are summed under the Legendre polynomials up to its
        ``degree``, and each sum has a coefficient. "flat" weights give one sum, the mean. "free"
        and "step" weights keep their own coefficients.

        A backtest uses this estimator with ``fit_kwargs={name: {"method": "regularized"}}``, where
        the arguments above may follow.

        References
        ----------
        Babii, A., Ghysels, E. and Striaukas, J. (2022). Machine learning time series regressions
        with an application to nowcasting. Journal of Business and Economic Statistics.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> macro = vx.datasets.load_macro()[:"2017"]
        >>> inflation = macro.inflation.groupby(macro.index.asfreq("Q")).mean()
        >>> terms = [vx.Midas(macro[name], range(3, 9)) for name in macro]
        >>> vx.MIDASRegression(inflation, terms).fit_regularized(0.05).selected
        ['inflation']
        """
        penalty = estimation.read_penalty(alpha, l1_ratio, standardize)
        return RegularizedMIDASResults(self, estimation.estimate(self.sample, penalty))

    def _alternative(self, j: int) -> Alternative:
        """What the placebo test needs of term ``j``, as an addition to the fit without it."""
        sample = self.sample
        design = sample.design
        others = [block for block in design.blocks if block is not design.term_blocks[j]]
        null = BlockDesign(design.y, others)
        params = least_squares.best_params(null)
        residuals = null.residuals(params)
        residuals -= residuals.mean()  # without a constant, a driver's mean would count as effect
        precision = np.full(self.nobs, 1 / np.mean(residuals**2))
        zeros = np.zeros(self.nobs)  # a regressor acts on its own row, and on no later one
        response = EffectFilter(np.sqrt(precision), zeros, zeros, zeros)
        score = IndexScore(residuals * precision, response, np.empty((self.nobs, 0)))
        regressors = np.column_stack([np.ones(self.nobs), null.x @ null.jacobian(params)])
        series = sample.series[j]
        return Alternative(
            Driver.cut_from(series.values, sample.ends[j][sample.used], series.lags),
            Information(score, np.arange(self.nobs), regressors),
            self._terms[j].family,
        )

    def simulate(
        self, params: Data, nobs: int | None = None, *, rng: Seed = None, scale: float | None = None
    ) -> pd.Series:
        """
        Simulate the response on the dates and the regressors of the sample.

        Parameters
        ----------
        params : array_like, Series or dict
            The parameters, by name or in the order of ``param_names``.
        nobs : int, optional
            Number of rows, at most and by default those of the sample.
        rng : int or Generator, optional
            Seed of the errors.
        scale : float, optional
            Variance of the normal errors, by default the mean squared residual at ``params``.

        Returns
        -------
        Series
            The simulated response. Its own lags start from the observed values.
        """
        sample = self.sample
        values = self._read_params(params)
        nobs = self.nobs if nobs is None else check_count("nobs", nobs, 1, self.nobs)
        residuals = sample.design.residuals(values)
        if scale is None:
            scale = float(np.mean(residuals**2))
        # Own lags pass on the gap between the simulated response and the observed one.
        rows = sample.used[:nobs]
        gaps = np.zeros(sample.periods.y.size)
        gaps[rows] = normal_errors(scale, nobs, rng) - residuals[:nobs]
        gaps = lfilter([1], self._lag_polynomial(values), gaps)
        return sample.response.iloc[:nobs] + gaps[rows]

    def _lag_polynomial(self, params: Array) -> Array:
        """One, and then minus the coefficient of each own lag: from ``ar`` and from the terms."""
        sample = self.sample
        coefficients = sample.design.coefficients(params)
        polynomial = np.zeros(1 + sample.longest_own_lag)
        polynomial[0] = 1
        after_constant = coefficients[int(sample.constant) :]
        polynomial[1 : sample.ar + 1] = -after_constant[: sample.ar]
        for j in np.flatnonzero(sample.is_own):
            _, std = scaling_of(sample.terms[j])
            columns = sample.design.term_positions[j].columns
            polynomial[sample.series[j].lags] -= coefficients[columns] / std
        return polynomial

    def _results_for(self, estimate: Estimate) -> MIDASRegressionResults:
        self._check_identified()
        return MIDASRegressionResults(self, estimate)
