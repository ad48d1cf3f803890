from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime

import statsmodels_volext as vx
from statsmodels_volext.dcc import reference
from statsmodels_volext.dcc.estimation import standard_errors

from .frames import stack

DRIVEN = [0.04, 0.9, 3, 0.6, -0.1, 0.25, 2]


@pytest.mark.parametrize(("rolling", "lags"), [(False, 6), (True, 40)])
def test_the_likelihood_is_the_plain_one(markets, dcc, rolling, lags):
    res = vx.DCCMIDAS(markets, window=15, lags=lags, rolling=rolling).fix([0.04, 0.9, 3])
    z, scales = dcc.std_resid.to_numpy(), dcc.conditional_volatility.to_numpy()[-res.nobs :]
    targets = reference.block_targets(z, 15, reference.beta_weights(lags, 3), rolling)
    r = reference.conditional_correlations(z[-res.nobs :], 0.04, 0.9, targets)
    assert_allclose(stack(res.long_run_correlation), targets[:-1])
    assert_allclose(stack(res.conditional_correlation), r[:-1])
    loglike = reference.loglikeobs(z[-res.nobs :], r[:-1]).sum() - np.log(scales).sum()
    assert res.llf == pytest.approx(loglike, abs=1e-7)
    expected = targets[-1] + 0.94 ** np.arange(5)[:, None, None] * (r[-1] - targets[-1])
    assert_allclose(stack(res.forecast_correlation(5)), expected)


def weighted_spread(spread, dates):
    sums = sum(w * spread.shift(k + 1) for k, w in enumerate(reference.beta_weights(6, 2)))
    return sums[dates.to_period("M")].to_numpy()


def test_with_a_driver_two_assets_follow_fishers_z(markets, spread):
    y = markets[["sp500", "oil"]]
    res = vx.DCCMIDAS(y, long_run=vx.Midas(spread, 6)).fix(DRIVEN)
    z = vx.DCC(y).fix([0, 0]).std_resid.to_numpy()
    past = reference.block_targets(z, 22, reference.beta_weights(12, 3), False)[:-1, 0, 1]
    index = -0.1 + 0.6 * np.arctanh(past) + 0.25 * weighted_spread(spread, y.index[264:])
    assert_allclose(stack(res.long_run_correlation)[:, 0, 1], np.tanh(index))


def test_with_a_driver_three_assets_follow_the_matrix_logarithm(markets, spread):
    y = markets[:"2005"]
    res = vx.DCCMIDAS(y, long_run=vx.Midas(spread, 6)).fix(DRIVEN)
    z = vx.DCC(y).fix([0, 0]).std_resid.to_numpy()
    means = reference.block_targets(z, 22, reference.beta_weights(12, 3), False)
    index, sample = -0.1 + 0.25 * weighted_spread(spread, y.index[264:]), z[264:].T @ z[264:]
    sample = reference.unit_diagonal(sample)
    targets = [
        reference.driven_target(mean, sample, 0.6, x) for mean, x in zip(means, index, strict=False)
    ]
    assert_allclose(stack(res.long_run_correlation), targets)
    assert_allclose(
        stack(res.conditional_correlation),
        reference.conditional_correlations(z[264:], 0.04, 0.9, targets),
    )


def test_a_driver_without_effect_gives_the_model_without_it(markets, spread):
    driven = vx.DCCMIDAS(markets, long_run=vx.Midas(spread, 6)).loglike([0.04, 0.9, 3, 1, 0, 0, 2])
    assert driven == pytest.approx(vx.DCCMIDAS(markets).loglike([0.04, 0.9, 3]), abs=1e-7)


def test_a_constant_target_gives_dcc(markets, spread):
    model = vx.DCCMIDAS(markets[["sp500", "oil"]], long_run=vx.Midas(spread, 6))
    res = model.fix([0.04, 0.9, 3, 0, np.arctanh(0.3), 0, 2])
    z = res.std_resid.dropna().to_numpy()
    expected = reference.conditional_correlations(
        z, 0.04, 0.9, [np.array([[1, 0.3], [0.3, 1]])] * len(z)
    )
    assert_allclose(stack(res.conditional_correlation), expected)


@pytest.mark.parametrize("rolling", [False, True])
@pytest.mark.parametrize("weights", ["beta2", "exp", "almon", "flat"])
def test_the_score_is_the_numerical_one(markets, spread, rolling, weights):
    terms = [vx.Midas(spread, 6), vx.Midas(vx.realized_variance(markets.oil, "W"), 8, "exp")]
    model = vx.DCCMIDAS(markets[:"2006"], weights=weights, rolling=rolling, long_run=terms)
    params = model.start_params + 0.002
    expected = approx_fprime(params, model.loglike, 1e-6, centered=True)
    assert_allclose(model.score(params), expected, 1e-5, 1e-4)


