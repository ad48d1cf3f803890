"""Forecasts with ``long_run="forecast"``."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.ar_model import AutoReg, ar_select_order

import statsmodels_volext as vx
from statsmodels_volext.midas.projection import fit_autoregression, project

from ..marks import slow

RETURNS = vx.datasets.load_sp500().ret["2010":"2016-02-10"]
SPREAD = vx.datasets.load_macro().default_spread
GJR = {"const": 0.03, "alpha": 0.03, "gamma": 0.14, "beta": 0.85}
STEPS = 70


def fixed(driver, theta, returns=RETURNS, *, m=-0.3, link="log", **options):
    term = vx.Midas(driver, 3, "flat", name="x", **options)
    return vx.GARCHMIDAS(returns, term, link=link).fix(GJR | {"m": m, "theta.x": theta})


def by_statsmodels(history, steps):
    values = history.to_numpy()
    lags = ar_select_order(values, 5, "bic").ar_lags
    future = AutoReg(values, lags).fit().forecast(steps)
    return pd.Series(future, pd.period_range(history.index[-1] + 1, periods=steps))


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize(("delay", "last_known"), [(0, "2016-01"), (2, "2015-11")])
def test_a_driver_follows_the_autoregression_of_its_known_values(delay, last_known, standardize):
    results = fixed(SPREAD, 0.5, delay=delay, standardize=standardize)
    expected = results.forecast_variance(STEPS, long_run=by_statsmodels(SPREAD[:last_known], 8))
    assert_allclose(results.forecast_variance(STEPS, long_run="forecast"), expected, 1e-9)
    assert not np.allclose(results.forecast_variance(STEPS), expected, 1e-3)


@pytest.mark.parametrize(
    "build",
    [
        lambda term: vx.GARCH(RETURNS, long_run=term, short_run="egarch"),
        lambda term: vx.MF2GARCH(RETURNS, long_run=term),
        lambda term: vx.RealizedGARCH(RETURNS, 0.1 + RETURNS**2, long_run=term),
        lambda term: vx.SVMIDAS(RETURNS, term),
    ],
)
def test_every_family_projects_its_drivers(build):
    model = build(vx.Midas(SPREAD, 3, "flat", name="x"))
    params = dict(zip(model.param_names, model.start_params, strict=True))
    results = model.fix(params | {"theta.x": 0.5})
    ours = results.get_forecast(STEPS, long_run="forecast", simulations=50)
    given = results.get_forecast(
        STEPS, long_run=by_statsmodels(SPREAD[:"2016-01"], 8), simulations=50
    )
    assert_allclose(ours.variance, given.variance, 1e-9)
    assert_allclose(ours.variance_interval(), given.variance_interval(), 1e-9)
    assert_allclose(results.forecast(3, long_run="forecast"), results.forecast(3))


def test_dcc_midas_projects_the_drivers_of_its_correlation():
    returns = vx.datasets.load_markets()[["sp500", "oil"]]["2012":"2016-02-10"]
    results = vx.DCCMIDAS(returns, lags=4, long_run=vx.Midas(SPREAD, 3, "flat")).fit()
    expected = results.forecast_covariance(STEPS, long_run=by_statsmodels(SPREAD[:"2016-01"], 8))
    assert_allclose(results.forecast_covariance(STEPS, long_run="forecast"), expected, 1e-8)


def test_an_explosive_history_gets_yule_walker_estimates():
    history = 1.05 ** np.arange(19) + 0.001 * np.sin(np.arange(19))
    assert AutoReg(history, 1).fit().params[1] > 1
    centred = history - history.mean()
    autocorrelation = centred[1:] @ centred[:-1] / (centred @ centred)
    assert_allclose(fit_autoregression(history)[1], [autocorrelation])
    assert (np.diff(project(history, 50)) < 0).all()


def test_a_driver_that_falls_towards_zero_stays_positive():
    history = np.linspace(3, 0.05, 60) + 0.01 * np.sin(np.arange(60))
    assert AutoReg(history, 2).fit().forecast(20).min() < 0
    assert project(history, 20).min() > 0


def test_a_history_of_under_ten_values_projects_its_mean():
    assert_allclose(project(np.array([1.0, 2.0, 6.0]), 2), 3)


def by_month(returns):
    return returns.groupby(returns.index.to_period("M"))


# How a user makes the driver, its value from a period's known returns and later variances, theta.
def _sum(past, later):
    return (past**2).sum() + later.sum()


def _deviation(past, later):
    count = past.size + later.size
    return np.sqrt((_sum(past, later) - (past.sum() ** 2 + later.sum()) / count) / (count - 1))


MONTHLY = {
    "sum": (lambda r: vx.realized_variance(r, "M"), _sum, 0.01),
    "decimal": (lambda r: vx.realized_variance(r / 100, "M"), lambda *p: _sum(*p) / 1e4, 100),
    "log": (lambda r: np.log(vx.realized_variance(r, "M")), lambda *p: np.log(_sum(*p)), 0.3),
    "annual volatility": (
        lambda r: np.sqrt(252 * by_month(r**2).mean()),
        lambda past, later: np.sqrt(252 * _sum(past, later) / (past.size + later.size)),
        0.03,
    ),
    "deviation": (lambda r: by_month(r).std(), _deviation, 0.5),
}


@pytest.mark.parametrize("delay", [0, 1])
@pytest.mark.parametrize("kind", MONTHLY)
def test_a_realized_variance_follows_the_models_forecasts_month_by_month(kind, delay):
    make, measure, theta = MONTHLY[kind]
    results = fixed(make(RETURNS), theta, delay=delay)
    scenario = make(RETURNS)["2016-01":"2016-01"]
    for month in pd.period_range("2016-02", "2016-04", freq="M"):
        so_far = scenario if delay or len(scenario) > 1 else None
        variance = results.forecast_variance(STEPS, long_run=so_far)
        past = RETURNS[RETURNS.index.to_period("M") == month]
        scenario[month] = measure(past, variance[str(month) : str(month)])
    expected = results.forecast_variance(STEPS, long_run=scenario)
    assert_allclose(results.forecast_variance(STEPS, long_run="forecast"), expected, 1e-9)


@pytest.mark.parametrize(
    ("driver", "window", "measure"),
    [
        (vx.realized_variance(RETURNS, window=22), 22, _sum),
        (vx.realized_variance(RETURNS, window=250) / 9, 250, lambda *p: _sum(*p) / 9),
        (20 * vx.rolling_volatility(RETURNS, 5), 5, lambda *p: 20 * _deviation(*p)),
        (RETURNS**2, 1, _sum),
    ],
)
def test_a_rolling_measure_follows_the_models_forecasts_day_by_day(driver, window, measure):
    results = fixed(driver, 0.02, m=0.4, link="linear")
    scenario = {}
    for step in range(1, 9):
        variance = results.forecast_variance(
            step, long_run=pd.Series(scenario) if scenario else None
        )
        past = RETURNS.iloc[len(RETURNS) - max(window - step, 0) :]
        scenario[variance.index[-1]] = measure(past, variance.iloc[-window:])
    assert_allclose(results.forecast_variance(8, long_run="forecast"), variance, 1e-9)


def test_a_rounded_realized_variance_of_demeaned_returns_is_recognised():
    exact = fixed(vx.realized_variance(RETURNS, "M"), 0.01)
    rough = fixed(vx.realized_variance(RETURNS - RETURNS.mean(), "M").round(1), 0.01)
    expected = exact.forecast_variance(STEPS, long_run="forecast")
    assert_allclose(rough.forecast_variance(STEPS, long_run="forecast"), expected, 5e-3)


def test_the_realized_variance_of_a_similar_market_is_an_ordinary_driver():
    driver = vx.realized_variance(vx.datasets.load_markets().nasdaq, "M")
    results = fixed(driver, 0.01)
    expected = results.forecast_variance(STEPS, long_run=by_statsmodels(driver[:"2016-01"], 8))
    assert_allclose(results.forecast_variance(STEPS, long_run="forecast"), expected, 1e-9)


def test_undated_returns_project_their_realized_variance_by_blocks():
    returns = RETURNS.to_numpy()[:1010]
    results = fixed(vx.realized_variance(returns, 20).to_numpy(), 0.01, returns, freq=20)
    current = (returns[1000:] ** 2).sum() + results.forecast_variance(10).sum()
    expected = results.forecast_variance(30, long_run=[current])
    assert_allclose(results.forecast_variance(30, long_run="forecast"), expected, 1e-9)


def test_feedback_under_the_log_link_stops_at_twice_the_highest_level():
    results = fixed(vx.realized_variance(RETURNS, "M"), 0.02, m=0.5)
    with pytest.warns(ValueWarning) as caught:
        variance = results.forecast_variance(2000, long_run="forecast")
    assert "drive each other up" in str(caught[0].message)
    assert_allclose(variance.iloc[-1], 2 * results.long_run_variance.max())


@pytest.fixture(scope="module")
def two_drivers():
    formula = "r ~ midas(np.log(s), 3, 'flat') + midas(vx.realized_variance(r, 'M'), 3, 'flat')"
    model = vx.GARCHMIDAS.from_formula(formula, {"r": RETURNS, "s": SPREAD[:"2016-01"]})
    return model.fix([*GJR.values(), -0.3, 0.5, 0.01])


def test_a_formula_projects_the_evaluated_terms(two_drivers):
    realized = vx.realized_variance(RETURNS, "M")
    terms = [vx.Midas(np.log(SPREAD), 3, "flat"), vx.Midas(realized, 3, "flat")]
    plain = vx.GARCHMIDAS(RETURNS, terms).fix(two_drivers.params.to_numpy())
    logs = by_statsmodels(np.log(SPREAD[:"2016-01"]), 8)
    expected = plain.forecast_variance(STEPS, long_run={"default_spread": logs, "rv": "forecast"})
    name = two_drivers.model._terms[1].name
    for long_run in (
        "forecast",
        ["forecast", "forecast"],
        {"s": "forecast", name: "forecast"},
        {"s": np.exp(logs), name: "forecast"},
    ):
        assert_allclose(two_drivers.forecast_variance(STEPS, long_run=long_run), expected, 1e-9)


def test_other_words_and_unknown_names_are_refused(two_drivers):
    for long_run in ("hold", {"s": "Forecast"}):
        with pytest.raises(ValueError, match="long_run takes 'forecast'"):
            two_drivers.forecast_variance(5, long_run=long_run)
    with pytest.raises(ValueError, match="the terms are"):
        two_drivers.forecast_variance(5, long_run={"vix": "forecast"})


def test_period_labels_cannot_be_projected():
    labels = np.arange(len(RETURNS)) // 17
    results = fixed(pd.Series(np.sin(labels), RETURNS.index), 0.1, period=labels)
    with pytest.raises(ValueError, match="needs future periods"):
        results.forecast_variance(5, long_run="forecast")


def test_a_model_without_drivers_has_nothing_to_project():
    results = vx.GARCH(RETURNS).fix(GJR | {"m": 0.0})
    assert results.forecast_variance(5, long_run="forecast").equals(results.forecast_variance(5))
    with pytest.raises(ValueError, match="long_run takes 'forecast'"):
        results.forecast_variance(5, long_run="held")


def _with_terms(returns, spread):
    realized = vx.Midas(np.log(vx.realized_variance(returns, "M")), 3, "flat")
    return vx.GARCHMIDAS(returns, [vx.Midas(spread, 3, "flat", delay=1), realized])


def _with_formula(returns, spread):
    formula = "r ~ midas(s, 3, 'flat', delay=1) + midas(vx.realized_variance(r, window=22), 5)"
    return vx.GARCHMIDAS.from_formula(formula, {"r": returns, "s": spread})


def _race(model, **options):
    asked = {"a": {"long_run": "forecast"}}
    return vx.backtest(
        {"a": model}, "2015-12-24", refit_every=99, horizon=25, forecast_kwargs=asked, **options
    )


@pytest.mark.parametrize("build", [_with_terms, slow(_with_formula)])
def test_a_backtest_sees_nothing_after_its_origin(build):
    # The last origin is 29 December. With the delay, October's spread is the last one known.
    later_returns = RETURNS.where(RETURNS.index < "2015-12-30", 3 * RETURNS)
    later_spread = SPREAD.where(SPREAD.index < "2015-11", 2 * SPREAD)
    first = _race(build(RETURNS, SPREAD)).variance(25)["a"]
    second = _race(build(later_returns, later_spread)).variance(25)["a"]
    assert_allclose(first.iloc[:4], second.iloc[:4], 1e-10)
    assert not np.isclose(first.iloc[4], second.iloc[4])


def test_one_filter_gives_each_origins_own_forecast(monkeypatch):
    model = _with_terms(RETURNS, SPREAD)
    with monkeypatch.context() as patch:
        patch.setattr(vx.GARCHMIDASResults, "get_forecast", None)
        shared = _race(model, value_at_risk=0.05)
    monkeypatch.setattr(vx.GARCHMIDASResults, "_forecasts_from", lambda *_, **__: iter(()))
    separate = _race(model, value_at_risk=0.05)
    assert shared.variance(25).notna().all(axis=None)
    assert_allclose(shared.variance(25), separate.variance(25), 1e-9)
    assert_allclose(shared.value_at_risk(), separate.value_at_risk(), 1e-9)


def _study_series(shared):
    markets = vx.datasets.load_markets()
    return {
        "S&P 500": shared("sp500_1971_2023.csv").ret[:"2018-11"],
        "NASDAQ": markets.nasdaq[:"2018-11"],
        "oil": markets.oil[:"2018-11"],
        "gold": 100 * shared("gold_stocks_bonds.csv").gold[:"2018-11"],
        "Nikkei": shared("nikkei.csv").ret,
        "IBM": shared("dow30.csv").IBM,
    }


STUDIED = {
    "default spread": lambda r: vx.GARCHMIDAS(r, vx.Midas(SPREAD, 12)),
    "realized variance, linear link": lambda r: vx.GARCHMIDAS(
        r, vx.Midas(vx.realized_variance(r, "M"), 12), link="linear"
    ),
    "log realized variance": lambda r: vx.GARCHMIDAS(
        r, vx.Midas(np.log(vx.realized_variance(r, "M")), 12)
    ),
    "realized variance, log link": lambda r: vx.GARCHMIDAS(
        r, vx.Midas(vx.realized_variance(r, "M"), 12)
    ),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.filterwarnings("ignore:.* forecasts of projected are over")
@pytest.mark.parametrize("driver", STUDIED)
def test_projecting_against_holding_out_of_sample(driver, shared):
    """With ``-s``, it prints the QLIKE of the projection over that of the held level."""
    ratios = {}
    for name, returns in _study_series(shared).items():
        model = STUDIED[driver](returns)
        race = vx.backtest(
            {"held": model, "projected": model},
            returns.index[max(len(returns) - 2500, 2800)],
            window=2500,
            refit_every="Y",
            horizon=66,
            forecast_kwargs={"projected": {"long_run": "forecast"}},
        )
        ratios[name] = {}
        for h in (22, 66):
            forecasts = race.variance(h, cumulative=True)
            assert forecasts.notna().all(axis=None)
            errors = forecasts.rdiv((returns**2).rolling(h).sum()[forecasts.index], axis=0)
            qlike = (errors - np.log(errors) - 1).mean()
            ratios[name][h] = qlike["projected"] / qlike["held"]
    table = pd.DataFrame(ratios)
    print(f"\n{driver}", table.assign(mean=table.mean(axis=1)).round(3), sep="\n")
    assert (table.mean(axis=1) < 1.25).all()
