"""What DCC, DCC-MIDAS and BEKK share."""

import io
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.iolib.summary2 import summary_col
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_volext as vx
from statsmodels_volext.bekk import reference

from . import plain

SPREAD = vx.datasets.load_macro().default_spread
MODELS = {
    "CCC": vx.CCC,
    "DCC": vx.DCC,
    "asymmetric": lambda y, **options: vx.DCCMIDAS(y, lags=6, asymmetric=True, **options),
    "DCC-MIDAS": lambda y, **options: vx.DCCMIDAS(y, lags=6, **options),
    "driven": lambda y, **o: vx.DCCMIDAS(y, lags=6, long_run=vx.Midas(SPREAD, 3, "flat"), **o),
    "BEKK": vx.BEKK,
    "targeted": lambda y, **options: vx.BEKK(y, kind="scalar", targeting=True, **options),
}


@pytest.fixture(scope="module", params=MODELS)
def build(request):
    return MODELS[request.param]


@pytest.fixture(scope="module")
def y(markets):
    return markets["2007":"2010"]


@pytest.fixture(scope="module")
def res(build, y):
    return build(y).fit()


def test_matrices_are_labelled_as_pandas_labels_them(res, y):
    expected = y.rolling(5).cov()
    assert res.conditional_covariance.index.equals(expected.index)
    assert list(res.conditional_correlation) == list(y)
    assert_allclose((res.resid + res.fittedvalues).dropna(), y[-res.nobs :])
    assert res.forecast_covariance(2).index[0] == (pd.Timestamp("2011-01-03"), "sp500")
    for frame in (res.conditional_covariance, res.forecast_covariance(500)):
        assert np.linalg.eigvalsh(plain.stack(frame)).min() > 0


def test_the_first_forecast_is_the_next_days_covariance(res, markets):
    longer = res.append(markets["2011":])
    assert_allclose(longer.conditional_covariance.loc["2011-01-03"], res.forecast_covariance())
    assert_allclose(longer.conditional_covariance.loc[:"2010-12-31"], res.conditional_covariance)


def test_later_data_change_no_earlier_covariance(res, y):
    changed = y.mask(pd.Series(y.index >= "2009-06-10", y.index), 3 * y[::-1].to_numpy(), axis=0)
    before, after = res.conditional_covariance, res.apply(changed).conditional_covariance
    assert_frame_equal(after.loc[:"2009-06-10"], before.loc[:"2009-06-10"])
    assert not np.allclose(after.loc["2009-06-11"], before.loc["2009-06-11"])


def test_a_refit_is_a_fit_on_the_longer_sample(build, res, markets):
    expected = build(markets["2007":]).fit()
    assert_allclose(res.append(markets["2011":], refit=True).params, expected.params)
    assert_allclose(res.append(markets["2011":]).model.fit().params, expected.params)


def test_forecast_tables_agree(res):
    forecast, covariances = res.get_forecast(3), plain.stack(res.forecast_covariance(3))
    assert_allclose(forecast.variance, np.diagonal(covariances, axis1=1, axis2=2))
    assert_frame_equal(forecast.variance, res.forecast_variance(3))
    assert_frame_equal(forecast.predicted_mean, res.forecast(3))
    assert_allclose(plain.stack(res.forecast_correlation(3)), plain.unit_diagonal(covariances))
    assert_allclose(plain.stack(res.forecast_covariance(3, cumulative=True)), covariances.cumsum(0))
    normal = 1.6448536 * np.sqrt(forecast.variance) - forecast.predicted_mean
    assert_allclose(forecast.value_at_risk().iloc[0], normal.iloc[0], rtol=1e-6)
    interval = forecast.conf_int()["oil"].rename_axis(columns="single step")
    assert_frame_equal(forecast.summary_frame()["oil"][["lower", "upper"]], interval)


@settings(max_examples=3)
@given(st.lists(st.floats(-3, 3), min_size=3, max_size=3))
def test_each_assets_unit_is_free(build, res, y, powers):
    units = 10.0 ** np.array(powers)
    scaled = build(y * units).fit()
    assert scaled.llf + res.nobs * np.log(units).sum() == pytest.approx(res.llf, abs=0.01)
    expected = plain.stack(res.forecast_covariance(5)) * np.outer(units, units)
    assert_allclose(plain.stack(scaled.forecast_covariance(5)), expected, rtol=2e-3)
    assert_allclose(scaled.tvalues, res.tvalues, 0.01, 0.01)


