"""Results of the models whose variance past returns determine."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from statsmodels.iolib.table import SimpleTable

from ..base.results import LikelihoodResults
from ..mcmc.results import MCMCResults
from ..midas.driver_results import DriverResults
from ..numerics.types import Array, IntArray
from ..variance.forecasting import filtered_once
from ..variance.model import VarianceModel
from ..variance.parts import Parts
from ..variance.results import VarianceResults
from .recursion import Recursion


class RecursiveResults(VarianceResults):
    """Variances and forecasts from the model's ``likelihood``, at each draw of the parameters."""

    @property
    def _parts(self) -> Parts[Recursion]:
        return self.model.parts

    @cached_property
    def _paths(self) -> tuple[Array, Array]:
        """The variance's mean over the draws, and each draw's g on the day after the sample."""
        total, next_g = np.zeros(self.nobs), []
        for run in map(self.model.likelihood.run, self._draws):
            total += run.variance
            next_g.append(run.g[-1])
        return total / len(next_g), np.array(next_g)

    def _variance(self) -> Array:
        return self._paths[0]

    def _expected_short_run(self, excess: Array) -> Array:
        recursion = self._parts.short_run_at(self._values).on(excess)
        return recursion.expected(self._values.short_run, self._paths[1], len(excess))

    @filtered_once
    def _g_after(self, model: VarianceModel, ends: IntArray) -> Array:
        """g by draw, after each of the row counts ``ends`` of a longer model."""
        return np.array([run.g[ends] for run in map(model.likelihood.run, self._draws)])

    def _short_run_from(self, model: VarianceModel, ends: IntArray, steps: int) -> Array:
        values = self._parts.split(self._draws[:, None])
        recursion = self._parts.short_run_at(values).on(model.sample.excess_after(ends, steps))
        return recursion.expected(values.short_run, self._g_after(model, ends), steps)

    def _next_short_runs(
        self, model: VarianceModel, ends: IntArray
    ) -> Iterator[tuple[IntArray, Array]]:
        g = self._g_after(model, ends)
        return ((np.arange(len(g)), after_end) for after_end in g.T)

    def _draw_short_run(self, rows: IntArray, rng: np.random.Generator) -> Array:
        return self._paths[1][rows]


class GARCHResults(RecursiveResults, DriverResults, LikelihoodResults):
    """
    Results of ``GARCH``.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> results = vx.GARCH(returns).fit()
    >>> results.forecast_variance(3).round(2).tolist()
    [3.06, 3.03, 3.0]
    """

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        left, right = super()._model_facts()
        if self.model.terms:
            left["Link"] = self.model.options.get("link", "log")
            right["Variance ratio"] = f"{self.variance_ratio():.3f}"
        return left, right

    def _parameter_tables(self, alpha: float) -> list[SimpleTable]:
        tables = super()._parameter_tables(alpha)
        return [*tables, self._placebo_table()] if self.model.terms else tables

    def _model_notes(self) -> list[str]:
        notes, regressors = super()._model_notes(), self.model.sample.inputs.variance_exog
        if regressors is not None:
            for name, mean in zip(regressors.frame, regressors.means, strict=True):
                notes.append(f"{name} enters the next row's variance, over its mean of {mean:.4g}.")
        return notes


class GARCHMIDASResults(GARCHResults):
    """
    Results of ``GARCHMIDAS``.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> spread = vx.Midas(vx.datasets.load_macro().default_spread, 12)
    >>> results = vx.GARCHMIDAS(returns, spread).fit()
    >>> round(results.variance_ratio(), 2)
    0.18
    >>> round(results.test_driver().pvalue, 2)
    0.01
    """


class GARCHInMeanResults(RecursiveResults, LikelihoodResults):
    """
    Results of ``GARCHInMean`` by maximum likelihood, or at fixed parameters.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret["2012":]
    >>> results = vx.GARCHInMean(returns).fit()
    >>> results.forecast(3).round(2).tolist()  # expected returns, with the risk premium
    [0.3, 0.31, 0.29]
    """


class GARCHInMeanMCMCResults(MCMCResults, RecursiveResults):
    """
    Results of ``GARCHInMean`` by MCMC. Series and forecasts average over the posterior.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret["2012":]
    >>> results = vx.GARCHInMean(returns).fit("mcmc", rng=0)
    >>> bool((results.posterior["in_mean"] > 0).mean() > 0.9)
    True
    """
