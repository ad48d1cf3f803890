"""Tests of value at risk."""

from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from ..base.reporting.hypothesis import HypothesisTest
from ..base.reporting.summary import Summary
from ..data.checks import as_series, warn, warn_if_prices
from ..numerics.arguments import check_tail
from ..numerics.types import Data
from .matching import check_complete, series_at


@dataclass(frozen=True, kw_only=True)
class CoverageTest(HypothesisTest):
    """
    Christoffersen's test of conditional coverage, whose statistic is the sum of two others.

    Attributes
    ----------
    kupiec, independence : HypothesisTest
        The tests that exceedances have the stated probability, and that they do not cluster.
    exceedances : int
        The number of losses that are beyond the value at risk.
    rate : float
        Their share of all dates.
    """

    kupiec: HypothesisTest = field(repr=False)
    independence: HypothesisTest = field(repr=False)
    exceedances: int
    rate: float

    def summary(self) -> Summary:
        """
        Tables of the joint test, Kupiec's test and the test of independence.

        Returns
        -------
        Summary
            It prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        tests = (self, self.kupiec, self.independence)
        tables = [HypothesisTest.summary(test).tables[0] for test in tests]
        return Summary(tables, self._all_notes())


def _notes_on_counts(
    count: int, nobs: int, alpha: float
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The notes of Kupiec's test and of the test of independence, where the chi-square fails."""
    rate_notes: tuple[str, ...] = ()
    run_notes: tuple[str, ...] = ()
    if nobs * alpha < 10:
        exact = stats.binomtest(count, nobs, alpha).pvalue
        rate_notes = (
            "Under ten exceedances are expected, too few for the chi-square p-values of the joint "
            f"test and Kupiec's. The exact binomial p-value of their number is {exact:.4f}.",
        )
    if nobs * alpha**2 < 5:
        run_notes = (
            "Under five pairs of consecutive exceedances are expected, too few for the test of "
            "independence. At the 5% level, it rejects correct forecasts in 1 to 9% of samples.",
        )
    return rate_notes, run_notes


def var_coverage(returns: Data, value_at_risk: Data, alpha: float) -> CoverageTest:
    """
    Test forecasts of the value at risk by how often, and when, they are exceeded.

    Correct forecasts are exceeded on a share ``alpha`` of the dates (Kupiec 1995), and one
    exceedance says nothing of the next (Christoffersen 1998).

    Parameters
    ----------
    returns : Series
        The returns that followed. It may have more dates than the forecasts.
    value_at_risk : Series
        One step ahead, positive for losses, and dated by the return that it bounds.
    alpha : float
        The probability of a larger loss, such as 0.05.

    Returns
    -------
    CoverageTest
        The joint test, with ``kupiec``, ``independence``, ``exceedances`` and ``rate``. A low
        ``pvalue`` rejects the forecasts. The ``summary()`` says if there are too few exceedances
        for these chi-square p-values, and then adds the exact binomial one.

    References
    ----------
    Christoffersen, P. F. (1998). Evaluating interval forecasts. International Economic Review.

    Kupiec, P. H. (1995). Techniques for verifying the accuracy of risk measurement models.
    Journal of Derivatives.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> risk = 2.326 * returns.rolling(250).std().shift().dropna()  # 1% under normality
    >>> round(vx.evaluation.var_coverage(returns, risk, 0.01).pvalue, 3)
    0.0
    """
    from arch.univariate import backtest  # importing arch loads matplotlib

    alpha = check_tail("alpha", alpha)
    frame = check_complete(as_series(value_at_risk, "value_at_risk").to_frame("value_at_risk"), 2)
    bound = frame.to_numpy()[:, 0]
    actual = series_at(frame.index, returns, "returns")
    warn_if_prices(actual, "returns")
    if np.median(bound) < 0:
        warn("value_at_risk is mostly negative. It must be positive for losses: negate a quantile.")
    count = int(np.sum(-actual > bound))
    nobs = len(actual)
    kupiec = backtest.kupiec_pof(actual, bound, alpha)
    runs = backtest.christoffersen_independence(actual, bound)
    joint = backtest.christoffersen_conditional_coverage(actual, bound, alpha)
    null = f"exceedances have probability {alpha:g}"
    rate_notes, run_notes = _notes_on_counts(count, nobs, alpha)
    return CoverageTest(
        "Conditional coverage test",
        f"{null} and are independent",
        float(joint.stat),
        float(joint.pval),
        2,
        {"Exceedances": f"{count} of {nobs}", "Expected": f"{alpha * nobs:.1f}"},
        kupiec=HypothesisTest(
            "Kupiec test", null, float(kupiec.stat), float(kupiec.pval), 1, _notes=rate_notes
        ),
        independence=HypothesisTest(
            "Independence test",
            "exceedances are independent",
            float(runs.stat),
            float(runs.pval),
            1,
            _notes=run_notes,
        ),
        exceedances=count,
        rate=count / nobs,
        _notes=rate_notes + run_notes,
    )
