"""GARCH in mean under each distribution, against arch and the reference."""

import pickle

import numpy as np
import pytest
from arch.univariate import GARCH, ARCHInMean
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime

import statsmodels_volext as vx
from statsmodels_volext.distributions.registry import DISTRIBUTIONS
from statsmodels_volext.distributions.student_t import StudentT
from statsmodels_volext.garch import reference

from ...marks import slow
from .. import plain

PARAMS = {"const": 0.02, "ar.L1": -0.05, "in_mean": 0.04, "omega": 0.03, "alpha": 0.1, "beta": 0.88}
SHOCKS = {
    "normal": stats.norm(),
    "t": stats.t(7, scale=np.sqrt(5 / 7)),
    "ged": stats.gennorm(1.3, scale=1 / stats.gennorm(1.3).std()),
}
fat_tails = pytest.mark.parametrize("dist", ["t", "skewt", "ged"])


@pytest.mark.parametrize("dist", SHOCKS)
def test_the_likelihood_and_its_scores_are_the_references(returns, dist):
    y = returns["2008":"2009"]
    model, p = vx.GARCHInMean(y, dist=dist), PARAMS | plain.SHAPES[dist]
    assert model.param_names == list(p)

    def terms_at(params):
        return reference.garch_in_mean_loglikeobs(y.to_numpy(), *params, SHOCKS[dist])

    params = np.array(list(PARAMS.values()))
    assert_allclose(model.loglikeobs(p), terms_at(params), rtol=1e-10)
    expected = approx_fprime(params, terms_at, epsilon=1e-7, centered=True)
    assert_allclose(model.score_obs(p)[:, :6], expected, rtol=1e-3, atol=1e-4)


@fat_tails
@pytest.mark.parametrize("scale", [slow(1), 0.01])
def test_the_fit_is_archs_in_any_unit(sp500, dist, scale):
    options = {"form": "var", "volatility": GARCH(), "distribution": plain.PEERS[dist]()}
    expected = ARCHInMean(sp500.ret, lags=1, **options).fit(disp="off")
    fit = vx.GARCHInMean(sp500.ret * scale, dist=dist).fit()
    units = scale ** np.array([1, 0, -1, 2, 0, 0, 0, 0.0])[: len(fit.params)]
    assert fit.converged
    assert fit.llf + fit.nobs * np.log(scale) == pytest.approx(expected.loglikelihood, abs=0.03)
    errors = fit.bse / units
    np.testing.assert_array_less(abs(fit.params / units - expected.params.to_numpy()), errors / 20)
    # The GED's likelihood has kinks in the mean, where arch's errors mean little.
    compared = slice(3 if dist == "ged" else 0, None)
    assert_allclose(errors[compared], expected.std_err[compared], rtol=0.05)


@fat_tails
def test_forecasts_match_plain_simulated_paths(returns, dist):
    p = PARAMS | plain.SHAPES[dist]
    fit = vx.GARCHInMean(returns[:"2008-10"], dist=dist).fix(p)
    draw = plain.PEERS[dist](seed=0).simulate(plain.shape_of(dist, p))
    y, e, v = returns["2008-10-31"], fit.resid.iloc[-1], fit.conditional_variance.iloc[-1]
    for _ in range(4):
        v = 0.03 + 0.1 * e**2 + 0.88 * v
        e = np.sqrt(v) * draw(400_000)
        y = 0.02 - 0.05 * y + 0.04 * v + e
    row = fit.get_forecast(4).summary_frame(0.01).iloc[-1]
    assert row.variance == pytest.approx(v.mean(), rel=0.003)
    assert row["mean"] == pytest.approx(y.mean(), abs=0.025)
    assert np.mean(y < -row.value_at_risk) == pytest.approx(0.01, abs=0.0007)


@fat_tails
def test_simulated_parameters_are_recovered(returns, dist):
    p = PARAMS | {"in_mean": 0.02} | plain.SHAPES[dist]
    y = vx.GARCHInMean(returns, dist=dist).simulate(p, 10_000, rng=0)
    fit = vx.GARCHInMean(y, dist=dist).fit()
    assert (np.abs(fit.params - list(p.values())) < 3.5 * fit.bse).all()


@pytest.mark.parametrize("dist", ["t", slow("skewt"), slow("ged")])
def test_the_posterior_is_close_to_the_normal_approximation(sp500, dist):
    model = vx.GARCHInMean(sp500.ret["2012":], dist=dist)
    maximum, posterior = model.fit(cov_type="hessian"), model.fit("mcmc", rng=0)
    np.testing.assert_array_less(np.abs(posterior.params - maximum.params), 0.7 * maximum.bse)
    assert_allclose(posterior.bse, maximum.bse, rtol=0.25)
    assert (posterior.posterior.alpha + posterior.posterior.beta < 1).all()
    risk = [fit.get_forecast(2).value_at_risk(0.01) for fit in (posterior, maximum)]
    assert_allclose(*risk, rtol=0.03)


@pytest.mark.filterwarnings("ignore:The chains have not converged")
def test_a_distribution_without_default_priors_needs_the_users(returns, monkeypatch):
    class OwnT(StudentT):
        sv = None

    monkeypatch.setitem(DISTRIBUTIONS, "own", OwnT())
    model = vx.GARCHInMean(returns[:500], dist="own")
    assert model.fit().llf == vx.GARCHInMean(returns[:500], dist="t").fit().llf
    with pytest.raises(ValueError, match=r"no default prior for nu.*priors=\{'nu'"):
        model.fit("mcmc")
    fit = model.fit("mcmc", priors={"nu": stats.uniform(5, 1)}, draws=50, chains=1, rng=0)
    assert fit.posterior.nu.between(5, 6).all()


def test_formulas_files_new_rows_and_backtests_keep_the_distribution(returns):
    y = returns["2008":"2010-01"]
    fit = vx.GARCHInMean.from_formula("ret ~ 1", y[:"2009"].to_frame(), dist="skewt").fit()
    longer = pickle.loads(pickle.dumps(fit)).append(y["2010":"2010-01-20"].to_frame())
    assert "Skewed t" in longer.summary().as_text()
    model = vx.GARCHInMean(y, dist="skewt")
    race = vx.backtest({"m": model}, "2010", refit_every=100, value_at_risk=0.01)
    own = longer.get_forecast().value_at_risk(0.01).iloc[0]
    assert race.value_at_risk().m["2010-01-21"] == pytest.approx(own)


@fat_tails
def test_a_variance_that_is_negative_or_overflows_has_no_likelihood(returns, dist):
    model = vx.GARCHInMean(returns, dist=dist)
    for change in ({"omega": -1.0}, {"in_mean": 50.0}):
        assert model.loglike(PARAMS | change | plain.SHAPES[dist]) == -np.inf


def test_an_unknown_distribution_is_refused(returns):
    with pytest.raises(ValueError, match="dist must be"):
        vx.GARCHInMean(returns, dist="cauchy")
