import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from scipy.signal import lfilter
from statsmodels.tsa.statespace.structural import UnobservedComponents

import statsmodels_volext as vx

from ... import plain

PARAMS = [0.95, 0.15, 1.6, 0.01]


def log_variance(levels, seed=0):
    rng = np.random.default_rng(seed)
    return np.repeat(levels, 1500 // len(levels)) + lfilter(
        [0.15], [1, -0.9], rng.normal(size=1500)
    )


@pytest.fixture(scope="module")
def shifted():
    y = plain.noise(1500, seed=1) * np.exp(log_variance([0, 2.5, -0.5]) / 2)
    return vx.SVLevelShift(y).fit(rng=0)


def test_known_shifts_are_found(shifted):
    found, index = shifted.shift_dates(), shifted.resid.index
    np.testing.assert_allclose(index.get_indexer(found.index), [500, 1000], atol=8)
    np.testing.assert_allclose(found.after - found.before, [2.5, -3], atol=0.7)
    truth, bands = np.repeat([0, 2.5, -0.5], 500), shifted.level_bands(0.01)
    assert np.mean((bands.lower < truth) & (truth < bands.upper)) > 0.95
    assert (bands.upper - bands.lower).median() < 1
    assert shifted.variance_shares["level"] > 0.85
    assert (
        shifted.durations().loc["regime_length", "lower"]
        < 500
        < shifted.durations().loc["regime_length", "upper"]
    )
    assert shifted.std_resid.std() == pytest.approx(1, abs=0.06)


def test_durations_are_those_of_a_geometric_decay_and_wait(shifted):
    table, draws = shifted.durations(0.1), shifted.posterior
    phi = draws["phi"].abs().quantile([0.5, 0.05, 0.95]).to_numpy()
    p = draws["p"].quantile([0.5, 0.95, 0.05])
    assert phi[0] ** shifted.half_life == pytest.approx(0.5)
    np.testing.assert_allclose(phi ** table.loc["half_life"], 0.5, rtol=1e-4)
    np.testing.assert_allclose(table.loc["regime_length"], stats.geom(p).mean(), rtol=1e-4)


@pytest.mark.slow
def test_next_to_none_are_found_where_there_are_none():
    fit = vx.SVLevelShift(plain.noise(1500, seed=1) * np.exp(log_variance([0]) / 2)).fit(rng=0)
    assert fit.shift_dates().empty
    assert fit.shift_probability.sum() < 1.5


@pytest.mark.filterwarnings("ignore:The chains have not converged")
def test_levels_far_apart_do_not_stall_the_correction():
    y = plain.noise(1500, seed=1) * np.exp(log_variance([-7, 7, 7]) / 2)
    fit = vx.SVLevelShift(y, trend="n").fit(draws=200, burn=200, chains=1, rng=0)
    assert fit.acceptance_rates["correction"] > 0.8
    assert fit.level.iloc[250] == pytest.approx(-7, abs=0.5)


@pytest.mark.filterwarnings("ignore:The chains have not converged")
def test_a_very_tight_prior_does_not_stall_its_parameter(returns):
    tight = stats.invgamma(1e6, scale=0.04e6)  # sigma is 0.2, with a standard deviation of 0.0001
    model = vx.SVLevelShift(returns[:300], trend="n")
    fit = model.fit(priors={"sigma2": tight}, start_params=[0.9, 0.2, 1.5, 0.01], draws=500, rng=0)
    assert fit.params["sigma"] == pytest.approx(0.2, abs=2e-5)
    assert fit.bse["sigma"] == pytest.approx(1e-4, rel=0.15)


@pytest.mark.slow
def test_log_variances_show_their_shifts_and_noise():
    y = log_variance([-9, -7.5, -9.5]) + 0.5 * plain.noise(1500, seed=1)
    fit = vx.SVLevelShift(y, observation="log_variance").fit(rng=0)
    np.testing.assert_allclose(y.index.get_indexer(fit.shift_dates().index), [500, 1000], atol=2)
    np.testing.assert_array_less(np.abs(fit.params - [0.9, 0.15, 1.7, 0.002, 0.5]), 3 * fit.bse)
    assert fit.forecast(100).iloc[-1] == pytest.approx(-9.5, abs=0.2)


def test_without_shifts_the_particle_likelihood_is_the_grids(returns):
    """The grid's likelihood, integrated over the prior of the first level."""
    mu, grid = np.linspace(-3, 3, 121), vx.SV(returns, trend="n")
    prior = stats.norm.logpdf(mu, np.log(returns[:100].var(ddof=0)), 2)
    expected = special.logsumexp([grid.loglike([m, 0.98, 0.18]) for m in mu] + prior, b=0.05)
    model = vx.SVLevelShift(returns, trend="n")
    assert model.loglike([0.98, 0.18, 1, 0], particles=100_000) == pytest.approx(expected, abs=0.3)
    assert model.loglike([0.98, 0.18, 1, 0]) == pytest.approx(expected, abs=1.5)


