"""The plot of returns against their value at risk."""

import pandas as pd

from ..numerics.types import Figure
from . import canvas


def plot_breaches(
    returns: pd.DataFrame, value_at_risk: pd.DataFrame, alpha: float, name: str, fig: Figure | None
) -> Figure:
    """Plot each model's limit on the returns of the series ``name``, and those that fell below."""
    panels = returns.shape[1]
    fig = canvas.figure(fig, 9, 1.2 + 2 * panels)
    axes = fig.subplots(panels, sharex=True, sharey=True, squeeze=False)[:, 0]
    dates = canvas.positions(returns.index)
    for ax, (model, own) in zip(axes, returns.items(), strict=True):
        limit = -value_at_risk[model]
        is_breach = (own < limit).to_numpy()
        ax.plot(dates, own, ".", color="0.6", markersize=3, label="Return")
        ax.plot(dates, limit, color="C0", linewidth=1, label=f"{100 * alpha:g}% value at risk")
        ax.plot(dates[is_breach], own[is_breach], "v", color="C3", markersize=5, label="Breach")
        count = f"breached on {is_breach.sum()} of {limit.count()} dates"
        ax.set_title(f"{canvas.text(model)}: {count}, {alpha * limit.count():.1f} expected")
    fig.supylabel(canvas.text(name), fontsize="medium")
    fig.legend(handles=axes[0].lines, loc="outside lower center", ncols=3, frameon=False)
    canvas.tidy_dates(axes[-1], returns.index)
    return fig
