"""A backtest's risk at several levels and horizons, and that of a portfolio."""

import pickle
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats

import statsmodels_volext as vx
from statsmodels_volext.evaluation.backtesting.runner import WindowRunner

MARKETS = vx.datasets.load_markets()[["sp500", "oil"]]["2008":"2010-01-15"]
OIL = MARKETS.oil
TERM = vx.Midas(vx.datasets.load_macro().default_spread, 3, "flat")
DATES = MARKETS["2010":].index
LEVELS = [0.01, 0.025]
WEIGHTS = pd.DataFrame({"oil": np.linspace(-1, 1, len(DATES)), "sp500": 0.5}, DATES)
FEW_PATHS = {"simulations": 500}


def race_of(model, options=FEW_PATHS, **arguments):
    defaults = {"refit_every": 100, "value_at_risk": LEVELS, "horizon": 3}
    defaults |= {"forecast_kwargs": {"m": options}}
    return vx.backtest({"m": model}, "2010", **defaults | arguments)


def all_figures(race):
    """Every risk figure with the number of its origin as the index."""
    columns = []
    for h, cumulative in [(1, False), (3, False), (3, True)]:
        span = {"h": h, "cumulative": cumulative}
        tables = [race.value_at_risk(alpha, **span) for alpha in LEVELS]
        tables += [race.expected_shortfall(alpha, **span) for alpha in LEVELS]
        columns += [table.reset_index(drop=True) for table in tables]
    return pd.concat(columns, axis=1)


@pytest.fixture(scope="module")
def race():
    return race_of(vx.GARCH(OIL))


def test_one_step_is_the_normals_closed_form(race):
    mean = race.estimates("m").const.item()
    scale = np.sqrt(race.variance().m)
    for alpha in LEVELS:
        z = stats.norm.ppf(alpha)
        assert_allclose(race.value_at_risk(alpha).m, -mean - scale * z)
        assert_allclose(race.expected_shortfall(alpha).m, scale * stats.norm.pdf(z) / alpha - mean)
    assert_allclose(race.pit().m, stats.norm.cdf(OIL[DATES], mean, scale))
    score = stats.norm.logpdf(OIL[DATES], mean, scale).mean()
    assert_allclose(race.risk_summary().log_score, score)
    assert_frame_equal(race.value_at_risk(), race.value_at_risk(1 - 0.99))


def test_a_later_horizon_is_the_forecast_made_that_many_days_before(race):
    fit = vx.GARCH(OIL[:"2009"]).fit().append(OIL[DATES[:2]])
    daily = fit.get_forecast(3, **FEW_PATHS)
    for cumulative, forecast in [(False, daily), (True, daily.cumulative())]:
        span = {"h": 3, "cumulative": cumulative}
        at_risk = race.value_at_risk(0.025, **span).m[DATES[4]]
        shortfall = race.expected_shortfall(0.01, **span).m[DATES[4]]
        assert at_risk == pytest.approx(forecast.value_at_risk(0.025).iloc[-1])
        assert shortfall == pytest.approx(forecast.expected_shortfall(0.01).iloc[-1])
    # The outcome is the quantile of the sum at its own probability transform.
    pit = race.pit(h=3, cumulative=True).m[DATES[4]]
    lower, upper = daily.cumulative().conf_int(2 * min(pit, 1 - pit)).iloc[-1]
    assert OIL[DATES[2:5]].sum() == pytest.approx(lower if pit < 0.5 else upper)


def test_a_portfolio_has_the_risk_of_its_weighted_covariance():
    race = race_of(vx.DCC(MARKETS), portfolio=WEIGHTS, horizon=1)
    weights = WEIGHTS[MARKETS.columns].to_numpy()
    covariances = race.covariance("m").to_numpy().reshape(-1, 2, 2)
    scale = np.sqrt(np.einsum("ti,tij,tj->t", weights, covariances, weights))
    mean = weights @ vx.DCC(MARKETS[:"2009"]).fit().forecast().iloc[0]
    assert_allclose(race.value_at_risk().m, stats.norm.isf(0.01) * scale - mean)
    returns = (MARKETS.loc[DATES] * WEIGHTS).sum(axis=1)
    assert_allclose(race.pit().m, stats.norm.cdf(returns, mean, scale))
    with pytest.raises(ValueError, match="portfolio alone"):
        race.value_at_risk(asset="oil")


