"""Reading the weights of a portfolio whose return is forecast."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..data.dates import describe
from ..numerics.types import Array, Data
from .display import listed


def read_weights(weights: Data, names: list[str], index: pd.Index) -> Array:
    """A user's weights, with a row for each step of ``index`` and a column for each name."""
    if isinstance(weights, pd.DataFrame):
        values = _by_name(list(weights.columns), _numbers(_on_steps(weights, index)), names)
    elif isinstance(weights, Mapping):
        values = _by_name(list(weights), _row(list(weights.values())), names)
    elif isinstance(weights, pd.Series) and not _is_unlabelled(weights, names):
        values = _by_name(list(weights.index), _row(weights), names)
    elif (values := _row(weights)).size != len(names):
        raise ValueError(
            f"weights needs {len(names)} values, for {listed(names)}; got {values.size}. To leave "
            "assets out, give the others by name in a dict."
        )
    values = np.broadcast_to(values, (len(index), len(names))).copy()
    if not (finite := np.isfinite(values).all(axis=0)).all():
        raise ValueError(f"The weight of {names[finite.argmin()]} must be a finite number.")
    if not (invested := values.any(axis=1)).all():
        raise ValueError(
            f"weights are all zero on {describe(index[invested.argmin()])}. A portfolio holds at "
            "least one asset."
        )
    return values


def _is_unlabelled(weights: pd.Series, names: list[str]) -> bool:
    """Whether the index is pandas' default, and does not happen to name the assets."""
    is_default = weights.index.equals(pd.RangeIndex(len(weights)))
    return is_default and not set(map(str, weights.index)) <= set(names)


def _on_steps(weights: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    counts = Counter(weights.index)
    for step in index:
        if counts[step] != 1:
            raise ValueError(
                f"weights has {counts[step]} rows for {describe(step)}. A DataFrame needs one for "
                "each step of the forecast; a Series or a dict holds the same weights on all."
            )
    return weights.loc[index]


def _numbers(values: Data) -> Array:
    try:
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"weights must be numbers; got {values!r}.") from None


def _row(values: Data) -> Array:
    row = _numbers(values)
    if row.ndim != 1:
        raise ValueError(
            f"weights must hold one number for each asset; got shape {row.shape}. Weights that "
            "change go in a DataFrame of the forecast's dates by assets."
        )
    return row


def _by_name(labels: list[object], values: Array, names: list[str]) -> Array:
    given = [str(label) for label in labels]
    for label in given:
        if label not in names:
            raise ValueError(f"weights names {label!r}, and the forecast is of {listed(names)}.")
        if given.count(label) > 1:
            raise ValueError(f"weights names {label!r} twice. Give each asset one weight.")
    placed = np.zeros((*values.shape[:-1], len(names)))
    placed[..., [names.index(label) for label in given]] = values
    return placed
