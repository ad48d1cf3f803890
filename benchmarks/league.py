"""
The league: out-of-sample forecasts of real series, against those of plain GJR.

Usage: python benchmarks/league.py [table ...] [--window ROWS] [--jobs N] [--plot FILE]

Each series has rolling windows, refitted every year. The loss is the QLIKE of the sum over the
next 1, 22 and 66 days, with squared returns as the proxy, over that of normal GJR. The
table "risk" tests GJR's one-day 1% value at risk in the same windows.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from arch.data import nasdaq, wti
from cases import DATA, HAS_DATA
from harness import row, table
from joblib import Parallel, delayed
from scipy.signal import lfilter

import statsmodels_volext as vx

HORIZONS = (1, 22, 66)
LEAST_FORECASTS = 240
Forecasters = dict[str, Callable[..., Any]]


def read(name: str) -> pd.DataFrame:
    return pd.read_csv(DATA / f"{name}.csv", index_col=0, parse_dates=True)


def log_returns(prices: pd.Series) -> pd.Series:
    return 100 * np.log(prices.dropna()).diff().iloc[1:]


def design_series() -> dict[str, pd.Series]:
    """The 36 series on which the ensemble's members and constants were chosen."""
    if not HAS_DATA:
        return dict(vx.datasets.load_markets().items())
    return dict(read("dow30").items()) | {
        "S&P 500": read("sp500_1971_2023").ret["1985":],
        "gold": 100 * read("gold_stocks_bonds").gold,
        "oil": log_returns(wti.load().iloc[:, 0]),
        "NASDAQ": log_returns(read("nasdaq").close),
        "MEXBOL": log_returns(read("latin_america").mexbol),
        "Shanghai": log_returns(read("shanghai").close),
    }


def other_markets() -> dict[str, pd.Series]:
    """Ten series that had no part in the design."""
    latin, indices = read("latin_america"), read("four_indices")
    series = {name: log_returns(latin[name]) for name in ("merval", "ibovespa", "ipsa")}
    series |= {name: log_returns(indices[name]) for name in ("nikkei", "ftse", "dax")}
    return series | {
        "bonds": 100 * read("gold_stocks_bonds").bonds,
        "Nikkei from 1984": read("nikkei").ret,
        "BMW": 100 * read("bmw").ret,
        "S&P 500 to 1994": read("sp500_1971_2023").ret[:"1994"],
    }


def currencies() -> dict[str, pd.Series]:
    """The euro's 23 exchange rates, which had no part in the design either."""
    return {name: log_returns(rate) for name, rate in read("euro_exchange_rates").items()}


def with_measures() -> dict[str, tuple[pd.Series, pd.Series]]:
    """Returns with a realized variance, a realized kernel or a squared range."""
    daily = read("df_mfgarch")["2000":]
    kernel = 100 * read("spy_realized_kernel")
    pairs = {"S&P 500": (daily["return"], daily.rv), "SPY": (kernel.SPY_OC, kernel.SPY_RK)}
    five_minutes = read("spy_realized_variance")
    pairs["SPY from 2014"] = log_returns(five_minutes.close), five_minutes.rv5
    markets = {
        "S&P 500, range": vx.datasets.load_sp500(),
        "NASDAQ, range": nasdaq.load().rename(columns=str.lower),
        "Shanghai, range": read("shanghai")["1993":],
    }
    for name, prices in markets.items():
        pairs[name] = log_returns(prices.close), np.log(prices.high / prices.low) ** 2
    has_measure = {name: x.reindex(y.index) > 0 for name, (y, x) in pairs.items()}
    return {name: (y[has_measure[name]], x.rename("x")) for name, (y, x) in pairs.items()}


def _race(returns: pd.Series, models: dict[str, Any], window: int, **options: Any) -> Any:
    """The backtest from the first year after a full window; None if the series is too short."""
    years = returns.index.year
    later = np.flatnonzero(years > years[min(window, len(years)) - 1])
    if later.size < LEAST_FORECASTS:
        return None
    start = returns.index[later[0]]
    return vx.backtest(models, start, window=window, refit_every="Y", progress=False, **options)


def ratios(returns: pd.Series, models: dict[str, Any], window: int) -> pd.DataFrame | None:
    """Each model's mean QLIKE over the first's, by horizon; None if the series is too short."""
    race = _race(returns, models, window, horizon=max(HORIZONS))
    if race is None:
        return None
    means = {}
    for h in HORIZONS:
        proxy = returns.pow(2).rolling(h).sum()
        relative = race.variance(h, cumulative=True).rdiv(proxy[proxy > 1e-14], axis=0).dropna()
        means[h] = (relative - np.log(relative) - 1).mean()
    losses = pd.DataFrame(means)
    return (losses / losses.iloc[0]).iloc[1:]


