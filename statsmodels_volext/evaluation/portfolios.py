"""What portfolios earn, risk and trade."""

import numbers
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.checks import as_panel, check_varies, warn, warn_if_prices
from ..data.dates.index import format_date
from ..numerics.arguments import check_flag, check_tail
from ..numerics.types import Array, Data, Table
from .docstrings import with_shared_entries
from .matching import check_complete, check_length, rows_at, series_at, values_at


def risk_free_at(index: pd.Index, risk_free: Data) -> Array:
    """The risk-free return of each period, from a number or a series."""
    if not isinstance(risk_free, numbers.Real):
        return series_at(index, risk_free, "risk_free")
    if not np.isfinite(float(risk_free)):
        raise ValueError(f"risk_free must be a finite number or a series; got {risk_free!r}.")
    return np.full(len(index), float(risk_free))


def return_unit(returns: Array, percent: bool | None) -> float:
    """The return that doubles an investment: 100 in percent and 1 in decimals."""
    if percent is not None:
        return 100.0 if check_flag("percent", percent) else 1.0
    size = np.sqrt(np.mean(returns**2))
    if size < 0.15 and np.abs(returns).max() < 1:
        return 1.0
    if 0.5 < size < 30:
        return 100.0
    raise ValueError(
        f"The unit of returns of typical size {size:.3g} is unclear. Pass percent=True or "
        "percent=False, after dividing basis points by 100."
    )


def simple_returns(returns: Array, unit: float, log: bool) -> Array:
    """Simple returns in the same ``unit``, from returns that may be ``log`` returns."""
    return unit * np.expm1(returns / unit) if log else returns


def check_solvent(returns: Array, dates: pd.Index) -> None:
    """Refuse simple ``returns`` in decimals that lose more than everything."""
    is_ruin = (returns < -1).reshape(len(dates), -1).any(axis=1)
    if is_ruin.any():
        raise ValueError(
            f"returns has a loss of more than everything at {format_date(dates[is_ruin.argmax()])}"
            ". Pass percent=True for percent, or log=True for log returns."
        )


def _read_weights(weights: Data, returns: pd.DataFrame, name: str) -> pd.DataFrame:
    """One portfolio's weights by date and asset, checked against the columns of ``returns``."""
    if isinstance(weights, pd.Series):
        weights = pd.DataFrame(dict(weights.items()), returns.index)
    frame = as_panel(weights, "y")
    if absent := [asset for asset in frame if asset not in returns]:
        raise ValueError(
            f"{name} holds {absent[0]}, and returns has the columns {', '.join(returns)}. Give "
            "both the same names of assets."
        )
    totals = frame.to_numpy().sum(axis=1)
    is_wrong = np.abs(totals - 1) > 1e-4
    if is_wrong.any():
        row = is_wrong.argmax()
        raise ValueError(
            f"The weights of {name} sum to {totals[row]:g} at "
            f"{format_date(frame.index[row])}. Scale them to 1, or add cash as an asset."
        )
    return frame


class _Holdings(NamedTuple):
    """Portfolios and the returns of their assets, on the same dates and assets."""

    weights: dict[str, Array]  # each portfolio's, by date and asset
    returns: pd.DataFrame
    is_consecutive: np.ndarray  # for each row but the last, whether no period lies before the next

    def earnings(self, simple: Array) -> pd.DataFrame:
        """Each portfolio's return on each date, from the assets' simple returns."""
        columns = {name: (w * simple).sum(axis=1) for name, w in self.weights.items()}
        return pd.DataFrame(columns, self.returns.index)


def _read_holdings(weights: Data, returns: Data) -> _Holdings:
    """Match a user's portfolios with the returns, on the dates of the longest table of weights."""
    panel = as_panel(returns, "y")
    named = weights if isinstance(weights, dict) else {"portfolio": weights}
    frames = {str(name): _read_weights(each, panel, str(name)) for name, each in named.items()}
    if not frames:
        raise ValueError(
            "weights is empty. Pass a DataFrame of dates by assets, or a dict of them."
        )
    dated = [name for name, each in named.items() if not isinstance(each, pd.Series)]
    index = max((frames[str(name)].index for name in dated), key=len, default=panel.index)
    assets = [asset for asset in panel if any(asset in frame for frame in frames.values())]
    check_length(returns, len(panel), index, "returns")
    held = values_at(index, panel[assets], "returns")
    for asset, column in held.items():
        warn_if_prices(column.to_numpy(), str(asset))
    arrays = {}
    for name, frame in frames.items():
        all_assets = frame.reindex(columns=assets, fill_value=0.0).to_numpy()
        arrays[name] = all_assets[rows_at(index, frame.index, name)]
    return _Holdings(arrays, held, np.diff(rows_at(index, panel.index, "returns")) == 1)


