"""The filter in single precision, against the reference and the filter in double precision."""

from functools import partial

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import statsmodels_volext as vx
from statsmodels_volext.numerics.workers import Workers
from statsmodels_volext.sv import reference
from statsmodels_volext.sv.batched import BatchedLikelihood
from statsmodels_volext.sv.lattice.batches import Batches
from statsmodels_volext.sv.lattice.grid import RESOLUTIONS
from statsmodels_volext.sv.likelihood import TOLERANCE

from ... import plain
from ..drivers import driver_lags


def around(params, count=16, spread=0.03):
    """Draws that differ by a few percent, with phi kept below 1."""
    factors = 1 + spread * np.random.default_rng(0).uniform(-1, 1, (count, len(params)))
    return np.array(params) * np.minimum(factors, np.where(np.abs(params) < 1, 1.005, 2))


def in_single(model, draws, level, with_variances=False):
    """The tables of the batches alone, with no help from double precision."""
    batches = model._likelihood.batches(draws, level)
    tables = np.full((len(draws), 3 if with_variances else 1, model.nobs), np.nan)
    for members in batches.members:
        tables[members] = batches.run(members, with_variances)
    return tables


def rising_mu(mu, phi, sigma, rho):
    """Six draws whose mu rises by 0.3 from one to the next."""
    return np.tile([mu, phi, sigma, rho], (6, 1)) + np.outer(range(6), [0.3, 0, sigma / 20, 0.005])


def batched(model, draws, level=0):
    with Workers(1) as workers:
        return BatchedLikelihood(model._likelihood, level, workers)(draws)


