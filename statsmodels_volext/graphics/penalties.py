"""The plot of a penalized regression's path."""

import pandas as pd

from ..numerics.types import Axes, Figure
from . import canvas


def plot_penalties(path: pd.DataFrame, chosen: float, ax: Axes | None) -> Figure:
    """Plot the validation error and the count of series by penalty, and mark the ``chosen`` one."""
    fig, ax = canvas.axes(ax, 7)
    (error,) = ax.plot(path.index, path["rmse"], label="Validation error")
    mark = ax.axvline(chosen, color="black", linestyle="--", linewidth=1, label="Chosen penalty")
    ax.set(title="Path of the penalty", xlabel="alpha", xscale="log")
    ax.set_ylabel("Root mean squared error")
    counts = ax.twinx()
    (kept,) = counts.step(path.index, path["series"], "C1", where="mid", label="Series kept")
    counts.set_ylabel("Series kept")
    counts.locator_params("y", integer=True)
    ax.legend(handles=[error, kept, mark], loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3)
    return fig
