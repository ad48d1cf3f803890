import inspect

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.regression.linear_model import OLS
from statsmodels.tools.numdiff import approx_hess3

import statsmodels_volext as vx

from .conftest import CASES, DAYS, LOGS, SPREAD, build


def test_starting_values_may_come_first(fitted):
    model = fitted("GARCHInMean").model
    start = model.start_params
    with pytest.warns(match="did not converge"):
        fits = [
            model.fit("mle", start_params=start, maxiter=1),
            model.fit(start, maxiter=1),
            model.fit(list(start), "nm", maxiter=1),
            model.fit(dict(zip(model.param_names, start, strict=True)), method="mle", maxiter=1),
        ]
    for fit in fits[1:]:
        assert_array_equal(fit.params, fits[0].params)
    assert model.fit(fitted("GARCHInMean").params, maxiter=1).llf > fits[0].llf


@pytest.mark.parametrize(("case", "method"), [("MIDASRegression", "nls"), ("SV, MCMC", "mle")])
def test_an_optimiser_s_name_gives_the_point_estimate(case, method):
    model = build(case)
    fit = model.fit(method="bfgs", disp=0)
    assert fit.method == method
    assert_array_equal(fit.params, model.fit(method).params)


def test_a_refit_by_an_optimiser_s_name_keeps_the_other_options():
    fit = vx.MIDASRegression(LOGS.oil, vx.Midas(SPREAD, 3)).fit(cov_type="HAC")
    assert fit.apply(LOGS.sp500, refit=True, fit_kwargs={"method": "nm"}).cov_type == "HAC"


def test_unclear_calls_are_refused():
    model = build("GARCHInMean")
    with pytest.raises(TypeError, match="start_params both"):
        model.fit(model.start_params, start_params=model.start_params)
    with pytest.raises(TypeError, match="Name the other"):
        model.fit("mle", 100)
    with pytest.raises(ValueError, match="method must be one of"):
        model.fit("bgfs")
    with pytest.raises(ValueError, match="disp must be"):
        model.fit(disp="no")
    with pytest.raises(ValueError, match="only by MCMC"):
        build("SVLevelShift, MCMC").fit(method="bfgs")


def test_disp_prints_the_outcome_only_if_true(capsys):
    model = build("RealizedVAR")
    for quiet in (None, 0, False, -1, "off"):
        model.fit(disp=quiet)
    assert capsys.readouterr().out == ""
    llf = model.fit(disp=True).llf
    assert f"converged. Log likelihood: {llf:.3f}" in capsys.readouterr().out


@pytest.mark.parametrize("kind", dict.fromkeys(kind for kind, *_ in CASES.values()))
def test_help_shows_the_arguments_of_fit(kind):
    names = list(inspect.signature(kind.fit).parameters)
    assert names[:2] == ["self", "method"]
    assert {"start_params", "disp"} <= set(names)
    assert "whatever the name" in kind.fit.__doc__


def test_subset_selects_rows_in_the_order_given():
    backwards = DAYS[::-1]
    later = backwards.index >= "2009-03"
    model = vx.GARCHInMean.from_formula("oil ~ 1", backwards, subset=later, ar=0)
    assert_array_equal(model.endog, DAYS.oil["2009-03":])
    with pytest.raises(ValueError, match="subset must be a mask"):
        vx.GARCHInMean.from_formula("oil ~ 1", DAYS, subset=[True, False])


def test_subset_leaves_a_slower_series_in_a_dict_whole():
    data = {"oil": DAYS.oil, "x": SPREAD}
    model = vx.GARCHMIDAS.from_formula("oil ~ midas(x, 12)", data, subset=DAYS.index >= "2009-03")
    assert_array_equal(model.endog, DAYS.oil["2009-03":])


def test_exog_names_name_the_columns_of_exog():
    garch = vx.GARCHInMean(DAYS.oil, DAYS[["sp500"]], ar=1)
    assert garch.exog_names == ["const", "ar.L1", "sp500"]
    assert_array_equal(garch.exog[:, 2], DAYS.sp500[1:])
    regression = build("MIDASRegression")
    assert regression.exog_names == ["const", "ar.L1", "x.L1", "x.L2", "x.L3"]
    assert_array_equal(regression.exog[:, 1], LOGS.sp500[:-1])
    system = build("VLSTAR")
    assert system.exog_names == ["const", "L1.sp500", "L1.oil", "L1.x"]
    assert_array_equal(system.exog[:, 2], LOGS.oil[:-1])
    assert build("DCC").exog_names is None


def test_information_is_the_curvature_of_the_likelihood(fitted):
    fit = fitted("GARCHInMean")
    expected = -approx_hess3(fit.model.start_params, fit.model.loglike)
    found = fit.model.information(fit.model.start_params)
    assert_allclose(np.diag(found), np.diag(expected), rtol=1e-2)


def test_a_fits_warning_points_at_the_callers_line(returns):
    with pytest.warns(Warning, match="did not converge") as seen:
        vx.GARCHInMean(returns[:300]).fit(maxiter=1)
    assert {warning.filename for warning in seen} == {__file__}


@pytest.mark.parametrize("case", ["GARCH", "DCC", "BEKK"])
@pytest.mark.parametrize("name", ["HC0", "HC1"])
def test_under_a_likelihood_whites_names_mean_robust(fitted, case, name):
    assert_allclose(build(case).fit(cov_type=name).bse, fitted(case).bse)


@pytest.mark.parametrize("name", ["HC0", "HC1"])
def test_a_regression_has_statsmodels_hc_errors_also_in_a_refit(name):
    squares = vx.datasets.load_sp500().ret[:300] ** 2
    first = vx.HAR(squares[:250]).fit(cov_type=name)
    results = first.append(squares[250:], refit=True)
    theirs = OLS(results.model.endog, results.model.exog).fit()
    assert_allclose(results.bse, getattr(theirs, f"{name}_se"))
    changed = first.append(squares[250:], refit=True, fit_kwargs={"cov_type": "HC1"})
    assert_allclose(changed.bse, theirs.HC1_se)


def test_a_system_of_regressions_has_only_hc1():
    model = build("RealizedVAR")
    assert_allclose(model.fit(cov_type="HC1").bse, model.fit(cov_type="robust").bse)
    with pytest.raises(ValueError, match="Use 'HC1'"):
        model.fit(cov_type="HC0")
