"""A forecast against a benchmark that it extends: the gain, and Clark and West's test of it."""

import numpy as np
import pandas as pd

from ..base.reporting.hypothesis import HypothesisTest
from ..data.checks import as_panel, as_series
from ..data.dates.index import format_date
from ..numerics.arguments import check_choice
from ..numerics.types import Data
from . import cautions
from .accuracy import mean_test
from .docstrings import with_shared_entries
from .horizons import Marks
from .losses import SERIES_LOSSES, check_variances, proxy_for
from .matching import check_complete, check_length, on_common_dates, rows_at

_LOSSES = ("qlike", "mse")


def _shared_marks(benchmark: Data, forecast: Data) -> Marks:
    """The marks of both forecasts, which must not be for different horizons."""
    first = Marks.of(benchmark)
    second = Marks.of(forecast)
    is_alike = first.horizon == second.horizon and first.cumulative == second.cumulative
    if first.horizon and second.horizon and not is_alike:
        raise ValueError(
            "benchmark and forecast have different horizons, or only one is a sum. Take both from "
            "the backtest with the same h and cumulative."
        )
    return Marks.of([benchmark, forecast])


def _read_rivals(
    proxy: Data, benchmark: Data, forecasts: pd.DataFrame, marks: Marks, loss: str
) -> tuple[pd.Series, pd.Series, pd.DataFrame]:
    """What happened, the benchmark and the ``forecasts``, on the dates that all of those have."""
    given = as_series(benchmark, "benchmark")
    check_length(benchmark, len(given), forecasts.index, "benchmark")
    table = forecasts.copy()
    values = given.to_numpy()[rows_at(table.index, given.index, "benchmark")]
    table.insert(0, "the benchmark", values, allow_duplicates=True)
    actual = pd.Series(proxy_for(proxy, table.iloc[:, 0], marks), table.index)
    table = check_complete(on_common_dates(table), 2)
    actual = actual.loc[table.index]
    if check_choice("loss", loss, _LOSSES) == "qlike":
        check_variances(actual.to_numpy(), table.index)
        is_invalid = (table <= 0).any(axis=1)
        if is_invalid.any():
            raise ValueError(
                f"A forecast is not positive at {format_date(is_invalid.idxmax())}, so it has no "
                "QLIKE loss. Pass loss='mse'."
            )
    return actual, table.iloc[:, 0], table.iloc[:, 1:]


@with_shared_entries
def r2_out_of_sample(
    proxy: Data, benchmark: Data, forecast: Data, *, loss: str = "mse"
) -> float | pd.Series:
    """
    The out-of-sample R squared: the share of a benchmark's loss that a forecast removes.

    Parameters
    ----------
    %(proxy_and_benchmark)s
    forecast : Series, DataFrame, dict or array_like
        The rival forecast, or a column for each of several. Dates with a NaN are left out for all.
    loss : {"mse", "qlike"}, default "mse"
        The loss. A few turbulent days decide the usual figure, which is that of squared errors.

    Returns
    -------
    float or Series
        One less the ratio of the mean losses, by model if there are several. It is positive if
        the forecast beats the benchmark. ``clark_west`` is the test that usually goes with it.

    References
    ----------
    Campbell, J. Y. and Thompson, S. B. (2008). Predicting excess stock returns out of sample: Can
    anything beat the historical average? Review of Financial Studies.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> vx.evaluation.r2_out_of_sample([1.0, 4.0], [3.0, 2.0], [2.0, 3.0])
    0.75
    """
    marks = _shared_marks(benchmark, forecast)
    given = as_panel(forecast, "forecast")
    actual, base, rivals = _read_rivals(proxy, benchmark, given, marks, loss)

    def mean_loss(column: pd.Series) -> float:
        return float(SERIES_LOSSES[loss](actual.to_numpy(), column.to_numpy()).mean())

    base_loss = mean_loss(base)
    if base_loss <= 0:
        raise ValueError(
            "The benchmark has no loss to remove. Check the order: proxy, benchmark, forecast."
        )
    shares = (1 - rivals.apply(mean_loss) / base_loss).rename("r2_out_of_sample")
    return shares if isinstance(forecast, dict) or np.ndim(forecast) == 2 else float(shares.iloc[0])


@with_shared_entries
def clark_west(
    proxy: Data,
    benchmark: Data,
    forecast: Data,
    *,
    loss: str = "qlike",
    horizon: int | None = None,
    lags: int | None = None,
) -> HypothesisTest:
    """
    Test that the terms which a model adds to a benchmark are of no use in forecasting.

    Estimating useless terms adds noise, so the larger model is expected to lose. This test takes
    that noise off its loss. It is only for a benchmark that the larger model nests.

    Parameters
    ----------
    %(proxy_and_benchmark)s
    forecast : Series or array_like
        The larger model's forecast. Dates on which either forecast is NaN are left out.
    loss : {"qlike", "mse"}, default "qlike"
        "mse" gives the paper's test, which suits forecasts of a mean. On variances both can
        reject too often, and "mse" by more. The summary gives the measured rates.
    %(horizon)s
    %(lags)s

    Returns
    -------
    HypothesisTest
        A t statistic as in ``diebold_mariano``, but positive if the added terms help, and its
        one-sided p-value. The test can reject even where the larger model has the higher loss.

    Notes
    -----
    With proxy y, benchmark b and forecast f, the paper tests the mean of ``(y - b) (f - b)``.
    That is half the difference of the losses, once f is credited with the loss that it would have
    if b were the outcome. The same adjustment of QLIKE gives ``(y - b) (1 / b - 1 / f)``. Both
    have mean zero if b is the conditional mean of y.

    References
    ----------
    Clark, T. E. and West, K. D. (2007). Approximately normal tests for equal predictive accuracy
    in nested models. Journal of Econometrics.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> models = {"GARCH": vx.GARCH(returns, asymmetric=False), "GJR": vx.GARCH(returns)}
    >>> forecasts = vx.backtest(models, "2017", refit_every="Y").variance()
    >>> test = vx.evaluation.clark_west(returns**2, forecasts["GARCH"], forecasts["GJR"])
    >>> round(test.statistic, 2), round(test.pvalue, 3)
    (2.57, 0.005)
    """
    marks = _shared_marks(benchmark, forecast)
    given = as_series(forecast, "forecast").to_frame()
    actual, base, rivals = _read_rivals(proxy, benchmark, given, marks, loss)
    horizon = marks.rows_ahead(rivals.index, horizon)
    large = check_complete(rivals, horizon + 2).to_numpy()[:, 0]
    small = base.to_numpy()
    errors = actual.to_numpy() - small
    departures = 2 * (large - small) if loss == "mse" else 1 / small - 1 / large
    gains = errors * departures
    if np.allclose(large, small, rtol=1e-12, atol=0):
        gains = np.zeros_like(gains)
    statistic, pvalue, lags = mean_test(gains, horizon, lags, "larger")
    facts = {
        "Mean adjusted gain": f"{gains.mean():.4g}",
        "Observations": str(len(gains)),
        "Lags": str(lags),
    }
    return HypothesisTest(
        f"Clark-West test, {loss.upper()}",
        "the terms that the forecast adds to the benchmark are of no use",
        statistic,
        pvalue,
        None,
        facts,
        _notes=tuple(cautions.on_clark_west(loss, horizon)),
    )
