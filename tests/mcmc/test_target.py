import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from statsmodels.tools.numdiff import approx_fprime

import statsmodels_volext as vx
from statsmodels_volext.mcmc import densities
from statsmodels_volext.mcmc.priors import Prior
from statsmodels_volext.mcmc.target import Transform
from statsmodels_volext.numerics.parameters import Parameter, Space
from statsmodels_volext.sv.estimation.posterior import default_priors, funnel_of_mu

CHOICES = [None, {"mu": stats.uniform(-50, 100), "theta.default_spread": stats.halfnorm(0, 2)}]


@given(st.lists(st.floats(-3, 3), min_size=8, max_size=8), st.sampled_from(CHOICES))
def test_the_transform_inverts_and_has_the_right_jacobian(returns, spread, values, chosen):
    model = vx.SVMIDAS(returns, vx.Midas(spread, 6), leverage=True, dist="t")
    prior = Prior(model.param_names, default_priors(model._likelihood), chosen)
    transform = Transform(model.space, prior)
    funnel, z = (
        funnel_of_mu(model._likelihood.arrays, prior, transform, np.full(8, 0.5)),
        np.array([values, [0.1] * 8]),
    )

    def log_determinant(point):
        matrix = approx_fprime(point, lambda x: funnel.to_params(x[None])[0], centered=True)
        return np.linalg.slogdet(matrix)[1]

    np.testing.assert_allclose(funnel.to_unbounded(funnel.to_params(z)), z, atol=1e-8)
    expected = log_determinant(z[0]) - log_determinant(z[1])
    assert -np.diff(funnel.log_jacobian(z).sum(axis=1))[0] == pytest.approx(expected, abs=1e-5)


def test_a_prior_of_the_square_is_a_density_of_sigma():
    law = stats.invgamma(2.5, scale=0.025)
    prior = Prior(["sigma"], {"sigma2": law}, None)
    mass = integrate.quad(lambda sigma: np.exp(prior.logpdf(np.array([[sigma]]))[0, 0]), 0, 0.15)[0]
    assert mass == pytest.approx(law.cdf(0.15**2))


@pytest.mark.parametrize(
    "law",
    [
        stats.beta(20, 1.5, loc=-1, scale=2),
        stats.expon(1, 5),
        stats.gamma(3, loc=-2, scale=2),
        stats.halfnorm(0, 2),
        stats.invgamma(2.5, scale=0.025),
        stats.lognorm(3, scale=0.05),
        stats.norm(-1, 3),
        stats.truncnorm(-1, 2, 0.5, 0.7),
        stats.uniform(-1, 2),
    ],
)
def test_prior_densities_are_scipys(law):
    x, prior = np.linspace(-2.95, 2.95, 60), Prior(["a"], {"a": law}, None)
    np.testing.assert_allclose(prior.logpdf(x[:, None])[:, 0], law.logpdf(x))


def test_user_priors_shape_the_posterior_and_are_kept_for_a_refit(returns):
    priors = {"phi": stats.uniform(0.5, 0.3), "sigma": stats.norm(0.4, 0.001)}
    fit = vx.SV(returns[:300]).fit(priors=priors, rng=0).append(returns[300:310], refit=True)
    assert fit.posterior["phi"].between(0.5, 0.8).all()
    assert fit.params["sigma"] == pytest.approx(0.4, abs=0.002)
    assert fit.priors["phi"].support() == (0.5, 0.8)


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"mu": stats.cauchy()}, "supported family: beta, expon, .* Got cauchy"),
        ({"mu": stats.norm}, "must be a frozen"),
        ({"mu": stats.norm(0, -1)}, "invalid arguments"),
        ({"rho": stats.norm()}, "keys among const, mu, phi, sigma, sigma2; got rho"),
        ({"sigma": stats.expon(), "sigma2": stats.expon()}, "both sigma and sigma2"),
        ({"phi": stats.uniform(2, 1)}, "phi has no mass between"),
    ],
)
def test_bad_priors_are_refused(returns, priors, message):
    with pytest.raises(ValueError, match=message):
        vx.SV(returns).fit(priors=priors)


@pytest.mark.parametrize("name", ["sigma", "sigma2"])
@pytest.mark.parametrize(
    "law",
    [
        stats.beta(3, 2, 0.1, 2),
        stats.expon(0.1, 2),
        stats.gamma(a=2.5, scale=0.3),
        stats.halfnorm(scale=2),
        stats.invgamma(2.5, scale=0.4),
        stats.lognorm(0.7, scale=0.5),
        stats.norm(0.4, 0.3),
        stats.truncnorm(-1, 2, 0.5, 0.4),
        stats.uniform(0.1, 3),
    ],
    ids=lambda law: law.dist.name,
)
@pytest.mark.parametrize("bounds", [(0, 5), (0, np.inf)])
def test_priors_inside_kernels_are_scipys(name, law, bounds):
    prior = Prior(["sigma"], {name: law}, None)
    table = Transform(Space([Parameter("sigma", *bounds)]), prior).table(prior)

    def expected(z):
        power = 2 if name == "sigma2" else 1
        low, high = (
            densities.to_parameter(table, 0, z + step)[0] ** power for step in (-1e-4, 1e-4)
        )
        return np.log(law.cdf(high) - law.cdf(low))

    z = densities.to_coordinate(table, 0, 0.6)
    (here, slope), (there, _) = (densities.log_prior(table, 0, point) for point in (z, z + 0.5))
    assert densities.to_parameter(table, 0, z)[0] == pytest.approx(0.6)
    assert there - here == pytest.approx(expected(z + 0.5) - expected(z), abs=1e-6)
    assert slope == pytest.approx((expected(z + 1e-3) - expected(z - 1e-3)) / 2e-3, abs=1e-4)


@pytest.mark.parametrize("upper", [np.inf, 300.0, 4.0])
def test_the_coordinate_under_an_exponential_prior_is_its_normal_score(upper):
    law, z = stats.truncexpon((upper - 1) / 5, 1, 5), np.linspace(-5, 5, 21)[:, None]
    space = Space([Parameter("w2", 1.0, upper)])
    transform = Transform(space, Prior(["w2"], {"w2": stats.expon(1, 5)}, None))
    np.testing.assert_allclose(transform.to_params(z), law.ppf(stats.norm.cdf(z)), rtol=1e-8)
    np.testing.assert_allclose(transform.to_unbounded(transform.to_params(z)), z, atol=1e-7)
    assert np.isfinite(transform.to_unbounded(np.array([[0.0], [1.0], [300.0]]))).all()
