"""The log-periodogram estimate of long memory (Geweke and Porter-Hudak 1983)."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import stats

from ..base.reporting.summary import Summary, facts_table, format_number
from ..data.checks import as_series, check_varies, complete_rows
from ..data.left_out import LeftOut
from ..graphics.series import plot_memory
from ..numerics.arguments import check_count
from ..numerics.types import Array, Axes, Data, Figure


@dataclass(frozen=True)
class MemoryEstimate:
    """
    A log-periodogram estimate of the memory parameter d, and the normal test of d = 0.

    Attributes
    ----------
    d, std_error : float
        The estimate and its asymptotic standard error.
    m, nobs : int
        The numbers of frequencies and of rows that were used.
    """

    d: float
    std_error: float
    m: int
    nobs: int
    _notes: tuple[str, ...] = field(default=(), repr=False, compare=False, kw_only=True)

    @property
    def statistic(self) -> float:
        """The z statistic of no long memory, ``d / std_error``."""
        return self.d / self.std_error

    @property
    def pvalue(self) -> float:
        """Two-sided p-value of ``statistic``."""
        return float(2 * stats.norm.sf(abs(self.statistic)))

    def summary(self) -> Summary:
        """
        A table of the estimate and the test.

        Returns
        -------
        Summary
            It prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        left = {
            "d": format_number(self.d),
            "Std. error": format_number(self.std_error),
            "Frequencies": str(self.m),
        }
        right = {
            "z": f"{self.statistic:.3f}",
            "P>|z|": f"{self.pvalue:.3f}",
            "No. Observations": str(self.nobs),
        }
        return Summary([facts_table("Log-periodogram regression", left, right)], list(self._notes))


def _read_series(x: Data, missing: str) -> tuple[Array, LeftOut]:
    """The values of a user's series, which must vary and be long enough, and the rows left out."""
    series = as_series(x, "x")
    left_out = LeftOut(
        series, complete_rows(series.to_frame(), missing), missing, may_end_blank=True
    )
    series = series.iloc[left_out.used]
    if len(series) < 16:
        raise ValueError(f"Too few rows: {series.name} has {len(series)}, and 16 are needed.")
    check_varies(series.to_numpy(), series.name, series.index)
    return series.to_numpy(), left_out


