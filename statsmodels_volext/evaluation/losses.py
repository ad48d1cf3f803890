"""
Losses of forecasts against a proxy, date by date.

A proxy may have more dates than the forecasts, but not fewer. A missing forecast has a NaN loss.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..data.checks import as_panel
from ..data.dates.index import format_date
from ..data.matrix_series import MatrixSeries, triangles
from ..numerics.arguments import check_choice
from ..numerics.types import Array, Data, Table
from .docstrings import with_shared_entries
from .horizons import Marks, summed_like, variances_in, warn_of_scale
from .matching import check_one_series, on_common_dates, read_columns, read_matrices

# From the proxy and the forecasts to the loss on each date.
LossFunction = Callable[[Array, Array], Array]


def as_matrices(values: Array) -> Array:
    """A series of variances as a stack of 1 x 1 matrices. A stack comes back as it is."""
    return values if values.ndim == 3 else values[:, None, None]


def is_singular(stack: Array) -> np.ndarray:
    """Whether each matrix is complete and not positive definite."""
    return MatrixSeries(stack, pd.RangeIndex(len(stack)), []).singular()


def _qlike(proxy: Array, forecast: Array) -> Array:
    """``trace(H^-1 S) + log det H - (log det S + n)``, for n x n proxies S and forecasts H."""
    proxy = as_matrices(proxy)
    forecast = as_matrices(forecast)
    n_assets = proxy.shape[1]
    singular = is_singular(proxy)
    # The proxy's own term is the same for every forecast. Where it is infinite, that of the mean
    # proxy keeps the loss finite and free of units.
    mean = proxy.mean(axis=0, keepdims=True)
    if is_singular(mean).all():
        mean = np.eye(n_assets) * np.where(mean > 0, mean, 1.0)
    proxy_term = np.linalg.slogdet(np.where(as_matrices(singular), mean, proxy)).logabsdet
    proxy_term += n_assets * ~singular

    present = ~np.isnan(forecast).any(axis=(1, 2))
    valid = present & ~is_singular(forecast)
    loss = np.where(present, np.inf, np.nan)
    trace = np.linalg.solve(forecast[valid], proxy[valid]).trace(axis1=1, axis2=2)
    loss[valid] = trace + np.linalg.slogdet(forecast[valid]).logabsdet - proxy_term[valid]
    return loss


SERIES_LOSSES: dict[str, LossFunction] = {
    "qlike": _qlike,
    "mse": lambda proxy, forecast: (proxy - forecast) ** 2,
    "mae": lambda proxy, forecast: np.abs(proxy - forecast),
}


def _on_scale(transform: Callable[[Array], Array], power: int) -> LossFunction:
    """A power of the absolute error after ``transform``; infinite for a forecast of 0 or less."""

    def loss(proxy: Array, forecast: Array) -> Array:
        is_invalid = forecast <= 0
        errors = transform(proxy) - transform(np.where(is_invalid, 1.0, forecast))
        return np.where(is_invalid, np.inf, np.abs(errors) ** power)

    return loss


# With the three above, these are the six losses of Hansen and Lunde (2005).
SCALE_LOSSES: dict[str, LossFunction] = {
    "mse_sd": _on_scale(np.sqrt, 2),
    "mae_sd": _on_scale(np.sqrt, 1),
    "r2log": _on_scale(np.log, 2),
}
MATRIX_LOSSES: dict[str, LossFunction] = {
    "qlike": _qlike,
    "frobenius": lambda proxy, forecast: ((proxy - forecast) ** 2).sum(axis=(1, 2)),
    "euclidean": lambda proxy, forecast: (triangles(proxy - forecast) ** 2).sum(axis=1),
}


def check_variances(proxy: Array, index: pd.Index) -> None:
    """Refuse a proxy that cannot be a variance."""
    proxy = variances_in(proxy)
    negative = (proxy < 0).reshape(len(proxy), -1).any(axis=1)
    if negative.any():
        raise ValueError(
            f"The proxy is negative at {format_date(index[np.argmax(negative)])}, so it is not a "
            "variance. Square the returns; for other forecasts, use the loss 'mse' or 'mae'."
        )


def proxy_for(proxy: Data, forecast: pd.Series, marks: Marks) -> Array:
    """What happened on each date of ``forecast``, from a user's ``proxy`` of one series."""
    given = read_columns(forecast.index, proxy, "proxy")
    values = forecast.to_numpy()
    own = check_one_series(given, "proxy")
    actual = summed_like(values, marks, forecast.index, own, given.index)
    warn_of_scale(actual, values, marks)
    return actual


