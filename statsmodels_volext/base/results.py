"""What the results of every model share."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Self, cast

import numpy as np
import pandas as pd
from statsmodels.iolib.table import SimpleTable

from ..data.checks import order_notes
from ..data.dates.index import format_date
from ..numerics.arguments import check_flag, check_probability
from ..numerics.sandwich import UNCORRECTED
from ..numerics.types import Array, Data, Record, Table
from . import residual_tests
from .estimate import Estimate
from .inference import Inference, ModelT
from .likelihood import why_no_error
from .likelihood_ratio import likelihood_ratio
from .model import OPTIMISERS
from .prediction import AnyForecast, OneStep, Prediction, Row, forecast_index, predict_range
from .reporting.display import notebook_html, prompt_text
from .reporting.summary import (
    PLACEBO,
    UNTESTED,
    Summary,
    SummaryContents,
    format_number,
    text_table,
)
from .saving import removal
from .saving.files import PathOrFile, load_pickle, save_pickle
from .saving.removal import KEPT_ALPHA
from .saving.state import read_state, reduce_by_public_name, versioned

_METHODS = {
    "mle": "Maximum likelihood",
    "nls": "Least squares",
    "ols": "Least squares",
    "wls": "Weighted LS",
    "composite": "Composite ML",
}


class Results(Inference[ModelT]):
    """
    A model together with an estimate of its parameters.

    Attributes
    ----------
    model : Model
        The model, with its data.
    nobs : int
        Rows in the likelihood.
    method : str
        The method of ``fit``, or "fixed" for the results of ``fix``.
    converged : bool
        Whether the optimiser reached a maximum, or the chains passed their diagnostics.
    """

    # Each family provides these, and ``resid`` and ``fittedvalues``. ``takes_new_data`` writes the
    # last two.
    get_forecast: Callable[..., AnyForecast]
    append: Callable[..., Self]
    apply: Callable[..., Self]

    # Plain data that take the model's place after remove_data, or None while the results have it.
    _remains: Record | None = None

    @property
    def _tests_zero(self) -> pd.Series:
        """Whether each parameter can be zero, so that a p-value against zero has a meaning."""
        if self._remains is not None:  # formats 1 and 2 did not keep this
            return self._remains["figures"].get("_tests_zero", self.params.notna())
        can_be_zero = [parameter.can_be_zero for parameter in self.model.space.parameters]
        return pd.Series(can_be_zero, self.model.param_names)

    def _fit_options(self) -> Record:
        """Arguments of ``fit`` that a refit repeats."""
        return self.estimate.options

    def _series(self, values: Array, name: str) -> pd.Series:
        """``values`` of the rows in the likelihood, with NaN in the rows before."""
        index = self.model.sample.rows
        return pd.Series(np.r_[np.full(len(index) - self.nobs, np.nan), values], index, name=name)

    def _transfer_to(self, model: ModelT, refit: bool, fit_kwargs: Record | None) -> Self:
        """Results of another ``model``: at this estimate or, with ``refit``, estimated anew."""
        if refit:
            options = self._refit_options(fit_kwargs or {})
            if self.estimate.constraints:
                return model.fit_constrained(self.estimate.constraints, **options)
            return model.fit(**options)
        if fit_kwargs:
            raise ValueError("fit_kwargs has no effect without refit=True.")
        if model.param_names != self.model.param_names:
            raise ValueError(
                f"The new data give the parameters {model.param_names}, not "
                f"{self.model.param_names}. Pass refit=True."
            )
        return model._results_for(replace(self.estimate, reused=True))

    def _refit_options(self, changes: Record) -> Record:
        """Arguments of ``fit`` that repeat the first fit, with the user's ``changes``."""
        method = self.model._point_method if self.method == "fixed" else self.method
        if changes.get("method") in OPTIMISERS and method == self.model._point_method:
            changes = changes | {"method": method}
        if changes.get("method", method) != method:
            return changes
        if self._is_hc0():
            changes = {"cov_type": "HC0", "cov_kwds": None} | changes
        return {"method": method} | self._fit_options() | changes

    def _is_hc0(self) -> bool:
        """Whether a regression's robust errors lack the correction for degrees of freedom."""
        return self.estimate.options.get("cov_kwds") == UNCORRECTED

    def _more_criteria(self, rows: np.ndarray) -> dict[str, float]:
        """Criteria beyond those of the likelihood, on the rows that a mask selects."""
        return {}

    def compare_lr_test(
        self, restricted: "Results", large_sample: bool = False
    ) -> tuple[float, float, int]:
        """
        Test a smaller model of the same series against this one, by the likelihood ratio.

        Parameters
        ----------
        restricted : Results
            A fit on the same rows, of a model that this one contains, or by ``fit_constrained``.
        large_sample : bool, default False
            Only False is supported. ``wald_test`` is the robust test.

        Returns
        -------
        lr_stat : float
            Twice the difference in log likelihood.
        p_value : float
            From the chi-square distribution.
        df_diff : int
            The number of restrictions.

        Raises
        ------
        ValueError
            If the fits differ in their data, are not nested, or are not maxima of the likelihood
            of one series. Also if they differ by a driver, which ``test_driver`` tests.

        Warns
        -----
        ValueWarning
            That the test rejects too often on real data, and also if the null lies on a bound.

        Examples
        --------
        >>> import warnings
        >>> import statsmodels_volext as vx
        >>> model = vx.GARCH(vx.datasets.load_sp500().ret, dist="t")
        >>> restricted = model.fit_constrained({"const": 0})
        >>> with warnings.catch_warnings(action="ignore"):  # of the test's size
        ...     statistic, pvalue, df = model.fit().compare_lr_test(restricted)
        >>> pvalue < 0.01, df
        (True, 1)
        """
        if not isinstance(restricted, Results):
            raise ValueError(
                f"restricted must be the results of one of this package's models; got "
                f"{type(restricted).__name__}. Pass what fit or fit_constrained returns."
            )
        if check_flag("large_sample", large_sample):
            raise ValueError("large_sample=True is not supported. Use wald_test, which is robust.")
        return likelihood_ratio(self, restricted)

    def predict(
        self,
        start: Row | None = None,
        end: Row | None = None,
        dynamic: bool = False,
        **options: Data,
    ) -> Table:
        """
        Expected values of the response, one row ahead in the sample and then as forecasts.

        Parameters
        ----------
        start, end : int, str or date, optional
            The first and the last row, by default those of the sample. Numbers are positions in
            ``fittedvalues``. A date such as "2018-03" stands for all of its rows.
        dynamic : bool, default False
            Only False is supported.
        **options
            Arguments of ``get_forecast`` for the rows after the sample, such as ``exog``.

        Returns
        -------
        Series or DataFrame
            Each row's expected value: given the rows before it in the sample, and given the
            whole sample beyond it.
        """
        return self.get_prediction(start, end, dynamic, **options).predicted_mean

    def get_prediction(
        self,
        start: Row | None = None,
        end: Row | None = None,
        dynamic: bool = False,
        **options: Data,
    ) -> Prediction:
        """
        Predict the response from ``start`` to ``end``: one row ahead in the sample, then forecasts.

        Parameters
        ----------
        start, end : int, str or date, optional
            The first and the last row, by default those of the sample. Numbers are positions in
            ``fittedvalues``. A date such as "2018-03" stands for all of its rows.
        dynamic : bool
            Only False is supported.
        **options
            Arguments of ``get_forecast`` for the rows from the sample's end to ``end``, such as
            ``exog``. ``index`` gives the dates that follow the sample.

        Returns
        -------
        Prediction
            ``predicted_mean``, ``se_mean``, ``conf_int()`` and ``summary_frame()``.
        """
        return predict_range(self, start, end, dynamic, options)

    def _one_step(self) -> OneStep:
        """Each row's predictive mean and variance, and the quantile function of its error."""
        return OneStep(self.fittedvalues, self.conditional_variance, self._reference().ppf)

    def _forecast_index(self, steps: int, index: Data) -> pd.Index:
        return forecast_index(self.model.sample.rows, steps, index)

    def residual_tests(self, lags: int = residual_tests.USUAL_LAGS) -> pd.DataFrame:
        """
        Test the standardized residuals for what the model has missed.

        Parameters
        ----------
        lags : int, default 5
            Lags of the Ljung-Box, ARCH-LM and portmanteau tests.

        Returns
        -------
        DataFrame
            A row for each series, with ``ljung_box``, ``arch_lm``, ``ljung_box_squares``,
            ``jarque_bera`` and ``sign_bias``, each followed by its ``<name>_pvalue``. Several
            series add the joint ``portmanteau`` and ``portmanteau_squares``, which are the same
            in every row.

        References
        ----------
        Engle, R. F. (1982). Autoregressive conditional heteroscedasticity with estimates of the
        variance of United Kingdom inflation. Econometrica.

        Engle, R. F. and Ng, V. K. (1993). Measuring and testing the impact of news on volatility.
        Journal of Finance.

        Ljung, G. M. and Box, G. E. P. (1978). On a measure of lack of fit in time series models.
        Biometrika.
        """
        resid = self._response_residuals()
        # Results without std_resid have one variance for all rows, and no test depends on it.
        table = residual_tests.tabulate(resid, getattr(self, "std_resid", resid), lags)
        return table.set_axis([self.model.sample.name]) if resid.ndim == 1 else table

    def _response_residuals(self) -> Table:
        """The errors of the response itself. In QML results, ``resid`` is of the log squares."""
        return self.resid

    def _headline(self) -> str:
        facts = [self.model._title, f"{self.nobs} rows", f"method {self.method!r}"]
        if not self.converged:
            facts.append("not converged")
        if self._remains:
            facts.append("data removed")
        return ", ".join(facts)

    def _preview(self) -> pd.DataFrame:
        return self._parameter_table(0.05)

    def summary(
        self,
        alpha: float = 0.05,
        *,
        title: str | None = None,
        yname: str | None = None,
        xname: Sequence[str] | None = None,
        tests: bool = True,
    ) -> Summary:
        """
        Tables of the fit: the sample, the criteria, the estimates and tests of the residuals.

        Parameters
        ----------
        alpha : float, default 0.05
            Intervals have the level ``1 - alpha``.
        title : str, optional
            A title in place of the model's name.
        yname : str, optional
            A name to show for the response.
        xname : list of str, optional
            A name to show for each parameter.
        tests : bool, default True
            In a likelihood fit, show each driver's placebo test and interval, which take the time
            of a few fits. If False, theta's row shows no test.

        Returns
        -------
        Summary
            It prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        labels = self._parameter_labels(xname)
        if self._remains is None:
            contents = self._summary_contents(check_probability("alpha", alpha))
            run = check_flag("tests", tests) and not self.estimate.constraints
            self._add_tests(contents, alpha, run)
        else:
            contents = SummaryContents.from_plain(self._remains["summary"])
        if xname is not None or (self._remains and alpha != KEPT_ALPHA):
            cells = self._cells_like(contents, alpha).set_axis(labels)
            contents.show_parameters(self.model.param_names, cells)
        if yname is not None:
            contents.left["Dep. Variable"] = str(yname)
        if title is not None:
            contents.title = str(title)
        return contents.summary()

    def _parameter_labels(self, xname: Sequence[str] | None) -> list[str]:
        """The user's names for the parameters in a summary, or else the model's own."""
        names = self.model.param_names
        if xname is None:
            return names
        if isinstance(xname, str) or len(xname) != len(names):
            raise ValueError(f"xname needs a list of {len(names)} names, one for each parameter.")
        return [str(name) for name in xname]

    def _cells_like(self, contents: SummaryContents, alpha: float) -> pd.DataFrame:
        """The parameters' table at the level ``alpha``, with any placebo tests of ``contents``."""
        shown = contents.parameter_cells(self.model.param_names)
        if shown is not None and (self._remains is None or alpha == KEPT_ALPHA):
            return shown
        cells = self._parameter_table(alpha)
        if shown is not None:  # without the data, a placebo interval has no other level
            is_driver = shown.iloc[:, -4].isin([PLACEBO, UNTESTED])
            cells.iloc[is_driver.to_numpy(), -4:-2] = shown.iloc[is_driver.to_numpy(), -4:-2]
            cells.iloc[is_driver.to_numpy(), -2:] = ""
        return cells

    def _add_tests(self, contents: SummaryContents, alpha: float, run: bool) -> None:
        """Add the tests that need further fits to a summary, or say that they were not ``run``."""

    def _summary_contents(self, alpha: float) -> SummaryContents:
        """The summary's facts, tables and notes. Families add theirs through the methods below."""
        sample = self.model.sample.response
        left = {
            "Dep. Variable": self.model.sample.name,
            "Model": self.model._title,
            "Sample": format_date(sample.index[0]),
            "Sample end": format_date(sample.index[-1]),
        }
        right = {"No. Observations": str(self.nobs)} | self._likelihood_facts()
        for more_left, more_right in (self._fit_facts(), self._model_facts()):
            left = left | more_left
            right = right | more_right
        tables = self._parameter_tables(alpha) + self._residual_tables()
        title = f"{type(self.model).__name__} Results"
        return SummaryContents(title, left, right, tables, self._summary_notes(alpha))

    def _likelihood_facts(self) -> dict[str, str]:
        """The summary's lines on how well the model fits."""
        figures = {"Log Likelihood": self.llf, "AIC": self.aic, "BIC": self.bic}
        return {name: f"{value:.3f}" for name, value in figures.items()}

    def _residual_tables(self) -> list[SimpleTable]:
        if self.model.sample.response.ndim > 1:
            return []
        lags = min(residual_tests.USUAL_LAGS, residual_tests.most_lags(self.nobs))
        try:
            tests = self.residual_tests(lags).iloc[0]
        except ValueError:  # too few rows, or a variance that explodes: the rest is still of use
            return []
        return [residual_tests.summary_table(tests, lags)]

    def _parameter_tables(self, alpha: float) -> list[SimpleTable]:
        return [text_table(self._parameter_table(alpha))]

    def _summary_notes(self, alpha: float) -> list[str]:
        notes = self._model_notes() + self.estimate.notes + self.estimate.remarks
        if self.estimate.reused and self.method != "fixed":
            notes.append("The parameters were estimated on another sample.")
        if self.estimate.constraints and getattr(self.model, "_terms", None):
            notes.append("Placebo tests cannot keep constraints. Run them on the results of fit().")
        return notes + self._left_out_notes() + order_notes(self.model.sample.rows)

    def _left_out_notes(self) -> list[str]:
        """Notes on the user's rows that the fit did not use."""
        return self.model._left_out().notes()

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        """Left and right lines of the summary that describe the model."""
        return {}, {}

    def _model_notes(self) -> list[str]:
        """Notes under the summary that describe the model."""
        return []

    def _interval_columns(self, alpha: float) -> dict[str, pd.Series]:
        bounds = self.conf_int(alpha).map(format_number)
        return {f"[{alpha / 2:g}": bounds[0], f"{1 - alpha / 2:g}]": bounds[1]}

    def _fit_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        """Left and right lines of the summary that describe the method."""
        if self.method == "fixed":
            return {"Method": "Fixed parameters"}, {}
        cov_type = "HC0" if self._is_hc0() else self.cov_type
        left = {"Method": _METHODS[self.method], "Covariance Type": cov_type}
        return left, {"Converged": str(self.converged)}

    def _parameter_table(self, alpha: float) -> pd.DataFrame:
        letter = "t" if self.use_t else "z"
        columns = {
            "coef": self.params.map(format_number),
            "std err": self.bse.map(format_number),
            letter: self.tvalues.map("{:.3f}".format),
            f"P>|{letter}|": self.pvalues.map("{:.3f}".format),
        }
        cells = pd.DataFrame(columns | self._interval_columns(alpha))
        cells.loc[~self._tests_zero, [letter, f"P>|{letter}|"]] = ""
        for name in cells.index[self.bse.isna()]:
            cells.loc[name, "std err":] = [why_no_error(self.estimate, name), "", "", "", ""]
        return cells

    # Saving and display.

    def save(self, fname: PathOrFile, remove_data: bool = False) -> None:
        """
        Write a pickle that later releases can open. A failed write keeps the old file.

        Parameters
        ----------
        fname : str, path or file
            A path, or a file that is open for writing bytes.
        remove_data : bool, default False
            Save only what ``remove_data()`` leaves. These results keep their data.
        """
        saved = self
        if remove_data:
            saved = object.__new__(type(self))
            removal.restore_without_data(saved, removal.state_without_data(self))
        save_pickle(saved, fname)

    @classmethod
    def load(cls, fname: PathOrFile) -> Self:
        """
        Read what ``save`` wrote. A pickle can run code, so load only files that you trust.

        Parameters
        ----------
        fname : str, path or file
            A path, or a file that is open for reading bytes.

        Returns
        -------
        Results
            The results that were saved.
        """
        return cast(Self, load_pickle(fname))

    def remove_data(self) -> None:
        """
        Drop the data, and every series that was computed from them.

        The estimates, their errors and tests, the criteria, any draws and the summary remain.
        ``model`` keeps only its names here, and the model that was fitted is left as it is.
        """
        removal.restore_without_data(self, removal.state_without_data(self))

    def __getstate__(self) -> Record:
        if self._remains is not None:
            return versioned(removal.state_without_data(self))
        return versioned({"model": self.model, "estimate": vars(self.estimate)})

    def __setstate__(self, saved: Record) -> None:
        state = read_state(saved)
        if "remains" in state:
            removal.restore_without_data(self, state)
        else:
            type(self).__init__(self, state["model"], Estimate(**state["estimate"]))

    if not TYPE_CHECKING:  # or mypy would accept any name
        __getattr__ = removal.missing_attribute

    __reduce_ex__ = reduce_by_public_name
    __repr__ = prompt_text
    _repr_html_ = notebook_html
