"""Formulas: a response, terms of the mean, and ``midas(...)`` terms."""

import keyword
import re
import sys
import warnings
from collections import ChainMap
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_eval

from ..numerics.types import Data
from .checks import in_time_order, labelled, side_by_side, to_numbers
from .dates import date_keys, is_dated
from .rows import without

Columns = dict[str, pd.Series]
_IDENTIFIER = r"(?<![\w.])\w+\b(?!\s*=[^=])"  # neither an attribute nor a keyword argument
_NUMBER_LIKE = r"[\s(+$€£\N{MINUS SIGN}-]*[\d.,' ]+(?:[eE][+-]?\d+)?[\s%)€]*"


class Parts(NamedTuple):
    """What a formula evaluates to."""

    endog: pd.Series | pd.DataFrame
    exog: pd.DataFrame | None
    intercept: bool
    terms: list[Any]

    def options(self, given: dict[str, Any], supplied: Collection[str]) -> dict[str, Any]:
        """A constructor's options: those ``given``, and the trend if there is no intercept."""
        for name in set(given) & set(supplied):
            raise ValueError(f"The formula supplies {name}. Write it there, not as an argument.")
        if not self.intercept and given.get("trend") == "c":
            raise ValueError("The formula removes the intercept, and trend='c' asks for one.")
        return given if self.intercept else given | {"trend": "n"}


def _mentions(text: str, name: Any) -> bool:
    return re.search(rf"(?<![\w.]){re.escape(str(name))}(?!\w)", text) is not None


def caller_variables(text: str) -> dict[str, Any]:
    """The variables that ``text`` mentions, from the code that called into this package."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("statsmodels_volext"):
        frame = frame.f_back
    unquoted = re.sub(r"'[^']*'|\"[^\"]*\"|`[^`]*`", " ", text)
    scope = ChainMap(dict(frame.f_locals), frame.f_globals)
    return {name: scope[name] for name in re.findall(_IDENTIFIER, unquoted) if name in scope}


def _numeric_if_meant(column: pd.Series) -> pd.Series:
    """Numbers as float64. One "." among them must not turn a column into categories."""
    if column.dtype.kind == "O" and not isinstance(column.dtype, pd.CategoricalDtype):
        text = column.dropna().astype(str)
        if not text.str.fullmatch(_NUMBER_LIKE).mean() > 0.5:
            return column
    elif column.dtype.kind != "f" and not (column.dtype.kind in "iub" and column.hasnans):
        return column
    return pd.Series(to_numbers(column), column.index, name=column.name)


def _one_column(name: str, values: Data) -> pd.DataFrame:
    frame = labelled(values, name)
    if frame.shape[1] != 1:
        raise ValueError(f"data[{name!r}] has {frame.shape[1]} columns. Select one.")
    return frame.set_axis([name], axis=1)


def _dated_variable(name: str, value: Any, rows: pd.Index | None) -> Any:
    """A caller's variable in time order. One as long as the data has the dates of its ``rows``."""
    if not isinstance(value, pd.Series | pd.DataFrame | np.ndarray) or not np.size(value):
        return value
    if np.ndim(value) != 1 and not isinstance(value, pd.DataFrame):
        return value
    frame = labelled(value, name)
    if not is_dated(frame.index):
        if rows is None or not is_dated(rows) or len(rows) != len(frame):
            return value
        frame = frame.set_axis(rows)
    frame = in_time_order(frame, name)
    return frame if isinstance(value, pd.DataFrame) else frame.iloc[:, 0]


def read_columns(text: str, data: Data) -> Columns:
    """The columns of ``data`` that ``text`` mentions, each in time order."""
    if not isinstance(data, Mapping):
        frames = [labelled(data, "data")]
    elif all(isinstance(v, list | np.ndarray) for v in data.values()) and (
        len({len(values) for values in data.values()}) == 1
    ):
        frames = [labelled(dict(data), "data")]
    else:
        frames = [_one_column(key, data[key]) for key in data if _mentions(text, key)]
    columns = {}
    for frame in frames:
        used = frame.loc[:, [_mentions(text, str(name).strip()) for name in frame.columns]]
        if not used.columns.is_unique:
            name = used.columns[used.columns.duplicated()][0]
            raise ValueError(f"data has two columns called {name}. Rename one.")
        if used.shape[1]:
            used = in_time_order(used, str(used.columns[0]))
        for name, column in used.items():
            columns[str(name).strip()] = _numeric_if_meant(column.rename(str(name).strip()))
        if is_dated(frame.index) and frame.index.name and _mentions(text, frame.index.name):
            columns.setdefault(str(frame.index.name), used.index.to_series())
    return columns


