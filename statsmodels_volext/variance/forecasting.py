"""
Forecasts of a variance ``tau * g``, a long-run times a short-run component.

Means and variances are analytic, and distributions are simulated. Each family's results supply the
law of g. A *draw* is a row of ``results._draws``: one of MCMC, or else the estimate alone. The
*excess* of a regressor x of the variance is ``x / mean(x) - 1``.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ..data.anomalies import describe_excess
from ..data.checks import warn
from ..data.variance_exog import RegressorPaths
from ..distributions.base import Shock
from ..distributions.empirical import SHOCKS, shock_of_residuals
from ..forecast.known_variance import KnownVariance
from ..forecast.paths import MOST_PATHS, DaysWithKnownFirst, Mixture, check_path_steps
from ..forecast.single import Forecast
from ..midas.aligning.sample import DrivenSample
from ..midas.projection import solve_feedback
from ..numerics.arguments import check_choice, check_count, seed_from
from ..numerics.types import Array, Data, IntArray, Seed
from .model import VarianceModel
from .parts import PartValues

if TYPE_CHECKING:
    from .results import VarianceResults

DEFAULT_PATHS = 10_000


class ForecastInputs(NamedTuple):
    """
    What a forecast takes as given.

    Attributes
    ----------
    index : Index
        The rows of the forecast.
    tau : ndarray
        The long-run variance, by draw and step.
    excess : ndarray
        The excess of the variance's regressors, by step and regressor.
    excess_is_certain : bool
        Whether the user gave those regressors. Otherwise ``excess`` is an expected value.
    """

    index: pd.Index
    tau: Array
    excess: Array
    excess_is_certain: bool


# Gives the short run's state on the first day of each path, from the number of each path's draw.
StateSampler = Callable[[IntArray, np.random.Generator], Array]


class Origin(NamedTuple):
    """
    What is known when a forecast is made: at the end of the sample or, in a backtest, later.

    Attributes
    ----------
    sample : DrivenSample
        The data up to the origin.
    past : ndarray
        The own lags and lagged residuals of the next row.
    expected_g : callable
        Gives the expected g by draw and step, from the excess of the variance's regressors.
    draw_state : StateSampler
    std_resid : callable
        Gives the standardized residuals up to the origin.
    """

    sample: DrivenSample
    past: Array
    expected_g: Callable[[Array], Array]
    draw_state: StateSampler
    std_resid: Callable[[], Array]


class PathSettings(NamedTuple):
    """
    How a forecast's paths are drawn.

    Attributes
    ----------
    rows : ndarray
        The number of the draw whose parameters each path has.
    seed : int
    shock : Shock or None
        The shock that takes the place of the model's own, if any.
    """

    rows: IntArray
    seed: int
    shock: Shock | None = None


def read_forecast_inputs(
    results: "VarianceResults",
    steps: int,
    index: Data,
    long_run: Data = None,
    variance_exog: Data = None,
    level_exog: Data = None,
) -> ForecastInputs:
    """Check the arguments of a forecast, and work out its dates, tau and regressors."""
    model = results.model
    index = results._forecast_index(steps, index)
    excess = model._future_excess(variance_exog, index)
    expected_g = partial(results._expected_short_run, excess)
    tau = forecast_tau(results, model, model.sample, index, long_run, expected_g, level_exog)
    return ForecastInputs(index, tau, excess, variance_exog is not None)


def forecast_tau(
    results: "VarianceResults",
    model: VarianceModel,
    sample: DrivenSample,
    index: pd.Index,
    long_run: Data,
    expected_g: Callable[[], Array],
    level_exog: Data = None,
) -> Array:
    """
    The long-run variance on the rows ``index`` that follow ``sample``, by draw and step.

    ``model`` holds that sample or, in a backtest, a longer one. ``expected_g`` returns g by draw
    and step. It is called only if a projected driver is the returns' own realized variance.
    """
    drivers = model._future_drivers(long_run, index, sample)
    level = model._future_level(level_exog, index)

    def tau_given(variance: Array | None) -> Array:
        terms = drivers.terms(variance)
        return np.array([results.model._tau(draw, terms, index, level) for draw in results._draws])

    held = tau_given(None)
    if not drivers.own_variances:
        return held
    g = expected_g()
    highest = model._tau(results.estimate.params)[: sample.nobs].max()
    return solve_feedback(held, lambda tau: tau_given((tau * g).mean(axis=0)), highest, index)


def expected_variance(results: "VarianceResults", given: ForecastInputs) -> pd.Series:
    """The expected ``tau * g`` of each step, averaged over the draws."""
    means = (given.tau * results._expected_short_run(given.excess)).mean(axis=0)
    variance = pd.Series(means, given.index, name="variance")
    return warn_if_excessive(results, variance, given.tau)


def warn_if_excessive(
    results: "VarianceResults", variance: pd.Series, tau: Array | None = None
) -> pd.Series:
    """Return the forecast ``variance``, after a warning if it is far above the sample's."""
    if results.model._response_is_returns:
        problem = describe_excess(variance, results._parts.mean.y)
        if problem:
            warn(f"{problem} {results._explain_high_forecast(tau)}")
    return variance


