"""Paths, sums and historical shocks of several assets, against plain simulations."""

import pickle

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_volext as vx
from statsmodels_volext.bekk.recursion import BEKKRecursion
from statsmodels_volext.dcc.correlation import recursion
from statsmodels_volext.garch.garch11 import kernels

WEIGHTS = np.array([1.0, -0.7, 0.2])
A, B = 0.2, 0.7
STEPS = 4


@pytest.fixture(scope="module")
def y(markets):
    return markets["2006":"2008"]


def chosen_margins(y):
    return {"sp500": arch_model(y.sp500, mean="AR", lags=1, o=1), "oil": vx.GARCH(y.oil)}


MODELS = {
    "dcc": lambda y: vx.DCC(y, asymmetric=True).fix([0.05, 0.9, 0.02]),
    "dcc_var_t": lambda y: vx.DCC(y, ar=2, dist="t").fix([A, B, 6]),
    "ccc": lambda y: vx.CCC(y).fit(),
    "midas": lambda y: vx.DCCMIDAS(y, lags=4).fix([0.05, 0.9, 2]),
    "chosen": lambda y: vx.DCC(y, margins=chosen_margins(y)).fix([A, B]),
    "bekk_var": lambda y: vx.BEKK(y, kind="scalar", ar=2).fit(),
}


@pytest.fixture(scope="module")
def fits(y):
    return {name: build(y[:-4]) for name, build in MODELS.items()}


def products(x):
    return x[..., :, None] * x[..., None, :]


def stack(frame):
    return frame.dropna().to_numpy().reshape(-1, 3, 3)


def decorrelated_rows(results):
    roots = np.linalg.cholesky(stack(results.conditional_covariance))
    return np.linalg.solve(roots, results.resid.dropna().to_numpy()[..., None])[..., 0]


def plain_dcc(results, y, draw):
    """Returns by step, path and asset, of a DCC with a VAR(1) mean."""
    coef = results.margin_params.coef.to_numpy().reshape(3, 8).T
    const = coef[0]
    slopes = coef[1:4]
    mu, omega, alpha, beta = coef[4:]
    z = results.std_resid.dropna().to_numpy()
    target = products(z).mean(axis=0)
    q = target
    for row in z:
        q = (1 - A - B) * target + A * products(row) + B * q
    h = results.forecast_variance().to_numpy()
    returns = [y.to_numpy()[-1]]
    for _ in range(STEPS):
        r = q / products(np.sqrt(np.diagonal(q, axis1=-2, axis2=-1)))
        z = (np.linalg.cholesky(r) @ draw()[..., None])[..., 0]
        returns.append(const + returns[-1] @ slopes + mu + np.sqrt(h) * z)
        h = omega + (alpha * z**2 + beta) * h
        q = (1 - A - B) * target + A * products(z) + B * q
    return np.array(returns[1:])


def plain_bekk(results, y, draw):
    """Returns by step, path and asset, of a BEKK with a VAR(1) mean."""
    const = results.params.filter(like="const.").to_numpy()
    slopes = results.params.filter(like="ar.L1.").to_numpy().reshape(3, 3)
    a, b, intercept = (results.coefficients[name].to_numpy() for name in ("A", "B", "intercept"))
    h = results.forecast_covariance().to_numpy()
    returns = [y.to_numpy()[-1]]
    for _ in range(STEPS):
        e = (np.linalg.cholesky(h) @ draw()[..., None])[..., 0]
        returns.append(const + returns[-1] @ slopes + e)
        h = intercept + products(e @ a) + b.T @ h @ b
    return np.array(returns[1:])


@pytest.mark.parametrize("shocks", ["model", "historical"])
@pytest.mark.parametrize("family", ["dcc", "bekk"])
def test_sums_match_a_plain_simulation(y, family, shocks):
    y = y + 0.7 * y.shift(fill_value=0).to_numpy()[:, ::-1]  # so that the lags matter
    if family == "dcc":
        results, simulate = vx.DCC(y, ar=1).fix([A, B]), plain_dcc
    else:
        results, simulate = vx.BEKK(y, kind="scalar", ar=1).fit(), plain_bekk
    rng = np.random.default_rng(1)
    rows = decorrelated_rows(results) if shocks == "historical" else rng.normal(size=(10**6, 3))
    sums = simulate(results, y, lambda: rows[rng.integers(len(rows), size=100_000)]).cumsum(axis=0)
    forecast = results.get_forecast(STEPS, simulations=100_000, shocks=shocks)
    pairs = [(forecast.portfolio(WEIGHTS), sums @ WEIGHTS), (forecast["oil"], sums[..., 2])]
    for found, plain in pairs:
        tails = np.sort(plain, axis=1)[:, :5000]
        assert_allclose(found.cumulative().expected_shortfall(), -tails.mean(axis=1), rtol=0.03)
        assert_allclose(found.paths().sum().std(), plain[-1].std(), rtol=0.03)
    if shocks == "model":
        expected = np.corrcoef(sums[-1].T)
        found = stack(forecast.cumulative().covariance)[-1]
        assert_allclose(np.diag(found), sums[-1].var(axis=0), rtol=0.04)
        assert_allclose(found / products(np.sqrt(np.diag(found))), expected, atol=0.03)


