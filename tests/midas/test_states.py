"""``Midas(by=)``: a theta for each value of a known state."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_volext as vx
from statsmodels_volext.midas import kernels
from tests import plain
from tests.midas.drivers import MONTHS, autoregression

RETURNS = vx.datasets.load_sp500().ret["2005":"2010"]
X = pd.Series(1 + autoregression(0.8, np.random.default_rng(0)), MONTHS, name="x")
PHASE = pd.Series(np.random.default_rng(1).choice(["a", "b", "c"], len(MONTHS)), MONTHS)
THETAS = {"a": 0.5, "b": -0.3, "c": 0.1}
GJR = {"const": 0.02, "alpha": 0.03, "gamma": 0.1, "beta": 0.88, "m": 0.2, "w2.x": 3.0}
PARAMS = GJR | {f"theta.x[{state}]": theta for state, theta in THETAS.items()}


def model_by(by, returns=RETURNS, x=X, delay=0, **options):
    return vx.GARCHMIDAS(returns, vx.Midas(x, 6, by=by, delay=delay), **options)


def plain_index(dates, by=PHASE, delay=0, x=X):
    theta = plain.lagged_sum(by.map(THETAS), dates, [1.0], [1 + delay])
    return theta * plain.lagged_sum(x, dates, plain.beta_weights(6, 3), np.arange(1, 7) + delay)


def plain_tau(dates, **options):
    return np.exp(0.2 + plain_index(dates, **options))


def forecast_tau(results, dates, **options):
    """The long-run variance of a forecast on the ``dates``."""
    terms = results.model._future_terms(options.get("long_run"), dates)
    return results.model._tau(results.params.to_numpy(), terms)


@pytest.fixture(scope="module")
def fitted():
    planted = RETURNS * np.exp(3 * plain_index(RETURNS.index) / 2)
    return model_by(PHASE, planted).fit()


@pytest.mark.parametrize("delay", [0, 2])
def test_likelihood_is_that_of_the_plain_equations(delay):
    residuals = RETURNS.to_numpy() - 0.02
    tau = plain_tau(RETURNS.index, delay=delay)
    expected = plain.log_density(residuals, plain.garch_variance(residuals, tau, 0.03, 0.1, 0.88))
    assert_allclose(model_by(PHASE, delay=delay).loglikeobs(PARAMS), expected, rtol=1e-10)


@pytest.mark.parametrize("options", [{}, {"dist": "t"}])
def test_score_is_the_likelihoods_derivative(options):
    model = model_by(PHASE, **options)
    params = pd.Series(PARAMS | {"nu": 8.0})[model.param_names].to_numpy()
    numerical = approx_fprime(params, model.loglike, centered=True)
    assert_allclose(model.score(params), numerical, rtol=1e-5, atol=1e-4)


def test_kernels_agree_with_the_plain_index_and_its_differences():
    other = vx.Midas(X.shift(9).rename("z"), 3, "free")
    terms = [vx.Midas(X, 6, by=PHASE), other, vx.Midas(X**2, 4, "exp", by=X > 1, name="y")]
    drivers = vx.GARCHMIDAS(RETURNS, terms).sample.drivers
    params = np.r_[0.5, -0.3, 0.1, 3, np.zeros(5), 0.7]
    assert_allclose(kernels.long_run_index(drivers.packed, params, 0.0), plain_index(RETURNS.index))
    params[4:9] = [0.1, 0.2, -0.1, 0.3, -0.2]
    numerical = approx_fprime(params, drivers.index, args=(0.0,), centered=True).T
    assert_allclose(drivers.jacobian(params), numerical, atol=1e-7)
    assert_allclose(kernels.index_jacobian(drivers.packed, params), numerical, atol=1e-7)
    gradient = kernels.index_gradient(drivers.packed, params, RETURNS.to_numpy().copy())
    assert_allclose(gradient, numerical @ RETURNS, atol=1e-5)


def test_one_state_is_the_model_without_states():
    one = model_by(pd.Series("all", MONTHS)).fit()
    without = model_by(None).fit()
    assert "theta.x[all]" in one.params
    assert_allclose(one.llf, without.llf, atol=1e-4)
    tests = [each.test_driver(reps=49) for each in (one, without)]
    assert_allclose(tests[0].placebos, tests[1].placebos, rtol=1e-6)
    assert_allclose(tests[0].statistic, tests[1].statistic, rtol=1e-6)


@settings(max_examples=8, deadline=None)
@given(
    st.sampled_from([[1, 2, 10], [-1.0, 0.0, 3.0], ["low", "a b", "HIGH"]]).flatmap(
        st.permutations
    ),
    st.sampled_from([None, object, "category"]),
    st.sampled_from([MONTHS, MONTHS.to_timestamp(), MONTHS.to_timestamp(how="end").normalize()]),
)
def test_labels_dtypes_and_stamps_do_not_change_the_likelihood(labels, dtype, dates):
    by = PHASE.map(dict(zip(THETAS, labels, strict=True))).set_axis(dates)
    names = [f"theta.x[{label if isinstance(label, str) else int(label)}]" for label in labels]
    params = GJR | dict(zip(names, THETAS.values(), strict=True))
    model = model_by(by if dtype is None else by.astype(dtype))
    assert_allclose(model.loglike(params), model_by(PHASE).loglike(PARAMS), rtol=1e-12)


def test_thetas_follow_the_order_of_the_categories_that_occur():
    by = PHASE.astype(pd.CategoricalDtype(["c", "never", "a", "b"]))
    assert model_by(by).param_names[-4:-1] == ["theta.x[c]", "theta.x[a]", "theta.x[b]"]


def test_a_faster_state_counts_by_its_last_value_in_the_period():
    days = pd.bdate_range("2004", "2011")
    daily = pd.Series(np.where(days.day > 20, PHASE[days.to_period("M")], "early"), days)
    assert_allclose(model_by(daily).loglike(PARAMS), model_by(PHASE).loglike(PARAMS))


def test_a_comparison_ignores_the_rows_between_releases():
    column = X.to_timestamp().reindex(pd.date_range("2003", "2011"))
    models = [model_by(x > 1, x=x) for x in (column, X)]
    assert_allclose(*(model.loglike([0, 0.03, 0.1, 0.88, 0, 0.5, -0.5, 3]) for model in models))


def test_a_level_for_the_state_or_standardizing_removes_the_origin():
    state = PHASE == "a"
    level = pd.Series(plain.lagged_sum(state, RETURNS.index, [1.0]), RETURNS.index, name="a")
    for standardize, level_exog in [(False, level), (True, None)]:
        terms = [vx.Midas(x, 6, "flat", by=state, standardize=standardize) for x in (X, X + 5)]
        near, far = (vx.GARCHMIDAS(RETURNS, term, level_exog=level_exog).fit() for term in terms)
        assert_allclose(
            far.params.filter(like="theta"), near.params.filter(like="theta"), atol=5e-3
        )
        assert "far from zero" not in str(far.summary(tests=False))
    assert "far from zero" in str(model_by(state, x=X + 5).fit().summary(tests=False))


@pytest.mark.parametrize("delay", [0, 1])
@pytest.mark.parametrize("long_run", [None, "forecast"])
def test_a_forecast_ignores_states_that_are_not_yet_known(delay, long_run):
    known = pd.Period("2010-05", "M") - delay
    altered = PHASE.where(known >= MONTHS, PHASE.map({"a": "b", "b": "c", "c": "a"}))
    held = PHASE.where(known >= MONTHS, PHASE[known])
    first, *others = (
        model_by(by, RETURNS[:"2010-06-15"], delay=delay)
        .fix(PARAMS)
        .forecast_variance(70, long_run=long_run)
        for by in (PHASE, altered, held, PHASE[:known])
    )
    for other in others:
        assert_allclose(other, first, rtol=1e-12)


def test_a_scenario_holds_the_last_state_unless_it_has_its_own():
    results = model_by(PHASE[:"2010-12"], x=X[:"2010-12"]).fix(PARAMS)
    dates = pd.bdate_range("2011-01-03", "2011-06-30")
    held = PHASE.where(MONTHS <= "2010-12", PHASE["2010-12"])
    assert_allclose(forecast_tau(results, dates, long_run=X["2011":]), plain_tau(dates, by=held))
    scenario = vx.Midas(X["2011":], 6, by=PHASE["2011":])
    assert_allclose(forecast_tau(results, dates, long_run=scenario), plain_tau(dates))
    with pytest.raises(ValueError, match="state changes after its last value of x, in 2011-01"):
        forecast_tau(results, dates, long_run=vx.Midas(X[:"2011-01"], 6, by=PHASE))
    with pytest.raises(ValueError, match="state new, for which x has no theta"):
        results.forecast_variance(70, long_run=vx.Midas(X, 6, by=pd.Series("new", MONTHS)))


def test_a_formula_gives_the_same_model_and_its_scenario_moves_the_state():
    data = {"ret": RETURNS, "x": X[:"2010-12"], "phase": PHASE[:"2010-12"]}
    results = vx.GARCHMIDAS.from_formula("ret ~ midas(x, 6, by=phase)", data).fix(PARAMS)
    assert_allclose(results.long_run_variance, plain_tau(RETURNS.index))
    dates = pd.bdate_range("2011-01-03", "2011-06-30")
    scenario = {"x": X["2011":], "phase": PHASE["2011":]}
    assert_allclose(forecast_tau(results, dates, long_run=scenario), plain_tau(dates))


def test_append_takes_new_states_and_refuses_revised_or_absent_ones():
    results = model_by(PHASE[:"2009"], RETURNS[:"2009"], X[:"2009"]).fix(PARAMS)
    longer = results.append(RETURNS["2010":], vx.Midas(X["2010":], 6, by=PHASE["2010":]))
    assert_allclose(longer.long_run_variance, plain_tau(RETURNS.index))
    with pytest.raises(ValueError, match="by has no state for 2010-01"):
        results.append(RETURNS["2010":], X["2010":])
    with pytest.raises(ValueError, match="change values or states of x"):
        results.append(RETURNS["2010":], vx.Midas(X, 6, by=PHASE.shift(1)))


def test_a_new_state_takes_the_commonest_theta_with_a_warning():
    results = model_by(PHASE[:"2009"], RETURNS[:"2009"]).fix(PARAMS)
    commonest = PHASE[RETURNS[:"2009"].index.to_period("M") - 1].mode()[0]
    later = vx.Midas(X, 6, by=PHASE.where(MONTHS < "2010-01", "new"))
    with pytest.warns(ValueWarning, match=r"no theta for x\[new\]"):
        longer = results.append(RETURNS["2010":], later)
    expected = plain_tau(RETURNS.index, by=PHASE.where(MONTHS < "2010-01", commonest))
    assert_allclose(longer.long_run_variance, expected)


def test_apply_serves_a_sample_that_lacks_a_state():
    by = PHASE.where(MONTHS < "2008-01", "b")
    other = model_by(by).fix(PARAMS).apply(RETURNS["2009":])
    assert_allclose(other.long_run_variance, plain_tau(RETURNS["2009":].index, by=by))


def test_a_control_of_a_screen_may_have_states():
    candidate = X.shift(30).rename("z")
    control = vx.Midas(X, 6, by=PHASE)
    table = vx.screen_drivers(RETURNS, candidate.to_frame(), 6, control=control, reps=19)
    both = vx.GARCHMIDAS(RETURNS, [vx.Midas(candidate, 6), control]).fit()
    assert_allclose(table.statistic["z"], both.test_driver("z", reps=19).statistic, rtol=1e-6)


def test_saved_results_keep_their_states(fitted):
    loaded = pickle.loads(pickle.dumps(fitted))
    pd.testing.assert_series_equal(loaded.params, fitted.params)
    assert_allclose(loaded.forecast_variance(30), fitted.forecast_variance(30))


def test_a_window_without_a_state_forecasts_as_the_model_without_states():
    after = pd.Series(MONTHS >= "2010-08", MONTHS)
    models = {"by": model_by(after), "plain": model_by(None)}
    race = vx.backtest(models, "2010-08", refit_every=80)
    theta = race.estimates("by")["theta.x[True]"]
    assert theta.isna().tolist() == [True, False]
    forecasts = race.variance()
    assert_allclose(forecasts["by"][:80], forecasts["plain"][:80], rtol=5e-3)
    assert not np.allclose(forecasts["by"][80:], forecasts["plain"][80:], rtol=5e-3)


@pytest.mark.parametrize("by", ["phase", pytest.param("x > x.median()", marks=pytest.mark.slow)])
def test_later_data_move_no_earlier_forecast_of_a_backtest(by):
    def forecasts(x, phase):
        data = {"ret": RETURNS, "x": x, "phase": phase}
        model = vx.GARCHMIDAS.from_formula(f"ret ~ midas(x, 6, delay=1, by={by})", data)
        return vx.backtest({"by": model}, "2010-10", refit_every=40).variance()["by"]

    is_early = MONTHS < "2010-10"  # October's values are known from December on
    before = forecasts(X, PHASE)
    after = forecasts(X.where(is_early, X + 3), PHASE.where(is_early, "new"))
    assert_allclose(after[:"2010-11"], before[:"2010-11"], rtol=1e-10)
    assert not np.allclose(after["2010-12":], before["2010-12":])


def test_tests_find_planted_effects_and_their_signs(fitted):
    tests = [fitted.test_driver(name, reps=99) for name in ("x[a]", "x[b]", "x")]
    tests.append(fitted.test_driver(equal=True, reps=99))
    assert all(test.pvalue <= 0.05 for test in tests)
    assert [test.sign for test in tests[:2]] == [1, -1]


@pytest.mark.slow
def test_summary_and_tables_show_each_state(fitted):
    effects = fitted.driver_effect()
    assert list(effects.index) == ["x[a]", "x[b]", "x[c]"]
    pd.testing.assert_series_equal(effects.loc["x[b]"], fitted.driver_effect("x[b]"))
    assert (effects.lower < 3 * np.array([*THETAS.values()])).all()
    assert (effects.upper > 3 * np.array([*THETAS.values()])).all()
    lines = str(fitted.summary()).splitlines()
    assert f"{effects.upper['x[b]']:.4f}" in next(row for row in lines if "theta.x[b]" in row)
    pvalue = fitted.test_driver(equal=True).pvalue
    assert f"{pvalue:.3f}" in next(row for row in lines if "x: equal effects" in row)
    assert "Placebo p-value: x[b]" in str(vx.compare_estimates({"by": fitted}, style="journal"))


@pytest.mark.slow
def test_select_lags_keeps_the_states(fitted):
    table = vx.select_lags(fitted.model, [3, 6])
    assert_allclose(table.llf["beta", 6], fitted.llf, atol=1e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("family", ["linear", "egarch", "mf2", "sv", "dcc"])
def test_each_family_nests_its_model_without_states(family):
    def model(by):
        term = vx.Midas(np.exp(X / 2) if family == "linear" else X, 6, by=by)
        if family == "dcc":
            return vx.DCCMIDAS(vx.datasets.load_markets()["2005":"2010"], long_run=term)
        if family in ("linear", "egarch"):
            options = {"link": family} if family == "linear" else {"short_run": family}
            return vx.GARCHMIDAS(RETURNS, term, **options)
        return (vx.SVMIDAS if family == "sv" else vx.MF2GARCH)(RETURNS, long_run=term)

    without = model(None).fit("mle")
    by_state = model(PHASE)
    tied = [without.params[name.replace(f"x[{name[-2:]}", "x")] for name in by_state.param_names]
    assert_allclose(by_state.fix(tied).llf, without.llf, atol=1e-2)
    results = by_state.fit("mle")
    assert results.llf > without.llf - 1e-2
    assert 0 < results.test_driver(equal=True, reps=19).pvalue <= 1
    assert 0 < results.test_driver(reps=3).pvalue <= 1
    effect = results.driver_effect("x[a]", reps=39)
    assert effect.lower <= effect.theta <= effect.upper


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("sampler", ["marginal", "mixture", "hmc"])
def test_each_sampler_recovers_simulated_thetas(sampler):
    model = vx.SVMIDAS(RETURNS, vx.Midas(X, 6, by=PHASE), trend="n")
    truth = [0.0, 1.0, -0.6, 0.2, 3.0, 0.8, 0.2]
    simulated = vx.SVMIDAS(model.simulate(truth, rng=0), vx.Midas(X, 6, by=PHASE), trend="n")
    results = simulated.fit(sampler=sampler, draws=500, chains=1, rng=0)
    assert_allclose(results.params.filter(like="theta"), truth[1:4], atol=0.25)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_margin_keeps_its_states_in_new_data():
    returns = vx.datasets.load_markets()["2005":"2010"].iloc[:, :2]
    by = PHASE.where(MONTHS < "2010-03", "new")
    margin = model_by(by, returns.iloc[:, 0][:"2009"])
    results = vx.DCC(returns[:"2009"], margins={returns.columns[0]: margin}).fit()
    longer = pickle.loads(pickle.dumps(results)).append(returns["2010":])
    expected = margin.fit().append(returns.iloc[:, 0]["2010":]).conditional_variance
    assert_allclose(longer.conditional_variance.iloc[:, 0], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vx.Midas(X, 6, by=X), "fractional values.*pd.cut"),
        (lambda: vx.Midas(X, 6, by=pd.Series(MONTHS.month, MONTHS)), "12 distinct.*limit of 10"),
        (lambda: vx.Midas(X, 6, by="phase"), "must be a Series"),
        (lambda: vx.Midas(X, 6, by=[True, False]), "no dates, and 2 rows"),
        (lambda: vx.Midas(X, 6, by=X * np.nan), "only NaN"),
        (lambda: vx.Midas(X, 6, "free", by=PHASE), "'free' weights of x have none"),
        (lambda: vx.Midas(X.to_numpy(), 6, by=PHASE), "matched to x by date"),
        (lambda: model_by(PHASE.mask(MONTHS == "2008-10")), "for 2008-10.*from 2008-11-03"),
        (lambda: vx.MIDASRegression(X, vx.Midas(X**2, 6, by=PHASE)), "a term for each state"),
        (lambda: model_by(PHASE).fit().compare_lr_test(model_by(None).fit()), "equal=True"),
        (lambda: model_by(None).fit().test_driver(equal=True), "has only one"),
        (lambda: model_by(None).fit().apply(RETURNS, vx.Midas(X, 6, by=PHASE)), "has no states"),
        (lambda: model_by(PHASE).fix(PARAMS).test_driver("x[d]"), r"x\[a\]"),
        (lambda: model_by(PHASE).fix(PARAMS).test_driver("x[a]", statistic="lr"), "jointly"),
    ],
)
def test_what_cannot_be_served_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
