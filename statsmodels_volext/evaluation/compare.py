"""The likelihoods and information criteria of several fits, side by side."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..base.results import Results
from ..data.dates.index import format_date, is_dated, on_shared_keys
from ..numerics.types import Table
from ..sv.linear.results import SVQMLResults

_NO_LIKELIHOOD = (
    " A quasi-likelihood is not a likelihood of the returns, and an ensemble has none: use "
    "backtest."
)


def compare(results: Mapping[str, Results] | Sequence[Results]) -> pd.DataFrame:
    """
    Tabulate the fit of several models of the same returns.

    Likelihoods compare only on the same rows, and models with more lags start later. So each
    model is scored on the rows that all of them have, at its own estimates.

    Parameters
    ----------
    results : dict or list of results
        Results of ``fit`` or ``fix`` on the same returns. A dict's keys label the rows.

    Returns
    -------
    DataFrame
        ``nobs``, ``params`` (their number), ``llf``, ``aic``, ``bic`` and ``lps`` (minus the mean
        log likelihood); and ``dic`` if any fit is by MCMC. Lower is better, but for ``llf``.

    Raises
    ------
    TypeError
        For a quasi-likelihood fit or an ensemble, which have no likelihood of the returns.
    ValueError
        If the fits share no rows, or their returns differ on the rows that they share.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> fits = {dist: vx.GARCH(returns, dist=dist).fit() for dist in ("normal", "t")}
    >>> vx.compare(fits).bic.round(1).to_dict()
    {'normal': 13707.8, 't': 13548.5}
    """
    fits = read_fits(results, "compare", _NO_LIKELIHOOD)
    if any(isinstance(fit, SVQMLResults) for fit in fits.values()):
        raise TypeError(f"compare cannot rank SVQMLResults.{_NO_LIKELIHOOD}")
    samples = _responses(fits)
    common = _common_rows(samples)
    nobs = len(common)
    rows = []
    for name, fit in fits.items():
        kept = samples[name].index.isin(common)
        llf = fit.llf_obs[kept].sum()
        row = {
            "nobs": nobs,
            "params": fit.df_model,
            "llf": llf,
            "aic": 2 * fit.df_model - 2 * llf,
            "bic": np.log(nobs) * fit.df_model - 2 * llf,
            "lps": -llf / nobs,
        }
        rows.append(row | fit._more_criteria(kept))
    return pd.DataFrame(rows, pd.Index(list(fits), name="model"))


def _responses(fits: dict[str, Results]) -> dict[str, Table]:
    """The fits' responses, under labels that match whatever the type or zone of their dates."""
    responses = [fit.model.sample.response for fit in fits.values()]
    if all(is_dated(response.index) for response in responses):
        responses = on_shared_keys(responses)
    return dict(zip(fits, responses, strict=True))


def _common_rows(samples: dict[str, Table]) -> pd.Index:
    """The labels that all ``samples`` have. Refuse samples whose values differ there."""
    first_name, first = next(iter(samples.items()))
    common = first.index
    for sample in samples.values():
        common = common.intersection(sample.index)
    if common.empty:
        raise ValueError("The fits have no rows in common. Fit the models to the same returns.")
    expected = first.loc[common].to_numpy()
    for name, sample in samples.items():
        if sample.shape[1:] != first.shape[1:]:
            raise ValueError(f"{name} and {first_name} have different assets. Fit the same ones.")
        if sample.ndim == 2 and set(sample) == set(first):
            sample = sample[first.columns]
        differs = np.abs(sample.loc[common].to_numpy() - expected) > 1e-5 * expected.std(axis=0)
        if differs.any():
            row = np.argwhere(differs)[0, 0]
            raise ValueError(
                f"{name} and {first_name} have different returns, first at "
                f"{format_date(common[row])}. Fit the same series in the same units."
            )
    return common


def read_fits(
    results: Mapping[str, Results] | Sequence[Results], caller: str, advice: str = ""
) -> dict[str, Results]:
    """
    A user's results by name: a dict's keys, or the models' titles, numbered where they repeat.

    Errors name the function ``caller``. ``advice`` ends the error for objects of another kind.
    """
    if not isinstance(results, Mapping | Sequence) or not results:
        raise TypeError(f"{caller} takes a dict or a list of results, such as {{'GJR': res, ...}}.")
    for fit in results.values() if isinstance(results, Mapping) else results:
        if not isinstance(fit, Results):
            raise TypeError(
                f"{caller} takes results of this package's fit() or fix(); got "
                f"{type(fit).__name__}.{advice}"
            )
    if isinstance(results, Mapping):
        return dict(results)
    titles = [fit.model._title for fit in results]
    fits = {}
    for i, title in enumerate(titles):
        name = title if titles.count(title) == 1 else f"{title} ({titles[: i + 1].count(title)})"
        fits[name] = results[i]
    return fits
