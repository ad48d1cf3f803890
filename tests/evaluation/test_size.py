"""Rejection rates at the 5% level under the null, on well-behaved data."""

import numpy as np
import pytest
from scipy import signal

from statsmodels_volext import evaluation as ev

pytestmark = pytest.mark.slow


def overlapping(rng, rows, horizon, columns=2):
    shocks = rng.standard_normal((rows + horizon - 1, columns))
    return signal.lfilter(np.ones(horizon), np.sqrt(horizon), shocks, axis=0)[horizon - 1 :]


def dm(rng, rows, horizon):
    return ev.diebold_mariano(*overlapping(rng, rows, horizon).T ** 2, horizon=horizon).pvalue


def gw(rng, rows, horizon, conditional=True):
    losses = overlapping(rng, rows, horizon).T ** 2
    return ev.giacomini_white(*losses, horizon=horizon, conditional=conditional).pvalue


def gw_mean(rng, rows, horizon):
    return gw(rng, rows, horizon, conditional=False)


def mcs(rng, rows, method):
    losses = rng.standard_normal((rows, 4)) ** 2
    return ev.model_confidence_set(losses, reps=200, method=method, rng=rng).pvalues.min()


def mz(rng, rows, horizon):
    forecast = np.exp(signal.lfilter([0.2], [1, -0.9], rng.standard_normal((2, rows))[0]))
    proxy = forecast + overlapping(rng, rows, horizon)[:, 0]
    return ev.mincer_zarnowitz(proxy, forecast, horizon=horizon).pvalue


def coverage(rng, rows, part):
    test = ev.var_coverage(rng.uniform(-1, 1, rows), np.full(rows, 0.9), 0.05)
    return getattr(test, part, test).pvalue


def sharpe(rng, rows, method):
    shocks = rng.standard_t(6, (rows, 2)) @ [[1, 0.5], [0, np.sqrt(0.75)]]
    returns = 0.3 + signal.lfilter([1], [1, -0.2], shocks, axis=0)
    return ev.sharpe_ratio_test(*returns.T, method=method, reps=199, rng=rng).pvalue


def rate(test, rows, option, samples):
    rng = np.random.default_rng(0)
    found = np.mean([test(rng, rows, option) <= 0.05 for _ in range(samples)])
    print(f"{test.__name__}, {rows} rows, {option}: {found:.1%}")
    return found


def three_errors(probability, samples):
    return 3 * np.sqrt(probability * (1 - probability) / samples)


@pytest.mark.parametrize(
    ("test", "rows", "option"),
    [
        (dm, 112, 1),
        (dm, 1000, 1),
        (gw, 112, 1),
        (gw, 1000, 10),
        (gw_mean, 112, 1),
        (mcs, 1000, "max"),
        (mz, 1000, 1),
        (coverage, 1000, "kupiec"),
        (coverage, 1000, "joint"),
        (sharpe, 1000, "HAC"),
        (sharpe, 112, "bootstrap"),
    ],
)
def test_tests_hold_their_size(test, rows, option):
    assert abs(rate(test, rows, option, 1000) - 0.05) < three_errors(0.05, 1000)