def test_with_shifts_the_filter_matches_a_dense_one(returns):
    y, (phi, sigma, jump, p) = returns["2008-06":"2008-12"], PARAMS
    h, level = np.linspace(-3, 3, 61), np.linspace(-8, 10, 181)
    move = stats.norm.pdf(h, phi * h[:, None], sigma) * 0.1
    shift = (1 - p) * np.eye(181) + p * stats.norm.pdf(level, level[:, None], jump) * 0.1
    first = stats.norm.pdf(level, np.log(y[:100].var(ddof=0)), 2)
    state = np.outer(stats.norm.pdf(h, 0, sigma / np.sqrt(1 - phi**2)), first) * 0.01
    variance, rows = np.exp(h[:, None] + level), []
    for value in y:
        joint = state * stats.norm.pdf(value, 0, np.sqrt(variance))
        filtered = joint / joint.sum()
        rows.append([np.log(joint.sum()), (state * variance).sum(), (filtered * variance).sum()])
        state = move.T @ filtered @ shift
    terms, predicted, updated = np.transpose(rows)
    results = vx.SVLevelShift(y, trend="n").fix(PARAMS)
    assert results.model.loglike(PARAMS, particles=200_000) == pytest.approx(terms.sum(), abs=0.1)
    assert np.median(np.abs(results.conditional_variance / predicted - 1)) < 0.02
    assert np.median(np.abs(results.filtered_variance / updated - 1)) < 0.02
    assert results.smoothed_variance.iloc[-1] == pytest.approx(updated[-1], rel=0.15)
    bands = results.variance_bands("filtered", 0.2).iloc[-1]
    assert filtered[(bands.lower < variance) & (variance < bands.upper)].sum() == pytest.approx(
        0.8, abs=0.05
    )
    for shifts, matrix in ((True, shift), (False, np.eye(181))):
        state = np.linalg.matrix_power(move.T, 10) @ filtered @ np.linalg.matrix_power(matrix, 10)
        row = results.get_forecast(10, shifts=shifts).summary_frame().iloc[-1]
        assert row.variance == pytest.approx((state * variance).sum(), rel=0.05)
        tail = (state * stats.norm.cdf(-row.value_at_risk / np.sqrt(variance))).sum()
        assert tail == pytest.approx(0.05, abs=0.004)
    ratio = results.forecast_variance(10, shifts=True) / results.forecast_variance(10)
    np.testing.assert_allclose(ratio, (1 - p + p * np.exp(jump**2 / 2)) ** np.arange(1, 11))


def test_log_variances_without_shifts_follow_statsmodels_kalman_filter():
    y = log_variance([1.0])[:200] + 0.5 * plain.noise(200).to_numpy()
    peer = UnobservedComponents(y, "deterministic constant", autoregressive=1)
    peer.ssm.initialize_known(np.array([y[:100].mean(), 0]), np.diag([4, 0.0225 / 0.19]))
    peer.loglikelihood_burn = 0
    expected = peer.filter([0.25, 0.0225, 0.9])
    results = vx.SVLevelShift(y, observation="log_variance").fix([0.9, 0.15, 1, 0, 0.5])
    assert results.llf == pytest.approx(expected.llf, abs=0.5)
    np.testing.assert_allclose(
        results.std_resid, expected.standardized_forecasts_error[0], atol=0.1
    )
    np.testing.assert_allclose(results.forecast(5), expected.forecast(5), atol=0.02)


def test_appending_changes_nothing_earlier(returns):
    results = vx.SVLevelShift.from_formula("ret ~ 0", returns[:400].to_frame()).fix(PARAMS)
    longer = results.append(returns[400:500])
    np.testing.assert_array_equal(longer.conditional_variance[:400], results.conditional_variance)
    assert longer.level.count() == 500


@pytest.mark.filterwarnings("ignore:The chains have not converged")
def test_draws_depend_on_the_seed_but_not_on_units_or_threads(returns):
    percent, decimal = (
        vx.SVLevelShift(returns[:500] * scale).fit(draws=100, burn=20, rng=0, n_jobs=jobs)
        for scale, jobs in ((1, 1), (0.01, 2))
    )
    np.testing.assert_allclose(decimal.posterior * [100, 1, 1, 1, 1], percent.posterior, rtol=1e-5)
    np.testing.assert_allclose(decimal.level + np.log(1e4), percent.level, atol=1e-5)
    np.testing.assert_allclose(decimal.variance_shares, percent.variance_shares, rtol=1e-5)
    assert decimal.llf - 500 * np.log(100) == pytest.approx(percent.llf, abs=1)


