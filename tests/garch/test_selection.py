"""The forward search for drivers, alone and as an entry of a backtest."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_volext as vx
from tests import plain
from tests.midas.drivers import MONTHS, unrelated

CANDIDATES = unrelated("AR(0.95)", 4, np.random.default_rng(0))
QUICK = {"lags": 6, "reps": 99}


def driven_returns(thetas):
    """Ten years of normal returns whose log variance is last month's candidates times thetas."""
    days = pd.bdate_range("2009", "2018-12-31")
    index = plain.lagged_sum(CANDIDATES @ np.array(thetas), days, np.ones(1))
    shocks = np.random.default_rng(1).standard_normal(len(days))
    return pd.Series(np.exp(index / 2) * shocks, days, name="ret")


RETURNS = driven_returns([0, 1.2, 0, -0.7])


@pytest.fixture(scope="module")
def selection():
    return vx.select_drivers(RETURNS, CANDIDATES, **QUICK)


def test_the_planted_drivers_enter_and_the_search_stops(selection):
    assert sorted(selection.selected) == ["x1", "x3"]
    assert selection.path.selected.tolist() == [True, True, False]
    assert selection.path.tested.tolist() == [4, 3, 2]
    assert selection.path.set_index("candidate").sign[["x1", "x3"]].tolist() == [1, -1]
    terms = [vx.Midas(CANDIDATES[name], 6) for name in selection.selected]
    pd.testing.assert_series_equal(
        selection.results.params, vx.GARCHMIDAS(RETURNS, terms).fit().params
    )


def test_each_step_has_the_statistic_of_a_screen_given_the_drivers_before(selection):
    first, second = selection.selected
    screen = vx.screen_drivers(RETURNS, CANDIDATES, **QUICK)
    assert_array_equal(selection.path.loc[1, screen.columns], screen.loc[first])
    control = vx.Midas(CANDIDATES[first], 6)
    given = vx.screen_drivers(RETURNS, CANDIDATES[[second]], control=control, **QUICK)
    assert_allclose(selection.path.statistic[2], given.statistic.item(), rtol=1e-8)


def test_without_a_choice_the_model_has_only_the_controls():
    nothing = vx.select_drivers(driven_returns([0] * 4), CANDIDATES[["x0"]], **QUICK)
    assert nothing.selected == []
    assert nothing.results.llf == vx.GARCH(driven_returns([0] * 4)).fit().llf
    assert "Selected: none" in nothing.summary().as_text()
    controls = [vx.Midas(CANDIDATES[name], 6) for name in ("x1", "x3")]
    controlled = vx.select_drivers(RETURNS, CANDIDATES[["x0"]], control=controls, **QUICK)
    assert controlled.selected == []
    assert controlled.results.llf == vx.GARCHMIDAS(RETURNS, controls).fit().llf


def test_one_of_two_near_copies_is_kept():
    twins = {"a": CANDIDATES.x1, "b": CANDIDATES.x1 + 0.01 * CANDIDATES.x0}
    assert len(vx.select_drivers(driven_returns([0, 1, 0, 0]), twins, **QUICK).selected) == 1


FAULTY = {
    "flat is constant": pd.Series(2.0, MONTHS),
    "once is constant": pd.Series(1.0 * (MONTHS.year == 1995), MONTHS),
    "empty is too short": pd.Series(np.nan, MONTHS),
    "brief is too short": CANDIDATES.x0[-3:],
    "old ends too early": CANDIDATES.x0[:"2015"],
    "copy duplicates x1": (3 - 2 * CANDIDATES.x1).astype("float32"),
    "again is collinear with x3|x3 is collinear with again": CANDIDATES.x3,
}


@pytest.mark.parametrize("function", [vx.screen_drivers, vx.select_drivers])
def test_faulty_candidates_are_named_and_change_nothing(function):
    good = {"x1": CANDIDATES.x1}
    faulty = {cause.split()[0]: values for cause, values in FAULTY.items()}
    options = QUICK | {"control": vx.Midas(CANDIDATES.x3, 6)}
    with pytest.warns(ValueWarning) as caught:
        found = function(RETURNS, good | faulty, **options)
    (warning,) = caught
    for cause in FAULTY:
        assert any(words in str(warning.message) for words in cause.split("|"))
    expected = function(RETURNS, good, **options)
    if function is vx.screen_drivers:
        pd.testing.assert_frame_equal(found.drop("copy"), expected)
    else:
        pd.testing.assert_frame_equal(found.path, expected.path)
        assert "flat is constant" in found.summary().as_text()


