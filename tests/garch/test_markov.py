"""Markov-switching GARCH, against its plain statement, MSGARCH and closed forms."""

import itertools
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats
from statsmodels.tools.numdiff import approx_fprime

import statsmodels_volext as vx
from statsmodels_volext.garch import reference
from statsmodels_volext.garch.markov.space import StretchedSpace

RETURNS = vx.datasets.load_sp500().ret["2007":"2009"]
SPREAD = vx.datasets.load_macro().default_spread
REGIMES = [(0.02, 0.1, 0.7, -0.3), (0.04, 0.12, 0.85, 1.2), (0.1, 0.05, 0.5, 2.0)]
TRANSITIONS = {
    2: np.array([[0.95, 0.05], [0.1, 0.9]]),
    3: np.array([[0.9, 0.07, 0.03], [0.05, 0.94, 0.01], [0.2, 0.3, 0.5]]),
}
CONST = 0.03
NU = 7.0


def unit_t(nu):
    return stats.t(nu, scale=np.sqrt(1 - 2 / nu))


def params_of(count, *rest):
    switches = TRANSITIONS[count][~np.eye(count, dtype=bool)]
    return np.r_[CONST, np.ravel(REGIMES[:count]), switches, rest]


def fixed(count=2, returns=RETURNS):
    return vx.MarkovGARCH(returns, regimes=count, dist="t").fix(params_of(count, NU))


def plainly(returns, count, tau=1.0):
    """The variances by regime, the log densities and the filtered probabilities."""
    resid = np.asarray(returns) - CONST
    variances = reference.regime_variances(resid, tau * np.ones(resid.size), REGIMES[:count])
    densities = np.exp(reference.log_density(resid[:, None], variances, unit_t(NU)))
    return variances, *reference.hamilton_filter(densities, TRANSITIONS[count])


@pytest.mark.parametrize("count", [2, 3])
def test_the_filter_is_the_plain_one(count):
    variances, loglikeobs, filtered = plainly(RETURNS, count)
    results = fixed(count)
    assert np.allclose(results.llf_obs, loglikeobs, rtol=0, atol=1e-10)
    assert np.allclose(results.filtered_marginal_probabilities, filtered, rtol=0, atol=1e-10)
    expected = (filtered[:-1] @ TRANSITIONS[count] * variances[1:]).sum(axis=1)
    assert np.allclose(results.conditional_variance[1:], expected, rtol=1e-10)
    assert np.allclose(results.expected_durations, 1 / (1 - np.diag(TRANSITIONS[count])))


def test_a_driver_multiplies_every_regime():
    model = vx.MarkovGARCH(RETURNS, long_run=vx.Midas(SPREAD, 1, "flat"), dist="t")
    results = model.fix(params_of(2, 0.4, NU))
    tau = np.exp(0.4 * SPREAD.shift().to_numpy()[months_of(RETURNS)])
    ratio = results.long_run_variance / fixed().long_run_variance / tau
    assert np.ptp(ratio) < 1e-12  # the centre of the driver
    _, loglikeobs, _ = plainly(RETURNS, 2, tau * ratio.iloc[0])
    assert np.allclose(results.llf_obs, loglikeobs, rtol=0, atol=1e-10)


def months_of(returns):
    months = SPREAD.index if isinstance(SPREAD.index, pd.PeriodIndex) else SPREAD.index.to_period()
    return months.get_indexer(returns.index.to_period("M"))


def test_the_fit_reproduces_msgarch(shared):
    # Ardia, Bluteau, Boudt, Catania and Trottier (2019): omega, alpha, gamma and beta.
    published = np.array([[0.2071, 0.0005, 0.2137, 0.5264], [0.0922, 0.0052, 0.1516, 0.8716]])
    omega, alpha, gamma, beta = published.T
    regimes = np.column_stack([alpha, gamma, beta, np.log(omega / (1 - alpha - gamma / 2 - beta))])
    params = np.r_[regimes.ravel(), 0.0023, 0.0027, 9.2469]
    model = vx.MarkovGARCH(shared("smi.csv").ret, trend="n", dist="t")
    # MSGARCH feeds the first row to the recursions, and starts Hamilton's filter at the second.
    path = model._likelihood.run(params)
    later_rows = np.array([each.terms[1:] for each in path.densities])
    assert path.chain.filter(later_rows).terms.sum() == pytest.approx(-3350.8467, abs=1e-3)
    results = model.fit()
    assert 0 <= results.llf - model.loglike(params) < 0.01
    assert np.allclose(results.params, params, rtol=0.03, atol=1e-3)


