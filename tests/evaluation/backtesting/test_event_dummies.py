"""A window that does not identify a regressor forecasts as the model without it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_volext as vx

from ...marks import slow

pytestmark = pytest.mark.filterwarnings("ignore:Some fits did not")
MARKETS = vx.datasets.load_markets()[["sp500", "oil"]]["2001":"2011-06"]
SPREAD = vx.datasets.load_macro().default_spread["2000":"2011-06"]
RCOV = vx.realized_covariance(MARKETS, "M")
LOGS = np.log(vx.realized_variance(MARKETS, "M"))
RET = MARKETS.sp500["2010":]


def monthly(event):
    return pd.DataFrame({"x": SPREAD, "event": 1.0 * (SPREAD.index.strftime("%Y-%m") == event)})


def daily(event):
    return pd.DataFrame({"x": MARKETS.oil["2010":], "event": 1.0 * (RET.index == event)})


def regression(exog):
    return vx.MIDASRegression(LOGS.sp500, vx.Midas(MARKETS.oil**2, 10), exog, ar=1)


def race(model, monthly, **options):
    """Four targets and two fits."""
    start = "2011-03" if monthly else RET.index[-4]
    options = {"refit_every": 2, "horizon": 2, "exog_known": True} | options
    return vx.backtest({"m": model}, start, **options)


def assert_same_but_for_the_event(found, expected):
    assert found.failures.empty
    for h in (1, 2):
        assert_allclose(found.variance(h), expected.variance(h), rtol=1e-9)
    estimates, kept = found.estimates("m"), expected.estimates("m")
    pd.testing.assert_frame_equal(estimates[kept.columns], kept, rtol=1e-9)
    omitted = estimates.drop(columns=kept.columns)
    assert omitted.shape[1]
    assert omitted.isna().all(axis=None)


MONTHLY = {
    "VLSTAR": lambda exog: vx.VLSTAR(LOGS, "sp500", exog),
    "RealizedVAR": lambda exog: vx.RealizedVAR(RCOV, exog),
    "RealizedVLSTAR": lambda exog: vx.RealizedVLSTAR(RCOV, exog=exog, common=True),
    "regression": regression,
}
DAILY = {
    "GARCH-MIDAS": lambda exog: vx.GARCHMIDAS(RET, vx.Midas(SPREAD, 3, "flat"), exog),
    "GARCH in mean": lambda exog: vx.GARCHInMean(RET, exog),
    "SV": lambda exog: vx.SV(RET, exog),
}


@pytest.mark.parametrize("others", [[], ["x"]])
@pytest.mark.parametrize("name", MONTHLY)
def test_rolling_windows_after_the_event_leave_its_dummy_out(name, others):
    exog, build = monthly("2001-09"), MONTHLY[name]
    found = race(build(exog[[*others, "event"]]), True, window=100)
    expected = race(build(exog[others] if others else None), True, window=100)
    assert_same_but_for_the_event(found, expected)


@pytest.mark.parametrize("name", DAILY)
def test_windows_before_the_event_leave_its_dummy_out_until_the_next_fit(name):
    exog, build = daily(RET.index[-2]), DAILY[name]
    options = {"fit_kwargs": {"method": "mle"}, "value_at_risk": 0.05}
    found, expected = (race(build(x), False, **options) for x in (exog, exog[["x"]]))
    assert_same_but_for_the_event(found, expected)
    assert_allclose(found.value_at_risk(), expected.value_at_risk(), rtol=1e-9)


def test_a_row_that_the_dummy_lacks_stays_out():
    exog = daily(RET.index[-1])[["event"]]
    exog.iloc[-3] = np.nan
    found = vx.GARCHInMean(RET, exog, missing="drop")
    expected = vx.GARCHInMean(RET.drop(RET.index[-3]))
    assert_same_but_for_the_event(*(race(m, False, refit_every=4) for m in (found, expected)))


@pytest.mark.parametrize(
    ("right", "plain"),
    [
        ("x + event", "x"),
        ("center(x) + event + x:event", "center(x)"),
        ("C(event)", "1"),
        ("x + C(event)", "x"),
    ],
)
@pytest.mark.parametrize("event", [slow("2001-09"), "2011-04"])
def test_formulas_leave_the_dummy_out(right, plain, event):
    exog = monthly(event)
    exog.loc[exog.event.shift() == 1, "event"] = 1.0  # two months, to identify the interaction
    data = dict(MARKETS.items()) | dict(exog.items())
    models = [vx.RealizedVAR.from_formula(f"sp500 + oil ~ {x}", data) for x in (right, plain)]
    assert_same_but_for_the_event(*(race(m, True, window=100, refit_every=4) for m in models))


def test_a_step_dummy_that_is_always_on_is_left_out():
    exog = monthly("2001-09").assign(event=lambda frame: frame.event.cumsum())
    found, expected = (race(vx.RealizedVAR(RCOV, x), True, window=100) for x in (exog, exog[["x"]]))
    assert_same_but_for_the_event(found, expected)


@pytest.mark.parametrize("name", MONTHLY)
def test_no_window_fails_as_the_event_leaves(name):
    # The four windows start from 2002-11 to 2003-02, and their first row only supplies lags.
    event = "2002-12" if name.startswith("Realized") else "2003-01"
    found = race(MONTHLY[name](monthly(event)[["event"]]), True, window=100, refit_every=1)
    assert found.failures.empty
    estimated = found.estimates("m").filter(like="event").notna().any(axis=1)
    assert list(estimated) == [True, True, False, False]


def test_a_direct_forecast_whose_regression_loses_the_events_row_leaves_the_dummy_out():
    exog = monthly("2001-02")  # the first row with its own lag; two steps ahead need one more
    found, expected = (regression(x).fit() for x in (exog, exog[["x"]]))
    future = pd.DataFrame({"x": [1.0, 2.0], "event": 0.0})
    assert_allclose(
        found.forecast(2, exog=future).iloc[1], expected.forecast(2, exog=future).iloc[1]
    )


@pytest.mark.parametrize("name", MONTHLY | DAILY)
def test_a_direct_fit_refuses_a_regressor_of_zeros(name):
    exog = monthly("1900-01") if name in MONTHLY else daily("1900-01-01")
    with pytest.raises(ValueError, match="event is constant at zero"):
        (MONTHLY | DAILY)[name](exog)
