import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import statsmodels_volext as vx
from statsmodels_volext.vlstar import reference
from tests.vlstar import simulated as plain

from ...marks import slow


def build(data, **options):
    return vx.VLSTAR(data[["a", "b"]], data.s, data.x, **options)


@pytest.fixture(scope="module")
def data():
    return plain.sample(500, 0)


def test_no_sum_of_squares_exceeds_the_best_known(shared):
    frame = shared("realized_covariances.csv")
    y = vx.cholesky_factors(vx.unvech(frame.iloc[:, :10]))
    res = vx.VLSTAR(y, "y1_y1", frame[["DP", "Inf_UK"]].shift()).fit()
    best = [721.2603, 400.7001, 422.2429, 613.787, 1263.4376]
    best += [386.2991, 458.6233, 695.6103, 474.6538, 478.3157]
    assert res.nobs == 334
    assert (res.ssr / best).max() < 1.0001
    linear = vx.RealizedVAR(vx.unvech(frame.iloc[:, :10]), frame[["DP", "Inf_UK"]]).fit()
    assert linear.ssr.sum() == pytest.approx(6584.3662, abs=1e-3)


@pytest.mark.slow
def test_no_point_of_a_dense_grid_beats_the_fit(rcov):
    y = vx.cholesky_factors(rcov)
    res, s = vx.VLSTAR(y, "sp500_sp500").fit(), y.sp500_sp500.to_numpy()[:-1]
    z, lowest = np.column_stack([np.ones(len(s)), y[:-1]]), np.inf
    for gamma in np.geomspace(0.1, 300, 25) / s.std():
        for c in np.quantile(s, np.linspace(0.1, 0.9, 200)):
            x = np.hstack([z, z * stats.logistic.cdf(gamma * (s - c))[:, None]])
            lowest = np.minimum(lowest, np.linalg.lstsq(x, y[1:])[1])
    assert (res.ssr < lowest * (1 + 1e-9)).all()


@pytest.mark.parametrize("cov_type", ["nonrobust", "robust"])
def test_least_squares_matches_scipy_with_the_full_jacobian(data, cov_type):
    res = build(data).fit(cov_type=cov_type)
    best = optimize.least_squares(
        lambda p: plain.residuals(p, data).ravel(), plain.truth(2), "3-point", ftol=1e-14
    )
    assert_allclose(res.params, best.x, atol=2e-4)
    e, slopes = best.fun.reshape(-1, 2), best.jac.reshape(499, 2, -1)
    bread, scores = np.linalg.inv(best.jac.T @ best.jac), np.einsum("ti,tip->tp", e, slopes)
    meat = np.einsum("tip,ij,tjq->pq", slopes, e.T @ e / 499, slopes)
    cov = bread @ (meat if cov_type == "nonrobust" else scores.T @ scores) @ bread * 499 / 489
    assert_allclose(res.cov_params(), cov, rtol=2e-3, atol=1e-6)
    assert res.llf == pytest.approx(stats.multivariate_normal(cov=e.T @ e / 499).logpdf(e).sum())
    assert res.aic == pytest.approx(2 * (20 + 3) - 2 * res.llf)


@pytest.mark.parametrize("common", [False, slow(True)])
@pytest.mark.parametrize("method", ["nls", "mle"])
def test_each_method_reaches_the_optimum_of_its_reference_criterion(data, method, common):
    def errors(p):
        return plain.residuals(np.r_[p, p[-2:]] if common else p, data)

    def loss(p):
        if method == "mle":
            return -reference.loglikeobs(errors(p)).sum()
        return 250 * np.log(reference.sum_of_squares(errors(p)))

    res = build(data, common=common).fit(method)
    best = optimize.minimize(loss, plain.truth(2)[: res.params.size])
    assert loss(res.params.to_numpy()) < best.fun + 1e-5
    assert_allclose(res.params, best.x, atol=2e-3)
    if method == "mle":
        slopes = approx_fprime(best.x, lambda p: errors(p).ravel(), centered=True)
        slopes, sigma = slopes.reshape(499, 2, -1), errors(best.x).T @ errors(best.x) / 489
        information = np.einsum("tip,ij,tjq->pq", slopes, np.linalg.inv(sigma), slopes)
        assert_allclose(res.bse, np.sqrt(np.diag(np.linalg.inv(information))), rtol=2e-3)


