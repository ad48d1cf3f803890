import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import statsmodels_volext as vx
from statsmodels_volext.dcc.estimation.search import DCCMIDASSearch
from statsmodels_volext.garch.search import GARCHSearch
from statsmodels_volext.midas.driver import Driver
from statsmodels_volext.midas.placebo.driver_test import Placebos
from statsmodels_volext.midas.placebo.information import EffectFilter, IndexScore, Information
from statsmodels_volext.numerics.workers import Workers
from statsmodels_volext.sv.estimation.search import SVSearch
from tests import plain
from tests.midas.drivers import MONTHS, autoregression, gjr_returns, unrelated

MACRO = vx.datasets.load_macro()


@given(st.integers(0, 1000))
def test_information_is_that_of_dense_matrices(seed):
    rng = np.random.default_rng(seed)
    period = np.sort(np.r_[0, rng.integers(0, 12, 39)])  # some periods have no row
    response = EffectFilter(*rng.uniform(-1, 1, (4, 40)))
    score, fitted, others = rng.normal(size=40), rng.normal(size=(40, 2)), rng.normal(size=(40, 1))
    filtering, state = np.zeros((40, 40)), np.zeros(40)
    for t, unit in enumerate(np.eye(40)):
        filtering[t] = response.direct[t] * unit + response.through[t] * state
        state = response.decay[t] * state + response.feed[t] * unit
    z = rng.normal(size=(period[-1] + 1, 3))
    rest = sm.OLS(filtering @ z[period], np.hstack([filtering @ fitted, others])).fit().resid

    information = Information(IndexScore(score, response, others), period, fitted)
    assert_allclose(information.scores(z), score @ z[period])
    assert_allclose(information.variances(z), (rest**2).sum(axis=0))
    assert_allclose(information.products(z, z), rest.T @ rest, atol=1e-9)


def test_the_garch_statistic_is_the_plain_score_test(returns, spread):
    """By differences of a plain likelihood, at a null that scipy maximises."""
    model = vx.GARCHMIDAS(returns, vx.Midas(spread, 6, "flat"), trend="n", asymmetric=False)
    y, z = returns.to_numpy(), plain.lagged_sum(spread, returns.index, np.full(6, 1 / 6))

    def log_variance(alpha, beta, m, theta=0.0):
        return np.log(plain.garch_variance(y, np.exp(m + theta * z), alpha, 0, beta))

    def loss(params):
        if params[0] + params[1] >= 1:
            return np.inf
        return -plain.log_density(y, np.exp(log_variance(*params))).sum()

    box = [(0, 0.5), (0, 1), (-3, 3)]
    null = np.r_[minimize(loss, [0.08, 0.9, 0], method="Nelder-Mead", bounds=box, tol=1e-7).x, 0]
    steps = 1e-6 * np.eye(4)
    slopes = np.transpose([log_variance(*null + h) - log_variance(*null - h) for h in steps]) / 2e-6
    surprises = y**2 / np.exp(log_variance(*null)) - 1
    expected = sm.OLS(surprises, slopes).fit().fittedvalues @ surprises / 2
    assert model.fit().test_driver().statistic == pytest.approx(expected, rel=1e-2)


@pytest.mark.parametrize("weights", ["flat", "free"])
def test_the_regression_statistic_is_the_lagrange_multiplier(weights):
    y, x = MACRO.inflation["1990":"2005"], MACRO.default_spread
    model = vx.MIDASRegression(y, vx.Midas(x, [1, 2, 4], weights), ar=1)
    lags = pd.concat([x.shift(k) for k in (1, 2, 4)], axis=1).loc[y.index[1:]].to_numpy()
    lags = lags.mean(axis=1) if weights == "flat" else lags
    null = sm.OLS(y.to_numpy()[1:], sm.add_constant(y.to_numpy()[:-1])).fit()
    whole = sm.OLS(null.model.endog, np.column_stack([null.model.exog, lags])).fit()
    test = model.fit().test_driver()
    assert test.statistic == pytest.approx(whole.compare_lm_test(null)[0])
    assert test.sign == np.sign(whole.params[2:].sum())


@pytest.mark.parametrize("options", [{}, {"leverage": True, "in_mean": True, "dist": "t"}])
def test_the_sv_smoother_gives_the_score_of_the_likelihood(returns, spread, options):
    model = vx.SVMIDAS(returns["2008"], vx.Midas(spread, 3, "flat"), **options)
    params, z = model.start_params, plain.lagged_sum(spread, returns["2008"].index, np.ones(3) / 3)
    with Workers(1) as workers:
        score = SVSearch(model._likelihood, workers).index_score(params).score
    expected = pd.Series(model.score(params), model.param_names)[["mu", "theta.default_spread"]]
    assert_allclose([score.sum(), score @ z], expected, rtol=1e-4)