def test_results_are_saved_whole_and_plotted(shifted):
    import matplotlib.pyplot as plt

    loaded = pickle.loads(pickle.dumps(shifted))
    pd.testing.assert_frame_equal(loaded.shift_dates(), shifted.shift_dates())
    pd.testing.assert_frame_equal(loaded.variance_bands(), shifted.variance_bands())
    np.testing.assert_array_equal(loaded.plot_level().axes[0].lines[1].get_ydata(), shifted.level)
    assert len(shifted.plot_diagnostics().axes) == 4
    assert "Regime length" in shifted.summary().as_text()
    plt.close("all")


def test_simulated_log_variances_move_as_the_model_says():
    model = vx.SVLevelShift(plain.noise(100).to_numpy(), observation="log_variance")
    changes = model.simulate([0.5, 0.3, 2, 0.05, 0.4], 400_000, rng=0).diff()
    assert changes.var() == pytest.approx(2 * 0.09 / 1.5 + 0.05 * 4 + 2 * 0.16, rel=0.015)


def test_bad_input_is_refused(returns, sp500):
    with pytest.raises(ValueError, match="observation must be one of"):
        vx.SVLevelShift(returns, observation="variance")
    with pytest.raises(ValueError, match="has no linear form"):
        vx.SVLevelShift(returns, trend="n").smooth(PARAMS)
    with pytest.raises(ValueError, match="has no regressors"):
        vx.SVLevelShift.from_formula("ret ~ high", sp500)
    with pytest.raises(ValueError, match="p from 0 to below 1"):
        vx.SVLevelShift(returns, trend="n").fix([0.9, 0.1, 1, 2])
    with pytest.warns(UserWarning, match="looks like variances, not their logarithms"):
        vx.SVLevelShift(vx.realized_variance(returns, "W"), observation="log_variance")


@pytest.mark.slow
def test_the_published_study_is_reproduced(shared):
    """Qu and Perron (2012) on the S&P 500, and a separate collapsed sampler's means and sds."""
    y = shared("df_mfgarch.csv")["return"]["1980":"2010"]
    fit = vx.SVLevelShift(y - y.mean(), trend="n").fit(rng=0)
    assert fit.diagnostics.r_hat.max() <= 1.01  # chains start from no shifts and from many
    assert 0.934 < fit.params["phi"] < 0.974
    assert 0.00107 < fit.params["p"] < 0.00365
    mean, sd = [0.9568, 0.1452, 1.613, 0.00335], [0.0124, 0.0183, 0.217, 0.00116]
    np.testing.assert_array_less(np.abs(fit.params - mean) / sd, 0.25)
    levels = {"1987-10-01": -0.16, "1987-10-20": 3.13, "1994-06-01": -1.18, "2008-10-15": 2.31}
    np.testing.assert_allclose(fit.level[list(levels)], list(levels.values()), atol=0.15)
    assert {"1987-10", "2008-09"} <= set(fit.shift_dates(0.8).index.strftime("%Y-%m"))
    parts = fit.components
    uncentred = parts.var(ddof=0)[["level", "ar"]] / (parts.total**2).mean()  # their equation 15
    np.testing.assert_allclose(uncentred, [0.597, 0.155], atol=0.02)


def test_the_filter_finds_an_outlier_and_warns_of_one_beyond_reach():
    params, rows = [0.95, 0.15, 1.7, 0.003, 0.3], np.arange(60)
    y = 0.3 * plain.noise(60).to_numpy() - 8.0 * (rows == 30)
    model = vx.SVLevelShift(y, observation="log_variance")
    # One pattern of shifts, into and out of the outlier, holds nearly all the likelihood.
    shifts = np.cumsum((rows == 30) | (rows == 31))[np.minimum(rows, rows[:, None])]
    cov = 0.15**2 / (1 - 0.95**2) * 0.95 ** np.abs(rows - rows[:, None]) + 4 + 1.7**2 * shifts
    normal = stats.multivariate_normal(np.full(60, y.mean()), cov + 0.09 * np.eye(60))
    expected = normal.logpdf(y) + 2 * np.log(0.003) + 57 * np.log(0.997)
    # The filter is unbiased for the likelihood, not for its logarithm.
    found = special.logsumexp([model.loglike(params, rng=i) for i in range(100)], b=0.01)
    assert found == pytest.approx(expected, abs=0.3)
    for size in (12, 30, 300):  # the densities of the last two underflow
        far = vx.SVLevelShift(y - size * (rows == 30), observation="log_variance")
        with pytest.warns(UserWarning, match="row 30 lies beyond all particles"):
            far.fix(params).forecast()


def test_a_trading_halt_is_named(returns):
    halted = returns.mask((returns.index >= "2007-03-05") & (returns.index <= "2007-03-16"), 0.0)
    with pytest.warns(UserWarning, match="10 equal returns in a row from 2007-03-05"):
        vx.SVLevelShift(halted)