def test_the_score_is_the_gradient_of_the_likelihood(data):
    model, point = build(data, regimes=3), plain.truth(3)
    assert_allclose(
        model.score(point), approx_fprime(point, model.loglike, centered=True), 1e-5, 1e-5
    )


@pytest.mark.parametrize("regimes", [2, slow(3)])
def test_simulated_models_are_recovered(regimes):
    res = build(plain.sample(2000, 1, regimes), regimes=regimes).fit()
    assert (np.abs(res.params - plain.truth(regimes)) < 3.5 * res.bse).all()
    assert_allclose(
        np.ravel(res.threshold), plain.TRANSITIONS[:, : regimes - 1, 1].ravel(), atol=0.1
    )


def test_each_equation_may_have_its_own_transition(data):
    res = vx.VLSTAR(data[["a", "b"]], [data.s, "x"], data.x).fit()
    assert res.ssr["a"] == pytest.approx(build(data).fit().ssr["a"])
    assert res.ssr["b"] == pytest.approx(vx.VLSTAR(data[["a", "b"]], "x", data.x).fit().ssr["b"])


def test_one_equation_with_two_lags_is_the_system_with_its_lags_as_regressors(data):
    alone = vx.VLSTAR(data.a, data.s, data.x, lags=2).fit()
    spelled = vx.VLSTAR(data.a, data.s, pd.concat([data.a.shift(2).rename("old"), data.x], axis=1))
    assert_allclose(alone.params, spelled.fit().params, atol=1e-5)
    assert list(alone.params.index[:4]) == ["const.a", "L1.a.a", "L2.a.a", "x.a"]


def test_a_start_is_refined_without_the_grid(data):
    model = build(data)
    assert_allclose(model.fit(start_params=plain.truth(2)).params, model.fit().params, atol=1e-4)
    assert np.isfinite(model.loglike(model.start_params))


def test_a_step_is_reported_and_the_rest_keep_their_errors():
    params = plain.truth(2)
    params[16] = 1e2
    data = plain.sample(400, 3, params=params)
    data["a"] += 5 * (data.s > -0.5)
    res = build(data).fit()
    assert "a step; standard errors treat this as known (gamma.a)" in res.summary().as_text()
    assert res.gamma["a"] * data.s[1:].std(ddof=0) == pytest.approx(300)
    assert list(res.bse.index[res.bse.isna()]) == ["gamma.a"]
    assert "upper bound" in res.summary().as_text()


def test_a_dummy_for_one_period_cannot_shift(data):
    x = data[["x"]].assign(crash=1.0 * (np.arange(500) == 77))
    res = vx.VLSTAR(data[["a", "b"]], data.s, x).fit()
    assert "not identify shift2.crash.a, shift2.crash.b" in res.summary().as_text()
    assert_allclose(res.resid.iloc[77], 0, atol=1e-9)
    assert res.bse.isna().sum() == 2


def test_thin_regimes_are_warned_of_or_refused(data):
    with pytest.warns(ConvergenceWarning, match=r"Few rows for 8 coefficients: regime \d of"):
        build(data[:32], lags=3).fit()
    with pytest.raises(ValueError, match="Too few rows: 13 have"):
        build(data[:14])
    with pytest.raises(ValueError, match="likelihood has no maximum"):
        build(data[:28], lags=3).fit("mle")


def test_simulation_follows_the_equation(data):
    model = build(data)
    simulated = data.assign(**model.simulate(plain.truth(2), rng=5, cov=plain.SIGMA))
    simulated.iloc[0] = data.iloc[0]
    shocks = np.random.default_rng(5).standard_normal((499, 2)) @ np.linalg.cholesky(plain.SIGMA).T
    assert_allclose(plain.residuals(plain.truth(2), simulated), shocks, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("regimes", "method", "runs"), [(2, "nls", 300), (2, "mle", 200), (3, "nls", 150)]
)
def test_intervals_cover(regimes, method, runs):
    fits = [build(plain.sample(1500, i, regimes), regimes=regimes).fit(method) for i in range(runs)]
    covered = np.mean(
        [np.abs(r.params - plain.truth(regimes)) < 1.96 * r.bse for r in fits], axis=0
    )
    assert covered.mean() == pytest.approx(0.95, abs=0.015)
    assert covered.min() > 0.88
