"""The table of several fits' estimates."""

import copy
from types import SimpleNamespace

import numpy as np
import pytest

import statsmodels_volext as vx


def cells(table, name):
    """A parameter's estimates and the intervals under them, by fit."""
    rows = table.tables[0].data
    place = [row[0] for row in rows].index(name)
    return rows[place][1:], [cell.strip() for cell in rows[place + 1][1:]]


def test_each_fit_shows_its_own_kind_of_interval(garch, posterior):
    table = vx.compare_estimates({"garch": garch, "sv": posterior}, alpha=0.1, decimals=4)
    beta, margin = garch.params["beta"], 1.644854 * garch.bse["beta"]
    wald = f"[{beta - margin:.4f}, {beta + margin:.4f}]"
    assert cells(table, "beta") == ([f"{beta:.4f}", ""], [wald, ""])
    phi = posterior.posterior["phi"]
    credible = "[{:.4f}, {:.4f}]".format(*np.percentile(phi, [5, 95]))
    assert cells(table, "phi") == (["", f"{phi.mean():.4f}"], ["", credible])
    assert cells(table, "Method") == (["mle", "mcmc"], ["1511", "505"])
    assert "90% intervals" in table.as_text()


def test_a_parameter_on_its_bound_is_explained(returns):
    table = vx.compare_estimates([vx.GARCH(returns).fit()])
    assert cells(table, "alpha") == (["0.000"], ["[none]"])
    assert "GARCH: alpha" in table.as_text()


def test_no_parameter_gets_stars_and_a_theta_gets_a_caution(garch, posterior):
    text = vx.compare_estimates([garch, posterior]).as_text()
    assert "*" not in text
    assert "driver_effect" in text


def test_small_estimates_keep_their_digits(returns):
    fit = vx.GARCH(returns / 1e4).fit()
    (shown,), _ = cells(vx.compare_estimates([fit]), "const")
    assert float(shown) == pytest.approx(fit.params["const"], rel=0.05)


def test_quasi_likelihoods_and_fits_without_data_are_shown(garch, returns):
    bare = copy.deepcopy(garch)
    bare.remove_data()
    table = vx.compare_estimates([bare, vx.SV(returns).fit("qml")])
    assert table.tables[0].data[0][1:] == ["GARCH-MIDAS", "SV"]
    assert cells(table, "Method") == (["mle", "qml"], ["1511", "1511"])


def test_names_stay_text(garch):
    table = vx.compare_estimates({"<b>S&P_500": garch, 2008: garch})
    assert "&lt;b&gt;S&amp;P_500" in table.as_html()
    assert r"S\&P\_500" in table.as_latex()


def test_what_is_not_a_fit_is_refused(garch):
    with pytest.raises(TypeError, match="dict or a list"):
        vx.compare_estimates(garch)
    with pytest.raises(TypeError, match="got GARCHMIDAS"):
        vx.compare_estimates([garch.model])


def journal(*fits, **options):
    return vx.compare_estimates(fits, style="journal", **options)


def row(table, name):
    return next(cells[1:] for cells in table.tables[0].data if cells[0] == name)


def test_the_journal_style_has_errors_criteria_and_the_effect(garch):
    table = journal(garch)
    beta, error = garch.params["beta"], garch.bse["beta"]
    assert cells(table, "beta") == ([f"{beta:.3f}***"], [f"({error:.3f})"])
    assert row(table, "Log likelihood") == [f"{garch.llf:.2f}"]
    assert row(table, "AIC") == [f"{2 * 6 - 2 * garch.llf:.2f}"]
    assert row(table, "BIC") == [f"{np.log(1511) * 6 - 2 * garch.llf:.2f}"]
    assert row(table, "Variance ratio") == [f"{garch.variance_ratio():.3f}"]
    _, pvalue, effect, lower, upper = garch.summary().tables[2].data[1][1:]
    assert row(table, "Placebo p-value: default_spread") == [pvalue]
    assert cells(table, "Effect: default_spread") == ([effect], [f"[{lower}, {upper}]"])
    assert "DIC" not in table.as_text()
    assert "samples differ" not in table.as_text()


@pytest.mark.parametrize(("pvalue", "stars"), [(0.101, 0), (0.1, 1), (0.05, 2), (0.01, 3)])
def test_a_drivers_stars_follow_the_kept_placebo_test_and_not_walds(garch, pvalue, stars):
    garch.summary()
    fit = copy.copy(garch)
    fit._kept_tests = {fit.model._terms[0].name: SimpleNamespace(pvalue=pvalue)}
    fit._kept_effects = garch._kept_effects
    assert fit.pvalues["theta.default_spread"] < 0.01
    assert row(journal(fit), "theta.default_spread")[0].count("*") == stars


def test_free_lag_coefficients_get_a_placebo_test_and_no_stars(returns, spread):
    fit = vx.GARCHMIDAS(returns, vx.Midas(spread, 1, weights="free")).fit()
    name = fit.params.index[-1]
    assert fit.pvalues[name] < 0.01
    table = journal(fit)
    assert row(table, name) == [f"{fit.params[name]:.3f}"]
    assert row(table, "Placebo p-value: default_spread") == [f"{fit.test_driver().pvalue:.3f}"]


def test_no_stars_on_a_bound_or_where_zero_is_impossible(returns):
    fit = vx.GARCH(returns, dist="t").fit()
    table = journal(fit)
    assert cells(table, "alpha") == (["0.000"], ["(on bound)"])
    assert fit.pvalues["nu"] < 0.01
    assert row(table, "nu") == [f"{fit.params['nu']:.3f}"]
    assert "*" not in journal(fit.model.fix(fit.params)).tables[0].as_text()


@pytest.mark.slow
def test_a_transitions_speed_and_location_have_no_stars(markets):
    fit = vx.VLSTAR(markets.iloc[:, :2], markets.oil).fit()
    rows = journal(fit).tables[0].data
    transitions = [text for name, text in rows if name.startswith(("gamma.", "c."))]
    assert len(transitions) == 4
    assert "*" not in "".join(transitions)


@pytest.mark.slow
def test_the_theta_of_a_realized_correlation_has_no_stars(markets, spread):
    fit = vx.DCCMIDAS(markets.iloc[:, :2], lags=4, long_run=vx.Midas(spread, 3)).fit()
    fit.estimate.cov[:] /= 1e4  # so that Wald's test rejects
    assert fit.pvalues["theta"] < 0.01
    assert row(journal(fit), "theta") == [f"{fit.params['theta']:.3f}"]


@pytest.mark.slow
def test_mcmc_shows_posterior_deviations_and_dic(garch, posterior):
    table = journal(garch, posterior)
    phi = posterior.posterior["phi"]
    assert cells(table, "phi") == (["", f"{phi.mean():.3f}"], ["", f"({phi.std():.3f})"])
    assert row(table, "DIC") == ["", f"{posterior.dic:.2f}"]
    assert row(table, "AIC")[1] == ""
    assert "samples differ" in table.as_text()


def test_an_unknown_style_and_results_without_data_are_refused(returns):
    fit = vx.GARCH(returns).fit()
    with pytest.raises(ValueError, match="style must be one of"):
        vx.compare_estimates([fit], style="apa")
    fit.remove_data()
    with pytest.raises(ValueError, match="style='intervals'"):
        journal(fit)
    assert row(vx.compare_estimates([fit], style="intervals"), "Observations") == ["1511"]