def _play(returns: pd.Series, forecasters: Forecasters, window: int) -> pd.DataFrame | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # real series have outliers, and a window may fail
        return ratios(returns, {name: make(returns) for name, make in forecasters.items()}, window)


def play(matches: dict[Any, tuple[pd.Series, Forecasters]], window: int, jobs: int) -> pd.DataFrame:
    """The ``ratios`` of each match, by series and forecaster."""
    found = Parallel(jobs)(delayed(_play)(*match, window) for match in matches.values())
    named = {name: each for name, each in zip(matches, found, strict=True) if each is not None}
    return pd.concat(named, names=["series", "forecaster"])


def show(title: str, results: pd.DataFrame) -> None:
    """Mean ratio and series won at each horizon, and the worst ratio of all."""
    count = results.index.get_level_values("series").nunique()
    table(f"{title} ({count})", "1 day", "22 days", "66 days", "worst")
    for name, own in results.groupby("forecaster", sort=False):
        cells = [f"{own[h].mean():.3f}; {(own[h] < 1).sum()}" for h in HORIZONS]
        row(name, *cells, f"{own.max(axis=None):.2f}, {own.max(axis=1).idxmax()[0]}")


def _midas_in_realized_variance(returns: pd.Series) -> vx.GARCHMIDAS:
    return vx.GARCHMIDAS(returns, vx.Midas(vx.realized_variance(returns, "M"), 12))


def _two_estimated(returns: pd.Series) -> vx.Ensemble:
    members = [vx.GARCH(returns, dist="t"), vx.MF2GARCH(returns, dist="t")]
    return vx.Ensemble(returns, members=members)


SHORT_FIELD: Forecasters = {"GJR": vx.GARCH, "Ensemble": vx.Ensemble}
FIELD: Forecasters = SHORT_FIELD | {
    "GJR, t": partial(vx.GARCH, dist="t"),
    "EGARCH, t": partial(vx.GARCH, short_run="egarch", dist="t"),
    "GARCH-MIDAS in realized variance": _midas_in_realized_variance,
    "MF2-GARCH, t": partial(vx.MF2GARCH, dist="t"),
    "Markov GJR, t": partial(vx.MarkovGARCH, dist="t"),
    "Mean of GJR and MF2-GARCH, t": _two_estimated,
}


def _against_gjr(
    title: str, series: Callable[[], dict], field: Forecasters, window: int, jobs: int
) -> pd.DataFrame:
    results = play({name: (y, field) for name, y in series().items()}, window, jobs)
    show(title, results)
    return results


def _made_up_driver(returns: pd.Series, rho: float, seed: int) -> pd.Series:
    months = pd.period_range(returns.index[0] - pd.DateOffset(years=2), returns.index[-1], freq="M")
    values = lfilter([1], [1, -rho], np.random.default_rng(seed).standard_normal(len(months)))
    return pd.Series((values - values.mean()) / values.std(), months, name="driver")


def _planted(returns: pd.Series, driver: pd.Series, theta: float) -> pd.Series:
    """Returns whose log variance has gained ``theta`` times the driver's weighted lags."""
    weights = (1 - np.arange(1, 13) / 13) ** 3
    index = sum(w * driver.shift(lag) for lag, w in enumerate(weights / weights.sum(), 1))
    return returns * np.exp(theta * index[returns.index.to_period("M")].to_numpy() / 2)


def drivers(window: int, jobs: int) -> pd.DataFrame:
    """The ensemble with a driver, over the ensemble without it."""
    kinds = {"Unrelated, AR(0.95)": (0.95, 0), "Unrelated, random walk": (1, 0)}
    kinds["Planted, theta = 0.9"] = (0.95, 0.9)
    matches = {}
    for seed, (name, returns) in enumerate(list(design_series().items())[::2]):
        for kind, (rho, theta) in kinds.items():
            driver = _made_up_driver(returns, rho, seed)
            field = {"none": vx.Ensemble, kind: partial(vx.Ensemble, long_run=vx.Midas(driver, 12))}
            matches[f"{name}; {kind}"] = _planted(returns[-5600:], driver, theta), field
    results = play(matches, window, jobs).rename(lambda key: key.split(";")[0], level="series")
    show("Over the ensemble without the driver", results)
    return results


