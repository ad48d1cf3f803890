"""A risk desk's daily run: load, append a row, and get the ten-day shortfall."""

import json
import pickle
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model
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


def daily_asset() -> None:
    """GJR with t shocks on the S&P 500, beside the same run in arch, with 10,000 paths."""
    history = vx.datasets.load_sp500().ret
    results = vx.GARCH(history[:-1], dist="t").fit()
    peer_results = arch_model(history[:-1], o=1, dist="t").fit(disp="off")

    def ours(path: Path, shocks: str) -> float:
        today = vx.GARCHResults.load(path).append(history[-1:])
        return today.get_forecast(10, shocks=shocks).cumulative().expected_shortfall(0.025).iloc[-1]

    def theirs(path: Path, method: str) -> float:
        saved = pickle.loads(path.read_bytes())
        extended = pd.concat([saved.model.y, history[-1:]])
        today = arch_model(extended, o=1, dist="t").fix(saved.params)
        forecast = today.forecast(horizon=10, method=method, simulations=10_000)
        return -np.sort(forecast.simulations.values[-1].sum(axis=1))[:250].mean()

    table("shocks", "shortfall", "arch's", "time", "arch's time over ours")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "garch.pkl")
        results.save(path)
        peer_path = Path(folder, "arch.pkl")
        peer_path.write_bytes(pickle.dumps(peer_results))
        for shocks, method in (("model", "simulation"), ("historical", "bootstrap")):
            seconds, shortfall = timed(partial(ours, path, shocks), 15)
            peer_seconds, peer = timed(partial(theirs, peer_path, method), 15)
            times = f"{1000 * seconds:.0f} ms", f"{peer_seconds / seconds:.2f}"
            row(shocks, f"{shortfall:.1f}", f"{peer:.1f}", *times)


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
