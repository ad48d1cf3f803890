"""The models that are timed, on the peers' own data where a copy is at hand."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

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


def simulated(kind: str, rows: int) -> Any:
    """A model of ``rows`` returns that it simulated itself."""
    rng = np.random.default_rng(0)
    driver = vx.Midas(rng.standard_normal(rows // 20 + 12), 12, freq=20)
    build, params = {
        "GARCH-MIDAS": (lambda y: vx.GARCHMIDAS(y, driver), [0.03, 0.03, 0.1, 0.89, 0, 0.8, 4]),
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
