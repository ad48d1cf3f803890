import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.iolib.summary2 import summary_col
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import statsmodels_volext as vx

from .. import plain


def test_criteria_intervals_and_tests_follow_their_definitions(garch):
    assert garch.aic == pytest.approx(12 - 2 * garch.llf)
    assert garch.bic == pytest.approx(6 * np.log(1511) - 2 * garch.llf)
    np.testing.assert_allclose(garch.conf_int(0.1)[1], garch.params + 1.644854 * garch.bse, 1e-6)
    block = garch.cov_params().loc[["alpha", "beta"], ["alpha", "beta"]].to_numpy()
    z = (garch.params["alpha"] + garch.params["beta"] - 1) / np.sqrt(block.sum())
    assert garch.t_test("alpha + beta = 1").pvalue == pytest.approx(2 * stats.norm.sf(abs(z)))
    test = garch.wald_test("theta.default_spread = 0")
    assert test.pvalue == pytest.approx(garch.pvalues["theta.default_spread"])


def test_a_parameter_on_its_bound_is_noted_and_spoils_no_other(sp500):
    model = vx.GARCHMIDAS.from_formula("ret ~ midas(default_spread, 12)", sp500)
    fit = model.fit()
    assert model.score(fit.params)[1] < 0
    assert fit.converged
    assert "alpha is on its lower bound" in fit.summary().as_text()
    assert list(fit.bse.index[fit.bse.isna()]) == ["alpha"]
    assert fit.t_test("gamma = 0").tvalue.item() == pytest.approx(fit.tvalues["gamma"])
    assert fit.t_test("alpha + beta = 1").sd.item() == pytest.approx(fit.bse["beta"])
    with pytest.raises(ValueError, match="only parameters without a standard error"):
        fit.wald_test("alpha = 0, gamma = 0")
    assert fit.wald_test("gamma = 0").statistic == pytest.approx(fit.tvalues["gamma"] ** 2)


def test_a_fit_that_stops_early_says_so(garch):
    with pytest.warns(ConvergenceWarning) as caught:
        fit = garch.model.fit(maxiter=1)
    assert "did not converge" in str(caught[0].message)
    assert not fit.converged
    assert "did not converge" in fit.summary().as_text()


def test_summaries_show_the_sample_and_work_in_summary_col(garch, posterior):
    text = garch.summary().as_text()
    for shown in ("2005-01-03", "2010-12-31", "1511", f"{garch.params['beta']:.4f}"):
        assert shown in text
    table = summary_col([garch, posterior], stars=True).as_text()
    assert f"{posterior.params['phi']:.4f}***" in table
    assert f"({garch.bse['beta']:.4f})" in table


@pytest.mark.parametrize("kind", ["fix", "smooth"])
def test_names_stay_text_in_html_and_latex(spread, kind):
    name = r"<b>S&P_5%\x{}$"
    model = vx.SVMIDAS(plain.noise(300, "2005").rename(name), vx.Midas(spread, 3, name=name))
    summary = getattr(model, kind)([0, 0, 0.1, 2, 0.9, 0.2]).summary()
    assert name in summary.as_text()
    assert "<b>" not in summary.as_html() + summary.tables[1].as_html()
    assert r"theta.&lt;b&gt;S&amp;P_5%\x{}$" in summary.as_html()
    assert r"theta.$<$b$>$S\&P\_5\%\textbackslash{}x\{\}\$" in summary.as_latex()
    assert "S&P" not in summary.as_latex()


def test_parameters_are_read_by_name(garch):
    assert garch.model.loglike(garch.params[::-1]) == garch.llf
    assert garch.model.fix(garch.params.to_dict()).bse.isna().all()
    with pytest.raises(ValueError, match="params needs 6 values"):
        garch.model.fix([0.1, 0.2])
    with pytest.raises(ValueError, match="params needs exactly"):
        garch.model.fix(pd.Series(garch.params.to_numpy(), list("abcdef")))
