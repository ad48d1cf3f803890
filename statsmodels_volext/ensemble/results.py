"""Results of the ensemble: its members, their weights, and the forecasts that they make."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from ..base.estimate import Estimate
from ..base.prediction import index_on_calendar
from ..base.reporting.display import Displayed
from ..base.reporting.summary import Summary, SummaryContents, format_number, text_table
from ..base.saving.files import SavedToFile
from ..base.updating import takes_new_data
from ..data.anomalies import describe_excess
from ..data.checks import order_notes, quietly, warn
from ..data.dates.index import format_date
from ..distributions.blend import Blend
from ..forecast.paths import MOST_PATHS, DaysWithKnownFirst, Mixture, check_path_steps
from ..forecast.single import Forecast
from ..midas.aligning.sample import DrivenSample
from ..midas.placebo.driver_test import DriverTest
from ..midas.placebo.report import tested_names
from ..numerics.arguments import check_count, check_flag, seed_from
from ..numerics.types import Array, Data, Record, Seed
from ..variance.model import VarianceModel
from ..variance.results import VarianceResults
from .members import FittedMembers, driver_data

if TYPE_CHECKING:
    from .model import Ensemble

Value = TypeVar("Value")

_SHOWN_HORIZONS = (1, 22, 66)


def _pooled(days: Sequence[Mixture]) -> Mixture:
    """One day's distribution, from the equally likely paths of all members."""
    paths = [np.broadcast_arrays(day.mean, day.scale) for day in days]
    means, scales = np.hstack(paths)
    sizes = [mean.size for mean, _ in paths]
    returns = [day.returns for day in days if day.returns is not None]
    shock = Blend(sizes, *(day.shock for day in days))
    return Mixture(means, scales, shock, np.concatenate(returns) if returns else None)


