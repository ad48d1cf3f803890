"""Regressions of what happened on its forecasts."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import stats

from ..base.reporting.hypothesis import HypothesisTest
from ..base.reporting.summary import Summary, format_number, text_table
from ..data.checks import as_panel, check_independent, check_varies, warn
from ..data.dates.index import format_date
from ..numerics.arguments import check_flag, check_probability
from ..numerics.sandwich import CovarianceRule, project
from ..numerics.types import Array, Data
from .accuracy import newey_west_lags
from .docstrings import with_shared_entries
from .horizons import Marks, summed_like, warn_of_scale
from .matching import check_complete, check_one_series, read_columns

_USE_GLS = (
    "For forecasts of a variance, pass gls=True: without weights, a 5% test rejects correct ones "
    "in 15 to 63% of samples of real returns. The intervals are too narrow likewise."
)
_WEIGHTED = (
    "On real daily returns, a 5% test rejects correct forecasts in about 20% of one-year samples "
    "and 8 to 10% of four-year ones. The intervals are too narrow likewise."
)
_WEIGHTED_WITH_RIVAL = (
    "On real daily returns, a 5% test rejects a forecast that does encompass its rival in 31% of "
    "one-year samples and 12% of four-year ones. The intervals are too narrow likewise."
)
_USE_HAC = "Forecasts beyond one step have correlated errors. Pass cov_type='HAC'."
_OVERLAP = (
    "Where forecasts overlap, even the weighted 5% test rejects correct ones in 23 to 54% of "
    "samples of real returns, and the intervals are too narrow. Test the one-step forecasts."
)


@dataclass(frozen=True, kw_only=True)
class MincerZarnowitzTest(HypothesisTest):
    """
    The Wald test that forecasts are unbiased, with the regression behind it.

    Attributes
    ----------
    params, bse : Series
        The intercept and the slopes, and their standard errors.
    rsquared, rsquared_adj : float
        The share of the proxy's variance that the forecasts explain, plain and adjusted.
    """

    params: pd.Series = field(repr=False)
    bse: pd.Series = field(repr=False)
    rsquared: float
    rsquared_adj: float

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Normal confidence intervals of the coefficients.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have the level ``1 - alpha``.

        Returns
        -------
        DataFrame
            The lower bounds in column 0, and the upper bounds in column 1.
        """
        half = stats.norm.isf(check_probability("alpha", alpha) / 2) * self.bse
        return pd.DataFrame({0: self.params - half, 1: self.params + half})

    def summary(self) -> Summary:
        """
        Tables of the joint test and of the coefficients.

        Returns
        -------
        Summary
            It prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        cells = pd.concat([self.params, self.bse, self.conf_int()], axis=1)
        cells.columns = ["coef", "std err", "[0.025", "0.975]"]
        table = text_table(cells.map(format_number))
        return Summary([*super().summary().tables, table], self._all_notes())


def _gls_weights(forecast: pd.Series) -> Array:
    """One over a variance forecast, to which the spread of a proxy's error is proportional."""
    if (forecast <= 0).any():
        row = int((forecast <= 0).argmax())
        raise ValueError(
            f"gls=True divides by {forecast.name}, which is {forecast.iloc[row]:g} at "
            f"{format_date(forecast.index[row])}. Pass positive forecasts of a variance or, for "
            "logarithms and means, gls=False."
        )
    return 1 / forecast.to_numpy()


