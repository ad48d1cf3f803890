import numpy as np
import pytest

import statsmodels_volext as vx

from .. import plain
from ..marks import slow


@pytest.fixture(autouse=True)
def pyplot():
    import matplotlib.pyplot as plt

    yield plt
    plt.close("all")


def test_components_and_weights_show_the_results(garch, pyplot):
    total, long_run = garch.plot_components(annualize=252).axes[0].lines
    np.testing.assert_allclose(total.get_ydata(), np.sqrt(252 * garch.conditional_variance))
    np.testing.assert_allclose(long_run.get_ydata(), np.sqrt(252 * garch.long_run_variance))
    ax = pyplot.subplots()[1]
    assert garch.plot_weights(ax=ax) is ax.figure
    np.testing.assert_allclose(
        ax.lines[0].get_ydata(), plain.beta_weights(12, garch.params.iloc[-1])
    )


def test_chain_plots_have_a_row_for_each_parameter(posterior):
    axes = posterior.plot_trace().axes
    assert [ax.get_ylabel() for ax in axes[::3]] == posterior.model.param_names
    np.testing.assert_array_equal(axes[0].lines[1].get_ydata(), posterior.posterior.loc[1, "const"])
    x, density = posterior.plot_density("rho").axes[0].lines[0].get_data()
    assert np.trapezoid(density, x) == pytest.approx(1, abs=0.02)
    lagged = posterior.plot_autocorrelation(["phi"], lags=5).axes[0].lines[0].get_ydata()[1]
    assert lagged == pytest.approx(posterior.posterior.loc[0, "phi"].autocorr(), abs=0.01)


@pytest.mark.parametrize("index", ["dates", slow("periods"), "none"])
def test_every_plot_draws_with_any_index_and_any_name(spread, index):
    name = r"_$\nonsense{$"
    y, term = plain.noise(400, "2005").rename(name), vx.Midas(spread, 3, name=name)
    if index == "none":
        y, term = y.reset_index(drop=True), vx.Midas(spread.to_numpy()[:20], 3, name=name)
    y = y.to_period("D") if index == "periods" else y
    results = vx.SVMIDAS(y, term).fix([0, 0, 0.1, 2, 0.9, 0.2])
    figures = [results.plot_weights(), results.plot_components(), results.plot_diagnostics()]
    for figure in [*figures, results.get_forecast(1).plot(), results.get_forecast(9).plot()]:
        figure.canvas.draw()
    assert "nonsense" in figures[0].axes[0].get_legend().get_texts()[0].get_text()
