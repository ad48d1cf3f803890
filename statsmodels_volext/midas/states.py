"""The argument ``by`` of a ``Midas``: a known state, each of whose values has its own theta."""

import datetime
import numbers

import numpy as np
import pandas as pd

from ..data import frequency
from ..data.checks import in_time_order, with_date_index
from ..data.dates.index import extended, is_dated
from ..numerics.types import Data, IntArray

MOST_STATES = 10


def read_states(by: Data, given: Data, x: pd.Series) -> pd.Series:
    """
    Check ``by``, and make it a dated series of categories whose labels are text.

    ``x`` is the driver, which came in as ``given``.
    """
    if np.ndim(by) == 0 and not isinstance(by, dict):
        raise ValueError(
            f"by must be a Series with the state at each date; got {by!r}. In a formula, write "
            "the column's name without quotes."
        )
    frame = with_date_index(by, "by")
    if frame.shape[1] != 1:
        raise ValueError(f"by must be one series; got {frame.shape[1]} columns. Select one.")
    if not is_dated(frame.index):
        rows = with_date_index(given, str(x.name)).index
        if len(frame) != len(rows):
            raise ValueError(
                f"by has no dates, and {len(frame)} rows for the {len(rows)} of {x.name}. Index it "
                "by date."
            )
        frame = frame.set_axis(rows)
    states = in_time_order(frame, "by").iloc[:, 0]
    is_present = states.notna().to_numpy()
    if states.index.equals(x.index):  # where x is NaN, a comparison such as x > 0 gives False
        is_present = is_present & x.notna().to_numpy()
    states = states[is_present]
    if states.empty:
        raise ValueError(f"by has no state for {x.name}, only NaN. Check how it was joined.")

    codes, values = pd.factorize(states, sort=True)
    is_continuous = any(isinstance(value, float) and value % 1 != 0 for value in values)
    if is_continuous or len(values) > MOST_STATES:
        found = f"{len(values):,} distinct values, above the limit of {MOST_STATES} states"
        raise ValueError(
            f"by has {'fractional values' if is_continuous else found}. Each state gets a theta "
            f"of {x.name}, so make a few classes, as in by=z > 0 or by=pd.cut(z, bins)."
        )
    labels = [_label(value) for value in values]
    if len(set(labels)) < len(labels):
        raise ValueError(f"by mixes numbers and text: {list(values)}. Use by.astype(str).")
    return pd.Series(pd.Categorical.from_codes(codes, labels), states.index, name="by")


def _label(value: object) -> str:
    """A state as it stands in a parameter's name. A gap turns 1 into 1.0, which is still "1"."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return f"{float(value):.0f}"
    return str(value)


def followed_by(states: pd.Series, later: pd.Series) -> pd.Series:
    """The ``states`` with ``later`` ones, which replace those of their dates."""
    labels = states.cat.categories.union(later.cat.categories, sort=False)
    if len(labels) > MOST_STATES:
        raise ValueError(
            f"With the new data by has {len(labels)} states, above the limit of {MOST_STATES}. "
            f"Use the labels so far: {', '.join(states.cat.categories)}."
        )
    old, new = (each.cat.set_categories(labels) for each in (states, later))
    return extended(old, new, "by", overlap=True)


def on_calendar(
    states: pd.Series, calendar: IntArray, freq: str, zone: datetime.tzinfo | None
) -> np.ndarray:
    """The label of the last state in each period of a driver's ``calendar``, or NaN."""
    periods = frequency.ordinals(states.index, freq, zone)
    is_last = np.r_[np.diff(periods) != 0, True]
    labels = pd.Series(states.to_numpy(object)[is_last], periods[is_last], object)
    return labels.reindex(calendar).to_numpy(copy=True)


def named(name: str, state: str) -> str:
    """The name of a driver in one state, such as "spread[True]"."""
    return f"{name}[{state}]"
