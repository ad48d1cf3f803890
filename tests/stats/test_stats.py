import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import signal
from statsmodels.stats.diagnostic import acorr_ljungbox

import statsmodels_volext as vx

from .. import plain


def test_each_series_is_described_on_its_own_rows():
    markets = vx.datasets.load_markets()
    markets.loc[:"2000", "oil"] = np.nan
    column, y = vx.stats.describe_returns(markets[::-1])["oil"], markets.oil.dropna()
    z = (y - y.mean()) / y.std(ddof=0)
    expected = [len(y), y.mean(), y.std(), y.min(), y.max(), (z**3).mean(), (z**4).mean()]
    np.testing.assert_allclose(column[:7], expected)
    assert column["acf.2"] == pytest.approx((z * z.shift(2)).sum() / len(y))
    np.testing.assert_allclose(column[["q", "q.pvalue"]], acorr_ljungbox(y, [12]).iloc[0])
    assert column["squared.q"] == pytest.approx(acorr_ljungbox(y**2, [12]).lb_stat.item())


def test_the_published_description_is_reproduced(shared):
    """Table 1 of Abanto-Valle, Rodriguez and Garrafa-Aragon (2020), from Yahoo."""
    y = shared("df_mfgarch.csv")["return"]["1998-01-07":"2016-12-30"]
    published = {
        "std": 1.2418,
        "min": -9.4695,
        "kurtosis": 10.6576,
        "squared.acf.2": 0.372,
        "squared.q": 4643.7,
    }
    np.testing.assert_allclose(
        vx.stats.describe_returns(y)["return"][list(published)], list(published.values()), rtol=0.02
    )


@pytest.mark.parametrize("m", [5, 38, 700])
def test_gph_is_the_log_periodogram_regression(returns, m):
    x = np.log(returns**2 + 0.001)
    cycles, power = (values[1 : m + 1] for values in signal.periodogram(x.to_numpy()))
    peer = sm.OLS(np.log(power), sm.add_constant(-np.log(4 * np.sin(np.pi * cycles) ** 2))).fit()
    expected = [peer.params[1], np.sqrt(np.pi**2 / 6 * peer.normalized_cov_params[1, 1])]
    result = vx.stats.gph(100 * x + 3, m)
    np.testing.assert_allclose([result.d, result.std_error], expected)
    np.testing.assert_allclose(vx.stats.gph_path(x, range(3, 750)).loc[m], expected)
    assert f"{result.d:.4f}" in result.summary().as_text()


def test_gph_holds_its_size_and_finds_fractional_integration():
    rng, k = np.random.default_rng(0), np.arange(1, 8000)
    rejected = [vx.stats.gph(rng.normal(size=1000), 100).pvalue < 0.05 for _ in range(1000)]
    assert np.mean(rejected) == pytest.approx(0.05, abs=0.02)
    x = signal.fftconvolve(rng.normal(size=30_000), np.r_[1, np.cumprod((k - 0.7) / k)], "valid")
    assert vx.stats.gph(x, 2000).d == pytest.approx(0.3, abs=0.04)


def test_the_plot_shows_the_path(returns):
    import matplotlib.pyplot as plt

    figure = vx.stats.plot_gph(returns.abs())
    figure.canvas.draw()
    np.testing.assert_array_equal(
        figure.axes[0].lines[0].get_ydata(), vx.stats.gph_path(returns.abs()).d
    )
    plt.close(figure)


def test_comovement_is_ols_with_andrews_hac(sp500):
    macro, daily = vx.datasets.load_macro(), sp500.ret.abs()
    row = vx.stats.comovement(macro.to_timestamp(), daily, lag=6).loc[("default_spread", "ret")]
    x = daily.groupby(daily.index.to_period("M")).mean().shift(6, freq="M")[:"2018-11"]
    peer = sm.OLS(macro.default_spread[x.index], sm.add_constant(x)).fit()
    scores = ((x - x.mean()) * peer.resid).to_numpy()
    rho = sm.OLS(scores[1:], scores[:-1]).fit().params[0]
    bandwidth = 1.3221 * (len(x) * 4 * rho**2 / (1 - rho) ** 4) ** 0.2
    a = 6 * np.pi / 5 * np.arange(1, len(x)) / bandwidth
    weights = np.r_[1, 3 / a**2 * (np.sin(a) / a - np.cos(a))]
    robust = peer.get_robustcov_results(
        "HAC", maxlags=len(x) - 1, kernel=lambda _: weights, use_correction=False
    )
    np.testing.assert_allclose(
        row[["coef", "std_error", "r_squared", "nobs"]],
        [peer.params.iloc[1], robust.bse[1], peer.rsquared, len(x)],
    )


@pytest.mark.parametrize("daily", [False, True])
def test_each_indicator_can_have_its_own_lag(markets, daily):
    table = markets.abs() if daily else markets.abs().resample("ME").mean()
    fitted = vx.stats.comovement(table[["nasdaq", "oil"]], table.sp500, lag={"oil": 3})
    for name, lag in {"nasdaq": 0, "oil": 3}.items():
        peer = sm.OLS(table[name], sm.add_constant(table.sp500.shift(lag)), missing="drop").fit()
        row = fitted.loc[(name, "sp500"), ["coef", "nobs"]]
        np.testing.assert_allclose(row, [peer.params["sp500"], peer.nobs])


@pytest.mark.slow
def test_comovement_holds_its_size_under_autocorrelation():
    noise = signal.lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(600, 50)), axis=0)
    frame = pd.DataFrame(noise, pd.period_range("1950", periods=600, freq="M"))
    table = vx.stats.comovement(frame.iloc[:, :25], frame.iloc[:, 25:])
    assert (table.pvalue < 0.05).mean() == pytest.approx(0.05, abs=0.03)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: vx.stats.gph(y, 200), "m is limited to 150"),
        (lambda y: vx.stats.gph(y.mask(y.index == "2001-03-01")), "missing .* 2001-03-01"),
        (lambda y: vx.stats.gph(np.tile([1.0, -1.0], 50)), "periodic"),
        (lambda y: vx.stats.describe_returns(y[:5]), "Too few rows"),
        (lambda y: vx.stats.describe_returns(y * 0), "constant"),
        (lambda y: vx.stats.comovement(y.rename("a"), y, lag={"b": 1}), "names b, .* are a"),
        (lambda y: vx.stats.comovement(y.rename("a"), y, lag={"a": -1}), "The lag of a"),
        (lambda y: vx.stats.comovement(y.to_numpy(), y), "matched by date"),
        (lambda y: vx.stats.comovement(y.resample("ME").sum(), y[:40]), "overlap in 2 periods"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(plain.noise(300))


def test_a_daily_lag_counts_trading_days():
    size = vx.datasets.load_markets().abs()
    row = vx.stats.comovement(size.nasdaq, size.sp500, lag=2).iloc[0]
    assert row.nobs == len(size) - 2
    assert row.coef == pytest.approx(np.polyfit(size.sp500[:-2], size.nasdaq[2:], 1)[0])


def test_a_path_needs_several_frequencies(returns):
    with pytest.raises(ValueError, match=r"range\(10, 500\); got 100"):
        vx.stats.gph_path(returns, 100)
