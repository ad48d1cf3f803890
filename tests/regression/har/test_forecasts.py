import numpy as np
import pandas as pd
import pytest
from arch.univariate import HARX
from numpy.testing import assert_allclose
from scipy import integrate, stats

import statsmodels_volext as vx


def by_arch(y, fit, steps):
    """The mean and the variance of each step, by arch's HAR at the same parameters."""
    ahead = (
        HARX(y, lags=[1, 5, 22], rescale=False)
        .fix([*fit.params, fit.scale])
        .forecast(horizon=steps)
    )
    return ahead.mean.iloc[-1].to_numpy(), ahead.variance.iloc[-1].to_numpy()


def test_forecasts_in_levels_are_those_of_arch(rv):
    fit = vx.HAR(rv).fit()
    assert_allclose(fit.params, HARX(rv, lags=[1, 5, 22], rescale=False).fit().params[:4])
    (mean, variance), forecast = by_arch(rv, fit, 30), fit.get_forecast(30)
    assert_allclose(forecast.predicted_mean, mean)
    assert_allclose(forecast.se_mean**2, variance)
    assert_allclose(forecast.conf_int().T, stats.norm(mean, variance**0.5).interval(0.95))


def test_forecasts_in_logs_are_lognormal(rv):
    fit = vx.HAR(rv, log=True).fit()
    (center, spread), forecast = by_arch(np.log(rv), fit, 30), fit.get_forecast(30)
    law = stats.lognorm(spread**0.5, scale=np.exp(center))
    assert_allclose(forecast.predicted_mean, law.mean())
    assert_allclose(forecast.variance, law.var())
    assert_allclose(forecast.conf_int(0.01).T, law.interval(0.99))
    first = stats.lognorm(spread[0] ** 0.5, scale=np.exp(center[0]))
    below = integrate.quad(lambda x: x * first.pdf(x), 0, first.ppf(0.1))[0]
    assert -forecast.expected_shortfall(0.1).iloc[0] == pytest.approx(below / 0.1)


@pytest.mark.parametrize("log", [False, True])
def test_forecasts_match_simulated_paths(rv, log):
    fit = vx.HAR(rv[:"2008-10"], log=log).fit()
    # A simulation starts from the first lags of its model.
    onwards = vx.HAR(rv[len(fit.resid) - 22 :].to_numpy(), log=log)
    params, rng, count = fit.params.to_numpy(), np.random.default_rng(0), 3000
    paths = np.array([onwards.simulate(params, 25, rng=rng, scale=fit.scale) for _ in range(count)])
    forecast = fit.get_forecast(25).summary_frame(0.2)
    assert (abs(paths.mean(axis=0) - forecast["mean"]) < 4 * forecast.volatility / count**0.5).all()
    assert_allclose((paths < forecast.lower.to_numpy()).mean(axis=0), 0.1, atol=0.02)
    assert_allclose((paths > forecast.upper.to_numpy()).mean(axis=0), 0.1, atol=0.02)


@pytest.mark.parametrize("log", [False, True])
def test_a_prediction_in_the_sample_is_the_day_before_s_forecast(rv, falls, log):
    fit = vx.HAR(rv[:-1], falls, log=log).fit()
    inside = fit.append(rv[-1:], falls).get_prediction(-1).summary_frame()
    assert_allclose(inside, fit.get_prediction(len(rv) - 1).summary_frame())


def test_regressors_reach_forecasts_and_long_simulations(rv, falls):
    model = vx.HAR(rv.to_numpy(), falls[:"2010"].to_numpy(), windows=[1])
    fit, last = model.fix([0.1, 0.5, -1.0]), rv.iloc[-1]
    assert_allclose(fit.forecast(2, exog=[-2.0, 0.0]), [2.1 + last / 2, 1.15 + last / 4])
    path = model.simulate(fit.params, model.nobs + 1, scale=0, exog=[-3.0])
    assert path.iloc[-1] == pytest.approx(3.1 + path.iloc[-2] / 2)
    with pytest.raises(ValueError, match="Pass them as exog="):
        fit.forecast()


def test_har_races_a_variance_model_on_the_same_dates(rv, returns):
    models = {"GARCH": vx.GARCH(returns), "HAR": vx.HAR(rv), "log": vx.HAR(rv, log=True)}
    options = {"window": 500, "refit_every": "M", "horizon": 5, "fit_kwargs": {"method": "mle"}}
    race, first = vx.backtest(models, "2010-12", **options), len(rv[:"2010-11"])
    assert race.variance(5).index.equals(rv.index[first + 4 :])
    assert list(race.compare(rv).columns.unique(0)) == ["qlike", "mse"]
    fit = vx.HAR(rv[first - 500 : first], log=True).fit()
    center, spread = by_arch(np.log(rv[: first + 7]), fit, 5)
    expected = np.exp(center + spread / 2)
    assert race.variance(5)["log"].iloc[7] == pytest.approx(expected[-1])
    assert race.variance(5, cumulative=True)["log"].iloc[7] == pytest.approx(expected.sum())
    with pytest.raises(ValueError, match="HAR gives no value at risk"):
        vx.backtest(models, "2010-12", value_at_risk=0.05)


def test_a_series_with_negative_values_is_not_scored_as_a_variance(rv):
    race = vx.backtest({"HAR": vx.HAR(np.log(rv))}, "2010-12-20")
    assert list(race.compare(np.log(rv)).columns.unique(0)) == ["mse", "mae"]


@pytest.mark.parametrize(
    "build",
    [
        lambda d: vx.HAR(d.rv, d[["fall", "event"]], log=True),
        lambda d: vx.HAR.from_formula("rv ~ fall + event", d),
        lambda d: vx.HAR.from_formula("I(rv / rv.mean()) ~ 1", d),
    ],
)
def test_a_backtest_equals_fits_on_the_data_so_far(rv, falls, build):
    data = pd.concat([rv, falls], axis=1).dropna().assign(event=lambda d: d.index == "2010-12-30")
    data = data.astype(float)
    race = vx.backtest({"HAR": build(data)}, "2010-12-29", exog_known=True)
    known = build(data[:-1]).fit()
    exog = data[-1:] if len(known.params) > 4 else None
    expected = known.forecast(exog=exog, index=data.index[-1:])
    assert race.variance().notna().all(axis=None)
    assert_allclose(race.variance().HAR[-1:], expected)


def test_daily_forecasts_add_up_to_months(rv):
    months = rv.groupby(rv.index.to_period("M")).sum()
    models = {"daily": vx.HAR(rv, log=True), "monthly": vx.HAR(months, windows=[1, 3], log=True)}
    found = vx.backtest(models, "2010-11").variance().loc["2010-12"]
    daily = vx.HAR(rv[:"2010-11"], log=True).fit().forecast(index=rv["2010-12":].index)
    monthly = vx.HAR(months[:-1], windows=[1, 3], log=True).fit().forecast()
    assert_allclose(found, [daily.sum(), monthly.iloc[0]])
