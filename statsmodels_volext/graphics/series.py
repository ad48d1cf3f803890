"""Plots of what a model estimates and forecasts: components, weights, transitions and the like."""

import math

import pandas as pd

from ..numerics.types import Axes, Figure
from . import canvas
from .bands import shade_band


def plot_components(
    total: pd.Series, long_run: pd.Series, title: str, label: str, ax: Axes | None
) -> Figure:
    """Plot volatility and its long-run component through time."""
    fig, ax = canvas.axes(ax)
    dates = canvas.positions(total.index)
    ax.plot(dates, total, color="C0", linewidth=0.7, label="Total")
    ax.plot(dates, long_run, color="C3", linewidth=1.8, label="Long run")
    ax.set(title=title, ylabel=canvas.text(label), ylim=(0, None))
    ax.legend(loc="upper right")
    canvas.tidy_dates(ax, total.index)
    return fig


def plot_probabilities(probabilities: pd.DataFrame, title: str, ax: Axes | None) -> Figure:
    """Stack the regimes' probabilities through time, with the most turbulent at the bottom."""
    fig, ax = canvas.axes(ax, height=3.2)
    known = probabilities.dropna().iloc[:, ::-1]
    dates = canvas.positions(probabilities.index)[probabilities.notna().all(axis=1).to_numpy()]
    colors = ["C3", "0.88"] if known.shape[1] == 2 else ["C3", "C1", "0.88"]
    labels = [f"Regime {regime}" for regime in known]
    areas = ax.stackplot(dates, known.to_numpy().T, colors=colors, labels=labels, linewidth=0.6)
    for position, area in enumerate(areas):  # an edge on top keeps single days visible
        area.set(edgecolor=colors[position], zorder=2 - position / 10)
    ax.set(title=canvas.text(title), ylabel="Probability", ylim=(0, 1))
    canvas.legend_below(ax, 3)
    canvas.tidy_dates(ax, probabilities.index)
    return fig


def plot_correlations(
    total: pd.DataFrame, long_run: pd.DataFrame | None, title: str, ax: Axes | None
) -> Figure:
    """Plot each pair's correlation, and its long-run component as a heavier line."""
    fig, ax = canvas.axes(ax)
    dates = canvas.positions(total.index)
    for i, (name, values) in enumerate(total.items()):
        label = canvas.text(name)
        if long_run is None:
            ax.plot(dates, values, color=f"C{i}", linewidth=0.8, label=label)
        else:
            ax.plot(dates, values, color=f"C{i}", linewidth=0.6, alpha=0.5)
            ax.plot(dates, long_run[name], color=f"C{i}", linewidth=1.8, label=label)
    if long_run is not None:
        title += ": daily (thin) and long run"
    ax.set(title=title, ylabel="Correlation")
    canvas.legend_below(ax, 4)
    canvas.tidy_dates(ax, total.index)
    return fig


def plot_weights(weights: dict[str, pd.Series], ax: Axes | None) -> Figure:
    """Plot MIDAS weights against their lags, with a line for each driver."""
    fig, ax = canvas.axes(ax, 6)
    for name, series in weights.items():
        ax.plot(series.index, series, marker="o", markersize=3, label=canvas.text(name))
    ax.set(title="Lag weights", xlabel="Lag, in periods of the driver", ylabel="Weight")
    if min(series.min() for series in weights.values()) < 0:
        canvas.zero_line(ax)
    else:
        ax.set_ylim(bottom=0)
    canvas.integer_ticks(ax)
    ax.legend()
    return fig


def plot_news_impact(curve: pd.Series, model: str, name: str, ax: Axes | None) -> Figure:
    """Plot the next variance against today's shock to the series ``name``."""
    fig, ax = canvas.axes(ax, 6)
    ax.plot(curve.index, curve, label=canvas.text(model))
    ax.set(title="News impact", xlabel=canvas.text(f"Shock to {name}"), ylabel="Next variance")
    ax.update_datalim([(0, 0)])
    ax.autoscale_view()
    ax.legend(loc="upper center")
    return fig


def plot_forecast(
    history: pd.Series, mean: pd.Series, bounds: pd.DataFrame, level: float, ax: Axes | None
) -> Figure:
    """Plot the last observations, and then the forecast with its ``level`` interval."""
    fig, ax = canvas.axes(ax)
    history = history.iloc[-max(3 * len(mean), 60) :]
    past = canvas.positions(history.index)
    future = canvas.positions(mean.index)
    label = f"{100 * level:g}% interval"
    ax.plot(past, history, color="0.35", linewidth=0.9, label="Observed")
    ax.plot(future, mean, color="C0", marker="o" if len(mean) == 1 else None, label="Forecast")
    band = ax.vlines if len(mean) == 1 else ax.fill_between
    band(future, bounds["lower"], bounds["upper"], color="C0", alpha=0.25, label=label)
    ax.set(title="Forecast", ylabel=canvas.text(history.name))
    ax.legend(loc="upper left", ncols=3)
    canvas.tidy_dates(ax, history.index)
    return fig


