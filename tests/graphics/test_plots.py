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


def test_correlograms_show_the_chosen_transforms(garch):
    z = garch.std_resid.dropna().to_numpy()
    axes = garch.plot_diagnostics(3, correlograms=["absolute", "log_squares", "squares"]).axes
    for ax, values in zip(axes[2:], [np.abs(z), np.log(z**2 + 0.001), z**2], strict=True):
        x = values - values.mean()
        expected = [x[lag:] @ x[:-lag] / (x @ x) for lag in (1, 2, 3)]
        np.testing.assert_allclose([bar.get_height() for bar in ax.containers[0]], expected)
    assert len(garch.plot_diagnostics(correlograms="absolute").axes) == 3
    with pytest.raises(ValueError, match="'log_squares'; got 'logs'"):
        garch.plot_diagnostics(correlograms=["logs"])
