"""Results of a MIDAS regression."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import linalg, stats

from ..base.prediction import OneStep, index_on_calendar
from ..base.reporting.hypothesis import HypothesisTest
from ..base.updating import takes_new_data
from ..data.checks import check_independent, quietly
from ..data.left_out import MissingRowsWarning
from ..distributions.student_t import StudentTShock
from ..forecast.paths import Mixture
from ..forecast.single import Forecast
from ..graphics.series import plot_weights
from ..midas.driver_results import DriverResults
from ..midas.weights import WeightFamily
from ..numerics.arguments import check_choice
from ..numerics.sandwich import CovarianceRule, project
from ..numerics.types import Array, Axes, Data, Figure
from . import direct
from .least_squares_results import LeastSquaresResults
from .sample import RegressionSample

if TYPE_CHECKING:
    from .model import MIDASRegression

# In percent, by cov_type, from tests/regression/test_real_coverage.py.
_LEAST_COVERAGE = {"nonrobust": 32, "robust": 86, "HAC": 80}


def _score_statistic(directions: Array, gradients: Array, residuals: Array) -> float:
    """
    Wooldridge's (1990) statistic of the extra regressors ``directions``.

    ``gradients`` and ``residuals`` are those of the fit without them.
    """
    _, unexplained = project(gradients, directions)
    ones = np.ones(residuals.size)
    _, rest = project(unexplained * residuals[:, None], ones)
    return float(ones.size - rest @ rest)


@takes_new_data("terms", "exog")
class MIDASRegressionResults(
    DriverResults["MIDASRegression"], LeastSquaresResults["MIDASRegression"]
):
    """
    Results of ``MIDASRegression``. Tests and intervals use the t distribution.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> macro = vx.datasets.load_macro()[:"2017"]
    >>> inflation = macro.inflation.groupby(macro.index.asfreq("Q")).mean()
    >>> spread = vx.Midas(macro.default_spread, range(6), "almon")
    >>> results = vx.MIDASRegression(inflation, spread, ar=1).fit()
    >>> results.forecast(2).round(2).tolist()
    [0.21, 0.22]
    """

    def _one_step(self) -> OneStep:
        return OneStep(self.fittedvalues, self.scale, self._reference().ppf)

    @property
    def lag_weights(self) -> dict[str, pd.Series]:
        """Each term's weights by lag, which sum to one; without a theta, its coefficients."""
        design = self.model.sample.design
        by_term = self.lag_coefficients
        terms = zip(by_term.values(), design.term_blocks, design.term_positions, strict=True)
        for by_lag, block, position in terms:
            if isinstance(block.family, WeightFamily):
                by_lag.iloc[:] = design.weights(self.estimate.params, position)
        return by_term

    @property
    def lag_coefficients(self) -> dict[str, pd.Series]:
        """Each term's coefficients by lag, such as theta times the weights."""
        sample = self.model.sample
        coefficients = sample.design.coefficients(self.estimate.params)
        return {
            series.name: pd.Series(
                coefficients[position.columns], pd.Index(series.lags, name="lag"), name=series.name
            )
            for series, position in zip(sample.series, sample.design.term_positions, strict=True)
        }

    def restriction_test(self, cov_type: str = "nonrobust") -> HypothesisTest:
        """
        Test the weights against a free coefficient for every lag.

        A small p-value says that the family of weights is too rigid for these data.

        Parameters
        ----------
        cov_type : {"nonrobust", "robust", "HAC", "score"}, default "nonrobust"
            The first three give a Wald test with that covariance of the free coefficients, as
            midasr does. On real data they all reject true weights far too often. Prefer "score",
            Wooldridge's (1990) score test, which allows heteroskedasticity.

        Returns
        -------
        HypothesisTest
            The chi-squared ``statistic`` and its ``pvalue``, with a degree of freedom for each
            restriction.

        Raises
        ------
        ValueError
            If the parameters were not estimated on this sample, the weights restrict nothing, or
            there are too few rows for the free coefficients.

        References
        ----------
        Kvedaras, V. and Zemlys, V. (2012). Testing the functional constraints on parameters in
        regressions with variables of different frequency. Economics Letters.

        Wooldridge, J. M. (1990). A unified approach to robust, regression-based specification
        tests. Econometric Theory.
        """
        if cov_type != "hac":
            check_choice("cov_type", cov_type, ("nonrobust", "robust", "HAC", "score"))
        design = self.model.sample.design
        params = self.estimate.params
        width = design.x.shape[1]
        if self.method == "fixed" or self.estimate.reused:
            raise ValueError("The test needs estimates from this sample. Use fit() or refit=True.")
        if width <= params.size:
            raise ValueError("The weights restrict nothing here, so there is nothing to test.")
        if width + 2 > self.nobs:
            raise ValueError(
                f"Too few rows: {self.nobs} cannot estimate {width} free coefficients."
            )
        check_independent(design.x, self.model.exog_names)
        scale = np.linalg.norm(design.x, axis=0)
        x = design.x / scale
        free, residuals = project(x, design.y)
        # Directions in which the restricted coefficients cannot move; a bound leaves more.
        tangent = (design.jacobian(params) * scale[:, None])[:, self.bse.notna()]
        restricted = linalg.null_space((tangent / np.linalg.norm(tangent, axis=0)).T)
        df = restricted.shape[1]
        null = "the lags' coefficients follow the weights"
        score = _score_statistic(x @ restricted, x @ tangent, self._residuals)
        score_pvalue = float(stats.chi2.sf(score, df))
        if cov_type == "score":
            title = "Weight restriction score test"
            caution = "This test is conservative: at 5% it rejected 1 to 3% of true weights."
            return HypothesisTest(title, null, score, score_pvalue, df, _notes=(caution,))
        gap = restricted.T @ (free - design.coefficients(params) * scale)
        cov = restricted.T @ CovarianceRule(cov_type).of(x, residuals) @ restricted
        wald = float(gap @ np.linalg.solve(cov, gap))
        pvalue = float(stats.chi2.sf(wald, df))
        title = "Weight restriction test"
        caution = (
            "On real errors, such Wald tests at 5% rejected 12 to 100% of true weights. Rely on "
            f"restriction_test('score'), whose p-value is {score_pvalue:.4f}."
        )
        return HypothesisTest(title, null, wald, pvalue, df, _notes=(caution,))

    def _model_notes(self) -> list[str]:
        forecasts = (
            "Forecast intervals assume errors of one size, so they are too narrow in turbulent "
            "times."
        )
        return [*super()._model_notes(), *self._coverage_notes(), forecasts]

    def _coverage_notes(self) -> list[str]:
        """How far the coefficients' intervals can be trusted under this ``cov_type``."""
        if self.method == "fixed":
            return []
        if self.cov_type == "HC3":
            if self.model.sample.design.is_linear.all():
                return []
            return ["On real errors, the 95% intervals of shapes covered as little as 87%."]
        return [
            f"On real errors, whose size varies, 95% intervals like these covered as little as "
            f"{_LEAST_COVERAGE[self.cov_type]}%. Those of fit(cov_type='HC3') came closest."
        ]

    def _predict(
        self, sample: RegressionSample, index: pd.Index, exog: Array, nowcast: bool
    ) -> Array:
        """The means, error variances and degrees of freedom of the periods ``index``."""
        return direct.predict(sample, self.estimate, index, exog, nowcast)

    def _forecast(
        self, model: "MIDASRegression", index: pd.Index, exog: Data, nowcast: bool
    ) -> Forecast:
        """Direct forecasts of the periods ``index``, from the data that ``model`` holds."""
        regressors = direct.future_regressors(model.sample, model._bound_formula, exog, index)
        mean, variance, df = self._predict(model.sample, index, regressors, nowcast)
        scale = np.sqrt(variance * df / (df - 2))  # a Mixture's t has unit variance
        steps = [Mixture(mean[[i]], scale[[i]], StudentTShock(df[i])) for i in range(len(index))]
        variances = pd.Series(variance, index, name="variance")
        history = model.sample.response
        forecast = Forecast(variances, lambda: mean, lambda: steps, history, variance_in="nowhere")
        return forecast._assuming(model._terms)

    def get_forecast(
        self, steps: int = 1, *, exog: Data = None, index: Data = None, calendar: Data = None
    ) -> Forecast:
        """
        Forecast from the end of the response's last period, with t intervals.

        The forecasts are direct. A step that needs values from after that origin has its own
        regression, on the lags that are known so far ahead. It is estimated on the model's sample,
        also after ``fix``. Later values of the faster series are left to ``get_nowcast``.

        Parameters
        ----------
        steps : int, default 1
            The number of periods to forecast.
        exog : array_like, optional
            The plain regressors of those periods, a row for each step. They are needed unless the
            model's own have dates that reach so far.
        index : Index, optional
            Labels of the consecutive steps, by default the periods that follow the sample.
        calendar : str or ExchangeCalendar, optional
            An exchange's code, such as "XNYS". The steps are then its trading days.

        Returns
        -------
        Forecast
            ``predicted_mean``, ``conf_int()`` and the ``variance`` of each step's error, which
            includes the error of the estimates.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        return self._forecast(self.model, self._forecast_index(steps, index), exog, nowcast=False)

    def get_nowcast(
        self, steps: int | None = None, *, terms: Data = None, exog: Data = None
    ) -> Forecast:
        """
        Predict the periods after the sample from the faster series' newest values, with intervals.

        A period that those series cover only in part has its own regression, on the lags that are
        known so far into a period.

        Parameters
        ----------
        steps : int, optional
            The number of periods after the sample. By default, up to the last one in which any
            faster series has a value.
        terms : Series, Midas, list or dict, optional
            Values of the faster series that have come out since the model was built.
        exog : array_like, optional
            The plain regressors of those periods, a row for each step. They are needed unless the
            model's own have dates that reach so far.

        Returns
        -------
        Forecast
            ``predicted_mean``, ``conf_int()`` and the ``variance`` of each step's error, which
            includes the error of the estimates.
        """
        with quietly(MissingRowsWarning):  # the fitted model has given it
            model = self.model if terms is None else self.model._with_later_terms(terms)
        if steps is None:
            steps = direct.steps_reached(model.sample)
        return self._forecast(model, self._forecast_index(steps, None), exog, nowcast=True)

    def nowcast(
        self, steps: int | None = None, *, terms: Data = None, exog: Data = None
    ) -> pd.Series:
        """
        Predict the periods after the sample from the faster series' newest values.

        Parameters
        ----------
        steps : int, optional
            The number of periods after the sample. By default, up to the last one in which any
            faster series has a value.
        terms : Series, Midas, list or dict, optional
            Values of the faster series that have come out since the model was built.
        exog : array_like, optional
            The plain regressors of those periods, a row for each step. They are needed unless the
            model's own have dates that reach so far.

        Returns
        -------
        Series
            The expected value in each period. It is the ``predicted_mean`` of ``get_nowcast``.
        """
        return self.get_nowcast(steps, terms=terms, exog=exog).predicted_mean

    def plot_weights(self, *, ax: Axes | None = None) -> Figure:
        """
        Plot each term's weights against the lag.

        Parameters
        ----------
        ax : Axes, optional
            Matplotlib axes to draw in, by default those of a new figure.

        Returns
        -------
        Figure
            The figure that holds the plot.
        """
        if not self.model._terms:
            raise ValueError("An autoregression has no lag weights. Add a Midas term.")
        return plot_weights(self.lag_weights, ax)
