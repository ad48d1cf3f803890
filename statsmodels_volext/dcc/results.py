"""Results of CCC and DCC, on which those of DCC-MIDAS build."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from statsmodels.iolib.table import SimpleTable

from ..base.prediction import index_on_calendar
from ..base.reporting.display import describe_names
from ..base.reporting.summary import format_number, text_table
from ..base.updating import takes_new_data
from ..covariance.results import PanelResults
from ..distributions.base import Shock
from ..forecast.joint import JointForecast
from ..forecast.joint_residuals import JointResiduals
from ..forecast.paths import MOST_PATHS
from ..forecast.single import Forecast
from ..midas.aligning.sample import DrivenSample
from ..midas.driver_results import WALD_TEST_NOTE
from ..numerics import matrices
from ..numerics.arguments import check_count, check_flag, seed_from
from ..numerics.types import Array, Data, Seed
from .correlation import recursion
from .correlation.kernels import DCCInputs
from .docstrings import with_shared_entries
from .forecasting import DCCSimulation
from .likelihood import DCCLikelihood
from .margins.copula import CopulaStep
from .margins.interface import MarginAhead, MarginFit, MarginResults
from .margins.origins import earlier_margins, serves_later_days

if TYPE_CHECKING:
    from .model import TwoStepModel

TwoStepModelT = TypeVar("TwoStepModelT", bound="TwoStepModel")

_MOST_TABULATED = 10  # assets whose margins a summary lists
_MOST_JOINT_IN_SUMMARY = 100  # assets whose joint likelihood a composite fit's summary computes
_USUAL_SEED = seed_from(0)
# The figures are those of tests/covariance/test_coverage_on_real_shocks.py.
_DCC_COVERAGE = (
    "In a DCC with real shocks, the 95% intervals of a, b and nu covered in 72% to 94% of samples, "
    "and that of g in 70% to 73%."
)
_CCC_COVERAGE = (
    "With real shocks, the 95% interval of a constant correlation covered in 94% of samples, but "
    "in 61% where the correlation kept its real swings."
)
# From tests/dcc/test_copula_coverage.py.
_COPULA_COVERAGE = (
    "In a t copula DCC with real shocks, the 95% intervals of a, b and nu covered in 84% to 97% "
    "of samples."
)
_COMPOSITE_NOTE = (
    "The composite log likelihood adds those of the pairs, scaled to count each asset once. It "
    "cannot be compared with a joint one, such as that of llf, aic and bic."
)
_MARGINS_NOTE = (
    "The margins' standard errors are too small on real returns. With real shocks, 95% intervals "
    "covered a GARCH margin's omega, alpha and beta in 79% to 96% of samples."
)


class _DCCState(NamedTuple):
    """
    The state of a model from which it forecasts, before the ``later`` last rows of its sample.

    ``q`` is the packed Q of the first step, and ``targets`` has the packed target of each step.
    """

    margins: Mapping[str, MarginAhead]
    q: Array
    targets: Array
    later: int = 0


@takes_new_data("long_run", keywords=["margins"])
class DCCResults(PanelResults[TwoStepModelT]):
    """
    Results of ``DCC``: estimates, conditional correlations and covariances, and forecasts.

    ``params`` are the correlation's parameters, and ``margin_params`` the margins'.
    ``llf`` is the joint likelihood of the returns, also after a composite fit, and ``aic`` and
    ``bic`` count the first step's estimates too.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> vx.DCC(returns["2008":"2011"]).fit().forecast_correlation(1).round(2)
                      sp500   oil
    date
    2012-01-02 sp500   1.00  0.51
               oil     0.51  1.00
    """

    _coverage = _DCC_COVERAGE

    @property
    def _likelihood(self) -> DCCLikelihood:
        return self.model._likelihood.at(self.estimate.params)

    @property
    def _copula(self) -> CopulaStep | None:
        """The copula's shocks and their map to the margins', if the model has a copula."""
        first_step = self._likelihood.first_step
        return first_step if isinstance(first_step, CopulaStep) else None

    def _shock(self, asset: int) -> Shock:
        return self._copula.scores.shocks[asset] if self._copula else super()._shock(asset)

    @property
    def _fits(self) -> dict[str, MarginFit]:
        return self._likelihood.first_step.fits

    @property
    def margins(self) -> dict[str, MarginResults]:
        """Each asset's own results: arch's at fixed parameters, or this package's."""
        return {name: fit.results() for name, fit in self._fits.items()}

    @property
    def margin_params(self) -> pd.DataFrame:
        """The margins' ``coef`` and robust ``std_error``, indexed by asset and parameter."""
        tables = {name: fit.table() for name, fit in self._fits.items()}
        return pd.concat(tables, names=["asset", "parameter"])

    @property
    def persistence(self) -> float:
        """The sum a + b, by which a shock to the correlation is multiplied each row."""
        a, b, _ = self._likelihood.weights(self.estimate.params)
        return a + b

    def _residuals(self) -> Array:
        return self._likelihood.first_step.filtered.residuals[:, -self.nobs :]

    def _variances(self) -> Array:
        return self._likelihood.first_step.filtered.variances[:, -self.nobs :]

    @cached_property
    def _correlations(self) -> Array:
        return matrices.correlations(self._likelihood.q(self.estimate.params))

    @cached_property
    def _inputs(self) -> DCCInputs:
        return self._likelihood.inputs(self.estimate.params)

    def _correlation_of(self, i: int, j: int) -> Array:
        return matrices.correlations(recursion.q_path(self._inputs, [j, i]))[1]

    def _correlations_on(self, row: int) -> Array:
        return matrices.correlations(recursion.q_on(self._inputs, row))

    def _future_targets(self, index: pd.Index, scenario: Data) -> Array:
        """The packed targets of the rows ``index``, under a user's ``scenario`` for the drivers."""
        terms = self.model._future_terms(scenario, index)
        targets = self._likelihood.target.future(self._values["target"], terms, index)
        return self._likelihood.lifted(self.estimate.params, targets)

    def _future_margins(
        self, index: pd.Index, simulations: int = 10_000, seed: int = _USUAL_SEED
    ) -> dict[str, Forecast]:
        """Each margin's own forecast of the rows ``index``."""
        count = check_count("simulations", simulations, 1, MOST_PATHS)
        return {name: fit.get_forecast(index, count, seed) for name, fit in self._fits.items()}

    def _future_covariances(
        self, targets: Array, forecasts: dict[str, Forecast], q: Array | None = None
    ) -> Array:
        """The packed expected correlations, scaled by the variances of the margins' forecasts."""
        scales = np.sqrt([forecast.variance.to_numpy() for forecast in forecasts.values()])
        return matrices.scaled(recursion.expected_correlations(self._inputs, targets, q), scales)

    @with_shared_entries
    def get_forecast(
        self,
        steps: int = 1,
        *,
        long_run: Data = None,
        index: Data = None,
        calendar: Data = None,
        simulations: int = 10_000,
        rng: Seed = 0,
        shocks: str = "model",
    ) -> JointForecast:
        """
        Forecast each return's distribution, and their covariance.

        The first step is exact. Later correlations revert to the long run at the rate a + b, the
        approximation of Engle and Sheppard (2001). A ``portfolio``'s later quantiles come from
        paths of all the assets and their correlations. Under a copula, so do those of its first
        step, unless it holds one asset.

        Parameters
        ----------
        %(steps)s
        %(long_run)s
        %(index)s
        %(calendar)s
        simulations : int, default 10000
            Paths behind the intervals, and behind variances that have no closed form.
        rng : int or Generator, default 0
            Seed of the simulated paths.
        shocks : {"model", "historical", "evt"}, default "model"
            The source of future shocks. "historical" draws whole rows of the residuals, each
            decorrelated by its own day's matrix. "evt" draws the same paths, and takes each day's
            tails from a generalised Pareto fit to the asset's or the portfolio's own residuals.

        Returns
        -------
        JointForecast
            Means, covariances, intervals and value at risk. Index it by an asset's name for that
            asset's forecast, or call ``portfolio`` for a weighted sum.

        References
        ----------
        %(engle_sheppard)s
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        index = self._future_rows(steps, index)
        origin = self._last_origin(index, long_run)
        return self._forecast_at(origin, index, simulations, rng, self._past_shocks(shocks))

    def _last_origin(
        self, index: pd.Index, long_run: Data, last_q: Array | None = None
    ) -> _DCCState:
        """The state at the end of the sample, whose last row's Q may be given."""
        targets = self._future_targets(index, long_run)
        return _DCCState(self._fits, recursion.next_q(self._inputs, targets[:, 0], last_q), targets)

    def _forecast_at(
        self,
        origin: _DCCState,
        index: pd.Index,
        simulations: int,
        rng: Seed,
        residuals: JointResiduals | None,
    ) -> JointForecast:
        """The forecast of the rows ``index``, which follow the ``origin``."""
        count = check_count("simulations", simulations, 1, MOST_PATHS)
        seed = seed_from(rng)
        margins = origin.margins
        forecasts = {name: fit.get_forecast(index, count, seed) for name, fit in margins.items()}
        shape = self._values["distribution"]
        copula = self._copula
        simulation = DCCSimulation(
            fits=margins,
            forecasts=forecasts,
            inputs=self._inputs,
            first_q=origin.q,
            targets=origin.targets,
            distribution=self._likelihood.distribution,
            shape=shape,
            residuals=residuals,
            count=count,
            seed=seed,
            copula=copula.shock_map if copula else None,
        )
        packed = self._future_covariances(origin.targets, forecasts, origin.q)
        if shape.size and not copula:  # joint t shocks take the place of each margin's distribution
            forecasts = {name: simulation.of_asset(name) for name in forecasts}
        of_margins = JointForecast(
            forecasts,
            self._future_frame(packed, index),
            simulation.paths(),
            has_other_shocks=simulation.has_other_shocks,
        )
        forecast = self._likelihood.first_step.forecast(of_margins, origin.later)
        return forecast._assuming(self.model._terms)

    def _forecasts_from(
        self,
        longest: "TwoStepModel",
        samples: list[DrivenSample],
        indexes: list[pd.Index],
        *,
        long_run: Data = None,
        simulations: int = 10_000,
        rng: Seed = 0,
        shocks: str = "model",
    ) -> Iterator[JointForecast]:
        """
        Yield the forecast from the end of each of the ``samples``, filtering only the ``longest``.

        Nothing is yielded if the filter lacks what the forecasts need: under a ``long_run``
        scenario, and beyond the first day with drivers or with margins other than the default.
        """
        whole = longest._results_for(self.estimate)
        fits = whole._fits
        is_whole_state = not longest._terms and all(map(serves_later_days, fits.values()))
        if long_run is not None or not (is_whole_state or max(map(len, indexes)) == 1):
            return
        if not self._starts_alike(longest, samples):
            return
        inputs = whole._inputs
        residuals = whole._past_shocks(shocks)
        following = whole._forecast_index(1, None)
        earlier = {name: earlier_margins(fit, following) for name, fit in fits.items()}
        row = 0
        q = recursion.first_q(inputs)
        for sample, index in zip(samples, indexes, strict=True):
            later = whole.nobs - sample.nobs
            stop = min(sample.nobs, whole.nobs - 1)
            if stop > row:
                q = recursion.advanced(inputs, q, row, stop)
                row = stop
            if later:
                margins = {name: before(later) for name, before in earlier.items()}
                targets = inputs.targets[:, np.full(len(index), inputs.period[row])]
                origin = _DCCState(margins, q, targets, later)
            else:
                origin = whole._last_origin(index, None, q)
            known = residuals and residuals.first(sample.nobs)
            yield whole._forecast_at(origin, index, simulations, rng, known)

    @with_shared_entries
    def forecast(
        self, steps: int = 1, *, index: Data = None, calendar: Data = None
    ) -> pd.DataFrame:
        """
        Forecast each asset's expected return.

        Parameters
        ----------
        %(steps)s
        %(index)s
        %(calendar)s

        Returns
        -------
        DataFrame
            A row for each step, and a column for each asset.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        forecasts = self._future_margins(self._forecast_index(steps, index))
        means = pd.DataFrame({name: each.predicted_mean for name, each in forecasts.items()})
        expected = self._likelihood.first_step.expected_returns(means.to_numpy())
        return pd.DataFrame(expected, means.index, means.columns)

    @with_shared_entries
    def forecast_variance(
        self, steps: int = 1, *, index: Data = None, calendar: Data = None, cumulative: bool = False
    ) -> pd.DataFrame:
        """
        Forecast the variance of each asset's shocks, by its margin.

        Parameters
        ----------
        %(steps)s
        %(index)s
        %(calendar)s
        %(cumulative)s

        Returns
        -------
        DataFrame
            A row for each step, and a column for each asset, in the squared units of the returns.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        forecasts = self._future_margins(self._forecast_index(steps, index))
        variance = pd.DataFrame({name: forecast.variance for name, forecast in forecasts.items()})
        return variance.cumsum() if check_flag("cumulative", cumulative) else variance

    @with_shared_entries
    def forecast_covariance(
        self,
        steps: int = 1,
        *,
        long_run: Data = None,
        index: Data = None,
        calendar: Data = None,
        cumulative: bool = False,
    ) -> pd.DataFrame:
        """
        Forecast the covariance matrix of the shocks.

        It is the forecast correlation scaled by the margins' forecast variances, which is exact for
        the first step and an approximation for later ones.

        Parameters
        ----------
        %(steps)s
        %(long_run)s
        %(index)s
        %(calendar)s
        %(cumulative)s

        Returns
        -------
        DataFrame
            One matrix for each step, with rows indexed by date and asset.

        References
        ----------
        %(engle_sheppard)s
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        index = self._future_rows(steps, index)
        targets = self._future_targets(index, long_run)
        covariances = self._future_covariances(targets, self._future_margins(index))
        return self._future_frame(covariances, index, cumulative)

    @with_shared_entries
    def forecast_correlation(
        self, steps: int = 1, *, long_run: Data = None, index: Data = None, calendar: Data = None
    ) -> pd.DataFrame:
        """
        Forecast the correlation matrix of the shocks.

        The first step is exact. Later ones approximate it by reverting to the long-run correlation
        at the rate a + b.

        Parameters
        ----------
        %(steps)s
        %(long_run)s
        %(index)s
        %(calendar)s

        Returns
        -------
        DataFrame
            One matrix for each step, with rows indexed by date and asset.

        References
        ----------
        %(engle_sheppard)s
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        index = self._future_rows(steps, index)
        targets = self._future_targets(index, long_run)
        return self._future_frame(recursion.expected_correlations(self._inputs, targets), index)

    @property
    def _shows_composite(self) -> bool:
        """A wide composite fit shows what it maximised, as ``llf`` can outlast the fit itself."""
        return self.method == "composite" and len(self.model.assets) > _MOST_JOINT_IN_SUMMARY

    def _likelihood_facts(self) -> dict[str, str]:
        if not self._shows_composite:
            return super()._likelihood_facts()
        pairs = self.estimate.options.get("pairs", "all")
        composite = replace(self.model._likelihood, composite=True, pairs=pairs)
        loglike = self.model._loglikeobs_under(composite, self.estimate.params).sum()
        return {"Composite Log Lik.": f"{loglike:.3f}"}

    def _summary_notes(self, alpha: float) -> list[str]:
        notes = super()._summary_notes(alpha)
        return [_COMPOSITE_NOTE, *notes] if self._shows_composite else notes

    def _parameter_tables(self, alpha: float) -> list[SimpleTable]:
        tables = super()._parameter_tables(alpha)
        if len(self.model.assets) > _MOST_TABULATED or (cells := self.margin_params).empty:
            return tables
        cells.index = [f"{asset}: {name}" for asset, name in cells.index]
        cells.columns = ["margins' coef", "std err"]
        return [*tables, text_table(cells.map(format_number))]

    def _model_notes(self) -> list[str]:
        titles = dict.fromkeys(fit.title for fit in self._fits.values())
        notes = [f"Margins: {', '.join(titles)}."]
        if lags := self.model.options.get("ar"):
            notes.append(f"Mean: VAR({lags}) by least squares. The margins are of its residuals.")
        if any(spec.get("terms") for spec in self.model.options["margins"].values()):
            notes.append(f"{WALD_TEST_NOTE} A margin has it as margins[asset].test_driver().")
        if self.method == "composite" and self.estimate.options.get("pairs") == "adjacent":
            notes.append("The composite likelihood pairs each column with the next.")
        if self._copula:
            notes += self._copula_notes(self._copula)
        elif self._likelihood.distribution.parameters:
            notes.append(f"Joint shocks: {self._likelihood.distribution.title}.")
        if self.cov_type == "robust":
            shapes = ", with that of the margins' skew and tails" if self._copula else ""
            notes.append(f"Standard errors include the error of the first step{shapes}.")
        if self.method != "fixed":
            notes.append(f"Intervals are too narrow on real returns. {self._coverage}")
            notes += [_COPULA_COVERAGE] if self._copula else []
        notes.append(_MARGINS_NOTE)  # margins are estimated even if the correlation is fixed
        return notes

    def _copula_notes(self, copula: CopulaStep) -> list[str]:
        notes = [f"Copula: {self._likelihood.distribution.title}. Margins keep their own shocks."]
        if self._values["distribution"].size and (counts := copula.scores.too_extreme()):
            notes.append(
                f"The margins' tails are too thin for {describe_names(list(counts))}: "
                f"{sum(counts.values())} of the residuals had a tail probability below 6e-16, "
                "which the copula raised to that. Use t or skewed t margins."
            )
        return notes


class CCCResults(DCCResults["TwoStepModel"]):
    """
    Results of ``CCC``, whose ``params`` are the correlations.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> results = vx.CCC(vx.datasets.load_markets()).fit()
    >>> test = results.t_test("rho.sp500.oil = rho.nasdaq.oil")
    """

    _coverage = _CCC_COVERAGE

    def _model_facts(self) -> tuple[dict[str, str], dict[str, str]]:
        left, _ = super()._model_facts()
        return left, {}  # no shock moves the correlation, so there is no half-life