def _series_losses(loss: str, proxy: Data, forecasts: Data) -> Table:
    """The ``loss`` of a user's forecasts of one series, matched with the proxy by date."""
    frame = as_panel(forecasts, "forecast")
    actual = read_columns(frame.index, proxy, "proxy")
    if actual.shape[1] > 1 and not set(frame) <= set(actual):
        raise ValueError(
            "proxy must be one series, or have a column for each forecast's name. It has "
            f"{list(actual)}, and the forecasts are {list(frame)}."
        )
    for name, marks in zip(frame, Marks.by_column(forecasts, frame.shape[1]), strict=True):
        forecast = frame[name].to_numpy()
        own = actual[name if actual.shape[1] > 1 else actual.columns[0]].to_numpy()
        own = summed_like(forecast, marks, frame.index, own, actual.index)
        if loss == "qlike":
            check_variances(own, frame.index)
        warn_of_scale(own, forecast, marks)
        frame[name] = SERIES_LOSSES[loss](own, forecast)
    table = frame if np.ndim(forecasts) == 2 or isinstance(forecasts, dict) else frame.iloc[:, 0]
    return Marks.of(forecasts)._replace(loss=loss).put_on(table)


def _matrix_losses(loss: str, proxy: Data, forecasts: Data) -> Table:
    """The ``loss`` of a user's forecasts of matrices, matched with the proxy by date."""
    marks = Marks.of(forecasts)._replace(loss=loss)
    if isinstance(forecasts, dict):
        columns = {name: _matrix_losses(loss, proxy, each) for name, each in forecasts.items()}
        return marks.put_on(pd.concat(columns, axis=1))
    stack, index, assets = MatrixSeries.read(forecasts, "forecasts")
    given = read_matrices(index, assets, proxy, "proxy")
    actual = summed_like(stack, marks, index, given.stack, given.rows)
    check_variances(actual, index)
    warn_of_scale(actual, stack, marks)
    return marks.put_on(pd.Series(MATRIX_LOSSES[loss](actual, stack), index, name=loss))


@with_shared_entries
def mse(proxy: Data, forecasts: Data) -> Table:
    """
    The squared error of forecasts on each date.

    Its mean ranks variance forecasts correctly even against a noisy proxy, if that is unbiased.
    A few turbulent days dominate it, so ``qlike`` usually separates models better.

    %(series_loss)s

    %(loss_returns)s

    References
    ----------
    %(patton)s

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> vx.evaluation.mse([1.0, 4.0], [2.0, 2.0]).tolist()
    [1.0, 4.0]
    """
    return _series_losses("mse", proxy, forecasts)


@with_shared_entries
def mae(proxy: Data, forecasts: Data) -> Table:
    """
    The absolute error of forecasts on each date.

    Against a noisy proxy, such as squared returns, it favours variance forecasts that are too low.

    %(series_loss)s

    %(loss_returns)s

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> vx.evaluation.mae([1.0, 4.0], [2.0, 2.0]).tolist()
    [1.0, 2.0]
    """
    return _series_losses("mae", proxy, forecasts)


