import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_volext as vx

MARKETS = vx.datasets.load_markets()[["sp500", "oil"]]["2003":"2011"]
RET, RCOV = MARKETS.sp500, vx.realized_covariance(MARKETS, "M")


@pytest.fixture(scope="module")
def daily():
    models = {"GARCH": arch_model(RET), "G_J&R": arch_model(RET, o=1)}
    return vx.backtest(models, "2011-09", refit_every=50, horizon=[1, 5])


@pytest.fixture(scope="module")
def monthly():
    models = {name: vx.RealizedVAR(RCOV, transform=name) for name in ("cholesky", "log")}
    return vx.backtest(models, "2010", refit_every=12)


def test_cumulative_forecasts_and_proxies_end_on_their_date(daily):
    steps = [daily.variance(h).GARCH.iloc[3] for h in range(1, 6)]
    date = RET["2011-09":].index[7]
    assert daily.variance(5, cumulative=True).GARCH[date] == pytest.approx(sum(steps))
    ratio = (RET[:date][-5:] ** 2).sum() / sum(steps)
    loss = daily.losses(RET**2, h=5, cumulative=True).GARCH[date]
    assert loss == pytest.approx(ratio - np.log(ratio) - 1)


def test_the_table_holds_means_ratios_and_tests(daily):
    errors = daily.variance().sub(RET["2011-09":] ** 2, axis=0) ** 2
    row = daily.compare((RET**2)[::-1].tz_localize("UTC"), "G_J&R").loc["GARCH", "mse"]
    test = vx.evaluation.diebold_mariano(errors.GARCH, errors["G_J&R"])
    means = errors.mean()
    assert_allclose(row[:3], [means.GARCH, means.GARCH / means["G_J&R"], test.pvalue])
    summary = daily.summary(RET**2, "G_J&R")
    assert f"{test.pvalue:.3f}" in summary.as_text()
    assert r"G\_J\&R" in summary.as_latex()


def test_the_table_prints_with_the_caveats_of_its_own_losses(daily):
    table = daily.compare(RET**2, loss="mse")
    for shown in (repr(table), table._repr_html_(), table.summary().as_text()):
        assert "On squared errors" in shown
        assert "On QLIKE" not in shown


def test_matrix_losses_match_by_month_and_asset(monthly):
    date = pd.Period("2011-08")
    gap = RCOV.loc[date] - monthly.covariance("log").loc[date]
    proxy = vx.realized_covariance(MARKETS[["oil", "sp500"]], "M")
    assert monthly.losses(proxy, "frobenius").log[date] == pytest.approx((gap**2).sum().sum())
    one = vx.realized_variance(MARKETS, "M").oil.to_timestamp()
    assert monthly.losses(one, "mse").log[date] == pytest.approx(gap.oil.oil**2)
    assert "Frobenius" in monthly.summary(proxy).as_text()


@pytest.mark.parametrize(
    ("proxy", "message"),
    [
        (RET[:"2011-11"] ** 2, "no row for 2011-12-01"),
        ((RET**2).mask(RET.index == "2011-10-05"), "missing .* at 2011-10-05"),
        (vx.realized_variance(RET, "M"), "has the frequency M"),
        (RET.to_numpy() ** 2, "by date"),
        (RET, "proxy is negative at 2011-09-01"),
        (RCOV, "forecasts one series"),
    ],
)
def test_a_proxy_that_does_not_match_is_an_error(daily, proxy, message):
    with pytest.raises(ValueError, match=message):
        daily.losses(proxy)


def test_a_proxy_in_other_units_warns(daily):
    with pytest.warns(ValueWarning, match="same units"):
        daily.losses((RET / 100) ** 2)


def test_results_are_saved_whole(daily, monthly):
    for result, proxy in ((daily, RET**2), (monthly, RCOV)):
        again = pickle.loads(pickle.dumps(result))
        assert again.summary(proxy).as_text() == result.summary(proxy).as_text()
        pd.testing.assert_frame_equal(again.variance(), result.variance())


def test_the_plot_shows_forecasts_and_running_loss_differences(daily, monthly):
    top, bottom = daily.plot(RET**2).axes
    losses = daily.losses(RET**2)
    assert_allclose(top.lines[2].get_ydata(), daily.variance()["G_J&R"])
    assert_allclose(bottom.lines[1].get_ydata(), (losses["G_J&R"] - losses.GARCH).cumsum())
    shown = monthly.plot(RCOV, asset="oil").axes[0].lines[0].get_ydata()
    assert_allclose(shown, vx.vech(RCOV).oil_oil["2010":])
    assert len(daily.plot().axes) == 1
    plt.close("all")


def test_the_losses_of_hansen_and_lunde_have_names(daily):
    proxy = RET**2 + 0.01
    actual, forecast = proxy["2011-09":], daily.variance().GARCH
    expected = {
        "mse_sd": (actual**0.5 - forecast**0.5) ** 2,
        "mae_sd": (actual**0.5 - forecast**0.5).abs(),
        "r2log": np.log(actual / forecast) ** 2,
    }
    for name, values in expected.items():
        assert_allclose(daily.losses(proxy, name).GARCH, values)
    with pytest.raises(ValueError, match="proxy is zero at 2011-10-05"):
        daily.losses(proxy.mask(RET.index == "2011-10-05", 0), "r2log")


def test_any_function_is_a_loss(daily, monthly):
    def hmse(proxy, forecast):
        return (1 - proxy / forecast) ** 2

    table = daily.compare(RET**2, loss=[hmse, lambda y, f: y - f - 99, lambda y, f: f])
    assert list(table.columns.unique(0)) == ["hmse", "loss", "loss (2)"]
    expected = hmse(RET["2011-09":] ** 2, daily.variance().GARCH).mean()
    assert table.loc["GARCH", ("hmse", "mean")] == pytest.approx(expected)
    assert table["loss", "ratio"].isna().all()
    found = monthly.losses(RCOV, lambda y, f: ((y - f) ** 2).sum(axis=(1, 2)))
    assert_allclose(found, monthly.losses(RCOV, "frobenius"))
    with pytest.raises(ValueError, match="Do not average"):
        daily.losses(RET**2, lambda y, f: np.mean(y - f))
    with pytest.raises(ValueError, match="NaN at 2011-09-01"):
        daily.losses(RET**2, lambda y, f: y * np.nan)


def test_a_list_of_horizons_gives_one_table(daily):
    options = {"loss": "qlike", "cumulative": True}
    table = daily.compare(RET**2, h=[1, 5], **options)
    assert_allclose(table.loc[5], daily.compare(RET**2, h=5, **options))
    text = daily.summary(RET**2, h=[1, 5], **options).as_text()
    for part in ("cumulative horizons 1, 5", "h=5 GARCH", "On overlapping sums"):
        assert part in text
    with pytest.raises(ValueError, match="h is empty"):
        daily.compare(RET**2, h=[])