@pytest.mark.parametrize("shocks", ["model", "evt"])
@pytest.mark.parametrize("name", MODELS)
def test_assets_portfolios_and_sums_share_their_paths_in_any_batches(
    fits, name, shocks, monkeypatch
):
    def new_forecast():
        return fits[name].get_forecast(3, simulations=50, shocks=shocks)

    forecast = new_forecast()
    paths = forecast.paths()
    weighted = WEIGHTS @ paths.to_numpy().reshape(3, 3, 50)
    total = forecast.portfolio(WEIGHTS).cumulative()
    assert_allclose(forecast["oil"].paths(), paths["oil"])
    assert_allclose(total.paths(), weighted.cumsum(axis=0))
    assert_allclose(forecast.cumulative().paths(), paths.cumsum())
    assert_allclose(
        forecast.cumulative()["oil"].conf_int(), forecast["oil"].cumulative().conf_int()
    )

    monkeypatch.setattr("statsmodels_volext.forecast.joint_paths._CELLS_IN_A_BATCH", 600)
    for other in (new_forecast(), pickle.loads(pickle.dumps(new_forecast()))):
        assert_allclose(other.paths(), paths)
        assert_allclose(other.portfolio(WEIGHTS).paths(), weighted)
        assert_allclose(
            other.cumulative().portfolio(WEIGHTS).value_at_risk(), total.value_at_risk()
        )


def test_pickled_portfolios_and_sums_keep_their_paths(fits):
    forecast = fits["dcc"].get_forecast(3, simulations=50)
    for each in (forecast.portfolio(WEIGHTS), forecast.cumulative()):
        assert_frame_equal(pickle.loads(pickle.dumps(each)).paths(), each.paths())


@pytest.mark.parametrize("name", ["dcc", "bekk_var"])
def test_the_first_historical_day_applies_past_rows_to_the_next_matrix(fits, name):
    results = fits[name]
    root = np.linalg.cholesky(results.forecast_covariance())
    returns = (results.forecast().to_numpy() + decorrelated_rows(results) @ root.T) @ WEIGHTS
    portfolio = results.get_forecast(shocks="historical").portfolio(WEIGHTS)
    assert abs((returns < -portfolio.value_at_risk().item()).sum() - 0.05 * returns.size) <= 1


@pytest.mark.parametrize("name", ["dcc", "bekk_var"])
def test_evt_fits_the_tail_of_the_portfolios_own_residuals(fits, name):
    results = fits[name]
    scales = np.sqrt(stack(results.conditional_covariance) @ WEIGHTS @ WEIGHTS)
    losses = np.sort(-results.resid.dropna().to_numpy() @ WEIGHTS / scales)[::-1]
    count = losses.size // 10
    shape, _, scale = stats.genpareto.fit(losses[:count] - losses[count], floc=0)
    quantile = stats.genpareto.isf(0.01 * losses.size / count, shape, losses[count], scale)
    portfolio = results.get_forecast(shocks="evt").portfolio(WEIGHTS)
    expected = quantile * np.sqrt(portfolio.variance.item()) - portfolio.predicted_mean.item()
    assert portfolio.value_at_risk(0.01).item() == pytest.approx(expected, rel=0.005)


def test_unknown_shocks_and_assets_are_refused(fits):
    with pytest.raises(ValueError, match="shocks"):
        fits["dcc"].get_forecast(shocks="bootstrap")
    with pytest.raises(ValueError, match="names 'gold', which is not among"):
        fits["dcc"].get_forecast(10).portfolio({"oil": 0.5, "gold": 0.5})


def test_a_portfolio_of_one_asset_warns_if_it_lacks_the_margins_distribution(y):
    results = vx.DCC(y, margins={"oil": vx.GARCH(y.oil, dist="t")}).fix([A, B])
    forecast = results.get_forecast()
    for each in (forecast, pickle.loads(pickle.dumps(forecast))):
        with pytest.warns(ValueWarning, match="margin of oil .* copula=True"):
            each.portfolio({"oil": 1})
    with pytest.warns(ValueWarning, match="copula=True"):
        forecast["oil"].cumulative()
    # These agree, and any warning would fail the test.
    for each, name in [(forecast, "sp500"), (results.get_forecast(shocks="historical"), "oil")]:
        assert_allclose(each.portfolio({name: 1}).value_at_risk(), each[name].value_at_risk())


