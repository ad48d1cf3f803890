"""
The regressors and external transition variables after the sample, from a user's future values.

A forecast needs the future values of the regressors that have no lag. Lagged ones may be left out,
and are then held at their last value.
"""

import numpy as np
import pandas as pd

from ..data import frequency
from ..data.checks import as_frame, with_date_index
from ..data.dates.index import format_date, is_dated, shared_keys
from ..data.design import named_regressors
from ..data.formulas.formula import Formula
from ..data.formulas.inputs import mentions
from ..midas.aligning import formula_data
from ..numerics.types import Array, Data
from .system import VARDesign


def future_regressors(system: VARDesign, index: pd.Index, exog: Data) -> Array:
    """The regressors z on the future rows ``index``. The responses' lags hold only for row 0."""
    if np.isnan(system.last_responses).any():
        raise ValueError(f"A forecast needs the last {system.lags} periods. Fill their gap.")
    steps = len(index)
    lags = system.exog_lags
    z = np.ones((steps, len(system.names)))
    z[:, system.lagged] = system.last_responses
    x = z[:, system.lagged.stop :]  # a view
    # First fill in what the sample knows, holding each regressor's last value.
    for j, (name, lag) in enumerate(lags.items()):
        numbers = np.minimum(system.numbering.following(steps) - lag, system.numbering.numbers[-1])
        x[:, j] = system.numbered_exog[name].reindex(numbers)
        if (absent := np.isnan(x[:, j])).any():
            raise ValueError(
                f"{name} ends too early: the forecast of {format_date(index[absent.argmax()])} "
                "needs its lag. Fill it."
            )
    if exog is None and all(lags.values()):
        return z
    # Then the user's values, each of which enters after its lag.
    given = _given_columns(exog, lags)
    names = [name for name, lag in lags.items() if given is None or not lag or name in given]
    scenario = named_regressors(exog, names)
    if scenario is not None:
        needed = {name: max(steps - lags[name], 0) for name in scenario}
        for name, count in needed.items():
            values = _values_ahead(system, scenario[[name]], index, count, max(needed.values()))
            x[lags[name] :, [system.exog_names.index(name)]] = values
    return z


def future_transitions(system: VARDesign, index: pd.Index, transition: Data) -> Array:
    """The external transition variables on the future rows ``index``, with a column for each."""
    count = len(system.external_series)
    steps = len(index)
    if not count:
        if transition is not None:
            raise ValueError("The model computes its transition. Leave it out.")
        return np.empty((steps, 0))
    if transition is None:
        raise ValueError(
            "The transition variable is a series of its own. Pass its future values as transition=."
        )
    is_several = isinstance(transition, list) and np.ndim(transition[0])
    given = transition[:count] if is_several else [transition]
    values = np.hstack(
        [
            _values_ahead(system, with_date_index(each, "transition"), index, steps, steps)
            for each in given
        ]
    )
    if values.shape[1] != count:
        raise ValueError(f"transition needs the future values of {count} series, in a list.")
    return values


def _values_ahead(
    system: VARDesign, frame: pd.DataFrame, index: pd.Index, count: int, longest: int
) -> Array:
    """
    The values of ``frame`` on the first ``count`` of the future rows ``index``.

    Undated values must fill all those rows, or the ``longest`` run that any regressor needs.
    """
    frame = as_frame(frame, "exog", parts="regressors")
    if not (is_dated(frame.index) and is_dated(index)):
        if len(frame) not in (longest, len(index)):
            raise ValueError(
                f"{frame.columns[0]} has {len(frame)} future values where {longest} are needed."
            )
        values = frame.to_numpy()[:count]
    elif system.freq:
        numbers = frequency.ordinals(index[:count], system.freq)
        columns = [system.numbering.by_number(frame[name]).reindex(numbers) for name in frame]
        values = np.column_stack(columns)
    else:
        wanted, own = shared_keys(index, frame.index)
        values = frame.set_axis(own).reindex(wanted).values[:count]
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise ValueError(f"{frame.columns[column]} has no value for {format_date(index[row])}.")
    return values


def _given_columns(exog: Data, lags: dict[str, int]) -> list[str] | None:
    """The columns of ``exog`` if it may leave lagged regressors out, or None if it needs all."""
    if all(lags.values()) or not any(lags.values()):
        return None
    if exog is None:
        return []
    columns = [str(name) for name in with_date_index(exog, "unnamed", parts="regressors")]
    is_named = isinstance(exog, pd.DataFrame | dict)
    return columns if is_named or len(columns) < len(lags) else None


def through_formula(
    formula: Formula, exog: Data, index: pd.Index, lags: dict[str, int]
) -> pd.DataFrame | None:
    """The regressors that a ``formula`` makes of the raw columns in ``exog``, on future rows."""
    if (given := _given_columns(exog, lags)) is None:
        return formula_data.regressors(formula, exog, index, list(lags))

    def uses(regressor: str, column: str) -> bool:
        return regressor == column or mentions(regressor, column)

    # A raw column may be left out if only lagged regressors use it.
    held = [
        column
        for column in formula.inputs_of("mean")
        if column not in given and all(lag for name, lag in lags.items() if uses(name, column))
    ]
    names = [name for name in lags if name in given or not any(uses(name, x) for x in held)]
    values = formula_data.regressors(formula, exog, index, names, left_out=held)
    return named_regressors(values, names)
