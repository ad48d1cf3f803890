"""Choosing the number of lags and the family of weights."""

from collections.abc import Iterable

import pandas as pd

from ..data.checks import quietly
from ..data.left_out import MissingRowsWarning
from ..data.non_trading import NonTradingWarning
from ..numerics.arguments import check_list
from ..numerics.types import Data, Record
from .driver_results import ModelWithTerms
from .term import read_lags, with_moments

_COLUMNS = ["llf", "aic", "bic", "nobs", "converged"]
_MOST_CANDIDATES = 10_000


def select_lags(
    model: ModelWithTerms,
    lags: Iterable[int | Iterable[int]],
    weights: str | Iterable[str] | None = None,
    *,
    term: str | None = None,
    fit_kwargs: Record | None = None,
) -> pd.DataFrame:
    """
    Fit a model for several numbers of lags and families of weights, on one common sample.

    Longer lags use up more of the first rows. Criteria are comparable only on the same rows, so
    every candidate is fitted on those that the longest lags leave.

    Parameters
    ----------
    model : Model
        A model with MIDAS terms, an ``MF2GARCH``, or a vector autoregression: ``VLSTAR``,
        ``RealizedVAR`` or ``RealizedVLSTAR``. Its other settings are kept.
    lags : iterable
        The lags to try. Each item is a number K, for the lags 1 to K, or a sequence of lags.
        A window and a vector autoregression take only numbers.
    weights : str or iterable of str, optional
        Families of weights to try, such as ``["beta", "flat"]``. By default the term's own.
    term : str, optional
        Name of the term to vary, if there are several. "correlation" is a ``DCCMIDAS``'s own
        ``lags`` and ``weights``, and "window" an ``MF2GARCH``'s window. Each is the default if
        the model has no drivers.
    fit_kwargs : dict, optional
        Arguments of ``fit``. The method is maximum likelihood or least squares.

    Returns
    -------
    DataFrame
        ``llf``, ``aic``, ``bic``, ``nobs`` and ``converged``, indexed by weights and lags, so
        that ``table.bic.idxmin()`` is the choice. Windows have the weights "flat", and the lags of
        a vector autoregression "free".

    Raises
    ------
    TypeError
        If the model has no MIDAS terms, window or vector autoregression.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> spread = vx.Midas(vx.datasets.load_macro().default_spread, 12)
    >>> table = vx.select_lags(vx.GARCHMIDAS(returns, spread), [6, 12], ["flat"])
    >>> table.bic.round(1).tolist()
    [13689.1, 13699.0]
    """
    terms = with_moments(getattr(model, "_terms", []), None)
    names = [each.name for each in terms]
    if hasattr(model, "_with_blocks"):  # DCC-MIDAS also weights past blocks of its own data
        names.append("correlation")
    if hasattr(model, "_with_windows"):  # MF2-GARCH averages over a window of its own rows
        names.append("window")
    if hasattr(model, "_with_orders"):  # a vector autoregression has lags of its responses
        names.append("responses")
    if not names:
        raise TypeError(
            "select_lags takes a model with MIDAS terms, such as GARCHMIDAS(...), or a vector "
            "autoregression, such as VLSTAR(...)."
        )
    if term not in names and (term is not None or len(terms) > 1):
        raise ValueError(f"Name the term to vary: term= one of {names}; got {term!r}.")
    j = 0 if term is None else names.index(term)
    counts = check_list("lags", lags, _MOST_CANDIDATES) if isinstance(lags, Iterable) else []
    counts = [read_lags(each) if isinstance(each, Iterable) else each for each in counts]
    if not counts:
        raise ValueError(f"lags must list numbers of lags to try, such as [12, 24]; got {lags!r}.")

    def distinct_pairs(default_weights: str) -> list[tuple[str, Data]]:
        given = weights or default_weights
        kinds = [given] if isinstance(given, str) else given
        return list(dict.fromkeys((kind, count) for kind in kinds for count in counts))

    with quietly(MissingRowsWarning):  # the user's model has given it
        if j < len(terms):
            pairs = distinct_pairs(terms[j].weights)
            variants = [terms[j]._replace(lags=count, weights=kind) for kind, count in pairs]
            models = model._on_common_sample(
                [[*terms[:j], new, *terms[j + 1 :]] for new in variants]
            )
        elif hasattr(model, "_with_windows"):
            pairs = distinct_pairs("flat")
            if any(kind != "flat" for kind, _ in pairs):
                raise ValueError("The rows of a window have equal weights. Leave weights out.")
            with quietly(NonTradingWarning):
                models = model._with_windows([count for _, count in pairs])
        elif hasattr(model, "_with_orders"):
            pairs = distinct_pairs("free")
            if any(kind != "free" for kind, _ in pairs):
                raise ValueError("Each lag has coefficients of its own. Leave weights out.")
            models = model._with_orders([count for _, count in pairs])
        else:
            assert hasattr(model, "_with_blocks")
            pairs = distinct_pairs(model.options["weights"])
            with quietly(NonTradingWarning):
                models = model._with_blocks(pairs)

    options = {"method": model._point_method} | (fit_kwargs or {})
    fits = (candidate.fit(**options) for candidate in models)
    rows = [[getattr(fit, column) for column in _COLUMNS] for fit in fits]
    return pd.DataFrame(rows, pd.MultiIndex.from_tuples(pairs, names=["weights", "lags"]), _COLUMNS)
