"""
Rejection rates at the 5% level on GJR-GARCH returns with t shocks, where every null is true.

The expected rates are read from docs/evaluation-details.md. Run with -s to see its rows.
"""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from scipy import signal, stats

from statsmodels_volext import evaluation as ev

pytestmark = pytest.mark.slow

OMEGA, ALPHA, GAMMA, BETA, NU = 0.02, 0.02, 0.12, 0.9, 6
PERSISTENCE = ALPHA + GAMMA / 2 + BETA
SHOCK = stats.t(NU, scale=np.sqrt(1 - 2 / NU))
SAMPLES, BURN, MONTH, LENGTHS = 1000, 500, 22, (250, 1000)
DOCS = Path(__file__).parents[2] / "docs" / "evaluation-details.md"


class Sample(NamedTuple):
    """Returns, another asset's, the true variance, and four factors that distort forecasts."""

    returns: np.ndarray
    other: np.ndarray
    variance: np.ndarray
    distortions: np.ndarray

    def proxy(self, horizon):
        return np.convolve(self.returns**2, np.ones(horizon), "valid")[: len(self.variance)]

    def forecast(self, horizon):
        """The expected sum of ``horizon`` squares. The unconditional variance is 1."""
        return horizon + (self.variance - 1) * (1 - PERSISTENCE**horizon) / (1 - PERSISTENCE)

    def losses(self, loss, horizon):
        """Of four forecasts that are equally wrong."""
        proxy, forecasts = self.proxy(horizon), self.forecast(horizon) * self.distortions
        if loss == "MSE":
            return (proxy - forecasts) ** 2
        return proxy / forecasts + np.log(forecasts)


@cache
def samples(rows):
    rng, days = np.random.default_rng(rows), BURN + rows + MONTH
    # A bivariate t with correlation 0.5.
    shocks = rng.standard_normal((days, SAMPLES, 2)) @ [[1, 0.5], [0, np.sqrt(0.75)]]
    shocks *= np.sqrt((NU - 2) / rng.chisquare(NU, (days, SAMPLES, 1)))
    variance = np.ones_like(shocks)
    for t, z in enumerate(shocks[:-1]):
        variance[t + 1] = OMEGA + ((ALPHA + GAMMA * (z < 0)) * z**2 + BETA) * variance[t]
    returns, variance = (np.sqrt(variance) * shocks)[BURN:], variance[BURN : BURN + rows]
    noise = rng.standard_normal((SAMPLES, 4, 100 + rows))
    distortions = np.exp(signal.lfilter([0.3 * np.sqrt(1 - 0.9**2)], [1, -0.9], noise)[..., 100:])
    return [Sample(*returns[:, i].T, variance[:, i, 0], distortions[i]) for i in range(SAMPLES)]


def pair(test, loss, horizon, **options):
    return lambda s, rng: test(*s.losses(loss, horizon)[:2], horizon=horizon, **options).pvalue


def conditional(horizon):
    """Given the last difference too, the losses are equal only if distortions do not persist."""

    def pvalue(sample, rng):
        distortions = np.exp(0.3 * rng.standard_normal(sample.distortions.shape))
        losses = sample._replace(distortions=distortions).losses("QLIKE", horizon)
        return ev.giacomini_white(*losses[:2], horizon=horizon).pvalue

    return pvalue


def confidence_set(method):
    def pvalue(sample, rng):
        losses = sample.losses("QLIKE", 1).T
        return ev.model_confidence_set(losses, reps=200, method=method, rng=rng).pvalues.min()

    return pvalue


def regression(horizon, rival=False, **options):
    def pvalue(sample, rng):
        forecasts = sample.forecast(horizon)
        if rival:
            forecasts = np.column_stack([forecasts, forecasts * sample.distortions[0]])
        proxy = sample.proxy(horizon)
        return ev.mincer_zarnowitz(proxy, forecasts, horizon=horizon, **options).pvalue

    return pvalue


def sharpe(method):
    def pvalue(sample, rng):
        a, b = 0.05 + np.array([sample.returns, sample.other])[:, : len(sample.variance)]
        return ev.sharpe_ratio_test(a, b, method=method, reps=99, rng=rng).pvalue

    return pvalue


CASES = {
    "Diebold-Mariano | QLIKE": pair(ev.diebold_mariano, "QLIKE", 1),
    "Diebold-Mariano | MSE": pair(ev.diebold_mariano, "MSE", 1),
    "Diebold-Mariano | QLIKE, 22 days": pair(ev.diebold_mariano, "QLIKE", MONTH),
    "Giacomini-White | QLIKE": conditional(1),
    "Giacomini-White | QLIKE, 22 days": conditional(MONTH),
    "Giacomini-White | QLIKE, `conditional=False`": pair(
        ev.giacomini_white, "QLIKE", 1, conditional=False
    ),
    'Model confidence set | Four models, `method="R"`': confidence_set("R"),
    'Model confidence set | Four models, `method="max"`': confidence_set("max"),
    "Mincer-Zarnowitz | One day": regression(1),
    "Mincer-Zarnowitz | With a rival": regression(1, rival=True),
    "Mincer-Zarnowitz | 22 days": regression(MONTH),
    "Mincer-Zarnowitz, `gls=True` | One day": regression(1, gls=True),
    "Mincer-Zarnowitz, `gls=True` | With a rival": regression(1, rival=True, gls=True),
    "Mincer-Zarnowitz, `gls=True` | 22 days": regression(MONTH, gls=True),
    'Mincer-Zarnowitz, `gls=True` | One day, `cov_type="nonrobust"`': regression(
        1, gls=True, cov_type="nonrobust"
    ),
    'Mincer-Zarnowitz, `gls=True` | With a rival, `cov_type="nonrobust"`': regression(
        1, rival=True, gls=True, cov_type="nonrobust"
    ),
    "Sharpe ratios | HAC": sharpe("HAC"),
    "Sharpe ratios | Bootstrap": sharpe("bootstrap"),
}
FEWER_SAMPLES = {"Sharpe ratios | Bootstrap": 400}


@pytest.mark.parametrize("case", CASES)
def test_rejection_rates_are_as_documented(case):
    rates, count = [], FEWER_SAMPLES.get(case, SAMPLES)
    for rows in LENGTHS:
        rng = np.random.default_rng(0)
        pvalues = np.array([CASES[case](sample, rng) for sample in samples(rows)[:count]])
        rates.append(np.mean(pvalues <= 0.05))
    print(f"\n| {case} | {rates[0]:.1%} | {rates[1]:.1%} |")
    section = DOCS.read_text("utf-8").partition("### On simulated returns")[2]
    row = re.search(rf"^\| {re.escape(case)} \| (.+)% \| (.+)% \|$", section, re.M)
    assert row, "docs/evaluation-details.md has no such row"
    documented = np.array(row.groups(), float) / 100
    error = np.sqrt(documented * (1 - documented) / count)
    assert (np.abs(rates - documented) <= 3 * error).all()
