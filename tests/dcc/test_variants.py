"""Asymmetry and t shocks, in DCC and DCC-MIDAS."""

from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.tools.numdiff import approx_fprime

import statsmodels_volext as vx
from statsmodels_volext.dcc import reference
from statsmodels_volext.dcc.correlation import pieces
from statsmodels_volext.dcc.estimation import standard_errors

from .frames import stack

BOTH = {"asymmetric": True, "dist": "t"}


@pytest.fixture(scope="module")
def y(markets):
    return markets["2007":"2009"]


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(pieces, "_CELLS", 1000)
    monkeypatch.setattr(pieces, "_SHARE_CELLS", 1)
    monkeypatch.setattr(pieces, "_WORK_PER_SUM", 0)


def negative_moment(z):
    return reference.second_moment(np.minimum(z, 0))


def test_t_shocks_match_multiarch(shared):
    res = vx.DCC(shared("dow30.csv").iloc[:, :5], dist="t").fit()
    assert_allclose(res.params[["a", "b"]], [0.00615, 0.99329], atol=2e-5)
    assert res.params["nu"] == pytest.approx(7.354, abs=0.005)


def test_asymmetry_matches_multiarch(shared):
    res = vx.DCC(shared("dow30.csv").iloc[:, :5], asymmetric=True).fit()
    assert res.params["g"] == pytest.approx(0.00143, abs=1e-5)


def test_asymmetry_matches_multigarch_on_its_margins(shared):
    """Its means are the sample's. It also scales the target to a unit diagonal, and we do not."""
    y = shared("dow30.csv").iloc[:, :5]
    res = vx.DCC(y - y.mean(), margins=lambda x: arch_model(x, mean="Zero"), asymmetric=True).fit()
    assert_allclose(res.params, [0.01101, 0.98367, 0.00087], atol=2e-4)


def test_the_likelihood_and_the_next_day_are_the_plain_ones(y, small_pieces):
    res = vx.DCC(y, **BOTH).fix([0.03, 0.93, 0.02, 6])
    z = res.std_resid.to_numpy()
    targets = [reference.second_moment(z)] * (len(z) + 1)
    r = reference.conditional_correlations(z, 0.03, 0.93, targets, 0.02, negative_moment(z))
    assert_allclose(stack(res.conditional_correlation), r[:-1])
    assert_allclose(res.forecast_correlation(), r[-1])
    expected = reference.loglikeobs(z, r[:-1], 6) - np.log(res.conditional_volatility).sum(axis=1)
    assert_allclose(res.model.loglikeobs(res.params), expected)


def test_the_asymmetric_long_run_model_is_the_plain_one(y):
    res = vx.DCCMIDAS(y, lags=4, asymmetric=True).fix([0.03, 0.8, 0.01, 2])
    z = vx.DCC(y).fix([0, 0]).std_resid.to_numpy()
    targets, z = reference.block_targets(z, 22, reference.beta_weights(4, 2), False), z[88:]
    r = reference.conditional_correlations(z, 0.03, 0.8, targets, 0.01, negative_moment(z))
    assert_allclose(stack(res.conditional_correlation), r[:-1])
    assert_allclose(res.forecast_correlation(), r[-1])


@pytest.mark.parametrize("pairs", ["all", "adjacent"])
def test_a_composite_likelihood_adds_its_pairs(y, small_pieces, pairs):
    model = vx.DCC(y[:200].assign(later=y.oil.to_numpy()[200:400]), **BOTH)
    res = model.fix([0.03, 0.93, 0.02, 6])
    z, r = res.std_resid.to_numpy(), stack(res.conditional_correlation)
    chosen = list(map(list, combinations(range(4), 2) if pairs == "all" else pairwise(range(4))))
    expected = 2 * np.mean(
        [reference.loglikeobs(z[:, p], r[:, p][:, :, p], 6) for p in chosen], axis=0
    )
    likelihood = replace(model._likelihood, composite=True, pairs=pairs)
    assert_allclose(likelihood.loglikeobs(res.params.to_numpy()), expected)
    assert likelihood.derivatives(res.params.to_numpy()).loglikeobs.sum() == pytest.approx(
        expected.sum()
    )


