"""The plot of a nowcast's error as the data arrive."""

import pandas as pd

from ..numerics.types import Axes, Figure
from . import canvas


def plot_nowcast_errors(
    errors: pd.DataFrame, benchmarks: pd.Series, label: str, ax: Axes | None
) -> Figure:
    """
    Plot each model's ``errors`` against the number of fast periods that are over.

    The name of their index says what those periods are. The ``benchmarks`` have one error each.
    """
    fig, ax = canvas.axes(ax, 6)
    for name, error in benchmarks.items():
        ax.plot(errors.index, [error] * len(errors), linestyle="--", label=canvas.text(name))
    for name, values in errors.items():
        ax.plot(errors.index, values, marker="o", label=canvas.text(name))
    unit = canvas.text(errors.index.name)
    ax.set(title="Error as the data arrive", ylabel=canvas.text(label))
    ax.set_xlabel(f"{unit[0].upper()}{unit[1:]} into the period")
    canvas.integer_ticks(ax)
    ax.legend()
    return fig
