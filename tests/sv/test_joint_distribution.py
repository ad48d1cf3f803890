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
from statsmodels_volext.base.workers import Workers
from statsmodels_volext.mcmc.metropolis import Metropolis
from statsmodels_volext.mcmc.priors import Prior
from statsmodels_volext.mcmc.proposal import Proposal
from statsmodels_volext.mcmc.target import Funnel, Target, Transform
from statsmodels_volext.mcmc.tuning import Tuned
from statsmodels_volext.sv import gibbs
from statsmodels_volext.sv.posterior import funnel_of_mu

from .. import plain

ROWS, LAGS, STEPS = 40, 4, 24
DRIVER = np.random.default_rng(0).normal(0.5, 1, ROWS // 5 + LAGS)
PRIORS = {
    "const": stats.norm(0.1, 0.3),
    "mu": stats.norm(-0.3, 0.7),
    "theta.x": stats.norm(0.5, 0.7),
    "w2.x": stats.expon(1, 3),
    "phi": stats.beta(8, 2, loc=-1, scale=2),
    "sigma2": stats.invgamma(4, scale=0.9),
    "rho": stats.beta(2, 5, loc=-1, scale=2),
    "nu": stats.gamma(3, loc=3, scale=2),
}


def draw_prior(priors, count, rng):
    draws = {name: prior.rvs(count, random_state=rng) for name, prior in priors.items()}
    return np.column_stack([np.sqrt(v) if name == "sigma2" else v for name, v in draws.items()])


def draw_data(params, rng):
    const, mu, theta, w2, phi, sigma, rho, nu = [*params, 0.0, np.inf][:8]
    weights = (1 - np.arange(1, LAGS + 1) / (LAGS + 1)) ** (w2 - 1)
    sums = np.convolve(DRIVER[:-1], weights / weights.sum(), "valid")
    shocks = (
        rng.normal(size=ROWS) if np.isinf(nu) else rng.standard_t(nu, ROWS) * np.sqrt(1 - 2 / nu)
    )
    h = [rng.normal() * sigma / np.sqrt(1 - phi**2)]
    for shock in shocks[:-1]:
        h.append(phi * h[-1] + sigma * (rho * shock + np.sqrt(1 - rho**2) * rng.normal()))
    return const + np.exp((mu + theta * np.repeat(sums, 5) + h) / 2) * shocks, np.array(h)


def smallest_p_value(name, full, replications):
    rng, priors = np.random.default_rng(1), dict(list(PRIORS.items())[: 8 if full else 6])
    y = np.r_[np.full(5 * LAGS, np.nan), plain.noise(ROWS)]
    options = {"leverage": True, "dist": "t"} if full else {}
    model = vx.SVMIDAS(y, vx.Midas(DRIVER, LAGS, freq=5), **options)
    prior, starts = Prior(model.param_names, priors, None), draw_prior(priors, replications, rng)
    transform = Transform(model._space, prior)
    funnel = funnel_of_mu(model._arrays, transform, transform.to_unbounded(starts).mean(axis=0))
    z = funnel.to_unbounded(starts)
    scale = np.cov(z.T)
    if name == "mixture" and full:  # its steps must not pass this false link on to the draws
        scale[5, 7] = scale[7, 5] = 0.9 * np.sqrt(scale[5, 5] * scale[7, 7])
    proposal = Proposal(np.ones(1), z.mean(axis=0)[None] + 0.1, scale[None], 8.0)
    tuned, ends, gains = Tuned(proposal, 0.0, z), [], []
    with Workers(1) as workers:
        target = Target(model._loglike_of_rows(0, workers), prior, funnel)
        if name == "marginal":
            sampler = Metropolis(target, tuned, rng)
        else:
            setup = gibbs.set_up(model._arrays, prior.distributions)
            sampler = gibbs.MixtureSampler(model._arrays, setup, target, tuned, rng)
            sampler.memory = 0.7 * full
        for params, point in zip(starts, z, strict=True):
            model._y[:], h = draw_data(params, rng)
            sampler.start_at(*((point,) if name == "marginal" else (point, h)))
            ends.append(sampler.advance(STEPS)[-1])
            gains.append(model.loglike(ends[-1]) - model.loglike(params))
    ends, gains = np.array(ends), np.array(gains)
    assert (ends != starts).mean(axis=0).min() > 0.6
    ends[:, 5] **= 2
    values = [
        stats.kstest(end, law.cdf).pvalue for end, law in zip(ends.T, priors.values(), strict=True)
    ]
    unrelated = stats.spearmanr(ends[:, 5], ends[:, 7 if full else 0]).pvalue
    return min(*values, unrelated, stats.wilcoxon(gains[gains != 0]).pvalue)


@pytest.mark.parametrize("full", [False, True], ids=["normal", "leverage and t"])
@pytest.mark.parametrize("name", ["marginal", "mixture"])
@pytest.mark.parametrize("replications", [1000, pytest.param(15_000, marks=pytest.mark.slow)])
def test_samplers_keep_the_joint_distribution(name, full, replications):
    assert smallest_p_value(name, full, replications) > 1e-3


@pytest.mark.parametrize("name", ["marginal", "mixture"])
def test_the_test_fails_without_the_jacobian_of_phi(name, monkeypatch):
    whole = Funnel.log_jacobian
    monkeypatch.setattr(
        Funnel, "log_jacobian", lambda self, z: whole(self, z) * (np.arange(6) != 4)
    )
    assert smallest_p_value(name, False, 600) < 1e-5