def build(kind, y, spread, **options):
    if kind == "DCC":
        return vx.DCC(y, **options)
    terms = vx.Midas(spread, 6) if kind == "driven" else None
    lags = 40 if kind == "rolling" else 5
    return vx.DCCMIDAS(y, lags=lags, rolling=kind == "rolling", long_run=terms, **options)


@pytest.mark.parametrize("pairs", [None, "adjacent"])
@pytest.mark.parametrize("kind", ["DCC", "blocks", "rolling", "driven"])
def test_the_gradient_of_the_search_is_the_numerical_one(y, spread, small_pieces, kind, pairs):
    model = build(kind, y, spread, **BOTH)
    likelihood = replace(model._likelihood, composite=bool(pairs), pairs=pairs)
    x = likelihood.space.to_working(model.start_params) + 0.002
    x[model.param_names.index("g")] = 0.6

    def value(x):
        return likelihood.loglikeobs(likelihood.space.to_params(x)).sum()

    assert_allclose(likelihood.space.to_working(likelihood.space.to_params(x)), x, atol=1e-10)
    expected = approx_fprime(x, value, 1e-6, centered=True)
    assert_allclose(likelihood.objective().gradient(x), expected, 1e-5, 1e-4)


@pytest.mark.parametrize("pairs", [None, "all"])
def test_the_derivative_in_z_passes_through_both_moments(y, small_pieces, pairs):
    params, fitted = np.array([0.03, 0.93, 0.02, 6]), vx.DCC(y, **BOTH)
    z = fitted._likelihood.first_step.z
    direction = np.random.default_rng(0).standard_normal(z.shape)

    def likelihood(step):
        fitted._hold({"margins": fitted.held["margins"]})
        fitted._likelihood.first_step.z = z + step * direction
        return replace(fitted._likelihood, composite=bool(pairs), pairs=pairs)

    above, below = (likelihood(step).loglikeobs(params).sum() for step in (1e-7, -1e-7))
    slope = np.sum(likelihood(0).derivatives(params, with_z=True).grad_z * direction)
    assert slope == pytest.approx((above - below) / 2e-7, rel=1e-5)


def test_standard_errors_carry_the_error_of_both_moments(y, monkeypatch):
    """Without the margins' error, a row adds what its weight in the moments does to the score."""
    monkeypatch.setattr(standard_errors, "margin_error", lambda fit, grad_z: np.zeros((1, 3)))
    params, model = np.array([0.03, 0.93, 0.02]), vx.DCC(y, asymmetric=True)
    objective = standard_errors.TwoStepObjective(model._likelihood)
    objective.hessian(model.space.to_working(params))
    added = objective.two_step_scores(params) - model._likelihood.score_obs(params)
    z, held = model._likelihood.first_step.z.T, dict(model.held)
    row = z.sum(axis=1).argmin()

    def score(weight):
        own = {"moment": np.outer(z[row], z[row]), "negative_moment": negative_moment(z[[row]])}
        model._hold(held | {k: held[k] + weight * (v - held[k]) / len(z) for k, v in own.items()})
        return model.score(params)

    assert_allclose(added[row], (score(0.01) - score(-0.01)) / 0.02, 1e-3)


@pytest.mark.parametrize("kind", ["DCC", "blocks", "driven"])
def test_asymmetry_never_lowers_the_maximum_and_keeps_intercepts_definite(y, spread, kind):
    symmetric, res = (build(kind, y, spread, dist="t", asymmetric=on).fit() for on in (False, True))
    assert res.llf > symmetric.llf - 1e-4
    (a, b, g), z = res.params[:3], res.std_resid.dropna().to_numpy()
    targets = z.T @ z / len(z) if kind == "DCC" else stack(res.long_run_correlation)
    assert np.linalg.eigvalsh((1 - a - b) * targets - g * negative_moment(z)).min() > 0


def largest_g(model, params):
    res = model.fix(params)
    negative = negative_moment(res.std_resid.dropna().to_numpy())
    rooms = [linalg.eigvalsh(each, negative)[0] for each in stack(res.long_run_correlation)]
    return (1 - params[0] - params[1]) * min(rooms)


