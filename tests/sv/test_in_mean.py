import numpy as np
import pytest
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime

import statsmodels_volext as vx
from statsmodels_volext.sv.arrays import log_tau_of, residuals_of
from statsmodels_volext.sv.samplers import joint

from .. import plain

# Abanto-Valle, Rodriguez and Garrafa-Aragon (2020): their priors, and their estimates for the S&P.
WIDE = stats.norm(0, np.sqrt(10))
PRIORS = {"const": WIDE, "ar.L1": stats.beta(5, 1.5, loc=-1, scale=2), "in_mean": WIDE, "mu": WIDE}
PUBLISHED = [0.1085, -0.0504, -0.0595, -0.1332, 0.9791, 0.1968]
# From a separate grid likelihood, and importance sampling on it.
MAXIMUM = [0.10716, -0.05516, -0.05858, -0.12845, 0.98152, 0.1833]
MEAN = [0.10699, -0.05501, -0.05908, -0.14047, 0.98195, 0.18085]
SD = [0.01598, 0.01473, 0.01525, 0.14871, 0.00373, 0.01441]


@pytest.fixture(scope="module")
def sample(shared):
    return shared("df_mfgarch.csv")["return"]["1998-01-06":"2016-12-30"]


def test_the_likelihood_is_the_published_one(sample):
    fit = vx.SVInMean(sample).fit("mle")
    assert -fit.model.loglike(PUBLISHED) / 4778 == pytest.approx(1.41336, abs=1e-5)
    assert fit.llf == pytest.approx(-6752.576, abs=0.002)
    np.testing.assert_array_less(np.abs(fit.params - MAXIMUM) / SD, 0.02)


@pytest.mark.parametrize("sampler", ["auto", pytest.param("hmc", marks=pytest.mark.slow)])
def test_the_posterior_is_the_published_one_and_beats_garch(sample, sampler):
    fit = vx.SVInMean(sample).fit(sampler=sampler, priors=PRIORS, rng=0)
    assert fit.converged
    np.testing.assert_array_less(np.abs(fit.params - MEAN) / SD, 0.3)
    table = vx.compare({"sv": fit, "garch": vx.GARCHInMean(sample).fit("mcmc", rng=0)})
    assert table.lps["sv"] == pytest.approx(1.4134, abs=0.0005)
    assert table.dic["sv"] == pytest.approx(13516.47, abs=4)
    assert table.dic["garch"] > table.dic["sv"] + 100
    assert table.lps["garch"] == pytest.approx(6822.344 / 4778, abs=1e-4)  # arch's maximum


@pytest.mark.slow
def test_hmc_agrees_with_the_marginal_sampler(returns):
    model = vx.SVInMean(returns["2008":"2009"])
    marginal, hmc = (model.fit(sampler=sampler, rng=0) for sampler in ("marginal", "hmc"))
    error = np.hypot(marginal.diagnostics.mcse, hmc.diagnostics.mcse)
    np.testing.assert_array_less(np.abs(hmc.params - marginal.params), 4 * error)
    assert list(hmc.acceptance_rates.index) == ["path", "variance", "mean", "scale"]
    assert hmc.acceptance_rates.between(0.3, 0.98).all()
    assert f"Divergences: {hmc.divergences} " in " ".join(hmc.summary().as_text().split())


def test_the_joint_density_and_its_gradients_match_scipy(returns, spread):
    y = returns["2008-08":"2008-10"]
    model = vx.SVInMean(y, long_run=vx.Midas(spread, 6), leverage=True, dist="t")
    params = np.array([0.05, -0.1, -0.05, 0.2, 0.4, 3, 0.9, 0.3, -0.6, 7])
    level = np.random.default_rng(0).normal(1.5, 0.4, model.nobs)

    def density(params, level):
        const, ar, premium, mu, theta, w2, phi, sigma, rho, nu = params
        h = level - mu - theta * plain.lagged_sum(spread, y.index[1:], plain.beta_weights(6, w2))
        e = (y - const - ar * y.shift()).to_numpy()[1:] - premium * np.exp(level)
        mean = phi * h + sigma * rho * e / np.exp(level / 2)
        moves = stats.norm.logpdf(h[1:], mean[:-1], sigma * np.sqrt(1 - rho**2)).sum()
        first = stats.norm.logpdf(h[0], 0, sigma / np.sqrt(1 - phi**2))
        return plain.log_density(e, np.exp(level), nu).sum() + moves + first

    data = model._likelihood.arrays
    log_tau = log_tau_of(data, params)
    at = joint.evaluate(data, params, residuals_of(data, params), log_tau, level)
    assert at.value - model.nobs * np.log(2 * np.pi) / 2 == pytest.approx(density(params, level))
    expected = approx_fprime(level, lambda point: density(params, point), centered=True)
    np.testing.assert_allclose(at.grad_log_variance, expected, atol=1e-5)
    expected = approx_fprime(params, lambda point: density(point, level), centered=True)
    np.testing.assert_allclose(
        joint.grad_params(data, params, log_tau, level, at), expected, rtol=1e-5
    )


def test_the_mean_carries_the_variance(returns):
    results = vx.SVInMean(returns[:"2008-10"]).fix([0.1, -0.2, 0.05, 0, 0.97, 0.2])
    variance, y = results.forecast_variance(2), returns[:"2008-10"]
    fitted = 0.1 - 0.2 * y.shift() + 0.05 * results.conditional_variance
    np.testing.assert_allclose(results.fittedvalues, fitted)
    first = 0.1 - 0.2 * y.iloc[-1] + 0.05 * variance.iloc[0]
    np.testing.assert_allclose(
        results.forecast(2), [first, 0.1 - 0.2 * first + 0.05 * variance.iloc[1]]
    )
    with pytest.warns(UserWarning, match="probability of the tail"):  # the tail is everything
        mean_loss = results.get_forecast(1).expected_shortfall(1 - 1e-9).item()
    assert mean_loss == pytest.approx(-first, rel=1e-3)
    np.testing.assert_allclose(results.forecast_variance(2, cumulative=True), variance.cumsum())


@pytest.mark.slow
def test_simulated_parameters_are_recovered_in_any_unit(sp500):
    params = np.array([0.1, 0.2, -0.3, 0.0, 0.95, 0.3])
    y = vx.SVInMean(sp500.ret).simulate(params, rng=0)
    fit, decimal = (vx.SVInMean(y * scale).fit("mle") for scale in (1, 0.01))
    assert (np.abs(fit.params - params) < 3 * fit.bse).all()
    assert decimal.params["in_mean"] == pytest.approx(100 * fit.params["in_mean"], rel=1e-3)


@pytest.mark.parametrize("options", [{"method": "qml"}, {"sampler": "mixture"}])
def test_the_linear_form_is_refused(returns, options):
    with pytest.raises(ValueError, match="variance in the mean"):
        vx.SVInMean(returns).fit(**options)