def rows_of_data(text: str, data: Data, subset: Data) -> Data:
    """``data.loc[subset]``. Of a dict, only the series on the response's rows are cut."""

    def labels(values: Data) -> Data:
        return values if isinstance(values, pd.Series | pd.DataFrame) else labelled(values, "data")

    def cut(values: Data) -> Data:
        try:
            rows = values.loc[subset]
        except (KeyError, IndexError, TypeError, pd.errors.IndexingError) as error:
            raise ValueError(
                f"subset must be a mask of the data's {len(values)} rows, or some of their labels."
            ) from error
        if np.ndim(rows) != values.ndim or not len(rows):
            raise ValueError("subset leaves fewer than two rows. Choose more.")
        return rows

    if not isinstance(data, Mapping):
        return cut(labels(data))
    used = {name: labels(values) for name, values in data.items() if _mentions(str(text), name)}
    left = str(text).partition("~")[0]
    rows = [values.index for name, values in used.items() if _mentions(left, name)]
    if not rows:
        raise ValueError("subset needs a response that is in data. Cut the response itself.")
    chosen = {name: cut(x) for name, x in used.items() if any(map(x.index.equals, rows))}
    return dict(data) | chosen


@dataclass(frozen=True)
class Formula:
    """
    A formula with the data that it uses.

    Transforms such as ``center(x)`` and ``C(x)`` take their constants and levels from
    ``training``, so that they mean the same on new data.
    """

    text: str
    columns: Columns
    training: Columns
    variables: dict[str, Any] = field(default_factory=dict)
    offered: list[str] = field(default_factory=list)  # names of the first columns, for messages
    # Regressors that a backtest's window leaves out. Only a window may be left with none.
    omitted: list[str] | None = None

    @classmethod
    def read(cls, text: str, data: Data) -> "Formula":
        """Bind ``text`` to ``data`` and to the caller's variables."""
        if not isinstance(text, str) or text.count("~") < 1:
            raise ValueError(f"A formula reads like 'ret ~ midas(x, 12)'; got {text!r:.60}.")
        columns = read_columns(text, data)
        rows = None if isinstance(data, Mapping) else labelled(data, "data").index
        variables = {
            name: _dated_variable(name, value, rows)
            for name, value in caller_variables(text).items()
            if name not in columns
        }
        offered = [repr(name) for name in getattr(data, "keys", list)()][:12]
        return cls(text, columns, columns, variables, offered)

    def on(self, columns: Columns, retrain: bool) -> "Formula":
        """The same formula on other columns."""
        variables = caller_variables(self.text) | self.variables
        variables = {name: value for name, value in variables.items() if name not in self.columns}
        training = columns if retrain else self.training
        return replace(self, columns=columns, training=training, variables=variables)

    def state(self) -> dict[str, Any]:
        """The fields to save. Functions and modules are looked up again when next needed."""
        plain = (int, float, str, np.number, np.ndarray, pd.Series, pd.DataFrame)
        variables = {
            name: list(value) if isinstance(value, range) else value
            for name, value in self.variables.items()
            if isinstance(value, (*plain, range))
            or (isinstance(value, list | tuple) and all(isinstance(v, plain) for v in value))
        }
        fields = {name: value for name, value in vars(self).items() if name != "omitted"}
        return fields | {"variables": variables}

    def evaluate(self, midas: Callable[..., Any], several: bool = False) -> Parts:
        """Evaluate the formula, calling ``midas`` for its mixed-frequency terms."""
        try:
            responses, _, long_run, intercept = self._split()
            if len(responses) > 1 and not several:
                raise ValueError(f"{self.text!r} must have one response to the left of one ~.")
            columns = [self._response(factor, midas) for factor in responses]
            endog = side_by_side(columns) if several else columns[0]
            terms = [self._value(factor, midas) for factor in long_run]
            exog = self.regressors(endog.index)
        except (FormulaicError, NameError, SyntaxError) as error:
            raise ValueError(
                f"Cannot evaluate {self.text!r}: {str(error).splitlines()[0]} (data has the "
                f"columns {', '.join(self.offered)}). Check the spelling, write a name like "
                "`return` in backticks, and define any function that the formula calls."
            ) from error
        return Parts(endog, exog, intercept, terms)

    def _response(self, factor: Any, midas: Callable[..., Any]) -> pd.Series:
        values = self._value(factor, midas)
        if not isinstance(values, pd.Series):
            raise ValueError(f"The response {factor.expr} must be one column of data.")
        return values.rename(
            factor.expr if factor.expr.isidentifier() else values.name or factor.expr
        )

    def _split(self) -> tuple[list[Any], list[Any], list[Any], bool]:
        # formulaic cannot quote a keyword with backticks inside a call.
        text = re.sub(f"`({'|'.join(keyword.kwlist)})`", r"Q('\1')", self.text)
        formula: Any = formulaic.Formula(text, _ordering="none")
        sides = [getattr(formula, side, None) for side in ("lhs", "rhs")]
        if not all(isinstance(side, formulaic.SimpleFormula) for side in sides) or (
            {len(term.factors) for term in formula.lhs} != {1}
        ):
            raise ValueError(f"{self.text!r} must have one response to the left of one ~.")
        responses = [term.factors[0] for term in formula.lhs]
        mean, long_run = [], []
        for term in formula.rhs:
            if not any(re.search(r"\bmidas\(", factor.expr) for factor in term.factors):
                mean.append(term)
            elif len(term.factors) == 1 and term.factors[0].expr.startswith("midas("):
                long_run.append(term.factors[0])
            else:
                raise ValueError(f"midas(...) must be a term of its own, not part of {term}.")
        regressors = [term for term in mean if str(term) != "1"]
        return responses, regressors, long_run, len(regressors) < len(mean)

    def _scope(self, columns: Columns) -> ChainMap[str, Any]:
        def quote(name: str) -> pd.Series:
            if name not in columns:
                raise NameError(f"name {name!r} is not defined")
            return columns[name]

        return ChainMap(dict(columns), {"Q": quote}, self.variables, TRANSFORMS, {"pd": pd})

    def _value(self, factor: Any, midas: Callable[..., Any]) -> Any:
        def run(columns: Columns, state: dict[str, Any]) -> Any:
            def dated(values: Any) -> Any:
                """Give back the dates that a transform such as center(x) took off."""
                values = getattr(values, "__wrapped__", values)
                indexes = [c.index for name, c in columns.items() if _mentions(factor.expr, name)]
                if isinstance(values, np.ndarray) and indexes and len(indexes[0]) == len(values):
                    name = next(name for name in columns if _mentions(factor.expr, name))
                    return pd.Series(values, indexes[0], name=name)
                return values

            def term(x: Any, *args: Any, period: Any = None, **options: Any) -> Any:
                period = scope["Q"](period) if isinstance(period, str) else period
                return midas(dated(x), *args, period=period, **options)

            scope = self._scope(columns).new_child({"midas": term})
            if factor.eval_method.value != "lookup":
                return dated(stateful_eval(factor.expr, scope, {}, state, None))
            return scope[factor.expr] if factor.expr in self.variables else scope["Q"](factor.expr)

        state: dict[str, Any] = {}
        if self.training is not self.columns:
            run(self.training, state)
        return run(self.columns, state)

    def is_row_by_row(self) -> bool:
        """Whether the formula only does arithmetic within rows, so later ones cannot reach them."""
        calls = re.findall(r"([\w.]*\w)\s*\(", self.text)
        plain = {"midas", "Q", "I", "range", "abs", "log", "exp"}
        plain |= {f"np.{name}" for name in ("log", "log1p", "exp", "sqrt", "abs")}
        return set(calls) <= plain and not re.search(r"[\w)]\[", self.text)

    def inputs_of(self, part: str) -> list[str]:
        """The columns that the "response", the "mean" or the "long_run" terms use."""
        responses, mean, long_run, _ = self._split()
        factors = {"response": responses, "long_run": long_run}
        used = factors.get(part, [factor for term in mean for factor in term.factors])
        return [name for name in self.columns if any(_mentions(f.expr, name) for f in used)]

    def regressors(self, index: pd.Index) -> pd.DataFrame | None:
        """The terms of the mean, on the rows of their columns or, without any, on ``index``."""
        if self.omitted is None:
            return self._all_regressors(index)
        with warnings.catch_warnings():
            # A category that is new since the window's fit has no dummy until the next one.
            warnings.simplefilter("ignore", DataMismatchWarning)
            warnings.filterwarnings("ignore", "Constructing a Categorical")  # pandas, of the same
            return without(self._all_regressors(index), self.omitted)

    def _all_regressors(self, index: pd.Index) -> pd.DataFrame | None:
        _, terms, _, intercept = self._split()
        if not terms:
            return None
        formula: Any = formulaic.Formula(["1"] * intercept + terms, _ordering="none")
        for columns in [self.training] * (self.training is not self.columns) + [self.columns]:
            frame = _joined([columns[name] for name in self.inputs_of("mean")], index)
            context = {name: _on_rows(value, frame.index) for name, value in self.variables.items()}
            matrix = formula.get_model_matrix(
                frame, context={"pd": pd} | context, na_action="ignore"
            )
            formula = matrix.model_spec
        exog = pd.DataFrame(matrix).set_axis(frame.index)
        labels = frame.select_dtypes(exclude="number")
        exog = exog.astype(float).drop(columns=["Intercept"] * intercept)
        exog[labels.isna().any(axis=1).to_numpy()] = np.nan  # or it would be the base category
        return exog


def _joined(columns: list[pd.Series], index: pd.Index) -> pd.DataFrame:
    """Columns as one frame; without any, an empty one on ``index``."""
    if not columns:
        return pd.DataFrame(index=date_keys(index) if is_dated(index) else index)
    if all(is_dated(column.index) for column in columns):
        columns = [column.set_axis(date_keys(column.index)) for column in columns]
    return pd.concat(columns, axis=1, sort=is_dated(index))


def _on_rows(value: Any, rows: pd.Index) -> Any:
    """A dated variable on the dates ``rows``, since formulaic would match it by position."""
    if isinstance(value, pd.Series | pd.DataFrame) and is_dated(value.index) and is_dated(rows):
        return value.set_axis(date_keys(value.index)).reindex(rows)
    return value
