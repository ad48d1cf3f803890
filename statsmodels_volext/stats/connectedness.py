"""Connectedness in a linear vector autoregression (Diebold and Yilmaz 2012)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..base.prediction import MOST_STEPS
from ..base.reporting.connectedness import Connectedness, variance_shares
from ..data.checks import CollinearError, check_independent, order_notes
from ..data.dates.index import format_date
from ..numerics.arguments import check_count
from ..numerics.types import Array, Data
from ..vlstar.responses import check_stable, linear_responses
from ..vlstar.system import VARDesign

_MOST_CELLS = 50_000_000
_CELLS_AT_ONCE = 500_000  # in the windows that are fitted together


def _qr_factors(system: VARDesign, windows: Array, first: int) -> Array:
    """
    The triangle R of each window's QR decomposition. Refuse a window with collinear columns.

    ``windows`` is by window, row and column. The first of them starts at the row ``first``.
    """
    triangles = np.asarray(np.linalg.qr(windows, mode="r"))
    lengths = np.linalg.norm(triangles, axis=1)
    is_doubtful = np.abs(np.diagonal(triangles, axis1=1, axis2=2)) <= 1e-6 * lengths
    for i in np.flatnonzero(is_doubtful.any(axis=1)):
        try:
            check_independent(windows[i], system.names + system.equations)
        except CollinearError as error:
            end = system.endog.index[system.rows[first + i + windows.shape[1] - 1]]
            raise ValueError(
                f"In the window that ends at {format_date(end)}, {error} Or use a longer window."
            ) from None
    return triangles


def _rolling_shares(system: VARDesign, rows: int, horizon: int) -> Array:
    """The table of forecast error variance shares, for a VAR in each window of ``rows`` rows."""
    k = len(system.names)  # regressors
    n = len(system.equations)
    windows = sliding_window_view(np.hstack([system.z, system.y]), rows, axis=0).mT
    shares = np.empty((len(windows), n, n))
    step = max(_CELLS_AT_ONCE // max(windows[0].size, horizon * n * n), 1)
    for first in range(0, len(windows), step):
        # R of [regressors, responses] gives both the coefficients and the errors' covariance.
        r = _qr_factors(system, windows[first : first + step], first)
        coefficients = np.linalg.solve(r[:, :k, :k], r[:, :k, k:]).astype(float)
        resid_factor = r[:, k:, k:]
        sigma = resid_factor.mT @ resid_factor / (rows - k)
        responses = linear_responses(coefficients[:, system.lagged], sigma, horizon - 1)
        shares[first : first + step] = variance_shares(check_stable(responses))
    return shares


def connectedness(
    endog: Data,
    *,
    lags: int = 1,
    horizon: int = 10,
    window: int | None = None,
    missing: str = "none",
) -> Connectedness:
    """
    Measure how much of each series' forecast error variance comes from shocks to the others.

    This is Diebold and Yilmaz's (2012) table, from a vector autoregression with a constant. Its
    decomposition is the generalised one, so the order of the series does not matter.

    Parameters
    ----------
    endog : DataFrame or array_like
        Two or more series, such as returns or logarithms of volatility.
    lags : int, default 1
        Lags of the vector autoregression.
    horizon : int, default 10
        Steps of the forecast. At 1, only the correlation of the errors counts.
    window : int, optional
        Fit every run of this many rows, of which the first ``lags`` only supply lags. By default
        there is one fit, to the whole sample.
    missing : {"none", "drop"}, default "none"
        Whether a missing value is an error, or the rows that need it are left out.

    Returns
    -------
    Connectedness
        ``table``, ``total``, ``net``, ``summary()`` and ``plot()``. A row of the table splits
        one series' forecast error variance among the sources of the shocks, in percent.

    References
    ----------
    Diebold, F. X. and Yilmaz, K. (2012). Better to give than to receive: predictive directional
    measurement of volatility spillovers. International Journal of Forecasting.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()
    >>> vx.stats.connectedness(returns, lags=2).table.shape
    (3, 3)
    >>> vx.stats.connectedness(returns, window=200).net.shape
    (4812, 3)
    """
    horizon = check_count("horizon", horizon, 1, MOST_STEPS)
    system = VARDesign(endog, None, [], lags=lags, trend="c", exog_lag=0, missing=missing)
    names = system.equations
    index = system.endog.index[system.rows]
    if len(names) < 2:
        raise ValueError(f"Connectedness needs two or more series; got only {names[0]}.")
    least = len(system.names) + len(names) + 1
    system.check_identified(least)
    rows = len(index)
    if window is not None:
        rows = check_count("window", window, least + system.lags) - system.lags
        if rows > len(index):
            raise ValueError(
                f"window is {window:,}, but the sample has {len(index) + system.lags:,} rows. "
                "Use a shorter one."
            )
    cells = max(len(index) - rows + 1, horizon) * len(names) ** 2
    if cells > _MOST_CELLS:
        raise ValueError(
            f"The tables would fill {cells:,} cells, above the limit of {_MOST_CELLS:,}. Use "
            "fewer series, a shorter sample or a shorter horizon."
        )
    shares = _rolling_shares(system, rows, horizon)
    sample = f"{format_date(index[0])} to {format_date(index[-1])}"
    notes = [f"The horizon is {horizon}, in a VAR({lags}) from {sample}.", *order_notes(index)]
    notes += system.left_out(missing).warn().notes()
    if window is None:
        return Connectedness(shares[0], names, None, "Connectedness", notes)
    title = f"Connectedness in windows of {window} rows"
    return Connectedness(shares, names, index[rows - 1 :], title, notes)
