"""Forecasts of the models whose variance is a long-run times a short-run component."""

import copy
from collections.abc import Callable, Iterator
from functools import cached_property, partial, wraps
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ..base.forecast import MOST_PATHS, Forecast, Mixture
from ..base.results import Results
from ..data.anomalies import describe_excess
from ..data.checks import warn
from ..data.variance_exog import RegressorPaths
from ..midas.kernels import Terms
from ..midas.projection import split_request, with_feedback
from ..midas.sample import DrivenSample
from ..numerics.arguments import check_count, check_flag, seed_from
from ..numerics.types import Array, Data, IntArray, Seed
from .mean import Mean
from .model import VarianceModel
from .parts import Parts, Values
from .short_run import ShortRun

# GARCH in mean and the level shifts take their first state from up to so many rows.
_STARTING_ROWS = 100
_PATHS = 10_000

Owner = TypeVar("Owner")
States = TypeVar("States")


class Outlook(NamedTuple):
    """
    What a forecast takes as given: tau by draw and step, and the regressors' excess by step.

    The excess is certain if the user gave it, and is otherwise an expected value.
    """

    index: pd.Index
    tau: Array
    excess: Array
    excess_is_certain: bool = False


def filtered_once(
    states_after: Callable[[Owner, VarianceModel, IntArray], States],
) -> Callable[[Owner, VarianceModel, IntArray], States]:
    """Keep a filter's latest result, which ``variances_from`` and ``risks_from`` both need."""

    @wraps(states_after)
    def method(self: Owner, model: VarianceModel, ends: IntArray) -> States:
        latest = vars(self).get("_latest_states")
        if latest is None or latest[0] is not model or not np.array_equal(latest[1], ends):
            latest = vars(self)["_latest_states"] = model, ends, states_after(self, model, ends)
        return latest[2]

    return method


