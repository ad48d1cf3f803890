"""A risk desk's daily run on 100 assets: load, append a row, and get the ten-day shortfall."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from harness import peak_megabytes, row, table, timed

import statsmodels_volext as vx

ASSETS = 100
DAYS = 2500
MOST_MEGABYTES = 1000


def returns() -> pd.DataFrame:
    """Heavy-tailed returns with a common factor, which is the S&P 500."""
    market = vx.datasets.load_sp500().ret.iloc[-DAYS - 1 :]
    noise = np.random.default_rng(0).standard_t(6, (market.size, ASSETS))
    volatility = market.pow(2).ewm(span=30).mean().pow(0.5)
    return pd.DataFrame(noise, market.index).mul(volatility, axis=0).add(market, axis=0)


def probe(path: str, shocks: str) -> None:
    """In a new process, print the run's shortfall, its seconds and the process's peak memory."""
    today = returns().iloc[-1:]

    def run() -> float:
        results = vx.DCCResults.load(path).append(today)
        forecast = results.get_forecast(10, simulations=10_000, shocks=shocks)
        total = forecast.portfolio(np.full(ASSETS, 1 / ASSETS)).cumulative()
        return total.expected_shortfall(0.025).iloc[-1]

    seconds, shortfall = timed(run)
    print(json.dumps([shortfall, seconds, peak_megabytes()]))


def daily_portfolio() -> None:
    """A DCC on 2,500 days, and 10,000 paths from each source of shocks."""
    results = vx.DCC(returns().iloc[:-1]).fit("composite", pairs="adjacent")
    table("shocks", "ten-day shortfall at 2.5%", "time", "peak memory")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "dcc.pkl")
        results.save(path)
        for shocks in ("model", "historical", "evt"):
            output = subprocess.check_output([sys.executable, __file__, path, shocks])
            shortfall, seconds, peak = json.loads(output)
            row(shocks, f"{shortfall:.2f}", f"{seconds:.0f} s", f"{peak:.0f} MB")
            assert not peak > MOST_MEGABYTES  # the peak is NaN where the system does not report it


if __name__ == "__main__":
    if len(sys.argv) > 1:
        probe(*sys.argv[1:])
    else:
        daily_portfolio()
