"""What the results of every model share."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.iolib.table import SimpleTable

from ..data.checks import order_notes
from ..data.dates import describe
from ..numerics.types import Array
from . import residual_tests
from .display import Displayed
from .estimate import Estimate
from .model import OPTIMISERS
from .prediction import Predicting
from .removal import KEPT_ALPHA, Removable
from .summary import Contents, Summary, number, text_table

_METHODS = {
    "mle": "Maximum likelihood",
    "nls": "Least squares",
    "ols": "Least squares",
    "composite": "Composite ML",
}


class Results(Displayed, Removable, Predicting):
    """
    A model together with an estimate of its parameters.

    Attributes
    ----------
    model : Model
    nobs : int
        Rows in the likelihood.
    method : str
        The method of ``fit``, or "fixed" for the results of ``fix``.
    converged : bool
        Whether the optimiser reached a maximum, or the chains passed their diagnostics.
    """

    def _restore(self, state: dict[str, Any]) -> None:
        Results.__init__(self, state["model"], Estimate(**state["estimate"]))

    def _fit_options(self) -> dict[str, Any]:
        """Arguments of ``fit`` that a refit repeats."""
        return self.estimate.options

    def _series(self, values: Array, name: str) -> pd.Series:
        """``values`` of the rows in the likelihood, with NaN in the rows before."""
        index = self.model.sample.rows
        return pd.Series(np.r_[np.full(len(index) - self.nobs, np.nan), values], index, name=name)

    def carried_to(self, model: Any, refit: bool, fit_kwargs: dict[str, Any] | None) -> Self:
        if refit:
            return model.fit(**self._refit_options(fit_kwargs or {}))
        if fit_kwargs:
            raise ValueError("fit_kwargs has no effect without refit=True.")
        if model.param_names != self.model.param_names:
            raise ValueError(
                f"The new data give the parameters {model.param_names}, not "
                f"{self.model.param_names}. Pass refit=True."
            )
        return model.results_for(replace(self.estimate, reused=True))

    def _refit_options(self, changes: dict[str, Any]) -> dict[str, Any]:
        method = self.model.point_method if self.method == "fixed" else self.method
        if changes.get("method") in OPTIMISERS and method == self.model.point_method:
            changes = changes | {"method": method}
        if changes.get("method", method) != method:
            return changes
        return {"method": method} | self._fit_options() | changes

    def more_criteria(self, rows: np.ndarray) -> dict[str, float]:
        """Criteria beyond those of the likelihood, on the rows that a mask selects."""
        return {}

    def residual_tests(self, lags: int = residual_tests.USUAL_LAGS) -> pd.DataFrame:
        """
        Test the standardized residuals for what the model has missed.

        Parameters
        ----------
        lags : int
            Lags of the Ljung-Box, ARCH-LM and portmanteau tests.

        Returns
        -------
        DataFrame
            A row for each series, with ``ljung_box``, ``arch_lm``, ``ljung_box_squares``,
            ``jarque_bera`` and ``sign_bias``, each followed by its ``<name>_pvalue``. Several
            series add the joint ``portmanteau`` and ``portmanteau_squares``, which are the same
            in every row.
        """
        resid = self.resid
        # Results without std_resid have one variance for all rows, and no test depends on it.
        table = residual_tests.tabulate(resid, getattr(self, "std_resid", resid), lags)
        return table.set_axis([self.model.sample.name]) if resid.ndim == 1 else table

    def _headline(self) -> str:
        facts = [self.model.title, f"{self.nobs} rows", f"method {self.method!r}"]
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
    ) -> Summary:
        """
        Tables of the fit, with ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.

        Parameters
        ----------
        alpha : float
            Intervals have the level ``1 - alpha``.
        title : str, optional
        yname : str, optional
            A name to show for the response.
        xname : list of str, optional
            A name to show for each parameter.
        """
        names = self.model.param_names
        if xname is not None and (isinstance(xname, str) or len(xname) != len(names)):
            raise ValueError(f"xname needs a list of {len(names)} names, one for each parameter.")
        if self._remains is None:
            contents = self._summary_contents(alpha)
        else:
            contents = Contents.from_plain(self._remains["summary"])
        if xname is not None or (self._remains and alpha != KEPT_ALPHA):
            labels = names if xname is None else [str(name) for name in xname]
            contents.show_parameters(names, self._parameter_table(alpha).set_axis(labels))
        if yname is not None:
            contents.left["Dep. Variable"] = str(yname)
        if title is not None:
            contents.title = str(title)
        return contents.summary()

    def _summary_contents(self, alpha: float) -> Contents:
        sample = self.model.sample.response
        left = {
            "Dep. Variable": self.model.sample.name,
            "Model": self.model.title,
            "Sample": describe(sample.index[0]),
            "Sample end": describe(sample.index[-1]),
        }
        right = {
            "No. Observations": str(self.nobs),
            "Log Likelihood": f"{self.llf:.3f}",
            "AIC": f"{self.aic:.3f}",
            "BIC": f"{self.bic:.3f}",
        }
        for more_left, more_right in (self._fit_facts(), self._model_facts()):
            left, right = left | more_left, right | more_right
        tables = self._parameter_tables(alpha) + self._residual_tables()
        title = f"{type(self.model).__name__} Results"
        return Contents(title, left, right, tables, self._summary_notes(alpha))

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
        return notes + order_notes(self.model.sample.rows)

    def _fit_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        """Left and right lines of the summary that describe the method."""
        raise NotImplementedError

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        """Left and right lines of the summary that describe the model."""
        return {}, {}

    def _model_notes(self) -> list[str]:
        return []

    def _parameter_table(self, alpha: float) -> pd.DataFrame:
        raise NotImplementedError

    def _interval_columns(self, alpha: float) -> dict[str, pd.Series]:
        bounds = self.conf_int(alpha).map(number)
        return {f"[{alpha / 2:g}": bounds[0], f"{1 - alpha / 2:g}]": bounds[1]}


class LikelihoodResults(Results):
    """Results of maximum likelihood or least squares, or of fixed parameters."""

    @property
    def cov_type(self) -> str:
        """How ``cov_params`` was estimated."""
        return self.estimate.cov_type

    def _fit_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        if self.method == "fixed":
            return {"Method": "Fixed parameters"}, {}
        left = {"Method": _METHODS[self.method], "Covariance Type": self.cov_type}
        return left, {"Converged": str(self.converged)}

    def _parameter_table(self, alpha: float) -> pd.DataFrame:
        letter = "t" if self.use_t else "z"
        columns = {
            "coef": self.params.map(number),
            "std err": self.bse.map(number),
            letter: self.tvalues.map("{:.3f}".format),
            f"P>|{letter}|": self.pvalues.map("{:.3f}".format),
        }
        return pd.DataFrame(columns | self._interval_columns(alpha))
