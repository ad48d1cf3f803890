import numpy as np
import pytest

import statsmodels_volext as vx

from .. import plain

TRUE = np.array([0.05, 0.1, 0.04, 0.1, 0.85, 0.0, 0.5, 4.0, 8.0])


def model_of(y, x, **options):
    return vx.GARCHMIDAS(y, vx.Midas(x, 12, freq=20), ar=1, dist="t", **options)


def simulated(nobs, rng, params=TRUE, **options):
    x = np.random.default_rng(0).standard_normal(nobs // 20) * 2
    x = np.abs(x) if options else x
    y = model_of(plain.noise(nobs).to_numpy(), x, **options).simulate(params, rng=rng)
    return model_of(y.reindex(range(nobs)), x, **options)


@pytest.mark.parametrize("options", [{}, {"link": "linear"}])
def test_simulated_parameters_are_recovered(options):
    params = np.where(np.arange(9) == 5, 0.5, TRUE)
    fit = simulated(40_000, 0, params, **options).fit()
    assert fit.converged
    assert (np.abs(fit.params - params) < 3.5 * fit.bse).all()


@pytest.mark.slow
def test_forecasts_match_plain_simulated_paths():
    results, steps, paths = simulated(2005, 0).fix(TRUE), 10, 400_000
    rng = np.random.default_rng(1)
    tau, e = results.long_run_variance.iloc[-1], results.resid.iloc[-1]
    g, y = results.short_run_variance.iloc[-1], results.model.endog[-1]
    for _ in range(steps):
        g = 0.06 + (0.04 + 0.1 * (e < 0)) * e**2 / tau + 0.85 * g
        e = np.sqrt(tau * g) * plain.shock(8).rvs(paths, random_state=rng)
        y = 0.05 + 0.1 * y + e
    row = results.get_forecast(steps, simulations=50_000).summary_frame().iloc[-1]
    assert row.variance == pytest.approx(tau * g.mean(), rel=0.005)
    assert row["mean"] == pytest.approx(y.mean(), abs=0.01)
    assert np.mean((row.lower < y) & (y < row.upper)) == pytest.approx(0.95, abs=0.002)
    assert np.mean(y < -row.value_at_risk) == pytest.approx(0.05, abs=0.002)
    assert row.expected_shortfall == pytest.approx(-y[y < np.quantile(y, 0.05)].mean(), rel=0.01)


@pytest.mark.slow
def test_intervals_cover_and_wald_tests_hold_their_size():
    fits = [simulated(10_000, seed).fit() for seed in range(600)]
    covered = np.mean([np.abs(fit.params - TRUE) < 1.96 * fit.bse for fit in fits], axis=0)
    np.testing.assert_allclose(covered, 0.95, atol=0.03)
    rejected = [fit.wald_test("gamma = 0.1, theta.x = 0.5").pvalue < 0.05 for fit in fits]
    assert np.mean(rejected) == pytest.approx(0.05, abs=0.03)
