"""The ``backtest`` function: its arguments, and its warnings."""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ...data.anomalies import ABSURD_MULTIPLE, LAST_WEEK, highest_sane_variance
from ...data.checks import warn
from ...data.dates.index import format_date
from ...numerics.arguments import check_count, check_flag, seed_from
from ...numerics.interrupts import reraise_lost_interrupts
from ...numerics.process_state import kept_filters
from ...numerics.types import Data, Record, Seed
from .cache import Folder
from .entries import check_forecastable, fit_options, read_models, uses_warm_start
from .execution import run_windows
from .forecasts import ForecastRecord, count_unconverged
from .nowcasts import plan_entries
from .results import BacktestResults
from .risk_request import read_layout, request_risk
from .runner import WindowRunner
from .schedule import TargetPeriods

_MOST_CELLS = 200_000_000


def backtest(
    models: Mapping[str, object],
    start: Hashable,
    *,
    window: int | None = None,
    refit_every: int | str = 1,
    horizon: int | Sequence[int] = 1,
    fit_kwargs: Record | None = None,
    n_jobs: int = 1,
    cache: Folder | None = None,
    rng: Seed = None,
    freq: str | None = None,
    forecast_kwargs: dict[str, Record] | None = None,
    warm_start: bool | None = None,
    value_at_risk: float | Sequence[float] | None = None,
    portfolio: Data = None,
    nowcast: int | Sequence[int] = 0,
    exog_known: bool = False,
    progress: bool | None = None,
) -> BacktestResults:
    """
    Forecast each period from ``start`` with only the data before it.

    Each model is fitted to a rolling or an expanding window, forecasts the periods that follow,
    and is fitted again as the window moves on. The results score and compare the forecasts.

    Parameters
    ----------
    models : dict
        This package's or arch's models by name, each built on the full sample and not fitted.
        The result of ``select_drivers`` is one too, which chooses its drivers anew in each window.
    start : str, date or label
        The first date to forecast. The last is where the shortest sample ends.
    window : int, optional
        Periods in a rolling window. By default the window expands.
    refit_every : int or str, default 1
        Periods between fits, or a frequency such as "M". In between, the estimates stay as they
        are, and the forecasts still use each new observation.
    horizon : int or list of int, default 1
        Periods ahead. Every horizon up to the largest is forecast. Risk is kept at 1 and at
        those that are named.
    fit_kwargs : dict, optional
        Arguments of ``fit`` for every model that takes them or, under a model's name, for it
        alone: ``{"SV": {"method": "mle"}}``. The method "regularized" calls a MIDAS regression's
        ``fit_regularized``, with the other arguments.
    n_jobs : int, default 1
        Processes, or -1 for all cores. ``joblib.parallel_config`` can choose a cluster instead.
        The results are the same.
    cache : str or Path, optional
        A folder that keeps finished windows, from which the same call resumes.
    rng : int or Generator, optional
        The seed of every MCMC fit, by default 0.
    freq : str, optional
        The periods, by default those of the slowest model. Faster forecasts are summed to them.
    forecast_kwargs : dict, optional
        Arguments of ``get_forecast``, under a model's name: ``{"GJR": {"shocks": "evt"}}``.
    warm_start : bool, optional
        Start fits from earlier estimates. By default only models whose own search has a single
        start do, since the others could then miss their best mode.
    value_at_risk : float or list of float, optional
        Tail probabilities, such as ``[0.01, 0.025]``, at which to keep the value at risk and the
        expected shortfall. Beyond one step they need simulated paths at every date, so one bare
        number without a ``portfolio`` keeps only the first step.
    portfolio : dict, Series, array_like or DataFrame, optional
        Weights, under which the models of several assets keep the risk of a portfolio. A DataFrame
        has a row for each date that is forecast: the weights held on it, as known the day before.
        A forecast holds those of its first day over its whole horizon.
    nowcast : int or list of int, default 0
        For MIDAS regressions: predict each period when this many of its fast periods are over,
        such as 2 months of a quarter. Every faster series is known up to then, less its ``delay``.
        If they differ in frequency, the slowest is counted. A list, such as ``[0, 1, 2, 3]``,
        enters each model once for each number, under a name such as "MIDAS, k=2".
    exog_known : bool, default False
        Whether the regressors and transition series of a target period are known when its
        forecast is made, as trends and series that you lagged are.
    progress : bool, optional
        Whether to show a progress bar, by default in terminals and notebooks.

    Returns
    -------
    BacktestResults
        The forecasts by date and model (``variance``, ``covariance``), their ``losses``, and a
        ``summary`` that tests the differences. With ``value_at_risk``, also a ``risk_summary``.

    Notes
    -----
    A window that cannot be fitted or forecast does not stop the run. Its forecasts are NaN, the
    results' ``failures`` give the cause, and there is one warning at the end.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> models = {"GARCH": vx.GARCH(returns, asymmetric=False), "GJR": vx.GARCH(returns)}
    >>> race = vx.backtest(models, "2018", window=1000, refit_every="Y")
    >>> race.losses(returns**2, "qlike").mean().round(2).to_dict()
    {'GARCH': 1.7, 'GJR': 1.64}
    """
    checked = read_models(models)
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a number of processes, or -1 for all; got {n_jobs!r}.")
    rows = {name: model._complete_rows() for name, model in checked.items()}
    periods = TargetPeriods(rows, start, freq)
    periods.check_window(window)
    count = len(periods.targets)
    horizons = _read_horizons(horizon, count)
    steps = max(horizons)
    layout = read_layout(value_at_risk, horizons, portfolio is not None)
    options = fit_options(checked, fit_kwargs or {}, _seed_of(rng))
    forecast_kwargs = forecast_kwargs or {}
    if unknown := set(forecast_kwargs) - set(checked):
        raise ValueError(f"The keys of forecast_kwargs name models; got {unknown.pop()!r}.")
    check_flag("exog_known", exog_known)
    edges = {name: periods.edges[name][periods.first[name] :] for name in checked}
    entries = plan_entries(checked, {name: edges[name][: count + 1] for name in edges}, nowcast)
    for name, model in checked.items():
        check_forecastable(name, model, exog_known, layout is not None, edges[name])
    risks = {}
    if layout is not None:
        first_rows = {name: own[0] for name, own in edges.items()}
        risks = request_risk(checked, layout, portfolio, periods.targets, first_rows, periods.freq)
    entered = [entry.model for entry in entries.values()]
    cells = count * steps * sum(np.prod(checked[name]._forecast_shape()) for name in entered)
    cells += count * sum(np.prod(risks[name].shape) for name in entered if name in risks)
    if cells > _MOST_CELLS:
        raise ValueError(
            f"The forecasts would fill {cells:,.0f} cells, above the limit of {_MOST_CELLS:,}. "
            "Use a shorter horizon, a later start, or sum to months with freq='M'."
        )

    runners = {}
    warm_started = set()
    for label, entry in entries.items():
        name = entry.model
        model = checked[name]
        window_starts = np.zeros(count, int)
        if window is not None:
            window_starts = periods.edges[name][periods.first[name] - window :][:count]
        runners[label] = WindowRunner(
            model,
            edges[name][: count + 1],
            window_starts,
            steps,
            options[name],
            forecast_kwargs.get(name, {}),
            risks.get(name),
            exog_known,
            entry.moments,
        )
        if uses_warm_start(model, options[name], warm_start):
            warm_started.add(label)
    refits = periods.refits(refit_every)
    blocks = [range(*pair) for pair in pairwise([*refits, count])]
    with reraise_lost_interrupts, kept_filters:
        records = run_windows(runners, blocks, warm_started, n_jobs, cache, progress)
    nowcasts = {label: entry.nowcast for label, entry in entries.items() if entry.nowcast}
    results = BacktestResults(
        periods.targets, periods.freq, refits, records, window, layout, nowcasts
    )
    _warn_of_failures(results.failures, records)
    for name, runner in runners.items():
        _warn_if_absurd(name, runner, records[name], periods.targets)
    return results


