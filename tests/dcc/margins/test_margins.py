import pickle

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch import univariate as au
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import WLS

import statsmodels_volext as vx

ARCH = {
    "GJR, t": lambda y: arch_model(y, o=1, dist="t"),
    "TARCH": lambda y: arch_model(y, o=1, power=1.0),
    "EGARCH, AR": lambda y: arch_model(y, mean="AR", lags=2, vol="EGARCH", o=1),
    "FIGARCH": lambda y: au.ConstantMean(y, volatility=au.FIGARCH(truncation=200)),
    "APARCH": lambda y: au.ZeroMean(y, volatility=au.APARCH()),
    "APARCH, fixed power": lambda y: au.ZeroMean(y, volatility=au.APARCH(delta=1.5)),
    "HARCH, HAR": lambda y: arch_model(y, mean="HAR", lags=[1, 5], vol="HARCH", p=[1, 5, 22]),
    "skewed t": lambda y: arch_model(y, dist="skewt", hold_back=10),
    "RiskMetrics": lambda y: au.ZeroMean(y, volatility=au.EWMAVariance(0.97)),
    "EWMA": lambda y: au.ZeroMean(y, volatility=au.EWMAVariance(None)),
    "constant": lambda y: au.ConstantMean(y),
}


@pytest.mark.parametrize("name", ARCH)
def test_an_arch_margin_is_archs_own_fit(markets, name):
    y = markets[["sp500", "oil"]]
    res = pickle.loads(pickle.dumps(vx.DCC(y, margins={"oil": ARCH[name](y.oil)}).fit()))
    own = ARCH[name](y.oil).fit(disp="off", tol=1e-10)
    assert_allclose(res.conditional_volatility.oil, own.conditional_volatility, rtol=3e-3)
    assert res.margins["oil"].loglikelihood == pytest.approx(own.loglikelihood, abs=0.01)
    assert_allclose(res.margins["oil"].conditional_volatility, res.conditional_volatility.oil)
    # arch's errors ignore the kinks in the mean and the constraint on which FIGARCH ends.
    smooth = {"TARCH": slice(1, None), "EGARCH, AR": slice(3, None), "FIGARCH": slice(1)}
    smooth = smooth.get(name, slice(None))
    if len(own.params):
        assert_allclose(res.margin_params.std_error["oil"][smooth], own.std_err[smooth], rtol=0.05)
    paths = own.forecast(horizon=3, method="simulation", simulations=40_000).simulations
    forecast = res.get_forecast(3, simulations=40_000)["oil"]
    assert_allclose(forecast.variance, paths.residual_variances[0].mean(axis=0), rtol=0.02)
    assert_allclose(
        forecast.value_at_risk(), -np.quantile(paths.values[0], 0.05, axis=0), rtol=0.06
    )
    assert np.isfinite(res.model.simulate(res.params, 100, rng=0)).all(axis=None)


@pytest.mark.parametrize("rows", [slice(None), slice(1000), slice(1000, 1500), slice(-1000, None)])
def test_default_margins_reach_archs_maximum_despite_crashes(shared, rows):
    """These likelihoods have several modes, and other starts than arch's end far lower."""
    y = vx.log_returns(shared("euro_exchange_rates.csv")[["TRY", "THB"]].dropna().sort_index())[
        rows
    ]
    y /= y.std()
    margins = vx.DCC(y).fix([0.02, 0.9]).margins
    for name, column in y.items():
        own = arch_model(column).fit(disp="off", tol=1e-9)
        assert margins[name].loglikelihood >= own.loglikelihood - 0.001


@pytest.mark.parametrize("name", ["TARCH", "EGARCH, AR"])
def test_kinks_leave_the_means_errors_near_those_of_weighted_least_squares(markets, name):
    """Those leave out the mean's effect on the variance. Tiny steps miss by up to 70 times."""
    y = markets[["sp500", "oil"]]
    res = vx.DCC(y, margins={"oil": ARCH[name](y.oil)}).fit()
    x = pd.concat(
        [1 + 0 * y.oil, y.oil.shift(1), y.oil.shift(2)][: 1 if name == "TARCH" else 3], axis=1
    )
    expected = WLS(y.oil, x, 1 / res.conditional_variance.oil, "drop").fit(cov_type="HC0").bse
    assert_allclose(res.margin_params.std_error["oil"][: x.shape[1]], expected, rtol=0.25)


def test_simulated_ar_margins_keep_their_shocks_on_the_same_day(markets):
    y = markets[["sp500", "nasdaq"]]
    model = vx.DCC(y, margins={"sp500": arch_model(None, mean="AR", lags=3)})
    assert model.simulate([0.02, 0.95], rng=0).corr().iloc[0, 1] > 0.8


def test_an_arch_margin_on_a_bound_says_so(markets):
    res = vx.DCC(markets, margins={"sp500": arch_model(markets.sp500, o=1)}).fit()
    assert "Margin of sp500: alpha[1] is on its" in res.summary().as_text()
    assert res.margin_params.std_error["sp500"].isna().tolist() == [
        False,
        False,
        True,
        False,
        False,
    ]


