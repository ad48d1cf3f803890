"""Series, forecasts and estimates of the SV models' results."""

import numpy as np
import pytest
from scipy import optimize, signal, special, stats
from statsmodels.tsa.statespace.mlemodel import MLEResults
from statsmodels.tsa.statespace.sarimax import SARIMAX

import statsmodels_volext as vx

from .. import plain
from ..marks import slow


@pytest.mark.slow
def test_simulated_parameters_are_recovered(sp500):
    macro = vx.datasets.load_macro()
    terms = [vx.Midas(macro.default_spread, 6, "flat"), vx.Midas(macro.inflation, 3, "flat")]
    options = {"leverage": True, "dist": "t", "ar": 1}
    params = np.array([0.05, 0.1, -1.0, 0.8, -2.0, 0.9, 0.3, -0.6, 7.0])
    y = vx.SVMIDAS(sp500.ret, terms, **options).simulate(params, rng=0)
    fit = vx.SVMIDAS(y, terms, **options).fit("mle")
    assert (np.abs(fit.params - params) < 3 * fit.bse).all()
    np.testing.assert_allclose(
        np.sqrt(np.diag(np.linalg.inv(-fit.model.hessian(fit.params)))), fit.bse, rtol=0.02
    )


@pytest.mark.parametrize("method", ["mle", "qml", slow("mcmc")])
def test_fits_do_not_depend_on_units(returns, spread, method):
    first, second = (
        vx.SVMIDAS(returns * scale, vx.Midas(spread * stretch, 6, "flat")).fit(method, rng=0)
        for scale, stretch in ((1, 1), (0.01, 1e4))
    )
    converted = second.params * [100, 1, 1e4, 1, 1] + [0, np.log(1e4), 0, 0, 0]
    assert (np.abs(converted - first.params) < 0.02 * first.bse).all()


@pytest.mark.parametrize("nu", [np.inf, 6.0])
def test_the_linear_form_is_an_ar1_with_measurement_error(returns, spread, nu):
    y = returns[returns.abs() > 0.01]
    dist = "normal" if np.isinf(nu) else "t"
    model = vx.SVMIDAS(y, vx.Midas(spread, 6), trend="n", dist=dist)
    results = model.smooth([-0.5, 0.4, 3, 0.95, 0.2, nu][: len(model.param_names)])
    mean, square = (
        2 * plain.shock(nu).expect(lambda z, k=k: np.log(z**2) ** k, lb=0) for k in (1, 2)
    )
    log_tau = -0.5 + 0.4 * plain.lagged_sum(spread, y.index, plain.beta_weights(6, 3))
    peer = SARIMAX(
        np.log(y.to_numpy() ** 2) - log_tau - mean, order=(1, 0, 0), measurement_error=True
    )
    expected = peer.smooth([0.95, square - mean**2, 0.04])
    assert results.llf == pytest.approx(expected.llf)
    np.testing.assert_allclose(results.smoothed_state, expected.smoothed_state, atol=1e-6)


def test_qml_maximises_the_quasi_likelihood(returns):
    y = returns[returns.abs() > 0.01]
    fit = vx.SV(y, trend="n").fit("qml")
    peer = SARIMAX(
        np.log(y.to_numpy() ** 2), np.ones(len(y)), order=(1, 0, 0), measurement_error=True
    )
    with peer.fix_params({"var.measurement_error": np.pi**2 / 2}):
        level, phi, _, variance = peer.fit(
            [-1, 0.98, 0.02], disp=False, method="nm", maxiter=999
        ).params
    expected = [level - special.digamma(0.5) - np.log(2), phi, np.sqrt(variance)]
    assert isinstance(fit, MLEResults)
    assert "quasi" in fit.summary().as_text()
    assert (np.abs(fit.params - expected) < 0.02 * fit.bse).all()


def test_what_does_not_apply_is_refused(returns):
    with pytest.raises(ValueError, match="cannot hold leverage"):
        vx.SV(returns, leverage=True).fit("qml")
    with pytest.raises(ValueError, match="priors has no effect with method='mle'"):
        vx.SV(returns).fit("mle", priors={"mu": stats.norm()})
    with pytest.raises(ValueError, match="needs a normal prior for mu"):
        vx.SV(returns).fit(sampler="mixture", priors={"mu": stats.uniform(-5, 10)})
    with pytest.raises(ValueError, match="tight prior"):
        vx.SV(returns).fit_constrained({"phi": 0.9}, method="mcmc")


