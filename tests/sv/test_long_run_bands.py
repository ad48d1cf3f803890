"""The band of the long run. ``pytest -s -m slow`` on this file prints the manual's coverage."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import statsmodels_volext as vx

from .. import plain
from .drivers import driver_lags


@pytest.fixture(scope="module")
def flat(returns, spread):
    return vx.SVMIDAS(returns, vx.Midas(spread, 6, "flat")).fit("mle")


def test_flat_weights_give_the_band_of_a_regression_line(flat, returns, spread):
    x = np.column_stack([np.ones(len(returns)), driver_lags(spread, returns.index, 6).mean(axis=1)])
    names = ["mu", "theta.default_spread"]
    errors = np.sqrt(np.diag(x @ flat.cov_params(column=names).to_numpy() @ x.T))
    expected = stats.norm.interval(0.9, x @ flat.params[names], errors)
    np.testing.assert_allclose(np.log(flat.long_run_bands(0.1)).T, expected, atol=1e-7)


def test_the_posterior_band_leaves_out_its_share_of_all_draws(posterior, spread):
    bands = posterior.long_run_bands(0.2)
    draws = posterior.posterior
    weights = np.array([plain.beta_weights(6, w2) for w2 in draws["w2.default_spread"]])
    index = driver_lags(spread, bands.index, 6) @ weights.T
    tau = np.exp(draws["mu"].to_numpy() + draws["theta.default_spread"].to_numpy() * index)
    # The band rests on 250 draws, so each share has a standard error of 0.02.
    np.testing.assert_allclose((bands.lower.to_numpy() > tau.T).mean(axis=0), 0.1, atol=0.06)
    np.testing.assert_allclose((bands.upper.to_numpy() < tau.T).mean(axis=0), 0.1, atol=0.06)


def test_the_plot_shades_the_band_as_volatility(flat):
    ax = flat.plot_components(annualize=252, alpha=0.1).axes[0]
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    bands = np.sqrt(252 * flat.long_run_bands(0.1))
    np.testing.assert_allclose(np.unique(heights), np.unique(bands))
    assert ax.get_ylim()[1] >= heights.max()
    plt.close("all")


def test_a_band_needs_an_sv_model_with_standard_errors(flat, garch):
    with pytest.raises(ValueError, match="Use the results of fit"):
        flat.model.fix(flat.params).long_run_bands()
    with pytest.raises(ValueError, match="Leave alpha out"):
        garch.plot_components(alpha=0.05)


# The shares of days inside the band: on average, and in the worst sample.
COVERAGE = {"mle": [0.79, 0.27], "mcmc": [0.94, 0.54]}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
@pytest.mark.parametrize("method", COVERAGE)
def test_coverage_of_a_long_run_planted_in_real_returns(shared, method):
    rng = np.random.default_rng(0)
    months = pd.period_range("1980", "1997-12", freq="M")
    options = {"draws": 300, "chains": 2, "rng": 0} if method == "mcmc" else {}
    shares = []
    for _, stock in shared("dow30.csv")["1992":"1997"].items():
        x = pd.Series(lfilter([1], [1, -0.95], rng.standard_normal(len(months))), months, name="x")
        x = (x - x.mean()) / x.std()
        planted = np.exp(0.3 * driver_lags(x, stock.index, 24) @ plain.beta_weights(24, 4))
        # The stock's own level is not known. Its estimate from the same days favours the band.
        level = np.exp(vx.SV(stock).fit("mle", n_jobs=1).params["mu"])
        model = vx.SVMIDAS(stock * np.sqrt(planted), vx.Midas(x, 24))
        bands = model.fit(method, n_jobs=1, **options).long_run_bands()
        shares.append(((bands.lower < level * planted) & (level * planted < bands.upper)).mean())
    found = [np.mean(shares), np.min(shares)]
    print(method, np.round(found, 2))
    np.testing.assert_allclose(found, COVERAGE[method], atol=0.05)
