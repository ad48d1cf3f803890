"""The dynamic quantile test of a value at risk, and the test of an expected shortfall."""

import numpy as np
from scipy import stats

from ..data.dates.index import format_date
from ..forecast.levels import check_tail
from ..numerics.types import Array, Data, Seed
from .docstrings import with_shared_entries
from .matching import series_at
from .monte_carlo import SimulatedTest, generator_for, rank_among
from .tail_inputs import read_for_test

_LAGS = 4
_DRAWS = 1999
# Samples are simulated in batches of about this many numbers, to bound the memory.
_BATCH = 1_000_000
# The shortfall test simulates excess losses from a generalized Pareto with mean 1 and this shape,
# which lies between the normal's tail and that of a Student t with four degrees of freedom.
_TAIL_SHAPE = 0.1
# That distribution's variance counts for so many observations beside the sample's own.
_PRIOR_COUNT = 10


def _batches(length: int) -> list[tuple[int, int]]:
    """The shapes of arrays that together have a row of this ``length`` for each draw."""
    rows = max(_BATCH // length, 1)
    return [(min(rows, _DRAWS - start), length) for start in range(0, _DRAWS, rows)]


def _dynamic_quantile(hits: np.ndarray, fixed: Array, alpha: float) -> Array:
    """
    The statistic of each row of ``hits``, whose first ``_LAGS`` dates serve only as lags.

    ``fixed`` has orthonormal columns, which span the constant and the value at risk on the other
    dates. They are partialled out, which leaves a regression on the lags for each row. Hits are
    rare, so the cross products are summed over their dates alone.
    """
    n_samples, length = hits.shape
    all_samples, all_dates = np.divmod(np.flatnonzero(hits), length)
    on_fixed = np.empty((n_samples, _LAGS + 1, fixed.shape[1]))
    products = np.empty((n_samples, _LAGS + 1, _LAGS + 1))
    for lag in range(_LAGS + 1):
        is_used = (all_dates + lag >= _LAGS) & (all_dates + lag < length)
        samples = all_samples[is_used]
        dates = all_dates[is_used] + lag  # on which the hit at this lag is 1
        for column, regressor in enumerate(fixed.T):
            on_fixed[:, lag, column] = np.bincount(samples, regressor[dates - _LAGS], n_samples)
        for other in range(lag + 1):
            both = np.bincount(samples[hits[samples, dates - other]], minlength=n_samples)
            products[:, lag, other] = products[:, other, lag] = both
    products -= on_fixed @ on_fixed.transpose(0, 2, 1)

    by_fixed = np.sum((on_fixed[:, 0] - alpha * fixed.sum(axis=0)) ** 2, axis=1)
    with_lags = products[:, 1:, :1]
    among_lags = products[:, 1:, 1:] + 1e-9 * np.eye(_LAGS)  # a lag without hits explains nothing
    by_lags = np.sum(with_lags * np.linalg.solve(among_lags, with_lags), axis=(1, 2))
    return (by_fixed + by_lags) / (alpha * (1 - alpha))


def _fixed_regressors(bound: Array) -> Array:
    """Orthonormal columns for the constant, and for the value at risk unless it is constant."""
    columns = [np.ones(len(bound))]
    if np.ptp(bound) > 1e-10 * np.abs(bound).max():
        columns.append(bound - bound.mean())
    return np.column_stack([column / np.linalg.norm(column) for column in columns])


@with_shared_entries
def dynamic_quantile_test(
    returns: Data, value_at_risk: Data, alpha: float, *, rng: Seed = None
) -> SimulatedTest:
    """
    Test whether exceedances of the value at risk can be predicted.

    A hit is 1 if the loss exceeds the value at risk, and else 0. Engle and Manganelli (2004)
    regress the hits less ``alpha`` on a constant, the value at risk and four lagged hits. For
    correct forecasts every coefficient is zero.

    Parameters
    ----------
    %(tested_risk)s
    alpha : float
        The probability of a larger loss, such as 0.01.
    %(test_rng)s

    Returns
    -------
    SimulatedTest
        A low ``pvalue`` rejects the forecasts. It comes from 1,999 samples of independent hits
        beside the same value at risk. The paper's chi-square one is ``asymptotic_pvalue``.

    References
    ----------
    %(dufour)s

    Engle, R. F. and Manganelli, S. (2004). CAViaR: Conditional autoregressive value at risk by
    regression quantiles. Journal of Business and Economic Statistics.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> risk = 2.326 * returns.rolling(250).std().shift().dropna()  # normal, at 0.01
    >>> vx.evaluation.dynamic_quantile_test(returns, risk, 0.01).pvalue < 0.01
    True
    """
    alpha = check_tail(alpha)
    actual, bound, _ = read_for_test(returns, value_at_risk, 2 * _LAGS + 3)
    hits = -actual > bound
    fixed = _fixed_regressors(bound[_LAGS:])
    statistic = float(_dynamic_quantile(hits[None], fixed, alpha)[0])
    generator = generator_for(actual, rng)
    simulated = [
        _dynamic_quantile(generator.random(shape, np.float32) < alpha, fixed, alpha)
        for shape in _batches(len(hits))
    ]
    rank = rank_among(statistic, np.concatenate(simulated), generator)
    df = _LAGS + fixed.shape[1]
    notes = rank.notes("this test")
    if hits.sum() < 2:
        notes += ("With under two exceedances, the test can say nothing of their clustering.",)
    return SimulatedTest(
        "Dynamic quantile test",
        f"exceedances have probability {alpha:g}, whatever the value at risk and the last four",
        statistic,
        rank.pvalue,
        df,
        {"Exceedances": f"{hits.sum()} of {len(hits)}", "Expected": f"{alpha * len(hits):.1f}"},
        asymptotic_pvalue=float(stats.chi2.sf(statistic, df)),
        _notes=notes,
    )


def _excess_t_ratio(excess: Array) -> Array:
    """
    The t ratio of each row's mean against 1.

    A year has two or three exceedances of a 1% value at risk, too few to estimate a variance. So
    the sample's is pooled with that of the simulated tail, whose weight fades as the sample grows.
    """
    count = excess.shape[1]
    prior_variance = 1 / (1 - 2 * _TAIL_SHAPE)
    squares = count * excess.var(axis=1) + _PRIOR_COUNT * prior_variance
    variance = squares / (count - 1 + _PRIOR_COUNT)
    return (excess.mean(axis=1) - 1) / np.sqrt(variance / count)


def _pareto_excesses(shape: tuple[int, int], generator: np.random.Generator) -> Array:
    """Generalized Pareto draws with mean 1."""
    return (1 - _TAIL_SHAPE) / _TAIL_SHAPE * generator.pareto(1 / _TAIL_SHAPE, shape)


@with_shared_entries
def shortfall_test(
    returns: Data, value_at_risk: Data, expected_shortfall: Data, alpha: float, *, rng: Seed = None
) -> SimulatedTest:
    """
    Test whether losses beyond the value at risk are larger than the expected shortfall.

    On the dates of exceedances, the loss less a correct expected shortfall has mean zero (McNeil
    and Frey 2000). The test is one-sided, so a shortfall that is too cautious passes. It does not
    judge the number of exceedances, as ``var_coverage`` does.

    Parameters
    ----------
    %(tested_risk)s
    expected_shortfall : Series or array_like
        The mean loss beyond that value at risk, on the same dates.
    alpha : float
        The probability of a loss beyond the value at risk, such as 0.025.
    %(test_rng)s

    Returns
    -------
    SimulatedTest
        A low ``pvalue`` says that the expected shortfall is too small. Without an exceedance it
        is 1, and the statistic is NaN. ``asymptotic_pvalue`` is from the normal distribution.

    Notes
    -----
    Each difference is divided by the expected shortfall less the value at risk, which is in
    proportion to the volatility by which the paper divides. The paper's bootstrap cannot work on
    two or three exceedances. Here the t ratio is compared with those of 1,999 samples from a
    generalized Pareto tail of shape 0.1, whose variance is pooled with the sample's as if it were
    ten more observations. That choice matters less as exceedances accumulate.

    References
    ----------
    McNeil, A. J. and Frey, R. (2000). Estimation of tail-related risk measures for
    heteroscedastic financial time series: An extreme value approach. Journal of Empirical Finance.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> scale = returns.rolling(250).std().shift().dropna()
    >>> test = vx.evaluation.shortfall_test(returns, 2.326 * scale, 2.665 * scale, 0.01)
    >>> test.pvalue < 0.01  # the normal tail is too thin
    True
    """
    alpha = check_tail(alpha)
    actual, bound, index = read_for_test(returns, value_at_risk, 2)
    expected_excess = series_at(index, expected_shortfall, "expected_shortfall") - bound
    if (expected_excess <= 0).any():
        raise ValueError(
            "expected_shortfall does not exceed value_at_risk at "
            f"{format_date(index[np.argmax(expected_excess <= 0)])}. Pass the value at risk first, "
            "with both positive for losses and at the same alpha."
        )
    excess = ((-actual - bound) / expected_excess)[-actual > bound]
    facts = {"Exceedances": f"{len(excess)} of {len(actual)}"}
    notes: tuple[str, ...] = ()
    if len(excess):
        statistic = float(_excess_t_ratio(excess[None])[0])
        generator = generator_for(actual, rng)
        simulated = [
            _excess_t_ratio(_pareto_excesses(shape, generator)) for shape in _batches(len(excess))
        ]
        pvalue = rank_among(statistic, np.concatenate(simulated), generator).pvalue
        facts["Excess over its forecast"] = f"{excess.mean():.2f}"
        if len(excess) < _PRIOR_COUNT:
            notes = (
                "With under ten exceedances, the p-value rests on an assumed shape of the tail, "
                "and a high one says little.",
            )
    else:
        statistic = np.nan
        pvalue = 1.0
        notes = ("No loss exceeds the value at risk, so nothing tests the expected shortfall.",)
    return SimulatedTest(
        "Expected shortfall test",
        f"losses beyond the {100 * alpha:g}% value at risk average the expected shortfall or less",
        statistic,
        pvalue,
        None,
        facts,
        asymptotic_pvalue=float(stats.norm.sf(statistic)),
        _notes=notes,
    )
