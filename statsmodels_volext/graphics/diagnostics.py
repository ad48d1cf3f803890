"""Plots of residuals, Markov chains and placebos."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from statsmodels.tsa.stattools import acf

from ..numerics.types import Array, Axes, Figure
from . import canvas

# Qu and Perron's offset, which gives a residual of zero a logarithm.
_OFFSET = 0.001
# The series that a correlogram can show, each with its words in the title.
CORRELOGRAMS: dict[str, tuple[str, Callable[[Array], Array]]] = {
    "residuals": ("residuals", np.asarray),
    "squares": ("their squares", np.square),
    "absolute": ("their absolute values", np.abs),
    "log_squares": ("their log squares", lambda z: np.log(z**2 + _OFFSET)),
}


def plot_residuals(
    residuals: pd.Series,
    quantile: Callable[[Array], Array],
    lags: int,
    fig: Figure | None,
    of: str = "",
    correlograms: Sequence[str] = ("residuals", "squares"),
) -> Figure:
    """
    Plot standardized residuals, their Q-Q plot, and the named ``CORRELOGRAMS``.

    ``quantile`` is the quantile function of the error distribution, and ``of`` names the series.
    """
    rows = 1 + (len(correlograms) + 1) // 2
    fig = canvas.figure(fig, 10, 3.25 * rows)
    path, qq, *below = (fig.add_subplot(rows, 2, i + 1) for i in range(2 + len(correlograms)))
    path.plot(canvas.positions(residuals.index), residuals, linewidth=0.5)
    path.set_title(
        f"Standardized residuals of {canvas.text(of)}" if of else "Standardized residuals"
    )
    canvas.tidy_dates(path, residuals.index)

    expected = quantile((np.arange(len(residuals)) + 0.5) / len(residuals))
    qq.plot(expected, np.sort(residuals), ".", markersize=3)
    qq.axline((0, 0), slope=1, color="C3", linewidth=1)
    qq.set(title="Q-Q plot", xlabel="Error distribution", ylabel="Residuals")

    margin = 1.96 / np.sqrt(len(residuals))
    for ax, kind in zip(below, correlograms, strict=True):
        name, transform = CORRELOGRAMS[kind]
        ax.axhspan(-margin, margin, color="0.9")
        ax.bar(np.arange(1, lags + 1), acf(transform(residuals.to_numpy()), nlags=lags)[1:], 0.4)
        ax.set(title=f"Autocorrelation of {name}", xlabel="Lag")
        canvas.integer_ticks(ax)
    return fig


def plot_chains(
    chains: dict[str, Array], panels: list[str], lags: int, fig: Figure | None
) -> Figure:
    """
    Plot Markov chains, with a row for each parameter and a column for each of ``panels``.

    ``chains`` holds each parameter's draws, as chains by iterations. A panel is "Trace",
    "Autocorrelation" or "Density".
    """
    from arviz_stats.base import array_stats

    fig = canvas.figure(fig, 1.5 + 3.2 * len(panels), 0.5 + 1.4 * len(chains))
    grid = fig.subplots(len(chains), len(panels), squeeze=False)
    for row, (name, draws) in zip(grid, chains.items(), strict=True):
        row[0].set_ylabel(canvas.text(name))
        for ax, panel in zip(row, panels, strict=True):
            for chain in draws:
                if panel == "Trace":
                    ax.plot(chain, linewidth=0.4, alpha=0.7)
                elif np.ptp(chain) == 0:  # a stuck chain has no autocorrelation or density
                    continue
                elif panel == "Autocorrelation":
                    ax.plot(acf(chain, nlags=min(lags, chain.size - 1)), linewidth=1)
                else:
                    ax.plot(*array_stats.kde(chain)[:2], linewidth=1)
                    ax.set_yticks([])
    for ax, panel in zip(grid[0], panels, strict=True):
        ax.set_title(panel)
    return fig


def plot_placebos(
    placebos: Array, statistic: float, pvalue: float, name: str, ax: Axes | None
) -> Figure:
    """Plot a histogram of the placebos' statistics, with a line at the driver's statistic."""
    fig, ax = canvas.axes(ax, 6)
    ax.hist(placebos, 40, color="0.7", label=f"{placebos.size:,} placebos")
    ax.axvline(statistic, color="C3", label=f"{canvas.text(name)}, p = {pvalue:.3f}")
    ax.set(title="Placebo test", xlabel="Largest score statistic", ylabel="Placebos")
    ax.legend()
    return fig