def test_a_sum_holds_the_weights_of_its_first_day():
    by_date = race_of(vx.CCC(MARKETS), portfolio=WEIGHTS)
    fixed = race_of(vx.CCC(MARKETS), portfolio=WEIGHTS.iloc[2].to_dict(), value_at_risk=0.01)
    for method in ("value_at_risk", "pit"):
        first, second = (getattr(race, method)(h=3, cumulative=True).m for race in (by_date, fixed))
        assert first[DATES[4]] == pytest.approx(second[DATES[4]])
        assert first[DATES[5]] != pytest.approx(second[DATES[5]])


SLOW = pytest.mark.slow
HISTORICAL = FEW_PATHS | {"shocks": "historical"}
EVT = FEW_PATHS | {"shocks": "evt"}
FAMILIES = [
    pytest.param(lambda y: vx.GARCH(y.oil, ar=1, dist="t"), FEW_PATHS, id="GJR"),
    pytest.param(lambda y: vx.GARCH(y.oil), HISTORICAL, id="GJR, historical"),
    pytest.param(vx.DCC, HISTORICAL, id="DCC, historical"),
    *[
        pytest.param(build, options, id=name, marks=SLOW)
        for name, build, options in [
            ("GARCH-MIDAS, evt", lambda y: vx.GARCHMIDAS(y.oil, TERM), EVT),
            ("EGARCH, evt", lambda y: vx.GARCH(y.oil, short_run="egarch"), EVT),
            ("GARCH in mean", lambda y: vx.GARCHInMean(y.oil), FEW_PATHS),
            ("SV", lambda y: vx.SV(y.oil, leverage=True), FEW_PATHS),
            ("SV, historical", lambda y: vx.SV(y.oil), HISTORICAL),
            ("Ensemble, evt", lambda y: vx.Ensemble(y.oil), EVT),
            ("DCC, t", lambda y: vx.DCC(y, dist="t"), FEW_PATHS),
            ("DCC, VAR mean", lambda y: vx.DCC(y, ar=1), FEW_PATHS),
            ("CCC, evt", vx.CCC, EVT),
            ("BEKK", vx.BEKK, FEW_PATHS),
            ("BEKK, historical", vx.BEKK, HISTORICAL),
        ]
    ],
]
# These are built anew at every date.
WITHOUT_ONE_PASS = [
    pytest.param(lambda y: arch_model(y.oil, dist="t"), FEW_PATHS, id="arch", marks=SLOW),
    pytest.param(lambda y: arch_model(y.oil), HISTORICAL, id="arch, historical", marks=SLOW),
    pytest.param(lambda y: vx.VLSTAR(y, "oil"), FEW_PATHS, id="VLSTAR", marks=SLOW),
]


def family_race(build, options, returns=MARKETS, weights=WEIGHTS, **arguments):
    model = build(returns)
    if np.ndim(getattr(model, "endog", 0)) == 2:
        arguments["portfolio"] = weights
    if isinstance(model, vx.SV):
        arguments["fit_kwargs"] = {"method": "mle"}
    return race_of(model, options, **arguments)


@pytest.mark.filterwarnings("ignore:Some fits did not converge")
@pytest.mark.parametrize(("build", "options"), FAMILIES + WITHOUT_ONE_PASS)
def test_no_risk_figure_moves_when_later_returns_and_weights_do(build, options):
    returns = MARKETS.copy()
    returns.loc[DATES[6] :] = -3 * returns.loc[DATES[6] :] - 1
    weights = WEIGHTS.copy()
    weights.loc[DATES[7] :] *= 2
    first = family_race(build, options, refit_every=4)
    second = family_race(build, options, returns, weights, refit_every=4)
    assert all_figures(first)[:8].notna().all(axis=None)
    assert_allclose(all_figures(first)[:7], all_figures(second)[:7], 1e-9)
    assert (all_figures(first).iloc[7] != all_figures(second).iloc[7]).all()
    assert_allclose(first.pit()[:6], second.pit()[:6], 1e-9)