@pytest.mark.parametrize(("rho", "nu", "premium"), [(0, np.inf, 0), (-0.7, 6.0, -0.08)])
def test_densities_and_variances_match_the_reference(returns, spread, rho, nu, premium):
    y = returns["2008-07":"2009-01"]
    options = {"dist": "t", "leverage": True, "in_mean": True} if rho else {}
    model = vx.SVMIDAS(y, vx.Midas(spread, 6), trend="n", **options)
    values = [premium, 0.2, 0.4, 3, 0.96, 0.25, rho, nu]
    draws = around([value for value in values if 0 < abs(value) < np.inf], count=5)
    for draw, table in zip(draws[::4], in_single(model, draws, 1, True)[::4], strict=True):
        p = {"in_mean": 0, "rho": 0, "nu": np.inf} | dict(zip(model.param_names, draw, strict=True))
        lags = driver_lags(spread, y.index, 6)
        log_tau = reference.long_run(
            lags, p["mu"], p["theta.default_spread"], p["w2.default_spread"]
        )
        process = (p["phi"], p["sigma"], p["rho"])
        pdf = partial(reference.shock_pdf, nu=p["nu"])
        expected = reference.grid_filter(y.to_numpy(), log_tau, *process, pdf, p["in_mean"])
        np.testing.assert_allclose(table[0], expected["loglikeobs"], atol=2e-5)
        for row, kind in [(1, "conditional"), (2, "filtered")]:
            variance = np.exp(log_tau) * (expected[kind] @ np.exp(reference.GRID))
            np.testing.assert_allclose(table[row], variance, rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "more"),
    [
        ({}, []),
        ({"leverage": True}, [-0.75]),
        ({"dist": "t"}, [12]),
        ({"dist": "t", "leverage": True}, [-0.75, 400]),
        pytest.param({"dist": "skewt"}, [12, -0.15], marks=pytest.mark.slow),
        pytest.param({"dist": "ged", "leverage": True}, [-0.75, 1.6], marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_rounding_keeps_its_stated_bounds_on_twenty_years(options, more):
    model = vx.SV(vx.datasets.load_sp500().ret, **options)
    draws = around([0.05, -0.3, 0.98, 0.2, *more])
    tables = in_single(model, draws, 1, with_variances=True)
    runs = [model._likelihood.filtered(params, 1) for params in draws]
    precise = [run.loglikeobs.sum() for run in runs]
    np.testing.assert_allclose(tables[:, 0].sum(axis=1), precise, rtol=0, atol=1e-3)
    variances = np.mean([run.variance(run.predicted) for run in runs], axis=0)
    np.testing.assert_allclose(tables[:, 1].mean(axis=0), variances, rtol=3e-6)


@given(
    phi=st.sampled_from([-0.9, 0.0, 0.5, 0.9, 0.99, 0.9999]),
    sigma=st.sampled_from([0.02, 0.1, 0.5, 2.0]),
    rho=st.sampled_from([-0.95, -0.3, 0.6]),
    mu=st.sampled_from([-25.0, -3.0, 0.0, 4.0]),
)
@example(phi=-0.9, sigma=0.5, rho=-0.95, mu=-3.0)  # only the three likeliest draws agree
def test_any_draws_get_the_likelihood_of_double_precision(returns, phi, sigma, rho, mu):
    model = vx.SV(returns[:60], trend="n", leverage=True)
    draws = rising_mu(mu, phi, sigma, rho)
    precise = [model._likelihood.at_level(params, 1).sum() for params in draws]
    np.testing.assert_allclose(batched(model, draws, 1), precise, rtol=0, atol=TOLERANCE)


def test_the_floor_of_exp_does_not_raise_a_likelihood(returns):
    """The first draw has a day of log density -62, beside which e**-87 is not negligible."""
    y = returns[:60]
    draws = rising_mu(-3.0, -0.9, 0.5, -0.95)
    found = in_single(vx.SV(y, trend="n", leverage=True), draws, 1)[:, 0].sum(axis=1)
    grid = np.linspace(-25, 25, 400)
    for (mu, *process), value in zip(draws[:2], found, strict=False):
        states = reference.grid_filter(y.to_numpy(), np.full(60, mu), *process, grid=grid)
        assert not value > states["loglikeobs"].sum() + TOLERANCE
    assert np.isfinite(found[1:]).all()


def test_unlikely_draws_are_checked_until_one_agrees(returns, monkeypatch):
    model = vx.SV(returns[:200], trend="n")
    draws = np.array([[mu, 0.9, 0.2] for mu in np.linspace(-0.8, 0.5, 8)])
    precise = np.array([model._likelihood.at_level(params, 0).sum() for params in draws])
    worst = np.argsort(precise)[:3]
    run = Batches.run

    def wrong_for_the_worst(self, members, with_variances):
        return run(self, members, with_variances) - np.isin(members, worst)[:, None, None]

    monkeypatch.setattr(Batches, "run", wrong_for_the_worst)
    errors = np.abs(batched(model, draws) - precise)
    assert errors.max() < TOLERANCE
    assert set(np.flatnonzero(errors == 0)) == set(worst)  # the others stay in single precision


@pytest.mark.parametrize("crash", [-8.0, -25.0, -1e4])
def test_a_crash_leads_to_a_lattice_that_is_fine_enough(crash):
    y = plain.noise(400)
    y.iloc[300] = crash
    model = vx.SV(y, trend="n")
    draws = around([0.1, 0.9, 0.3 if crash > -100 else 1.5])
    with Workers(2) as workers:
        loglike = BatchedLikelihood(model._likelihood, 0, workers).fine_enough_for(draws[:8])
        finest = [
            model._likelihood.at_level(params, len(RESOLUTIONS) - 1).sum() for params in draws
        ]
        np.testing.assert_allclose(loglike(draws), finest, rtol=0, atol=TOLERANCE)


def test_a_batch_that_disagrees_with_double_precision_is_not_used(returns, monkeypatch):
    model, draws, run = vx.SV(returns, trend="n"), around([0.5, 0.97, 0.2]), Batches.run
    precise = [model._likelihood.at_level(params, 0).sum() for params in draws]
    assert 0 < np.abs(batched(model, draws) - precise).max() < TOLERANCE
    monkeypatch.setattr(Batches, "run", lambda *args, **kwargs: run(*args, **kwargs) + 1e-5)
    np.testing.assert_array_equal(batched(model, draws), precise)


def test_fine_lattices_stay_in_double_precision(returns):
    model, draws = vx.SV(returns[:200], trend="n"), around([0.5, 0.97, 0.2])
    precise = [model._likelihood.at_level(params, 2).sum() for params in draws]
    np.testing.assert_array_equal(batched(model, draws, 2), precise)
