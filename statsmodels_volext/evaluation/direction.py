"""The test of forecasts of the direction of change."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from statsmodels.stats.diagnostic import pesaran_timmermann

from ..base.reporting.hypothesis import HypothesisTest
from ..data.checks import as_series
from ..numerics.types import Data
from . import cautions
from .accuracy import mean_test
from .docstrings import with_shared_entries
from .horizons import Marks
from .losses import proxy_for
from .matching import check_complete


@dataclass(frozen=True, kw_only=True)
class DirectionTest(HypothesisTest):
    """
    Pesaran and Timmermann's test of the direction of change.

    Attributes
    ----------
    success_ratio : float
        The share of dates on which the forecast had the right direction.
    """

    success_ratio: float


@with_shared_entries
def direction_test(proxy: Data, forecast: Data, *, horizon: int | None = None) -> DirectionTest:
    """
    Test that a forecast does not tell whether the proxy will rise.

    A rise is forecast if the forecast is above the last proxy that was known, ``horizon`` rows
    before. So the first ``horizon`` forecasts are not scored. No change counts as no rise.

    Parameters
    ----------
    %(one_proxy)s
    forecast : Series or array_like
        The forecast of the proxy's level, indexed by the date that is forecast.
    %(horizon)s

    Returns
    -------
    DirectionTest
        The ``success_ratio``, a statistic that is positive if that beats chance, and its one-sided
        p-value. If either direction never varies, they are 0 and 1.

    Notes
    -----
    A noisy proxy tends to fall after a high value, so even a constant forecast beats chance. The
    summary gives the success ratio of the proxy's running median, which needs no model.

    One step ahead the statistic is the paper's. Changes over several steps overlap, so the
    covariance of the two directions then gets the t test of ``diebold_mariano``.

    References
    ----------
    Pesaran, M. H. and Timmermann, A. (1992). A simple nonparametric test of predictive
    performance. Journal of Business and Economic Statistics.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> squares = vx.datasets.load_sp500().ret ** 2
    >>> forecast = squares.rolling(22).mean().shift()["2018":]
    >>> test = vx.evaluation.direction_test(squares, forecast)
    >>> round(test.success_ratio, 2), round(test.statistic, 1)
    (0.7, 6.8)
    """
    marks = Marks.of(forecast)
    given = as_series(forecast, "forecast")
    horizon = marks.rows_ahead(given.index, horizon)
    check_complete(given.to_frame(), 2 * horizon + 2)
    actual = proxy_for(proxy, given, marks)
    known = actual[:-horizon]
    rose = (actual[horizon:] > known).astype(float)
    called = (given.to_numpy()[horizon:] > known).astype(float)
    if np.ptp(rose) == 0 or np.ptp(called) == 0:
        statistic = 0.0
        pvalue = 1.0
    elif horizon == 1:
        test = pesaran_timmermann(rose, called, alternative="larger")
        statistic = float(test.statistic)
        pvalue = float(test.pvalue)
    else:
        products = (rose - rose.mean()) * (called - called.mean())
        statistic, pvalue, _ = mean_test(products, horizon, None, "larger")
    success_ratio = float(np.mean(rose == called))
    by_chance = rose.mean() * called.mean() + (1 - rose.mean()) * (1 - called.mean())
    median_called = pd.Series(known).expanding().median().to_numpy() > known
    facts = {
        "Success ratio": f"{success_ratio:.3f}",
        "By chance": f"{by_chance:.3f}",
        "By the running median": f"{np.mean(rose == median_called):.3f}",
        "Observations": str(len(rose)),
    }
    return DirectionTest(
        "Pesaran-Timmermann test",
        "the forecast direction of change is independent of the actual one",
        statistic,
        pvalue,
        None,
        facts,
        success_ratio=success_ratio,
        _notes=tuple(cautions.on_direction(horizon)),
    )