def test_smoothed_probabilities_sum_over_all_paths_of_regimes():
    returns = RETURNS[:40]
    variances, _, filtered = plainly(returns, 2)
    resid = returns.to_numpy()[:, None] - CONST
    densities = np.exp(reference.log_density(resid, variances, unit_t(NU)))[-8:]
    paths = np.array(list(itertools.product([0, 1], repeat=8)))
    weights = (filtered[-9] @ TRANSITIONS[2])[paths[:, 0]]
    weights *= TRANSITIONS[2][paths[:, :-1], paths[:, 1:]].prod(axis=1)
    weights *= densities[np.arange(8), paths].prod(axis=1)
    smoothed = fixed(2, returns).smoothed_marginal_probabilities
    assert np.allclose(smoothed[1][-8:], weights @ paths / weights.sum(), rtol=1e-10)


@pytest.mark.parametrize(
    "options",
    [
        {"asymmetric": False, "level_exog": RETURNS.index.day_of_week == 0},
        {"dist": "t", "ar": 1, "ma": 1},
        {"dist": "skewt", "regimes": 3, "long_run": vx.Midas(SPREAD, 6)},
        {"dist": "ged", "trend": "n"},
    ],
)
def test_the_scores_are_the_numerical_ones(options):
    model = vx.MarkovGARCH(RETURNS, **options)
    space = model.space
    x = space.to_working(model.start_params)
    x += np.random.default_rng(0).uniform(-0.02, 0.02, x.size)
    params = space.to_params(x)
    numerical = approx_fprime(params, model.loglikeobs, 1e-7, centered=True)
    assert np.allclose(model.score_obs(params), numerical, rtol=1e-5, atol=1e-6)
    assert np.allclose(model.score(params), numerical.sum(axis=0), rtol=1e-5, atol=1e-5)
    assert np.allclose(space.to_working(params), x)
    for each in (space, StretchedSpace(space)):
        x = each.to_working(params)
        assert np.allclose(each.to_params(x), params)
        slopes = approx_fprime(x, each.to_params, centered=True)
        assert np.allclose(each.jacobian(x), slopes, atol=1e-7)
    assert model._likelihood.value_and_score(params)[0] == pytest.approx(model.loglike(params))


@pytest.mark.parametrize("count", [2, 3])
def test_the_next_days_tail_risk_is_the_mixtures(count):
    variances, _, filtered = plainly(np.r_[RETURNS, 0], count)
    probabilities = filtered[-2] @ TRANSITIONS[count]
    scales = np.sqrt(variances[-1] * (1 - 2 / NU))
    quantile = optimize.brentq(
        lambda r: probabilities @ stats.t.cdf(r, NU, CONST, scales) - 0.01, -50, 0, xtol=1e-13
    )
    z = (quantile - CONST) / scales
    below = -scales * stats.t.pdf(z, NU) * (NU + z**2) / (NU - 1)
    forecast = fixed(count).get_forecast(2, simulations=10)
    assert forecast.variance.iloc[0] == pytest.approx(probabilities @ variances[-1], rel=1e-10)
    for each in (forecast, pickle.loads(pickle.dumps(forecast))):
        assert each.value_at_risk(0.01).iloc[0] == pytest.approx(-quantile, rel=1e-9)
        shortfall = -CONST - probabilities @ below / 0.01
        assert each.expected_shortfall(0.01).iloc[0] == pytest.approx(shortfall, rel=1e-9)


def test_the_second_days_variance_is_an_integral_over_the_first_days_return():
    returns = RETURNS[:40]
    model = vx.MarkovGARCH(returns, dist="t")

    def weighted(value):
        variances, loglikeobs, filtered = plainly(np.r_[returns, value, 0], 2)
        return np.exp(loglikeobs[-2]) * filtered[-2] @ TRANSITIONS[2] @ variances[-1]

    halves = [(-np.inf, CONST), (CONST, np.inf)]
    expected = sum(integrate.quad(weighted, *half, epsrel=1e-6)[0] for half in halves)
    assert model.fix(params_of(2, NU)).forecast_variance(2).iloc[1] == pytest.approx(expected, 1e-6)


def test_the_expected_variance_is_that_of_the_simulated_paths():
    results = vx.MarkovGARCH(RETURNS, regimes=3, dist="skewt").fix(params_of(3, 12, -0.3))
    forecast = results.get_forecast(12, simulations=30_000)
    squares = (forecast.paths() - CONST) ** 2
    errors = (squares.mean(axis=1) - forecast.variance) / squares.sem(axis=1)
    assert errors.abs().max() < 3.5


def test_a_long_simulation_has_the_long_run_variance():
    results = fixed()
    simulated = results.model.simulate(results.params, 400_000, rng=0)
    level = results.long_run_variance.iloc[0]
    assert simulated.var() == pytest.approx(level, rel=0.03)
    assert results.forecast_variance(1000).iloc[-1] == pytest.approx(level, rel=1e-9)


