"""The papers' out-of-sample races. Each runs in a new process, whose workers are started first."""

import json
import subprocess
import sys
from typing import Any

import cases
import numpy as np
import pandas as pd
from arch import arch_model
from harness import peak_megabytes, row, table, timed

import statsmodels_volext as vx
from statsmodels_volext.evaluation.backtesting.runner import WindowRunner

# The league's window and its longest horizon, in days.
_WINDOW = 2500
_HORIZON = 66


def _shang_zheng(method: str) -> dict[str, Any]:
    raw = cases.frame("df_mfgarch")["return"]["1992":"2015-06"]
    y = raw[str(raw.index[0].year + 2) :]
    driver = vx.Midas(np.log(vx.realized_variance(raw, "M")), 24, standardize=True)
    models = {"SV": vx.SV(y), "SV-MIDAS": vx.SVMIDAS(y, driver)}
    options = {"window": len(y[:"2011"]), "refit_every": "M", "fit_kwargs": {"method": method}}
    return {"models": models, "start": "2012-01-02", **options}


def _bucci() -> dict[str, Any]:
    returns = cases.three_assets()["1991-11":"2019-09"]
    rcov = vx.realized_covariance(returns, "M")
    x = returns.groupby(returns.index.to_period("M")).sum().add_suffix("_return")
    models = {"DCC": vx.DCC(returns), "BEKK": vx.BEKK(returns)}
    for suffix, exog in {"": None, "X": x}.items():
        models[f"CholVLSTAR{suffix}"] = vx.RealizedVLSTAR(rcov, exog=exog)
        for name, transform in {"CholVAR": "cholesky", "logVAR": "log", "VAR": "none"}.items():
            models[name + suffix] = vx.RealizedVAR(rcov, exog, transform=transform)
    return {"models": models, "start": x.index[-112], "window": len(x) - 112}


RACES = {
    "SV and SV-MIDAS, maximum likelihood": lambda: _shang_zheng("mle"),
    "Ten covariance models": _bucci,
    "SV and SV-MIDAS, MCMC": lambda: _shang_zheng("mcmc"),
}


def probe(name: str, n_jobs: int) -> None:
    """Print the seconds of a race, those inside its fits if it has one worker, and its memory."""
    arguments, fit, fitting = RACES[name](), WindowRunner._fit, []
    last = next(iter(arguments["models"].values()))._complete_rows()[-2]
    vx.backtest(**arguments | {"start": last, "refit_every": 1}, n_jobs=n_jobs)  # loads the kernels

    def timed_fit(*given: Any) -> Any:
        seconds, results = timed(lambda: fit(*given))
        fitting.append(seconds)
        return results

    WindowRunner._fit = timed_fit
    seconds, race = timed(lambda: vx.backtest(**arguments, n_jobs=n_jobs))
    made = int(race.variance().notna().all(axis=1).sum())
    print(json.dumps([seconds, sum(fitting), len(fitting), made, peak_megabytes()]))


def _run(names: list[str]) -> None:
    table("race", "dates", "fits", "one worker", "outside fits", "MB", "two workers", "ratio")
    for name in names:
        (one, fitting, fits, made, peak), (two, *_) = (
            json.loads(subprocess.check_output([sys.executable, sys.argv[0], "--race", name, n]))
            for n in "12"
        )
        alone = (f"{one:.0f} s", f"{1 - fitting / one:.1%}", f"{peak:.0f}")
        row(name, made, fits, *alone, f"{two:.0f} s", f"{one / two:.2f}x")


def races() -> None:
    _run(list(RACES)[:2])


def _arch_by_year(returns: pd.Series, start: pd.Timestamp) -> pd.DataFrame:
    """The league's forecasts of a GJR, by arch alone: a fit and one call of forecast each year."""
    forecasts = []
    years = returns.index.year
    for year in range(start.year, years[-1] + 1):
        first, stop = years.searchsorted([year, year + 1])
        model = arch_model(returns.iloc[first - _WINDOW : stop - 1], o=1)
        results = model.fit(last_obs=_WINDOW, disp="off")
        forecasts.append(results.forecast(horizon=_HORIZON, start=_WINDOW - 1).variance)
    return pd.concat(forecasts)


def ensemble_race() -> None:
    """A league backtest of the ensemble, beside the same backtest of arch's single GJR."""
    returns = vx.datasets.load_sp500().ret.dropna()
    start = returns[str(returns.index[_WINDOW].year + 1) :].index[0]
    options = {"window": _WINDOW, "refit_every": "Y", "horizon": _HORIZON, "progress": False}
    ways = {
        "Ensemble": lambda: vx.backtest({"model": vx.Ensemble(returns)}, start, **options),
        "arch's GJR, in its own loop": lambda: _arch_by_year(returns, start),
        "arch's GJR, in backtest": lambda: vx.backtest(
            {"model": arch_model(returns, o=1)}, start, **options
        ),
    }
    ways["Ensemble"]()  # loads the kernels
    seconds = {name: timed(work, 3)[0] for name, work in ways.items()}
    table(f"{len(returns[start:]):,} origins", "time", "over the ensemble's")
    for name, own in seconds.items():
        row(name, f"{own:.2f} s", f"{own / seconds['Ensemble']:.1f}x")


def mcmc_race() -> None:
    _run(list(RACES)[2:])
