"""The penalized estimates: against peers and the conditions of a minimum, and their validation."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_volext as vx


def build(y, x, weights="beta", lags=range(12), **options):
    return vx.MIDASRegression(y, [vx.Midas(x[name], lags, weights) for name in x], **options)


def legendre_sums(model):
    """The first three Legendre polynomials on [0, 1], applied to each term's 12 lags."""
    u = np.linspace(0, 1, 12)
    basis = np.array([1 + 0 * u, 3**0.5 * (2 * u - 1), 5**0.5 * (6 * u**2 - 6 * u + 1)]) / 12
    lags = model.lag_matrix().to_numpy()
    return (lags.reshape(len(lags), -1, 12) @ basis.T).reshape(len(lags), -1)


@pytest.fixture(scope="module")
def midasml(shared):
    """The reference design, whose groups of three columns are the free lags of five series."""
    table = shared("sglasso_design.csv")
    terms = []
    for name in ("rv", "dindpro", "dhousing", "nai", "nfci"):
        values = table[[f"{name}.{k}" for k in (2, 1, 0)]].to_numpy().ravel()
        terms.append(vx.Midas(values, range(3), "free", freq=3, name=name))
    return vx.MIDASRegression(table.y.to_numpy(), terms), table


def test_the_estimates_match_midasml(midasml):
    results = midasml[0].fit_regularized(0.05, standardize=False)
    assert_allclose(results.params[:4], [2.663842, 0.554108, -0.409549, 0.212095], atol=1e-4)
    assert not results.params[4:].any()
    assert results.selected == ["rv"]


def test_the_objective_is_no_higher_than_that_of_midasml(midasml):
    model, table = midasml
    const, *slopes = model.fit_regularized(0.01, standardize=False).params
    residuals = table.y - const - table.iloc[:, 1:] @ slopes
    norms = np.linalg.norm(np.reshape(slopes, (5, 3)), axis=1)
    penalty = 0.5 * np.abs(slopes).sum() + 0.5 * np.sqrt(3) * norms.sum()
    assert 0.43 < np.mean(residuals**2) + 2 * 0.01 * penalty <= 0.4382551


@pytest.mark.parametrize(("weights", "ratio"), [("beta", 0), ("almon", 0.5), ("free", 0.9)])
def test_the_estimates_meet_the_conditions_of_a_minimum(panel, weights, ratio):
    model = build(*panel, weights, ar=1)
    alpha = 0.04
    results = model.fit_regularized(alpha, l1_ratio=ratio)
    y = panel[0]
    plain = sm.add_constant(y.shift()[1:]).to_numpy()
    x = model.lag_matrix().to_numpy() if weights == "free" else legendre_sums(model)
    residuals = y[1:].to_numpy() - np.hstack([plain, x]) @ results.params.to_numpy()
    assert_allclose(results.resid[1:], residuals, atol=1e-12)
    assert_allclose(plain.T @ residuals, 0, atol=1e-9)
    gradients = ((x / x.std(axis=0)).T @ residuals / len(x)).reshape(25, -1)
    slopes = (results.params[2:].to_numpy() * x.std(axis=0)).reshape(25, -1)
    assert 1 < len(results.selected) == slopes.any(axis=1).sum() < 25
    for gradient, b in zip(gradients, slopes, strict=True):
        group = alpha * (1 - ratio) * np.sqrt(b.size)
        excess = np.maximum(np.abs(gradient) - alpha * ratio, 0)
        if b.any():
            expected = alpha * ratio * np.sign(b) + group * b / np.linalg.norm(b)
            assert_allclose(gradient[b != 0], expected[b != 0], atol=1e-8)
            assert_allclose(excess[b == 0], 0, atol=1e-8)
        else:
            assert np.linalg.norm(excess) <= group + 1e-8


def test_without_a_group_penalty_it_is_the_lasso_of_statsmodels(panel):
    y, x = panel
    model = build(y, x.iloc[:, :4], trend="n")
    results = model.fit_regularized(0.03, l1_ratio=1, standardize=False)
    peer = sm.OLS(y, legendre_sums(model)).fit_regularized(alpha=0.03, cnvrg_tol=1e-12, maxiter=500)
    assert 0 < np.count_nonzero(peer.params) < 12
    assert_allclose(results.params, peer.params, atol=1e-7)


@pytest.mark.parametrize("weights", ["polynomial", "free", "flat"])
def test_without_a_penalty_it_is_least_squares(panel, weights):
    y, x = panel
    model = build(y, x.iloc[:, :3], weights, ar=1)
    results = model.fit_regularized(0)
    expected = model.fit()
    assert_allclose(results.fittedvalues, expected.fittedvalues, atol=1e-8)
    assert_allclose(results.lag_coefficients["x1"], expected.lag_coefficients["x1"], atol=1e-8)
    assert_allclose(results.estimate.params, expected.params, atol=1e-8)
    assert_allclose(results.forecast(3), expected.forecast(3), atol=1e-8)


