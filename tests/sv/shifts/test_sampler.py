"""The collapsed sampler against dense algebra, enumeration and the joint distribution."""

import itertools

import numpy as np
import pytest
from scipy import stats

import statsmodels_volext as vx
from statsmodels_volext.mcmc.priors import Prior
from statsmodels_volext.mcmc.target import Transform
from statsmodels_volext.sv.samplers import mixture
from statsmodels_volext.sv.shifts import components, linear, scan, streams
from statsmodels_volext.sv.shifts.sampler import ShiftSampler

from ... import plain
from ...joint import draw_prior, smallest_p_value, without_jacobian
from ...marks import slow

DYNAMICS = linear.StateParams(0.7, 0.4, 1.5, 0.25, 0.5, 0.6)
OBSERVED, VARIANCE = np.array([-1.0, 0.2, 2.5, 1.9, 0.1, 0.6]), np.array([0.3, 1, 0.2, 0.5, 2, 0.4])
PATTERNS = [np.array([False, *rest]) for rest in itertools.product([False, True], repeat=5)]


def table_of(observed=OBSERVED, variance=VARIANCE, dynamics=DYNAMICS):
    table = linear.new_table(observed.size, dynamics.first_mean, dynamics.first_variance)
    table[[linear.OBSERVED, linear.PRECISION], : observed.size] = observed, 1 / variance
    return table


def loglikes(table, shifts, sigma, phi, factor):
    lanes, sums = np.array(np.broadcast_arrays(phi, sigma, np.full(8, 1.5), 0, factor)), np.zeros(8)
    linear.add_loglikes(table, shifts, lanes, DYNAMICS.first_mean, DYNAMICS.first_variance, sums)
    return sums


def later_rows(table, shifts):
    linear.carry(table, shifts, DYNAMICS, shifts.size - 1, 0)
    return table


def draw_states(table, shifts, normals):
    states = np.empty((2, shifts.size))
    linear.draw_states(table, shifts, DYNAMICS, normals, *states)
    return states


def run_scan(table, shifts, dynamics, outliers, length, backward, rng):
    linear.carry(table, shifts, dynamics, *(0, shifts.size - 1)[:: 1 if backward else -1])
    uniforms = rng.random(scan.uniforms_of_scan(shifts.size, length, outliers))
    scan.scan(table, shifts, dynamics, outliers, length, backward, uniforms)
    return table


def covariances(shifts):
    rows = np.arange(6)
    of_h = 0.16 / (1 - 0.49) * 0.7 ** np.abs(rows - rows[:, None])
    return of_h, 0.6 + 2.25 * np.cumsum(shifts)[np.minimum(rows, rows[:, None])]


def density(shifts):
    return stats.multivariate_normal(
        np.full(6, 0.5), sum(covariances(shifts)) + np.diag(VARIANCE)
    ).pdf(OBSERVED)


def test_the_kalman_likelihood_is_the_joint_normals():
    for shifts in PATTERNS:
        result = loglikes(table_of(), shifts, 0.4, 0.7, 1.0)
        constant = np.log(2 * np.pi * VARIANCE).sum() / 2
        np.testing.assert_allclose(result - constant, np.log(density(shifts)))


def long_model(sigma=0.4, phi=0.7, factor=1.0):
    """400 rows with little noise, on which the recursions must rescale, and their covariances."""
    rng, rows = np.random.default_rng(0), np.arange(400)
    observed, variance, shifts = rng.normal(size=400), rng.uniform(0.01, 0.1, 400), rows == 350
    of_h = sigma**2 / (1 - phi**2) * phi ** np.abs(rows - rows[:, None])
    states = of_h + 0.6 + 2.25 * np.cumsum(shifts)[np.minimum(rows, rows[:, None])]
    return table_of(observed, variance), shifts, states, factor**2 * np.diag(variance)


def test_each_lane_has_its_own_likelihood_on_a_long_sample():
    lanes = np.array(
        [np.geomspace(1e-4, 20, 8), np.linspace(-0.9, 0.999, 8), np.geomspace(2, 0.1, 8)]
    )
    rows, shifts, _, noise = long_model()
    found = loglikes(rows, shifts, *lanes) - np.log(2 * np.pi * noise.diagonal()).sum() / 2
    for lane, value in zip(lanes.T, found, strict=True):
        normal = stats.multivariate_normal(np.full(400, 0.5), sum(long_model(*lane)[2:]))
        assert value == pytest.approx(normal.logpdf(rows[linear.OBSERVED, :400]), rel=1e-8)


