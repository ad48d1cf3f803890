import numpy as np
import pytest
from arch.univariate import GARCH, ARCHInMean
from scipy import stats

import statsmodels_volext as vx
from statsmodels_volext.garch.in_mean.posterior import StationaryTransform
from statsmodels_volext.mcmc.metropolis import Metropolis
from statsmodels_volext.mcmc.priors import Prior
from statsmodels_volext.mcmc.proposal import Proposal
from statsmodels_volext.mcmc.target import LogPosterior, Transform
from statsmodels_volext.mcmc.tuning import TunedProposal
from tests import plain
from tests.joint import draw_prior, smallest_p_value

PARAMS = np.array([0.02, -0.05, 0.04, 0.03, 0.1, 0.88])


@pytest.mark.parametrize("scale", [1, 0.01])
def test_the_fit_is_archs_in_any_unit(sp500, scale):
    expected = ARCHInMean(sp500.ret, lags=1, form="var", volatility=GARCH()).fit(disp="off")
    fit, units = vx.GARCHInMean(sp500.ret * scale).fit(), scale ** np.array([1, 0, -1, 2, 0, 0.0])
    assert fit.llf + fit.nobs * np.log(scale) == pytest.approx(expected.loglikelihood, abs=0.03)
    np.testing.assert_array_less(
        np.abs(fit.params / units - expected.params.to_numpy()), 0.02 * expected.std_err
    )
    np.testing.assert_allclose(fit.bse / units, expected.std_err, rtol=0.03)
    np.testing.assert_allclose(fit.std_resid[200:], expected.std_resid[200:], atol=0.005)


def test_the_published_sample_gives_archs_estimates(shared):
    fit = vx.GARCHInMean(shared("df_mfgarch.csv")["return"]["1998-01-06":"2016-12-30"]).fit()
    assert fit.llf == pytest.approx(-6822.344, abs=0.03)
    np.testing.assert_allclose(
        fit.params, [0.022376, -0.047659, 0.038435, 0.021164, 0.099633, 0.884946], atol=2e-4
    )


def test_forecasts_match_plain_simulated_paths(returns):
    results, rng = vx.GARCHInMean(returns[:"2008-10"]).fix(PARAMS), np.random.default_rng(0)
    y, e, v = returns["2008-10-31"], results.resid.iloc[-1], results.conditional_variance.iloc[-1]
    for _ in range(10):
        v = 0.03 + 0.1 * e**2 + 0.88 * v
        e = np.sqrt(v) * rng.normal(size=1_000_000)
        y = 0.02 - 0.05 * y + 0.04 * v + e
    row = results.get_forecast(10).summary_frame().iloc[-1]
    assert row.variance == pytest.approx(v.mean(), rel=0.003)
    assert row["mean"] == pytest.approx(y.mean(), abs=0.015)
    assert np.mean(y < -row.value_at_risk) == pytest.approx(0.05, abs=0.002)


def test_simulated_parameters_are_recovered(returns):
    fit = vx.GARCHInMean(vx.GARCHInMean(returns).simulate(PARAMS, 30_000, rng=0)).fit()
    assert (np.abs(fit.params - PARAMS) < 3 * fit.bse).all()


@pytest.mark.slow
def test_the_posterior_is_close_to_the_normal_approximation(sp500):
    model = vx.GARCHInMean.from_formula("ret ~ 1", sp500)
    maximum, posterior = model.fit(cov_type="hessian"), model.fit("mcmc", rng=0)
    np.testing.assert_array_less(np.abs(posterior.params - maximum.params), 0.3 * maximum.bse)
    np.testing.assert_allclose(posterior.bse, maximum.bse, rtol=0.1)
    assert posterior.dic == pytest.approx(maximum.aic, abs=2)


def joint_p_value(replications):
    """A joint-distribution test. The first variance is fixed, so that the model can be drawn."""
    priors = {"in_mean": stats.norm(0, 0.2), "omega": stats.gamma(4, scale=0.1)}
    priors |= {"alpha": stats.beta(2, 2, scale=0.45), "beta": stats.beta(2, 2, scale=0.55)}
    model, rng = vx.GARCHInMean(plain.noise(30), trend="n", ar=0), np.random.default_rng(0)
    model._likelihood._backcast_weights[:] = 0
    prior, starts = Prior(model.param_names, priors, None), draw_prior(priors, replications, rng)
    transform = StationaryTransform(
        model.space, Prior(model.param_names, priors, {"beta": stats.uniform()})
    )
    z, ends, gains = transform.to_unbounded(starts), [], []
    tuned = TunedProposal(
        Proposal(np.ones(1), z.mean(axis=0)[None], np.cov(z.T)[None], 8.0), 0.0, z
    )
    sampler = Metropolis(LogPosterior(model._likelihood.loglikes, prior, transform), tuned, rng)
    for params, point in zip(starts, z, strict=True):
        premium, omega, alpha, beta = params
        variance = omega
        for t, shock in enumerate(rng.normal(size=30)):
            model.parts.mean.y[t] = premium * variance + np.sqrt(variance) * shock
            variance = omega + (alpha * shock**2 + beta) * variance
        sampler.start_at(point)
        ends.append(sampler.advance(15)[-1])
        gains.append(model.loglike(ends[-1]) - model.loglike(params))
    return smallest_p_value(priors, starts, ends, gains)


def test_the_sampler_keeps_the_joint_distribution():
    assert joint_p_value(1500) > 0.01


@pytest.mark.slow
def test_the_test_fails_without_the_jacobian_of_the_share(monkeypatch):
    monkeypatch.setattr(StationaryTransform, "log_jacobian", Transform.log_jacobian)
    assert joint_p_value(4000) < 1e-3


def test_what_the_model_lacks_is_refused(sp500):
    with pytest.raises(ValueError, match="has no MIDAS terms"):
        vx.GARCHInMean.from_formula("ret ~ midas(default_spread, 3)", sp500)
    with pytest.raises(ValueError, match="their sum below 1"):
        vx.GARCHInMean(sp500.ret).fix([0, 0, 0, 0.1, 0.2, 0.9])


def test_an_exploding_variance_is_an_error_with_its_date(sp500):
    calm = vx.GARCHInMean(sp500.ret["2004":"2006"]).fit()
    with pytest.raises(ValueError, match=r"explodes from 2008-1.*refit=True"):
        calm.append(sp500.ret["2007":"2009"]).forecast_variance(2)


@pytest.mark.slow
def test_a_bounded_prior_on_beta_gives_the_truncated_posterior(sp500):
    model = vx.GARCHInMean(sp500.ret["2006":"2009"])
    free = model.fit("mcmc", rng=0, thin=2).posterior
    bounded = model.fit("mcmc", rng=0, priors={"beta": stats.uniform(0.91, 0.08)})
    expected = free[free.beta > 0.91]
    assert ((bounded.params - expected.mean()).abs() < 0.15 * expected.std()).all()


def test_impossible_starting_values_are_refused(returns):
    with pytest.raises(ValueError, match="omega must be positive"):
        vx.GARCHInMean(returns).fit(start_params=[0, 0, 0, -0.1, 0.1, 0.8])