def test_mcmc_series_forecasts_and_dic_average_over_the_posterior(posterior):
    fits = [posterior.model.fix(row) for _, row in posterior.posterior[::7].iterrows()]
    forecasts = np.array([fit.forecast_variance(100) for fit in fits[::3]])
    error = np.abs(posterior.forecast_variance(100) - forecasts.mean(axis=0))
    assert (error < 3 * forecasts.std(axis=0) / np.sqrt(250)).all()
    smoothed = np.mean([fit.smoothed_variance for fit in fits[::3]], axis=0)
    np.testing.assert_allclose(posterior.smoothed_variance, smoothed, rtol=0.03)
    deviance = -2 * np.mean([fit.llf for fit in fits])
    # DIC measures from the better of the posterior mean and the likeliest of its 250 draws.
    draws = posterior.posterior.iloc[np.linspace(0, len(posterior.posterior) - 1, 250).astype(int)]
    loglikes = draws.apply(posterior.model.loglike, axis=1)
    values = draws.assign(sigma2=draws.sigma**2)
    log_priors = sum(prior.logpdf(values[name]) for name, prior in posterior.priors.items())
    heights = (loglikes + log_priors + np.log(draws.sigma))[loglikes >= loglikes.mean()]
    best = max(posterior.llf, loglikes[heights.idxmax()])
    assert posterior.dic == pytest.approx(2 * deviance + 2 * best, abs=1.5)
    assert posterior.dic == pytest.approx(2 * best - 4 * loglikes.mean(), abs=0.01)
    assert posterior.lps == -posterior.model.loglike(posterior.params) / 505


@pytest.mark.slow
def test_intervals_and_bands_cover():
    phi, sigma, rho = 0.95, 0.25, -0.5
    params, covered, inside = np.array([0.0, phi, sigma, rho]), [], []
    for seed in range(300):
        shocks, noise = np.random.default_rng(seed).standard_normal((2, 3000))
        first = noise[0] / np.sqrt(1 - phi**2)
        news = rho * shocks[:-1] + np.sqrt(1 - rho**2) * noise[1:]
        h = signal.lfilter([sigma], [1, -phi], np.r_[first, news])
        fit = vx.SV(np.exp(h / 2) * shocks, trend="n", leverage=True).fit("mle", n_jobs=1)
        bands = np.log(fit.variance_bands())
        covered.append(np.abs(fit.params - params) < 1.96 * fit.bse)
        inside.append(np.mean((bands.lower < h) & (h < bands.upper)))
    np.testing.assert_allclose(np.mean(covered, axis=0), 0.95, atol=0.04)
    assert np.mean(inside) == pytest.approx(0.95, abs=0.01)


@pytest.mark.filterwarnings("ignore:The chains have not")
def test_mcmc_forecasts_carry_the_uncertainty_of_the_parameters(returns):
    """With mu barely known, far returns have fatter tails than at its posterior mean."""
    tight = {"phi": stats.norm(0.5, 1e-3), "sigma": stats.norm(0.1, 1e-3)}
    fit = vx.SV(returns[:12], trend="n").fit(priors=tight, draws=62, rng=0)  # all are averaged
    scale = np.exp((fit.posterior["mu"] + 0.01 / 0.75 / 2) / 2)
    forecast = fit.get_forecast(30)
    assert forecast.variance.iloc[-1] == pytest.approx(np.mean(scale**2), rel=0.06)
    loss = forecast.value_at_risk(0.001).iloc[-1]
    assert stats.norm.cdf(-loss / scale).mean() == pytest.approx(0.001, rel=0.2)
    exact = optimize.brentq(lambda value: stats.norm.cdf(-value / scale).mean() - 0.001, 1, 9)
    plugged = fit.model.fix(fit.params).get_forecast(30).value_at_risk(0.001).iloc[-1]
    assert loss == pytest.approx(exact, rel=0.05)  # forecasts use 250 of the draws
    assert plugged < 0.85 * exact


def test_qml_results_give_the_variances_of_the_returns(returns):
    fit = vx.SV(returns).fit("qml")
    assert fit.conditional_variance.equals(vx.SV(returns).fix(fit.params).conditional_variance)
    assert fit.t_test("phi = 0").tvalue.item() == pytest.approx(fit.tvalues["phi"])
    assert "2010-12-31" in fit.summary().as_text()


@pytest.mark.parametrize(
    ("method", "dist", "note"),
    [
        ("mle", "normal", "level_exog in 90%"),
        ("mle", "t", "const in 43%, rho in 75%"),
        ("mle", "ged", "const in 43% of samples, rho in 80%"),
        ("mle", "skewt", "nu in as few as 88%"),
        ("mcmc", "normal", "rho in as few as 15%"),
        ("qml", "normal", "mu in"),
    ],
)
@pytest.mark.filterwarnings("ignore:The chains have not converged")
def test_the_summary_names_the_intervals_that_real_shocks_upset(returns, method, dist, note):
    model = vx.SV(returns["2008":"2008"], dist=dist, leverage=method == "mcmc")
    options = {"draws": 50, "chains": 2, "rng": 0} if method == "mcmc" else {}
    fit = model.fit(method, **options)
    text = " ".join(str(fit.summary()).split())
    assert note in text
    assert "74% to 82% of the days" in text
    assert "95%" not in str(model.fix(fit.params).summary())
