"""
S&P 500 returns of 1994 to June 2015, against an independent grid likelihood and importance
sampling on it (Monte Carlo error 0.035 posterior sd), and against R's stochvol 3.2.9.
"""

import numpy as np
import pytest
from scipy import stats

import statsmodels_volext as vx

from ..marks import with_slow

MAXIMA = {
    "plain": (-7389.863, [-0.22065, 0.98595, 0.15819], [0.15267, 0.00306, 0.01301]),
    "leverage": (
        -7282.648,
        [-0.2007, 0.97744, 0.1992, -0.73831],
        [0.08445, 0.00311, 0.0132, 0.02989],
    ),
    "midas": (
        -7382.149,
        [-0.2634, 0.71422, 3.4125, 0.96292, 0.19486],
        [0.07457, 0.10415, 1.29498, 0.00871, 0.01859],
    ),
}
POSTERIORS = {
    "plain": ([-0.22377, 0.98643, 0.15599], [0.16595, 0.00297, 0.01258]),
    "leverage": ([-0.19782, 0.97804, 0.19636, -0.73357], [0.08559, 0.00315, 0.01288, 0.03004]),
}
SAMPLERS = ["auto", pytest.param("mixture", marks=pytest.mark.slow)]


@pytest.fixture(scope="module")
def models(shared):
    raw = shared("df_mfgarch.csv")["return"]["1992":"2015-06"]
    y, rv = raw["1994":] - raw["1994":].mean(), np.log(vx.realized_variance(raw, "M"))
    return {
        "plain": vx.SV(y, trend="n"),
        "leverage": vx.SV(y, trend="n", leverage=True),
        "t": vx.SV(y, trend="n", dist="t"),
        "midas": vx.SVMIDAS(y, vx.Midas((rv - rv.mean()) / rv.std(), 24), trend="n"),
    }


def check_posterior(fit, mean, sd):
    assert fit.diagnostics.r_hat.max() <= 1.01
    assert fit.diagnostics[["ess_bulk", "ess_tail"]].min(axis=None) >= 400
    np.testing.assert_array_less(np.abs(fit.params - mean) / sd, 0.25)


@pytest.mark.parametrize("case", MAXIMA)
def test_maximum_likelihood_reaches_the_reference(models, case):
    llf, params, se = MAXIMA[case]
    fit = models[case].fit("mle")
    assert fit.llf == pytest.approx(llf, abs=0.002)
    np.testing.assert_array_less(np.abs(fit.params - params) / se, 0.02)
    np.testing.assert_allclose(fit.bse, se, rtol=0.02)


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("case", with_slow(POSTERIORS, "plain"))
def test_default_chains_converge_to_the_reference(models, case, sampler):
    fit = models[case].fit(sampler=sampler, rng=0)
    check_posterior(fit, *POSTERIORS[case])
    np.testing.assert_allclose(fit.bse, POSTERIORS[case][1], rtol=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["marginal", "mixture"])
def test_t_errors_match_stochvol(models, sampler):
    priors = {"sigma2": stats.gamma(0.5, scale=2), "phi": stats.beta(5, 1.5, loc=-1, scale=2)}
    fit = models["t"].fit(sampler=sampler, priors=priors, rng=0)
    mean, sd = [-0.202581, 0.989504, 0.13599, 14.035475], [0.19012, 0.002593, 0.011865, 3.566184]
    np.testing.assert_array_less(np.abs(fit.params - mean) / sd, 0.25)


@pytest.mark.slow
def test_every_chain_visits_both_modes(models):
    fit = models["midas"].fit(rng=0)
    assert fit.converged
    assert (fit.posterior["theta.rv"] < 0).groupby("chain").mean().between(0.1, 0.4).all()


@pytest.mark.slow
def test_samplers_agree_on_both_modes(models):
    marginal, mixture = (models["midas"].fit(sampler=s, rng=1) for s in ("marginal", "mixture"))
    check_posterior(mixture, marginal.params, marginal.bse)
    # Quantiles, not standard deviations: mu has a kurtosis above 30, so its sd is very noisy.
    first, second = (
        fit.posterior.quantile([0.05, 0.25, 0.75, 0.95]) for fit in (marginal, mixture)
    )
    np.testing.assert_array_less(np.abs(first - second) / marginal.bse, 0.25)
    assert (mixture.posterior["theta.rv"] < 0).groupby("chain").mean().between(0.1, 0.4).all()


@pytest.mark.parametrize("sampler", ["marginal", "mixture"])
def test_posterior_on_the_shipped_data_matches_stochvol(sp500, sampler):
    """stochvol's 150,000 draws under our default priors, of which at least 760 were effective."""
    y = sp500.ret[:2000]
    fit = vx.SV(y - y.mean(), trend="n").fit(sampler=sampler, rng=0)
    mean, sd = [-0.15726, 0.99306, 0.09824], [0.40891, 0.003269, 0.01354]
    np.testing.assert_array_less(np.abs(fit.params - mean) / sd, 0.15)
    np.testing.assert_allclose(fit.bse[1:], sd[1:], rtol=0.1)
