"""
Joint-distribution tests (Geweke 2004).

Parameters drawn from the prior, and states and returns drawn from the model, are a draw from the
joint distribution. An exact sampler keeps that distribution, so after some steps the parameters
still follow the prior, and fit the returns no better or worse than those that made them.
"""

import numpy as np
import pytest
from scipy import stats

import statsmodels_volext as vx
from statsmodels_volext.mcmc.metropolis import Metropolis
from statsmodels_volext.mcmc.priors import Prior
from statsmodels_volext.mcmc.proposal import Proposal
from statsmodels_volext.mcmc.surrogate import Sharpened
from statsmodels_volext.mcmc.target import Funnel, LogPosterior, Transform
from statsmodels_volext.mcmc.tuning import TunedProposal
from statsmodels_volext.numerics.workers import Workers
from statsmodels_volext.sv.batched import BatchedLikelihood
from statsmodels_volext.sv.estimation.posterior import funnel_of_mu
from statsmodels_volext.sv.samplers import gibbs, hmc

from ... import plain
from ...joint import draw_prior, smallest_p_value, without_jacobian
from ...marks import slow

ROWS, LAGS = 40, 4
STEPS = {"marginal": 48, "mixture": 24, "hmc": 8}
DRIVER = np.random.default_rng(0).normal(0.5, 1, ROWS // 5 + LAGS)
PRIORS = {
    "const": stats.norm(0.1, 0.3),
    "in_mean": stats.norm(-0.2, 0.3),
    "mu": stats.norm(-0.3, 0.7),
    "theta.x": stats.norm(0.5, 0.7),
    "w2.x": stats.expon(1, 3),
    "phi": stats.beta(8, 2, loc=-1, scale=2),
    "sigma2": stats.invgamma(4, scale=0.9),
    "rho": stats.beta(2, 5, loc=-1, scale=2),
    "nu": stats.gamma(3, loc=3, scale=2),
}


def draw_data(p, rng):
    rho, nu, phi, sigma = p.get("rho", 0), p.get("nu"), p["phi"], p["sigma"]
    weights = (1 - np.arange(1, LAGS + 1) / (LAGS + 1)) ** (p["w2.x"] - 1)
    sums = np.convolve(DRIVER[:-1], weights / weights.sum(), "valid")
    shocks = rng.standard_t(nu, ROWS) * np.sqrt(1 - 2 / nu) if nu else rng.normal(size=ROWS)
    h = [rng.normal() * sigma / np.sqrt(1 - phi**2)]
    for shock in shocks[:-1]:
        h.append(phi * h[-1] + sigma * (rho * shock + np.sqrt(1 - rho**2) * rng.normal()))
    level = p["mu"] + p["theta.x"] * np.repeat(sums, 5) + h
    y = p["const"] + p.get("in_mean", 0) * np.exp(level) + np.exp(level / 2) * shocks
    return y, np.array(h), level


def p_value(name, full, replications, spoil=lambda table: table):
    rng, y = np.random.default_rng(1), np.r_[np.full(5 * LAGS, np.nan), plain.noise(ROWS)]
    options = {"leverage": True, "dist": "t", "in_mean": name != "mixture"} if full else {}
    model = vx.SVMIDAS(y, vx.Midas(DRIVER, LAGS, freq=5), **options)
    names, prior = model.param_names, Prior(model.param_names, PRIORS, None)
    starts, transform = (
        draw_prior(prior.distributions, replications, rng),
        Transform(model.space, prior),
    )
    funnel = funnel_of_mu(
        model._likelihood.arrays, prior, transform, transform.to_unbounded(starts).mean(axis=0)
    )
    z = funnel.to_unbounded(starts)
    scale, sigma = np.cov(z.T), names.index("sigma")
    if name == "mixture" and full:  # its steps must not pass this false link on to the draws
        scale[sigma, -1] = scale[-1, sigma] = 0.9 * np.sqrt(scale[sigma, sigma] * scale[-1, -1])
    proposal = Proposal(np.ones(1), z.mean(axis=0)[None] + 0.1, scale[None], 8.0)
    wrong = proposal.logpdf(z) + np.tanh(proposal.standardized(z)[:, sigma])
    tuned = TunedProposal(proposal, 0.0, z, Sharpened(proposal, z, wrong, 2))
    ends, gains = [], []
    with Workers(1) as workers:
        target = LogPosterior(BatchedLikelihood(model._likelihood, 0, workers), prior, funnel)
        if name == "marginal":
            sampler = Metropolis(target, tuned, rng)
        elif name == "hmc":
            sampler = hmc.HamiltonianSampler(
                model._likelihood.arrays, spoil(transform.table(prior)), starts[0], 0, rng
            )
        else:
            setup = gibbs.set_up(model._likelihood.arrays, prior.distributions)
            sampler = gibbs.MixtureSampler(model._likelihood.arrays, setup, target, tuned, rng)
            sampler.memory = 0.7 * full
        for params, point in zip(starts, z, strict=True):
            model.parts.mean.y[:], h, level = draw_data(dict(zip(names, params, strict=True)), rng)
            if name == "hmc":
                sampler.params, sampler.log_variance = params, level
            else:
                sampler.start_at(*((point,) if name == "marginal" else (point, h)))
            ends.append(sampler.advance(STEPS[name])[-1])
            gains.append(model.loglike(ends[-1]) - model.loglike(params))
    return smallest_p_value(prior.distributions, starts, ends, gains)


@pytest.mark.parametrize(("name", "full"), [("marginal", True), ("mixture", True), ("hmc", False)])
def test_samplers_keep_the_joint_distribution(name, full):
    """600 replications are enough to expose a missing Jacobian, as the tests below show."""
    assert p_value(name, full, 600) > 0.01


@pytest.mark.slow
@pytest.mark.parametrize("full", [False, True], ids=["normal", "all options"])
@pytest.mark.parametrize("name", ["marginal", "mixture", "hmc"])
def test_samplers_keep_the_joint_distribution_over_many_replications(name, full):
    assert p_value(name, full, 5000) > 0.01


@pytest.mark.parametrize("name", [slow("marginal"), "mixture"])
def test_the_test_fails_without_the_jacobian_of_phi(name, monkeypatch):
    whole = Funnel.log_jacobian
    monkeypatch.setattr(
        Funnel, "log_jacobian", lambda self, z: whole(self, z) * (np.arange(6) != 4)
    )
    assert p_value(name, False, 600) < 1e-4


@pytest.mark.slow
def test_the_test_fails_without_the_jacobian_of_phi_in_kernels():
    assert p_value("hmc", False, 600, lambda table: without_jacobian(table, 4)) < 1e-4
