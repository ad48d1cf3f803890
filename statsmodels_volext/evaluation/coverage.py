"""Tests of how often, and when, a value at risk is exceeded."""

from dataclasses import dataclass, field

import numpy as np
from scipy import stats
from scipy.special import xlogy

from ..base.reporting.hypothesis import HypothesisTest
from ..base.reporting.summary import Summary
from ..numerics.arguments import check_tail
from ..numerics.types import Array, Data, IntArray, Seed
from .docstrings import with_shared_entries
from .monte_carlo import Rank, SimulatedTest, generator_for, rank_among
from .tail_inputs import read_for_test

_DRAWS = 9999


@dataclass(frozen=True, kw_only=True)
class CoverageTest(SimulatedTest):
    """
    Christoffersen's test of conditional coverage, whose statistic is the sum of two others.

    Attributes
    ----------
    kupiec, independence : SimulatedTest
        The tests that exceedances have the stated probability, and that they do not cluster.
    exceedances : int
        The number of losses that are beyond the value at risk.
    rate : float
        Their share of all dates.
    """

    kupiec: SimulatedTest = field(repr=False)
    independence: SimulatedTest = field(repr=False)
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


def _max_loglike(hits: IntArray, misses: IntArray) -> Array:
    """The Bernoulli log likelihood of these counts, at their own rate."""
    return xlogy(hits, hits) + xlogy(misses, misses) - xlogy(hits + misses, hits + misses)


def _rate_ratio(count: IntArray, nobs: int, alpha: float) -> Array:
    """Kupiec's likelihood ratio for each ``count`` of exceedances."""
    stated = count * np.log(alpha) + (nobs - count) * np.log1p(-alpha)
    return np.maximum(2 * (_max_loglike(count, nobs - count) - stated), 0)


def _independence_ratio(transitions: IntArray) -> Array:
    """Christoffersen's likelihood ratio. ``nij`` counts the moves from i to j; 1 is a hit."""
    n00, n01, n10, n11 = transitions
    markov = _max_loglike(n01, n00) + _max_loglike(n11, n10)
    return np.maximum(2 * (markov - _max_loglike(n01 + n11, n00 + n10)), 0)


def _shuffled_transitions(count: IntArray, nobs: int, generator: np.random.Generator) -> IntArray:
    """
    The rows n00, n01, n10 and n11 of samples in which ``count`` hits fall on random dates.

    No dates need be drawn. Each run of hits fills one of the gaps before, between and after the
    other dates. The number of runs is hypergeometric, and all gaps are equally likely.
    """
    gaps = nobs - count + 1
    runs = generator.hypergeometric(gaps, np.maximum(count - 1, 0), count)
    starts_with_hit = generator.random(len(count)) * gaps < runs
    ends_with_hit = generator.random(len(count)) * (gaps - 1) < runs - starts_with_hit
    ends_with_hit |= count == nobs
    n01 = runs - starts_with_hit
    n10 = runs - ends_with_hit
    n11 = count - runs
    return np.array([nobs - 1 - n01 - n10 - n11, n01, n10, n11])


def _kupiec_test(
    count: int, nobs: int, alpha: float, generator: np.random.Generator
) -> SimulatedTest:
    """The test that ``count`` exceedances in ``nobs`` dates have the probability ``alpha``."""
    statistic = float(_rate_ratio(np.array(count), nobs, alpha))
    simulated = _rate_ratio(generator.binomial(nobs, alpha, _DRAWS), nobs, alpha)
    rank = rank_among(statistic, simulated, generator)
    return SimulatedTest(
        "Kupiec test",
        f"exceedances have probability {alpha:g}",
        statistic,
        rank.pvalue,
        1,
        asymptotic_pvalue=float(stats.chi2.sf(statistic, 1)),
        _notes=rank.notes("Kupiec's test"),
    )


def _independence_test(hits: np.ndarray, generator: np.random.Generator) -> SimulatedTest:
    """The test that the ``hits`` do not depend on the date before, given their number."""
    statistic = float(_independence_ratio(np.bincount(2 * hits[:-1] + hits[1:], minlength=4)))
    if hits.sum() < 2:
        rank = Rank(1.0, 1.0, 1.0)
        notes: tuple[str, ...] = ("With under two exceedances, nothing tests their independence.",)
    else:
        shuffled = _shuffled_transitions(np.full(_DRAWS, hits.sum()), len(hits), generator)
        rank = rank_among(statistic, _independence_ratio(shuffled), generator)
        notes = rank.notes("the test of independence")
    return SimulatedTest(
        "Independence test",
        "exceedances are independent",
        statistic,
        rank.pvalue,
        1,
        asymptotic_pvalue=float(stats.chi2.sf(statistic, 1)),
        _notes=notes,
    )


@with_shared_entries
def var_coverage(
    returns: Data, value_at_risk: Data, alpha: float, *, rng: Seed = None
) -> CoverageTest:
    """
    Test forecasts of the value at risk by how often, and when, they are exceeded.

    Correct forecasts are exceeded on a share ``alpha`` of the dates (Kupiec 1995), and one
    exceedance says nothing of the next (Christoffersen 1998).

    Parameters
    ----------
    %(tested_risk)s
    alpha : float
        The probability of a larger loss, such as 0.05.
    %(test_rng)s

    Returns
    -------
    CoverageTest
        The joint test, with ``kupiec``, ``independence``, ``exceedances`` and ``rate``. A low
        ``pvalue`` rejects the forecasts. Each test also has the chi-square ``asymptotic_pvalue``.

    Notes
    -----
    The p-values come from 9,999 simulated samples. The statistics take few values, so ties are
    broken at random (Dufour 2006), and the ``summary()`` says where that matters. The test of
    independence shuffles the exceedances, and so holds whatever their rate. With fewer than two,
    its p-value is 1.

    References
    ----------
    Christoffersen, P. F. (1998). Evaluating interval forecasts. International Economic Review.

    %(dufour)s

    Kupiec, P. H. (1995). Techniques for verifying the accuracy of risk measurement models.
    Journal of Derivatives.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> risk = 2.326 * returns.rolling(250).std().shift().dropna()  # normal, at 0.01
    >>> round(vx.evaluation.var_coverage(returns, risk, 0.01).pvalue, 3)
    0.0
    """
    alpha = check_tail("alpha", alpha)
    actual, bound, _ = read_for_test(returns, value_at_risk, 2)
    hits = -actual > bound
    count = int(hits.sum())
    nobs = len(hits)
    generator = generator_for(actual, rng)
    kupiec = _kupiec_test(count, nobs, alpha, generator)
    independence = _independence_test(hits, generator)

    statistic = kupiec.statistic + independence.statistic
    counts = generator.binomial(nobs, alpha, _DRAWS)
    transitions = _shuffled_transitions(counts, nobs, generator)
    simulated = _rate_ratio(counts, nobs, alpha) + _independence_ratio(transitions)
    rank = rank_among(statistic, simulated, generator)
    return CoverageTest(
        "Conditional coverage test",
        f"{kupiec.null} and are independent",
        statistic,
        rank.pvalue,
        2,
        {"Exceedances": f"{count} of {nobs}", "Expected": f"{alpha * nobs:.1f}"},
        asymptotic_pvalue=float(stats.chi2.sf(statistic, 2)),
        kupiec=kupiec,
        independence=independence,
        exceedances=count,
        rate=count / nobs,
        _notes=rank.notes("the joint test") + kupiec._notes + independence._notes,
    )