class VarianceForecasts(Results):
    """Analytic means and variances, and simulated distributions, given the law of g."""

    # The options of get_forecast that variances_from and risks_from take.
    filter_options: frozenset[str] = frozenset({"long_run"})

    @property
    def _draws(self) -> Array:
        """Rows of parameters that series and forecasts average over."""
        return self.estimate.params[None]

    @property
    def _parts(self) -> Parts[ShortRun]:
        return self.model.parts

    @property
    def _values(self) -> Values:
        """Each part's values, with a row for each of the ``_draws``."""
        return self._parts.split(self._draws)

    def forecast(
        self,
        steps: int = 1,
        *,
        long_run: Data = None,
        exog: Data = None,
        variance_exog: Data = None,
        level_exog: Data = None,
        index: Data = None,
    ) -> pd.Series:
        """Expected returns. ``get_forecast`` describes the arguments."""
        names = self.model.sample.inputs.level_names
        if names and level_exog is None and not self.model.in_mean:  # the mean ignores them
            level_exog = dict.fromkeys(names, np.zeros(len(self._forecast_index(steps, index))))
        outlook = self._outlook(steps, index, long_run, variance_exog, level_exog)
        return pd.Series(
            self._expected_returns(outlook, exog), outlook.index, name="predicted_mean"
        )

    def forecast_variance(
        self,
        steps: int = 1,
        *,
        long_run: Data = None,
        variance_exog: Data = None,
        level_exog: Data = None,
        index: Data = None,
        cumulative: bool = False,
    ) -> pd.Series:
        """
        Expected variance of each future day's shock; with ``cumulative``, its running sum.

        ``get_forecast`` describes the other arguments.
        """
        variance = self._expected_variance(
            self._outlook(steps, index, long_run, variance_exog, level_exog)
        )
        return variance.cumsum() if check_flag("cumulative", cumulative) else variance

    def get_forecast(
        self,
        steps: int = 1,
        *,
        long_run: Data = None,
        exog: Data = None,
        variance_exog: Data = None,
        level_exog: Data = None,
        index: Data = None,
        simulations: int = _PATHS,
        rng: Seed = 0,
    ) -> Forecast:
        """
        Forecast the distribution of the returns.

        Parameters
        ----------
        steps : int
            Number of rows to forecast.
        long_run : "forecast", Series, array_like or dict, optional
            By default the last long-run level known at the origin is held. "forecast" projects
            each driver by a small autoregression, and the returns' own realized variance by this
            model's forecasts. Anything else is a scenario: future values of a driver, in its own
            units. A dict has a scenario or "forecast" under the names of some drivers.
        exog : array_like, optional
            Future regressors of the mean.
        variance_exog : array_like, optional
            Future regressors of the variance, a row for each step. Each moves the step after its
            own. Without them, each regressor is forecast by an equation of its own.
        level_exog : array_like, optional
            Regressors of the level, a row for each step. They are needed unless those that the
            model was given reach so far.
        index : Index, optional
            Dates of the consecutive steps, by default on the market's current week and hours.
        simulations : int
            Paths behind the intervals of the returns and of the variance, and the tail risk.
        rng : int or Generator
            Seed of those paths. The default repeats them from call to call.
        """
        outlook = self._outlook(steps, index, long_run, variance_exog, level_exog)
        rows, seed = self._paths_and_seed(simulations, rng)
        exog = copy.deepcopy(exog)  # it is read later

        def days() -> Iterator[Mixture]:
            design = self.model.future_design(exog, outlook.index)
            return self._simulated_days(outlook, design, rows, np.random.default_rng(seed))

        return Forecast(
            self._expected_variance(outlook),
            lambda: self._expected_returns(outlook, exog),
            days,
            self.model.sample.response,
        )

    def _paths_and_seed(self, simulations: int = _PATHS, rng: Seed = 0) -> tuple[IntArray, int]:
        """The draw of each path, with equally many paths for each, and the paths' seed."""
        count, draws = check_count("simulations", simulations, 1, MOST_PATHS), len(self._draws)
        rows = np.arange(-(-count // draws) * draws) % draws
        return rows, seed_from(rng)

    def variances_from(
        self,
        longest: VarianceModel,
        samples: list[DrivenSample],
        indexes: list[pd.Index],
        *,
        long_run: Data = None,
        **options: bool,
    ) -> list[Array]:
        """
        Variance forecasts of the ``indexes``, from the ends of ever longer ``samples``.

        They continue this fit's sample, and the ``longest`` model is filtered once for all. The
        list is empty where that would let later rows in, or if ``long_run`` holds a scenario.
        """
        if split_request(long_run, longest.sample.drivers.names)[0] is not None:
            return []
        if self.nobs < _STARTING_ROWS or not all(self._begins(longest, s) for s in samples):
            return []
        ends = np.array([sample.nobs for sample in samples])
        short_run = self._short_run_from(longest, ends, max(map(len, indexes)), **options)
        if not (longest.terms or longest.sample.inputs.level_names):  # tau is then a constant
            tau = np.array([self.model.tau(params)[0] for params in self._draws])
            paths = (tau[:, None, None] * short_run).mean(axis=0)
            return [path[: len(index)] for path, index in zip(paths, indexes, strict=True)]
        forecasts = []
        for i, (sample, index) in enumerate(zip(samples, indexes, strict=True)):
            g = short_run[:, i, : len(index)]
            tau = self._tau_after(longest, sample, index, long_run, g.copy)
            forecasts.append((tau * g).mean(axis=0))
        return forecasts

    def risks_from(
        self,
        longest: VarianceModel,
        samples: list[DrivenSample],
        indexes: list[pd.Index],
        alpha: float,
        *,
        long_run: Data = None,
    ) -> list[float]:
        """
        The value at risk of the first row of each forecast of ``variances_from``.

        The list is empty if the mean has regressors, or the law of g needs a filter of its own.
        """
        days = self._first_days_from(longest, samples, indexes, long_run)
        return [-day.quantile(alpha) for day in days]

    def _first_days_from(
        self,
        longest: VarianceModel,
        samples: list[DrivenSample],
        indexes: list[pd.Index],
        long_run: Data,
    ) -> Iterator[Mixture]:
        """The distributions behind ``risks_from``."""
        design = longest.sample.design
        if design.exog_names:
            return
        mean = longest.parts.mean
        residuals = mean.residuals(self._parts.split(self.estimate.params).mean)
        regressors = design.future_design(None, indexes[0][:1])[0]
        laws = self._next_short_runs(longest, np.array([sample.nobs for sample in samples]))
        # The drivers of the first row depend on earlier rows alone, so any g serves for them.
        any_g = partial(np.ones, (1, 1))
        for sample, index, (rows, g) in zip(samples, indexes, laws, strict=False):
            tau = self._tau_after(longest, sample, index[:1], long_run, any_g)[rows, 0]
            past = mean.past_in(sample.nobs, residuals)
            yield self._day(self._parts.split(self._draws[rows]), regressors, past, tau * g)

    def _next_short_runs(
        self, model: VarianceModel, ends: IntArray
    ) -> Iterator[tuple[IntArray, Array]]:
        """After each of the ``ends`` of a longer model: rows of the draws, and a g for each."""
        return iter(())

    def _begins(self, longest: VarianceModel, sample: DrivenSample) -> bool:
        """Whether the first rows of ``longest`` are those of ``sample``."""
        if sample.design is longest.sample.design:
            return True
        values, parts = self._parts.split(self.estimate.params), longest.parts
        pairs = [
            (
                Mean(sample, ma=parts.mean.ma).residuals(values.mean),
                parts.mean.residuals(values.mean),
            ),
            (
                parts.long_run.index(values.long_run, sample.drivers.packed),
                parts.long_run.index(values.long_run),
            ),
            (sample.excess, longest.sample.excess),
        ]
        return all(np.allclose(own, whole[: len(own)], 1e-12, 0) for own, whole in pairs)

    def _short_run_from(self, model: VarianceModel, ends: IntArray, steps: int) -> Array:
        """Expected g after the row counts ``ends`` of a longer model, by draw, end and step."""
        raise NotImplementedError

    def _outlook(
        self,
        steps: int,
        index: Data,
        long_run: Data = None,
        variance_exog: Data = None,
        level_exog: Data = None,
    ) -> Outlook:
        index = self._forecast_index(steps, index)
        excess = self.model.future_excess(variance_exog, index)
        short_run = partial(self._expected_short_run, excess)
        tau = self._tau_after(self.model, self.model.sample, index, long_run, short_run, level_exog)
        return Outlook(index, tau, excess, excess_is_certain=variance_exog is not None)

    def _tau_after(
        self,
        longest: VarianceModel,
        sample: DrivenSample,
        index: pd.Index,
        long_run: Data,
        short_run: Callable[[], Array],
        level_exog: Data = None,
    ) -> Array:
        """
        tau by draw, on the rows ``index`` after a ``sample`` that ``longest`` continues.

        ``short_run`` gives the expected g by draw and step, which a realized variance needs.
        """
        drivers = longest._future_drivers(long_run, index, sample)
        level = longest._future_level(level_exog, index)
        tau = self._tau_on(drivers.terms(), index, level)
        if not drivers.feeds_back:
            return tau
        g = short_run()

        def next_tau(earlier: Array) -> Array:
            return self._tau_on(drivers.terms((earlier * g).mean(axis=0)), index, level)

        highest = longest.tau(self.estimate.params)[: sample.nobs].max()
        return with_feedback(tau, next_tau, highest, index)

    def _tau_on(self, terms: Terms, index: pd.Index, level: Array) -> Array:
        """tau by draw, on the rows ``index`` of ``terms`` and of the ``level``'s regressors."""
        return np.array([self.model.tau(params, terms, index, level) for params in self._draws])

    def _expected_variance(self, outlook: Outlook) -> pd.Series:
        variance = (outlook.tau * self._expected_short_run(outlook.excess)).mean(axis=0)
        return self._checked(pd.Series(variance, outlook.index, name="variance"), outlook.tau)

    def _checked(self, variance: pd.Series, tau: Array | None = None) -> pd.Series:
        """The forecast ``variance``, after a warning if it is far above what the sample shows."""
        if self.model.of_returns and (excess := describe_excess(variance, self._parts.mean.y)):
            warn(f"{excess} {self._cause_of_excess(tau)}")
        return variance

    def _cause_of_excess(self, tau: Array | None) -> str:
        """Why a forecast, with this ``tau`` by draw and step, is far too high."""
        raise NotImplementedError

    @cached_property
    def _past(self) -> Array:
        """The own lags and lagged residuals of the first row after the sample."""
        mean = self._parts.mean
        return mean.past_in(self.nobs, mean.residuals(self._parts.split(self.estimate.params).mean))

    def _expected_returns(self, outlook: Outlook, exog: Data) -> Array:
        index, tau, excess, _ = outlook
        mean, x = self._parts.mean, self.model.future_design(exog, index)
        if not (self._past.size or mean.in_mean):  # linear in the parameters, so their mean serves
            return x @ self._parts.split(self.estimate.params).mean
        draws, premiums = self._values.mean, np.zeros(tau.shape)
        if mean.in_mean:
            premiums = mean.premium(draws)[:, None] * tau * self._expected_short_run(excess)
        pairs = zip(draws, premiums, strict=True)
        return np.mean([mean.path(own, x, premium, self._past) for own, premium in pairs], axis=0)

    def days_given(self, index: pd.Index, shocks: Array) -> Iterator[Mixture]:
        # For a model that joins this one with others, and draws the shocks by step and path.
        outlook, rows = self._outlook(1, index), np.zeros(shocks.shape[1], int)
        design = self.model.future_design(None, outlook.index)
        return self._simulated_days(outlook, design, rows, np.random.default_rng(0), shocks)

    def _simulated_days(
        self,
        outlook: Outlook,
        design: Array,
        rows: IntArray,
        rng: np.random.Generator,
        given: Array | None = None,
    ) -> Iterator[Mixture]:
        """Each day's return on paths whose parameters are the ``rows`` of the draws."""
        parts, values = self._parts, self._parts.split(self._draws[rows])
        past = np.tile(self._past, (rows.size, 1))
        short_run = self._short_run_ahead(values)
        state = self._draw_short_run(rows, rng)
        excess_paths = self._excess_paths(outlook, short_run, values, state)
        for step, regressors in enumerate(design):
            g = short_run.factor(values.short_run, state)
            day = self._day(values, regressors, past, outlook.tau[rows, step] * g)
            yield day
            shocks = day.shock.draw(rows.size, rng) if given is None else given[step]
            residuals = day.scale * shocks
            past = parts.mean.next_past(past, day.mean + residuals, residuals)
            excess = outlook.excess[step : step + 1]
            if excess_paths is not None:
                excess = excess_paths.draw(shocks, rng)[:, None]
            state = short_run.on(excess).advance(values.short_run, state, shocks, rng)

    def _excess_paths(
        self, outlook: Outlook, short_run: ShortRun, values: Values, state: Array
    ) -> RegressorPaths | None:
        """
        Simulated futures of the variance's regressors, or None if all paths share the outlook's.

        They are drawn only if g is proportional to its ``state``. Under a power or an exponential,
        the paths' mean would exceed the forecast of the variance, and might not even be finite.
        """
        regressors = self.model.sample.inputs.variance_exog
        if regressors is None or outlook.excess_is_certain:
            return None
        probe = np.ones(state.shape)
        if not np.allclose(short_run.factor(values.short_run, 2 * probe), 2):
            return None
        shocks = self.std_resid.dropna().to_numpy()
        return RegressorPaths(regressors, self.model.sample.excess, shocks)

    def _short_run_ahead(self, values: Values) -> ShortRun:
        """The law of g after the sample, under the shock of each row of ``values``."""
        return self._parts.short_run_at(values)

    def _day(self, values: Values, regressors: Array, past: Array, variance: Array) -> Mixture:
        """One day's return on each path, given its ``values``, ``past`` and ``variance``."""
        mean = self._parts.mean
        expected = mean.slopes(values.mean) @ regressors + mean.of_past(values.mean, past)
        expected += mean.premium(values.mean) * variance
        return Mixture(expected, np.sqrt(variance), self._parts.distribution.shock(values.shape))

    def _expected_short_run(self, excess: Array) -> Array:
        """Expected g by draw and step, given the regressors' ``excess`` at each step."""
        raise NotImplementedError

    def _draw_short_run(self, rows: IntArray, rng: np.random.Generator) -> Array:
        """The short run's state on the first day of each path, whose draws are the ``rows``."""
        raise NotImplementedError