def test_garch_and_dcc_give_the_score_of_their_likelihoods(spread):
    y, term = vx.datasets.load_markets()["2006":"2009"], vx.Midas(spread, 3, "flat")
    garch, dcc = vx.GARCHMIDAS(y.oil, term, link="linear"), vx.DCCMIDAS(y, lags=3, long_run=term)
    dcc_search = DCCMIDASSearch(dcc._likelihood, dcc.sample.drivers)
    for model, search in ((garch, GARCHSearch(garch._likelihood)), (dcc, dcc_search)):
        params = model.start_params
        z = plain.lagged_sum(spread, y.index[-model.nobs :], np.ones(3) / 3)
        step = 1e-6 * (np.array(model.param_names) == "theta.default_spread")
        expected = (model.loglike(params + step) - model.loglike(params - step)) / 2e-6
        assert search.index_score(params).score @ z == pytest.approx(expected, rel=1e-4)


def test_placebos_have_the_drivers_values_and_persistence():
    x = np.exp(autoregression(0.95, np.random.default_rng(0)))
    placebos = np.hstack(list(Placebos(200, 0).like(x)))
    assert placebos.shape == (x.size, 200)
    assert (np.sort(placebos, axis=0) == np.sort(x)[:, None]).all()
    logs = pd.DataFrame(np.log(placebos))  # going through ranks adds a little noise
    assert logs.apply(pd.Series.autocorr).mean() == pytest.approx(
        pd.Series(np.log(x)).autocorr(), abs=0.03
    )
    assert abs(logs.corrwith(pd.Series(np.log(x))).mean()) < 0.05


@pytest.fixture(scope="module")
def driven():
    rng = np.random.default_rng(5)
    candidates = unrelated("AR(0.95)", 4, rng)
    return gjr_returns(rng, candidates.x2, -1.0), candidates


def test_a_true_driver_is_found_in_any_unit(driven):
    y, candidates = driven
    test = vx.GARCHMIDAS(y, vx.Midas(candidates.x2, 36)).fit().test_driver()
    assert (test.pvalue, test.sign) == (0.001, -1)
    other = vx.GARCHMIDAS(y / 100, vx.Midas(7 - 50 * candidates.x2, 36)).fit().test_driver()
    assert (other.pvalue, other.sign) == (0.001, 1)
    assert other.statistic == pytest.approx(test.statistic, rel=1e-3)


def test_the_pvalue_ranks_the_driver_among_its_placebos(garch):
    test = garch.test_driver(reps=199, rng=3)
    assert test.pvalue == (1 + np.sum(test.placebos >= test.statistic)) / 200
    assert_allclose(garch.test_driver(reps=199, rng=3).placebos, test.placebos)
    assert not np.allclose(garch.test_driver(reps=199, rng=4).placebos, test.placebos)
    assert f"{test.pvalue:.4f}" in test.summary().as_text()
    assert test.plot().axes[0].lines[0].get_xdata()[0] == test.statistic
    plt.close("all")


def test_other_drivers_stay_in_the_null(driven):
    y, candidates = driven
    noisy = (candidates.x2 + 0.3 * candidates.x0).rename("noisy")
    alone = vx.GARCHMIDAS(y, vx.Midas(noisy, 36)).fit()
    both = vx.GARCHMIDAS(y, [vx.Midas(noisy, 36), vx.Midas(candidates.x2, 36)]).fit()
    assert alone.test_driver().pvalue < 0.01
    assert both.test_driver("noisy").statistic < 6
    with pytest.raises(ValueError, match="one of 'noisy', 'x2'"):
        both.test_driver()
    with pytest.raises(ValueError, match="name must be one of"):
        both.test_driver("cpi")


def test_the_linear_link_counts_only_positive_effects(driven):
    y, candidates = driven
    results = vx.GARCHMIDAS(y, vx.Midas(candidates.x2 + 9, 36), link="linear").fit()
    test = results.test_driver(statistic="score")
    assert (test.statistic, test.pvalue) == (0, 1)


def test_a_daily_driver_is_tested(sp500):
    squares = np.log(sp500.ret.pow(2).rolling(22).mean()).rename("daily")
    test = vx.GARCHMIDAS(sp500.ret["2010":], vx.Midas(squares, 66)).fit().test_driver(reps=19)
    assert test.placebos.shape == (19,)
    assert 0 < test.placebos.min() <= test.placebos.max() < np.inf


