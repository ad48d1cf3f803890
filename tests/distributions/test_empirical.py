"""Shocks from residuals, against numpy's quantiles and scipy's generalised Pareto."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from statsmodels_volext.distributions.empirical import ParetoTail, shock_of_residuals
from statsmodels_volext.forecast.paths import Mixture

RESIDUALS = stats.t(5).rvs(1000, random_state=0)


def day(kind, scales=(1.0,)):
    return Mixture(np.zeros(1), np.array(scales), shock_of_residuals(RESIDUALS, kind))


def test_historical_risk_is_that_of_the_residuals():
    assert_allclose(day("historical").quantile(0.01), np.quantile(RESIDUALS, 0.01))
    assert_allclose(day("historical").tail_mean(0.01), np.sort(RESIDUALS)[:10].mean())
    assert np.isnan(day("historical").log_density(0.0))


@pytest.mark.parametrize("shape", [-0.2, 0.0, 0.3])
def test_the_pareto_fit_is_scipys(shape):
    excesses = stats.genpareto(shape, scale=0.6).rvs(200, random_state=1)
    expected, _, scale = stats.genpareto.fit(excesses, floc=0)
    assert_allclose(ParetoTail.fit(excesses), [expected, scale], atol=2e-4)


@pytest.mark.parametrize("side", [-1, 1])
def test_evt_risk_has_mcneil_and_freys_closed_forms(side):
    losses = np.sort(side * RESIDUALS)[::-1]
    threshold = losses[100]
    shape, _, scale = stats.genpareto.fit(losses[:100] - threshold, floc=0)
    quantile = threshold + scale / shape * ((0.01 / 0.1) ** -shape - 1)
    assert_allclose(side * day("evt").quantile(0.5 + 0.49 * side), quantile, rtol=1e-4)
    if side < 0:
        shortfall = (quantile + scale - shape * threshold) / (1 - shape)
        assert_allclose(-day("evt").tail_mean(0.01), shortfall, rtol=1e-4)


@pytest.mark.parametrize("p", [0.01, 0.3, 0.95])
@pytest.mark.parametrize("kind", ["historical", "evt"])
def test_a_mixture_of_residuals_agrees_with_its_draws(kind, p):
    scales = np.linspace(0.5, 2, 200)
    mixture = day(kind, scales)
    draws = np.sort(
        (mixture.shock.draw(400_000, np.random.default_rng(2)).reshape(-1, 200) * scales), None
    )
    tail = draws[: int(p * draws.size)]
    assert_allclose(mixture.quantile(p), tail[-1], rtol=0.02)
    assert_allclose(mixture.tail_mean(p), tail.mean(), rtol=0.03, atol=0.005)


def test_too_few_residuals_are_refused():
    with pytest.raises(ValueError, match="needs at least 2,000 residuals, and the fit has 1,000"):
        day("historical").quantile(0.0005)
    with pytest.raises(ValueError, match="at least 100 residuals"):
        shock_of_residuals(RESIDUALS[:99], "evt")
