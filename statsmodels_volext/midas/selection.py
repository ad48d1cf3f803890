"""Choosing the number of lags and the family of weights."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .model import ComponentModel


def select_lags(
    model: ComponentModel,
    lags: Iterable[int | Iterable[int]],
    weights: str | Iterable[str] | None = None,
    *,
    term: str | None = None,
    fit_kwargs: dict[str, Any] | None = None,
) -> pd.DataFrame:
    """
    Fit a model for several numbers of lags and families of weights, on one common sample.

    Parameters
    ----------
    model : GARCHMIDAS or SV
        A model with MIDAS terms, whose other settings are kept.
    lags : iterable
        The lags to try, each as in ``Midas``: ``K`` for 1 to K, or a sequence.
    weights : str or iterable of str, optional
        Families to try, by default the term's own.
    term : str, optional
        Name of the term to vary, if there are several.
    fit_kwargs : dict, optional
        Arguments of ``fit``. The method is maximum likelihood.

    Returns
    -------
    DataFrame
        ``llf``, ``aic``, ``bic``, ``nobs`` and ``converged``, indexed by weights and lags, so
        that ``table.bic.idxmin()`` is the choice.
    """
    if not isinstance(model, ComponentModel) or not model._long_run.terms:
        raise TypeError("select_lags takes a model with MIDAS terms, such as GARCHMIDAS(...).")
    names, inputs = model._long_run.names, model._inputs.with_moments_of(None)
    if term not in names and (term is not None or len(names) > 1):
        raise ValueError(f"Name the term to vary: term= one of {names}; got {term!r}.")
    j = 0 if term is None else names.index(term)
    counts = list(lags) if isinstance(lags, Iterable) else []
    counts = [tuple(each) if isinstance(each, Iterable) else each for each in counts]
    if not counts:
        raise ValueError(f"lags must list numbers of lags to try, such as [12, 24]; got {lags!r}.")
    weights = weights or inputs.long_run[j].weights

    candidates = {}
    for kind in [weights] if isinstance(weights, str) else weights:
        for count in counts:
            terms = list(inputs.long_run)
            terms[j] = terms[j]._with(lags=count, weights=kind)
            candidates[kind, count] = inputs._replace(long_run=terms)
    start = max(model._on_inputs(each)._long_run.start for each in candidates.values())
    held_back = np.arange(len(inputs.endog)) < model._mean.rows[start - model._mean.ar]

    rows = []
    for each in candidates.values():
        common = model._on_inputs(each._replace(endog=inputs.endog.mask(held_back)))
        fit = common.fit(**({"method": "mle"} | (fit_kwargs or {})))
        rows.append((fit.llf, fit.aic, fit.bic, fit.nobs, fit.converged))
    index = pd.MultiIndex.from_tuples(list(candidates), names=["weights", "lags"])
    return pd.DataFrame(rows, index, ["llf", "aic", "bic", "nobs", "converged"])
