"""Size and power of ``select_drivers`` on real returns. Run with -s for the docs' figures."""

import numpy as np
import pandas as pd
import pytest

import statsmodels_volext as vx
from tests import plain
from tests.midas.drivers import MONTHS, UNRELATED, autoregression

# A planted driver can magnify one day until it dominates the sample.
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The return of")]
LAGS = 12
COUNT = 15
MOST_FALSE = 0.10


@pytest.fixture(scope="module")
def markets(shared):
    """Five series of 17 to 22 years."""
    shipped = vx.datasets.load_markets()[:"2018-11"]
    stocks = shared("dow30.csv")
    return [shipped.sp500, shipped.oil, shared("nikkei.csv").ret, stocks.IBM, stocks.KO]


def samples(markets, count, seed):
    """The markets in turn, each with a generator and the months that its candidates span."""
    rng = np.random.default_rng(seed)
    for i in range(count):
        returns = markets[i % len(markets)]
        yield returns, pd.period_range(end=returns.index[-1], periods=len(MONTHS), freq="M"), rng


def correlated(kinds, months, rng):
    """Standardized series of these kinds in turn. A common factor correlates them by about 0.5."""
    own = np.column_stack([UNRELATED[kinds[i % len(kinds)]](rng) for i in range(COUNT)])
    values = own / np.maximum(own.std(axis=0), 1e-9) + autoregression(0.95, rng)[:, None]
    values = (values - values.mean(axis=0)) / values.std(axis=0)
    return pd.DataFrame(values, months).add_prefix("x")


def planted(returns, x, theta):
    index = theta * plain.lagged_sum(x, returns.index, plain.beta_weights(LAGS, 4))
    return returns * np.exp(index / 2)


def chosen(returns, candidates, rng):
    return vx.select_drivers(returns, candidates, LAGS, reps=99, rng=rng).selected


def rate(label, events):
    print(f"\n{label}: {np.mean(events):.3f} of {len(events)}")
    return np.mean(events)


@pytest.mark.parametrize(
    "kinds", [["AR(0.95)"], ["AR(0.99)", "random walk", "trending", "skewed", "episodes"]], ids=str
)
def test_unrelated_candidates_are_seldom_selected(markets, kinds):
    any_selected = [
        bool(chosen(returns, correlated(kinds, months, rng), rng))
        for returns, months, rng in samples(markets, 200, 0)
    ]
    assert rate(f"any of {kinds}", any_selected) <= MOST_FALSE


def test_macro_series_of_other_years_are_seldom_selected(markets, shared):
    levels = shared("ny_fed_indicators.csv")[:"2015"].dropna(axis=1)
    growth = np.log(levels.loc[:, levels.min() > 0]).diff(12).dropna().to_period("M")
    any_selected = []
    for returns, _, rng in samples(markets, 150, 1):
        returns = returns[-3000:]
        months = pd.period_range(returns.index[0], returns.index[-1], freq="M")
        months = pd.period_range(end=months[-1], periods=len(months) + LAGS, freq="M")
        starts = growth.index[: -len(months)]
        is_far = np.abs(starts.asi8 - months[0].ordinal) >= 60
        first = rng.choice(np.flatnonzero(is_far))
        candidates = growth[first : first + len(months)].set_axis(months)
        any_selected.append(bool(chosen(returns, candidates, rng)))
    assert rate(f"any of {growth.shape[1]} macro series", any_selected) <= MOST_FALSE


@pytest.mark.parametrize(("theta", "least"), [(0.8, 0.3), (1.5, 0.8)])
def test_a_planted_driver_is_found_and_seldom_another_after_it(markets, theta, least):
    choices = []
    for returns, months, rng in samples(markets, 150, 2):
        candidates = correlated(["AR(0.95)"], months, rng)
        choices.append(chosen(planted(returns, candidates.x0, theta), candidates, rng))
    found = rate(f"found at theta = {theta}", ["x0" in names for names in choices])
    another = rate("another after it", [len(names) > 1 for names in choices if names[:1] == ["x0"]])
    rate("any wrong one", [bool(set(names) - {"x0"}) for names in choices])
    assert found >= least
    assert another <= MOST_FALSE


@pytest.mark.parametrize("difference", ["noise", "random walk"])
def test_one_of_two_near_copies_is_kept(markets, difference):
    counts = []
    for returns, months, rng in samples(markets, 150, 3):
        x = pd.Series(autoregression(0.8, rng), months)
        error = UNRELATED[difference](rng)
        twins = {"x": x, "copy": x + 0.1 * error / error.std()}
        counts.append(len(chosen(planted(returns, x, 1.5), twins, rng)))
    one = rate(f"one twin, differing by {difference}", np.equal(counts, 1))
    assert rate("both", np.equal(counts, 2)) <= MOST_FALSE
    assert one >= 0.8
