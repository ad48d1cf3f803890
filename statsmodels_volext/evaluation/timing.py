"""The economic value of variance forecasts, to an investor who scales a position by them."""

import numbers

import numpy as np
import pandas as pd

from ..base.reporting.summary_frame import SummaryFrame
from ..data.checks import as_panel, as_series, check_varies, warn_if_prices
from ..data.dates.index import format_date, is_dated, wall_clock
from ..data.frequency import calendar
from ..numerics.arguments import check_choice, check_flag
from ..numerics.types import Array, Data
from .docstrings import with_shared_entries
from .horizons import Marks, warn_of_scale
from .matching import check_complete, check_length, on_common_dates, series_at
from .portfolios import check_solvent, return_unit, risk_free_at, simple_returns

_HOLD = "buy and hold"
_PER_YEAR = {"W": 52, "M": 12, "Q": 4, "Y": 1}
_BASIS_POINTS = 10_000


def _check_number(name: str, value: Data, most: float, example: str, zero: bool = False) -> float:
    """Return ``value``, or refuse it unless it is above 0 (or is ``zero``) and below ``most``."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not 0 <= value < most or (value == 0 and not zero):
        least = "0 or more" if zero else "above 0"
        limit = f" and below {most:g}" if np.isfinite(most) else ""
        raise ValueError(f"{name} must be {least}{limit}, such as {example}; got {value!r}.")
    return float(value)


def _periods_per_year(index: pd.Index, given: float | None) -> float:
    """The user's ``given`` number of periods in a year, or else the one that the dates show."""
    if given is not None:
        return _check_number("periods_per_year", given, np.inf, "252")
    if (freq := calendar(index)) and freq[0] in _PER_YEAR:
        return _PER_YEAR[freq[0]]
    if is_dated(index):
        days = wall_clock(index).normalize()
        if days.is_unique and np.median(np.diff(days)) == np.timedelta64(1, "D"):
            return 365 if days.day_of_week.nunique() == 7 else 252
    raise ValueError(
        "The rows of returns do not show how many make a year. Pass periods_per_year, such as 252."
    )


def _read_variances(forecasts: Data) -> pd.DataFrame:
    """A column of positive variances of single periods for each model."""
    if Marks.of(forecasts).periods_summed > 1:
        raise ValueError(
            "The forecasts are sums over several periods, and a position is held for one. Pass "
            "forecasts of single periods, such as a backtest's variance()."
        )
    frame = as_panel(forecasts, "forecast")
    if _HOLD in frame:
        raise ValueError(f"{_HOLD!r} names the row that is always added. Rename that forecast.")
    for name, column in frame.items():
        if (column <= 0).any():
            raise ValueError(
                f"{name} is not positive at {format_date((column <= 0).idxmax())}. Pass forecasts "
                "of the variance, and raise any that are not positive with clip(lower=...)."
            )
    return frame


def _net_returns(
    weights: Array, asset: Array, rate: Array, cost: float, index: pd.Index
) -> tuple[Array, Array]:
    """
    A strategy's returns after costs, and the trades that follow each period but the last.

    The returns ``asset`` and ``rate`` are simple and in decimals. Trades are shares of wealth.
    """
    earned = rate + weights * (asset - rate)
    if (earned <= -1).any():
        raise ValueError(
            f"A strategy loses everything at {format_date(index[np.argmax(earned <= -1)])}. Lower "
            "max_weight or target_volatility."
        )
    drifted = weights * (1 + asset) / (1 + earned)
    trades = np.abs(weights[1:] - drifted[:-1])
    return (1 + earned) * (1 - cost * np.r_[0.0, trades]) - 1, trades


def _fee(earned: Array, benchmark: Array, risk_aversion: float) -> float:
    """
    The charge in each period that leaves ``earned`` with the mean utility of ``benchmark``.

    The utility of a gross return R is ``R - curvature * R**2``, so the charge solves a quadratic.
    It is NaN if no charge does.
    """
    curvature = risk_aversion / (2 * (1 + risk_aversion))
    gross = 1 + earned
    other = 1 + benchmark
    gain = np.mean(gross - curvature * gross**2) - np.mean(other - curvature * other**2)
    marginal_utility = 1 - 2 * curvature * gross.mean()
    discriminant = marginal_utility**2 + 4 * curvature * gain
    if discriminant < 0 or marginal_utility <= 0:
        return np.nan
    return float(2 * gain / (marginal_utility + np.sqrt(discriminant)))


