"""
Formulas: a response, terms of the mean, and special terms such as ``midas(...)``.

formulaic parses the text and builds the mean's design matrix. The special terms are evaluated here,
since their series may have other rows than the response.
"""

import keyword
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, TypeVar

import formulaic
import numpy as np
import pandas as pd
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.materializers import PandasMaterializer
from formulaic.parser.types import Factor, Term
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_eval

from ...numerics.process_state import ignoring
from ...numerics.types import Data, Record
from ..checks import side_by_side, with_date_index
from ..dates.index import is_dated, on_shared_keys, shared_keys
from ..rows import drop_regressors
from .inputs import Columns, caller_variables, dated_variable, mentions, read_columns
from .missing import SCALINGS, compared_in, lacks_category, warn_if_compared
from .variables import Variables, is_plain

# What ``midas(...)`` makes. Its class lies above this package.
MidasT = TypeVar("MidasT")
# The special terms that hold a value for each row. Each supplies one argument of a constructor,
# and has the message for a model that lacks that argument.
_ROW_CALLS = {
    "variance": ("variance_exog", "Only GARCH and GARCHMIDAS have regressors in the variance"),
    "level": ("level_exog", "This model has no regressors of the level, as GARCH and SV have"),
    "realized": ("realized", "Only RealizedGARCH and Ensemble take a realized measure"),
}
# Calls that do not let a later row affect an earlier one.
_CAUSAL_CALLS = re.compile(r"midas|Q|I|range|abs|log|exp|np\.(log|log1p|exp|sqrt|abs)")
# formulaic warns of a category that it has not seen, and pandas of the way in which it finds one.
_NEW_CATEGORY_WARNINGS = (DataMismatchWarning, DeprecationWarning, FutureWarning)


class _ParsedFormula(NamedTuple):
    """The terms of a formula, sorted by their role."""

    responses: list[Factor]
    mean: list[Term]  # without the intercept
    intercept: bool
    calls: dict[str, list[Factor]]  # the special terms, under "midas" and the keys of _ROW_CALLS


class FormulaTerms(NamedTuple, Generic[MidasT]):
    """The data that a formula evaluates to. ``terms`` holds its MIDAS terms."""

    endog: pd.Series | pd.DataFrame
    exog: pd.DataFrame | None
    intercept: bool
    terms: list[MidasT]
    variance_exog: pd.DataFrame | None
    level_exog: pd.DataFrame | None
    realized: pd.DataFrame | None

    def options(self, given: Record, supplied: Collection[str]) -> Record:
        """
        A constructor's options: those ``given``, and the trend if there is no intercept.

        ``supplied`` names the arguments that the model takes from a formula.
        """
        if twice := [name for name in given if name in supplied]:
            raise ValueError(
                f"The formula supplies {twice[0]}. Write it there, not as an argument."
            )
        for call, (argument, refusal) in _ROW_CALLS.items():
            if getattr(self, argument) is not None and argument not in supplied:
                raise ValueError(f"{refusal}. Remove {call}(...).")
        if not self.intercept and given.get("trend") == "c":
            raise ValueError("The formula removes the intercept, and trend='c' asks for one.")
        return given if self.intercept else given | {"trend": "n"}