def test_more_lags_than_rows_need_the_penalty_which_finds_the_true_series(panel):
    model = build(*panel, "free")
    for call in (model.fit, lambda: model.fix(np.zeros(301)), lambda: model.start_params):
        with pytest.raises(ValueError, match=r"Too few rows.*fit_regularized"):
            call()
    with pytest.raises(ValueError, match="100 rows cannot estimate 301"):
        model.fit_regularized(0)
    results = model.fit_regularized()
    effects = pd.DataFrame(results.lag_coefficients).sum().sort_values()
    assert list(effects.index[[0, -1]]) == ["x1", "x0"]
    assert effects[1:-1].abs().max() < 0.2 * effects["x0"]
    path = results.path
    assert results.alpha == path.rmse.idxmin()
    assert path.series.iloc[0] == 0 < path.series.iloc[1]
    assert path.series[results.alpha] == len(results.selected)
    assert_allclose(model.fit_regularized(results.alpha).params, results.params, atol=1e-8)


def test_units_do_not_matter(panel):
    y, x = panel
    x = x.iloc[:, :5]
    results = build(y, x, ar=1).fit_regularized()
    other = build(100 * y + 7, x * [1e-8, -1e8, 1, 3, 1] + [0, 0, 500, 0, 0], ar=1)
    other = other.fit_regularized()
    assert other.selected == results.selected
    assert_allclose(other.alpha, 100 * results.alpha, rtol=1e-7)
    assert_allclose(other.fittedvalues, 100 * results.fittedvalues + 7, atol=1e-5)


def test_later_data_move_no_earlier_validation_error(panel):
    y, x = panel
    x = x.iloc[:, :6]
    later_y = y.where(y.index < "2011Q1", 5 * y + 3)
    later_x = x.mul(np.where(x.index < "2011-01", 1, 40), axis=0)
    errors = [
        build(*data).fit_regularized(0.05).validation_errors
        for data in [(y, x), (later_y, later_x)]
    ]
    assert_array_equal(errors[0][:"2010"], errors[1][:"2010"])
    assert (errors[0]["2011":] != errors[1]["2011":]).all()


def test_each_fold_is_predicted_by_a_fit_that_has_only_the_earlier_data(panel):
    """So neither the scales nor the grid of penalties know the fold."""
    y, x = panel
    x = x.iloc[:, :6]
    results = build(y, x).fit_regularized()
    position = results.path.index.get_loc(results.alpha)
    for first in (50, 90):
        earlier = build(y[:first], x[: y.index[first - 1].asfreq("M")])
        fit = earlier.fit_regularized(earlier.fit_regularized().path.index[position])
        errors = fit.apply(y, x).resid[first : first + 10]
        assert_allclose(results.validation_errors[errors.index], errors, atol=1e-4)
    assert_allclose(results.path.rmse.min() ** 2, np.mean(results.validation_errors**2))


def test_constant_short_and_repeated_series_are_named_and_skipped(panel):
    y, x = panel
    good = x.iloc[:, :3]
    bad = good.assign(flat=2.0, twin=3 - 2 * x.x0, short=x.x5["2015":], late=x.x6["2016-03":])
    model = build(y, bad)
    with pytest.raises(ValueError, match=r"short is too short.*fit_regularized"):
        model.fit()
    message = "short is too short.*late is too short.*flat is constant.*twin duplicates x0"
    with pytest.warns(ValueWarning, match=message):
        results = model.fit_regularized()
    expected = build(y, good).fit_regularized()
    pd.testing.assert_series_equal(results.params, expected.params)
    assert_allclose(results.nowcast(), expected.nowcast())
    assert "twin duplicates x0" in results.summary().as_text()


def test_a_short_series_costs_no_rows_even_where_least_squares_would_take_it(panel):
    y, x = panel
    model = build(y, x[["x0", "x1"]].assign(short=x.x5["2008":]))
    with pytest.warns(ValueWarning, match="short is too short"):
        results = model.fit_regularized(0.05)
    assert (model.nobs, results.nobs, results.resid.count()) == (29, 100, 100)
    assert "left out" not in results.summary().as_text()


@pytest.mark.parametrize(
    "options",
    [{"alpha": -1}, {"alpha": np.nan}, {"alpha": [1]}, {"l1_ratio": 2}, {"standardize": "no"}],
)
def test_bad_arguments_are_named(panel, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must"):
        build(panel[0], panel[1][["x0"]]).fit_regularized(**options)


def test_what_a_penalty_cannot_mend_is_refused(panel):
    y, x = panel
    x = x.iloc[:, :2]
    with pytest.raises(ValueError, match="fit_regularized needs at least 21"):
        build(y[:15], x).fit_regularized()
    with pytest.raises(ValueError, match="y is constant"):
        build(0 * y, x)
    with pytest.raises(ValueError, match=r"x0 is constant.*no term to penalize"):
        build(y, 0 * x).fit_regularized()
    with pytest.raises(ValueError, match="x0 has a value too large"):
        build(y, x.assign(x0=x.x0.where(x.index != "2000-01", 1e152))).fit_regularized()
    term = vx.Midas(np.arange(90.0), 11, "free", freq=3)
    with pytest.raises(ValueError, match=r"201 terms.*limit of 200"):
        vx.MIDASRegression(y[:30].to_numpy(), [term] * 201)
    with pytest.raises(ValueError, match=r"2,002 coefficients.*limit of 2,000"):
        vx.MIDASRegression(y[:30].to_numpy(), [term] * 182)