def measures(window: int, jobs: int) -> pd.DataFrame:
    """Models with a real realized measure, over plain GJR."""
    matches = {}
    for name, (returns, x) in with_measures().items():
        with_measure = {
            "Ensemble with the measure": partial(vx.Ensemble, realized=x),
            "GJR with it as variance_exog": partial(vx.GARCH, variance_exog=x),
            "Realized GARCH, t": partial(vx.RealizedGARCH, realized=x, dist="t"),
        }
        matches[name] = returns, SHORT_FIELD | with_measure
    results = play(matches, min(window, 1000), jobs)  # three of the series are short
    show("With a realized measure", results)
    return results


def _breaches(returns: pd.Series, window: int) -> pd.DataFrame | None:
    """The breaches of GJR's 1% value at risk under each kind of shock, and their tests."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # real series have outliers, and a window may fail
        gjr = vx.GARCH(returns)
        models = {"normal": gjr, "t": vx.GARCH(returns, dist="t"), "historical": gjr, "evt": gjr}
        shocks = {kind: {"shocks": kind} for kind in ("historical", "evt")}
        race = _race(returns, models, window, value_at_risk=0.01, forecast_kwargs=shocks)
        return None if race is None else race.risk_summary().loc[0.01]


def risk(window: int, jobs: int) -> pd.DataFrame:
    """How many series pass each test of GJR's one-day 1% value at risk, at the 5% level."""
    series = design_series() | other_markets() | currencies()
    found = Parallel(jobs)(delayed(_breaches)(returns, window) for returns in series.values())
    results = pd.concat(dict(zip(series, found, strict=True)), names=["series", "shocks"])
    count = results.index.get_level_values("series").nunique()
    tests = ["kupiec", "christoffersen", "dynamic_quantile", "shortfall"]
    headers = ["Kupiec", "Christoffersen", "dynamic quantile", "shortfall"]
    table(f"Series that pass at 1% ({count})", "days breached", *headers)
    for name, own in results.groupby("shocks", sort=False):
        passed = (own[tests] >= 0.05).sum()
        rate = 0.01 * own.breaches.sum() / own.expected.sum()
        row(name, f"{rate:.2%}", *[f"{each} ({each / count:.0%})" for each in passed])
    return results


TABLES = {
    "design": partial(_against_gjr, "Design series", design_series, FIELD),
    "others": partial(_against_gjr, "Other markets", other_markets, FIELD),
    "currencies": partial(_against_gjr, "Currencies", currencies, FIELD),
    "ensemble": partial(
        _against_gjr,
        "All series",
        lambda: design_series() | other_markets() | currencies(),
        SHORT_FIELD,
    ),
    "drivers": drivers,
    "measures": measures,
    "risk": risk,
}


def plot(results: pd.DataFrame, file: str) -> None:
    """A dot for each series, by forecaster and horizon, with a bar at their mean."""
    import matplotlib.pyplot as plt

    names = list(results.index.unique("forecaster"))
    figure, axes = plt.subplots(1, 3, figsize=(10, 3.6), sharey=True, layout="constrained")
    jitter = np.random.default_rng(0)
    for ax, h in zip(axes, HORIZONS, strict=True):
        edges = (0.94, 1.06) if h == 1 else (0.5, 1.6)
        for position, name in enumerate(names):
            own = results[h].xs(name, level="forecaster")
            heights = position + jitter.uniform(-0.22, 0.22, own.size)
            color = "C3" if name == "Ensemble" else "C0"
            ax.plot(own.clip(*edges), heights, ".", color=color, alpha=0.5, clip_on=False)
            ax.vlines(np.clip(own.mean(), *edges), position - 0.35, position + 0.35, "black")
        ax.axvline(1, color="0.5", linewidth=0.8)
        ax.set(title=f"{h} day{'s' * (h > 1)}", xlim=edges)
    axes[0].set_yticks(range(len(names)), names)
    axes[0].invert_yaxis()
    figure.supxlabel("QLIKE over plain GJR's; lower is better. Dots on an edge lie beyond it.")
    figure.savefig(file, dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="table", help=", ".join(TABLES))
    parser.add_argument("--window", type=int, default=2500)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--plot", help="a picture of the tables design, others and currencies")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(TABLES):
        parser.error(f"{unknown.pop()} is none of {', '.join(TABLES)}.")
    if not HAS_DATA:
        print(f"{DATA} is absent, so the league has only the three shipped markets.")
    chosen = (options.tables or list(TABLES)) if HAS_DATA else ["design"]
    played = {name: TABLES[name](options.window, options.jobs) for name in chosen}
    if options.plot:
        plotted = [played[name] for name in ("design", "others", "currencies") if name in played]
        plot(pd.concat(plotted), options.plot)