def test_g_is_limited_by_the_tightest_target(y):
    model = vx.DCCMIDAS(y, lags=40, rolling=True, asymmetric=True)
    most = largest_g(model, [0.02, 0.9, 0, 3])
    assert np.isfinite(model.fix([0.02, 0.9, 0.9999 * most, 3]).llf)
    with pytest.raises(ValueError, match=f"g must be at most {most:.6g}"):
        model.fix([0.02, 0.9, 1.0001 * most, 3])


def test_later_targets_with_less_room_stay_positive_definite(markets):
    model = vx.DCCMIDAS(markets["2009":"2009"], lags=3, asymmetric=True)
    params = [0, 0.1, 0.999 * largest_g(model, [0, 0.1, 0, 2]), 2]
    longer = model.fix(params).append(markets["2010":])
    z = longer.std_resid.dropna().to_numpy()
    targets, negative = stack(longer.long_run_correlation), negative_moment(z[: model.nobs])
    with np.errstate(invalid="ignore"):
        literal = reference.conditional_correlations(z, *params[:2], targets, params[2], negative)
    assert np.linalg.eigvalsh(np.nan_to_num(literal)).min() < 0
    found = stack(longer.conditional_correlation)
    assert_allclose(found[: model.nobs], literal[: model.nobs])
    assert np.linalg.eigvalsh(found).min() > 0
    assert np.isfinite(model.simulate(params, 3000, rng=0)).all(axis=None)


@pytest.mark.parametrize("method", ["mle", "composite"])
def test_simulated_parameters_are_recovered(y, method):
    truth = [0.03, 0.88, 0.06, 7]
    returns = vx.DCC(y, **BOTH).simulate(truth, 10_000, rng=0).reset_index(drop=True)
    res = vx.DCC(returns, **BOTH).fit(method)
    assert (np.abs(res.params - truth) < 3 * res.bse).all()
    assert res.tvalues["g"] > 4


def test_a_driver_can_be_tested_beside_both_options(y, spread):
    res = vx.DCCMIDAS(y, lags=4, long_run=vx.Midas(spread, 6, "flat"), **BOTH).fit()
    assert 0 < res.test_driver(reps=19).pvalue <= 1


def test_backtests_carry_both_options(y):
    race = vx.backtest({"m": vx.DCC(y, **BOTH)}, y.index[-3], refit_every=3, value_at_risk=0.01)
    res = vx.DCC(y[:-3], **BOTH).fit().append(y[-3:-1])
    assert_allclose(race.covariance("m").loc[y.index[-1]], res.forecast_covariance(), 1e-6)
    scale = np.sqrt(res.forecast_variance() * (1 - 2 / res.params["nu"]))
    expected = -stats.t.ppf(0.01, res.params["nu"], res.forecast(), scale)
    assert_allclose(race.value_at_risk()[-1:], expected, 1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: vx.DCC(y, dist="skewt"), "dist must be one of 'normal', 't'"),
        (lambda y: vx.DCCMIDAS(y, asymmetric="yes"), "asymmetric must be True or False"),
        (lambda y: vx.DCC(y, dist="t").fix([0.02, 0.9, 2]), "nu must be above 2"),
        (lambda y: vx.DCC(y, asymmetric=True).fix([0.02, 0.9, -0.01]), "g must not be negative"),
        (lambda y: vx.DCC(y, asymmetric=True).fix([0.02, 0.97, 0.1]), "g must be at most"),
        (lambda y: vx.DCC(y).fit(pairs="adjacent"), r"Use fit\('composite', pairs='adjacent'\)"),
        (lambda y: vx.DCC(y).fit("composite", pairs="some"), "pairs must be one of"),
        (lambda y: vx.DCC(y).fit(n_jobs=0), "n_jobs must be"),
    ],
)
def test_bad_options_are_named(y, call, message):
    with pytest.raises(ValueError, match=message):
        call(y)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.filterwarnings("ignore:The return of")
def test_intervals_cover(y):
    truth, model = [0.03, 0.88, 0.06, 7], vx.DCC(y, **BOTH)
    samples = (model.simulate(truth, 3000, rng=seed).reset_index(drop=True) for seed in range(200))
    fits = [vx.DCC(each, **BOTH).fit() for each in samples]
    covered = np.mean([np.abs(res.params - truth) < 1.96 * res.bse for res in fits], axis=0)
    assert_allclose(covered, 0.95, atol=0.05)