def test_states_without_their_shocks_are_the_smoothed_ones_on_a_long_sample():
    rows, shifts, states, noise = long_model()
    found, _ = draw_states(later_rows(rows, shifts), shifts, np.zeros(402))
    expected = 0.5 + states @ np.linalg.solve(states + noise, rows[linear.OBSERVED, :400] - 0.5)
    np.testing.assert_allclose(found, expected, atol=1e-8)


def test_states_are_drawn_from_the_joint_normal():
    shifts, rng = PATTERNS[10], np.random.default_rng(0)
    of_h, of_level = covariances(shifts)
    cross = np.vstack([of_h, of_level])
    gain = cross @ np.linalg.inv(of_h + of_level + np.diag(VARIANCE))
    future, draws = later_rows(table_of(), shifts), np.empty((40_000, 12))
    for draw, normals in zip(draws, rng.normal(size=(40_000, 9)), strict=True):
        total, level = draw_states(future, shifts, normals)
        draw[:] = *(total[:6] - level), *level
    np.testing.assert_allclose(
        draws.mean(axis=0), np.repeat([0, 0.5], 6) + gain @ (OBSERVED - 0.5), atol=0.015
    )
    prior = np.block([[of_h, 0 * of_h], [0 * of_h, of_level]])
    np.testing.assert_allclose(np.cov(draws.T), prior - gain @ cross.T, atol=0.015)


@pytest.mark.parametrize(("length", "outliers"), [slow(1, []), slow(3, []), (3, [1, 4]), (8, [2])])
def test_the_move_of_the_shifts_is_reversible_for_the_enumerated_posterior(length, outliers):
    posterior = np.array([density(shifts) / 3 ** shifts.sum() for shifts in PATTERNS])
    posterior /= posterior.sum()
    rng, flows, outliers = (
        np.random.default_rng(0),
        np.zeros((32, 32)),
        np.array(outliers, np.int64),
    )
    table = table_of()
    for start in rng.choice(32, 40_000, p=posterior):
        new = PATTERNS[start].copy()
        run_scan(table, new, DYNAMICS, outliers, length, rng.random() < 0.5, rng)
        flows[start, new[1:] @ 2 ** np.arange(4, -1, -1)] += 1
    assert np.trace(flows) < 30_000
    assert stats.chisquare(flows.sum(axis=0), 40_000 * posterior).pvalue > 0.001
    seen = np.triu(flows + flows.T > 10, 1)
    imbalance = ((flows - flows.T)[seen] ** 2 / (flows + flows.T)[seen]).sum()
    assert stats.chi2.sf(imbalance, seen.sum()) > 0.001


def test_a_backward_scan_leaves_the_information_of_its_new_shifts():
    rng = np.random.default_rng(0)
    for shifts, length in itertools.product(PATTERNS, (2, 8)):
        new = shifts.copy()
        table = run_scan(table_of(), new, DYNAMICS, np.array([2]), length, True, rng)
        future = slice(linear.FUTURE, linear.ODDS)
        np.testing.assert_allclose(table[future], later_rows(table_of(), new)[future], atol=1e-12)


def test_a_spike_comes_and_goes_as_a_pair_of_shifts():
    """One shift alone fits far worse than none or two, so only the move of a pair crosses."""
    observed = np.r_[np.zeros(40), np.full(3, 3.3), np.zeros(37)]
    dynamics = linear.StateParams(0.5, 0.1, 2.0, 0.005, 0.0, 0.01)
    rows = table_of(observed, np.ones(80), dynamics)

    def changes(outliers):
        shifts, rng, counts = np.zeros(80, bool), np.random.default_rng(0), []
        for _ in range(1000):
            run_scan(rows, shifts, dynamics, outliers, 32, rng.random() < 0.5, rng)
            counts.append(shifts[40:50].sum() >= 2)
        return np.count_nonzero(np.diff(counts))

    assert changes(np.array([40])) > 5 * changes(np.empty(0, np.int64))


@pytest.mark.parametrize("xi", [-30, -14.01, -8.3, -0.52, 2.77, 9])
def test_components_are_drawn_with_the_chances_that_the_correction_assumes(xi):
    zeros, table = np.zeros(20_000), linear.new_table(20_000, 0, 1)
    drawn = components.Components(zeros + np.exp(xi / 2), zeros, zeros)
    drawn.draw((np.arange(20_000) + 0.5) / 20_000, table)
    shares = np.bincount(drawn.numbers, minlength=10) / 20_000
    np.testing.assert_allclose(drawn.chances[:20_000], shares[drawn.numbers], atol=5e-5)
    odds = mixture.WEIGHTS * stats.norm.pdf(
        np.clip(xi, -24, 8), mixture.MEANS, mixture.VARIANCES**0.5
    )
    np.testing.assert_allclose(shares, odds / odds.sum(), atol=1e-3)


