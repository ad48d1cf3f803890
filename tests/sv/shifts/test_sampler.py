"""The collapsed sampler against dense algebra, enumeration and the joint distribution."""

import itertools

import numpy as np
import pytest
from scipy import stats

import statsmodels_volext as vx
from statsmodels_volext.mcmc.priors import Prior
from statsmodels_volext.mcmc.target import Transform
from statsmodels_volext.sv.shifts import linear, sweep
from statsmodels_volext.sv.shifts.sampler import ShiftSampler

from ... import plain
from ...joint import draw_prior, smallest_p_value, without_jacobian

DYNAMICS = linear.Dynamics(0.7, 0.4, 1.5, 0.25, 0.5, 0.6)
OBSERVED, VARIANCE = np.array([-1.0, 0.2, 2.5, 1.9, 0.1, 0.6]), np.array([0.3, 1, 0.2, 0.5, 2, 0.4])
PATTERNS = [np.array([False, *rest]) for rest in itertools.product([False, True], repeat=5)]


def covariances(shifts):
    rows = np.arange(6)
    of_h = 0.16 / (1 - 0.49) * 0.7 ** np.abs(rows - rows[:, None])
    return of_h, 0.6 + 2.25 * np.cumsum(shifts)[np.minimum(rows, rows[:, None])]


def density(shifts):
    return stats.multivariate_normal(
        np.full(6, 0.5), sum(covariances(shifts)) + np.diag(VARIANCE)
    ).pdf(OBSERVED)


def test_the_kalman_likelihood_is_the_joint_normals():
    lanes = np.repeat([[0.7], [0.4], [1.5], [1.0]], 8, axis=1)
    for shifts in PATTERNS:
        result = linear.loglikes(OBSERVED, VARIANCE, shifts, lanes, DYNAMICS) - 3 * np.log(
            2 * np.pi
        )
        np.testing.assert_allclose(result, np.log(density(shifts)))


def test_states_are_drawn_from_the_joint_normal():
    shifts, rng = PATTERNS[10], np.random.default_rng(0)
    of_h, of_level = covariances(shifts)
    cross = np.vstack([of_h, of_level])
    gain = cross @ np.linalg.inv(of_h + of_level + np.diag(VARIANCE))
    draws = np.array(
        [
            np.hstack(linear.draw_states(OBSERVED, VARIANCE, shifts, DYNAMICS, rng))
            for _ in range(40_000)
        ]
    )
    np.testing.assert_allclose(
        draws.mean(axis=0), np.repeat([0, 0.5], 6) + gain @ (OBSERVED - 0.5), atol=0.015
    )
    prior = np.block([[of_h, 0 * of_h], [0 * of_h, of_level]])
    np.testing.assert_allclose(np.cov(draws.T), prior - gain @ cross.T, atol=0.015)


@pytest.mark.parametrize("length", [1, 3, 8])
def test_the_move_of_the_shifts_is_reversible_for_the_enumerated_posterior(length):
    posterior = np.array([density(shifts) / 3 ** shifts.sum() for shifts in PATTERNS])
    posterior /= posterior.sum()
    model, rng = vx.SVLevelShift(plain.noise(30), trend="n"), np.random.default_rng(0)
    fixed = ShiftSampler(model.parts.mean.y, model.layout, None, model.start_params, 0, 0, rng)
    layout, params, flows = (
        sweep.Layout(0, False, 0.5, 0.6),
        np.array(DYNAMICS[:4]),
        np.zeros((32, 32)),
    )
    for start in rng.choice(32, 40_000, p=posterior):
        new = sweep.propose(
            OBSERVED,
            VARIANCE,
            PATTERNS[start],
            layout,
            fixed._table,
            params,
            fixed._root,
            length,
            rng,
        )[0]
        flows[start, new[1:] @ 2 ** np.arange(4, -1, -1)] += 1
    assert np.trace(flows) < 30_000
    assert stats.chisquare(flows.sum(axis=0), 40_000 * posterior).pvalue > 0.001
    seen = np.triu(flows + flows.T > 10, 1)
    imbalance = ((flows - flows.T)[seen] ** 2 / (flows + flows.T)[seen]).sum()
    assert stats.chi2.sf(imbalance, seen.sum()) > 0.001


PRIORS = {
    "const": stats.gamma(3, loc=-0.5, scale=0.2),
    "phi": stats.beta(8, 2, loc=-1, scale=2),
    "sigma2": stats.invgamma(4, scale=0.6),
    "sigma2_shift": stats.invgamma(5, scale=8),
    "p": stats.beta(2, 20),
    "sigma2_noise": stats.invgamma(4, scale=1),
}


def joint_p_value(observation, replications, spoil=lambda table: table):
    model, rng = vx.SVLevelShift(plain.noise(40), observation=observation), np.random.default_rng(1)
    prior, layout = Prior(model.param_names, PRIORS, None), model.layout._replace(first_mean=0.0)
    table, starts = (
        spoil(Transform(model.space, prior).table(prior)),
        draw_prior(prior.distributions, replications, rng),
    )
    sampler, ends, gains = (
        ShiftSampler(model.parts.mean.y, layout, table, starts[0], 0, 10**9, rng),
        [],
        [],
    )
    sampler._adapt = lambda: None

    def statistics(chain):
        total = chain.level + chain.h
        fit = (
            (chain.y - total) ** 2
            if layout.noisy
            else total + (chain.y - chain.params[0]) ** 2 / np.exp(total)
        )
        return np.array(
            [fit.sum(), chain.shifts.sum(), chain.level.var(), chain.h.var(), chain.level[0]]
        )

    for params in starts:
        phi, sigma, jump, p = params[layout.phi :][:4]
        shifts = np.r_[False, rng.random(39) < p]
        level = 2 * rng.normal() + np.cumsum(jump * rng.normal(size=40) * shifts)
        h = [rng.normal() * sigma / np.sqrt(1 - phi**2)]
        for _ in range(39):
            h.append(phi * h[-1] + sigma * rng.normal())
        noise, total = rng.normal(size=40), level + h
        model.parts.mean.y[:] = (
            total + params[-1] * noise if layout.noisy else params[0] + np.exp(total / 2) * noise
        )
        sampler.start_at(params.copy(), np.array(h), level, shifts)
        before = statistics(sampler)
        ends.append(sampler.advance(20)[-1])
        gains.append(statistics(sampler) - before)
    return smallest_p_value(prior.distributions, starts, ends, gains)


@pytest.mark.parametrize("observation", ["returns", "log_variance"])
@pytest.mark.parametrize("replications", [1500, pytest.param(6000, marks=pytest.mark.slow)])
def test_the_sampler_keeps_the_joint_distribution(observation, replications):
    assert joint_p_value(observation, replications) > 0.01


def test_the_test_fails_without_the_jacobian_of_phi():
    assert joint_p_value("returns", 600, lambda table: without_jacobian(table, 1)) < 1e-4


def test_the_particle_filter_is_the_same_in_any_number_of_pieces(returns, monkeypatch):
    model = vx.SVLevelShift(returns[:90])
    arguments = {"params": model.start_params, "count": 100, "ends": np.array([7, 8, 30, 90])}
    whole = model.run_particles(**arguments)
    monkeypatch.setattr("statsmodels_volext.sv.shifts.particles._AT_ONCE", 700)
    for expected, found in zip(whole, model.run_particles(**arguments), strict=True):
        np.testing.assert_array_equal(found, expected)
