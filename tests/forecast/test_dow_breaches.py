"""The 1% value at risk of the equal-weight Dow, out of sample from 1997 to 2008."""

import numpy as np
import pytest

import statsmodels_volext as vx

REFIT = 250


def breaches(returns, dist, kinds):
    """The breaches under each kind of shocks, with a refit on all earlier days every 250."""
    weights = np.full(returns.shape[1], 1 / returns.shape[1])
    realized = returns @ weights
    counts = dict.fromkeys(kinds, 0)
    for start in range(len(returns[:"1996"]), len(returns), REFIT):
        results = vx.DCC(returns[:start], dist=dist).fit()
        days = returns.index[start : start + REFIT]
        longest = results.append(returns.loc[days[:-1]]).model
        samples = [longest.sample.without_last_rows(later) for later in range(len(days))][::-1]
        indexes = [days[i : i + 1] for i in range(len(days))]
        for kind in kinds:
            forecasts = results._forecasts_from(longest, samples, indexes, shocks=kind)
            limits = [each.portfolio(weights).value_at_risk(0.01).item() for each in forecasts]
            counts[kind] += int((-realized[days] > limits).sum())
    return counts


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The return of .* makes up")  # in 1987 and 2008
def test_residuals_give_the_breaches_that_are_due_and_the_normal_and_the_t_do_not(shared):
    returns = shared("dow30.csv")[:"2008"]
    found = breaches(returns, "normal", ["model", "historical", "evt"])
    found["t"] = breaches(returns, "t", ["model"])["model"]
    print(len(returns["1997":]), "days:", found)
    assert 20 <= found["historical"] <= 42
    assert 20 <= found["evt"] <= 42
    assert found["model"] > 42
    assert found["t"] > 42
