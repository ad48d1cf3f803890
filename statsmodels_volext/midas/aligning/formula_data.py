"""New data for a model from a formula. It comes as raw columns, and goes through the formula."""

from collections.abc import Collection, Mapping

import pandas as pd

from ...data.checks import with_date_index
from ...data.dates.index import extended, is_dated
from ...data.formulas.formula import Columns, Formula, read_columns
from ...numerics.types import Data
from ..states import read_states
from ..term import Midas

# The part of a formula that makes each argument.
_PARTS = {
    "exog": "mean",
    "variance_exog": "variance",
    "level_exog": "level",
    "realized": "realized",
}


def _new_columns(formula: Formula, data: Data, expected: list[str], argument: str) -> Columns:
    """
    The formula's columns in the ``data`` that a user passed as ``argument``.

    At least one of the ``expected`` columns must be there. A bare series stands for the only one.
    """
    if isinstance(data, list | tuple) and all(isinstance(item, Midas | pd.Series) for item in data):
        data = {item.name: item for item in data}
    if not isinstance(data, Mapping | pd.DataFrame):
        name = getattr(data, "name", None)
        if name not in expected and len(expected) != 1:
            raise ValueError(f"Pass {argument} as a DataFrame or a dict of the columns {expected}.")
        data = {name if name in expected else expected[0]: data}
    if isinstance(data, Mapping):
        if any(isinstance(item, Midas) and item.by is not None for item in data.values()):
            raise ValueError(
                f"The formula says what the states are. Pass {argument} as a DataFrame or a dict "
                f"of the columns {expected}, not as a Midas with by=."
            )
        data = {name: item.x if isinstance(item, Midas) else item for name, item in data.items()}
    found = read_columns(formula.text, data)
    columns = {name: found[name] for name in found if name in formula.columns}
    if columns.keys().isdisjoint(expected):
        raise ValueError(f"{argument} lacks {', '.join(expected)}, which the formula uses.")
    return columns


def _followed_by(formula: Formula, new: Columns, fixed: Collection[str] = ()) -> Columns:
    """The formula's columns with ``new`` rows, which may revise all but the ``fixed`` columns."""
    columns = dict(formula.columns)
    for name, column in new.items():
        old = columns[name]
        if name in fixed and is_dated(old.index):
            old = old.loc[: old.last_valid_index()]
        columns[name] = extended(old, column, name, overlap=name not in fixed)
    return columns


def sample(
    formula: Formula,
    endog: Data,
    terms: Data,
    exog: Data,
    append: bool,
    called: str = "long_run",
    lagged: bool = False,
    **variance_data: Data,
) -> Columns:
    """
    The formula's columns for a new sample, which follows the old one if ``append``.

    Parameters
    ----------
    formula : Formula
        The model's formula, with its old columns.
    endog, terms, exog : Series, DataFrame or dict
        What the user passed for the response, the MIDAS terms and the mean's regressors.
    append : bool
        Whether the new rows follow the old ones, or replace them.
    called : str
        The name of the argument ``terms``, for messages.
    lagged : bool
        Whether the regressors enter with lags, so that dated ones need no new values.
    **variance_data
        What the user passed as ``variance_exog``, ``level_exog`` and ``realized``.
    """
    response = formula.inputs_of("response")
    if not response:
        raise ValueError("The response is not a column of data. Build a new model instead.")
    new = _new_columns(formula, endog, response, "endog")
    for argument, data in ({called: terms, "exog": exog} | variance_data).items():
        if data is not None:
            used = formula.inputs_of(_PARTS.get(argument, "long_run"))
            expected = [name for name in used if name not in response]
            new = _new_columns(formula, data, expected, argument) | new
    rows = next(new[name] for name in response if name in new).index
    for name, column in new.items():
        if not is_dated(column.index) and len(column) == len(rows):
            new[name] = column.set_axis(rows)
    # A dated driver may have no new release, and says so if it ends too early. Others must come.
    on_every_row = response + formula.inputs_of("variance") + formula.inputs_of("realized")
    if not lagged:
        on_every_row += formula.inputs_of("mean")
    absent = [
        name
        for name, column in formula.columns.items()
        if name not in new and (name in on_every_row or not is_dated(column.index))
    ]
    if absent:
        raise ValueError(f"The new data lack {', '.join(absent)}, which the formula uses.")
    return _followed_by(formula, new, response) if append else formula.columns | new


def regressors(
    formula: Formula,
    exog: Data,
    index: pd.Index,
    names: list[str],
    argument: str = "exog",
    left_out: Collection[str] = (),
) -> Data:
    """
    The regressors ``names`` on the future rows ``index``, from the user's ``argument`` ``exog``.

    Raw columns go through the formula, and finished regressors are returned as they came. The
    columns that are ``left_out`` need not be given.
    """
    expected = [name for name in formula.inputs_of(_PARTS[argument]) if name not in left_out]
    frame = with_date_index(exog, "x", parts="both")
    if set(names) <= set(frame.columns) or names == expected or not expected:
        return exog
    has_names = isinstance(exog, pd.DataFrame | dict)
    new = _new_columns(formula, frame if has_names else exog, expected, argument)
    if absent := [name for name in expected if name not in new]:
        raise ValueError(f"{argument} lacks {', '.join(absent)}, which the formula uses.")
    new = {name: new[name] for name in expected}
    if not all(is_dated(column.index) for column in new.values()):
        if len(frame) != len(index):
            raise ValueError(
                f"{argument} has {len(frame)} rows for {len(index)} steps. Make them agree."
            )
        new = {name: column.set_axis(index) for name, column in new.items()}
    longer = formula.on(_followed_by(formula, new), False)
    if argument == "exog":
        result = longer.regressors(index)
    elif argument == "level_exog":
        result = longer.level_regressors(index)
    else:
        result = longer.series_in("variance")
    return result if result is None or is_dated(index) else result.iloc[-len(index) :]


def with_later(formula: Formula, values: Data, argument: str) -> Columns:
    """The formula's columns, with later ``values`` of those that its MIDAS terms use."""
    new = _new_columns(formula, values, formula.inputs_of("long_run"), argument)
    return _followed_by(formula, new)


def scenario(formula: Formula, values: Data, terms: list[Midas]) -> Data:
    """
    A scenario for the formula's ``terms``, from future ``values`` of its raw columns.

    If the formula transforms a driver, the result lists each longer term, or None if unchanged.
    """

    def is_raw_column(term: Midas) -> bool:
        column = formula.columns.get(term.name, pd.Series())
        return term.by is None and term.x.equals(column.astype(float))

    if all(map(is_raw_column, terms)):
        return values
    longer = formula.on(with_later(formula, values, "long_run"), False)
    drivers = longer.evaluate(lambda x, *args, by=None, **options: (x, by), True).terms
    later = []
    for old, (x, by) in zip(terms, drivers, strict=True):
        new = old._replace(x=x)
        is_same = old.x.equals(new.x)
        if old.by is not None:
            new = new._replace(by=read_states(by, x, new.x))
            is_same = is_same and old.by.equals(new.by)
        later.append(None if is_same else new)
    return later