@pytest.mark.parametrize(
    "held",
    [
        lambda y: y[::-1],
        lambda y: pd.read_csv(io.StringIO(y.to_csv())),
        lambda y: pd.read_csv(io.StringIO(y.to_csv(lineterminator="\n").replace("\n", ",\n"))),
        lambda y: y.tz_localize("Asia/Tokyo").astype("Float64"),
        lambda y: dict(y.items()),
        lambda y: y[["oil", "sp500", "nasdaq"]],
        lambda y: y.reindex(y.index.insert(0, pd.Timestamp("2006-12-29"))),
    ],
    ids=["newest first", "csv", "last comma", "zone", "dict", "order", "blank first row"],
)
def test_data_as_users_hold_it_gives_the_same_fit(build, res, y, held):
    assert build(held(y)).fit().llf == pytest.approx(res.llf, abs=1e-3)


def test_saved_results_are_whole(res, markets):
    longer = res.append(markets["2011":])
    again = pickle.loads(pickle.dumps(longer))
    assert again.summary().as_text() == longer.summary().as_text()
    assert_frame_equal(again.forecast_covariance(3), longer.forecast_covariance(3))


def test_summaries_export(res):
    assert "sp500" in res.summary().as_html()
    assert "sp500" in res.summary().as_latex()
    assert f"{res.params.iloc[0]:.4f}" in summary_col([res]).as_text()


def test_formulas_take_several_responses(y):
    data = dict(y.items()) | {"spread": SPREAD}
    model = vx.DCCMIDAS.from_formula("sp500 + oil ~ midas(spread, 3, 'flat')", data, lags=6)
    res, direct = model.fit(), MODELS["driven"](y[["sp500", "oil"]]).fit()
    assert_allclose(res.params, direct.params)
    assert vx.BEKK.from_formula("sp500 + oil ~ 0", y).param_names[0] == "C.sp500.sp500"
    with pytest.raises(ValueError, match="DCC has no regressors"):
        vx.DCC.from_formula("sp500 + oil ~ nasdaq", y)


def test_compare_scores_the_common_rows(y):
    fits = {name: MODELS[name](y).fit() for name in ("DCC", "DCC-MIDAS", "targeted")}
    table = vx.compare(fits)
    assert list(table.params) == [2 + 12 + 3, 3 + 12, 5 + 6]
    e, h = fits["DCC"].resid.to_numpy(), plain.stack(fits["DCC"].conditional_covariance)
    assert table.llf["DCC"] == pytest.approx(reference.loglikeobs(e[132:], h[132:]).sum())
    with pytest.raises(ValueError, match="different assets"):
        vx.compare([fits["DCC"], vx.DCC(y[["sp500", "oil"]]).fit()])


def test_holidays_are_named_or_dropped(build, y):
    series = dict(y.items()) | {"oil": y.oil.drop(pd.to_datetime(["2008-05-05", "2009-05-04"]))}
    with pytest.raises(ValueError, match=r"oil .* 2008-05-05, 2009-05-04.* common=True"):
        build(series)
    expected = build(pd.DataFrame(series).dropna()).fit()
    with pytest.warns(ValueWarning, match="next return spans two days"):
        model = build(series, missing="drop")
    assert model.fit().llf == pytest.approx(expected.llf)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda y: y[["oil"]], "two or more columns"),
        (lambda y: y.assign(oil=0.0), "oil is constant"),
        (lambda y: y.assign(mix=y.oil - y.sp500), "mix is collinear with sp500, oil"),
        (lambda y: y[:20], "Too few rows"),
        (lambda y: y.set_axis(["a", "b", "a"], axis=1), "Two columns are called a"),
        (lambda y: y.replace(y.oil.iloc[9], np.inf), "oil is infinite at 2007-01-17"),
        (lambda y: pd.concat([y, y[-1:]]), "duplicate dates, first 2010-12-31"),
    ],
)
def test_bad_input_is_named(build, y, spoil, message):
    with pytest.raises(ValueError, match=message):
        build(spoil(y))


def test_prices_warn(build, y):
    with pytest.warns(ValueWarning, match="oil looks like prices"):
        build(y.assign(oil=np.exp(y.oil.cumsum() / 100)))


def test_requests_too_large_are_refused():
    wide = np.random.default_rng(0).standard_normal((2000, 300))
    with pytest.raises(ValueError, match="1,221 parameters, above the limit of 300"):
        vx.BEKK(wide[:, :22], kind="full", trend="n")
    with pytest.raises(ValueError, match="above the limit of 60,000,000"):
        vx.DCC(wide).fit()


def test_plots_show_the_chosen_pairs(res):
    lines = res.plot_correlation([("oil", "sp500")]).axes[0].lines
    assert_allclose(lines[0].get_ydata(), plain.stack(res.conditional_correlation)[:, 2, 0])
    if hasattr(res, "long_run_correlation"):
        assert_allclose(lines[1].get_ydata(), plain.stack(res.long_run_correlation)[:, 2, 0])
    assert res.plot_diagnostics(asset="oil").axes[0].get_title().endswith("of oil")
    assert len(res.get_forecast(3).plot().axes) == 3
    with pytest.raises(ValueError, match="Each pair names two of"):
        res.plot_correlation(("oil", "gold"))
    plt.close("all")
