"""A MIDAS regression on new data, appended or in place of the old."""

from typing import Any

import pandas as pd

from ..data.checks import as_series, labelled
from ..data.dates import extended, is_dated
from ..data.design import named_regressors
from ..midas import formula_data
from ..midas.aligned_terms import by_term
from ..midas.term import Midas
from ..numerics.types import Data
from .periods import read_regressors


def later_terms(model: Any, values: Data) -> list[Midas]:
    """The model's terms, followed by new ``values`` of some of their series."""
    pairs = zip(model.terms, by_term(values, [t.name for t in model.terms], "terms"), strict=True)
    return [term if new is None else term.followed_by(term.on(new)) for term, new in pairs]


def rebuilt(model: Any, endog: Data, terms: Data, exog: Data, append: bool, refit: bool) -> Any:
    """The same model on new data. Terms of the response follow it by themselves."""
    if model.bound_formula is not None:
        columns = formula_data.sample(model.bound_formula, endog, terms, exog, append, "terms")
        kept = None if refit else model.terms
        return model.from_bound_formula(model.bound_formula.on(columns, refit), model.options, kept)

    y, names = as_series(labelled(endog, "y"), "endog"), [term.name for term in model.terms]
    exog = named_regressors(exog, [] if model._exog is None else list(model._exog))
    exog = read_regressors(exog, labelled(endog, "y").index, y.index)
    values = by_term(terms, names, "terms")
    for j, term in enumerate(model.terms):
        if values[j] is None and model._own[j]:
            values[j] = y
        elif values[j] is None and not append and not isinstance(term.freq, str):
            raise ValueError(f"Pass the values of {term.name} for the new sample as terms=.")
    if append:
        terms = later_terms(model, dict(zip(names, values, strict=True)))
        old = model._endog.loc[: model._endog.last_valid_index()]
        y = extended(old, y, old.name, overlap=False).rename(old.name)
        if not is_dated(y.index):  # the new rows take the place of any that were padding
            terms = [t.on(y) if own else t for t, own in zip(terms, model._own, strict=True)]
        if exog is not None and is_dated(y.index):
            exog = extended(model._exog, exog, "exog", overlap=True)
        elif exog is not None:
            exog = pd.concat([model._exog.iloc[: len(old)], exog]).set_axis(y.index)
    else:
        pairs = zip(model.terms, values, strict=True)
        terms = [term if new is None else term.on(new) for term, new in pairs]
    terms = [term.with_moments(None) for term in terms] if refit else terms
    return type(model)(y, terms, exog, **model.options)