def _estimate_path(values: Array, counts: Iterable[int] | None) -> pd.DataFrame:
    """The estimate of d and its standard error, for each of the ``counts`` of frequencies."""
    size = values.size
    if counts is None:
        counts = range(min(10, size // 4), min(int(size**0.75), size // 2) + 1)
    if not isinstance(counts, Iterable):
        raise ValueError(f"m lists numbers of frequencies, such as range(10, 500); got {counts!r}.")
    m = np.array([check_count("m", count, 3, size // 2) for count in counts], int)
    if not m.size:
        raise ValueError("m is empty. List numbers of frequencies, such as range(10, 500).")
    j = np.arange(1, m.max() + 1)
    periodogram = np.abs(np.fft.rfft(values - values.mean())[j]) ** 2
    if periodogram.min() <= 1e-24 * size * values.var():
        raise ValueError(
            "The periodogram is zero at some frequency, so x is periodic. Remove the cycle."
        )
    x = -2 * np.log(2 * np.sin(np.pi * j / size))
    y = np.log(periodogram)
    # Cumulative sums give the regression of y on x over the first j frequencies, for every j.
    sum_x = np.cumsum(x)
    sxx = np.cumsum(x * x) - sum_x**2 / j
    sxy = np.cumsum(x * y) - sum_x * np.cumsum(y) / j
    d = sxy[m - 1] / sxx[m - 1]
    std_error = np.pi / np.sqrt(6 * sxx[m - 1])  # a log periodogram has the variance pi^2 / 6
    return pd.DataFrame({"d": d, "std_error": std_error}, pd.Index(m, name="m"))


def gph(x: Data, m: int | None = None, *, missing: str = "none") -> MemoryEstimate:
    """
    Estimate the memory parameter d by the log-periodogram regression.

    The log periodogram at the lowest frequencies w is regressed on ``-2 log(2 sin(w / 2))``. The
    slope d is 0 under short memory. Between 0 and 0.5, the series is stationary with
    autocorrelations that fade slowly.

    Parameters
    ----------
    x : Series or array_like
        The series whose memory is measured, such as log squared returns.
    m : int, optional
        The number of lowest frequencies, by default the square root of the number of rows.
    missing : {"none", "drop"}, default "none"
        Whether NaN inside the series is an error or left out.

    Returns
    -------
    MemoryEstimate
        ``d``, its ``std_error``, the ``pvalue`` of d = 0, and ``summary()``.

    References
    ----------
    Geweke, J. and Porter-Hudak, S. (1983). The estimation and application of long memory time
    series models. Journal of Time Series Analysis.

    Examples
    --------
    >>> import numpy as np
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> log_squares = np.log((returns - returns.mean()) ** 2)
    >>> round(vx.stats.gph(log_squares, 70).d, 2)
    0.54
    """
    values, left_out = _read_series(x, missing)
    m = int(np.sqrt(values.size)) if m is None else m
    d, std_error = _estimate_path(values, [m]).iloc[0]
    notes = tuple(left_out.notes())
    return MemoryEstimate(float(d), float(std_error), int(m), values.size, _notes=notes)


def gph_path(x: Data, m: Iterable[int] | None = None, *, missing: str = "none") -> pd.DataFrame:
    """
    Log-periodogram estimates of the memory parameter d, for many numbers of frequencies.

    Under long memory the path is flat. Under level shifts it falls steeply from rows**(1/3) to
    rows**(1/2), and slowly after that (Perron and Qu 2010).

    Parameters
    ----------
    x : Series or array_like
        The series whose memory is measured, such as log squared returns.
    m : list or range of int, optional
        The numbers of lowest frequencies to try, by default from 10 to ``rows**0.75``.
    missing : {"none", "drop"}, default "none"
        Whether NaN inside the series is an error or left out.

    Returns
    -------
    DataFrame
        ``d`` and its ``std_error``, indexed by ``m``.

    References
    ----------
    Geweke, J. and Porter-Hudak, S. (1983). The estimation and application of long memory time
    series models. Journal of Time Series Analysis.

    Perron, P. and Qu, Z. (2010). Long-memory and level shifts in the volatility of stock market
    return indices. Journal of Business and Economic Statistics.

    Examples
    --------
    >>> import numpy as np
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> log_squares = np.log((returns - returns.mean()) ** 2)
    >>> vx.stats.gph_path(log_squares, [20, 70, 300]).round(2)
            d  std_error
    m
    20   0.60       0.18
    70   0.54       0.08
    300  0.41       0.04
    """
    values, _ = _read_series(x, missing)
    return _estimate_path(values, m)


def plot_gph(
    x: Data, m: Iterable[int] | None = None, *, missing: str = "none", ax: Axes | None = None
) -> Figure:
    """
    Plot log-periodogram estimates of the memory parameter d against the number of frequencies.

    Dashed lines mark the powers 1/3, 1/2 and 2/3 of the number of rows. Under long memory the
    path is flat, and under level shifts it falls steeply between the first two marks.

    Parameters
    ----------
    x : Series or array_like
        The series whose memory is measured, such as log squared returns.
    m : list or range of int, optional
        The numbers of lowest frequencies to try, by default from 10 to ``rows**0.75``.
    missing : {"none", "drop"}, default "none"
        Whether NaN inside the series is an error or left out.
    ax : Axes, optional
        The axes on which to draw, by default those of a new figure.

    Returns
    -------
    Figure
        The estimates with a 95% band.

    References
    ----------
    Geweke, J. and Porter-Hudak, S. (1983). The estimation and application of long memory time
    series models. Journal of Time Series Analysis.

    Perron, P. and Qu, Z. (2010). Long-memory and level shifts in the volatility of stock market
    return indices. Journal of Business and Economic Statistics.

    Examples
    --------
    >>> import numpy as np
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> log_squares = np.log((returns - returns.mean()) ** 2)
    >>> figure = vx.stats.plot_gph(log_squares)
    """
    values, _ = _read_series(x, missing)
    marks = {f"$T^{{{a}/{b}}}$": values.size ** (a / b) for a, b in ((1, 3), (1, 2), (2, 3))}
    return plot_memory(_estimate_path(values, m), marks, ax)
