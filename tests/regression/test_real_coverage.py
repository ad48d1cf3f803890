"""
Sizes and coverage on real series. Run with -s for the table of docs/evaluation-details.md.

A sample is a real fit plus its own residuals with random signs. So the truth is known, while the
regressors and the size of each period's error are real.
"""

import numpy as np
import pytest

import statsmodels_volext as vx

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*did not converge")]
SAMPLES = 300
CASES = ["growth on spread", "growth on payrolls", "variance", "log variance"]


@pytest.fixture(scope="module")
def cases(shared, gdp, credit):
    payrolls = 100 * np.log(shared("us_payrolls.csv").payems).diff().to_period("M")
    returns = shared("sp500_1971_2023.csv").ret["1988":"2022"]
    variance = (returns**2).groupby(returns.index.to_period("M")).sum().rename("rv")
    earlier_months = range(23, 73)
    return {
        "growth on spread": (gdp, vx.Midas(credit, range(9), "almon", delay=1)),
        "growth on payrolls": (gdp, vx.Midas(payrolls, range(9), "beta", delay=1)),
        "variance": (variance, vx.Midas(returns**2, earlier_months, "beta")),
        "log variance": (np.log(variance), vx.Midas(returns.abs(), earlier_months, "beta")),
    }


@pytest.mark.parametrize("case", CASES)
def test_hc3_intervals_and_the_score_test_come_closest_to_their_levels(cases, case):
    y, term = cases[case]
    rng, real = np.random.default_rng(0), vx.MIDASRegression(y, term).fit()
    covered = {kind: [] for kind in ("nonrobust", "robust", "HAC", "HC3")}
    rejected = {kind: [] for kind in ("nonrobust", "robust", "HAC", "score")}
    for _ in range(SAMPLES):
        drawn = real.fittedvalues + real.resid * rng.choice([-1, 1], len(y))
        model = vx.MIDASRegression(drawn.dropna(), term)
        fit = model.fit()
        for kind, outcomes in covered.items():
            bounds = model.fit(start_params=fit.params, cov_type=kind).conf_int()
            inside = (bounds[0] < real.params) & (real.params < bounds[1])
            outcomes.append(inside.astype(float).where(bounds[0].notna()))
        for kind, outcomes in rejected.items():
            outcomes.append(fit.restriction_test(kind).pvalue < 0.05)
    coverage = {kind: 100 * np.nanmean(each, axis=0) for kind, each in covered.items()}
    size = {kind: 100 * np.mean(each) for kind, each in rejected.items()}
    print(case, real.nobs, {kind: each.round(1) for kind, each in coverage.items()}, size)
    assert 20 < coverage["nonrobust"].min() < 95
    assert coverage["HC3"][:2].min() > 88  # the constant and theta
    assert coverage["HC3"].min() > 80
    assert size["nonrobust"] > 10
    assert 0.5 < size["score"] < 8


@pytest.mark.parametrize("case", CASES)
def test_forecast_intervals_out_of_sample(cases, case):
    """One step ahead, from every origin after the first 80 periods."""
    y, term = cases[case]
    covered = []
    for origin in range(80, len(y)):
        bounds = vx.MIDASRegression(y[:origin], term).fit().get_forecast().conf_int().iloc[0]
        covered.append(bounds.lower < y.iloc[origin] < bounds.upper)
    covered = np.array(covered)
    after_a_miss = covered[1:][~covered[:-1]]
    print(case, covered.size, 100 * covered.mean(), after_a_miss.size, 100 * after_a_miss.mean())
    assert 0.88 < covered.mean() < 1
