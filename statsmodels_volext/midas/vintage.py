"""A formula's data as they stood at a forecast's origin."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from ..data import frequency
from ..data.dates import is_dated, wall_clock
from ..data.formula import Formula
from ..numerics.types import Data
from .term import Midas


def as_of(
    formula: Formula,
    rows: pd.Index,
    stop: int,
    freq: str | None,
    terms: Sequence[Midas],
    fitted: Formula | None,
) -> Formula:
    """
    The formula on what was known when the ``rows`` before ``stop`` were over.

    ``freq`` is that of the rows, if weekly or slower. Transforms such as ``center`` take their
    constants from those data, or from the ``fitted`` formula's.
    """
    own = formula.inputs_of("response") + formula.inputs_of("mean") + formula.inputs_of("variance")
    if is_dated(rows):
        end, following = wall_clock(rows[stop - 1 : stop + 1])
        end = end.to_period(freq or ("D" if following.date() > end.date() else "us")).end_time
        following = end + pd.Timedelta(seconds=1) if freq else following

    def known(name: str, values: Data) -> Data:
        if not isinstance(values, pd.Series | pd.DataFrame):
            return values
        if not is_dated(rows):
            whole = formula.columns[own[0]].index
            return values.iloc[: (whole.get_loc(rows[stop - 1]) + 1) * len(values) // len(whole)]
        if not is_dated(values.index):
            return values
        slow = None if name in own else _slow_frequency(values)
        if slow is None:
            return values[wall_clock(values.index) <= end]
        delay = min((term.delay for term in terms if term.freq == slow), default=0)
        return values[
            frequency.ordinals(values.index, slow) < following.to_period(slow).ordinal - delay
        ]

    columns = {name: known(name, values) for name, values in formula.columns.items()}
    variables = formula.on(columns, False).variables
    variables = {name: known(name, values) for name, values in variables.items()}
    training = columns if fitted is None else fitted.training
    return replace(formula, columns=columns, training=training, variables=variables)


def _slow_frequency(values: Data) -> str | None:
    if values.ndim == 1 and values.dtype.kind == "f":
        with suppress(ValueError):
            if (freq := frequency.infer(values)) not in frequency.TRADING_TIME:
                return freq
    return None
