"""Forecasts of SV models, against simulated paths and the stationary mean."""

from functools import partial

import numpy as np
import pytest

import statsmodels_volext as vx
from statsmodels_volext.sv import reference

from .. import plain
from ..marks import slow


@pytest.mark.parametrize("nu", [np.inf, slow(6.0)])
def test_forecasts_match_plain_simulated_paths(returns, nu):
    y = returns["2008-07":"2008-10"]
    mu, phi, sigma, rho = 0.3, 0.95, 0.3, -0.7
    rng = np.random.default_rng(0)
    model = vx.SV(y, trend="n", leverage=True, dist="normal" if np.isinf(nu) else "t")
    results = model.fix([mu, phi, sigma, rho, nu][: len(model.param_names)])
    pdf = partial(reference.shock_pdf, nu=nu)
    states = reference.grid_filter(y.to_numpy(), np.full(y.size, mu), phi, sigma, rho, pdf)
    paths = 500_000
    h = rng.choice(reference.GRID, paths, p=states["filtered"][-1])
    shock = y.iloc[-1] / np.exp((mu + h) / 2)
    table = results.get_forecast(8, simulations=100_000).summary_frame()
    for _, row in table.iterrows():
        h = phi * h + sigma * (rho * shock + np.sqrt(1 - rho**2) * rng.normal(size=paths))
        shock = plain.shock(nu).rvs(paths, random_state=rng)
        e = np.exp((mu + h) / 2) * shock
        assert row.variance == pytest.approx(np.exp(mu + h).mean(), rel=0.006)
        assert np.mean(e < -row.value_at_risk) == pytest.approx(0.05, abs=0.0015)
        assert row.expected_shortfall == pytest.approx(
            -e[e < np.quantile(e, 0.05)].mean(), rel=0.015
        )


def test_far_forecasts_reach_the_lognormal_mean(returns):
    forecast = vx.SV(returns, trend="n").fix([0.3, 0.9, 0.4]).forecast_variance(300)
    assert forecast.iloc[-1] == pytest.approx(np.exp(0.3 + 0.16 / 0.19 / 2))
