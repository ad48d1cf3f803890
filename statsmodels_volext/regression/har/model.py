"""The heterogeneous autoregression of Corsi (2009)."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from ...base.estimate import Estimate
from ...base.fitting import accepts_statsmodels_calls
from ...base.model import MOST_SIMULATED
from ...data.checks import warn
from ...data.formulas.formula import Formula
from ...data.frequency import calendar
from ...data.future import continued
from ...midas.aligning import formula_data, vintage
from ...numerics.arguments import check_choice, check_count
from ...numerics.sandwich import REGRESSION_KINDS, CovarianceRule
from ...numerics.types import Array, Data, Record, Seed
from .. import direct, new_data
from ..least_squares_model import LeastSquaresModel, normal_errors
from . import weighted
from .dynamics import ImpliedAutoregression, retransformation_notes
from .results import HARResults
from .sample import HARSample, refuse_midas
from .stubs import stub_notes


class HAR(LeastSquaresModel[HARResults]):
    r"""
    Heterogeneous autoregression (HAR) of a realized variance on its own recent means.

    The means over the last day, week and month mimic the slow decay of volatility with three
    coefficients. The model is the usual benchmark for forecasts of realized variance.

    Parameters
    ----------
    endog : Series or array_like
        The realized variance of each period. Pass it as it is, also with ``log=True``.
    exog : DataFrame or array_like, optional
        Regressors on the row of the value that they explain, so lag them first.
    windows : sequence of int, default (1, 5, 22)
        The number of past rows in each mean. The coefficients are called ``mean<window>``.
    log : bool, default False
        Regress the logarithm on means of logarithms. Predictions, forecasts, simulations and the
        likelihood are still those of ``endog`` itself.
    freq : str, optional
        The frequency of the response, such as "D", if its dates leave that unclear.
    missing : {"none", "drop"}, default "none"
        Whether a period that lacks a value is an error or left out.

    Notes
    -----
    With :math:`y_t` the response or its logarithm, and w running over the windows,

    .. math::

        y_t = c + \sum_w b_w \frac{y_{t-1} + \cdots + y_{t-w}}{w} + z_t' d + e_t

    where :math:`z_t` holds the regressors in ``exog``.

    References
    ----------
    Corsi, F. (2009). A simple approximate long-memory model of realized volatility. Journal of
    Financial Econometrics.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> data = vx.datasets.load_sp500()
    >>> rv = 10_000 * vx.realized_range(data.high, data.low, "D")
    >>> results = vx.HAR(rv, log=True).fit()
    >>> list(results.params.index)
    ['const', 'mean1', 'mean5', 'mean22']
    >>> len(results.forecast(22))
    22
    """

    _point_method = "ols"
    _has_value_at_risk = False
    sample: HARSample

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        windows: Iterable[int] = (1, 5, 22),
        log: bool = False,
        freq: str | None = None,
        missing: str = "none",
    ) -> None:
        sample = HARSample.read(endog, exog, windows=windows, log=log, freq=freq, missing=missing)
        self._title = "Log-HAR" if sample.log else "HAR"
        options = {
            "windows": sample.windows,
            "log": sample.log,
            "freq": sample.periods.freq,
            "missing": missing,
        }
        self._forecast_kind = "realized" if (sample.periods.endog.to_numpy() >= 0).all() else "mean"
        self._set_sample(sample, options)
        self._check_errors()

    def _check_errors(self) -> None:
        """
        Refuse an exact fit, and warn of stub days, or else of errors in logs far from normal.

        This is not left to ``fit``, whose warnings a backtest hides.
        """
        sample = self.sample
        params, residuals = sample.least_squares
        if residuals.std() < 1e-7 * sample.design.y.std():
            raise ValueError(
                f"The regressors fit {sample.name} exactly. Lag any that was computed from it."
            )
        notes = stub_notes(sample.periods.endog)
        if sample.log and not notes:
            notes = retransformation_notes(residuals, self._scale_at(params), sample.name)
        for note in notes:
            warn(note)

    @classmethod
    def _from_bound_formula(cls, formula: Formula, options: Record) -> Self:
        parts = formula.evaluate(refuse_midas)
        if not parts.intercept:
            raise ValueError("HAR always has a constant. Keep the intercept in the formula.")
        model = cls(parts.endog, parts.exog, **parts.options(options, ("endog", "exog")))
        model._bound_formula = formula
        return model

    def _arguments(self) -> Record:
        return {"endog": self.sample.inputs.endog, "exog": self.sample.inputs.exog}

    def _with_data(self, endog: Data, exog: Data, append: bool, refit: bool) -> Self:
        """Build the model again on new data, appended or in place of the old."""
        if (formula := self._bound_formula) is not None:
            columns = formula_data.sample(formula, endog, None, exog, append)
            return self._from_bound_formula(formula.on(columns, refit), self.options)
        build = new_data.appended if append else new_data.replaced
        new = build(self.sample, endog, None, exog)
        return type(self)(new.endog, new.exog, **self.options)

    def _as_of(self, formula: Formula, stop: int, fitted: Formula | None) -> Self:
        rows = self.sample.rows
        known = vintage.as_of(formula, rows, stop, calendar(rows), [], fitted)
        return self._from_bound_formula(known, self.options)

    def _within(
        self, first: Hashable, last: Hashable, fitted: Self | None, omitted: list[str]
    ) -> Self:
        endog, _, exog = self._inputs_within(first, last, omitted)
        return type(self)(endog, exog, **self.options)

    def _starts(self) -> list[Array]:
        return [self.sample.least_squares[0].copy()]

    def _scale_at(self, params: Array) -> float:
        """The variance of the errors: the sum of squares over the degrees of freedom."""
        residuals = self.sample.design.residuals(params)
        return float(residuals @ residuals) / (self.nobs - params.size)

    def loglikeobs(self, params: Data) -> Array:
        """
        Log density of each row of the response, given normal errors.

        Their variance is the mean squared residual. In logs the density includes the Jacobian, so
        it compares with that of the model in levels.

        Parameters
        ----------
        params : array_like, Series or dict
            The parameters, by name or in the order of ``param_names``.

        Returns
        -------
        ndarray
            One value for each period that has all its means.
        """
        densities = super().loglikeobs(params)
        return densities - self.sample.design.y if self.sample.log else densities

    @accepts_statsmodels_calls
    def fit(
        self,
        method: str = "ols",
        *,
        start_params: Data = None,
        cov_type: str | None = None,
        cov_kwds: Record | None = None,
        maxiter: int = 500,
    ) -> HARResults:
        """
        Estimate by ordinary or weighted least squares.

        In levels the errors grow with the variance, so a few turbulent days decide the ordinary
        estimate, and its intervals are too narrow under every ``cov_type``. Use "wls" there.

        Parameters
        ----------
        method : {"ols", "wls", "nls", "mle"}, default "ols"
            "wls" divides each row by its fitted value, and repeats that until the values settle
            (Wedderburn 1974). It is for a variance in levels, and its forecast intervals widen
            with the level. "nls" and "mle" are the same as "ols".
        start_params : array_like, Series or dict, optional
            Has no effect. It is taken so that one call can fit any model.
        cov_type : {"nonrobust", "robust", "HC3", "HAC"}, optional
            The covariance of the estimates, by default "robust" in levels and "nonrobust" in logs.
            "robust" allows heteroskedasticity, and "HC3" also corrects for influential rows, as in
            statsmodels. "HAC" allows autocorrelation too, by the prewhitened quadratic spectral
            estimator of Andrews and Monahan (1992).
        cov_kwds : dict, optional
            For "HAC": its ``bandwidth``, or ``maxlags`` for Newey and West's (1987) estimator.
        maxiter : int, default 500
            Limit on the rounds of "wls".

        Returns
        -------
        HARResults
            The estimates, with their tests and forecasts.

        References
        ----------
        Andrews, D. W. K. and Monahan, J. C. (1992). An improved heteroskedasticity and
        autocorrelation consistent covariance matrix estimator. Econometrica.

        Newey, W. K. and West, K. D. (1987). A simple, positive semi-definite, heteroskedasticity
        and autocorrelation consistent covariance matrix. Econometrica.

        Wedderburn, R. W. M. (1974). Quasi-likelihood functions, generalized linear models, and the
        Gauss-Newton method. Biometrika.
        """
        check_choice("method", method, ("ols", "wls", "nls", "mle"))
        maxiter = check_count("maxiter", maxiter, 1)
        if start_params is not None:
            self._read_params(start_params)
        if cov_type is None:
            cov_type = "nonrobust" if self.sample.log else "robust"
        rule = CovarianceRule(cov_type, cov_kwds, kinds=REGRESSION_KINDS)
        if method == "wls":
            return self._report(weighted.estimate(self.sample, rule, maxiter))
        params, residuals = self.sample.least_squares
        options = {"cov_type": rule.kind, "cov_kwds": rule.options}
        cov = rule.of(self.sample.design.x, residuals)
        estimate = Estimate("ols", params.copy(), cov, rule.kind, True, options=options)
        return self._results_for(estimate)

    def simulate(
        self,
        params: Data,
        nobs: int | None = None,
        *,
        rng: Seed = None,
        scale: float | None = None,
        exog: Data = None,
    ) -> pd.Series:
        """
        Simulate the response on the dates and the regressors of the sample, from its first lags.

        In levels, normal errors can make the values negative. In logs they stay positive.

        Parameters
        ----------
        params : array_like, Series or dict
            The parameters, by name or in the order of ``param_names``.
        nobs : int, optional
            Number of rows, by default as many as the likelihood has.
        rng : int or Generator, optional
            Seed of the errors.
        scale : float, optional
            Variance of the normal errors, by default ``fix(params).scale``.
        exog : array_like, optional
            Regressors of the rows beyond the sample.

        Returns
        -------
        Series
            The simulated response, in the units of ``endog``.
        """
        sample = self.sample
        values = self._read_params(params)
        nobs = self.nobs if nobs is None else check_count("nobs", nobs, 1, MOST_SIMULATED)
        scale = self._scale_at(values) if scale is None else scale
        errors = normal_errors(scale, nobs, rng)
        index = continued(sample.response.index, nobs)
        x = sample.periods.exog[sample.used[:nobs]]
        if nobs > self.nobs:
            beyond = direct.future_regressors(sample, self._bound_formula, exog, index[self.nobs :])
            x = np.vstack([x, beyond])
        past = sample.lags_before(sample.used[0])
        path = ImpliedAutoregression.of(values, sample.windows).path(past, x, errors)
        return pd.Series(np.exp(path) if sample.log else path, index, name=sample.response.name)

    def _results_for(self, estimate: Estimate) -> HARResults:
        # In logs the forecasts depend on the scale, so it stays with the estimate on new data.
        details = {"scale": self._scale_at(estimate.params)} | estimate.details
        return HARResults(self, replace(estimate, details=details))