@with_shared_entries
def mincer_zarnowitz(
    proxy: Data,
    forecasts: Data,
    *,
    horizon: int | None = None,
    cov_type: str = "HAC",
    gls: bool = False,
) -> MincerZarnowitzTest:
    """
    Test that forecasts are unbiased, by regressing the proxy on a constant and on them.

    The null is an intercept of 0 and a slope of 1. Further columns have slopes of 0 under it: the
    first forecast encompasses them, as in Qu and Perron (2012).

    For forecasts of a variance, pass ``gls=True``. Their errors grow with the variance, so a few
    turbulent days decide the unweighted regression, which then rejects correct forecasts far too
    often. Weights remove most of that excess one step ahead, and only part of it where forecasts
    overlap.

    Parameters
    ----------
    proxy : Series
        What happened, such as squared returns. It may have more dates than the forecasts. If they
        are a backtest's sums over several periods, single periods are summed likewise.
    forecasts : Series or DataFrame
        The forecast to test, and in any further columns the rivals that it should encompass.
    horizon : int, optional
        How many rows ahead the forecasts look: by default that of a backtest's table, or else 1.
        The HAC covariance has as many lags as the cube root of the number of rows, or up to
        ``3 * (horizon - 1)`` if that is more.
    cov_type : {"HAC", "robust", "nonrobust"}, default "HAC"
        Newey and West's covariance, White's or the classical one.
    gls : bool, default False
        Divide each row by the first forecast, which must be positive (Patton and Sheppard 2009).
        The coefficients keep their meaning, and ``rsquared`` is that of weighted least squares.

    Returns
    -------
    MincerZarnowitzTest
        A chi-square ``statistic`` with its ``pvalue`` and ``df``; ``params``, ``bse``,
        ``conf_int()``, ``rsquared``, ``rsquared_adj`` and ``summary()``.

    References
    ----------
    Mincer, J. and Zarnowitz, V. (1969). The evaluation of economic forecasts. Economic Forecasts
    and Expectations.

    %(patton_sheppard)s

    Qu, Z. and Perron, P. (2012). A stochastic volatility model with random level shifts and its
    applications to S&P 500 and NASDAQ return indices. Working paper.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> squares = vx.datasets.load_sp500().ret ** 2
    >>> forecasts = {f"{n} days": squares.rolling(n).mean().shift()["2010":] for n in (22, 250)}
    >>> test = vx.evaluation.mincer_zarnowitz(squares, forecasts["22 days"], gls=True)
    >>> test.params.round(2).tolist()  # 0 and 1 for a perfect forecast
    [0.21, 0.76]
    """
    frame = as_panel(forecasts, "forecast")
    marks = Marks.of(forecasts)
    is_horizon_given = horizon is not None
    horizon = marks.rows_ahead(frame.index, horizon)
    names = ["const", *frame]
    nobs = len(frame)
    df = len(names)
    check_complete(frame, df + horizon + 1)
    rule = CovarianceRule(cov_type)
    given = read_columns(frame.index, proxy, "proxy")
    tested = frame.to_numpy()[:, 0]
    y = summed_like(tested, marks, frame.index, check_one_series(given, "proxy"), given.index)
    if rule.kind == "HAC":
        rule = CovarianceRule("HAC", {"maxlags": newey_west_lags(nobs, horizon)})
    elif horizon > 1 and is_horizon_given:
        raise ValueError(_USE_HAC)
    elif horizon > 1:
        warn(_USE_HAC)
    x = np.column_stack([np.ones(nobs), frame])
    check_varies(y, "proxy", frame.index)
    check_independent(x, names)
    weights = _gls_weights(frame.iloc[:, 0]) if check_flag("gls", gls) else np.ones(nobs)
    notes: tuple[str, ...] = ()
    if gls and horizon > 1:
        notes = (_OVERLAP,)
    elif gls:
        notes = (_WEIGHTED_WITH_RIVAL if df > 2 else _WEIGHTED,)
    elif y.min() >= 0 and x[:, 1].min() > 0:  # these could be variances
        notes = (_USE_GLS,)

    warn_of_scale(y, tested, marks)

    x = x * weights[:, None]
    y = y * weights
    params, residuals = project(x, y)
    _, about_mean = project(x[:, :1], y)
    unexplained = float(residuals @ residuals / (about_mean @ about_mean))
    if unexplained < 1e-20:
        raise ValueError("The forecasts fit the proxy exactly. Pass what happened as the proxy.")
    cov = rule.of(x, residuals)
    bse = np.sqrt(np.diag(cov))
    null_params = np.eye(df)[1]  # 0, 1, 0, ...
    # In standard errors, so that the system is well scaled in any units.
    distance = (params - null_params) / bse
    statistic = float(distance @ np.linalg.solve(cov / np.outer(bse, bse), distance))
    others = ", and the other slopes are 0" if df > 2 else ""
    title = "Encompassing regression" if df > 2 else "Mincer-Zarnowitz regression"
    return MincerZarnowitzTest(
        f"{title}, weighted" if gls else title,
        f"the intercept is 0, the slope of {names[1]} is 1{others}",
        statistic,
        float(stats.chi2.sf(statistic, df)),
        df,
        {"R-squared": f"{1 - unexplained:.3f}", "Observations": str(nobs), "Covariance": rule.kind},
        params=pd.Series(params, names),
        bse=pd.Series(bse, names),
        rsquared=1 - unexplained,
        rsquared_adj=1 - unexplained * (nobs - 1) / (nobs - df),
        _notes=notes,
    )
