"""The plot of a forward search for drivers."""

import pandas as pd

from ..numerics.types import Axes, Figure
from . import canvas


def plot_selection(path: pd.DataFrame, alpha: float, least: float, ax: Axes | None) -> Figure:
    """Plot each step's p-values on a log scale, which begins at the ``least`` possible one."""
    fig, ax = canvas.axes(ax, 6)
    steps = path.index.to_numpy()
    ax.hlines(steps, path.pvalue, path.adjusted_pvalue, color="0.7")
    ax.plot(path.pvalue, steps, "o", color="0.5", markerfacecolor="white", label="Alone")
    ax.plot(path.adjusted_pvalue, steps, "o", color="C0", label="Family-wise")
    ax.axvline(alpha, color="C3", label=f"Level {alpha:g}")
    ax.set_yticks(steps, [f"{step}. {canvas.text(name)}" for step, name in path.candidate.items()])
    ax.set(xscale="log", xlim=(0.7 * least, 1.3), ylim=(steps[-1] + 0.5, 0.5))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(title="Forward selection of drivers", xlabel="p-value, given the drivers above")
    ax.legend()
    return fig