def from_origins(results, y, steps, **options):
    """The forecasts from one pass, after 0, 1 and 4 of the last four rows of ``y``."""
    longest = results.append(y[-4:]).model
    dates = y.index[-4:].append(pd.bdate_range("2009-01-02", periods=steps))
    samples = [longest.sample.without_last_rows(4 - new) for new in (0, 1, 4)]
    indexes = [dates[new : new + steps] for new in (0, 1, 4)]
    return results._forecasts_from(longest, samples, indexes, **options)


@pytest.mark.parametrize("shocks", ["model", "historical"])
@pytest.mark.parametrize("name", MODELS)
def test_forecasts_from_one_pass_equal_those_after_append(y, fits, name, shocks):
    results = fits[name]
    options = {"simulations": 50, "rng": 3, "shocks": shocks}
    forecasts = from_origins(results, y, 1 if name == "chosen" else 3, **options)
    for new, found in zip((0, 1, 4), forecasts, strict=True):
        appended = results.append(y[-4:][:new]) if new else results
        expected = appended.get_forecast(index=found.variance.index, **options)
        assert_allclose(found.covariance, expected.covariance)
        assert_allclose(found.predicted_mean, expected.predicted_mean)
        assert_allclose(found["oil"].expected_shortfall(), expected["oil"].expected_shortfall())
        assert_allclose(found.paths(), expected.paths())
        assert_allclose(found["sp500"].history, expected["sp500"].history)
        sums = [each.portfolio(WEIGHTS).cumulative() for each in (found, expected)]
        assert_allclose(sums[0].expected_shortfall(), sums[1].expected_shortfall())


@pytest.mark.filterwarnings("ignore:.*left out at the end")
@pytest.mark.parametrize("where", ["correlation", "margins"])
def test_one_pass_knows_no_more_of_a_driver_than_each_origin_does(y, spread, where):
    term = vx.Midas(spread, 3, "flat")
    if where == "correlation":
        model = vx.DCCMIDAS(y, long_run=term, lags=3, window="M", asymmetric=True)
    else:
        margins = {"oil": vx.GARCHMIDAS(y.oil, term), "sp500": vx.MF2GARCH(y.sp500)}
        model = vx.DCC(y, margins=margins)
    first = len(y[:"2008-10-29"])  # the origins pass the end of a month
    results = model._on_rows(0, first, None).fit()
    models = [model._on_rows(0, first + new, results.model) for new in range(5)]
    samples = [models[-1].sample.without_last_rows(4 - new) for new in range(5)]
    indexes = [y.index[first + new :][:1] for new in range(5)]
    forecasts = results._forecasts_from(models[-1], samples, indexes)
    for found, own, index in zip(forecasts, models, indexes, strict=True):
        expected = results._transfer_to(own, False, None).get_forecast(index=index)
        assert_allclose(found.covariance, expected.covariance)


def test_one_pass_does_not_serve_later_days_of_chosen_margins(y, fits):
    assert not list(from_origins(fits["chosen"], y, 2))


@pytest.mark.parametrize(
    ("name", "owner", "function", "passes"),
    [
        ("dcc", kernels, "variance", 3),  # one for each margin
        ("dcc", recursion, "q_path", 1),
        ("dcc", recursion, "q_on", 0),
        ("dcc", recursion, "correlate", 0),
        ("bekk_var", BEKKRecursion, "covariances", 1),
        ("bekk_var", BEKKRecursion, "step", 0),
    ],
)
def test_many_origins_filter_once_and_simulate_nothing_for_one_day(
    y, fits, name, owner, function, passes, monkeypatch
):
    results = fits[name]
    longest = results.model._on_rows(0, len(y) - 4, results.model)
    samples = [longest.sample.without_last_rows(later) for later in range(6, 0, -1)]
    indexes = [y.index[-4 - later :][:1] for later in range(6, 0, -1)]
    longest._hold(longest.held)  # which forgets any filtering so far
    calls = []
    original = getattr(owner, function)
    monkeypatch.setattr(owner, function, lambda *args: calls.append(1) or original(*args))
    forecasts = results._forecasts_from(longest, samples, indexes, shocks="historical")
    assert len([each.portfolio(WEIGHTS).value_at_risk() for each in forecasts]) == 6
    assert len(calls) == passes
