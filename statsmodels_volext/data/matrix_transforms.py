"""Public transforms of a series of covariance matrices: triangles, factors and logarithms."""

import numpy as np
import pandas as pd

from ..numerics.matrices import logm
from ..numerics.types import Data
from .checks import as_panel
from .matrix_series import MatrixSeries


def vech(matrices: Data) -> pd.DataFrame:
    """
    The lower triangle of each symmetric matrix as a row, taken column by column.

    Parameters
    ----------
    matrices : DataFrame or array_like
        Indexed by date and asset, or an array of periods by assets by assets.

    Returns
    -------
    DataFrame
        A row for each date, with the columns ``<row>_<column>``. For n assets there are
        n (n + 1) / 2 of them.

    Raises
    ------
    ValueError
        If a matrix is not symmetric.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> rcov = vx.realized_covariance(returns, "M")
    >>> vx.vech(rcov).tail(2).round(1)
             sp500_sp500  oil_sp500  oil_oil
    date
    2018-11         26.3       -2.6    166.5
    2018-12         40.4       11.0    188.5
    """
    return MatrixSeries.read(matrices, "matrices").elements()


def unvech(frame: Data, names: Data = None) -> pd.DataFrame:
    """
    Symmetric matrices from rows that hold their lower triangles, which undoes ``vech``.

    Parameters
    ----------
    frame : DataFrame or array_like
        A row for each date, with a lower triangle taken column by column. For assets a, b and c
        the order is aa, ba, ca, bb, cb, cc.
    names : list of str, optional
        The assets. By default they come from the labels of ``vech``, or are y1, y2 and so on.

    Returns
    -------
    DataFrame
        The matrices, indexed by date and asset.

    Examples
    --------
    >>> import pandas as pd
    >>> import statsmodels_volext as vx
    >>> vx.unvech(pd.DataFrame([[4.0, 1.0, 9.0]]), names=["a", "b"])
           a    b
    0 a  4.0  1.0
      b  1.0  9.0
    """
    return MatrixSeries.from_elements(as_panel(frame, "frame"), names).frame()


def cholesky_factors(rcov: Data) -> pd.DataFrame:
    """
    The lower triangular Cholesky factor L of each covariance matrix ``L @ L.T``, as a row.

    Any forecast of L gives a positive semidefinite covariance matrix, so its elements can be
    modelled without constraints. They depend on the order of the assets.

    Parameters
    ----------
    rcov : DataFrame or array_like
        Positive definite matrices, such as realized covariances: a frame indexed by date and
        asset, or an array of periods by assets by assets.

    Returns
    -------
    DataFrame
        A row for each date, with the lower triangle of L taken column by column and labelled
        ``<row>_<column>``. A matrix with a missing element gives a row of NaN.

    Raises
    ------
    ValueError
        If a matrix is not symmetric and positive definite.

    References
    ----------
    Chiriac, R. and Voev, V. (2011). Modelling and forecasting multivariate realized volatility.
    Journal of Applied Econometrics.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> rcov = vx.realized_covariance(returns, "M")
    >>> vx.cholesky_factors(rcov).tail(2).round(1)
             sp500_sp500  oil_sp500  oil_oil
    date
    2018-11          5.1       -0.5     12.9
    2018-12          6.4        1.7     13.6
    """
    return MatrixSeries.read(rcov, "rcov").mapped(np.linalg.cholesky).elements()


def matrix_log(rcov: Data) -> pd.DataFrame:
    """
    The matrix logarithm of each covariance matrix.

    It keeps the eigenvectors and takes the logarithm of the eigenvalues. The exponential of any
    symmetric matrix is positive definite, so the elements can be modelled without constraints.

    Parameters
    ----------
    rcov : DataFrame or array_like
        Positive definite matrices, such as realized covariances: a frame indexed by date and
        asset, or an array of periods by assets by assets.

    Returns
    -------
    DataFrame
        Symmetric matrices, indexed by date and asset. A matrix with a missing element is all NaN.

    Raises
    ------
    ValueError
        If a matrix is not symmetric and positive definite.

    References
    ----------
    Bauer, G. H. and Vorkink, K. (2011). Forecasting multivariate realized stock market volatility.
    Journal of Econometrics.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> rcov = vx.realized_covariance(returns, "M")
    >>> vx.matrix_log(rcov).tail(2).round(1)
                   sp500  oil
    date
    2018-12 sp500    3.7  0.1
            oil      0.1  5.2
    """
    return MatrixSeries.read(rcov, "rcov").mapped(lambda stack: logm(stack)[0]).frame()