def test_an_interval_in_the_sample_is_the_forecast_of_the_day_before():
    inside = fixed().get_prediction().conf_int(0.02).iloc[-1]
    assert np.allclose(inside, fixed(2, RETURNS[:-1]).get_forecast().conf_int(0.02).iloc[0])


def test_a_fit_recovers_the_regimes_and_numbers_the_calmest_first():
    truth = [0.0, 0.05, 0.7, -1.0, 0.1, 0.8, 1.5, 0.01, 0.02]
    swapped = [0.0, 0.1, 0.8, 1.5, 0.05, 0.7, -1.0, 0.02, 0.01]
    returns = vx.MarkovGARCH(RETURNS, asymmetric=False).simulate(truth, 3000, rng=1)
    results = vx.MarkovGARCH(returns, asymmetric=False).fit(start_params=swapped)
    assert (np.abs(results.params - truth) < 3 * results.bse).all()


@pytest.mark.filterwarnings("ignore:.*zero")
def test_a_regime_that_shrinks_onto_zero_returns_is_set_aside():
    is_stale = np.random.default_rng(0).random(RETURNS.size) < 0.15
    model = vx.MarkovGARCH(RETURNS.mask(is_stale, 0.0), asymmetric=False)
    results = model.fit()
    spike = [0.0, 0.0, 0.0, -7.0, 0.1, 0.85, 1.0, 0.85, 0.15]
    assert model.loglike(spike) > results.llf + 50
    summary = " ".join(str(results.summary()).split())
    assert "the fit sets that point aside" in summary
    assert "has almost no variance" not in summary


def test_a_peg_with_small_returns_keeps_its_regime():
    returns = RETURNS.copy()
    returns.iloc[200:400] = (0.01 * returns.iloc[200:400]).round(3)
    assert (returns == 0).sum() > 5
    results = vx.MarkovGARCH(returns, asymmetric=False).fit()
    assert results.smoothed_marginal_probabilities[0].iloc[200:400].mean() > 0.95


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_more_regimes_are_never_worse_even_where_there_is_one():
    noise = pd.Series(np.random.default_rng(0).uniform(-1, 1, 150))
    heights = [vx.MarkovGARCH(noise, regimes=count).fit().llf for count in (2, 3)]
    assert np.diff([vx.GARCH(noise).fit().llf, *heights]).min() > -1e-4


def test_a_backtest_has_the_forecasts_of_appended_results():
    model = vx.MarkovGARCH(RETURNS[-254:], asymmetric=False)
    options = {"horizon": 2, "refit_every": 10, "value_at_risk": 0.01}
    race = vx.backtest({"m": model}, RETURNS.index[-4], **options)
    first = vx.MarkovGARCH(RETURNS[-254:-4], asymmetric=False).fit()
    forecast = first.append(RETURNS[-4:-2]).get_forecast(2)
    assert race.variance(2).m.iloc[-1] == pytest.approx(forecast.variance.iloc[1])
    assert race.value_at_risk().m.iloc[-2] == pytest.approx(forecast.value_at_risk(0.01).iloc[0])


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"p.1to0": 0.9}, "Regime 1 lasts about one row"),
        ({"m.1": 12.0, "p.0to1": 1e-5}, "Regime 1 is nearly empty"),
        ({"m.0": -8.0, "alpha.0": 0.0, "gamma.0": 0.0}, "Regime 0 has almost no variance"),
    ],
)
def test_a_regime_that_marks_no_period_gets_a_note(changes, note):
    usual = fixed()
    assert note not in " ".join(str(usual.summary()).split())
    odd = usual.model.fix(usual.params.to_dict() | changes)
    assert note in " ".join(str(odd.summary()).split())


def test_the_plot_has_the_most_turbulent_regime_at_the_bottom():
    results = fixed(3)
    (ax,) = results.plot_probabilities(smoothed=False).axes
    lowest = ax.collections[0]
    assert lowest.get_label() == "Regime 2"
    top = lowest.get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(results.filtered_marginal_probabilities[2].max())
    plt.close("all")


@pytest.mark.parametrize("regimes", [1, 4, 10**9])
def test_other_counts_of_regimes_are_refused(regimes):
    with pytest.raises(ValueError, match="regimes"):
        vx.MarkovGARCH(RETURNS, regimes=regimes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"p.0to1": 0.0}, "must be positive"),
        ({"p.2to0": 0.8}, "sum to at most 1"),
        ({"beta.1": 0.99}, "In regime 1, alpha"),
    ],
)
def test_impossible_parameters_are_refused(changes, message):
    results = fixed(3)
    with pytest.raises(ValueError, match=message):
        results.model.fix(results.params.to_dict() | changes)
