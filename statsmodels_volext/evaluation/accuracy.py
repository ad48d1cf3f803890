"""Tests of equal predictive accuracy, on series of losses."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.sandwich_covariance import S_hac_simple
from statsmodels.tsa.stattools import diebold_mariano_test

from ..base.reporting.hypothesis import HypothesisTest
from ..data.checks import check_independent
from ..data.frequency import calendar
from ..numerics.arguments import check_choice, check_count, check_flag
from ..numerics.hac import cosine_wald_test
from ..numerics.types import Array, Data
from . import cautions
from .docstrings import with_shared_entries
from .horizons import Marks
from .matching import check_complete, read_pair, values_at

# scipy's words for statsmodels' alternatives.
_SYNONYMS = {"less": "smaller", "greater": "larger"}
_NULLS = {
    "two-sided": "the expected losses are equal",
    "smaller": "the expected loss of a is no smaller than that of b",
    "larger": "the expected loss of a is no larger than that of b",
}


@dataclass(frozen=True, kw_only=True)
class GiacominiWhiteTest(HypothesisTest):
    """
    Giacomini and White's Wald test of equal predictive ability.

    Attributes
    ----------
    signed_statistic : float
        The square root of ``statistic``, negative if the first forecast has the lower mean loss.
    """

    signed_statistic: float


def newey_west_lags(nobs: int, horizon: int) -> int:
    """
    Lags of a Newey-West variance: the cube root of ``nobs``, or more for forecasts that overlap.

    With ``horizon - 1`` lags, Bartlett's weights lose a third of an overlapping sum's variance.
    """
    return max(math.ceil(nobs ** (1 / 3)), horizon - 1, min(3 * (horizon - 1), nobs // 4))


def _scaled_difference(a: Array, b: Array) -> Array:
    """``a - b`` in units of its largest value, or zeros if the two differ only by rounding."""
    d = a - b
    return np.zeros_like(d) if np.allclose(a, b, rtol=1e-12, atol=0) else d / np.abs(d).max()


def _facts(a: Array, b: Array, nobs: int) -> dict[str, str]:
    """The lines of a test's summary that describe the losses ``a`` and ``b``."""
    return {"Mean of a - b": f"{np.mean(a - b):.4g}", "Observations": str(nobs)}


def _read_losses(
    loss_a: Data, loss_b: Data, horizon: int | None, spare_rows: int
) -> tuple[pd.DataFrame, int, str | None]:
    """The two losses as columns, how many rows ahead their forecasts look, and the loss's name."""
    losses = read_pair(loss_a, loss_b, "loss_a", "loss_b", 0)
    marks = Marks.of([loss_a, loss_b])
    horizon = marks.rows_ahead(losses.index, horizon)
    return check_complete(losses, horizon + spare_rows), horizon, marks.loss


def mean_test(
    values: Array, horizon: int, lags: int | None, alternative: str
) -> tuple[float, float, int]:
    """
    Diebold and Mariano's t statistic that ``values`` have mean zero, its p-value, and its lags.

    ``alternative`` is "two-sided", or says that the mean is "smaller" or "larger".
    """
    nobs = len(values)
    if lags is None:
        lags = newey_west_lags(nobs, horizon)
    lags = check_count("lags", lags, 0, nobs - 1)
    if not values.any():
        return 0.0, 1.0, lags
    d = values / np.abs(values).max()
    if np.ptp(d) < 1e-12:  # one loss is the other plus a constant
        statistic = math.copysign(np.inf, d[0])
        pvalue = 0.0
    else:
        # statsmodels takes forecasts, not losses. This criterion makes its loss difference d.
        zero = np.zeros_like(d)
        test = diebold_mariano_test(
            zero, d, zero, lags=lags, criterion=lambda _, x: x, harvey_adj=True, horizon=horizon
        )
        statistic = float(test.statistic)
        pvalue = float(test.pvalue)
    if alternative != "two-sided":
        is_as_claimed = (statistic > 0) == (alternative == "larger")
        pvalue = pvalue / 2 if is_as_claimed else 1 - pvalue / 2
    return statistic, pvalue, lags


