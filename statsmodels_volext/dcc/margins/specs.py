"""
The margins that a user passes, checked and turned into plain data that can be saved.

A *native* margin is one of this package's models. Its spec has the MIDAS "terms", the constructor's
"options", and perhaps a "model" name and "by_row", its realized measure and level regressors.
"""

from collections.abc import Callable, Mapping

import pandas as pd

from ...data.checks import as_series, quietly
from ...data.dates.index import is_dated, on_shared_keys
from ...data.non_trading import NonTradingWarning
from ...external import arch_models
from ...external.arch_models import Spec
from ...garch.mf2_model import MF2GARCH
from ...garch.model import GARCH, GARCHMIDAS
from ...garch.realized_model import RealizedGARCH
from ...garch.recursive_model import RecursiveModel
from ...numerics.types import Data
from .column import AssetReturns, columns_of

# The values of a spec's "model". A native spec without that key is a GARCH or a GARCHMIDAS.
_MODELS = {"MF2GARCH": MF2GARCH, "RealizedGARCH": RealizedGARCH}


def is_native(spec: Spec) -> bool:
    """Whether a margin is one of this package's models, and not one of arch's."""
    return "terms" in spec


def native_class(spec: Spec) -> Callable[..., RecursiveModel]:
    """The class of the model that a native spec describes."""
    if "model" in spec:
        return _MODELS[spec["model"]]
    return GARCHMIDAS if spec["terms"] else GARCH


def _native_spec(model: RecursiveModel, column: pd.Series) -> Spec:
    """Describe one of this package's models, after checking that it can be a margin."""
    inputs = model.sample.inputs
    if inputs.variance_names:
        raise ValueError(
            f"The margin of {column.name} has variance_exog, which a margin cannot have. Make "
            "it a daily Midas term, or use RealizedGARCH."
        )
    if model.sample.design.exog_names:
        raise ValueError(
            f"The margin of {column.name} has regressors. Remove their effect from the returns."
        )
    by_row = {"level_exog": inputs.level_exog, "realized": inputs.realized}
    by_row = {name: table for name, table in by_row.items() if table is not None}
    _check_same_returns(inputs.endog, column, bool(model._terms or by_row))
    terms = [term._with_moments(None) for term in model._terms]
    spec: Spec = {"terms": terms, "options": model.options | {"missing": "drop"}}
    if by_row:
        spec["by_row"] = by_row
    for name, kind in _MODELS.items():
        if isinstance(model, kind):
            spec["model"] = name
    return spec


def read_specs(margins: Data, returns: pd.DataFrame) -> dict[str, Spec]:
    """Each asset's model without its returns, as plain data."""
    if callable(margins):
        with quietly(NonTradingWarning):  # the DCC gives it once for all assets
            margins = {column.name: _made_by(margins, column) for column in columns_of(returns)}
    if margins is not None and not isinstance(margins, Mapping):
        raise TypeError(
            f"margins takes a dict from column to model, such as {{{returns.columns[0]!r}: "
            "arch_model(y, o=1)}, or a function such as lambda y: arch_model(y, o=1); got "
            f"{type(margins).__name__}."
        )
    specs = dict.fromkeys(returns, arch_models.DEFAULT)
    for key, model in (margins or {}).items():
        if (name := str(key)) not in specs:
            raise ValueError(f"margins has the key {key!r}; the columns are {list(returns)}.")
        if isinstance(model, dict) and model.keys() & {"terms", "volatility"}:  # a saved spec
            specs[name] = model
        elif isinstance(model, GARCH | MF2GARCH | RealizedGARCH):
            specs[name] = _native_spec(model, returns[name])
        elif arch_models.is_arch_model(model):
            specs[name] = arch_models.spec_of(model, f"The margin of {name}")
            if model.y is not None:
                _check_same_returns(as_series(model.y, name), returns[name], has_terms=False)
        else:
            raise TypeError(
                f"The margin of {name} must be an arch model, a GARCH or a GARCHMIDAS, an MF2GARCH "
                f"or a RealizedGARCH, before fit(); got {type(model).__name__}."
            )
    return specs


def _made_by(function: Callable[[pd.Series], object], column: AssetReturns) -> object:
    """The model that the user's ``function`` makes of a column."""
    try:
        return function(column.series().copy())
    except Exception as error:
        error.add_note(f"The function in margins= raised this for the column {column.name}.")
        raise


def _check_same_returns(own: pd.Series, column: pd.Series, has_terms: bool) -> None:
    """
    Refuse a margin whose ``own`` returns are not those of its ``column``.

    They may have other units and more rows. A margin that ``has_terms`` must also be indexed as
    the column is, since its drivers are aligned by that index.
    """
    pair = [own, column]
    same_kind = is_dated(own.index) == is_dated(column.index)
    if same_kind and is_dated(own.index):
        pair = on_shared_keys(pair)
    elif len(own) == len(column) and (same_kind or not has_terms):
        if not same_kind:  # dated rows have been sorted, so the user's order is lost
            pair = [x.sort_values() for x in pair]
        pair = [x.reset_index(drop=True) for x in pair]
    elif has_terms:
        pair = [column.iloc[:0]]  # no rows can be matched
    else:
        return
    both = pd.concat(pair, axis=1, join="inner").dropna()
    if len(both) < 3 or not both.corr().iloc[0, 1] > 0.999:
        raise ValueError(
            f"The margin of {column.name} holds other returns or rows than that column. Build it "
            "on the column itself."
        )
