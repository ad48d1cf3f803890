"""What the results of every model share."""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.base.model import LikelihoodModelResults

from ..data.dates import describe, future_index, is_dated, parse_dates, wall_clock
from ..numerics.arguments import check_count, check_probability
from ..numerics.types import Array, Data
from .estimate import Estimate
from .forecast import MOST_STEPS
from .saving import SavedToFile
from .summary import Summary, facts_table, number, text_table

_METHODS = {"mle": "Maximum likelihood", "nls": "Least squares", "composite": "Composite ML"}


class Results(SavedToFile):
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

    use_t = False

    def __init__(self, model: Any, estimate: Estimate) -> None:
        self.model, self.estimate = model, estimate
        self.nobs: int = model.nobs
        self.method, self.converged = estimate.method, estimate.converged
        self.df_model = estimate.params.size + model.count_held()
        self.df_resid = self.nobs - self.df_model

    def _state(self) -> dict[str, Any]:
        return {"model": self.model, "estimate": vars(self.estimate)}

    def _restore(self, state: dict[str, Any]) -> None:
        Results.__init__(self, state["model"], Estimate(**state["estimate"]))

    def _by_name(self, values: Array) -> pd.Series:
        return pd.Series(values, self.model.param_names, copy=True)

    @property
    def params(self) -> pd.Series:
        """The estimates; for MCMC, the posterior means."""
        return self._by_name(self.estimate.params)

    @property
    def bse(self) -> pd.Series:
        """Standard errors; for MCMC, posterior standard deviations."""
        return self._by_name(np.sqrt(np.diag(self.estimate.cov)))

    @property
    def tvalues(self) -> pd.Series:
        """``params / bse``."""
        return self.params / self.bse

    def _reference(self) -> Any:
        return stats.t(self.df_resid) if self.use_t else stats.norm

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values of ``tvalues``."""
        return self._by_name(2 * self._reference().sf(np.abs(self.tvalues)))

    def cov_params(self) -> pd.DataFrame:
        """Covariance of the estimates; for MCMC, of the posterior."""
        names = self.model.param_names
        return pd.DataFrame(self.estimate.cov, names, names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals of level ``1 - alpha``."""
        margin = self._reference().isf(check_probability("alpha", alpha) / 2) * self.bse
        return pd.concat([self.params - margin, self.params + margin], axis=1)

    @cached_property
    def llf_obs(self) -> Array:
        return self.model.loglikeobs(self.estimate.params)

    @property
    def llf(self) -> float:
        """Log likelihood of the response at ``params``, with all constants."""
        return float(self.llf_obs.sum())

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.df_model - 2 * self.llf

    @property
    def bic(self) -> float:
        """Schwarz's information criterion."""
        return float(np.log(self.nobs) * self.df_model - 2 * self.llf)

    def _fit_options(self) -> dict[str, Any]:
        """Arguments of ``fit`` that a refit repeats."""
        return self.estimate.options

    def _series(self, values: Array, name: str) -> pd.Series:
        """``values`` of the rows in the likelihood, with NaN in the rows before."""
        index = self.model.sample.rows
        return pd.Series(np.r_[np.full(len(index) - self.nobs, np.nan), values], index, name=name)

    def _forecast_index(self, steps: int, index: Data) -> pd.Index:
        past = self.model.sample.rows
        steps = check_count("steps", steps, 1, MOST_STEPS)
        if index is None:
            return future_index(past, steps)
        index = parse_dates(pd.Index(index), "index")
        if steps not in (1, len(index)):
            raise ValueError(f"index has {len(index)} labels for {steps} steps. Make them agree.")
        check_count("The length of index", len(index), 1, MOST_STEPS)
        if is_dated(past):
            dates = wall_clock(past[-1:]).append(wall_clock(index)) if is_dated(index) else None
            if dates is None or not (dates.is_monotonic_increasing and dates.is_unique):
                raise ValueError(f"index must hold increasing dates after {describe(past[-1])}.")
        return index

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
        if changes.get("method", method) != method:
            return changes
        return {"method": method} | self._fit_options() | changes

    def more_criteria(self, rows: np.ndarray) -> dict[str, float]:
        """Criteria beyond those of the likelihood, on the rows that a mask selects."""
        return {}

    def summary(self, alpha: float = 0.05) -> Summary:
        """Tables of the fit, with ``as_text``, ``as_html`` and ``as_latex``."""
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
        facts = facts_table(f"{type(self.model).__name__} Results", left, right)
        return Summary([facts, *self._parameter_tables(alpha)], self._summary_notes(alpha))

    def _parameter_tables(self, alpha: float) -> list[Any]:
        return [text_table(self._parameter_table(alpha))]

    def _summary_notes(self, alpha: float) -> list[str]:
        notes = self._model_notes() + self.estimate.notes + self.estimate.remarks
        if self.estimate.reused and self.method != "fixed":
            notes.append("The parameters were estimated on another sample.")
        return notes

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


class _Contrasts(LikelihoodModelResults):
    """statsmodels' tests, with the parameters that have no standard error taken as known."""

    def cov_params(self, r_matrix: Any = None, cov_p: Any = None, **options: Any) -> Array:
        cov = np.nan_to_num(np.asarray(self.normalized_cov_params if cov_p is None else cov_p))
        if r_matrix is None:
            return cov
        if not np.abs(r_matrix @ cov).sum(axis=1).all():
            raise ValueError(
                "A restriction involves only parameters without a standard error, because they "
                "are fixed or on a bound. Leave it out."
            )
        return r_matrix @ cov @ r_matrix.T


class LikelihoodResults(Results):
    """Results of maximum likelihood or least squares, or of fixed parameters."""

    @property
    def cov_type(self) -> str:
        """How ``cov_params`` was estimated."""
        return self.estimate.cov_type

    def _contrasts(self) -> _Contrasts:
        estimate = self.estimate
        contrasts = _Contrasts(self.model, estimate.params, estimate.cov, use_t=self.use_t)
        contrasts.df_resid = self.df_resid
        return contrasts

    def t_test(self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None) -> Any:
        """Test linear restrictions one by one, such as ``"alpha + beta = 1"``."""
        return self._contrasts().t_test(r_matrix, cov_p=cov_p, use_t=use_t)

    def wald_test(
        self, r_matrix: Any, cov_p: Any = None, *, use_f: bool = False, scalar: bool = True
    ) -> Any:
        """Test linear restrictions jointly, such as ``"gamma = 0, theta.cpi = 0"``."""
        return self._contrasts().wald_test(r_matrix, cov_p=cov_p, use_f=use_f, scalar=scalar)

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