@with_shared_entries
def diebold_mariano(
    loss_a: Data,
    loss_b: Data,
    *,
    horizon: int | None = None,
    lags: int | None = None,
    alternative: str = "two-sided",
) -> HypothesisTest:
    """
    Test that two forecasts have the same expected loss.

    Parameters
    ----------
    %(two_losses)s
    %(lags)s
    alternative : {"two-sided", "smaller", "larger"}, default "two-sided"
        "smaller" tests whether a has the smaller expected loss, and so is the better forecast.
        scipy's "less" and "greater" mean the same as the last two.

    Returns
    -------
    HypothesisTest
        A t statistic with the correction of Harvey, Leybourne and Newbold (1997), negative if a
        is better, and its p-value. Equal losses give 0 and 1.

    Notes
    -----
    The test rejects too often on squared errors of variances and on forecasts that overlap. It
    favours the smaller of two nested models. Its ``summary()`` names the better test for each.

    References
    ----------
    %(diebold_mariano)s

    Harvey, D., Leybourne, S. and Newbold, P. (1997). Testing the equality of prediction mean
    squared errors. International Journal of Forecasting.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> squares = vx.datasets.load_sp500().ret ** 2
    >>> forecasts = {f"{n} days": squares.rolling(n).mean().shift()["2010":] for n in (22, 250)}
    >>> losses = vx.evaluation.qlike(squares, forecasts)
    >>> test = vx.evaluation.diebold_mariano(losses["22 days"], losses["250 days"])
    >>> round(test.statistic, 2), round(test.pvalue, 3)
    (-1.54, 0.123)
    """
    losses, horizon, loss = _read_losses(loss_a, loss_b, horizon, 2)
    a, b = losses.to_numpy().T
    alternative = check_choice("alternative", _SYNONYMS.get(str(alternative), alternative), _NULLS)
    statistic, pvalue, lags = mean_test(_scaled_difference(a, b), horizon, lags, alternative)
    null = _NULLS[alternative]
    facts = _facts(a, b, len(a)) | {"Lags": str(lags)}
    notes = (*cautions.on_losses([loss]), *cautions.on_overlap(horizon), cautions.NESTED)
    if alternative != "two-sided":
        notes = (cautions.ONE_SIDED, *notes)
    return HypothesisTest(
        "Diebold-Mariano test", null, statistic, pvalue, None, facts, _notes=notes
    )


def _instrument_basis(d: Array, instruments: Data, index: pd.Index, horizon: int) -> Array:
    """
    An orthonormal basis of a constant and the instruments, as they were known at each origin.

    ``d`` is the loss difference on the dates ``index``, and the default instrument.
    """
    known = d[:-horizon, None]
    names = ["The loss difference"]
    if instruments is not None:
        has_dates = hasattr(instruments, "keys")  # a plain array has a row for every loss
        origins = index[:-horizon] if has_dates else index
        given = values_at(origins, instruments, "instruments", calendar(index))
        known = given.to_numpy()[: len(known)]
        names = list(given)
    varies = np.ptp(known, axis=0) > 1e-12 * np.abs(known).max(axis=0)
    z = np.column_stack([np.ones(len(known)), known[:, varies]])
    if len(z) <= z.shape[1]:
        raise ValueError(f"Too few rows: {len(z)} for {z.shape[1]} instruments. Use fewer.")
    check_independent(z, ["const", *np.array(names)[varies]])
    return np.linalg.qr(z).Q


