"""The models that are timed, on the peers' own data where a copy is at hand."""

import os
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit, softmax

import statsmodels_volext as vx

DATA = Path(os.environ.get("VOLEXT_DATA", Path(__file__).parents[2] / "shared" / "data"))
HAS_DATA = (DATA / "df_mfgarch.csv").exists()


def frame(name: str) -> pd.DataFrame:
    """One of mfGARCH's data sets, or the shipped S&P 500 under the same column names."""
    if HAS_DATA:
        return pd.read_csv(DATA / f"{name}.csv", index_col=0, parse_dates=True)
    data = vx.datasets.load_sp500().dropna()
    weeks = data.index.to_period("W-SAT")
    columns = {
        "return": data.ret,
        "nfci": np.log((data.ret**2).groupby(weeks).transform("mean")),
        "dindpro": data.default_spread,
        "week": weeks.start_time,
        "year_week": weeks.start_time,
        "year_month": data.index.to_period("M").start_time,
    }
    return pd.DataFrame(columns)


def sv_data() -> tuple[pd.Series, vx.Midas]:
    """Demeaned returns, and 24 months of log realized variance as their driver."""
    raw = frame("df_mfgarch")["return"]["1992":"2015-06"]
    y = raw[str(raw.index[0].year + 2) :]
    return y - y.mean(), vx.Midas(np.log(vx.realized_variance(raw, "M")), 24, standardize=True)


def three_assets() -> pd.DataFrame:
    """BEKKs' gold, stocks and bonds in percent, or the shipped markets."""
    return 100 * frame("gold_stocks_bonds") if HAS_DATA else vx.datasets.load_markets()


def currencies() -> pd.DataFrame:
    """stochvol's 21 floating exchange rates as returns in percent, or a simulated panel."""
    if not HAS_DATA:
        return wide_panel(3139, 21)
    return 100 * np.log(frame("euro_exchange_rates").drop(columns=["DKK", "HKD"])).diff().dropna()


def wide_panel(rows: int, count: int) -> pd.DataFrame:
    """GARCH returns whose loading on a common factor wanders. Any width is quick to draw."""
    rng = np.random.default_rng(0)
    loading = np.tanh(0.6 + lfilter([0.04], [1, -0.99], rng.standard_normal(rows)))[:, None]
    returns = loading * rng.standard_normal((rows, 1))
    returns = returns + np.sqrt(1 - loading**2) * rng.standard_normal((rows, count))
    variance = np.ones(count)
    for row in returns:
        row *= np.sqrt(variance)
        variance = 0.03 + 0.07 * row**2 + 0.9 * variance
    return pd.DataFrame(returns, pd.bdate_range("2000", periods=rows))


def factors() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Monthly Cholesky factors and lagged regressors: starvars', or the shipped ones."""
    if HAS_DATA:
        data = frame("realized_covariances")
        return vx.cholesky_factors(vx.unvech(data.iloc[:, :10])), data[["DP", "Inf_UK"]].shift()
    y = vx.cholesky_factors(vx.realized_covariance(three_assets()[:"2018-11"], "M"))
    return y, vx.datasets.load_macro()[["default_spread"]]["1999":].set_axis(y.index).shift()


def log_volatilities() -> pd.DataFrame:
    """Diebold and Yilmaz's four markets, or the weekly ones that are shipped."""
    if HAS_DATA:
        return frame("four_markets_log_volatility")
    return np.log(vx.realized_variance(vx.datasets.load_markets(), "W").replace(0, np.nan).ffill())


def midasr_data(rows: int | None = None) -> list[np.ndarray]:
    """midasr's simulated example, or ``rows`` drawn from its model."""
    if HAS_DATA and rows is None:
        return [pd.read_csv(DATA / f"midasr_simulated_{v}.csv").iloc[:, -1].values for v in "yxz"]
    rng, count = np.random.default_rng(0), rows or 250
    x, z = rng.standard_normal(4 * count), rng.standard_normal(12 * count)
    k = np.arange(1, 18)
    of_x, of_z = softmax(-0.5 * k[:8]), 2 * softmax(0.5 * k - 0.1 * k**2)
    y = lfilter(of_x, 1, x)[3::4] + lfilter(of_z, 1, z)[11::12] + rng.standard_normal(count)
    return [2 + 0.1 * np.arange(count) + y, x, z]


