"""The estimation of copula DCC and DCC-MIDAS."""

import pickle
import warnings

import numpy as np
import pytest
from arch import arch_model
from arch.univariate import SkewStudent
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import statsmodels_volext as vx
from statsmodels_volext.dcc import reference
from statsmodels_volext.dcc.margins.transforms import TQuantiles, normal_scores, quantiles_at
from statsmodels_volext.distributions.skewed_t import SkewedTShock

RETURNS = vx.datasets.load_markets()["2007":"2009"]
PARAMS = {"a": 0.04, "b": 0.9, "g": 0.01, "nu": 6.5}


def skewed(y):
    return vx.GARCH(y, dist="skewt")


def spread():
    return vx.Midas(vx.datasets.load_macro().default_spread, 6, "flat")


def probabilities(results):
    """Each margin's distribution function at its residuals, by arch's skewed t."""
    z = results.std_resid
    shapes = {name: margin.params[["nu", "skew"]] for name, margin in results.margins.items()}
    return np.column_stack([SkewStudent().cdf(z[x], shapes[x].to_numpy()) for x in z])


def plain_correlations(x, fitted_rows=None):
    fitted = x[:fitted_rows]
    targets = [reference.second_moment(fitted)] * len(x)
    falls = reference.second_moment(np.minimum(fitted, 0))
    a, b, g, _ = PARAMS.values()
    return reference.conditional_correlations(x, a, b, targets, g, falls)


def differences(function, params):
    steps = 1e-5 * np.maximum(np.abs(params), 0.1)
    return [(function(params + h) - function(params - h)) / (2 * h.sum()) for h in np.diag(steps)]


@pytest.fixture(scope="module")
def model():
    return vx.DCC(RETURNS[:-40], margins=skewed, asymmetric=True, dist="t", copula=True)


@pytest.mark.parametrize("nu", [2.5, 6.5, 400])
def test_the_interpolated_quantiles_are_scipys(nu):
    scores = np.linspace(-7.9, 0, 1001)
    exact = stats.t.ppf(special.ndtr(scores), nu, scale=np.sqrt(1 - 2 / nu))
    assert_allclose(TQuantiles(np.r_[scores, -scores]).at(nu), np.r_[exact, -exact], 1e-6, 1e-9)


def test_normal_scores_keep_their_precision_in_both_tails():
    shock = SkewedTShock(30.0, -0.4)
    scores = np.array([-12.0, -1, 0.1, 1, 12])
    assert_allclose(normal_scores(shock, quantiles_at(shock, scores)), scores, rtol=1e-8)


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_the_likelihood_is_the_plain_statements(dist):
    model = vx.DCC(RETURNS, margins=skewed, asymmetric=True, dist=dist, copula=True)
    results = model.fix({name: PARAMS[name] for name in model.param_names})
    nu = PARAMS["nu"] if dist == "t" else None
    x = reference.copula_shocks(probabilities(results), nu)
    r = plain_correlations(x)
    of_margins = sum(margin.llf_obs for margin in results.margins.values())
    assert_allclose(results.llf_obs, reference.copula_loglikeobs(x, r, nu) + of_margins, atol=1e-6)
    assert_allclose(results.conditional_correlation, r.reshape(-1, 3), atol=1e-8)


def test_the_long_run_of_dcc_midas_is_that_of_the_copulas_shocks():
    model = vx.DCCMIDAS(RETURNS, lags=4, margins=skewed, dist="t", copula=True)
    results = model.fix({"a": 0.04, "b": 0.9, "w2": 2, "nu": 4})
    margins = results.margins.values()
    u = [SkewStudent().cdf(m.std_resid, m.params[["nu", "skew"]].to_numpy()) for m in margins]
    x = reference.copula_shocks(np.column_stack(u), 4)
    targets = reference.block_targets(x, 22, reference.beta_weights(4, 2))[:-1]
    assert_allclose(results.long_run_correlation.dropna(), targets.reshape(-1, 3), atol=1e-8)
    r = reference.conditional_correlations(x[88:], 0.04, 0.9, targets)
    of_margins = sum(margin.llf_obs[88:].sum() for margin in margins)
    assert_allclose(results.llf, reference.copula_loglikeobs(x[88:], r, 4).sum() + of_margins)


def test_a_normal_copula_of_normal_margins_is_the_plain_dcc():
    plain = vx.DCC(RETURNS).fit()
    copula = vx.DCC(RETURNS, copula=True).fit()
    assert_allclose(copula.params, plain.params, rtol=1e-4)
    assert_allclose(copula.bse, plain.bse, rtol=1e-3)
    assert_allclose([copula.llf, copula.aic], [plain.llf, plain.aic])


def test_the_score_follows_nu_through_the_shocks_and_their_moments(model):
    params = np.array(list(PARAMS.values()))
    assert_allclose(model.score(params), differences(model.loglike, params), rtol=1e-5)
    space = model.space
    x = space.to_working(params)
    assert_allclose(space.jacobian(x).T, differences(space.to_params, x), atol=1e-7)


