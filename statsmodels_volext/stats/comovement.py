"""Regressions of business-cycle indicators on volatility components (Qu and Perron 2012)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import stats

from ..base.reporting.summary_frame import SummaryFrame
from ..data import frequency
from ..data.checks import as_frame, check_varies, complete_rows
from ..data.dates.index import is_dated, wall_clock
from ..data.left_out import LeftOut
from ..numerics.arguments import check_count
from ..numerics.hac import long_run_covariance
from ..numerics.types import Array, Data

_CAVEAT = (
    "Persistent series seem related by chance. At the 5% level, this test rejected for 7% to 11% "
    "of growth rates beside the volatility of other decades, and for 22% to 53% of persistent "
    "indices."
)


def _by_period(column: pd.Series, freq: str) -> pd.Series:
    """Means within periods, on every period from the first to the last."""
    means = column.groupby(wall_clock(column.index).to_period(freq)).mean()
    return means.reindex(pd.period_range(means.index[0], means.index[-1]))


def _regress(y: Array, x: Array) -> dict[str, float]:
    """Regress ``y`` on a constant and ``x``, with a HAC standard error of the slope."""
    x = x - x.mean()
    y = y - y.mean()
    slope = x @ y / (x @ x)
    resid = y - slope * x
    std_error = np.sqrt(long_run_covariance((x * resid)[:, None], prewhiten=False).item()) / (x @ x)
    t = slope / std_error
    return {
        "coef": slope,
        "std_error": std_error,
        "t": t,
        "pvalue": 2 * stats.norm.sf(abs(t)),
        "r_squared": 1 - resid @ resid / (y @ y),
        "nobs": y.size,
    }


def _lag_of_each(lag: int | Mapping[str, int], names: list[str]) -> dict[str, int]:
    """The lag of each of the indicators ``names``, from the user's number or dict."""
    if not isinstance(lag, Mapping):
        return dict.fromkeys(names, check_count("lag", lag, 0))
    given = {str(name): check_count(f"The lag of {name}", each, 0) for name, each in lag.items()}
    if unknown := [name for name in given if name not in names]:
        raise ValueError(f"lag names {unknown[0]}, and the indicators are {', '.join(names)}.")
    return dict.fromkeys(names, 0) | given


def comovement(
    indicators: Data,
    components: Data,
    *,
    freq: str | None = None,
    lag: int | Mapping[str, int] = 0,
    missing: str = "none",
) -> pd.DataFrame:
    """
    Regress each business-cycle indicator on a constant and each volatility component in turn.

    Standard errors are HAC, with the quadratic spectral kernel and Andrews' (1991) bandwidth.

    Parameters
    ----------
    indicators : Series or DataFrame
        Dated series, such as monthly macro data.
    components : Series or DataFrame
        Dated series, such as the ``components`` of ``SVLevelShift``. They are averaged within
        each indicator's periods.
    freq : str, optional
        Those periods, by default inferred from each indicator.
    lag : int or dict, default 0
        Periods by which the components precede the indicators. A dict such as ``{"output": 6}``
        gives some indicators their own lag, and the others have none.
    missing : {"none", "drop"}, default "none"
        Whether a period without a value inside the common sample is an error or left out.

    Returns
    -------
    DataFrame
        ``coef``, ``std_error``, ``t``, ``pvalue``, ``r_squared`` and ``nobs``, indexed by
        indicator and component. The test rejects far too often if both series are persistent,
        as a note in the table's ``summary()`` says.

    References
    ----------
    Andrews, D. W. K. (1991). Heteroskedasticity and autocorrelation consistent covariance matrix
    estimation. Econometrica.

    Qu, Z. and Perron, P. (2012). A stochastic volatility model with random level shifts and its
    applications to S&P 500 and NASDAQ return indices. Working paper.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> macro, size = vx.datasets.load_macro(), vx.datasets.load_sp500().ret.abs()
    >>> vx.stats.comovement(macro, size, lag={"inflation": 6}).nobs.tolist()
    [239, 233]
    """
    indicators = as_frame(indicators, "indicator")
    components = as_frame(components, "component")
    if not is_dated(indicators.index) or not is_dated(components.index):
        raise ValueError("indicators and components are matched by date. Index both by date.")
    lags = _lag_of_each(lag, list(indicators))
    rows = {}
    notes = [_CAVEAT]
    for name, indicator in indicators.items():
        periods = frequency.infer(indicator) if freq is None else frequency.canonical(freq)
        y = _by_period(indicator, periods)
        for part, component in components.items():
            x = _by_period(component, periods)
            if periods in frequency.TRADING_TIME:  # a lag counts the days that have data
                pair = pd.concat([y, x], axis=1, join="inner").dropna(how="all")
                pair.iloc[:, 1] = pair.iloc[:, 1].shift(lags[name])
            else:
                pair = pd.concat([y, x.set_axis(x.index + lags[name])], axis=1, join="inner")
            if len(pair.dropna()) < 10:
                raise ValueError(
                    f"Too few rows: {name} and {part} overlap in {len(pair.dropna())} periods, "
                    "and 10 are needed. Check their dates."
                )
            used = complete_rows(pair, missing)
            overlap = pair.iloc[used[0] : used[-1] + 1]  # each series has a span of its own
            left_out = LeftOut(overlap, used - used[0], missing)
            notes += [f"For {name} on {part}, {note}" for note in left_out.notes()]
            pair = pair.iloc[used]
            for label, column in pair.items():
                check_varies(column.to_numpy(), label, pair.index)
            rows[name, part] = _regress(*pair.to_numpy().T)
    index = pd.MultiIndex.from_tuples(list(rows), names=["indicator", "component"])
    table = pd.DataFrame(list(rows.values()), index)
    return SummaryFrame._with_notes(table, "Regressions of indicators on components", notes)