def _panel(rows: int, count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Returns from a scalar BEKK with a common factor."""
    noise = rng.standard_normal((rows, count)) + rng.standard_normal((rows, 1))
    h = target = np.cov(noise.T)
    for row in noise:
        row[:] = np.linalg.cholesky(h) @ rng.standard_normal(count)
        h = 0.02 * target + 0.03 * np.outer(row, row) + 0.95 * h
    return pd.DataFrame(noise)


class NowcastBacktest(NamedTuple):
    """Nowcasts of a model's last 20 rows, which are timed as if they were one fit."""

    model: vx.MIDASRegression
    response: np.ndarray

    def fit(self) -> SimpleNamespace:
        race = vx.backtest({"MIDAS": self.model}, self.response.size - 20, nowcast=2)
        assert race.failures.empty
        return SimpleNamespace(summary=lambda: race.summary(pd.Series(self.response)))


def many_indicators(rows: int, weights: str = "beta", persistence: float = 0.5) -> Any:
    """A regression on 12 months of 25 correlated indicators, of which the first matters."""
    rng = np.random.default_rng(0)
    shocks = rng.standard_normal((25, 3 * rows + 9)) + rng.standard_normal(3 * rows + 9)
    x = lfilter([1], [1, -persistence], shocks)
    y = x[0].reshape(-1, 3).mean(axis=1) + rng.standard_normal(rows + 3)
    return vx.MIDASRegression(y, [vx.Midas(each, range(12), weights, freq=3) for each in x])


def simulated(kind: str, rows: int) -> Any:
    """A model of ``rows`` simulated observations."""
    rng = np.random.default_rng(0)
    if kind == "MIDAS regression":
        y, x, _ = midasr_data(rows)
        return vx.MIDASRegression(y, vx.Midas(x, range(8), "almon", freq=4), np.arange(rows))
    if kind == "nowcast backtest":
        y, x, _ = midasr_data(rows)
        return NowcastBacktest(vx.MIDASRegression(y, vx.Midas(x, range(8), "almon", freq=4)), y)
    if kind == "MIDAS lasso":
        return many_indicators(rows)
    if kind == "HAR":
        blank = vx.HAR(rng.lognormal(size=rows), log=True)
        return vx.HAR(blank.simulate([0, 0.3, 0.4, 0.2], rows, rng=rng, scale=0.4), log=True)
    if kind == "VLSTAR":
        y = rng.standard_normal((rows, 3))
        for before, row in pairwise(y):
            row += (0.7 - 0.9 * expit(4 * before[0])) * before
        return vx.VLSTAR(y, "y1")
    if kind == "DCC, asymmetric t":
        return vx.DCC(_panel(rows, 3, rng), asymmetric=True, dist="t")
    if kind.startswith(("DCC", "BEKK")):
        model = {"DCC": vx.DCC, "DCC-MIDAS": vx.DCCMIDAS, "BEKK": vx.BEKK}[kind.split(",")[0]]
        return model(_panel(rows, 100 if "100" in kind and rows > 500 else 3, rng))
    if kind in ("Realized GARCH", "Ensemble"):
        log_variance = lfilter([0.15], [1, -0.98], rng.standard_normal(rows))
        y = np.exp(log_variance / 2) * rng.standard_normal(rows)
        measure = np.exp(log_variance + 0.4 * rng.standard_normal(rows))
        return vx.Ensemble(y) if kind == "Ensemble" else vx.RealizedGARCH(y, measure)
    if kind == "GARCH-MIDAS by state":
        days = pd.bdate_range("1801", periods=rows)
        months = pd.period_range("1800-01", days[-1], freq="M")
        x = pd.Series(rng.standard_normal(len(months)), months)
        term = vx.Midas(x, 12, by=rng.integers(3, size=len(months)))
        blank = vx.GARCHMIDAS(pd.Series(rng.standard_normal(rows), days), term)
        params = [0.03, 0.03, 0.1, 0.89, 0, 0.8, 0.4, 0, 4]
        return vx.GARCHMIDAS(blank.simulate(params, rng=rng), term)
    driver = vx.Midas(rng.standard_normal(rows // 20 + 12), 12, freq=20)
    regressor = np.random.default_rng(1).exponential(size=240 + rows)
    build, params = {
        "GARCH-MIDAS": (lambda y: vx.GARCHMIDAS(y, driver), [0.03, 0.03, 0.1, 0.89, 0, 0.8, 4]),
        "EGARCH-MIDAS-X, skewed t": (
            lambda y: vx.GARCHMIDAS(
                y, driver, variance_exog=regressor, short_run="egarch", dist="skewt"
            ),
            [0.03, 0.15, -0.08, 0.96, 0.03, 0, 0.8, 4, 7, -0.2],
        ),
        "MF2-GARCH": (vx.MF2GARCH, [0.03, 0.02, 0.14, 0.83, 0.02, 0.1, 0.88]),
        "Markov GJR": (
            vx.MarkovGARCH,
            [0.03, 0.02, 0.15, 0.6, -0.6, 0.02, 0.15, 0.85, 0.7, 0.005, 0.005],
        ),
        "APARCH(2, 2)": (
            lambda y: vx.GARCH(y, short_run="aparch", p=2, q=2),
            [0.03, 0.05, 0.04, 0.5, 0.3, 0.5, 0.38, 1.3, 0],
        ),
        "GARCH in mean": (vx.GARCHInMean, [0.03, -0.05, 0.03, 0.02, 0.09, 0.89]),
        "SV in mean": (vx.SVInMean, [0.1, -0.05, -0.05, 0, 0.98, 0.16]),
        "level shifts": (vx.SVLevelShift, [0.03, 0.95, 0.15, 1.0, 0.002]),
        "SV": (vx.SV, [0.03, 0, 0.98, 0.16]),
        "SV-MIDAS, leverage": (
            lambda y: vx.SVMIDAS(y, driver, leverage=True),
            [0.03, 0, 0.8, 4, 0.97, 0.2, -0.7],
        ),
    }[kind]
    blank = np.r_[np.full(240, np.nan), rng.standard_normal(rows)]
    return build(build(blank).simulate(params, rng=rng).reindex(range(blank.size)))
