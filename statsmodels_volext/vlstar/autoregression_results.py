"""What the results of vector autoregressions share, with or without transitions."""

from collections.abc import Hashable
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.iolib.table import SimpleTable
from statsmodels.stats.stattools import durbin_watson

from ..base.estimate import Estimate
from ..base.prediction import OneStep
from ..base.reporting.summary import format_number, text_table
from ..base.reporting.summary_frame import SummaryFrame
from ..base.residual_tests import tabulate
from ..base.results import Results
from ..base.updating import takes_new_data
from ..graphics import diagnostics
from ..numerics.arguments import check_choice, check_count, check_probability
from ..numerics.types import Array, Data, Figure, Seed
from . import scenarios
from .autoregression import Autoregression
from .forecasting import PredictiveDistribution, with_moment

AutoregressionT = TypeVar("AutoregressionT", bound=Autoregression)

# The figures are those of tests/vlstar/test_coverage_on_real_shocks.py.
_ERRORS_NOTE = (
    "Standard errors are too small, and stars too many. With real shocks, 95% intervals covered "
    "the coefficients and gamma in 75% to 87% of samples, and c in 24% to 30%."
)


@takes_new_data("exog", keywords=["transition"])
class AutoregressionResults(Results[AutoregressionT]):
    """Residuals, tables and new data. Frames have a column for each equation."""

    def __init__(self, model: AutoregressionT, estimate: Estimate) -> None:
        super().__init__(model, estimate)
        self._system = model._system
        self._equations = model._equations
        self._names = self._system.equations
        self.df_resid = self._equations.df_resid

    def _on_all_rows(self, values: Array) -> Array:
        """``values`` of the rows in the likelihood, with NaN in the sample's other rows."""
        result = np.full((len(self._system.index), *values.shape[1:]), np.nan)
        result[self._system.rows - self._system.numbering.complete[0]] = values
        return result

    def _frame(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(self._on_all_rows(values), self._system.index, self._names)

    @cached_property
    def _residuals(self) -> Array:
        return self._equations.residuals(self.estimate.params)

    @cached_property
    def llf_obs(self) -> Array:
        """Log density of each row, at the estimated covariance of the errors."""
        sigma = self.estimate.details.get("sigma")
        return self.model.sample.log_densities(self.estimate.params, sigma)

    @property
    def resid(self) -> pd.DataFrame:
        """Each equation's residuals."""
        return self._frame(self._residuals)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """Each equation's mean, given the data before it."""
        return self._frame(self._system.y - self._residuals)

    @property
    def ssr(self) -> pd.Series:
        """Each equation's sum of squared residuals."""
        return pd.Series((self._residuals**2).sum(axis=0), self._names, name="ssr")

    @property
    def sigma_u(self) -> pd.DataFrame:
        """Covariance of the errors, corrected for the degrees of freedom."""
        e = self._residuals
        details = self.estimate.details
        sigma = details["sigma_u"] if details else e.T @ e / self.df_resid
        return pd.DataFrame(sigma, self._names, self._names, copy=True)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The coefficients by regime and regressor. Later regimes hold their full values."""
        values = self.estimate.params[self._equations.coefficients].cumsum(axis=1)
        return self._by_regime(values)

    def _by_regime(self, values: Array) -> pd.DataFrame:
        """A table of ``values``, which run by equation, regime and regressor."""
        levels = [range(1, values.shape[1] + 1), self._system.names]
        index = pd.MultiIndex.from_product(levels, names=["regime", "regressor"])
        return pd.DataFrame(values.reshape(len(values), -1).T, index, self._names)

    @property
    def equation_criteria(self) -> pd.DataFrame:
        """
        Each equation's ``llf``, ``aic`` and ``bic``, as if it were fitted alone.

        The likelihood is normal, and ``df_model`` counts the equation's coefficients, slopes,
        thresholds and error variance. The rows do not sum to the system's figures, which allow
        for correlated errors and, in a realized model, for the transform.
        """
        llf = -self.nobs / 2 * (np.log(2 * np.pi * self.ssr / self.nobs) + 1)
        count = self._equations.places(0).size + 1
        aic = 2 * count - 2 * llf
        bic = np.log(self.nobs) * count - 2 * llf
        return pd.DataFrame({"llf": llf, "aic": aic, "bic": bic, "df_model": count})

    def significance(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Show which regressor matters in which equation and regime.

        Each cell is a Wald test of one entry of ``coefficients``. So a later regime is tested for
        its full coefficient, whereas the summary tests its shift. With regimes, and in realized
        models without the logarithm, the standard errors are too small and the marks too many.

        Parameters
        ----------
        alpha : float, default 0.05
            The level of each test, with no allowance for their number.

        Returns
        -------
        DataFrame
            "+" or "-" for the sign of a coefficient with p < ``alpha``, and otherwise "", by regime
            and regressor. It prints with the caveat on the standard errors.

        Raises
        ------
        ValueError
            If the parameters were fixed, and so have no standard errors.

        References
        ----------
        Bucci, A., Palomba, G. and Rossi, E. (2019). Does macroeconomics help in predicting stock
        markets volatility comovements? A nonlinear approach. Quaderni di Ricerca, Universita
        Politecnica delle Marche.

        Examples
        --------
        >>> import numpy as np
        >>> import statsmodels_volext as vx
        >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
        >>> rv = np.log(vx.realized_variance(returns, "M"))
        >>> grid = vx.VLSTAR(rv, "sp500").fit().significance()
        >>> grid.loc[(2, "L1.oil")].to_dict()
        {'sp500': '', 'oil': '+'}
        """
        tail = check_probability("alpha", alpha) / 2
        if self.method == "fixed":
            raise ValueError("Fixed parameters have no standard errors. Use the results of fit().")
        places = self._equations.coefficients
        # A shift that the data do not identify is held at zero, and adds no variance.
        cov = np.nan_to_num(self.estimate.cov)
        variances = np.empty(places.shape)
        for regime in range(self.model.regimes):
            summed = places[:, : regime + 1]
            variances[:, regime] = cov[summed[:, :, None], summed[:, None]].sum(axis=(1, 2))
        critical = stats.t.isf(tail, self.df_resid) if self.use_t else stats.norm.isf(tail)
        margins = critical * self._by_regime(variances).where(lambda v: v > 0) ** 0.5
        values = self.coefficients
        marks = np.select([values > margins, values < -margins], ["+", "-"], "")
        grid = pd.DataFrame(marks, values.index, values.columns)
        notes = [
            *self._standard_error_notes(),
            f"+ and - are the signs of those with p < {alpha:g}.",
        ]
        return SummaryFrame._with_notes(grid, "Significant coefficients", notes)

    def residual_tests(self, lags: int = 5) -> pd.DataFrame:
        """
        Each equation's fit, and tests of its residuals.

        Parameters
        ----------
        lags : int, default 5
            Lags of the Ljung-Box, ARCH-LM and portmanteau tests.

        Returns
        -------
        DataFrame
            ``ssr``, ``r_squared`` and ``durbin_watson``, and then the tests that every model has,
            each followed by its p-value: ``ljung_box``, ``arch_lm``, ``ljung_box_squares``,
            ``jarque_bera``, ``sign_bias``, and the joint ``portmanteau`` and
            ``portmanteau_squares``. The portmanteau has a p-value if ``lags`` exceeds the model's.
        """
        fit = {
            "ssr": self.ssr,
            "r_squared": 1 - self.ssr / (self.nobs * self._system.y.var(axis=0)),
            "durbin_watson": durbin_watson(self._residuals),
        }
        return pd.DataFrame(fit).join(tabulate(self.resid, self.resid, lags, self._system.lags))

    def _one_step(self) -> OneStep:
        variances = pd.Series(np.diag(self.sigma_u))
        return OneStep(self.fittedvalues, variances, stats.norm.ppf)

    def _equation(self, name: Hashable) -> str:
        """A user's name of an equation, checked. None stands for the first."""
        return check_choice("equation", self._names[0] if name is None else str(name), self._names)

    def plot_diagnostics(
        self, lags: int = 12, *, equation: Hashable = None, fig: Figure | None = None
    ) -> Figure:
        """
        Plot one equation's standardized residuals, their distribution and their autocorrelations.

        Parameters
        ----------
        lags : int, default 12
            Number of autocorrelations.
        equation : str, optional
            Name of the equation. By default, the first.
        fig : Figure, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        Figure
            The figure that holds the plots.
        """
        name = self._equation(equation)
        residuals = self.resid[name].dropna() / np.sqrt(self.sigma_u.loc[name, name])
        lags = check_count("lags", lags, 1, self.nobs - 1)
        return diagnostics.plot_residuals(residuals, stats.norm.ppf, lags, fig, name)

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        names = self.model.sample.name
        left = {"Dep. Variable": names if len(names) <= 20 else f"{len(self._names)} equations"}
        return left, {"Lags": str(self._system.lags), "Regimes": str(self.model.regimes)}

    def _parameter_tables(self, alpha: float) -> list[SimpleTable]:
        lags = min(5, (self.nobs - 2) // 2)
        shown = ["ssr", "r_squared", "durbin_watson", "ljung_box_pvalue", "arch_lm_pvalue"]
        fit = self.residual_tests(lags)[shown].map(format_number)
        fit.columns = ["SSR", "R-squared", "Durbin-W.", f"P>LB({lags})", f"P>ARCH({lags})"]
        significant = self.pvalues.to_numpy() < check_probability("alpha", alpha)
        starred = self.params.map(format_number) + np.where(significant, "*", " ")
        cells = np.column_stack([starred, self.bse.map(format_number)])
        return [text_table(fit), *(self._equation_table(i, cells) for i in range(len(self._names)))]

    def _equation_table(self, i: int, cells: np.ndarray) -> SimpleTable:
        """The table of equation i, from ``cells`` with each parameter's estimate and its error."""
        equations = self._equations
        labels = self._system.names
        title = f"Equation {self._names[i]}"
        rows = cells[equations.coefficients[i].T].reshape(len(labels), -1)
        if equations.regimes == 1:
            return text_table(pd.DataFrame(rows, labels, ["coef", "std err"]), title)
        columns = ["regime 1", "std err"]
        for regime in range(2, equations.regimes + 1):
            columns += [f"shift {regime}", "std err"]
        # Each gamma and c stands under its shift, and none under the first regime.
        transitions = [
            ["", "", *cells[places[i]].ravel()] for places in (equations.gamma, equations.threshold)
        ]
        table = pd.DataFrame([*rows, *transitions], [*labels, "gamma", "c"], columns)
        variable = self._system.transition_names[equations.s_columns[i]]
        return text_table(table, f"{title}, transition {variable}")

    def _summary_notes(self, alpha: float) -> list[str]:
        notes = []
        if self.method != "fixed":
            notes.append(f"* marks p < {alpha:g}.")
        if self.model.regimes > 1:
            notes.append("A shift adds to the coefficients of the regime before it.")
        if self.method != "fixed":
            notes += self._coverage_notes()
        return notes + super()._summary_notes(alpha)

    def _coverage_notes(self) -> list[str]:
        """How often the intervals of such a fit cover on real data."""
        return self._standard_error_notes()

    def _standard_error_notes(self) -> list[str]:
        """How often the intervals of its parameters do, where they miss their level."""
        return [_ERRORS_NOTE] if self.model.regimes > 1 else []

    def _forecast_index(self, steps: int, index: Data) -> pd.Index:
        rows = super()._forecast_index(steps, index)
        numbering = self._system.numbering
        if numbering.are_next(rows):
            return rows
        if index is not None:
            raise ValueError("index must have one date in each period that follows the sample.")
        # Dates in the style of the sample's would skip a period, so the periods serve as labels.
        numbers = numbering.following(len(rows))
        return pd.PeriodIndex.from_ordinals(numbers, freq=self._system.freq, name=rows.name)

    def _predictive_distribution(
        self,
        index: pd.Index,
        exog: Data,
        transition: Data,
        method: str,
        simulations: int,
        rng: Seed,
    ) -> PredictiveDistribution:
        """The distribution of the future rows ``index``, from the arguments of ``get_forecast``."""
        system = self._system
        formula = self.model._bound_formula
        if formula is not None and exog is not None and system.exog_lags:
            exog = scenarios.through_formula(formula, exog, index, system.exog_lags)
        z = scenarios.future_regressors(system, index, exog)
        external = scenarios.future_transitions(system, index, transition)
        generator = np.random.default_rng(rng)
        paths = check_count("simulations", simulations, 2)
        sigma = self.sigma_u.to_numpy()
        pool = None
        if check_choice("method", method, ("simulation", "bootstrap")) == "bootstrap":
            # Residuals are smaller than errors, so they are scaled to the errors' covariance.
            pool = with_moment(self._residuals - self._residuals.mean(axis=0), sigma)
        return PredictiveDistribution(
            self._equations, self.estimate.params, sigma, z, external, pool, paths, generator
        )
