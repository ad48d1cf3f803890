"""Running a backtest."""

import numbers
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from ...base.model import Model
from ...data.checks import warn
from ...data.dates import describe
from ...external import arch_models
from ...external.arch_adapter import ArchModel
from ...numerics.arguments import check_count, check_flag, check_probability
from ...numerics.types import Array, Seed
from ...numerics.workers import progress_bar
from .cache import Store
from .contestant import Contestant, Outcome, fit_arguments
from .forecasts import Record
from .results import BacktestResults
from .schedule import Schedule

# Every twelfth fit is cold, and warms those after it. So no window waits for its neighbour.
_COLD_EVERY = 12
_MOST_CELLS = 200_000_000


def backtest(
    models: Mapping[str, Any],
    start: Any,
    *,
    window: int | None = None,
    refit_every: int | str = 1,
    horizon: Any = 1,
    fit_kwargs: dict[str, Any] | None = None,
    n_jobs: int = 1,
    cache: Any = None,
    rng: Seed = None,
    freq: str | None = None,
    forecast_kwargs: dict[str, dict[str, Any]] | None = None,
    warm_start: bool | None = None,
    value_at_risk: float | None = None,
    exog_known: bool = False,
    progress: bool | None = None,
) -> BacktestResults:
    """
    Forecast each period from ``start`` with only the data before it.

    Parameters
    ----------
    models : dict
        This package's or arch's models by name, each built on the full sample and not fitted.
    start : str, date or label
        The first date to forecast. The last is where the shortest sample ends.
    window : int, optional
        Periods in a rolling window. By default the window expands.
    refit_every : int or str
        Periods between fits, or an alias such as "M". In between, the estimates stay and the
        filter moves on.
    horizon : int or list of int
        Every horizon up to the largest is forecast.
    fit_kwargs : dict, optional
        Arguments of ``fit`` for every model that takes them or, under a model's name, for it.
    n_jobs : int
        Processes, or -1 for all cores. ``joblib.parallel_config`` can choose a cluster instead.
        The results are the same.
    cache : str or Path, optional
        A folder that keeps finished windows, from which the same call resumes.
    rng : int or Generator, optional
        The seed of every MCMC fit, by default 0.
    freq : str, optional
        The periods, by default those of the slowest model. Faster forecasts are summed to them.
    forecast_kwargs : dict, optional
        Arguments of ``get_forecast``, under a model's name.
    warm_start : bool, optional
        Start fits from earlier estimates. By default only models whose own search has a single
        start do, since the others could then miss their best mode.
    value_at_risk : float, optional
        Also keep the one-step value at risk at this probability, such as 0.05.
    exog_known : bool
        Whether the regressors and transition series of a target period are known at its origin,
        as trends and series that you lagged are.
    progress : bool, optional
        Whether to show a progress bar, by default in terminals and notebooks.
    """
    entries = _read_models(models)
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a number of processes, or -1 for all; got {n_jobs!r}.")
    schedule = Schedule({name: m.complete_rows() for name, m in entries.items()}, start, freq)
    schedule.check_window(window)
    count = len(schedule.targets)
    steps = max(check_count("horizon", h, 1, count) for h in np.ravel(horizon).tolist() or [0])
    alpha = None if value_at_risk is None else check_probability("value_at_risk", value_at_risk)
    seed = rng if isinstance(rng, numbers.Integral) else 0
    seed = seed if rng is None or seed is rng else np.random.default_rng(rng).integers(2**63)
    fit_options = _fit_options(entries, fit_kwargs or {}, int(seed))
    if unknown := set(forecast_kwargs or {}) - set(entries):
        raise ValueError(f"The keys of forecast_kwargs name models; got {unknown.pop()!r}.")
    cells = count * steps * sum(np.prod(model.forecast_shape()) for model in entries.values())
    if cells > _MOST_CELLS:
        raise ValueError(
            f"The forecasts would fill {cells:,.0f} cells, above the limit of {_MOST_CELLS:,}. "
            "Use a shorter horizon, a later start, or sum to months with freq='M'."
        )

    field = {}
    for name, model in entries.items():
        edges, first = schedule.edges[name], schedule.first[name]
        _check_forecastable(name, model, check_flag("exog_known", exog_known), alpha, edges[first:])
        field[name] = Contestant(
            model,
            edges[first:][: count + 1],
            np.zeros(count, int) if window is None else edges[first - window :][:count],
            steps,
            fit_options[name],
            (forecast_kwargs or {}).get(name, {}),
            alpha,
            exog_known,
            Contestant.variables_of(model),
        )
    warm = {
        name: _suits_warm_start(each)
        if warm_start is None
        else check_flag("warm_start", warm_start)
        for name, each in field.items()
    }
    blocks = [range(*pair) for pair in pairwise(schedule.refits(refit_every).tolist())]
    records = {
        name: Record.blank(model, count, steps, len(blocks)) for name, model in entries.items()
    }
    with progress_bar(len(field) * len(blocks), "Backtest", "window", progress) as bar:
        for name, b, outcome in _outcomes(field, blocks, warm, records, n_jobs, cache):
            records[name].add(b, blocks[b], outcome)
            bar.update()
    refits = np.array([block[0] for block in blocks])
    results = BacktestResults(schedule.targets, schedule.freq, refits, records, window, alpha)
    _warn_of_trouble(results)
    return results