@pytest.mark.parametrize("rolling", [False, True])
@pytest.mark.parametrize("composite", [False, True])
def test_the_first_steps_error_reaches_the_blocks(markets, spread, rolling, composite):
    def build():
        model = vx.DCCMIDAS(markets[:"2005"], lags=4, rolling=rolling, long_run=vx.Midas(spread, 6))
        model._likelihood.first_step.moment()
        return replace(model._likelihood, composite=composite)

    likelihood = build()
    fit, params = likelihood.first_step.fits[markets.columns[1]], np.array(DRIVEN)
    scaled = markets[:"2005"].iloc[:, 1] / fit.saved["scale"]

    def total(own):
        moved = build()
        fixed = arch_model(scaled).fix(own)
        moved.first_step.z[1] = fixed.std_resid
        return moved.loglikeobs(params).sum()

    slopes = approx_fprime(fit.params, total, 1e-6, centered=True)
    grad_z = likelihood.derivatives(params, with_z=True).grad_z[1][:, None]
    assert_allclose(
        standard_errors.margin_error(fit, grad_z)[:, 0], fit.influence @ slopes, 1e-4, 1e-6
    )


@pytest.mark.parametrize("rolling", [False, True])
def test_simulation_follows_the_filter(markets, spread, rolling):
    """After the sample's first blocks, the filter gives back the normals that were drawn."""
    model = vx.DCCMIDAS(markets[:"2006"], rolling=rolling, long_run=vx.Midas(spread, 6))
    before = vx.DCC(markets[:"2006"]).fix([0, 0]).std_resid.to_numpy()[: -model.nobs]
    drawn = np.random.default_rng(1).standard_normal((model.nobs, 3))
    z = model._likelihood.simulate_z(np.array(DRIVEN), drawn.copy())
    model._hold(model.held)  # new parts, which have not seen the sample's z
    model._likelihood.first_step.z = np.vstack([before, z]).T
    roots = np.linalg.cholesky(stack(model.fix(DRIVEN).conditional_correlation))
    normals = np.linalg.solve(roots, z[..., None])[..., 0]
    assert_allclose(normals, drawn, atol=1e-9)


def long_sample(markets, rows):
    """A template without dates, and a driver for it."""
    y = pd.concat([markets] * 12, ignore_index=True)[:rows]
    steps = np.random.default_rng(5).standard_normal(rows // 22 + 1)
    return y, vx.Midas(pd.Series(steps).ewm(alpha=0.3).mean().to_numpy(), 6, freq=22)


@pytest.mark.slow
def test_simulated_parameters_are_recovered(markets):
    y, driver = long_sample(markets, 20_000)
    truth = np.array([0.05, 0.85, 4, 0.6, 0.15, 0.5, 2])
    again = vx.DCCMIDAS(y, long_run=driver).simulate(truth, rng=0).reindex(y.index)
    res = vx.DCCMIDAS(again, long_run=driver).fit()
    assert (np.abs(res.params - truth) < 3 * res.bse).all()
    assert (res.tvalues[["a", "b", "theta", "theta.x"]] > 8).all()


@pytest.mark.slow
def test_intervals_cover(markets):
    y, driver = long_sample(markets[["sp500", "oil"]], 8000)
    model, truth = vx.DCCMIDAS(y, long_run=driver), np.array([0.05, 0.85, 4, 0.6, 0.15, 0.5, 2])
    samples = (model.simulate(truth, rng=seed).reindex(y.index) for seed in range(200))
    fits = [vx.DCCMIDAS(sample, long_run=driver).fit() for sample in samples]
    covered = pd.DataFrame([np.abs(res.params - truth) < 1.96 * res.bse for res in fits]).mean()
    assert_allclose(covered[["a", "b", "theta", "m", "theta.x"]], 0.95, atol=0.05)


def test_extreme_drivers_keep_every_matrix_positive_definite(markets, spread):
    y = markets.assign(short=-markets.oil.shift(1)).dropna()
    res = vx.DCCMIDAS(y, long_run=vx.Midas(spread, 6)).fix([0.04, 0.9, 3, 1.2, 1, -1, 2])
    scenario = pd.Series([5.0, -2, 4], pd.period_range("2012-01", periods=3, freq="M"))
    forecast = res.forecast_covariance(80, long_run=scenario)
    for frame in (res.conditional_covariance, res.long_run_correlation, forecast):
        assert np.linalg.eigvalsh(stack(frame)).min() > 0
    held = res.forecast_covariance(80)
    assert_allclose(forecast.loc[:"2012-01-31"], held.loc[:"2012-01-31"])
    assert np.abs(forecast - held).max(axis=None) > 0.1


def test_select_lags_compares_on_one_sample(markets, spread):
    model = vx.DCCMIDAS(markets[["sp500", "oil"]], lags=3, long_run=vx.Midas(spread, 6))
    table = vx.select_lags(model, [6, 24])
    assert list(table.nobs) == [len(markets["2005":])] * 2


def test_models_on_a_common_sample_keep_their_margins_rows(markets, spread):
    y = markets[["sp500", "oil"]]
    model = vx.DCCMIDAS(y, lags=3, long_run=vx.Midas(spread, 6))
    short, _ = model._on_common_sample(
        [[term._replace(lags=k)] for term in model._terms for k in (6, 24)]
    )
    assert short.nobs < model.nobs
    pd.testing.assert_frame_equal(short.fix(DRIVEN).margin_params, model.fix(DRIVEN).margin_params)