@with_shared_entries
def volatility_timing(
    returns: Data,
    forecasts: Data,
    *,
    benchmark: str | None = None,
    target_volatility: float = 0.15,
    max_weight: float = 2.0,
    cost: float = 0.0005,
    risk_aversion: float = 5.0,
    risk_free: Data = 0.0,
    log: bool = False,
    percent: bool | None = None,
    periods_per_year: float | None = None,
) -> pd.DataFrame:
    """
    What an investor gains, after costs, by holding less of an asset when its forecast risk is high.

    The asset's weight is the target volatility over the forecast one, and the rest of the wealth
    earns the risk-free rate. No weight depends on anything but its own date's forecast.

    Parameters
    ----------
    returns : Series or array_like
        The asset's returns. It may have more dates than the forecasts.
    forecasts : Series, DataFrame, dict or array_like
        Variances in the squared units of ``returns``, with a column for each model. Each is dated
        by the period that it is for, and was known before it. Dates with a NaN are left out.
    benchmark : str, optional
        The forecast against which the fees are measured. By default they are against holding the
        asset throughout, and then also reward the strategies' different level of risk.
    target_volatility : float, default 0.15
        The volatility per year at which the strategies aim. It is a decimal, whatever the returns.
    max_weight : float, default 2
        The largest position, as a multiple of wealth. 1 forbids borrowing.
    cost : float, default 0.0005
        The share of each trade's value that it costs: by default five basis points. The first
        position is free.
    risk_aversion : float, default 5
        The relative risk aversion of the investor's quadratic utility.
    risk_free : float or Series, default 0
        The risk-free return per period, in the units of ``returns``.
    log : bool, default False
        Whether ``returns`` and ``risk_free`` are log returns, to be made simple.
    %(percent)s
    periods_per_year : float, optional
        By default 252 for days, or 365 if they include weekends, and 52, 12, 4 or 1 for slower
        periods.

    Returns
    -------
    DataFrame
        A row for each forecast and for ``"buy and hold"``. All figures are per year and net of
        costs: ``mean`` and ``volatility`` in percent, ``sharpe``, ``turnover`` in multiples of
        wealth, and ``fee`` in basis points. The fee is the most that the investor would pay to
        switch from the benchmark. It is NaN where quadratic utility gives no such figure.

    References
    ----------
    Fleming, J., Kirby, C. and Ostdiek, B. (2001). The economic value of volatility timing. Journal
    of Finance.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> forecasts = {"month": (returns**2).rolling(22).mean().shift()["2005":]}
    >>> vx.evaluation.volatility_timing(returns, forecasts, log=True).sharpe.round(2).to_dict()
    {'month': 0.5, 'buy and hold': 0.37}
    """
    target = _check_number("target_volatility", target_volatility, 2, "0.15 for 15% a year")
    max_weight = _check_number("max_weight", max_weight, np.inf, "2")
    cost = _check_number("cost", cost, 0.05, "0.0005 for five basis points", zero=True)
    risk_aversion = _check_number("risk_aversion", risk_aversion, np.inf, "5")
    check_flag("log", log)
    variances = _read_variances(forecasts)
    names = [*variances, _HOLD]
    benchmark = check_choice("benchmark", _HOLD if benchmark is None else str(benchmark), names)
    history = as_series(returns, "returns")
    check_length(returns, len(history), variances.index, "returns")
    variances = check_complete(on_common_dates(variances), 3)
    dates = variances.index
    asset = series_at(dates, history, "returns")
    check_varies(asset, "returns", dates)
    warn_if_prices(asset, "returns")
    per_year = _periods_per_year(history.index, periods_per_year)
    unit = return_unit(history.dropna().to_numpy(), percent)

    weights = {}
    for name, column in variances.items():
        # Without marks, the stricter limit applies: nothing has matched these returns yet.
        warn_of_scale(asset**2, column.to_numpy(), Marks(), "The mean squared return")
        volatility = np.sqrt(per_year * column.to_numpy()) / unit
        weights[name] = np.minimum(target / volatility, max_weight)
    weights[_HOLD] = np.ones(len(dates))

    asset = simple_returns(asset, unit, log) / unit
    check_solvent(asset, dates)
    rate = simple_returns(risk_free_at(dates, risk_free), unit, log) / unit
    outcomes = {name: _net_returns(w, asset, rate, cost, dates) for name, w in weights.items()}
    base, _ = outcomes[benchmark]
    rows = {}
    for name, (earned, trades) in outcomes.items():
        excess = earned - rate
        rows[name] = {
            "mean": 100 * per_year * earned.mean(),
            "volatility": 100 * np.sqrt(per_year) * earned.std(ddof=1),
            "sharpe": np.sqrt(per_year) * excess.mean() / excess.std(ddof=1),
            "turnover": per_year * trades.mean(),
            "fee": _BASIS_POINTS * per_year * _fee(earned, base, risk_aversion),
        }
    notes = [
        "Per year and net of costs: mean and volatility in percent, turnover in multiples of "
        f"wealth, and the fee in basis points against {benchmark}. A year has {per_year:g} "
        f"periods, and returns were read as {'percent' if unit == 100 else 'decimals'}.",
        "Fees and Sharpe ratios rest on mean returns, which are noisy. The strategies aim at a "
        f"volatility of {100 * target:g}% with weights up to {max_weight:g}, and pay "
        f"{_BASIS_POINTS * cost:g} basis points on each trade. Risk aversion is {risk_aversion:g}.",
    ]
    return SummaryFrame._with_notes(pd.DataFrame(rows).T, "Volatility timing", notes)
