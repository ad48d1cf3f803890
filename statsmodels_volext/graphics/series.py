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


def plot_weights(weights: dict[str, pd.Series], ax: Axes) -> Figure:
    """Weights against lags, one line for each driver."""
    ax = canvas.axes(ax, 6)
    for name, series in weights.items():
        ax.plot(series.index, series, marker="o", markersize=3, label=canvas.text(name))
    ax.set(title="Lag weights", xlabel="Lag, in periods of the driver", ylabel="Weight")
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