def _read_horizons(horizon: int | Sequence[int], most: int) -> list[int]:
    """The user's horizons. Each is checked as it comes, since a range may be huge."""
    if isinstance(horizon, range | list | tuple):
        return [h for each in horizon or [0] for h in _read_horizons(each, most)]
    return [check_count("horizon", h, 1, most) for h in np.ravel(horizon).tolist() or [0]]


def _seed_of(rng: Seed) -> int:
    """An integer seed, which is the same for every window and can be part of the cache's key."""
    if rng is None:
        return 0
    return int(rng) if isinstance(rng, numbers.Integral) else seed_from(rng)


def _warn_of_failures(failures: pd.DataFrame, records: dict[str, ForecastRecord]) -> None:
    """Warn of missing forecasts, and of fits that did not converge."""
    if len(failures):
        first = failures.iloc[0]
        warn(
            f"{failures.periods.sum()} forecasts are missing; see failures. The first is "
            f"{first.model} at {format_date(first.start)}: {first.cause}",
            ConvergenceWarning,
        )
    if counts := count_unconverged(records):
        warn(f"Some fits did not converge ({counts}); see estimates().", ConvergenceWarning)


def _warn_if_absurd(
    name: str, runner: WindowRunner, record: ForecastRecord, targets: pd.Index
) -> None:
    """Warn, once for all origins, of variance forecasts far above the data before them."""
    returns = runner.model._forecast_returns()
    if returns is None:
        return
    ends = runner.edges[:-1]
    highest = np.nan_to_num(record.forecasts).max(axis=1) / np.diff(runner.edges).max()
    # The last week's bound is quick for all origins, and leaves few to check against the sample's.
    last_week = returns.pow(2).rolling(LAST_WEEK, 1).mean().to_numpy()[ends - 1]
    absurd = []
    for origin in np.flatnonzero(highest > ABSURD_MULTIPLE * last_week):
        window = returns.to_numpy()[runner.window_starts[origin] : ends[origin]]
        if highest[origin] > highest_sane_variance(window):
            absurd.append(targets[origin])
    if absurd:
        warn(
            f"{len(absurd)} forecasts of {name} are over {ABSURD_MULTIPLE} times the variance of "
            f"both their window and its last week, the first for {format_date(absurd[0])}. "
            "Fit the model up to that date and forecast, to be told the cause."
        )