@dataclass(frozen=True)
class Formula:
    """
    A formula with the data that it uses.

    Transforms such as ``center(x)`` and ``C(x)`` take their constants and levels from
    ``training``, so that they mean the same on new data.

    Attributes
    ----------
    text : str
        The formula as the user wrote it.
    columns, training : dict of Series
        The columns on which it is evaluated, and those of the sample that it was first bound to.
    variables : dict
        The caller's variables that it mentions.
    offered : list of str
        The first few column names of the user's data, for messages.
    omitted : list of str or None
        Regressors that a backtest's window leaves out, or None outside a backtest.
    """

    text: str
    columns: Columns
    training: Columns
    variables: Record = field(default_factory=dict)
    offered: list[str] = field(default_factory=list)
    omitted: list[str] | None = None

    @classmethod
    def read(cls, text: str, data: Data) -> "Formula":
        """Bind ``text`` to ``data`` and to the caller's variables."""
        if not isinstance(text, str) or "~" not in text:
            raise ValueError(f"A formula reads like 'ret ~ midas(x, 12)'; got {text!r:.60}.")
        columns = read_columns(text, data)
        rows = None if isinstance(data, Mapping) else with_date_index(data, "data").index
        variables = {
            name: dated_variable(name, value, rows)
            for name, value in caller_variables(text).items()
            if name not in columns
        }
        offered = [repr(name) for name in getattr(data, "keys", list)()][:12]
        return cls(text, columns, columns, variables, offered)

    def on(self, columns: Columns, retrain: bool) -> "Formula":
        """A copy bound to other ``columns``, which with ``retrain`` also train its transforms."""
        variables = caller_variables(self.text) | self.variables
        variables = {name: value for name, value in variables.items() if name not in self.columns}
        training = columns if retrain else self.training
        return replace(self, columns=columns, training=training, variables=variables)

    def state(self) -> Record:
        """The fields to save. Functions and modules are looked up again when next needed."""
        plain = {name: value for name, value in self.variables.items() if is_plain(value)}
        fields = vars(self) | {"variables": Variables(plain)}
        del fields["omitted"]
        return fields

    def with_code_of(self, original: "Formula") -> "Formula":
        """A copy with the ``original``'s functions and modules, which ``state`` leaves out."""
        return replace(self, variables=original.variables | self.variables)

    def evaluate(self, midas: Callable[..., MidasT], several: bool = False) -> FormulaTerms[MidasT]:
        """Evaluate the terms, with ``midas`` for the MIDAS ones. ``several`` allows a panel."""
        try:
            parsed = self._parse()
            if len(parsed.responses) > 1 and not several:
                raise ValueError(f"{self.text!r} must have one response to the left of one ~.")
            columns = [self._response(factor, midas) for factor in parsed.responses]
            endog = side_by_side(columns) if several else columns[0]
            self._check_comparisons(parsed)
            return FormulaTerms(
                endog,
                terms=[self._value(factor, midas) for factor in parsed.calls["midas"]],
                exog=self.regressors(endog.index),
                intercept=parsed.intercept,
                variance_exog=self.series_in("variance"),
                level_exog=self.level_regressors(endog.index),
                realized=self.series_in("realized"),
            )
        except (FormulaicError, NameError, SyntaxError) as error:
            raise ValueError(
                f"Cannot evaluate {self.text!r}: {str(error).splitlines()[0]} (data has the "
                f"columns {', '.join(self.offered)}). Check the spelling, write a name like "
                "`return` in backticks, and define any function that the formula calls."
            ) from error

    def _check_comparisons(self, parsed: _ParsedFormula) -> None:
        """Warn where a term such as ``I(x > 0)`` turns NaN into False."""
        factors = [factor for term in parsed.mean for factor in term.factors]
        factors += [factor for calls in parsed.calls.values() for factor in calls]
        for factor in dict.fromkeys(factors):
            if factor.eval_method.value != "python":
                continue
            for operand in dict.fromkeys(compared_in(factor.expr)):
                with suppress(NameError):  # the argument of a lambda has no value of its own
                    values = self._value(Factor(operand, eval_method="python"), _refuse_midas)
                    warn_if_compared(_unquoted(operand), values, factor.expr)

    def is_row_by_row(self) -> bool:
        """Whether the formula only does arithmetic within rows, so later ones cannot reach them."""
        special = self._parse().calls
        for call in re.findall(r"([\w.]*\w)\s*\(", self.text):
            if not (_CAUSAL_CALLS.fullmatch(call) or special.get(call)):
                return False
        return not re.search(r"[\w)]\[", self.text)  # an index can reach any row

    def inputs_of(self, part: str) -> list[str]:
        """The columns that the "response", "mean" or "long_run" uses, or a call like "level"."""
        parsed = self._parse()
        factors = parsed.calls | {
            "response": parsed.responses,
            "mean": [factor for term in parsed.mean for factor in term.factors],
            "long_run": parsed.calls["midas"],
        }
        return [name for name in self.columns if any(mentions(f.expr, name) for f in factors[part])]

    def terms_using(self, name: str) -> list[int]:
        """The positions of the MIDAS terms that use a column or a variable."""
        calls = self._parse().calls["midas"]
        return [j for j, call in enumerate(calls) if mentions(call.expr, name)]

    def series_in(self, call: str) -> pd.DataFrame | None:
        """The series in the ``variance(...)`` or ``realized(...)`` terms, named by expression."""
        columns = []
        for term in self._parse().calls[call]:
            argument = _argument_of(term)
            values = self._value(argument, _refuse_midas)
            if not isinstance(values, pd.Series):
                raise ValueError(f"{term.expr} must hold one column of data.")
            columns.append(values.rename(_unquoted(argument.expr)))
        return side_by_side(columns) if columns else None

    def level_regressors(self, index: pd.Index) -> pd.DataFrame | None:
        """The columns of the ``level(...)`` terms. A category has no dummy for its first value."""
        terms = [Term([_argument_of(call)]) for call in self._parse().calls["level"]]
        if not terms:
            return None
        return self._design_matrix("level", terms, True, index).rename(columns=_unquoted)

    def regressors(self, index: pd.Index) -> pd.DataFrame | None:
        """The terms of the mean, on the rows of their columns or, without any, on ``index``."""
        parsed = self._parse()
        if not parsed.mean:
            return None
        exog = self._design_matrix("mean", parsed.mean, parsed.intercept, index)
        return exog if self.omitted is None else drop_regressors(exog, self.omitted)

    def _parse(self) -> _ParsedFormula:
        """Sort the terms of the text into responses, the mean and special terms."""
        # formulaic cannot quote a keyword with backticks inside a call.
        text = re.sub(f"`({'|'.join(keyword.kwlist)})`", r"Q('\1')", self.text)
        formula = formulaic.Formula(text, _ordering="none")
        left = getattr(formula, "lhs", None)
        right = getattr(formula, "rhs", None)
        if not (
            isinstance(left, formulaic.SimpleFormula)
            and isinstance(right, formulaic.SimpleFormula)
            and {len(term.factors) for term in left} == {1}
        ):
            raise ValueError(f"{self.text!r} must have one response to the left of one ~.")

        calls: dict[str, list[Factor]] = {name: [] for name in ("midas", *_ROW_CALLS)}
        # A caller's own function called variance, say, makes an ordinary regressor.
        names = [name for name in _ROW_CALLS if not callable(self.variables.get(name))]
        pattern = rf"(?<![\w.])({'|'.join(['midas', *names])})\("
        mean = []
        intercept = False
        for term in right:
            call = re.search(pattern, str(term))
            if str(term) == "1":
                intercept = True
            elif not call:
                mean.append(term)
            elif len(term.factors) == 1 and term.factors[0].expr.startswith(call[0]):
                calls[call[1]] += term.factors
            else:
                raise ValueError(f"{call[1]}(...) must be a term of its own, not part of {term}.")
        return _ParsedFormula([term.factors[0] for term in left], mean, intercept, calls)

    def _passes(self) -> list[Columns]:
        """The columns to evaluate in turn. The first fix the constants and levels of transforms."""
        return [self.columns] if self.training is self.columns else [self.training, self.columns]

    def _response(self, factor: Factor, midas: Callable[..., object]) -> pd.Series:
        """A response, named after its column or else its expression."""
        values = self._value(factor, midas)
        if not isinstance(values, pd.Series):
            raise ValueError(f"The response {factor.expr} must be one column of data.")
        is_bare_name = factor.expr.isidentifier()
        return values.rename(factor.expr if is_bare_name else values.name or factor.expr)

    def _value(self, factor: Factor, midas: Callable[..., object]) -> Data:
        """Whatever the user's expression evaluates to, with its series on their own rows."""
        state: Record = {}
        for columns in self._passes():
            value = self._value_on(columns, factor, midas, state)
        return value

    def _value_on(
        self, columns: Columns, factor: Factor, midas: Callable[..., object], state: Record
    ) -> Data:
        """Evaluate an expression once. Transforms keep their constants in ``state``."""

        def column(name: str) -> pd.Series:
            if name not in columns:
                raise NameError(f"name {name!r} is not defined")
            return columns[name]

        def with_dates(values: Data) -> Data:
            """Give back the dates that a transform such as center(x) took off."""
            values = getattr(values, "__wrapped__", values)
            name = next((name for name in columns if mentions(factor.expr, name)), None)
            if isinstance(values, np.ndarray) and name and len(columns[name]) == len(values):
                return pd.Series(values, columns[name].index, name=name)
            return values

        def midas_term(x: Data, *args: Any, period: Data = None, **options: Any) -> object:
            if isinstance(period, str):
                period = column(period)
            return midas(with_dates(x), *args, period=period, **options)

        scope = {"pd": pd, **TRANSFORMS, **SCALINGS, **self.variables, "Q": column, **columns}
        scope["midas"] = midas_term
        if factor.eval_method.value != "lookup":
            return with_dates(stateful_eval(factor.expr, scope, {}, state, None))
        return scope[factor.expr] if factor.expr in self.variables else column(factor.expr)

    def _design_matrix(
        self, part: str, terms: list[Term], intercept: bool, index: pd.Index
    ) -> pd.DataFrame:
        """The columns of a ``part``'s terms. With an intercept, a category has no first dummy."""
        inputs = self.inputs_of(part)
        spec: formulaic.Formula | formulaic.ModelSpec
        spec = formulaic.Formula(["1", *terms] if intercept else terms, _ordering="none")
        # In a backtest's window, a category that is new since the fit waits for the next one.
        with nullcontext() if self.omitted is None else ignoring(*_NEW_CATEGORY_WARNINGS):
            for columns in self._passes():
                frame = _joined([columns[name] for name in inputs], index)
                context = {"pd": pd, **SCALINGS}
                for name, value in self.variables.items():
                    context[name] = _on_rows(value, frame.index)
                materializer = PandasMaterializer(frame, context=context)
                matrix = materializer.get_model_matrix(spec, na_action="ignore")
                spec = matrix.model_spec
        exog = pd.DataFrame(matrix).set_axis(frame.index).astype(float)
        if intercept:
            exog = exog.drop(columns="Intercept")
        # A missing category would otherwise pass for the one that has no dummy.
        categories = frame.select_dtypes(exclude="number")
        exog[categories.isna().any(axis=1).to_numpy()] = np.nan
        exog[lacks_category(materializer.factor_cache.values(), len(frame))] = np.nan
        return exog


