"""The tails of the marginal sampler's draws, against the posterior on a grid."""

import numpy as np
import pytest
from scipy import stats
from scipy.interpolate import CubicSpline

import statsmodels_volext as vx
from statsmodels_volext.numerics.workers import Workers
from statsmodels_volext.sv.batched import BatchedLikelihood

PRIORS = {
    "mu": stats.norm(0, 1),
    "phi": stats.beta(20, 1.5, loc=-1, scale=2),
    "sigma": stats.gamma(2, scale=0.2),
}
TAILS = np.array([0.002, 0.01, 0.05, 0.95, 0.99, 0.998])


@pytest.mark.slow
def test_the_draws_have_the_tails_of_the_grid_posterior(returns):
    """In 500 days of a crisis, phi nears 1, where mu has a long funnel."""
    model = vx.SV(returns["2007-07":][:500], trend="n")
    highest = np.arctanh(model.space.parameters[1].upper)  # the model's bound on phi
    axes = np.linspace(-4.5, 5, 45), np.linspace(1, highest, 28), np.linspace(-3.2, -0.5, 24)
    mu, arctanh_phi, log_sigma = np.meshgrid(*axes, indexing="ij")
    params = np.stack([mu, np.tanh(arctanh_phi), np.exp(log_sigma)], axis=-1).reshape(-1, 3)
    with Workers(1) as workers:
        heights = BatchedLikelihood(model._likelihood, 1, workers)(params)
    heights += sum(law.logpdf(x) for law, x in zip(PRIORS.values(), params.T, strict=True))
    heights += np.log((1 - params[:, 1] ** 2) * params[:, 2])  # the Jacobian
    posterior = np.exp(heights - heights.max()).reshape(mu.shape)

    draws = model.fit(draws=25_000, priors=PRIORS, rng=0).posterior
    coordinates = draws["mu"], np.arctanh(draws["phi"]), np.log(draws["sigma"])
    for i, (axis, values) in enumerate(zip(axes, coordinates, strict=True)):
        marginal = np.moveaxis(posterior, i, 0).sum(axis=(1, 2))
        cdf = CubicSpline(axis, marginal).antiderivative()
        found = cdf(np.quantile(values, TAILS)) / cdf(axis[-1])
        errors = np.sqrt(TAILS * (1 - TAILS) / len(draws))  # of independent draws
        np.testing.assert_array_less(np.abs(found - TAILS), 4 * errors)
