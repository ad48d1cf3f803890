"""The test of equal Sharpe ratios."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from ..base.reporting.hypothesis import HypothesisTest
from ..data.checks import check_varies, warn_if_prices
from ..numerics.arguments import check_choice, check_count
from ..numerics.hac import long_run_covariance
from ..numerics.types import Array, Data, Seed
from .matching import read_pair
from .portfolios import risk_free_at

_SIZE = (
    "At the 5% level this test rejects equal ratios in 2 to 3% of samples of real daily returns, "
    "and in 5 to 9% of simulated GARCH ones."
)


def _sharpe_difference(moments: Array) -> tuple[Array, Array]:
    """
    The Sharpe ratio of a less that of b, and the gradient of that in the ``moments``.

    The last axis of ``moments`` holds the means of a, b, a^2 and b^2.
    """
    mean = moments[..., :2]
    square = moments[..., 2:]
    sd = np.sqrt(np.maximum(square - mean**2, 1e-30))  # a resample may be constant
    ratios = mean / sd
    grad_moments = np.concatenate([square / sd**3, -mean / sd**3 / 2], axis=-1)
    return ratios[..., 0] - ratios[..., 1], grad_moments * [1, -1, 1, -1]


def _bootstrap(powers: Array, block_size: int, reps: int, rng: np.random.Generator) -> Array:
    """
    Studentized and centred differences of Sharpe ratios, in circular block resamples.

    ``powers`` has the columns a, b, a^2 and b^2. A resample's statistic needs only block means.
    """
    nobs = len(powers)
    n_blocks = nobs // block_size
    wrapped = np.vstack([powers, powers[: block_size - 1]])
    block_means = sliding_window_view(wrapped, block_size, axis=0).mean(axis=-1)
    observed, _ = _sharpe_difference(powers.mean(axis=0))
    batch = max(200_000 // n_blocks, 1)  # resamples that are held in memory at once
    draws = []
    for done in range(0, reps, batch):
        drawn = block_means[rng.integers(nobs, size=(min(batch, reps - done), n_blocks))]
        difference, grad_moments = _sharpe_difference(drawn.mean(axis=1))
        std_error = (drawn @ grad_moments[..., None])[..., 0].std(axis=1) / np.sqrt(n_blocks)
        draws.append((difference - observed) / np.maximum(std_error, 1e-100))
    return np.concatenate(draws)


def sharpe_ratio_test(
    returns_a: Data,
    returns_b: Data,
    *,
    method: str = "HAC",
    risk_free: Data = 0.0,
    reps: int = 4999,
    block_size: int | None = None,
    rng: Seed = 0,
) -> HypothesisTest:
    """
    Test that two portfolios have the same Sharpe ratio.

    The test allows for heavy tails, autocorrelation and volatility clustering.

    Parameters
    ----------
    returns_a, returns_b : Series
        The returns of portfolios a and b on the same dates.
    method : {"HAC", "bootstrap"}, default "HAC"
        Take the p-value from the normal distribution, or from the studentized circular block
        bootstrap, which is more accurate in short samples.
    risk_free : float or Series, default 0
        The risk-free return per period, in the same units.
    reps : int, default 4999
        Draws of the bootstrap.
    block_size : int, optional
        The bootstrap's block length. By default, the cube root of the number of rows.
    rng : int or Generator, default 0
        The seed of the bootstrap.

    Returns
    -------
    HypothesisTest
        The difference over its standard error, positive if a is better, and a two-sided p-value.

    Notes
    -----
    The standard error comes from the delta method and the prewhitened quadratic spectral kernel.
    The kernel is applied to the linearised difference, not to the four moments behind it, which
    are nearly collinear for similar portfolios.

    References
    ----------
    Ledoit, O. and Wolf, M. (2008). Robust performance hypothesis testing with the Sharpe ratio.
    Journal of Empirical Finance.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()
    >>> round(vx.evaluation.sharpe_ratio_test(returns.sp500, returns.nasdaq).pvalue, 2)
    0.77
    """
    method = check_choice("method", "HAC" if method == "hac" else method, ("HAC", "bootstrap"))
    frame = read_pair(returns_a, returns_b, "returns_a", "returns_b", 10)
    excess = frame.to_numpy() - risk_free_at(frame.index, risk_free)[:, None]
    nobs = len(frame)
    if block_size is None:
        block_size = math.ceil(nobs ** (1 / 3))
    block_size = check_count("block_size", block_size, 1, nobs // 3)
    reps = check_count("reps", reps, 10, 10**7)
    for name, column in zip(frame, excess.T, strict=True):
        check_varies(column, name, frame.index)
        warn_if_prices(column, name)
    excess = excess / excess.std(axis=0, ddof=1)
    powers = np.hstack([excess, excess**2])
    statistic = 0.0
    pvalue = 1.0
    if np.abs(excess[:, 0] - excess[:, 1]).max() > 1e-10:  # otherwise one is the other, scaled
        moments = powers.mean(axis=0)
        difference, grad_moments = _sharpe_difference(moments)
        variance = long_run_covariance((powers - moments) @ grad_moments[:, None]).item()
        statistic = float(difference / np.sqrt(variance / nobs / (nobs - 4)))
        if method == "HAC":
            pvalue = float(2 * stats.norm.sf(abs(statistic)))
        else:
            draws = _bootstrap(powers, block_size, reps, np.random.default_rng(rng))
            pvalue = float((np.sum(np.abs(draws) >= abs(statistic)) + 1) / (reps + 1))
    a, b = excess.mean(axis=0)
    facts = {"Sharpe ratio of a": f"{a:.4f}", "Sharpe ratio of b": f"{b:.4f}", "Method": method}
    null = "the Sharpe ratios are equal"
    return HypothesisTest("Ledoit-Wolf test", null, statistic, pvalue, None, facts, _notes=(_SIZE,))
