"""Results of a penalized MIDAS regression."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NoReturn, Self

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ...base.errors import UnavailableError
from ...base.estimate import Estimate
from ...base.prediction import OneStep
from ...base.reporting.summary import SummaryContents, format_number, text_table
from ...data.checks import warn
from ...data.dates.index import format_date
from ...graphics.penalties import plot_penalties
from ...graphics.series import plot_weights
from ...numerics.types import Array, Axes, Figure, Record
from .. import direct
from ..results import MIDASRegressionResults
from ..sample import RegressionSample, Regressors
from . import terms
from .estimation import NOT_CONVERGED
from .path import FOLDS, GroupedDesign, Penalty, fit_path, last_row

if TYPE_CHECKING:
    from ..model import MIDASRegression

# What other results have, and the lasso has not.
_INFERENCE = (
    *("bse", "tvalues", "pvalues", "conf_int", "cov_params", "normalized_cov_params"),
    *("t_test", "f_test", "wald_test", "wald_test_terms", "t_test_pairwise", "compare_lr_test"),
    *("test_driver", "driver_effect", "restriction_test"),
    *("llf", "llf_obs", "aic", "bic", "hqic", "mle_retvals", "rsquared_adj"),
)


class RegularizedMIDASResults(MIDASRegressionResults):
    """
    Results of ``MIDASRegression.fit_regularized``: the series that were kept, and forecasts.

    There are no standard errors, tests or information criteria, since the penalty shrinks the
    coefficients and chooses the series on the same data. Forecast intervals take their width from
    the validation errors. A forecast or nowcast that lacks some lags has its own lasso on those
    that are known, which may keep other series.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> macro = vx.datasets.load_macro()[:"2017"]
    >>> inflation = macro.inflation.groupby(macro.index.asfreq("Q")).mean()
    >>> terms = [vx.Midas(macro[name], range(3, 9)) for name in macro]
    >>> results = vx.MIDASRegression(inflation, terms).fit_regularized()
    >>> "inflation" in results.selected
    True
    """

    def __init__(self, model: "MIDASRegression", estimate: Estimate) -> None:
        super().__init__(model, estimate)
        self._sample = terms.without(model.sample, estimate.details["skipped"])
        self.nobs = self._sample.nobs
        self.df_model = int(np.count_nonzero(estimate.details["coefficients"]))
        self.df_resid = self.nobs - self.df_model

    @property
    def params(self) -> pd.Series:
        """The coefficients of the plain regressors and of each term's sums, in the data's units."""
        details = self.estimate.details
        return pd.Series(details["coefficients"], details["names"], copy=True)

    @property
    def alpha(self) -> float:
        """The penalty of these estimates."""
        details = self.estimate.details
        return float(details["path"]["alpha"][details["chosen"]])

    @property
    def path(self) -> pd.DataFrame:
        """By penalty: the validation ``rmse``, and the ``series`` and ``coefficients`` kept."""
        return pd.DataFrame(self.estimate.details["path"]).set_index("alpha")

    @property
    def validation_errors(self) -> pd.Series:
        """The error in each period of the folds, from the fit to the periods before its fold."""
        if self._remains is not None:
            raise UnavailableError("The validation errors went with the data. path has their size.")
        states = self.estimate.details["states"]
        return pd.Series(states["errors"], states["periods"], name="error", copy=True)

    @property
    def selected(self) -> list[str]:
        """The names of the terms that have a coefficient other than zero."""
        return list(self.estimate.details["selected"])

    @property
    def lag_coefficients(self) -> dict[str, pd.Series]:
        """Each term's coefficients by lag, in the data's units. Skipped terms are left out."""
        params = self.params
        by_term = {}
        for term, series in zip(self._sample.inputs.terms, self._sample.series, strict=True):
            family = terms.penalized_family(term)
            values = params[[f"{term.name}.{label}" for label in family.labels]].to_numpy()
            lags = pd.Index(series.lags, name="lag")
            by_term[term.name] = pd.Series(family.coefficients(values), lags, name=term.name)
        return by_term

    @property
    def lag_weights(self) -> dict[str, pd.Series]:
        """The coefficients by lag of the terms that were kept. They need not sum to one."""
        by_term = self.lag_coefficients
        return {name: by_term[name] for name in self.selected}

    @cached_property
    def _design(self) -> GroupedDesign:
        sample = self._sample
        return GroupedDesign.of(sample, sample.observed_regressors(), sample.used)

    @cached_property
    def _residuals(self) -> Array:
        return self._design.y - self._design.x @ self.estimate.details["coefficients"]

    def _series(self, values: Array, name: str) -> pd.Series:
        sample = self._sample
        return pd.Series(values, sample.response.index, name=name).reindex(sample.rows)

    @property
    def fittedvalues(self) -> pd.Series:
        """The fit, with NaN in the periods that lack lags."""
        return self._series(self._design.y - self._residuals, "fittedvalues")

    @property
    def k_constant(self) -> int:
        """1 if the regressors include a constant, and otherwise 0."""
        return int(self._sample.constant)

    @property
    def scale(self) -> float:
        """The mean square of the validation errors. That of the residuals is too small."""
        details = self.estimate.details
        return float(details["path"]["rmse"][details["chosen"]] ** 2)

    @property
    def rsquared(self) -> float:
        """One minus ``ssr`` over the total sum of squares, uncentred without a constant."""
        y = self._design.y
        center = y.mean() if self._sample.constant else 0.0
        return float(1 - self.ssr / np.sum((y - center) ** 2))

    def _one_step(self) -> OneStep:
        return OneStep(self.fittedvalues, self.scale, stats.t(len(self.validation_errors)).ppf)

    def _transfer_to(
        self, model: "MIDASRegression", refit: bool, fit_kwargs: Record | None
    ) -> Self:
        if refit:
            estimate = model.fit_regularized(**self.estimate.options | (fit_kwargs or {})).estimate
            return type(self)(model, estimate)
        if fit_kwargs:
            raise ValueError("fit_kwargs has no effect without refit=True.")
        results = type(self)(model, replace(self.estimate, reused=True))
        if terms.coefficient_names(results._sample) != self.estimate.details["names"]:
            raise ValueError("The new data give other regressors than the old. Pass refit=True.")
        return results

    # Forecasts.

    def _predict(
        self, sample: RegressionSample, index: pd.Index, exog: Array, nowcast: bool
    ) -> Array:
        sample = terms.without(sample, self.estimate.details["skipped"])
        result = np.empty((3, len(index)))
        ahead = direct.regressors_ahead(sample, index, exog, nowcast)
        for step, (regressors, needs_own_fit) in enumerate(ahead):
            if needs_own_fit:
                coefficients, errors = self._direct_fit(sample, regressors, step, index[step])
            else:
                coefficients = self.estimate.details["coefficients"]
                errors = self.estimate.details["states"]["errors"]
            mean = last_row(sample, regressors) @ coefficients
            result[:, step] = np.array([mean, np.mean(errors**2), errors.size])
        return result

    def _direct_fit(
        self, sample: RegressionSample, regressors: Regressors, step: int, target: Hashable
    ) -> tuple[Array, Array]:
        """The coefficients and validation errors of the lasso that forecasts ``target``."""
        rows = regressors.complete_among(sample.used)
        if rows.size - step < terms.least_rows(sample):
            raise ValueError(
                f"Too few rows: {rows.size} are left for the regression that forecasts "
                f"{format_date(target)}. Ask for fewer steps, or use a longer sample."
            )
        design = GroupedDesign.of(sample, regressors, rows)
        fit = fit_path(design, Penalty(**self.estimate.options), gap=step)
        if not fit.converged:
            warn(f"In the forecast of {format_date(target)}: {NOT_CONVERGED}", ConvergenceWarning)
        return fit.path[fit.chosen], fit.errors[:, fit.chosen]

    # Plots and the summary.

    def plot_path(self, *, ax: Axes | None = None) -> Figure:
        """
        Plot the validation error and the number of series kept, against the penalty.

        Parameters
        ----------
        ax : Axes, optional
            Matplotlib axes to draw in, by default those of a new figure.

        Returns
        -------
        Figure
            The figure that holds the plot.
        """
        if self.estimate.options["alpha"] is not None:
            raise ValueError("A given alpha has no path. Use fit_regularized(alpha=None).")
        return plot_penalties(self.path, self.alpha, ax)

    def plot_weights(self, *, ax: Axes | None = None) -> Figure:
        """
        Plot the coefficients of each term that was kept, against the lag.

        Parameters
        ----------
        ax : Axes, optional
            Matplotlib axes to draw in, by default those of a new figure.

        Returns
        -------
        Figure
            The figure that holds the plot.
        """
        if not self.selected:
            raise ValueError("The penalty kept no series, so there are no weights. Lower alpha.")
        return plot_weights(self.lag_weights, ax)

    def _parameter_labels(self, xname: Sequence[str] | None) -> list[str]:
        if xname is not None:
            raise ValueError("This summary takes no xname. Name each series in its Midas.")
        return self.model.param_names

    def _parameter_table(self, alpha: float) -> pd.DataFrame:
        params = self.params
        return params[params != 0].map(format_number).to_frame("coef")

    def _add_tests(self, contents: SummaryContents, alpha: float, run: bool) -> None:
        """A penalized fit has no tests."""

    def _summary_contents(self, alpha: float) -> SummaryContents:
        sample = self._sample
        penalty = Penalty(**self.estimate.options)
        left = {
            "Dep. Variable": sample.name,
            "Model": self.model._title,
            "Method": "Sparse-group lasso",
            "Sample": format_date(sample.response.index[0]),
            "Sample end": format_date(sample.response.index[-1]),
            "Series kept": f"{len(self.selected)} of {len(sample.series)}",
        }
        right = {
            "No. Observations": str(self.nobs),
            "alpha": format_number(self.alpha),
            "l1_ratio": f"{penalty.l1_ratio:g}",
            "R-squared": f"{self.rsquared:.3f}",
            "Validation RMSE": format_number(np.sqrt(self.scale)),
            "Converged": str(self.converged),
        }
        cells = self._parameter_table(alpha)
        tables = [text_table(cells)] if len(cells) else []
        title = "Regularized MIDASRegression Results"
        return SummaryContents(title, left, right, tables, self._summary_notes(alpha))

    def _left_out_notes(self) -> list[str]:
        record = self._sample._left_out(self.model.options["missing"])
        return replace(record, skipped=self.model._skipped).notes()

    def _model_notes(self) -> list[str]:
        periods = self.validation_errors.index
        folds = f"{FOLDS} folds from {format_date(periods[0])}, each predicted from earlier periods"
        if self.estimate.options["alpha"] is None:
            notes = [f"alpha has the least error in {folds}. That choice flatters the error."]
        else:
            notes = [f"alpha was given. Its error is that of {folds}."]
        notes.append(
            "Coefficients of zero are not shown. The others are shrunk and were chosen on these "
            "data, so they have no standard errors or p-values."
        )
        replaced = {term.weights for term in self._sample.inputs.terms} - {"free", "step", "flat"}
        if replaced:
            kinds = " and ".join(sorted(replaced))
            notes.append(f"Legendre polynomials in the lag take the place of {kinds} weights.")
        return notes


def _refusal(name: str) -> property:
    """An attribute that explains why penalized results lack ``name``."""

    def refuse(_: RegularizedMIDASResults) -> NoReturn:
        """Not available after a penalized fit."""
        raise UnavailableError(
            f"A penalized fit has no {name}: its coefficients are shrunk, and its series were "
            "chosen on the same data, so the usual tests and criteria do not hold. Use path, "
            "validation_errors or a backtest to judge it."
        )

    return property(refuse)


for _name in _INFERENCE:
    setattr(RegularizedMIDASResults, _name, _refusal(_name))
