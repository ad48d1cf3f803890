"""The shaded band around an estimated component."""

import pandas as pd

from ..numerics.types import Axes
from . import canvas


def shade_band(bounds: pd.DataFrame, level: float, ax: Axes | None) -> Axes:
    """Shade between ``bounds`` of probability ``level``, and return the axes for the lines."""
    _, ax = canvas.axes(ax)
    dates = canvas.positions(bounds.index)
    label = f"{100 * level:g}% band"
    ax.fill_between(dates, *bounds.T.to_numpy(), color="C3", alpha=0.15, linewidth=0, label=label)
    return ax
