"""The lattice filter and smoother, against the plain grid filter and quadrature."""

import itertools
from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats
from statsmodels.tsa.statespace.mlemodel import MLEModel

import statsmodels_volext as vx
from statsmodels_volext.sv import likelihood, reference
from statsmodels_volext.sv.lattice.grid import Resolution

from ... import plain
from ..drivers import driver_lags


@pytest.fixture(
    scope="module", params=itertools.product([0.0, -0.7], [np.inf, 6.0], [0.0, -0.08]), ids=str
)
def case(request, returns, spread):
    """Results through the autumn of 2008, and the same from the reference filter."""
    rho, nu, premium = request.param
    y = returns["2008-07":"2009-01"]
    options = {"dist": "normal" if np.isinf(nu) else "t", "leverage": bool(rho)}
    model = vx.SVMIDAS(y, vx.Midas(spread, 6), ar=1, in_mean=bool(premium), **options)
    values = [0.05, -0.1, premium, 0.2, 0.4, 3, 0.96, 0.25, rho, nu]
    log_tau = reference.long_run(driver_lags(spread, y.index[1:], 6), 0.2, 0.4, 3)
    residuals = (y - 0.05 + 0.1 * y.shift()).to_numpy()[1:]
    pdf = partial(reference.shock_pdf, nu=nu)
    expected = reference.grid_filter(residuals, log_tau, 0.96, 0.25, rho, pdf, premium)
    return model.fix([value for value in values if 0 < abs(value) < np.inf]), expected, log_tau


def test_likelihood_matches_the_reference(case):
    results, expected, _ = case
    assert isinstance(results.model, MLEModel)
    np.testing.assert_allclose(
        results.model.loglikeobs(results.params), expected["loglikeobs"], atol=1e-6
    )


@pytest.mark.parametrize("kind", ["conditional", "filtered", "smoothed"])
def test_variances_and_bands_match_the_reference(case, kind):
    results, expected, log_tau = case
    h = reference.GRID
    probabilities = expected[kind]
    variance = getattr(results, f"{kind}_variance")[1:]
    np.testing.assert_allclose(variance, np.exp(log_tau) * (probabilities @ np.exp(h)), rtol=1e-4)
    cdf = probabilities.cumsum(axis=1) - probabilities / 2
    bands = [[np.interp(p, row, h) for p in (0.05, 0.95)] for row in cdf] + log_tau[:, None]
    np.testing.assert_allclose(np.log(results.variance_bands(kind, 0.1)[1:]), bands, atol=0.02)


def test_without_persistence_the_likelihood_is_a_plain_integral():
    y = plain.noise(20)
    expected = [
        integrate.quad(
            lambda h, e=e: stats.norm.pdf(e, 0, np.exp(h / 2)) * stats.norm.pdf(h, 0.3, 0.8), -9, 9
        )[0]
        for e in y
    ]
    np.testing.assert_allclose(
        np.exp(vx.SV(y, trend="n").loglikeobs([0.3, 0, 0.8])), expected, rtol=1e-7
    )


def test_without_noise_in_h_the_likelihood_is_normal(returns):
    expected = stats.norm.logpdf(returns, 0, np.exp(0.4)).sum()
    assert vx.SV(returns, trend="n").loglike([0.8, 0.5, 1e-6]) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("process", [(0.98, 0.15, -0.7), (0.999, 0.05, 0.3), (-0.5, 1.5, -0.95)])
def test_a_lattice_twice_as_fine_changes_nothing_even_with_a_crash(returns, process, monkeypatch):
    y = (
        returns[:600]
        .mask(returns.index[:600] == "2006-03-01", -22.9)
        .mask(lambda y: y.abs() < 0.05, 0)
    )
    model, params = vx.SV(y, trend="n", leverage=True), np.array([-0.5, *process])
    result = model.loglike(params)
    density, reach = likelihood.RESOLUTIONS[model._likelihood.level_needed(params) + 1]
    monkeypatch.setattr(likelihood, "RESOLUTIONS", [Resolution(2 * density, min(2 * reach, 35.0))])
    assert result == pytest.approx(model.loglike(params), abs=0.01)


def test_a_crash_under_t_errors_and_leverage_stays_on_the_lattice():
    y = plain.noise(60).mask(lambda y: y.index == y.index[30], -60.0)
    model, params = vx.SV(y, trend="n", leverage=True, dist="t"), np.array([0, 0.9, 0.25, -0.4, 9])
    pdf = partial(reference.shock_pdf, nu=9)
    grid = np.linspace(-14, 14, 500)
    states = reference.grid_filter(y.to_numpy(), np.zeros(60), *params[1:4], pdf, grid=grid)
    expected = states["loglikeobs"].sum()
    assert model._likelihood.at_level(params, 0).sum() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("params", [[0, 1.0, 0.2], [0, 0.9, 0.0], [0, 0.9, -0.2]])
def test_parameters_outside_the_model_are_refused(returns, params):
    with pytest.raises(ValueError, match="strictly between -1 and 1, and sigma must be positive"):
        vx.SV(returns, trend="n").loglike(params)