def test_a_late_candidate_cannot_take_most_of_the_sample():
    series = {"late": CANDIDATES.x1["2016":], "x0": CANDIDATES.x0}
    with pytest.warns(ValueWarning, match="late is too short.*start the returns later"):
        assert vx.select_drivers(RETURNS, series, **QUICK).path.candidate.tolist() == ["x0"]
    assert vx.select_drivers(RETURNS["2015":], series, **QUICK).path.tested[1] == 2


@pytest.mark.parametrize(
    ("candidates", "options", "message"),
    [
        (dict.fromkeys(range(201)), {}, "201 candidates exceed the limit of 200"),
        ({"flat": pd.Series(1.0, MONTHS)}, {}, "No candidate can be tested. flat is constant"),
        (CANDIDATES, {"alpha": 5}, "alpha"),
        (CANDIDATES, {"reps": 9}, "reps=19 or more"),
        (CANDIDATES, {"control": vx.Midas(CANDIDATES.x0, 3)}, "both a candidate and a control"),
    ],
)
def test_bad_requests_are_refused(candidates, options, message):
    with pytest.raises(ValueError, match=message):
        vx.select_drivers(RETURNS, candidates, 6, **options)


def test_the_plot_shows_the_path_and_a_pickle_keeps_it(selection):
    (ax,) = selection.plot().axes
    assert_array_equal(ax.lines[1].get_xdata(), selection.path.adjusted_pvalue)
    assert ax.get_yticklabels()[0].get_text() == f"1. {selection.selected[0]}"
    restored = pickle.loads(pickle.dumps(selection))
    assert restored.summary().as_text() == selection.summary().as_text()
    assert restored.results.llf == selection.results.llf


def race(selection, **options):
    return vx.backtest({"s": selection}, "2017", window=1500, refit_every="Y", **options)


@pytest.fixture(scope="module")
def original(selection):
    return race(selection)


def test_a_window_has_the_choice_and_the_forecasts_of_its_own_data(original):
    window = RETURNS[:"2017"][-1500:]
    own = vx.select_drivers(window, CANDIDATES[:"2017"], **QUICK)
    assert own.selected
    estimates = original.estimates("s").drop(columns="converged").iloc[1].dropna()
    pd.testing.assert_series_equal(
        estimates, own.results.params, check_like=True, check_names=False, rtol=1e-6
    )
    variance = original.variance().s
    assert_allclose(variance["2018"].iloc[0], own.results.forecast_variance(1).item(), rtol=1e-6)
    later = own.results.apply(pd.concat([window, RETURNS["2018"]]), CANDIDATES[own.selected])
    assert_allclose(variance["2018"], later.conditional_variance["2018"], rtol=1e-6)


def test_later_data_change_no_earlier_choice_or_forecast(original):
    # The true driver x1 now ends early, so that the search on the full sample skips it.
    candidates = CANDIDATES.copy()
    candidates.loc["2017-07":] = candidates.loc["2017-07":].to_numpy()[::-1]
    candidates.loc["2018-06":, "x1"] = np.nan
    returns = RETURNS.copy()
    returns["2017-07":] *= 2
    with pytest.warns(ValueWarning, match="x1 ends too early"):
        altered = vx.select_drivers(returns, candidates, **QUICK)
    with pytest.warns(UserWarning, match="forecasts are missing.*x1 ends too early"):
        changed = race(altered)
    assert np.isfinite(original.estimates("s")["theta.x1"].iloc[0])
    pd.testing.assert_frame_equal(changed.estimates("s")[:1], original.estimates("s")[:1])
    assert_array_equal(changed.variance()[:"2017-07-03"], original.variance()[:"2017-07-03"])
    assert changed.variance().s["2017-08-01"] != original.variance().s["2017-08-01"]


@pytest.mark.slow
def test_workers_and_the_cache_give_the_same_backtest(selection, original, tmp_path):
    for _ in range(2):
        again = race(selection, n_jobs=2, cache=tmp_path)
        assert_allclose(again.variance(), original.variance(), rtol=1e-10)
        assert len(list(tmp_path.rglob("*.npz"))) == 2
