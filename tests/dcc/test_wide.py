"""Wide panels: threads, memory, and one pair or one date in place of the whole path."""

import pickle
import re
import tracemalloc
from itertools import repeat

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import statsmodels_volext as vx
from statsmodels_volext.dcc.correlation import pieces
from statsmodels_volext.dcc.margins import first_step


def panel(rows, count):
    rng, time = np.random.default_rng(0), np.arange(rows)[:, None]
    common = (1 + 0.6 * np.sin(time / 25)) * rng.standard_normal((rows, 1))
    returns = (common + rng.standard_normal((rows, count))) * (1.5 + np.sin(time / 40))
    return pd.DataFrame(returns, pd.bdate_range("2010", periods=rows)).add_prefix("x")


@pytest.mark.parametrize("options", [{}, {"method": "composite"}])
def test_threads_do_not_change_a_single_bit(monkeypatch, options):
    for name, value in {"_CELLS": 2000, "_SHARE_CELLS": 1, "_THREADED_ASSETS": 0}.items():
        monkeypatch.setattr(pieces, name, value)
    monkeypatch.setattr(first_step, "_THREADED_ROWS", 0)
    monkeypatch.setattr(first_step, "_THREADED_RETURNS", 0)
    one, three = (vx.DCC(panel(400, 6)).fit(**options, n_jobs=count) for count in (1, 3))
    assert_array_equal(one.params, three.params)
    assert_array_equal(one.cov_params(), three.cov_params())


@pytest.mark.parametrize("pairs", ["all", "adjacent"])
def test_a_wide_summary_shows_the_composite_likelihood_and_llf_stays_joint(monkeypatch, pairs):
    y = panel(300, 3)
    res = vx.DCC(y).fit("composite", pairs=pairs)
    monkeypatch.setattr("statsmodels_volext.dcc.results._MOST_JOINT_IN_SUMMARY", 2)
    text = str(res.summary())
    assert "llf" not in vars(res)
    assert "AIC" not in text

    volatility = np.sqrt(np.einsum("tii->ti", res.conditional_covariance.values.reshape(-1, 3, 3)))
    z = res.resid.to_numpy() / volatility
    correlations = res.conditional_correlation.to_numpy().reshape(-1, 3, 3)

    def loglike(assets):
        matrices = correlations[:, assets][:, :, assets]
        return sum(map(stats.multivariate_normal.logpdf, z[:, assets], repeat(None), matrices))

    chosen = [[0, 1], [1, 2]] + ([[0, 2]] if pairs == "all" else [])
    composite = sum(map(loglike, chosen)) * 3 / (2 * len(chosen)) - np.log(volatility).sum()
    shown = re.search(r"Composite Log Lik\.:\s+(\S+)", text)[1]
    assert float(shown) == pytest.approx(composite, abs=1e-3)
    assert res.llf == pytest.approx(loglike([0, 1, 2]) - np.log(volatility).sum())

    joint = res.llf
    res.remove_data()
    saved = pickle.loads(pickle.dumps(res))
    assert str(saved.summary()) == text
    assert saved.llf == joint


def test_a_refit_and_a_saved_fit_keep_the_pairs():
    y = panel(400, 5)
    res = pickle.loads(pickle.dumps(vx.DCC(y[:350]).fit("composite", pairs="adjacent")))
    expected = vx.DCC(y).fit("composite", pairs="adjacent")
    assert_allclose(res.append(y[350:], refit=True).params, expected.params)
    assert not np.allclose(vx.DCC(y).fit("composite").params, expected.params, 1e-3)


def test_a_wide_fit_holds_no_path_and_its_refusals_can_be_followed():
    y = panel(1400, 300)
    model = vx.DCC(y)
    with pytest.raises(ValueError, match=r"Use fit\('composite', pairs='adjacent'\)"):
        model.fit()
    tracemalloc.start()
    res = model.fit("composite", pairs="adjacent")
    res.get_forecast(2)
    answers = []
    for name in ("conditional_correlation", "conditional_covariance"):
        with pytest.raises(ValueError, match="above the limit of 125,000,000") as refusal:
            getattr(res, name)
        answers += [
            eval(f"res.{call}", {"res": res})
            for call in re.findall(r"\w+\(.*?\)", str(refusal.value))
        ]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * 1400 * 300 * 301 / 2 / 3
    assert (res.bse > 0).all()
    narrow = vx.DCC(y[["x0", "x1"]]).fix(res.params)
    assert_allclose(answers[0], narrow.conditional_correlation.x0[:, "x1"])
    assert_allclose(answers[3].iloc[:2, :2], narrow.conditional_covariance[-2:])


@pytest.mark.parametrize(
    "build",
    [
        lambda y: vx.DCC(y, asymmetric=True).fix([0.03, 0.9, 0.02]),
        lambda y: vx.DCCMIDAS(y, lags=3).fix([0.03, 0.9, 2]),
        lambda y: vx.CCC(y).fit(),
        lambda y: vx.BEKK(y, kind="scalar", targeting=True).fit(),
    ],
)
def test_one_pair_and_one_date_are_parts_of_the_path(build):
    y = panel(300, 3)
    res = build(y)
    for kind in ("correlation", "covariance"):
        path = getattr(res, f"conditional_{kind}")
        for pair in [("x2", "x0"), ("x1", "x1")]:
            assert_allclose(getattr(res, f"{kind}_between")(*pair), path[pair[0]][:, pair[1]])
        for date in (y.index[-res.nobs], "2010-09-15", y.index[-1].date()):
            assert_allclose(getattr(res, f"{kind}_on")(date), path.loc[pd.Timestamp(date)])


def test_rows_without_dates_are_named_by_their_labels():
    res = vx.DCC(panel(300, 2).reset_index(drop=True)[50:]).fix([0.03, 0.9])
    assert_allclose(res.covariance_on(60), res.conditional_covariance.loc[60])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda res: res.correlation_between("x0", "gold"), "There is no asset 'gold'"),
        (lambda res: res.covariance_on("2010-09-18"), "names none"),
        (lambda res: res.covariance_on("2010-09"), "names 22"),
        (lambda res: res.correlation_on("01/02/2010"), "date must be like"),
    ],
)
def test_bad_pairs_and_dates_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(vx.DCC(panel(300, 2)).fix([0.03, 0.9]))
