"""Plots of components, lag weights and forecasts."""

import pandas as pd

from ..base.types import Axes, Figure
from . import canvas


def plot_components(
    total: pd.Series, long_run: pd.Series, title: str, label: str, ax: Axes
) -> Figure:
    """Volatility and its long-run part."""
    ax, dates = canvas.axes(ax), canvas.positions(total.index)
    ax.plot(dates, total, color="C0", linewidth=0.7, label="Total")
    ax.plot(dates, long_run, color="C3", linewidth=1.8, label="Long run")
    ax.set(title=title, ylabel=canvas.text(label), ylim=(0, None))
    ax.legend(loc="upper right")
    canvas.tidy_dates(ax, total.index)
    return ax.figure


def plot_correlations(
    total: pd.DataFrame, long_run: pd.DataFrame | None, title: str, ax: Axes
) -> Figure:
    """Each pair's correlation, and its long-run part as a heavier line of the same colour."""
    ax, dates = canvas.axes(ax), canvas.positions(total.index)
    for i, (name, values) in enumerate(total.items()):
        style = {"color": f"C{i}", "linewidth": 0.8, "label": canvas.text(name)}
        if long_run is not None:
            ax.plot(dates, values, color=f"C{i}", linewidth=0.6, alpha=0.5)
            values, style["linewidth"] = long_run[name], 1.8
        ax.plot(dates, values, **style)
    ax.set(
        title=title + ": daily (thin) and long run" * (long_run is not None), ylabel="Correlation"
    )
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=4, frameon=False)
    canvas.tidy_dates(ax, total.index)
    return ax.figure


def plot_weights(weights: dict[str, pd.Series], ax: Axes) -> Figure:
    """Weights against lags, one line for each driver."""
    ax = canvas.axes(ax, 6)
    for name, series in weights.items():
        ax.plot(series.index, series, marker="o", markersize=3, label=canvas.text(name))
    ax.set(title="Lag weights", xlabel="Lag, in periods of the driver", ylabel="Weight")
    if min(series.min() for series in weights.values()) < 0:
        ax.axhline(0, color="0.5", linewidth=0.8)
    else:
        ax.set_ylim(bottom=0)
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.legend()
    return ax.figure


def plot_forecast(
    history: pd.Series, mean: pd.Series, bounds: pd.DataFrame, level: float, ax: Axes
) -> Figure:
    """Past returns, then their forecast with its interval."""
    ax = canvas.axes(ax)
    past, future = canvas.positions(history.index), canvas.positions(mean.index)
    label = f"{100 * level:g}% interval"
    ax.plot(past, history, color="0.35", linewidth=0.9, label="Observed")
    ax.plot(future, mean, color="C0", marker="o" if len(mean) == 1 else None, label="Forecast")
    band = ax.vlines if len(mean) == 1 else ax.fill_between
    band(future, bounds["lower"], bounds["upper"], color="C0", alpha=0.25, label=label)
    ax.set(title="Forecast", ylabel=canvas.text(history.name))
    ax.legend(loc="upper left", ncols=3)
    canvas.tidy_dates(ax, history.index)
    return ax.figure


def plot_level(parts: pd.DataFrame, bounds: pd.DataFrame, level: float, ax: Axes) -> Figure:
    """The log variance, and its level with a band."""
    ax, dates = canvas.axes(ax), canvas.positions(parts.index)
    label = f"{100 * level:g}% band"
    ax.fill_between(dates, *bounds.T.to_numpy(), color="C3", alpha=0.15, linewidth=0, label=label)
    ax.plot(dates, parts["total"], color="C0", linewidth=0.7, label="Total")
    ax.plot(dates, parts["level"], color="C3", linewidth=1.6, label="Level")
    ax.set(title="Level shifts", ylabel="Log variance")
    ax.legend(loc="upper center", ncols=3)
    canvas.tidy_dates(ax, parts.index)
    return ax.figure


def plot_memory(path: pd.DataFrame, marks: dict[str, float], ax: Axes) -> Figure:
    """Estimates of the memory parameter against the number of frequencies."""
    ax, margin = canvas.axes(ax, 7), 1.96 * path["std_error"]
    ax.fill_between(path.index, path["d"] - margin, path["d"] + margin, alpha=0.2, linewidth=0)
    ax.plot(path.index, path["d"])
    for label, place in marks.items():
        if path.index[0] <= place <= path.index[-1]:
            ax.axvline(place, color="0.5", linewidth=0.8, linestyle="--")
            ax.annotate(label, (place, 1), (3, -14), ("data", "axes fraction"), "offset points")
    ax.set(title="Log-periodogram estimates, with 95% band", xlabel="Frequencies used", ylabel="d")
    return ax.figure