@with_shared_entries
def qlike(proxy: Data, forecasts: Data) -> Table:
    """
    The QLIKE loss of variance forecasts on each date.

    It is ``r - log(r) - 1``, with r the proxy over the forecast. It has no units, and its mean
    ranks forecasts correctly even against a noisy proxy, if that is unbiased.

    %(series_loss)s

    %(loss_returns)s

    Notes
    -----
    Where the proxy is zero, the loss is the logarithm of the forecast over the mean proxy. That
    leaves the differences between models as they are. A forecast that is not positive has an
    infinite loss.

    References
    ----------
    %(patton)s

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> vx.evaluation.qlike([1.0, 2.0, 4.0], [2.0, 2.0, 2.0]).round(3).tolist()
    [0.193, 0.0, 0.307]
    """
    return _series_losses("qlike", proxy, forecasts)


@with_shared_entries
def relative_rmse(proxy: Data, forecasts: Data, benchmark: str) -> pd.Series:
    """
    Each model's root mean squared error over the benchmark's, on the dates that all have.

    %(series_loss)s
    benchmark : str
        The name of the column of ``forecasts`` with which the others are compared.

    Returns
    -------
    Series
        A ratio for each model. One below 1 beats the benchmark.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> forecasts = {"near": [2.0, 3.0], "far": [3.0, 2.0]}
    >>> vx.evaluation.relative_rmse([1.0, 4.0], forecasts, "far").to_dict()
    {'near': 0.5, 'far': 1.0}
    """
    means = on_common_dates(pd.DataFrame(mse(proxy, forecasts))).mean()
    benchmark = check_choice("benchmark", str(benchmark), list(means.index))
    return pd.Series(
        np.sqrt(means / means[benchmark]).to_numpy(), means.index, name="relative_rmse"
    )


@with_shared_entries
def frobenius(proxy: Data, forecasts: Data) -> Table:
    """
    The Frobenius loss of covariance forecasts: the sum of all elements' squared errors.

    A covariance appears twice in a matrix, and so counts twice.

    %(matrix_loss)s

    %(loss_returns)s

    References
    ----------
    %(patton_sheppard)s

    Examples
    --------
    >>> import numpy as np
    >>> import statsmodels_volext as vx
    >>> proxy = np.array([[[2.0, 1.0], [1.0, 2.0]]])  # one date
    >>> forecast = np.array([[[2.0, 0.0], [0.0, 2.0]]])
    >>> vx.evaluation.frobenius(proxy, forecast).tolist()
    [2.0]
    """
    return _matrix_losses("frobenius", proxy, forecasts)


@with_shared_entries
def euclidean(proxy: Data, forecasts: Data) -> Table:
    """
    The Euclidean loss of covariance forecasts: the sum of the distinct elements' squared errors.

    Each variance and each covariance counts once.

    %(matrix_loss)s

    %(loss_returns)s

    Examples
    --------
    >>> import numpy as np
    >>> import statsmodels_volext as vx
    >>> proxy = np.array([[[2.0, 1.0], [1.0, 2.0]]])  # one date
    >>> forecast = np.array([[[2.0, 0.0], [0.0, 2.0]]])
    >>> vx.evaluation.euclidean(proxy, forecast).tolist()
    [1.0]
    """
    return _matrix_losses("euclidean", proxy, forecasts)


@with_shared_entries
def matrix_qlike(proxy: Data, forecasts: Data) -> Table:
    """
    The QLIKE loss of covariance forecasts on each date.

    It is ``trace(R) - log det(R) - n``, with R the forecast's inverse times the proxy, and n the
    number of assets.

    %(matrix_loss)s

    %(loss_returns)s

    Notes
    -----
    A singular proxy, such as one day's outer product, has no log determinant. That of the mean
    proxy takes its place, which leaves the differences between models as they are. A forecast
    that is not positive definite has an infinite loss.

    References
    ----------
    %(patton_sheppard)s

    Examples
    --------
    >>> import numpy as np
    >>> import statsmodels_volext as vx
    >>> proxy = np.array([[[2.0, 1.0], [1.0, 2.0]]])  # one date
    >>> forecast = np.array([[[2.0, 0.0], [0.0, 2.0]]])
    >>> vx.evaluation.matrix_qlike(proxy, forecast).round(3).tolist()
    [0.288]
    """
    return _matrix_losses("qlike", proxy, forecasts)