def expected_returns(
    results: "VarianceResults", origin: Origin, given: ForecastInputs, exog: Data
) -> Array:
    """The expected return of each step, given the mean's future regressors ``exog``."""
    mean = results._parts.mean
    x = results.model._future_design(exog, given.index)
    past = origin.past
    if not (past.size or mean.in_mean):  # it is linear in the parameters, so their mean serves
        return x @ results._estimates.mean
    draws = results._values.mean
    premiums = np.zeros(given.tau.shape)
    if mean.in_mean:
        g = origin.expected_g(given.excess)
        premiums = mean.premium(draws)[:, None] * given.tau * g
    pairs = zip(draws, premiums, strict=True)
    return np.mean([mean.path(draw, x, premium, past) for draw, premium in pairs], axis=0)


def path_draws_and_seed(
    results: "VarianceResults", simulations: int = DEFAULT_PATHS, rng: Seed = 0
) -> tuple[IntArray, int]:
    """
    The number of the draw that each simulated path uses, and a seed for the paths.

    ``simulations`` is rounded up so that every draw has equally many paths.
    """
    n_paths = check_count("simulations", simulations, 1, MOST_PATHS)
    n_draws = len(results._draws)
    n_paths += -n_paths % n_draws
    return np.arange(n_paths) % n_draws, seed_from(rng)


def past_shock(shocks: str, std_resid: Callable[[], Array]) -> Shock | None:
    """The shock that a user's ``shocks`` makes of the residuals, or None for the model's own."""
    if check_choice("shocks", shocks, SHOCKS) == "model":
        return None
    return shock_of_residuals(std_resid(), shocks)


def forecast_from(
    results: "VarianceResults",
    origin: Origin,
    given: ForecastInputs,
    variance: pd.Series,
    exog: Data,
    settings: PathSettings,
) -> Forecast:
    """The forecast from an ``origin``, whose expected ``variance`` has been worked out."""
    days: Callable[[], Iterable[Mixture]]
    days = partial(simulate_days, results, origin, given, exog, settings)
    if results._knows_next_variance:

        def first_day() -> Mixture:
            one_path_a_draw = settings._replace(rows=np.arange(len(results._draws)))
            day = next(simulate_days(results, origin, given, exog, one_path_a_draw))
            return day._replace(returns=None)

        days = DaysWithKnownFirst(first_day, days)
    mean = partial(expected_returns, results, origin, given, exog)
    return Forecast(variance, mean, days, origin.sample.response)._assuming(results.model._terms)


def simulate_days(
    results: "VarianceResults",
    origin: Origin,
    given: ForecastInputs,
    exog: Data,
    settings: PathSettings,
    given_shocks: Array | None = None,
) -> Iterator[Mixture]:
    """
    Yield the distribution of each future day's return, as a mixture over simulated paths.

    The standardized shocks are drawn, unless ``given_shocks`` holds them by step and path.
    """
    rows = settings.rows
    check_path_steps(len(given.index), rows.size)
    design = results.model._future_design(exog, given.index)
    rng = np.random.default_rng(settings.seed)
    has_one_draw = len(results._draws) == 1  # whose values then serve all paths, which is quicker
    values = results._parts.split(results._draws if has_one_draw else results._draws[rows])
    past = np.tile(origin.past, (rows.size, 1))
    short_run = results._short_run_ahead(values)
    state = origin.draw_state(rows, rng)

    # The variance's regressors get random futures only if g is linear in its state. Under a power
    # or an exponential, the paths' mean would exceed the forecast, and might not even be finite.
    regressors = None if given.excess_is_certain else origin.sample.inputs.variance_exog
    excess_paths = None
    if regressors and len(design) > 1 and short_run.is_linear_in_state(values.short_run, state):
        excess_paths = RegressorPaths(regressors, origin.sample.excess, origin.std_resid())

    shape = values.shape[0] if has_one_draw else values.shape
    own_shock = results._parts.distribution.shock(shape)
    known_variance = KnownVariance()
    for step, x in enumerate(design):
        variance = given.tau[rows, step] * short_run.factor(values.short_run, state)
        if settings.shock is not None:
            variance = known_variance(variance)
        mean = conditional_mean(results, values, x, past, variance)
        scale = np.sqrt(variance)
        shock = settings.shock or short_run.shock_at(values.short_run, state, own_shock)
        shocks = shock.draw(rows.size, rng) if given_shocks is None else given_shocks[step]
        residuals = scale * shocks
        returns = mean + residuals
        yield Mixture(mean, scale, shock, returns)
        if step == len(design) - 1:
            break
        past = results._parts.mean.next_past(past, returns, residuals)
        excess = given.excess[step : step + 1]
        if excess_paths:
            excess = excess_paths.draw(shocks, rng)[:, None]
        state = short_run.with_exog(excess).advance(values.short_run, state, shocks, rng)


def conditional_mean(
    results: "VarianceResults", values: PartValues, x: Array, past: Array, variance: Array
) -> Array:
    """
    The expected return of one day, on each path.

    Each path has its own parameters ``values``, lags ``past`` and ``variance``. All share the
    mean's regressors ``x``.
    """
    mean = results._parts.mean
    expected = mean.slopes(values.mean) @ x + mean.effect_of_past(values.mean, past)
    return expected + mean.premium(values.mean) * variance