@with_shared_entries
def portfolio_returns(
    weights: Data, returns: Data, *, log: bool = False, percent: bool | None = None
) -> Table:
    """
    The simple return of one or several portfolios in each period.

    Parameters
    ----------
    %(holdings)s
    log : bool, default False
        Whether ``returns`` are log returns. They are then made simple before they are weighted.
    %(percent)s

    Returns
    -------
    Series or DataFrame
        Returns by date in the units of ``returns``, with a column for each portfolio of a dict.
        Missing weights give NaN.

    Examples
    --------
    >>> import pandas as pd
    >>> import statsmodels_volext as vx
    >>> returns = pd.DataFrame({"a": [2.0, -1.0, 3.0], "b": [0.0, 3.0, -1.0]})
    >>> weights = vx.evaluation.equal_weights(returns)
    >>> vx.evaluation.portfolio_returns(weights, returns, percent=True).tolist()
    [1.0, 1.0, 1.0]
    """
    holdings = _read_holdings(weights, returns)
    values = holdings.returns.to_numpy()
    if check_flag("log", log):
        values = simple_returns(values, return_unit(values, percent), log)
    earned = holdings.earnings(values)
    return earned if isinstance(weights, dict) else earned["portfolio"]


def _turnover(weights: Array, returns: Array, is_counted: np.ndarray) -> float:
    """
    The mean sum of absolute trades, from the weights to which each period's ``returns`` lead.

    ``returns`` are simple and in decimals. ``is_counted`` selects rows among all but the last.
    """
    if not is_counted.any():
        return np.nan
    grown = (weights * (1 + returns))[:-1][is_counted]
    drifted = grown / grown.sum(axis=1, keepdims=True)
    return float(np.abs(weights[1:][is_counted] - drifted).sum(axis=1).mean())


def _measures(
    earned: pd.DataFrame, risk_free: Array, market: Array | None, alpha: float
) -> pd.DataFrame:
    """Measures of return and risk, with a row for each column of the returns ``earned``."""
    excess = earned.sub(risk_free, axis=0)
    table = {"mean": earned.mean(), "volatility": earned.std()}
    table["sharpe"] = excess.mean() / excess.std()
    if market is not None:
        premium = market - risk_free
        check_varies(premium, "market", earned.index)
        if not 0.05 < premium.std() / excess.std().max() < 20:
            warn("market and returns differ greatly in size. Check that they have the same units.")
        centred = premium - premium.mean()
        beta = centred @ excess / (centred @ centred)
        table["treynor"] = excess.mean() / beta
        table["jensen_alpha"] = excess.mean() - beta * premium.mean()
    quantile = earned.quantile(alpha)
    table["VaR"] = -quantile
    table["CVaR"] = -earned[earned <= quantile].mean()
    return pd.DataFrame(table)


@with_shared_entries
def portfolio_performance(
    weights: Data,
    returns: Data,
    *,
    market: Data = None,
    risk_free: Data = 0.0,
    alpha: float = 0.05,
    log: bool = False,
    percent: bool | None = None,
    benchmark: bool = True,
) -> pd.DataFrame:
    """
    Measures of the return and the risk of portfolios, per period and in the units of ``returns``.

    Dates on which any portfolio's weights are NaN are left out for all.

    Parameters
    ----------
    %(holdings)s
    market : Series, optional
        The market's returns, for the Treynor ratio and Jensen's alpha.
    risk_free : float or Series, default 0
        The risk-free return per period.
    alpha : float, default 0.05
        The probability of the tail for VaR and CVaR, which are positive for losses.
    log : bool, default False
        Whether ``returns``, ``market`` and ``risk_free`` are log returns, to be made simple.
    %(percent)s
    benchmark : bool, default True
        Add the row ``"1/n"``, with equal weights in the assets that the portfolios name.

    Returns
    -------
    DataFrame
        A row for each portfolio: ``mean``, ``volatility``, ``sharpe``, with a market ``treynor``
        and ``jensen_alpha``, and ``VaR``, ``CVaR`` and ``turnover``. CVaR is the mean loss
        beyond the VaR, and turnover is the mean sum of absolute trades as a share of wealth.
        Nothing is annualised.

    References
    ----------
    %(demiguel_garlappi_uppal)s

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> weights = vx.evaluation.gmv_weights(returns.rolling(250).cov().shift(2).dropna())
    >>> table = vx.evaluation.portfolio_performance(weights, returns, log=True)
    >>> table.volatility.round(2).to_dict()
    {'portfolio': 1.15, '1/n': 1.46}
    """
    alpha = check_tail("alpha", alpha)
    holdings = _read_holdings(weights, returns)
    dates = holdings.returns.index
    values = holdings.returns.to_numpy()
    check_flag("log", log)
    if check_flag("benchmark", benchmark):
        holdings.weights.setdefault("1/n", np.full_like(values, 1 / values.shape[1]))
    unit = return_unit(values, percent)
    values = simple_returns(values, unit, log)
    check_solvent(values / unit, dates)
    earned = holdings.earnings(values)
    kept = earned.notna().all(axis=1).to_numpy()
    if not kept.all():
        warn(
            f"Weights are missing on {np.sum(~kept)} of {len(kept)} dates, first "
            f"{format_date(dates[kept.argmin()])}. They are left out for every portfolio."
        )
    rate = simple_returns(risk_free_at(dates, risk_free), unit, log)[kept]
    if market is not None:
        market = simple_returns(series_at(dates, market, "market"), unit, log)[kept]
    table = _measures(check_complete(earned[kept], 3), rate, market, alpha)
    is_counted = holdings.is_consecutive & kept[:-1] & kept[1:]
    table["turnover"] = [_turnover(w, values / unit, is_counted) for w in holdings.weights.values()]
    return table
