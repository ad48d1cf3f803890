"""Missing values in formulas: transforms skip them, and no dummy may hide them."""

import ast
import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from formulaic.materializers.types import EvaluatedFactor
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_transform

from ...numerics.types import Array, Data, Record
from ..checks import warn
from ..left_out import describe_rows


def _skipping_nan(transform: Callable[..., Array]) -> Callable[..., Array]:
    """A transform such as ``center`` that takes its constants from the values that are there."""

    def skipping(data: Data, *args: Data, _state: Record, **options: Data) -> Array:
        values = np.asarray(data, float)
        is_known = ~np.isnan(values).reshape(len(values), -1).any(axis=1)
        if not _state and is_known.any():
            transform(values[is_known], *args, _state=_state, **options)
        return transform(values, *args, _state=_state, **options)

    return stateful_transform(skipping)


# formulaic's own versions make every value NaN if one is.
SCALINGS = {name: _skipping_nan(TRANSFORMS[name]) for name in ("center", "scale", "standardize")}


def lacks_category(factors: Iterable[EvaluatedFactor], count: int) -> np.ndarray:
    """Whether each of ``count`` rows has no value in some factor that is coded as dummies."""
    lacking = np.zeros(count, bool)
    for factor in factors:
        if factor.metadata.kind.value == "categorical":
            values = getattr(factor.values, "__wrapped__", factor.values)
            if np.shape(values) == (count,):
                lacking |= np.asarray(pd.isna(values))
    return lacking


def compared_in(expression: str) -> list[str]:
    """The operands of the comparisons in an expression, such as x in ``I(x > 0)``."""
    if not re.search("[<>]|[=!]=", expression):
        return []
    tree = ast.parse(re.sub("`([^`]*)`", lambda name: f"Q({name[1]!r})", expression.strip()))
    comparisons = [node for node in ast.walk(tree) if isinstance(node, ast.Compare)]
    return [ast.unparse(side) for node in comparisons for side in (node.left, *node.comparators)]


def warn_if_compared(name: str, values: Data, term: str) -> None:
    """Warn of NaN in ``values`` that a ``term`` compares. A lag's first row is not worth it."""
    if isinstance(values, pd.Series) and values.iloc[1:].hasnans:
        warn(
            f"{name} is missing (NaN) on {describe_rows(values.index[values.isna()])}, and the "
            f"comparison in {term} gives them an ordinary value. Make the dummy a column of the "
            "data, with NaN on those rows, or say what they are with fillna."
        )