def test_the_summary_prints_the_placebo_pvalue_also_after_loading(garch):
    file = io.BytesIO()
    garch.save(file)
    file.seek(0)
    for results in (garch, vx.GARCHMIDASResults.load(file)):
        row = results.summary().tables[2][1]
        assert row[2].data == f"{garch.test_driver().pvalue:.3f}"


@pytest.mark.parametrize("kind", ["mcmc", "mle", "qml", "dcc", "regression"])
def test_every_model_with_a_driver_has_the_test_and_points_to_it(request, returns, spread, kind):
    term = vx.Midas(spread, 6)
    if kind == "mcmc":
        results = request.getfixturevalue("posterior")
    elif kind == "dcc":
        y = vx.datasets.load_markets()["2006":"2009"]
        results = vx.DCCMIDAS(y, lags=3, long_run=term).fit("composite")
    elif kind == "regression":
        results = vx.MIDASRegression(np.log(vx.realized_variance(returns, "M")), term).fit()
    else:
        results = vx.SVMIDAS(returns["2008"], term).fit(kind)
    expected = " placebo " if kind in ("mle", "dcc") else "test_driver()"
    assert expected in results.summary().tables[1].as_text() + results.summary().extra_txt
    assert results.summary(tests=False).tables
    test = results.test_driver(reps=99)
    assert 0 < np.median(test.placebos) < 100
    assert test.pvalue == (1 + np.sum(test.placebos >= test.statistic)) / 100


def test_a_model_without_a_driver_says_so(returns):
    results = vx.SV(returns).fix([0, 0, 0.9, 0.2])
    assert "test_driver" not in results.summary().as_text()
    with pytest.raises(ValueError, match="no driver"):
        results.test_driver()


def test_a_screen_gives_each_candidates_own_test(driven):
    y, candidates = driven
    series = dict(candidates.items()) | {"late": candidates.x1["2001":] ** 2}
    table = vx.screen_drivers(y, series, 36, "beta2", delay=1, reps=99)
    assert table.index[0] == "x2"
    assert table.adjusted_pvalue.is_monotonic_increasing
    assert (table.adjusted_pvalue >= table.pvalue).all()
    for name in ("x0", "late"):
        model = vx.GARCHMIDAS(y, vx.Midas(series[name], 36, "beta2", delay=1))
        test = model.fix(model.start_params).test_driver(reps=99)
        assert_allclose(table.loc[name][:3], [test.sign, test.statistic, test.pvalue], rtol=1e-6)


def test_copies_of_a_candidate_cost_nothing_and_other_candidates_do(driven):
    y, candidates = driven
    with pytest.warns(UserWarning, match="b duplicates a"):
        copies = vx.screen_drivers(y, {"a": candidates.x0, "b": -2 * candidates.x0}, 12)
    assert copies.sign["a"] == -copies.sign["b"]
    assert_allclose(copies.adjusted_pvalue, copies.pvalue, atol=0.01)
    many = vx.screen_drivers(y, unrelated("noise", 20, np.random.default_rng(0)), 12, reps=199)
    independent = 1 - (1 - many.pvalue.min()) ** 20
    assert many.adjusted_pvalue.iloc[0] == pytest.approx(independent, abs=0.2)


@pytest.mark.parametrize(
    ("candidates", "options", "message"),
    [
        ({}, {}, "DataFrame, or a dict"),
        ({"flat": pd.Series(1.0, MONTHS)}, {}, "flat is constant"),
        ({"old": MACRO.inflation[:"2005"]}, {}, "old ends too early"),
        (MACRO[["inflation", "inflation"]], {}, "Two candidates are called inflation"),
        (MACRO, {"reps": 0}, "reps must be"),
    ],
)
def test_a_screen_refuses_bad_input_by_name(returns, candidates, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        vx.screen_drivers(returns, candidates, 12, **options)


@given(st.integers(0, 1000), st.integers(1, 5), st.integers(1, 20))
def test_moments_of_many_series_are_those_of_their_weighted_lags(seed, shapes, columns):
    rng = np.random.default_rng(seed)
    rows = IndexScore(
        rng.normal(size=30), EffectFilter(*rng.uniform(-1, 1, (4, 30))), np.empty((30, 0))
    )
    information = Information(rows, np.arange(30), rng.normal(size=(30, 2)))
    series, weights = rng.normal(size=(66, columns)), rng.uniform(size=(shapes, 3))
    driver = Driver(series[:, 0], 2 * np.arange(30), np.array([7, 3, 0]))
    scores, variances = information.of_lags(driver, series, weights)
    for i, own in enumerate(weights):
        z = sum(w * series[driver.first + k] for w, k in zip(own, driver.offsets, strict=True))
        assert_allclose(scores[i], rows.score @ z)
        assert_allclose(variances[i], information.variances(z))
