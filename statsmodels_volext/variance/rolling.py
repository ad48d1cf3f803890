"""
Forecasts from many origins with one pass of the filter, as a backtest needs between two refits.

The functions share these arguments. ``results`` is the latest fit. ``samples`` continue its sample
and end at the origins, and ``indexes`` has the rows to forecast from each. ``longest`` is the model
on the last of the samples, and the only one that is filtered.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial, wraps
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from ..forecast.single import Forecast
from ..midas.aligning.sample import DrivenSample
from ..midas.projection import split_long_run
from ..numerics.types import Array, Data, IntArray, Seed
from .forecasting import (
    DEFAULT_PATHS,
    ForecastInputs,
    Origin,
    PathSettings,
    forecast_from,
    forecast_tau,
    past_shock,
    path_draws_and_seed,
)
from .mean import Mean
from .model import VarianceModel
from .parts import PartValues

if TYPE_CHECKING:
    from .results import VarianceResults

# GARCH in mean and the level shifts take their first state from up to so many rows.
_STARTING_ROWS = 100

OwnerT = TypeVar("OwnerT")
StatesT = TypeVar("StatesT")


def cache_latest_states(
    states_after: Callable[[OwnerT, VarianceModel, IntArray], StatesT],
) -> Callable[[OwnerT, VarianceModel, IntArray], StatesT]:
    """
    Make a method ``states_after(model, ends)`` remember its latest result.

    A backtest asks for the same filtered states twice: for variances, and for the paths' start.
    """

    @wraps(states_after)
    def method(self: OwnerT, model: VarianceModel, ends: IntArray) -> StatesT:
        latest_model, latest_ends, states = vars(self).get("_latest_states", [None] * 3)
        if latest_model is not model or not np.array_equal(latest_ends, ends):
            states = states_after(self, model, ends)
            vars(self)["_latest_states"] = model, ends, states
        return states

    return method


def variances_from_origins(
    results: "VarianceResults",
    longest: VarianceModel,
    samples: list[DrivenSample],
    indexes: list[pd.Index],
    *,
    long_run: Data = None,
    **options: bool,
) -> list[Array]:
    """
    The forecasts of the variance from each origin, by step.

    The list is empty if one filter cannot serve all origins: if it would let later rows in, or if
    ``long_run`` holds a scenario. The caller must then forecast from each origin in turn.
    """
    if not one_filter_serves(results, longest, samples, long_run):
        return []
    short_run = results._short_run_from(
        longest, ends_of(samples), max(map(len, indexes)), **options
    )
    if (constant := _constant_tau(results, longest)) is not None:
        table = (constant[:, None] * short_run).mean(axis=0)
        return [row[: len(index)] for row, index in zip(table, indexes, strict=True)]
    by_origin = _components(results, longest, samples, indexes, long_run, short_run)
    return [(tau * g).mean(axis=0) for tau, g in by_origin]


def forecasts_from_origins(
    results: "VarianceResults",
    longest: VarianceModel,
    samples: list[DrivenSample],
    indexes: list[pd.Index],
    *,
    long_run: Data = None,
    simulations: int = DEFAULT_PATHS,
    rng: Seed = 0,
    shocks: str = "model",
) -> Iterator[Forecast]:
    """
    Yield what ``get_forecast`` would give at each origin.

    Nothing is yielded where ``variances_from_origins`` gives nothing, or if the mean has
    regressors, whose future values each origin must be given.
    """
    if longest.sample.design.exog_names:
        return
    if not one_filter_serves(results, longest, samples, long_run):
        return
    ends = ends_of(samples)
    steps = max(map(len, indexes))
    short_run = results._short_run_from(longest, ends, steps)
    components = _components(results, longest, samples, indexes, long_run, short_run)
    samplers = results._state_samplers(longest, ends)
    excess = longest.sample.excess_after(ends, steps)
    mean = longest.parts.mean
    residuals = mean.residuals(results._estimates.mean)
    std_resid = residuals_up_to(results, longest)
    rows, seed = path_draws_and_seed(results, simulations, rng)
    for i, (tau, g) in enumerate(components):
        sample = samples[i]
        index = indexes[i]
        origin = Origin(
            sample,
            mean.past_in(sample.nobs, residuals),
            partial(_whatever_the_excess, g),
            samplers[i],
            partial(std_resid, sample.nobs),
        )
        given = ForecastInputs(index, tau, excess[i, : len(index)], excess_is_certain=False)
        variance = pd.Series((tau * g).mean(axis=0), index, name="variance")
        settings = PathSettings(rows, seed, past_shock(shocks, origin.std_resid))
        yield forecast_from(results, origin, given, variance, None, settings)


def _whatever_the_excess(g: Array, excess: Array) -> Array:
    """The expected ``g``, which has been worked out under the forecast's own ``excess``."""
    return g


def ends_of(samples: list[DrivenSample]) -> IntArray:
    """The number of the likelihood's rows that are known at each origin."""
    return np.array([sample.nobs for sample in samples])


def residuals_up_to(results: "VarianceResults", longest: VarianceModel) -> Callable[[int], Array]:
    """A function that gives the first so many standardized residuals. It filters at most once."""

    @cache
    def of_all_rows() -> Array:
        return results._transfer_to(longest, False, None)._past_residuals()

    return lambda count: of_all_rows()[:count]


def one_filter_serves(
    results: "VarianceResults", longest: VarianceModel, samples: list[DrivenSample], long_run: Data
) -> bool:
    """Whether the filter of ``longest`` lets no later rows in, and ``long_run`` is no scenario."""
    scenario, _ = split_long_run(long_run, longest.sample.drivers.names)
    if scenario is not None or results.nobs < _STARTING_ROWS:
        return False
    values = results._estimates
    return all(_is_start_of(sample, longest, values) for sample in samples)


def _constant_tau(results: "VarianceResults", longest: VarianceModel) -> Array | None:
    """A column of each draw's tau, or None if drivers or regressors move it."""
    if longest._terms or longest.sample.inputs.level_names:
        return None
    return np.array([results.model._tau(draw)[:1] for draw in results._draws])


def _components(
    results: "VarianceResults",
    longest: VarianceModel,
    samples: list[DrivenSample],
    indexes: list[pd.Index],
    long_run: Data,
    short_run: Array,
) -> Iterator[tuple[Array, Array]]:
    """Yield each origin's tau and its part g of ``short_run``, both by draw and step."""
    constant = _constant_tau(results, longest)
    for i, index in enumerate(indexes):
        g = short_run[:, i, : len(index)]
        if constant is None:
            yield forecast_tau(results, longest, samples[i], index, long_run, g.copy), g
        else:
            yield constant.repeat(len(index), axis=1), g


def _is_start_of(sample: DrivenSample, longest: VarianceModel, values: PartValues) -> bool:
    """
    Whether ``sample`` has the residuals, tau and regressors of the first rows of ``longest``.

    It may not if a formula's transform, such as a ranking, changes old rows when new ones arrive.
    """
    if sample.design is longest.sample.design:
        return True

    def agree(start: Array, whole: Array) -> bool:
        return np.allclose(start, whole[: len(start)], rtol=1e-12, atol=0)

    mean = longest.parts.mean
    index = partial(longest.parts.long_run.index, values.long_run)
    return (
        agree(Mean(sample, ma=mean.ma).residuals(values.mean), mean.residuals(values.mean))
        and agree(index(sample.drivers.packed), index())
        and agree(sample.excess, longest.sample.excess)
    )
