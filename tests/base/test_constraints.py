"""``fit_constrained``, against smaller models and plain searches in the parameters themselves."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from statsmodels.tools.numdiff import approx_hess3

import statsmodels_volext as vx

from .conftest import build

OIL = vx.datasets.load_markets().oil.dropna()[-1200:]


def plain_loss(model, fixed):
    """Minus the log likelihood as a function of the free parameters, and their names."""
    free = [name for name in model.param_names if name not in fixed]

    def loss(values):
        try:
            with np.errstate(all="ignore"):
                return -model.loglike(dict(zip(free, values, strict=True)) | fixed)
        except ValueError:
            return np.inf

    return loss, free


def assert_is_plain_maximum(model, fixed, shortfall=1e-4):
    results = model.fit_constrained(fixed, cov_type="hessian")
    assert results.converged
    assert results.params[list(fixed)].to_dict() == fixed
    loss, free = plain_loss(model, fixed)
    found = minimize(loss, 0.98 * results.params[free], method="Nelder-Mead", tol=1e-5)
    found = minimize(loss, found.x + 1e-3, method="Nelder-Mead", tol=1e-6)  # a simplex can stall
    assert results.llf == pytest.approx(-found.fun, abs=shortfall)
    hessian = approx_hess3(results.params[free].to_numpy(), loss, results.bse[free].to_numpy() / 50)
    assert_allclose(results.bse[free], np.diag(np.linalg.inv(hessian)) ** 0.5, rtol=0.02)


@pytest.mark.parametrize("fixed", [{"alpha": 0.05}, {"beta": 0.85}, {"gamma": 0.1, "m": 1.5}])
def test_mixed_coordinates_give_the_maximum_and_errors_of_a_plain_search(fixed):
    assert_is_plain_maximum(vx.GARCH(OIL), fixed)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "fixed"),
    [
        (lambda: vx.GARCH(OIL, dist="skewt"), {"beta": 0.85, "nu": 8}),
        (lambda: vx.GARCH(OIL, ar=1), {"const": 0.1}),
        (lambda: vx.GARCHInMean(OIL), {"beta": 0.85}),
        (lambda: vx.SV(OIL), {"phi": 0.9}),
    ],
)
def test_other_models_give_those_of_a_plain_search(model, fixed):
    assert_is_plain_maximum(model(), fixed, shortfall=1e-3)


def test_a_gamma_of_zero_is_the_symmetric_model():
    results = vx.GARCH(OIL).fit_constrained({"gamma": 0})
    symmetric = vx.GARCH(OIL, asymmetric=False).fit()
    assert_allclose(results.params.drop("gamma"), symmetric.params, atol=1e-3)
    assert_allclose(results.bse.drop("gamma"), symmetric.bse, rtol=5e-3)
    for name in ("llf", "aic", "bic", "hqic", "df_model", "df_resid"):
        assert getattr(results, name) == pytest.approx(getattr(symmetric, name), abs=1e-4)


def test_the_other_parameters_stay_stationary_and_positive():
    results = vx.GARCH(OIL).fit_constrained({"beta": 0.999})
    alpha, gamma = results.params[["alpha", "gamma"]]
    assert results.converged
    assert min(alpha, alpha + gamma) >= 0
    assert alpha + gamma / 2 < 0.001


def test_refits_saved_results_and_summaries_keep_the_constraint():
    first = vx.GARCH(OIL[:-100]).fit_constrained({"beta": 0.85})
    loaded = pickle.loads(pickle.dumps(first))
    refitted = loaded.append(OIL[-100:], refit=True)
    assert_allclose(refitted.params, vx.GARCH(OIL).fit_constrained({"beta": 0.85}).params)
    assert loaded.append(OIL[-100:]).df_model == 4
    refitted.remove_data()
    assert refitted.df_model == 4
    assert "0.8500fixed" in str(refitted.summary()).replace(" ", "")


def test_starting_values_may_leave_out_the_fixed_parameters():
    model = vx.GARCH(OIL)
    expected = model.fit_constrained({"beta": 0.85})
    free = expected.params.drop("beta") * 0.9
    for start in (free, free.to_numpy(), model.start_params):
        results = model.fit_constrained({"beta": 0.85}, start)
        assert results.llf == pytest.approx(expected.llf, abs=1e-4)


def test_placebo_tests_refuse_a_constrained_fit():
    results = pickle.loads(pickle.dumps(build("GARCHMIDAS").fit_constrained({"w2.x": 3})))
    for call in (results.test_driver, results.driver_effect):
        with pytest.raises(ValueError, match="cannot keep the constraints"):
            call()
    results.remove_data()
    assert "untested" in str(results.summary())


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ("beta = 0.9", "must be a dict"),
        ({}, "must be a dict"),
        ({"omega": 1}, "'omega' is no parameter"),
        ({"beta": np.nan}, "finite number"),
        ({"beta": 1.2}, "allows no parameters"),
        ({"alpha": 0.5, "gamma": 0, "beta": 0.6}, "allows no parameters"),
        (dict.fromkeys(["const", "alpha", "gamma", "beta", "m"], 0.1), "nothing to estimate"),
    ],
)
def test_bad_constraints_are_refused(constraints, message):
    with pytest.raises(ValueError, match=message):
        vx.GARCH(OIL).fit_constrained(constraints)


@pytest.mark.parametrize("case", ["BEKK", "DCC", "HAR", "VLSTAR", "SVLevelShift, MCMC"])
def test_other_families_refuse(case):
    model = build(case)
    with pytest.raises(NotImplementedError, match="cannot fix some parameters"):
        model.fit_constrained({model.param_names[0]: 0})