def plot_forecasts(
    parts: list[tuple[pd.Series, pd.Series, pd.DataFrame]], level: float, fig: Figure | None
) -> Figure:
    """Plot forecasts of several series, each given as (history, mean, bounds), in panels."""
    if len(parts) > 12:
        raise ValueError(f"A plot holds 12 series, and there are {len(parts)}. Plot them singly.")
    columns = 2 if len(parts) > 3 else 1
    rows = math.ceil(len(parts) / columns)
    fig = canvas.figure(fig, 6 + 3 * columns, 0.5 + 2.2 * rows)
    for number, part in enumerate(parts, 1):
        ax = fig.add_subplot(rows, columns, number)
        plot_forecast(*part, level, ax)
        if number > 1:
            ax.legend().remove()
        ax.set_title("")
    return fig


def plot_transitions(
    panels: dict[str, tuple[pd.Series, pd.DataFrame]], fig: Figure | None
) -> Figure:
    """
    Plot logistic transition functions against the transition variable, and against time.

    ``panels`` gives a row of the figure for each name: the transition variable by date, and a
    table that has a column of weights for each transition and the variable's values as its index.
    """
    fig = canvas.figure(fig, 10, 1 + 1.4 * max(len(panels), 1.6))
    grid = fig.subplots(len(panels), 2, squeeze=False, width_ratios=[1, 2], sharey=True)
    for (left, right), name in zip(grid, panels, strict=True):
        variable, curves = panels[name]
        dates = canvas.positions(variable.index)
        for i, curve in curves.items():
            weights = curve.loc[variable]
            left.plot(curve.index, curve, color=f"C{i}", linewidth=1)
            left.plot(variable, weights, ".", color=f"C{i}", markersize=4)
            right.plot(dates, weights, color=f"C{i}", linewidth=0.9, label=f"Shift {i + 2}")
        left.set(xlabel=canvas.text(variable.name), ylabel=canvas.text(name), ylim=(-0.05, 1.05))
        canvas.tidy_dates(right, variable.index)
    grid[0, 0].set_title("Transition function")
    grid[0, 1].set_title("Transition weight")
    if curves.shape[1] > 1:
        grid[0, 1].legend(loc="center left")
    return fig


def plot_level(parts: pd.DataFrame, bounds: pd.DataFrame, level: float, ax: Axes | None) -> Figure:
    """Plot the log variance, and its shifting level with a band of probability ``level``."""
    fig, ax = canvas.axes(ax)
    dates = canvas.positions(parts.index)
    shade_band(bounds, level, ax)
    ax.plot(dates, parts["total"], color="C0", linewidth=0.7, label="Total")
    ax.plot(dates, parts["level"], color="C3", linewidth=1.6, label="Level")
    ax.set(title="Level shifts", ylabel="Log variance")
    ax.legend(loc="upper center", ncols=3)
    canvas.tidy_dates(ax, parts.index)
    return fig


def plot_memory(path: pd.DataFrame, marks: dict[str, float], ax: Axes | None) -> Figure:
    """
    Plot estimates of the memory parameter d against the number of frequencies that they use.

    ``marks`` gives labelled numbers of frequencies at which to draw a vertical line.
    """
    fig, ax = canvas.axes(ax, 7)
    margin = 1.96 * path["std_error"]
    ax.fill_between(path.index, path["d"] - margin, path["d"] + margin, alpha=0.2, linewidth=0)
    ax.plot(path.index, path["d"])
    for label, place in marks.items():
        if path.index[0] <= place <= path.index[-1]:
            ax.axvline(place, color="0.5", linewidth=0.8, linestyle="--")
            ax.annotate(label, (place, 1), (3, -14), ("data", "axes fraction"), "offset points")
    ax.set(title="Log-periodogram estimates, with 95% band", xlabel="Frequencies used", ylabel="d")
    return fig


def plot_backtest(
    forecasts: pd.DataFrame,
    actual: pd.Series | None,
    gaps: pd.DataFrame | None,
    name: str,
    fig: Figure | None,
) -> Figure:
    """
    Plot a backtest: each model's forecasts and the ``actual`` values of the series ``name``.

    A second panel shows ``gaps``, each model's cumulative loss relative to the benchmark's.
    """
    panels = 1 if gaps is None else 2
    fig = canvas.figure(fig, 9, 1.5 + 2.5 * panels)
    axes = fig.subplots(panels, sharex=True, squeeze=False)[:, 0]
    dates = canvas.positions(forecasts.index)
    if actual is not None:
        axes[0].plot(dates, actual, ".", color="0.65", markersize=3, label="Proxy")
    if gaps is not None:
        axes[1].set(title=f"Cumulative {canvas.text(gaps.columns.name)}", ylabel="Lower is better")
    for i, (model, values) in enumerate(forecasts.items()):
        style = {"color": f"C{i}", "linewidth": 1, "linestyle": ("-", "--", ":")[i // 10 % 3]}
        axes[0].plot(dates, values, label=canvas.text(model), **style)
        if gaps is not None:
            axes[1].plot(canvas.positions(gaps.index), gaps[model], **style)
    lowest = forecasts.min().min()
    if lowest > 0:  # variances span orders of magnitude
        axes[0].set_yscale("log")
        axes[0].set_ylim(bottom=max(axes[0].get_ylim()[0], lowest / 5))
    axes[0].set(title="Out-of-sample forecasts", ylabel=canvas.text(name))
    fig.legend(loc="outside lower center", ncols=6, frameon=False)
    canvas.tidy_dates(axes[-1], forecasts.index)
    return fig
