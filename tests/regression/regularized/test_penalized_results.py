"""Penalized results: what they refuse, and their forecasts, updates, files and backtests."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import statsmodels_volext as vx


def build(y, x, lags=range(6), **options):
    return vx.MIDASRegression(y, [vx.Midas(x[name], lags) for name in x], **options)


@pytest.fixture(scope="module")
def data(panel):
    y, x = panel
    return y, x.iloc[:, :4]


@pytest.fixture(scope="module")
def results(data):
    y, x = data
    return build(y, x[:"2016-03"], ar=1).fit_regularized()


@pytest.mark.parametrize("name", ["bse", "pvalues", "conf_int", "t_test", "test_driver", "aic"])
def test_inference_is_refused_with_its_reason(results, name):
    with pytest.raises(ValueError, match=f"no {name}: its coefficients are shrunk"):
        getattr(results, name)


def test_the_summary_shows_what_was_kept_and_no_tests(results):
    text = results.summary().as_text()
    for name, value in results.params.items():
        assert (name in text) == (value != 0)
    assert "take the place of beta weights" in text
    assert "P>|" not in text
    assert "std err" not in text


def test_a_penalty_that_keeps_nothing_leaves_the_mean(data):
    results = build(*data).fit_regularized(100)
    assert results.selected == []
    assert "0 of 4" in results.summary().as_text()
    assert_allclose(results.nowcast(), data[0].mean())
    with pytest.raises(ValueError, match="kept no series"):
        results.plot_weights()


def test_the_plots_show_the_path_and_the_kept_series(results):
    assert_allclose(results.plot_path().axes[0].lines[0].get_ydata(), results.path.rmse)
    labels = results.plot_weights().axes[0].get_legend_handles_labels()[1]
    assert labels == results.selected


def test_a_complete_period_is_nowcast_by_the_fit_with_its_validation_errors(results, data):
    y, x = data
    mean = results.params["const"] + results.params["ar.L1"] * y.iloc[-1]
    for name, by_lag in results.lag_coefficients.items():
        mean += by_lag.to_numpy() @ x[name][:"2016-03"].to_numpy()[:-7:-1]
    margin = stats.t(50).ppf(0.975) * np.sqrt(np.mean(results.validation_errors**2))
    assert_allclose(results.get_nowcast().conf_int(), [[mean - margin, mean + margin]])


def test_a_ragged_edge_is_nowcast_by_the_lasso_on_the_lags_that_are_known(data):
    y, x = data
    ends = {"x0": "2016-02", "x1": "2016-01", "x2": "2016-03", "x3": "2015-12"}
    ragged = pd.DataFrame({name: x[name][:end] for name, end in ends.items()})
    found = build(y, ragged).fit_regularized().get_nowcast()
    delays = {"x0": 1, "x1": 2, "x2": 0, "x3": 3}
    terms = [vx.Midas(ragged[name], range(6), delay=delay) for name, delay in delays.items()]
    expected = vx.MIDASRegression(y, terms).fit_regularized().get_nowcast()
    assert_allclose(found.conf_int(), expected.conf_int())


def test_appended_rows_keep_the_coefficients_or_choose_anew(results, data):
    y, x = data
    earlier = build(y[:-4], x[:"2014"], ar=1).fit_regularized()
    longer = earlier.append(y[-4:], x["2015":"2016-03"])
    pd.testing.assert_series_equal(longer.params, earlier.params)
    assert longer.nobs == earlier.nobs + 4
    assert_allclose(longer.fittedvalues.iloc[-4], earlier.nowcast(1, terms=x["2015":]).item())
    refitted = earlier.append(y[-4:], x["2015":"2016-03"], refit=True)
    assert_allclose(refitted.params, results.params)


def test_results_are_saved_with_or_without_their_data(panel):
    y, x = panel
    results = build(y[-25:], x.iloc[:, :12]).fit_regularized()  # more parameters than rows
    for remove_data in (True, False):
        file = io.BytesIO()
        results.save(file, remove_data)
        file.seek(0)
        loaded = vx.RegularizedMIDASResults.load(file)
        assert loaded.summary().as_text() == results.summary().as_text()
        assert loaded.selected == results.selected
        pd.testing.assert_frame_equal(loaded.path, results.path)
    assert_allclose(loaded.nowcast(1), results.nowcast(1))


def test_a_backtest_chooses_the_penalty_in_each_window(data):
    y, x = data
    x = x.assign(late=x.x0["2015-10":] ** 2)
    options = {"lasso": {"method": "regularized", "l1_ratio": 0.8}}
    race = vx.backtest({"lasso": build(y, x, range(3, 9))}, "2015Q3", fit_kwargs=options)
    alone = build(y[:"2015Q2"], x[:"2015-06"].drop(columns="late"), range(3, 9))
    alone = alone.fit_regularized(l1_ratio=0.8)
    assert race.failures.empty
    assert_allclose(race.variance().iloc[0], alone.forecast())


def test_a_backtest_nowcasts_from_the_months_that_are_over(data):
    y, x = data
    models = {"lasso": build(y, x.assign(late=x.x0["2015-10":] ** 2))}
    race = vx.backtest(models, "2015Q3", nowcast=2, fit_kwargs={"method": "regularized"})
    alone = build(y[:"2015Q2"], x[:"2015-08"]).fit_regularized()
    assert_allclose(race.variance().iloc[0], alone.nowcast())
    effect = alone.lag_coefficients["x0"].sum()
    assert_allclose(race.estimates("lasso")["theta.x0"].iloc[0], effect)


@pytest.mark.slow
def test_intervals_of_real_nowcasts_cover_as_the_manual_says(shared):
    """US growth from 2002 to 2016, from 0, 2 and 3 months of 21 indicators."""
    levels = shared("ny_fed_indicators.csv").to_period("M")
    gdp = 400 * np.log(levels.GDPC1.dropna()).diff().dropna()
    gdp.index = gdp.index.asfreq("Q")
    levels = levels.iloc[:, :26]
    surveys = levels.filter(like="GAC")
    x = (100 * np.log(levels.drop(columns=list(surveys))).diff()).join(surveys)
    x = x.loc[:, x.loc[:"1993-01"].notna().any()]
    inside = {}
    errors = {}
    for target in gdp["2002":"2016Q3"].index:
        past = gdp[: target - 1]
        with warnings.catch_warnings(action="ignore"):
            fit = build(past, x[: target.asfreq("M") - 3], range(12), ar=1).fit_regularized()
        for months in (0, 2, 3):
            known = x[: target.asfreq("M") - 3 + months].iloc[-4:]
            nowcast = fit.get_nowcast(1, terms=known)
            lower, upper = nowcast.conf_int().iloc[0]
            inside[target, months] = lower <= gdp[target] <= upper
            errors[target, months] = gdp[target] - nowcast.predicted_mean.item()
        own = np.polyfit(past[:-1], past[1:], 1)
        errors[target, "ar"] = gdp[target] - np.polyval(own, past.iloc[-1])
    coverage = pd.Series(inside).groupby(level=1).mean()
    rmse = np.sqrt((pd.Series(errors) ** 2).groupby(level=1, sort=False).mean())
    assert coverage.between(0.93, 0.99).all()
    assert_allclose(rmse[[0, 2, 3, "ar"]], [2.41, 2.00, 1.98, 2.33], atol=0.02)
