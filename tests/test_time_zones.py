"""Every model and function gives the same on hourly rows in mixed zones as on plain UTC times."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_volext as vx

HOURS = pd.date_range("2023-10-20", periods=420, freq="h", tz="America/New_York")
REPEAT = 386  # the second pass of 01:00 on 5 November
FRAME = vx.datasets.load_markets().iloc[:420].set_axis(HOURS).set_axis(["y", "x", "z"], axis=1)
FRAME["v"] = FRAME.y**2 + 0.1 + 0.1 * FRAME.z**2
ev = vx.evaluation


def assert_same_in_any_zone(call):
    """``call`` takes the data at home and abroad. Without zones, both are the same frame."""
    plain = FRAME.tz_convert(None)
    expected = call(plain, plain)
    assert_allclose(call(FRAME, FRAME.tz_convert("Asia/Kolkata")), expected, rtol=1e-6)


def fixed(model):
    return model.fix(model.start_params)


def hourly(x):
    return vx.Midas(x, 3, "flat", freq="h")


slow = pytest.mark.slow
# How to build each model on the first rows of one frame, and what it takes as new data.
MODELS = [
    pytest.param(
        lambda a, b: vx.GARCH(a.y, b.x, variance_exog=b.v, level_exog=b.z),
        lambda b: {"endog": b.y, "exog": b.x, "variance_exog": b.v, "level_exog": b.z},
        id="GARCH",
    ),
    pytest.param(
        lambda a, b: vx.GARCH.from_formula("y ~ x + z", {"y": a.y, "x": b.x, "z": a.z}),
        lambda b: {"endog": b},
        id="formula",
    ),
    pytest.param(
        lambda a, b: vx.GARCHMIDAS(a.y, hourly(b.x)),
        lambda b: {"endog": b.y, "long_run": b.x.tz_convert("UTC") if b.index.tz else b.x},
        id="GARCH-MIDAS",
    ),
    pytest.param(
        lambda a, b: vx.HAR(a.v, b.x, freq="h"), lambda b: {"endog": b.v, "exog": b.x}, id="HAR"
    ),
    pytest.param(
        lambda a, b: vx.MIDASRegression(a.v, hourly(b.x), freq="h"),
        lambda b: {"endog": b.v, "terms": b.x},
        id="regression",
    ),
    pytest.param(
        lambda a, b: vx.RealizedGARCH(a.y, b.v),
        lambda b: {"endog": b.y, "realized": b.v},
        id="Realized GARCH",
        marks=slow,
    ),
    *(
        pytest.param(
            lambda a, b, model=model: model(a.y, exog=b.x),
            lambda b: {"endog": b.y, "exog": b.x},
            id=model.__name__,
            marks=slow,
        )
        for model in (vx.MF2GARCH, vx.GARCHInMean, vx.SV, vx.SVInMean)
    ),
    *(
        pytest.param(
            lambda a, b, model=model: model([a.y, b.z]),
            lambda b: {"endog": b[["y", "z"]]},
            id=model.__name__,
            marks=slow,
        )
        for model in (vx.DCC, vx.BEKK)
    ),
    pytest.param(
        lambda a, b: vx.VLSTAR([a.y, b.z], transition=b.v, exog=b.x),
        lambda b: {"endog": b[["y", "z"]], "transition": b.v, "exog": b.x},
        id="VLSTAR",
        marks=slow,
    ),
]


@pytest.mark.parametrize(("build", "new_data"), MODELS)
def test_a_model_is_built_appended_to_and_saved(build, new_data):
    def log_densities(home, abroad):
        results = fixed(build(home.iloc[:REPEAT], abroad.iloc[:REPEAT]))
        for rows in (slice(REPEAT, REPEAT + 1), slice(REPEAT + 1, None)):
            results = results.append(**new_data(abroad.iloc[rows]))
        results = pickle.loads(pickle.dumps(results))
        assert list(results.resid.index[-50:]) == list(home.index[-50:])
        return results.llf_obs

    assert_same_in_any_zone(log_densities)


def race(a, b, **options):
    models = {"GARCH": vx.GARCH(a.y), "HAR": vx.HAR(b.v, freq="h")}
    return vx.backtest(models, b.index[REPEAT], refit_every=99, **options)


def formula_race(a, b):
    data = {"y": a.y, "v": b.v}
    model = vx.GARCH.from_formula("y ~ variance(I(v / v.mean()))", data)
    return vx.backtest({"model": model}, a.index[-35], refit_every=99).variance()


CALLS = {
    "loss": lambda a, b: ev.qlike(a.y**2, b.v),
    "one row": lambda a, b: ev.mse(a.y**2, b.v.iloc[[REPEAT]]),
    "test of accuracy": lambda a, b: ev.diebold_mariano(a.v, b.x**2).pvalue,
    "efficiency": lambda a, b: ev.mincer_zarnowitz(a.y**2, b.v).params,
    "comparison": lambda a, b: vx.compare([fixed(vx.GARCH(a.y)), fixed(vx.GARCH(b.y, ar=1))]).llf,
    "common returns": lambda a, b: vx.log_returns([a.v, np.exp(b.x)], common=True),
    "covariance": lambda a, b: vx.realized_covariance([a.y, b.x], 20),
    "prediction": lambda a, b: fixed(vx.GARCH(a.y, ar=1)).predict(b.index[REPEAT], b.index[-2]),
    "forecast": lambda a, b: fixed(vx.GARCH(a.y[:380], level_exog=b.z)).forecast_variance(
        index=b.index[380:400]
    ),
    "scenario": lambda a, b: (
        vx.GARCHMIDAS(a.y[:380], hourly(a.x[:380])).fit().forecast_variance(20, long_run=b.x[380:])
    ),
}
SLOW_CALLS = {
    "backtest": lambda a, b: race(a, b).losses(b.v),
    "formula in a backtest": formula_race,
    "one date": lambda a, b: fixed(vx.DCC(a[["y", "z"]])).correlation_on(b.index[REPEAT]),
    "margin": lambda a, b: vx.DCC(a[["y", "z"]], margins={"y": vx.GARCH(b.y)}).fit().llf,
    "DCC-MIDAS": lambda a, b: fixed(vx.DCCMIDAS([a.y, b.z], lags=3, window=20)).llf,
    "ensemble": lambda a, b: (
        vx.Ensemble(a.y[:REPEAT], members=[vx.GARCH(b.y[:REPEAT])])
        .fit()
        .append(b.y[REPEAT:])
        .forecast_variance(3)
    ),
    "level shifts": lambda a, b: vx.SVLevelShift(a.y).start_params,
    "breaks": lambda a, b: vx.stats.bai_perron(a.y, b.x).pvalue,
    "linearity": lambda a, b: vx.stats.linearity_test([a.y, b.z], b.v, b.x).pvalue,
    "constant correlation": lambda a, b: vx.stats.constant_correlation_test([a.y, b.z]).pvalue,
}


@pytest.mark.parametrize("name", [*CALLS, *(pytest.param(name, marks=slow) for name in SLOW_CALLS)])
def test_a_function_matches_by_the_instant(name):
    assert_same_in_any_zone((CALLS | SLOW_CALLS)[name])


def test_times_without_a_zone_still_match_by_the_clock():
    early = FRAME.iloc[:300]
    assert_allclose(ev.mae(early.y.tz_localize(None), early.x), abs(early.y - early.x))