@pytest.mark.filterwarnings("ignore:Some fits did not converge")
@pytest.mark.parametrize(("build", "options"), FAMILIES)
def test_one_pass_gives_what_a_filter_for_each_date_gives(build, options):
    with mock.patch.object(WindowRunner, "_forecast", side_effect=AssertionError("no one pass")):
        shared = family_race(build, options)
    with mock.patch.object(WindowRunner, "_forecast_with_one_filter", return_value={}):
        separate = family_race(build, options)
    assert shared.failures.empty
    assert_allclose(all_figures(shared), all_figures(separate), 1e-6)
    assert_allclose(shared.pit(), separate.pit(), 1e-6)
    assert_allclose(shared.variance(3), separate.variance(3), 1e-6)


def test_risk_survives_saving_and_the_cache(tmp_path):
    arguments = {"portfolio": WEIGHTS, "cache": tmp_path}
    first = race_of(vx.CCC(MARKETS), **arguments)
    with mock.patch.object(WindowRunner, "run", side_effect=AssertionError):
        resumed = race_of(vx.CCC(MARKETS), **arguments)
    for other in (resumed, pickle.loads(pickle.dumps(first))):
        assert_frame_equal(all_figures(other), all_figures(first))
        assert_frame_equal(other.pit(), first.pit())
    doubled = race_of(vx.CCC(MARKETS), portfolio=2 * WEIGHTS, cache=tmp_path)
    assert_allclose(all_figures(doubled), 2 * all_figures(first))


@SLOW
def test_workers_give_the_same_risk():
    races = [
        race_of(vx.DCC(MARKETS), HISTORICAL, portfolio=WEIGHTS, refit_every=4, n_jobs=n_jobs)
        for n_jobs in (1, 2)
    ]
    assert_array_equal(*map(all_figures, races))


def test_a_releases_backtest_keeps_its_value_at_risk():
    saved = pickle.loads((Path(__file__).parents[2] / "fixtures/format_2_risk.pkl").read_bytes())
    for race in (saved["race"], pickle.loads(pickle.dumps(saved["race"]))):
        assert_array_equal(race.value_at_risk(), saved["value_at_risk"])
        for method in (race.expected_shortfall, race.pit, race.risk_summary):
            with pytest.raises(ValueError, match="earlier release"):
                method()


def test_confidence_levels_warn_once():
    with pytest.warns(UserWarning, match=r"0\.01") as caught:
        race = race_of(vx.GARCH(OIL), value_at_risk=[0.975, 0.99], horizon=1)
    assert len(caught) == 1
    with pytest.raises(ValueError, match=r"Pass 0\.025 for 0\.975"):
        race.risk_summary()


def test_a_level_or_horizon_that_was_not_kept_is_refused(race):
    with pytest.raises(ValueError, match=r"kept 0\.01, 0\.025; got 0\.99"):
        race.expected_shortfall(0.99)
    with pytest.raises(ValueError, match=r"kept risk at h=1, 3; got 2"):
        race.value_at_risk(h=2)
    with pytest.raises(ValueError, match=r"horizon=\[1, 3\], value_at_risk=\[0.05\]"):
        race_of(vx.GARCH(OIL), value_at_risk=0.05).value_at_risk(h=3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"value_at_risk": []}, "is empty"),
        ({"value_at_risk": [0.01, 5]}, "between 0 and 1"),
        ({"value_at_risk": None, "portfolio": [1, 1]}, "Pass its levels"),
        ({"portfolio": {"gold": 1}}, "portfolio names 'gold'"),
        ({"portfolio": [0, 0]}, "all zero"),
        ({"portfolio": WEIGHTS[1:]}, "no row for 2010-01-04"),
        ({"portfolio": pd.concat([WEIGHTS, WEIGHTS[:1]])}, "several rows for 2010-01-04"),
        ({"portfolio": WEIGHTS.reset_index(drop=True)}, "both have dates"),
        ({"portfolio": WEIGHTS.shift()}, "must be finite"),
    ],
)
def test_bad_levels_and_weights_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        race_of(vx.CCC(MARKETS), **arguments)


def test_a_portfolio_needs_several_assets():
    with pytest.raises(ValueError, match="needs a model of several assets"):
        race_of(vx.GARCH(OIL), portfolio={"oil": 1})