def test_the_score_follows_nu_through_a_driven_target():
    model = vx.DCCMIDAS(RETURNS, lags=4, long_run=spread(), dist="t", copula=True)
    params = np.array([0.04, 0.9, 2, 0.3, 0.5, 0.1, 5])
    assert_allclose(model.score(params), differences(model.loglike, params), rtol=1e-5)


def test_append_keeps_the_moments_of_the_estimation_sample_after_saving(model):
    saved = pickle.loads(pickle.dumps(model.fix(PARAMS)))
    longer = pickle.loads(pickle.dumps(saved.append(RETURNS[-40:])))
    r = plain_correlations(reference.copula_shocks(probabilities(longer), PARAMS["nu"]), -40)
    assert_allclose(longer.conditional_correlation, r.reshape(-1, 3), atol=1e-8)


@pytest.mark.slow
def test_a_composite_likelihood_adds_the_copulas_of_its_pairs():
    results = vx.DCC(RETURNS, margins=skewed, dist="t", copula=True).fit(
        "composite", pairs="adjacent"
    )
    u = probabilities(results)

    def plain(params):
        a, b, nu = params
        x = reference.copula_shocks(u, nu)
        r = reference.conditional_correlations(x, a, b, [reference.second_moment(x)] * len(x))
        pairs = slice(0, 2), slice(1, 3)
        return sum(reference.copula_loglikeobs(x[:, p], r[:, p, p], nu).sum() for p in pairs)

    assert_allclose(differences(plain, results.params.to_numpy()) * results.bse, 0, atol=1e-3)


def test_simulated_returns_have_the_margins_own_shocks(model):
    results = model.fix(PARAMS)
    u = probabilities(results.apply(model.simulate(PARAMS, 5000, rng=0)))
    assert min(stats.kstest(column[100:], "uniform").pvalue for column in u.T) > 0.01


def test_the_summary_says_which_margins_are_too_thin_for_a_t_copula():
    returns = RETURNS.copy()
    returns.loc["2007-06-01", "oil"] = -25
    notes = " ".join(str(vx.DCC(returns, dist="t", copula=True).fit().summary()).split())
    assert "Copula: Student t" in notes
    assert "too thin for oil: 1 of the residuals" in notes


def test_a_t_without_a_variance_has_no_likelihood(model):
    assert model.loglike(PARAMS | {"nu": 1.5}) == -np.inf
    with pytest.raises(ValueError, match="nu must be above 2"):
        model.fix(PARAMS | {"nu": 1.5})


def test_copula_must_be_a_flag():
    with pytest.raises(ValueError, match="copula must be"):
        vx.DCC(RETURNS, copula="t")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dist", "params", "errors", "llf"),
    [
        ("t", [0.00732599, 0.99182729, 15.79672], [0.000962, 0.001295, 1.506], -52081.484),
        ("normal", [0.00759016, 0.99103871], [0.001127, 0.001596], -52199.169),
    ],
)
@pytest.mark.filterwarnings("ignore:The return of .* at 1987-10")
def test_five_stocks_match_multiarch(shared, dist, params, errors, llf):
    """The figures are those of multiarch 0.2.0, with its default of arch's start-up values."""
    returns = shared("dow30.csv").iloc[:, :5]
    margins = {name: arch_model(y, dist="t") for name, y in returns.items()}
    results = vx.DCC(returns, margins=margins, dist=dist, copula=True).fit()
    assert_allclose(results.params, params, rtol=1e-4)
    assert_allclose(results.bse, errors, rtol=0.05)
    assert_allclose(results.llf, llf, atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"ar": 1}, {"asymmetric": True}])
def test_a_driver_is_tested_under_a_t_copula(options):
    returns = vx.datasets.load_markets()["2003":"2010"]
    options |= {"lags": 6, "margins": skewed, "dist": "t", "copula": True}
    results = vx.DCCMIDAS(returns, long_run=spread(), **options).fit()
    assert results.llf > vx.DCCMIDAS(returns, **options).fit().llf
    assert 0 < results.test_driver(reps=19).pvalue <= 1


@pytest.mark.slow
@pytest.mark.parametrize("kind", [vx.DCC, vx.DCCMIDAS])
@pytest.mark.parametrize("options", [{}, {"dist": "t"}, {"dist": "t", "asymmetric": True}])
@pytest.mark.parametrize("panel", ["dow", "markets", "gold"])
def test_random_starts_find_no_higher_mode(shared, stocks_gold_bonds, kind, options, panel):
    returns = {
        "dow": shared("dow30.csv")["1995":"2002"].iloc[:, 5:9],
        "markets": vx.datasets.load_markets()["2010":],
        "gold": stocks_gold_bonds[-2000:],
    }[panel]
    model = kind(returns, margins=skewed, copula=True, **options)
    best = model.fit().llf
    rng = np.random.default_rng(0)
    for _ in range(6):
        a = 10 ** rng.uniform(-3, -0.7)
        b = (1 - a) * (1 - 10 ** rng.uniform(-3, 0))
        start = {"a": a, "b": b, "g": 0, "w2": rng.uniform(1, 20), "nu": rng.uniform(3, 40)}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # a poor start may stop short
            local = model.fit(start_params={name: start[name] for name in model.param_names})
        assert local.llf < best + 0.01
