"""
The size and power of the tests of tail risk, at the 5% level, on real standardized returns.

Shocks are drawn from one series' history, and drive a GARCH variance. So the true value at risk is
known, and it rises after an exceedance as a real one does. The expected rates are read from the
table in docs/evaluation-details.md. Run with -s to see its rows.
"""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from statsmodels_volext import evaluation as ev

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[2] / "docs" / "evaluation-details.md"
BURN = 250


@pytest.fixture(scope="module")
def histories(shared):
    """Five series' returns over a moving average of their volatility, with unit variance."""
    table = shared("dow30.csv")["1988":]
    table["index"] = shared("sp500_1971_2023.csv").ret
    returns = table.dropna()[["index", "GE", "IBM", "KO", "XOM"]]
    shocks = (returns / np.sqrt((returns**2).ewm(halflife=15).mean().shift()))[BURN:]
    return stats.zscore(shocks.to_numpy()).T


def garch_scales(shocks):
    """The volatilities that rows of ``shocks`` drive, with alpha 0.08 and beta 0.9."""
    variance = np.ones_like(shocks)
    for t in range(1, shocks.shape[1]):
        variance[:, t] = 0.02 + (0.08 * shocks[:, t - 1] ** 2 + 0.9) * variance[:, t - 1]
    return np.sqrt(variance)


def true_tail(history, alpha):
    """The value at risk and the expected shortfall of a draw from ``history``."""
    bound = -np.quantile(history, alpha)
    return bound, -history[history < -bound].mean()


def normal_tail(history, alpha):
    bound = stats.norm.isf(alpha)
    return bound, stats.norm.pdf(bound) / alpha


def pvalues(histories, tail, alpha, rows, count):
    """Yield the five tests' p-values on each of ``count`` samples."""
    rng = np.random.default_rng(0)
    for history in histories:
        bound, shortfall = tail(history, alpha)
        shocks = rng.choice(history, (count // len(histories), BURN + rows))
        for shock, scale in zip(shocks[:, BURN:], garch_scales(shocks)[:, BURN:], strict=True):
            returns = scale * shock
            coverage = ev.var_coverage(returns, bound * scale, alpha)
            tests = [
                coverage.kupiec,
                coverage.independence,
                coverage,
                ev.dynamic_quantile_test(returns, bound * scale, alpha),
                ev.shortfall_test(returns, bound * scale, shortfall * scale, alpha),
            ]
            yield [test.pvalue for test in tests]


@pytest.mark.parametrize("rows", [250, 1000])
@pytest.mark.parametrize("alpha", [0.01, 0.05])
@pytest.mark.parametrize(("kind", "tail"), [("Size", true_tail), ("Power", normal_tail)])
def test_rejection_rates_are_as_documented(histories, kind, tail, alpha, rows):
    count = 500 if kind == "Power" else 2000 if (alpha, rows) == (0.01, 250) else 1000
    rates = np.mean(np.array(list(pvalues(histories, tail, alpha, rows, count))) <= 0.05, axis=0)
    case = f"| {kind} | {alpha:.0%} | {rows:,} |"
    print(f"\n{case}", *(f"{rate:.1%} |" for rate in rates))
    if kind == "Size":
        assert ((rates >= 0.03) & (rates <= 0.07)).all()
    row = re.search(rf"^{re.escape(case)}(.+)$", DOCS.read_text("utf-8"), re.M)
    assert row, "docs/evaluation-details.md has no such row"
    documented = np.array(re.findall(r"([\d.]+)%", row[1]), float) / 100
    assert (np.abs(rates - documented) <= 3 * np.sqrt(documented * (1 - documented) / count)).all()