def test_the_correction_is_the_exact_density_over_the_mixtures():
    rng = np.random.default_rng(0)
    y, old, new = rng.normal(size=13), *np.pad(0.5 * rng.normal(size=(2, 13)), [(0, 0), (0, 3)])
    log_squares = np.log(np.maximum(y**2, 0.02))
    assert (y**2 < 0.02).any()
    for path in (old, new):  # at the table's points, r is the mixture's own odds
        path[:13] = log_squares - np.round(32 * (log_squares - path[:13])) / 32

    def weight(log_variance):
        xi = log_squares - log_variance
        mixed = stats.norm.pdf(xi[:, None], mixture.MEANS, mixture.VARIANCES**0.5) @ mixture.WEIGHTS
        return np.sum(stats.norm.logpdf(y, 0, np.exp(log_variance / 2)) - np.log(mixed))

    drawn, table = components.Components(y, np.full(13, 0.02), old), linear.new_table(13, 0, 1)
    drawn.draw(rng.random(13), table)
    expected = weight(new[:13]) - weight(old[:13])
    assert not drawn.accept(new, table, expected + 1e-10)
    assert drawn.accept(new, table, expected - 1e-10)


def test_each_stream_is_numpys_generator():
    state = streams.seed_streams(np.random.default_rng(0))
    peers = [np.random.SFC64() for _ in state.T]
    for peer, own in zip(peers, state.T, strict=True):
        peer.state = peer.state | {"state": {"state": own.copy()}}
    expected = np.transpose([np.random.Generator(peer).random(5) for peer in peers]).ravel()
    np.testing.assert_array_equal(streams.uniforms(state, 128), expected[:128])
    np.testing.assert_array_equal(streams.uniforms(state, 150), expected[128:278])


def test_normals_are_box_and_mullers():
    state = streams.seed_streams(np.random.default_rng(0))
    first, second = streams.uniforms(state.copy(), 64_000).reshape(-1, 2, 8).transpose(1, 0, 2)
    radius, angle = np.sqrt(-2 * np.log1p(-first)), 2 * np.pi * (second - 0.5)
    expected = np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=1).ravel()
    np.testing.assert_allclose(streams.normals(state, 63_999), expected[:-1], atol=1e-12)
    assert stats.kstest(expected, "norm").pvalue > 0.01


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
        params, shifts, total, level = chain.state
        fit = (
            (chain.y - total) ** 2
            if layout.has_noise
            else total + (chain.y - params[0]) ** 2 / np.exp(total)
        )
        return np.array([fit.sum(), shifts.sum(), level.var(), (total - level).var(), level[0]])

    for params in starts:
        phi, sigma, jump, p = params[layout.phi_position :][:4]
        shifts = np.r_[False, rng.random(39) < p]
        level = 2 * rng.normal() + np.cumsum(jump * rng.normal(size=40) * shifts)
        h = [rng.normal() * sigma / np.sqrt(1 - phi**2)]
        for _ in range(39):
            h.append(phi * h[-1] + sigma * rng.normal())
        noise, total = rng.normal(size=40), level + h
        model.parts.mean.y[:] = (
            total + params[-1] * noise
            if layout.has_noise
            else params[0] + np.exp(total / 2) * noise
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


@pytest.mark.parametrize("parameter", [1, 4], ids=["phi", "p"])
def test_the_test_fails_without_a_jacobian(parameter):
    assert joint_p_value("returns", 600, lambda table: without_jacobian(table, parameter)) < 1e-4


def test_the_particle_filter_is_the_same_in_any_number_of_pieces(returns, monkeypatch):
    model = vx.SVLevelShift(returns[:90])
    arguments = {"params": model.start_params, "count": 100, "ends": np.array([7, 8, 30, 90])}
    whole = model._run_particles(**arguments)
    monkeypatch.setattr("statsmodels_volext.sv.shifts.particles._AT_ONCE", 700)
    for expected, found in zip(whole, model._run_particles(**arguments), strict=True):
        np.testing.assert_array_equal(found, expected)
