"""
Against R's mfGARCH 0.2.2, which starts g at the variance of all returns.

Parameters run const, alpha, gamma, beta, m, then each theta and its shapes. ``best`` is the
highest likelihood found by polishing mfGARCH's estimates, with its start of g and with 1.
"""

from typing import NamedTuple

import numpy as np
import pytest

import statsmodels_volext as vx


class Case(NamedTuple):
    file: str
    terms: object
    params: list
    se: list
    llf: float
    nobs: int
    ratio: float
    next_tau: float
    best: tuple


CASES = {
    "nfci": Case(
        "df_financial.csv",
        lambda d: vx.Midas(d.nfci, 52, period=d.week),
        [0.03162001, 0.01791775, 0.1156, 0.9003056, -0.06683317, 0.2317394, 3.058906],
        [0.007728, 0.005498, 0.02422, 0.01757, 0.1186, 0.04699, 1.391],
        -14483.99296,
        11053,
        0.0880538,
        0.7629596,
        (-14483.9926, -14482.9789),
    ),
    "nfci_two_shapes": Case(
        "df_financial.csv",
        lambda d: vx.Midas(d.nfci, 52, "beta2"),
        [0.03155295, 0.0176221, 0.1164351, 0.8999977, -0.06971934, 0.2276966, 2.217888, 5.789024],
        [0.007725, 0.005494, 0.02417, 0.0176, 0.1177, 0.05258, 6.084, 12.76],
        -14483.90827,
        11053,
        0.0876078,
        0.7645032,
        (-14483.9062, -14482.8846),
    ),
    "housing": Case(
        "df_mfgarch.csv",
        lambda d: vx.Midas(d.dhousing, 36, "beta2", freq="M"),
        [0.03011095, 0.01971873, 0.1177353, 0.8964655, -0.07907541, -0.2371265, 1.695438, 2.586052],
        [0.00758, 0.005538, 0.0231, 0.01731, 0.1125, 0.0475, 1.076, 1.515],
        -14558.64058,
        11182,
        0.1964597,
        0.8349401,
        (-14558.6258, -14558.8547),
    ),
    "two_frequencies": Case(
        "df_mfgarch.csv",
        lambda d: [vx.Midas(d.nfci, 52, freq="W-SAT"), vx.Midas(d.dindpro, 12)],
        [
            0.02968186,
            0.01498404,
            0.117323,
            0.8999422,
            -0.01607987,
            0.1926415,
            11.2046,
            -0.5724122,
            1.387221,
        ],
        [0.007333, 0.005204, 0.02156, 0.01564, 0.102, 0.04042, 15.95, 0.1215, 0.4273],
        -15086.11626,
        11685,
        0.2139702,
        0.6964240,
        (-15084.4597, -15083.8694),
    ),
    "shipped": Case(
        None,
        lambda d: vx.Midas(d.default_spread, 12),
        [0.02521445, 0.001051128, 0.1552552, 0.9022742, -0.1888454, 0.6161522, 3.260779],
        [0.01501, 0.007239, 0.01924, 0.01161, 0.2488, 0.1784, 1.781],
        -7617.51161,
        4744,
        0.0759735,
        1.4561706,
        (),
    ),
}


@pytest.fixture(params=CASES)
def case(request, shared, sp500):
    case = CASES[request.param]
    if case.file:
        data = shared(case.file)
    else:
        data = vx.datasets.load_markets().join(sp500.default_spread).dropna()
    y = data["return" if case.file else "nasdaq"]
    return case, lambda g=None: vx.GARCHMIDAS(y, case.terms(data), initial_g=g or y.var())


def test_results_at_mfgarchs_estimates_are_its_own(case):
    case, build = case
    results = build().fix(case.params)
    assert results.nobs == case.nobs
    assert results.llf == pytest.approx(case.llf, abs=1e-4)
    assert results.variance_ratio() == pytest.approx(case.ratio, abs=1e-6)
    bread, scores = (
        np.linalg.inv(results.model.hessian(case.params)),
        results.model.score_obs(case.params),
    )
    np.testing.assert_allclose(
        np.sqrt(np.diag(bread @ scores.T @ scores @ bread)), case.se, rtol=0.05
    )


def test_the_next_periods_tau_is_mfgarchs(case):
    case, build = case
    model = build()
    flat = model.fix([case.params[0], 0, 0, 0, *case.params[4:]])  # g is 1
    scenario = {term.name: term for term in model.sample.drivers.terms}
    forecast = flat.forecast_variance(15, long_run=scenario)
    assert forecast.iloc[-1] == pytest.approx(case.next_tau, abs=1e-5)


def test_fits_reach_the_best_known_likelihood(case):
    case, build = case
    fit = build().fit()
    assert fit.converged
    assert fit.llf > case.llf
    for g, best in zip((None, 1.0), case.best, strict=False):
        assert build(g).fit().llf > best - 0.005
    # Where mfGARCH stops short, the errors of the MIDAS terms belong to another point.
    same = 5 if fit.llf > case.llf + 1 else 6
    np.testing.assert_allclose(fit.bse[:same], case.se[:same], rtol=0.05)


def test_two_shapes_fit_no_worse_than_the_one_that_they_nest(sp500):
    rv, y = np.log(vx.realized_variance(sp500.ret, "M")), sp500.ret["2001":"2018-11"]
    one, two = (vx.GARCHMIDAS(y, vx.Midas(rv, 6, kind)).fit() for kind in ("beta", "beta2"))
    assert two.llf > one.llf - 1e-6
