import numpy as np
import pytest

import statsmodels_volext as vx

from .random_starts import best_of_starts, log_returns, share_missed, unwarned

STARTS = 12


def models(shared):
    series = dict(shared("dow30.csv")[:"1992"].iloc[:, ::2].items())
    for file in ("chinese_banks", "crypto", "latin_america"):
        series |= {name: log_returns(p)[:1500] for name, p in shared(f"{file}.csv").items()}
    rates = shared("euro_exchange_rates.csv").iloc[-1500:, ::2]
    series |= dict(log_returns(rates).items())
    return {name: vx.GARCHInMean(y.to_numpy()) for name, y in series.items()}


def draw(model, rng):
    persistence, share = 1 - 10 ** rng.uniform(-3, 0), 10 ** rng.uniform(-2.5, 0)
    omega = (1 - persistence) * np.var(model.endog) * np.exp(rng.normal(0, 0.5))
    return [np.mean(model.endog), 0, 0, omega, share * persistence, (1 - share) * persistence]


@pytest.mark.slow
def test_default_fits_reach_the_best_of_random_starts(shared):
    with unwarned():
        shortfalls = {
            name: best_of_starts(model, draw, STARTS) - model.fit().llf
            for name, model in models(shared).items()
        }
    assert share_missed("GARCH in mean", shortfalls, STARTS) <= 0.02


def test_a_split_does_not_hide_the_slow_recursion(sp500):
    y = sp500.ret["2003":"2006"].copy()
    y.iloc[200] -= 40
    model = vx.GARCHInMean(y)
    # A variance that only decays. From an ordinary recursion, a climb ends 124 lower.
    with unwarned():
        assert model.fit().llf >= model.loglike([0.86, -0.03, -0.57, 1e-8, 0, 0.9986])