def _test_moments(
    moments: Array, horizon: int, conditional: bool
) -> tuple[float, float, dict[str, str]]:
    """The Wald statistic that ``moments`` have mean zero, its p-value, and lines of a summary."""
    nobs, df = moments.shape
    # One step ahead, the conditional null makes the moments a martingale difference.
    lags = 0 if conditional and horizon == 1 else newey_west_lags(nobs, horizon)
    # The paper's covariance is not centred, which caps the statistic near nobs / (lags + 1).
    if horizon == 1 and nobs >= 10 * (lags + 1):
        total = moments.sum(axis=0)
        statistic = float(total @ np.linalg.lstsq(S_hac_simple(moments, lags), total)[0])
        return statistic, float(stats.chi2.sf(statistic, df)), {"Lags": str(lags)}
    # The rule of Lazarus et al. (2018), but no cosine has a period below four horizons.
    cosines = int(min(0.4 * nobs ** (2 / 3), nobs / (2 * horizon)))
    cosines = min(max(cosines, df + 1), nobs - 1)
    statistic, pvalue = cosine_wald_test(moments, cosines)
    return statistic, pvalue, {"P-value from": f"F({df}, {cosines - df + 1})"}


@with_shared_entries
def giacomini_white(
    loss_a: Data,
    loss_b: Data,
    *,
    horizon: int | None = None,
    conditional: bool = True,
    instruments: Data = None,
) -> GiacominiWhiteTest:
    """
    Test that nothing known when two forecasts were made tells which of them will win.

    Parameters
    ----------
    %(two_losses)s
    conditional : bool, default True
        If False, test only that the mean losses are equal.
    instruments : Series or DataFrame, optional
        Variables dated when they become known; they are lagged here by ``horizon`` rows. By
        default, the loss difference. A constant is always included.

    Returns
    -------
    GiacominiWhiteTest
        A Wald ``statistic``, with a degree of freedom for each instrument. Its square root is
        ``signed_statistic``, which is negative if a has the lower mean loss. With
        ``conditional=False`` that is the figure in Table 8 of Bucci, Palomba and Rossi (2019).

    Notes
    -----
    One step ahead the statistic is the paper's, and its p-value is from the chi-square. That form
    cannot reject where the rows are few beside the lags. So for forecasts that overlap, and in
    very short samples, the covariance is centred: it is that of the moments' slowest cosines. The
    p-value is then from Hotelling's F distribution (Lazarus, Lewis, Stock and Watson 2018).

    References
    ----------
    Giacomini, R. and White, H. (2006). Tests of conditional predictive ability. Econometrica.

    Bucci, A., Palomba, G. and Rossi, E. (2019). Does macroeconomics help in predicting stock
    markets volatility comovements? A nonlinear approach. Quaderni di Ricerca, Universita
    Politecnica delle Marche.

    Lazarus, E., Lewis, D. J., Stock, J. H. and Watson, M. W. (2018). HAR inference:
    Recommendations for practice. Journal of Business and Economic Statistics.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> squares = vx.datasets.load_sp500().ret ** 2
    >>> forecasts = {f"{n} days": squares.rolling(n).mean().shift()["2010":] for n in (22, 250)}
    >>> losses = vx.evaluation.qlike(squares, forecasts)
    >>> test = vx.evaluation.giacomini_white(losses["22 days"], losses["250 days"])
    >>> round(test.signed_statistic, 2), round(test.pvalue, 3)
    (-2.44, 0.05)
    """
    losses, horizon, loss = _read_losses(loss_a, loss_b, horizon, 3)
    a, b = losses.to_numpy().T
    d = _scaled_difference(a, b)
    if check_flag("conditional", conditional):
        moments = _instrument_basis(d, instruments, losses.index, horizon) * d[horizon:, None]
    elif instruments is not None:
        raise ValueError("instruments are for the conditional test. Pass conditional=True.")
    else:
        moments = d[:, None]
    nobs, df = moments.shape
    statistic, pvalue, method = _test_moments(moments, horizon, conditional)
    signed = float(np.sign(d.mean()) * np.sqrt(max(statistic, 0.0)))
    return GiacominiWhiteTest(
        "Giacomini-White test",
        f"the {'conditional' if conditional else 'unconditional'} expected losses are equal",
        statistic,
        pvalue,
        df,
        {"Signed statistic": f"{signed:.3f}"} | _facts(a, b, nobs) | method,
        signed_statistic=signed,
        _notes=(cautions.CONSERVATIVE,) if conditional else tuple(cautions.on_losses([loss])),
    )
