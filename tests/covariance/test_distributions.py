from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime

from statsmodels_volext.covariance.distributions import MultivariateT
from statsmodels_volext.numerics import matrices

ROWS, T = 5, MultivariateT()


@pytest.fixture(scope="module")
def panel():
    rng = np.random.default_rng(0)
    roots = rng.standard_normal((8, 4, 7))
    return roots @ roots.mT / 7, rng.standard_t(3, (4, 8))


def scipy_t(nu, covariance, u):
    return stats.multivariate_t.logpdf(u, shape=covariance * (nu - 2) / nu, df=nu)


@pytest.mark.parametrize("nu", [2.1, 6.0, 500.0])
def test_t_densities_are_scipys(panel, nu):
    stack, u = panel
    arguments = np.array([nu]), matrices.pack(stack), u, ROWS
    joint = [scipy_t(nu, stack[t], u[:, t]) for t in range(ROWS)]
    assert_allclose(T.density(*arguments).terms, joint, 1e-11)
    pairs = [list(pair) for pair in combinations(range(4), 2)]
    sums = [sum(scipy_t(nu, stack[t][np.ix_(p, p)], u[p, t]) for p in pairs) for t in range(ROWS)]
    assert_allclose(T.pair_density(*arguments).terms, np.array(sums) / 3, 1e-11)


@pytest.mark.parametrize("density", [T.density, T.pair_density])
def test_t_derivatives_are_the_numerical_ones(panel, density):
    q, u, nu = matrices.pack(panel[0]), panel[1], np.array([5.0])

    def total(x):
        shape, packed, shocks = np.split(x, [1, 1 + q.size])
        return density(shape, packed.reshape(q.shape), shocks.reshape(u.shape), ROWS).terms.sum()

    found = density(nu, q, u, ROWS)
    numerical = approx_fprime(np.r_[nu, q.ravel(), u.ravel()], total, 1e-6, centered=True)
    analytic = np.r_[found.by_shape.sum(), found.by_q.ravel(), found.by_u.ravel()]
    assert_allclose(analytic, numerical, 1e-5, 1e-6)


@pytest.mark.parametrize("density", [T.density, T.pair_density])
def test_t_has_no_density_without_a_covariance(panel, density):
    q, u = matrices.pack(panel[0]), panel[1]
    assert (density(np.array([2.0]), q, u, ROWS).terms == -np.inf).all()
    q[1] = 100
    assert (density(np.array([5.0]), q, u, ROWS).terms == -np.inf).all()


def test_t_draws_share_their_scale_and_have_the_marginal_shock():
    nu = np.array([5.0])
    shocks = T.draw(nu, 20_000, 3, np.random.default_rng(0))
    # The squared length of a spherical t is a multiple of an F variable.
    assert stats.kstest((shocks**2).sum(axis=1) * 5 / 9, stats.f(3, 5).cdf).pvalue > 0.01
    assert stats.kstest(shocks @ [0.6, 0, -0.8], T.marginal(nu).cdf).pvalue > 0.01