def _read_models(models: Any) -> dict[str, Any]:
    if not isinstance(models, Mapping) or not models:
        raise TypeError("backtest takes a dict of models by name, such as {'GJR': model, ...}.")
    entries = {}
    for key, model in models.items():
        if not isinstance(model, Model) and not arch_models.is_arch_model(model):
            raise TypeError(
                f"{key} must be one of this package's or arch's models, before fit(); got "
                f"{type(model).__name__}."
            )
        entries[str(key)] = model if isinstance(model, Model) else ArchModel.of(model, str(key))
    if len(entries) < len(models):
        raise ValueError("Two models have the same name. Rename one.")
    return entries


def _fit_options(models: dict[str, Any], given: dict[str, Any], seed: int) -> dict[str, Any]:
    """Each model's arguments of ``fit``. Parallel work is over windows, not within a fit."""
    accepted = {name: fit_arguments(model) for name, model in models.items()}
    common = {key: value for key, value in given.items() if key not in models}
    unknown = set(common) - set().union(*accepted.values())
    options = {}
    for name in models:
        unknown |= set(given.get(name, {})) - accepted[name]
        options[name] = {key: value for key, value in common.items() if key in accepted[name]}
        options[name] |= given.get(name, {})
        if options[name].get("method") == "qml":
            raise ValueError(f"The quasi-likelihood of {name} cannot be backtested. Use 'mle'.")
        if "n_jobs" in accepted[name]:
            options[name] = {"n_jobs": 1} | options[name]
        if _is_mcmc(models[name], options[name]):
            options[name] = {"rng": seed, "progress": False} | options[name]
    if unknown:
        raise ValueError(f"fit_kwargs has {unknown.pop()!r}, which is no model and no argument.")
    return options


def _is_mcmc(model: Any, options: dict[str, Any]) -> bool:
    return options.get("method", model.default_method()) == "mcmc"


def _suits_warm_start(contestant: Contestant) -> bool:
    model = contestant.model
    return not _is_mcmc(model, contestant.fit_kwargs) and model.has_one_start()


def _check_forecastable(
    name: str, model: Any, exog_known: bool, alpha: float | None, edges: np.ndarray
) -> None:
    needed = model.known_regressors(model.complete_rows()[-1:])
    if needed and not exog_known and (alpha or model.forecast_kind != "variance"):
        raise ValueError(
            f"{name} needs its {' and '.join(needed)} on the date that it forecasts. If those "
            "values are known a period ahead, pass exog_known=True; otherwise lag them."
        )
    if needed and exog_known and not model.is_row_by_row():
        raise ValueError(
            f"exog_known needs {name}'s formula to use plain columns. Add them to data."
        )
    if alpha and (np.diff(edges).max() > 1 or not model.has_value_at_risk):
        raise ValueError(
            f"{name} gives no value at risk for these periods. Leave value_at_risk out."
        )


def _run(name: str, b: int, contestant: Contestant, origins: range, start: Array | None) -> Any:
    return name, b, contestant.run(origins, start)


def _outcomes(
    field: dict[str, Contestant],
    blocks: list[range],
    warm: dict[str, bool],
    records: dict[str, Record],
    n_jobs: int,
    cache: Any,
) -> Iterator[tuple[str, int, Outcome]]:
    """Every window as it finishes: the cold ones, and then those that they warm."""
    stores = {name: Store(cache, contestant) for name, contestant in field.items()}

    def start(name: str, b: int) -> Array | None:
        params = records[name].params[b - b % _COLD_EVERY]
        return params if warm[name] and b % _COLD_EVERY and np.isfinite(params).any() else None

    # n_jobs=None leaves the choice to an enclosing parallel_config.
    with Parallel(None if n_jobs == 1 else n_jobs, return_as="generator_unordered") as parallel:
        for later in (False, True):
            windows = [(name, b) for name in field for b in range(len(blocks))]
            pending = []
            for name, b in (w for w in windows if bool(warm[w[0]] and w[1] % _COLD_EVERY) == later):
                if (outcome := stores[name].read(blocks[b], start(name, b))) is None:
                    pending.append((name, b))
                else:
                    yield name, b, outcome
            tasks = (delayed(_run)(n, b, field[n], blocks[b], start(n, b)) for n, b in pending)
            for name, b, outcome in parallel(tasks) if pending else ():
                stores[name].write(blocks[b], start(name, b), outcome)
                yield name, b, outcome


def _warn_of_trouble(results: BacktestResults) -> None:
    failures: pd.DataFrame = results.failures
    if len(failures):
        first = failures.iloc[0]
        warn(
            f"{failures.periods.sum()} forecasts are missing; see failures. The first is "
            f"{first.model} at {describe(first.start)}: {first.cause}",
            ConvergenceWarning,
        )
    if counts := results._unconverged():
        warn(f"Some fits did not converge ({counts}); see estimates().", ConvergenceWarning)
