"""Half-lives with intervals."""

import numpy as np
import pytest
from scipy import stats

import statsmodels_volext as vx
from statsmodels_volext.sv.durations import durations_of_estimate


@pytest.mark.parametrize("method", ["mle", "qml"])
def test_the_bounds_halve_a_shock_at_the_bounds_of_phi(sp500, method):
    fit = vx.SV(sp500.ret["2013":"2016"]).fit(method)
    phi = fit.params["phi"] + stats.norm.ppf([0.5, 0.1, 0.9]) * fit.bse["phi"]
    row = fit.durations(0.2).loc["half_life"]
    np.testing.assert_allclose(phi**row, 0.5)
    assert row["estimate"] == pytest.approx(fit.half_life)


def test_a_posterior_has_the_stated_mass_on_each_side(posterior):
    row = posterior.durations(0.1).loc["half_life"]
    halved = [(posterior.posterior["phi"] ** days < 0.5).mean() for days in row]
    np.testing.assert_allclose(halved, [0.5, 0.05, 0.95], atol=0.005)


@pytest.mark.parametrize(
    ("phi", "expected"),
    [
        ((0.5, 0.25, 1.01), [1, 0.5, np.inf]),
        ((0.25, -0.5, 0.3), [0.5, 0, 1]),
        ((-0.25, -0.5, -0.125), [0.5, 1 / 3, 1]),
    ],
)
def test_an_interval_of_phi_may_reach_one_or_zero(phi, expected):
    np.testing.assert_allclose(durations_of_estimate(*phi).loc["half_life"], expected)


def test_fixed_parameters_have_no_interval(returns):
    row = vx.SV(returns).fix([0, 0, 0.5, 0.2]).durations().loc["half_life"]
    np.testing.assert_allclose(row, [1, np.nan, np.nan])