@takes_new_data("long_run", keywords=["realized"])
class EnsembleResults(Displayed, SavedToFile):
    """
    Results of ``Ensemble``.

    Variances and means are the weighted means of the members'. The distribution of a future
    return is their mixture, so intervals also carry the members' disagreement.

    Attributes
    ----------
    model : Ensemble
        The ensemble that was fitted.
    nobs : int
        Rows of the returns.
    converged : bool
        Whether no member was left out.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> results = vx.Ensemble(vx.datasets.load_sp500().ret).fit()
    >>> results.forecast_variance(3).round(1).tolist()
    [2.9, 2.8, 2.8]
    """

    _filter_options = frozenset({"long_run"})

    def __init__(self, model: "Ensemble", members: FittedMembers) -> None:
        self.model = model
        self._members = members
        self.nobs = len(model.sample.rows)
        self.converged = not members.notes

    def _state(self) -> Record:
        return {"model": self.model, "roster": vars(self._members)}

    def _restore(self, state: Record) -> None:
        EnsembleResults.__init__(self, state["model"], FittedMembers(**state["roster"]))

    @property
    def members(self) -> dict[str, VarianceResults]:
        """Each member's own results, by name."""
        return dict(self._members.fits)

    @property
    def weights(self) -> pd.Series:
        """Each member's weight. They sum to one."""
        shares = pd.Series(self._members.shares, dtype=float, name="weight")
        return shares / shares.sum()

    @property
    def _active(self) -> dict[str, VarianceResults]:
        """The members that have weight."""
        return {name: fit for name, fit in self._members.fits.items() if self._members.shares[name]}

    def _mean_of(self, by_member: Mapping[str, Array | pd.Series]) -> Array | pd.Series:
        """The weighted mean of a value for each member that has weight."""
        shares = self._members.shares
        return sum(shares[name] * value for name, value in by_member.items()) / sum(shares.values())

    @property
    def conditional_variance(self) -> pd.Series:
        """Variance of each return, given the data before it, from the members that have its row."""
        rows = self.model.sample.inputs.endog.dropna().index
        table = np.full((len(rows), len(self._active)), np.nan)
        for column, fit in zip(table.T, self._active.values(), strict=True):
            column[-fit.nobs :] = fit.conditional_variance.to_numpy()[-fit.nobs :]
        weights = self.weights[list(self._active)].to_numpy()
        mean = np.ma.average(np.ma.array(table, mask=np.isnan(table)), axis=1, weights=weights)
        return pd.Series(mean, rows, name="conditional_variance")

    @property
    def conditional_volatility(self) -> pd.Series:
        """Square root of ``conditional_variance``."""
        return np.sqrt(self.conditional_variance).rename("conditional_volatility")

    def test_driver(self, name: str | None = None, *, reps: int = 999, rng: Seed = 0) -> DriverTest:
        """
        Test whether a driver matters, in the first estimated member that has it.

        Parameters
        ----------
        name : str, optional
            The driver, if there are several.
        reps : int, default 999
            Number of placebos: unrelated series with the driver's own persistence.
        rng : int or Generator, default 0
            Seed of the placebos.

        Returns
        -------
        DriverTest
            The ``statistic``, and its ``pvalue`` among the placebos. A small p-value says that the
            driver explains more of the variance than an unrelated series would.
        """
        for fit in self._members.fits.values():
            drivers = [each for term in fit.model._terms for each in tested_names(term)]
            if drivers and (name is None or name in drivers):
                return fit.test_driver(name, reps=reps, rng=rng)
        which = "a driver" if name is None else f"the driver {name!r}"
        raise ValueError(f"No member has {which}. Give the ensemble one with long_run=.")

    def _scenarios(self, long_run: Data) -> dict[str, Data]:
        """Each member's own part of the user's future values of the drivers."""
        return driver_data({name: fit.model for name, fit in self.members.items()}, long_run)

    def _from_each(self, forecast: Callable[[str, VarianceResults], Value]) -> dict[str, Value]:
        """Call ``forecast`` with the name and the results of each member that has weight."""
        with quietly():  # a member's forecast may be extreme where the mean is not
            return {name: forecast(name, fit) for name, fit in self._active.items()}

    def _checked_mean(self, variances: dict[str, pd.Series]) -> pd.Series:
        """The ensemble's variance, after a warning if it is far above what the sample shows."""
        variance = self._mean_of(variances)
        if excess := describe_excess(variance, self.model.sample.design.endog.to_numpy()):
            highest = max(variances, key=lambda name: variances[name].max())
            cause = self._members.fits[highest]._explain_high_forecast(None)
            warn(f"{excess} The member {highest} is the highest. {cause}")
        return variance

    def forecast(self, steps: int = 1, *, index: Data = None, calendar: Data = None) -> pd.Series:
        """
        Expected return of each future day.

        Parameters
        ----------
        steps : int, default 1
            Number of rows to forecast.
        index : Index, optional
            Dates of the consecutive steps, by default on the market's current week and hours.
        calendar : str or ExchangeCalendar, optional
            An exchange's code, such as "XNYS". The steps are then its trading days.

        Returns
        -------
        Series
            The weighted mean of the members' expected returns, by date.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        return self._mean_of(self._from_each(lambda _, fit: fit.forecast(steps, index=index)))

    def forecast_variance(
        self,
        steps: int = 1,
        *,
        long_run: Data = None,
        index: Data = None,
        calendar: Data = None,
        cumulative: bool = False,
    ) -> pd.Series:
        """
        Expected variance of each future day's return.

        Parameters
        ----------
        steps : int, default 1
            Number of rows to forecast.
        long_run : "forecast", Series, array_like or dict, optional
            Future values of the drivers, or "forecast" to project them. Without it, the last
            long-run level known at the origin is held.
        index : Index, optional
            Dates of the consecutive steps, by default on the market's current week and hours.
        calendar : str or ExchangeCalendar, optional
            An exchange's code, such as "XNYS". The steps are then its trading days.
        cumulative : bool, default False
            Give the running sum, which is the variance of the return up to each day.

        Returns
        -------
        Series
            The weighted mean of the members' expected variances, by date.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        scenarios = self._scenarios(long_run)
        variances = self._from_each(
            lambda name, fit: fit.forecast_variance(steps, long_run=scenarios[name], index=index)
        )
        variance = self._checked_mean(variances)
        return variance.cumsum() if check_flag("cumulative", cumulative) else variance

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
    ) -> Forecast:
        """
        Forecast the distribution of the returns.

        Parameters
        ----------
        steps : int, default 1
            Number of rows to forecast.
        long_run : "forecast", Series, array_like or dict, optional
            Future values of the drivers, or "forecast" to project them. Without it, the last
            long-run level known at the origin is held.
        index : Index, optional
            Dates of the consecutive steps, by default on the market's current week and hours.
        calendar : str or ExchangeCalendar, optional
            An exchange's code, such as "XNYS". The steps are then its trading days.
        simulations : int, default 10000
            Paths behind the intervals and risk figures. Each member makes its weight's share.
        rng : int or Generator, default 0
            Seed of those paths. The default repeats them from call to call.
        shocks : {"model", "historical", "evt"}, default "model"
            The source of each member's future shocks: its distribution, its standardized residuals,
            or those with generalised Pareto tails.

        Returns
        -------
        Forecast
            With ``variance``, ``variance_interval``, ``conf_int`` and ``value_at_risk``.
        """
        index = index_on_calendar(self.model.sample.rows, steps, index, calendar)
        paths = self._paths_by_member(simulations, rng)
        scenarios = self._scenarios(long_run)
        parts = self._from_each(
            lambda name, fit: fit.get_forecast(
                steps, long_run=scenarios[name], index=index, shocks=shocks, **paths[name]
            )
        )
        variance = self._checked_mean({name: part.variance for name, part in parts.items()})
        return self._pooled_forecast(parts, variance, self.model.sample, simulations)

    def _paths_by_member(self, simulations: int, rng: Seed) -> dict[str, Record]:
        """Each member's ``simulations``, in proportion to its weight, and its own ``rng``."""
        shares = self._members.shares
        count = check_count("simulations", simulations, 1, MOST_PATHS)
        paths_per_share = max(count // sum(shares.values()), 1)
        seeds = np.random.default_rng(seed_from(rng))
        return {
            name: {"simulations": paths_per_share * shares[name], "rng": seed_from(seeds)}
            for name in self._active
        }

    def _pooled_forecast(
        self, parts: dict[str, Forecast], variance: pd.Series, sample: DrivenSample, paths: int
    ) -> Forecast:
        """The forecast after ``sample`` whose paths are those of all the members' ``parts``."""

        def means() -> Array:
            by_member = {name: part.predicted_mean for name, part in parts.items()}
            return np.asarray(self._mean_of(by_member))

        def simulated() -> Iterator[Mixture]:
            check_path_steps(len(variance), paths)
            return map(_pooled, zip(*(part._days() for part in parts.values()), strict=True))

        def first_day() -> Mixture:
            firsts = {name: next(part._each_day()) for name, part in parts.items()}
            if any(day.scale.size > 1 for day in firsts.values()):  # a latent variance has paths
                return next(simulated())
            shares = self._members.shares
            return _pooled([firsts[name] for name in firsts for _ in range(shares[name])])

        days = DaysWithKnownFirst(first_day, simulated)
        terms = [term for name in parts for term in self._members.fits[name].model._terms]
        history = sample.design.endog.iloc[: sample.lead + sample.nobs]
        return Forecast(variance, means, days, history)._assuming(terms)

    def summary(self) -> Summary:
        """
        The members, their weights, and each one's mean variance over the next 1, 22 and 66 rows.

        Returns
        -------
        Summary
            With ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        rows = self.model.sample.rows
        left = {
            "Dep. Variable": self.model.sample.name,
            "Sample": format_date(rows[0]),
            "Sample end": format_date(rows[-1]),
        }
        right = {"No. Observations": str(self.nobs), "Members": str(len(self._active))}
        cells = pd.DataFrame({"weight": self.weights.map("{:.3f}".format)})
        cells["parameters"] = [
            "typical" if fit.method == "fixed" else "estimated" for fit in self.members.values()
        ]
        cells.loc["Ensemble"] = ["1.000", ""]
        notes = self._members.notes + self._members.remarks
        notes += self.model._left_out().notes() + order_notes(rows)
        try:
            table = self._mean_variances()
            cells = cells.join(table.map(format_number)).fillna("")
            notes.insert(0, "The last columns are the mean variance forecast for so many rows.")
        except ValueError as error:  # such as a member that needs its future level_exog
            notes.append(f"There is no forecast to show. {error}")
        tables = [text_table(cells)]
        return SummaryContents("Ensemble Results", left, right, tables, notes).summary()

    def _mean_variances(self) -> pd.DataFrame:
        """The mean variance forecast, by member and horizon."""
        paths = self._from_each(
            lambda _, fit: fit.forecast_variance(_SHOWN_HORIZONS[-1]).to_numpy()
        )
        table = pd.DataFrame(paths | {"Ensemble": self._mean_of(paths)})
        return pd.DataFrame(
            {f"next {steps}": table[:steps].mean(skipna=False) for steps in _SHOWN_HORIZONS}
        )

    def _headline(self) -> str:
        return f"{len(self._active)} members, {self.nobs} rows"

    def _preview(self) -> pd.DataFrame:
        return self.weights.to_frame()

    # What a backtest asks of results.

    @property
    def estimate(self) -> Estimate:
        """The weights, in the form in which a backtest records a model's estimates."""
        shares = self._members.shares
        by_name = np.array([shares.get(name, 0) for name in self.model.param_names])
        return Estimate.fixed(by_name / sum(shares.values()))

    def _transfer_to(
        self, model: "Ensemble", refit: bool, fit_kwargs: Record | None
    ) -> "EnsembleResults":
        if check_flag("refit", refit):
            return model.fit(**fit_kwargs or {})
        if fit_kwargs:
            raise ValueError("fit_kwargs has no effect without refit=True.")
        fits = {
            name: fit._transfer_to(model._member_like(name, fit.model), False, None)
            for name, fit in self._members.fits.items()
        }
        return EnsembleResults(model, replace(self._members, fits=fits))

    def _continued(
        self, longest: "Ensemble", samples: list[DrivenSample]
    ) -> Iterator[tuple[str, VarianceModel, list[DrivenSample]]]:
        """Each member's name, its model on the ``longest`` rows, and its own ``samples``."""
        nobs = longest.sample.nobs
        later_rows = [nobs - sample.nobs for sample in samples]
        continued = {}  # by fitted model, since members may share one
        for name, fit in self._active.items():
            if fit.model not in continued:
                model = longest._member_like(name, fit.model)
                continued[fit.model] = model, list(map(model.sample.without_last_rows, later_rows))
            yield name, *continued[fit.model]

    def _variances_from(
        self,
        longest: "Ensemble",
        samples: list[DrivenSample],
        indexes: list[pd.Index],
        *,
        long_run: Data = None,
    ) -> list[Array]:
        """Forecasts after each of the ``samples`` by one filter; none if a member cannot do so."""
        if not longest._is_row_by_row() or not isinstance(long_run, str | None):
            return []
        forecasts = {
            name: self._members.fits[name]._variances_from(model, own, indexes, long_run=long_run)
            for name, model, own in self._continued(longest, samples)
        }
        if not all(forecasts.values()):
            return []
        mean = self._mean_of({name: np.concatenate(each) for name, each in forecasts.items()})
        edges = accumulate(map(len, indexes), initial=0)
        return [mean[first:stop] for first, stop in pairwise(edges)]

    def _forecasts_from(
        self,
        longest: "Ensemble",
        samples: list[DrivenSample],
        indexes: list[pd.Index],
        *,
        long_run: Data = None,
        simulations: int = 10_000,
        rng: Seed = 0,
        shocks: str = "model",
    ) -> Iterator[Forecast]:
        """Yield the forecast after each of the ``samples``, if one filter serves every member."""
        if not longest._is_row_by_row() or not isinstance(long_run, str | None):
            return
        paths = self._paths_by_member(simulations, rng)
        by_member = {
            name: self._members.fits[name]._forecasts_from(
                model, own, indexes, long_run=long_run, shocks=shocks, **paths[name]
            )
            for name, model, own in self._continued(longest, samples)
        }
        for sample, *forecasts in zip(samples, *by_member.values(), strict=False):
            parts = dict(zip(by_member, forecasts, strict=True))
            variance = self._mean_of({name: part.variance for name, part in parts.items()})
            yield self._pooled_forecast(parts, variance, sample, simulations)
