"""Results of the stochastic volatility models."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ..base.reporting.summary_frame import SummaryFrame
from ..mcmc.deviance import Likelihoods
from ..mcmc.results import MCMCResults
from ..midas.driver_results import DriverResults
from ..numerics.arguments import check_choice, check_probability
from ..numerics.decay import half_life
from ..numerics.types import Array, IntArray
from ..numerics.workers import Workers
from ..variance.forecasting import StateSampler
from ..variance.model import VarianceModel
from ..variance.results import VarianceResults
from ..variance.rolling import cache_latest_states
from .arrays import process_of
from .averaging import VarianceAverage
from .batched import BatchedLikelihood
from .coverage import LONG_RUN_BANDS_NOTE, SMALL_SIGMA, SMALL_SIGMA_NOTE, coverage_notes
from .durations import durations_of_draws, durations_of_estimate
from .forecasting import NextDay, draw_g, expected_g, rows_to_forget
from .lattice.states import LatticeFilter, add_cdf, mean_and_sd, quantiles

if TYPE_CHECKING:
    from .model import SV  # noqa: F401

# The series of this many draws are in memory at a time.
_HELD_DRAWS = 32
# Where the bands evaluate each day's distribution function, in standard deviations of h.
_BAND_POINTS = np.sinh(np.linspace(-3, 3, 129))
# The step of a numerical derivative, in standard errors of its parameter.
_STEP = 1e-6


class _Averages(NamedTuple):
    """The log densities and the predicted and filtered variances, averaged over the draws."""

    likelihoods: Likelihoods
    predicted: Array
    filtered: Array


class _LatticeResults(VarianceResults["SV"], DriverResults["SV"]):
    """Results from the lattice filter and smoother, averaged over the draws of the parameters."""

    @cached_property
    def llf_obs(self) -> Array:
        """Log density of each return in the likelihood, given the earlier ones."""
        # model.loglikeobs would refuse if the model has been given Kalman settings since the fit.
        return self.model._likelihood.loglikeobs(self.estimate.params)

    @cached_property
    def _level(self) -> int:
        """The lattice's level. From 1 up, refining it moves the states by less than 1e-8."""
        return max(self.model._likelihood.level_needed(self.estimate.params), 1)

    def _filters(self) -> Iterator[LatticeFilter]:
        return (self.model._likelihood.filtered(params, self._level) for params in self._draws)

    def _series_by_draw(self) -> Iterator[Array]:
        """Each draw's log densities, predicted variances and filtered variances."""
        for first in range(0, len(self._draws), _HELD_DRAWS):
            with Workers(1) as workers:
                batched = BatchedLikelihood(self.model._likelihood, self._level, workers)
                tables = batched.series(self._draws[first : first + _HELD_DRAWS])
            yield from tables

    @cached_property
    def _averages(self) -> _Averages:
        predicted = VarianceAverage(self.nobs)
        filtered = VarianceAverage(self.nobs)
        row_sums = np.zeros(self.nobs)
        totals = []
        for loglikeobs, own_predicted, own_filtered in self._series_by_draw():
            predicted.add(own_predicted)
            filtered.add(own_filtered)
            row_sums += loglikeobs
            totals.append(loglikeobs.sum())
        likelihoods = Likelihoods(row_sums / len(totals), np.array(totals))
        return _Averages(likelihoods, predicted.result(), filtered.result())

    def _variance(self) -> Array:
        return self._averages.predicted

    def _components_by_draw(self) -> Iterator[tuple[Array, Array]]:
        for params, (_, predicted, _) in zip(self._draws, self._series_by_draw(), strict=True):
            yield np.exp(self.model._likelihood.log_tau(params)), predicted

    @property
    def filtered_variance(self) -> pd.Series:
        """Expected variance of each day, given the returns up to and including it."""
        return self._series(self._averages.filtered, "filtered_variance")

    @cached_property
    def _smoothed(self) -> Array:
        total = sum(run.variance(run.smoothed) for run in self._filters())
        return np.asarray(total) / len(self._draws)

    @property
    def smoothed_variance(self) -> pd.Series:
        """Expected variance of each day, given all returns."""
        return self._series(self._smoothed, "smoothed_variance")

    def variance_bands(self, kind: str = "smoothed", alpha: float = 0.05) -> pd.DataFrame:
        """
        Bounds that hold each day's variance with probability ``1 - alpha``.

        The variance of an SV model is not observed, even at known parameters. For MCMC the bands
        carry the uncertainty of the parameters as well. They take the log variance to be an AR(1),
        and are too narrow for a variance that is as rough as daily realized variance.

        Parameters
        ----------
        kind : {"smoothed", "filtered", "conditional"}, default "smoothed"
            The information to use: all returns, those up to the day, or those before it.
        alpha : float, default 0.05
            The probability outside the band, half of it on each side.

        Returns
        -------
        DataFrame
            The columns ``lower`` and ``upper``, by date.
        """
        check_choice("kind", kind, ("smoothed", "filtered", "conditional"))
        tail = check_probability("alpha", alpha) / 2
        cdf = np.zeros((self.nobs, _BAND_POINTS.size))
        for i, run in enumerate(self._filters()):
            distributions = getattr(run, "predicted" if kind == "conditional" else kind)
            mean, sd = (values[: self.nobs] for values in mean_and_sd(distributions))
            if i == 0:  # these log variances are wide enough to span every draw's distribution
                points = (run.log_tau + mean)[:, None] + np.outer(sd, _BAND_POINTS)
            add_cdf(distributions, mean, sd, points - run.log_tau[:, None], cdf)
        cdf /= len(self._draws)
        lower = self._series(np.exp(quantiles(points, cdf, tail)), "lower")
        upper = self._series(np.exp(quantiles(points, cdf, 1 - tail)), "upper")
        return pd.concat([lower, upper], axis=1)

    def long_run_bands(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Bounds on each day's long-run variance tau, from the uncertainty of the parameters.

        For MCMC they are quantiles of the draws' own paths of tau. Otherwise they come from the
        delta method for log tau, with any parameter on a bound taken as known.

        On real returns they are too narrow, as the interval of theta is, and their note says
        by how much. A band that moves is no evidence for the driver: use ``test_driver``.

        Parameters
        ----------
        alpha : float, default 0.05
            The probability outside the band on each day, half of it on each side.

        Returns
        -------
        DataFrame
            The columns ``lower`` and ``upper``, by date, in the units of ``long_run_variance``.

        Raises
        ------
        ValueError
            If the estimates have no standard errors, as after ``fix``.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> returns = vx.datasets.load_sp500().ret["2013":]
        >>> spread = vx.Midas(vx.datasets.load_macro().default_spread, 12, "flat")
        >>> vx.SVMIDAS(returns, spread).fit("mle").long_run_bands().columns.tolist()
        ['lower', 'upper']
        """
        tail = check_probability("alpha", alpha) / 2
        if self.estimate.draws is None:
            margin = -ndtri(tail) * self._log_tau_error()
            lower = self._tau * np.exp(-margin)
            upper = self._tau * np.exp(margin)
        else:
            paths = [self.model._tau(params) for params in self._draws]
            # Of a few hundred draws, numpy's default quantiles lie too far inside.
            lower, upper = np.quantile(paths, [tail, 1 - tail], axis=0, method="weibull")
        bands = pd.concat([self._series(lower, "lower"), self._series(upper, "upper")], axis=1)
        return SummaryFrame._with_notes(bands, "Bands of the long run", [LONG_RUN_BANDS_NOTE])

    def _log_tau_error(self) -> Array:
        """The standard error of each row's log tau, by the delta method."""
        params = self.estimate.params
        errors = self.bse.to_numpy()
        free = errors > 0
        if not free.any():
            raise ValueError(
                "Bands need standard errors, which these parameters lack. Use the results of fit()."
            )
        tau = self.model._tau
        steps = np.diag(_STEP * errors)[free]
        slopes = np.array(
            [np.log(tau(params + step) / tau(params - step)) / (2 * step.sum()) for step in steps]
        )
        cov = self.estimate.cov[np.ix_(free, free)]
        return np.sqrt(np.einsum("it,ij,jt->t", slopes, cov, slopes))

    def durations(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        The half-life of a shock to h, in rows, with an interval.

        For MCMC these are quantiles of the draws' half-lives. Otherwise the bounds are the
        half-lives within ``conf_int`` of phi, so the upper one is infinite if that reaches 1.
        Under normal shocks, fat tails in the returns make the half-life look too short.

        Parameters
        ----------
        alpha : float, default 0.05
            The interval has the level ``1 - alpha``.

        Returns
        -------
        DataFrame
            The row ``half_life``, with ``estimate``, ``lower`` and ``upper``.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> results = vx.SV(vx.datasets.load_sp500().ret).fit("mle")
        >>> results.durations().columns.tolist()
        ['estimate', 'lower', 'upper']
        """
        if self.estimate.draws is None:
            return durations_of_estimate(self.params["phi"], *self.conf_int(alpha).loc["phi"])
        phi = self.estimate.draws[..., self.model.param_names.index("phi")]
        return durations_of_draws({"half_life": half_life(phi)}, alpha)

    def _summary_notes(self, alpha: float) -> list[str]:
        notes = super()._summary_notes(alpha)
        return notes + coverage_notes(self.method, self.model._likelihood.dist)

    # Forecasts start from each draw's distribution of h on the day after their origin.

    @cache_latest_states
    def _states_after(self, model: VarianceModel, ends: IntArray) -> list[NextDay]:
        """For each draw, the distribution of h after each of the row counts ``ends``."""
        starts = []
        for params, shape in zip(self._draws, self._values.shape, strict=True):
            nu = self._parts.distribution.degrees_of_freedom(shape)
            process = process_of(model._likelihood.arrays, params)
            first = max(ends[0] - rows_to_forget(process, nu), 0)
            predicted = model._likelihood.filtered(params, self._level, first).predicted
            starts.append(NextDay(predicted.h, predicted.on_days(ends - first)))
        return starts

    @cached_property
    def _next_day(self) -> list[NextDay]:
        """For each draw, the points that h can take on the day after the sample."""
        starts = self._states_after(self.model, np.array([self.nobs]))
        return [NextDay(h[day > 0], day[day > 0]) for h, (day,) in starts]

    def _expected_from(self, starts: list[NextDay], steps: int) -> Array:
        """Each draw's expected g at each step, from its own start."""
        rows = []
        for params, shape, start in zip(self._draws, self._values.shape, starts, strict=True):
            process = process_of(self.model._likelihood.arrays, params)
            rows.append(expected_g(process, self._parts.distribution.shock(shape), start, steps))
        return np.array(rows)

    def _expected_short_run(self, excess: Array) -> Array:
        return self._expected_from(self._next_day, len(excess))

    def _short_run_from(self, model: VarianceModel, ends: IntArray, steps: int) -> Array:
        return self._expected_from(self._states_after(model, ends), steps)

    def _state_samplers(self, model: VarianceModel, ends: IntArray) -> list[StateSampler]:
        starts = self._states_after(model, ends)
        by_end = ([NextDay(h, days[i]) for h, days in starts] for i in range(ends.size))
        return [partial(draw_g, next_day) for next_day in by_end]

    def _draw_short_run(self, rows: IntArray, rng: np.random.Generator) -> Array:
        return draw_g(self._next_day, rows, rng)


class SVResults(_LatticeResults):
    """
    Results of an SV model by maximum likelihood, or at fixed parameters.

    The variance is not observed, so it has three estimates. ``conditional_variance`` uses the
    returns before each day, ``filtered_variance`` the day's own too, and ``smoothed_variance`` all
    of them. ``variance_bands`` gives their uncertainty.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret["2018":]
    >>> results = vx.SV(returns).fit("mle")
    >>> results.forecast_variance(3).round(1).tolist()
    [3.2, 3.1, 3.0]
    """


class SVMCMCResults(MCMCResults["SV"], _LatticeResults):
    """
    Results of an SV model by MCMC.

    ``params`` and ``bse`` are posterior means and standard deviations, ``posterior`` has the draws,
    and ``diagnostics`` tells whether the chains agree. The variances, their bands and the forecasts
    average over the posterior, so they carry the uncertainty of the parameters.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret["2017":]
    >>> results = vx.SV(returns).fit(rng=0)
    >>> results.converged
    True
    >>> results.conf_int().index.tolist()
    ['const', 'mu', 'phi', 'sigma']
    """

    @cached_property
    def _likelihoods(self) -> Likelihoods:
        return self._averages.likelihoods

    def _summary_notes(self, alpha: float) -> list[str]:
        notes = super()._summary_notes(alpha)
        return [*notes, SMALL_SIGMA_NOTE] if self.params["sigma"] < SMALL_SIGMA else notes
