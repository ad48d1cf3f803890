"""
Likelihoods and posteriors with a persistent and a short-lived mode.

The bond figures are the best of many random starts, and a quadrature of the posterior.
"""

import numpy as np
import pytest
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import statsmodels_volext as vx
from statsmodels_volext.distributions.registry import sv_options
from statsmodels_volext.sv.estimation.screens import PersistenceScreen
from statsmodels_volext.sv.estimation.search import SVSearch
from tests import plain

from ...marks import slow


@pytest.fixture(scope="module")
def bonds(shared):
    return 100 * shared("gold_stocks_bonds.csv").bonds


def test_maximum_likelihood_finds_the_short_lived_mode(bonds):
    fit = vx.SV(bonds[:2000]).fit("mle")
    assert fit.converged
    assert fit.llf == pytest.approx(-1621.056, abs=0.01)


def test_a_given_start_is_one_local_search(bonds):
    fit = vx.SV(bonds[:2000]).fit("mle", start_params=[0, -1.2, 0.96, 0.2])
    assert fit.llf == pytest.approx(-1635.82, abs=0.01)


def test_the_screen_finds_a_far_peak_with_its_own_sigma_and_level():
    space = vx.SV(plain.noise(100), trend="n").space
    near, far = np.array([0.0, 0.98, 0.1]), np.array([-0.6, np.tanh(-0.5), 0.8])

    def two_hills(params):
        distances = (space.to_working(params) - space.to_working(top) for top in (near, far))
        return max(-3 * d @ d for d in distances)

    (found,) = PersistenceScreen(space, two_hills, sv_options("normal"))(near)
    np.testing.assert_allclose(found, far, atol=1e-6)


def test_qml_reaches_the_higher_of_two_modes():
    rng = np.random.default_rng(2)
    h = 1.2 * rng.normal(size=1000) + 0.6 * np.sin(np.arange(1000) / 100)
    model = vx.SV(np.exp(h / 2) * rng.normal(size=1000), trend="n")
    short, persistent = (
        model.fit("qml", start_params=start).llf for start in ([0, 0, 1.2], model.start_params)
    )
    assert short > persistent + 10
    assert model.fit("qml").llf == pytest.approx(short, abs=0.01)


@pytest.mark.parametrize(
    "option",
    [
        {"leverage": True},
        {"in_mean": True},
        {"dist": "t"},
        slow({"dist": "skewt"}),
        slow({"dist": "ged"}),
    ],
)
def test_a_model_does_not_end_below_one_that_it_nests(bonds, option, monkeypatch):
    """Only the plain model keeps its screen, so the larger one must learn of the mode from it."""
    screens = SVSearch.plain_screens
    monkeypatch.setattr(
        SVSearch, "plain_screens", lambda self: screens(self) if len(self.space.names) == 4 else []
    )
    assert vx.SV(bonds[:2000], **option).fit("mle").llf > -1621.056


@pytest.mark.parametrize(
    "seed", [2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, 1, 3, 4, 5))]
)
def test_the_posterior_matches_the_quadrature(bonds, seed):
    fit = vx.SV(bonds[:1750]).fit(rng=seed)
    assert fit.converged
    # Three Monte Carlo errors of about 3,000 effective draws.
    assert fit.params["phi"] == pytest.approx(0.918, abs=0.009)
    assert fit.bse["phi"] == pytest.approx(0.154, abs=0.02)
    assert (fit.posterior["phi"] < 0.6).mean() == pytest.approx(0.045, abs=0.012)
    assert "another mode at" in fit.summary().as_text()


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["mixture", "hmc"])
def test_chains_that_miss_a_known_mode_do_not_converge(bonds, sampler):
    with pytest.warns(ConvergenceWarning, match="cross too seldom to the mode at .*phi = "):
        fit = vx.SV(bonds[:1750]).fit(sampler=sampler, draws=500, rng=0)
    assert not fit.converged


@pytest.mark.slow
def test_a_prior_that_excludes_a_mode_keeps_the_chains_out_of_it(bonds):
    fit = vx.SV(bonds[:1750]).fit(priors={"phi": stats.uniform(0.85, 0.15)}, rng=0)
    assert fit.converged
    assert "another mode" not in fit.summary().as_text()