def _refuse_midas(*args: object, **options: object) -> object:
    """Stand in for ``midas`` inside another special term, where it is an error."""
    raise ValueError("midas(...) must be a term of its own, not part of another.")


def _argument_of(call: Factor) -> Factor:
    """The argument of a term such as ``variance(x)``."""
    return Factor(call.expr.partition("(")[2].removesuffix(")"), eval_method="python")


def _unquoted(expression: str) -> str:
    """An expression as a name: without the quotes, if it is a single quoted column."""
    quoted = re.fullmatch(r"Q\(.([^()]*).\)|`([^`]*)`", expression)
    return (quoted[1] or quoted[2]) if quoted else expression


def _joined(columns: list[pd.Series], index: pd.Index) -> pd.DataFrame:
    """Columns as one frame; without any, an empty one on ``index``."""
    if not columns:
        return pd.DataFrame(index=shared_keys(index)[0] if is_dated(index) else index)
    if all(is_dated(column.index) for column in columns):
        columns = on_shared_keys(columns)
    return pd.concat(columns, axis=1, sort=is_dated(index))


def _on_rows(value: Data, rows: pd.Index) -> Data:
    """A dated variable on the dates ``rows``, since formulaic would match it by position."""
    if isinstance(value, pd.Series | pd.DataFrame) and is_dated(value.index) and is_dated(rows):
        wanted, own = shared_keys(rows, value.index)
        return value.set_axis(own).reindex(wanted).set_axis(rows)
    return value
