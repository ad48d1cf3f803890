"""The losses that a backtest is asked for, by name or as functions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...data.dates.index import format_date
from ...numerics.arguments import check_choice
from ...numerics.types import Array
from .. import losses

Loss = str | losses.LossFunction

_TITLES = {
    "qlike": "QLIKE",
    "mse": "MSE",
    "mae": "MAE",
    "mse_sd": "MSE-SD",
    "mae_sd": "MAE-SD",
    "r2log": "R2LOG",
    "frobenius": "Frobenius",
    "euclidean": "Euclidean",
}


def title_of(label: str) -> str:
    """The heading of a loss in a table or a plot."""
    return _TITLES.get(label, label)


def label_of(loss: Loss) -> str:
    """The name of a loss. That of a function is its own, or "loss" if it has none."""
    if not callable(loss):
        return str(loss)
    name = getattr(loss, "__name__", "")
    return name if name.isidentifier() else "loss"


def known_name(loss: Loss) -> str | None:
    """The name by which tests choose their notes. A user's function has none."""
    return None if callable(loss) else loss


def by_label(given: Loss | Sequence[Loss]) -> dict[str, Loss]:
    """One loss or several, each under its name. Functions of one name are numbered."""
    listed = np.ravel(np.array(given, dtype=object)).tolist()
    if not listed:
        raise ValueError("loss is empty. Name at least one, such as 'qlike'.")
    labelled: dict[str, Loss] = {}
    for loss in listed:
        label = label_of(loss)
        number = 1
        while labelled.get(label, loss) != loss:
            number += 1
            label = f"{label_of(loss)} ({number})"
        labelled[label] = loss
    return labelled


def _call(function: losses.LossFunction, actual: Array, forecast: Array, dates: pd.Index) -> Array:
    """A user's loss on each of the ``dates``. The function sees only those that have a forecast."""
    is_made = ~np.isnan(forecast).reshape(len(dates), -1).any(axis=1)
    values = np.full(len(dates), np.nan)
    if not is_made.any():
        return values
    found = np.asarray(function(actual[is_made], forecast[is_made]), dtype=float)
    if found.shape != (is_made.sum(),):
        raise ValueError(
            f"loss must return one number for each of the {is_made.sum()} dates; got the shape "
            f"{found.shape}. Do not average: pass a function such as lambda proxy, forecast: "
            "(proxy / forecast - 1) ** 2."
        )
    if np.isnan(found).any():
        raise ValueError(
            f"loss returned NaN at {format_date(dates[is_made][np.isnan(found).argmax()])}. Make "
            "it return a number for every proxy and forecast, such as a proxy of zero."
        )
    values[is_made] = found
    return values


def score(loss: Loss, actual: Array, forecast: Array, dates: pd.Index) -> Array:
    """The loss on each date. Matrices are scored whole, and the losses of columns are summed."""
    is_matrix = actual.ndim == 3
    parts = [(actual, forecast)] if is_matrix else zip(actual.T, forecast.T, strict=True)
    if callable(loss):
        return np.sum([_call(loss, y, f, dates) for y, f in parts], axis=0)
    choices = losses.MATRIX_LOSSES if is_matrix else losses.SERIES_LOSSES | losses.SCALE_LOSSES
    function = choices[check_choice("loss", loss, choices)]
    if loss == "qlike" or loss in losses.SCALE_LOSSES:
        losses.check_variances(actual, dates)
    if loss == "r2log" and not actual.all():
        raise ValueError(
            f"The proxy is zero at {format_date(dates[actual.all(axis=1).argmin()])}, and 'r2log' "
            "takes its logarithm. Use a realized variance as the proxy, or the loss 'qlike'."
        )
    return np.sum([function(*part) for part in parts], axis=0)