def test_the_users_arch_model_is_left_alone(markets):
    margin = arch_model(markets.oil, o=1)
    before = pickle.dumps(margin)
    vx.DCC(markets, margins={"oil": margin}).fit()
    assert pickle.dumps(margin) == before


def with_midas(y, spread):
    margin = vx.GARCHMIDAS(y.sp500, vx.Midas(spread, 24, standardize=True), ar=1, asymmetric=False)
    return margin, vx.DCCMIDAS(y, margins={"sp500": margin})


def test_a_garch_midas_margin_is_its_own_fit(markets, spread):
    margin, model = with_midas(markets, spread)
    res, own = pickle.loads(pickle.dumps(model.fit())), margin.fit()
    assert res.nobs == own.nobs - 22 * 12
    assert_allclose(res.margins["sp500"].params, own.params)
    assert_allclose(res.margin_params.std_error["sp500"], own.bse, rtol=1e-6)
    assert_allclose(
        res.conditional_variance.sp500[-res.nobs :], own.conditional_variance[-res.nobs :]
    )
    assert_allclose(res.forecast_variance(30).sp500, own.forecast_variance(30))


def test_a_simulated_garch_midas_margin_filters_back_to_its_shocks(markets, spread):
    res = with_midas(markets, spread)[1].fit()
    simulated = res.model.simulate(res.params, rng=0).sp500
    shocks = np.random.default_rng(0).standard_normal((res.nobs, 3))[:, 0]
    filtered = res.margins["sp500"].apply(simulated).std_resid
    assert_allclose(filtered[-500:], shocks[-500:], atol=1e-4)


def test_a_garch_midas_margin_takes_new_values_of_its_driver(markets, spread):
    margin, model = with_midas(markets[:"2010"], spread[:"2010"])
    res = model.fit()
    with pytest.raises(ValueError, match="default_spread ends too early"):
        res.append(markets["2011":])
    longer = res.append(markets["2011":], margins={"sp500": spread["2011":]})
    expected = margin.fit().append(markets.sp500["2011":], spread["2011":]).conditional_variance
    assert_allclose(longer.conditional_variance.sp500["2010":], expected["2010":])


@pytest.mark.parametrize(
    ("margins", "error", "message"),
    [
        (lambda y: {"gold": arch_model(y.oil)}, ValueError, "the key 'gold'"),
        (lambda y: {"oil": arch_model(y.sp500)}, ValueError, "oil holds other returns"),
        (lambda y: {"oil": arch_model(y.sp500.to_numpy())}, ValueError, "oil holds other returns"),
        (lambda y: {"oil": arch_model(y.oil).fit(disp="off")}, TypeError, r"before fit\(\)"),
        (lambda y: {"oil": arch_model(y.oil, y.sp500, "LS")}, ValueError, "without regressors"),
        (lambda y: {"oil": {"p": 1}}, TypeError, "must be an arch model"),
        (lambda y: arch_model(y.oil), TypeError, "takes a dict"),
    ],
)
def test_a_wrong_margin_is_refused(markets, margins, error, message):
    with pytest.raises(error, match=message):
        vx.DCC(markets, margins=margins(markets))


def test_margins_are_fitted_on_the_shared_rows(markets):
    y = markets.copy()
    y.loc["2008-10-15", "oil"] = np.nan
    with pytest.warns(match="next return spans two days"):
        res = vx.DCC(y, margins={"sp500": arch_model(y.sp500 / 100)}, missing="drop").fit()
    pd.testing.assert_frame_equal(res.margin_params, vx.DCC(y.dropna()).fit().margin_params)


def on_own_variance(y):
    return vx.GARCHMIDAS(y, vx.Midas(vx.realized_variance(y, "M"), 6, "flat"), asymmetric=False)


def test_a_function_makes_every_margin_and_renews_their_drivers(markets):
    y = markets[["sp500", "oil"]]
    model = vx.DCCMIDAS.from_formula("sp500 + oil ~ 1", y[:"2010"], margins=on_own_variance)
    res = pickle.loads(pickle.dumps(model.fit()))
    longer = res.append(y["2011":], margins=on_own_variance)
    for name, column in y.items():
        own = on_own_variance(column[:"2010"]).fit()
        assert_allclose(res.margins[name].params, own.params)
        expected = on_own_variance(column).fix(own.params).conditional_variance
        assert_allclose(longer.conditional_variance[name]["2010":], expected["2010":])
    with pytest.raises(ValueError, match="gives sp500 another model"):
        res.append(y["2011":], margins=arch_model)


def test_a_backtest_of_margins_from_a_function_sees_no_later_rows(markets):
    y = markets[["sp500", "oil"]][:"2008-10-15"]
    race = vx.backtest({"m": vx.DCC(y, margins=on_own_variance)}, y.index[-1])
    own = vx.DCC(y[:-1], margins=on_own_variance).fit().forecast_covariance(index=y.index[-1:])
    assert_allclose(race.covariance("m"), own, 1e-5)


def test_a_failing_function_names_its_column(markets):
    with pytest.raises(TypeError, match=r"margin of sp500 must be an arch model.*NoneType"):
        vx.DCC(markets, margins=lambda y: None)
    with pytest.raises(KeyError, match="for the column nasdaq"):
        vx.DCC(markets, margins=lambda y: {"sp500": arch_model(y)}[y.name])
