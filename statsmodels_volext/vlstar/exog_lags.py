"""The lags of a vector autoregression's regressors: one for all, or one for each."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..numerics.arguments import check_count

ExogLag: TypeAlias = int | Mapping[str, int] | Sequence[int]

_MOST_LAG = 1000


def _term(column: str) -> str:
    """The term of a formula that made a column, such as ``C(month)`` for ``C(month)[T.2]``."""
    return re.sub(r"\[[^\[\]]*\](?=:|$)", "", column)


def _names_of(columns: list[str]) -> list[str]:
    """The names that ``exog_lag`` may use: the columns, and the terms that made them."""
    return list(dict.fromkeys([*map(_term, columns), *columns]))


def checked_lags(given: ExogLag, columns: list[str]) -> int | dict[str, int]:
    """A user's ``exog_lag`` as a model keeps it: one number, or numbers by name."""
    if not pd.api.types.is_list_like(given):
        return check_count("exog_lag", given, 0, _MOST_LAG)
    if isinstance(given, Mapping | pd.Series):
        lags = {str(name): lag for name, lag in given.items()}
    else:
        # One value too many is enough to refuse a range, which may be too long to list.
        listed = given[: len(columns) + 1] if isinstance(given, range) else given
        in_order = np.asarray(listed, object)
        if in_order.shape != (len(columns),):
            raise ValueError(
                f"exog_lag needs a lag for each of the {len(columns)} regressors "
                f"({', '.join(columns)}); got {given!r}. Pass a dict to name only some."
            )
        lags = dict(zip(columns, in_order, strict=True))
        # A category that first appears in new data then has the lag of its term.
        lags = {_term(column): lag for column, lag in lags.items()} | lags
    known = _names_of(columns)
    if unknown := [name for name in lags if name not in known]:
        remedy = f"Choose from {', '.join(map(repr, known))}." if known else "Pass it as exog."
        raise ValueError(f"exog_lag names {unknown[0]!r}, which is no regressor. {remedy}")
    return {x: check_count(f"exog_lag of {x}", lag, 0, _MOST_LAG) for x, lag in lags.items()}


def lag_of_each(lags: int | dict[str, int], columns: list[str], usual: int) -> dict[str, int]:
    """Each column's lag. One that is not named, by itself or by its term, has the ``usual`` one."""
    if isinstance(lags, int):
        return dict.fromkeys(columns, lags)
    return {column: lags.get(column, lags.get(_term(column), usual)) for column in columns}


def restricted(lags: int | dict[str, int], exog: pd.DataFrame | None) -> int | dict[str, int]:
    """``lags`` without the regressors that a backtest's window has left out of ``exog``."""
    if isinstance(lags, int):
        return lags
    kept = _names_of([] if exog is None else list(exog))
    return {name: lag for name, lag in lags.items() if name in kept}
