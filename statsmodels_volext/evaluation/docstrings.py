"""Paragraphs that several public docstrings share. A docstring names one as ``%(name)s``."""

from ..base.docstrings import SharedEntries

_ONE_PROXY = """\
proxy : Series or array_like
    What happened, such as each day's squared return. It may have more dates than the forecasts.
    If they are a backtest's sums over several periods, a proxy of single ones is summed alike."""

_ENTRIES = {
    "series_loss": """\
Parameters
----------
proxy : Series, DataFrame or array_like
    What happened, such as each day's squared return or realized variance. It may have more
    dates than the forecasts, but not fewer. Several columns are matched by the forecasts' names.
forecasts : Series, DataFrame, dict or array_like
    One forecast, or a column for each model, indexed by the date that is forecast. If they are a
    backtest's sums over several periods, a proxy of single periods is summed likewise.""",
    "matrix_loss": """\
Parameters
----------
proxy : DataFrame or ndarray
    What happened, such as realized covariance matrices: a DataFrame indexed by date and asset,
    or an array of dates, rows and columns. It may have more dates than the forecasts.
forecasts : DataFrame, ndarray or dict of them
    Covariance forecasts in the same layout. A dict holds those of several models. If they are a
    backtest's sums over several periods, a proxy of single periods is summed likewise.""",
    "loss_returns": """\
Returns
-------
Series or DataFrame
    The loss on each date, with a column for each of several models. Lower is better. A missing
    forecast has a NaN loss.""",
    "two_losses": """\
loss_a, loss_b : Series or array_like
    The losses of forecasts a and b on the same dates, as ``qlike`` or ``mse`` gives them.
horizon : int, optional
    How many rows ahead the forecasts look. It is by default that of losses which come from a
    backtest, or else 1.""",
    "one_proxy": _ONE_PROXY,
    "proxy_and_benchmark": f"""\
{_ONE_PROXY}
benchmark : Series or array_like
    The benchmark's forecast, indexed by the date that is forecast.""",
    "horizon": """\
horizon : int, optional
    How many rows ahead the forecasts look. It is by default that of forecasts which come from a
    backtest, or else 1.""",
    "lags": """\
lags : int, optional
    Lags of the Newey-West variance. By default, the cube root of the number of rows or
    ``3 * (horizon - 1)``, whichever is larger; overlap adds lags up to a quarter of the rows.""",
    "h_list": """\
h : int or list of int, default 1
    The horizon: use the forecasts that were made ``h`` periods before their target date. A list
    gives one table, with a row for each horizon and model.""",
    "h": """\
h : int, default 1
    The horizon: use the forecasts that were made ``h`` periods before their target date.""",
    "cumulative": """\
cumulative : bool, default False
    Use the forecast of the sum over those ``h`` periods, and not of the last one alone.""",
    "asset": """\
asset : str, optional
    The series to keep from models of several series. By default each has its own column.""",
    "proxy": """\
proxy : Series or DataFrame
    What happened in each single period: a squared return, a realized variance or a covariance
    matrix. It must have every target date. The losses of several columns are summed.""",
    "benchmark": """\
benchmark : str, optional
    The name of the model with which the others are compared, by default the first.""",
    "loss_list": """\
loss : str, callable or list of them, optional
    Any of the names that ``losses`` takes, such as "qlike", "mse", "mae" or "frobenius", or a
    function of the arrays ``(proxy, forecast)`` that returns the loss on each date.
    The default is QLIKE and MSE for variances, QLIKE and Frobenius for matrices, and MSE and MAE
    if any model forecasts a mean.""",
    "holdings": """\
weights : DataFrame, Series or dict of them
    Dates by assets, dated by the period in which they are held. Each row sums to one. A Series
    by asset is restored in every period. A dict holds several portfolios by name.
returns : DataFrame
    The assets' returns in those periods. It may have more dates and more assets.""",
    "percent": """\
percent : bool, optional
    Whether returns are in percent or in decimals. By default their size tells, if it is clear.""",
    "tested_risk": """\
returns : Series or array_like
    The returns that followed. It may have more dates than the forecasts.
value_at_risk : Series or array_like
    Positive for losses, and dated by the return that it bounds. Of forecasts h periods ahead,
    pass every h-th: a backtest's overlapping sums are refused.""",
    "test_rng": """\
rng : int or Generator, optional
    The seed of the simulation. By default it comes from the returns, so that a call repeats.""",
    "demiguel_garlappi_uppal": """\
DeMiguel, V., Garlappi, L. and Uppal, R. (2009). Optimal versus naive diversification: How
inefficient is the 1/N portfolio strategy? Review of Financial Studies.""",
    "diebold_mariano": """\
Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. Journal of Business and
Economic Statistics.""",
    "dufour": """\
Dufour, J.-M. (2006). Monte Carlo tests with nuisance parameters: A general approach to
finite-sample inference and nonstandard asymptotics. Journal of Econometrics.""",
    "hansen_lunde_nason": """\
Hansen, P. R., Lunde, A. and Nason, J. M. (2011). The model confidence set. Econometrica.""",
    "patton": """\
Patton, A. J. (2011). Volatility forecast comparison using imperfect volatility proxies. Journal
of Econometrics.""",
    "patton_sheppard": """\
Patton, A. J. and Sheppard, K. (2009). Evaluating volatility and correlation forecasts. Handbook
of Financial Time Series.""",
}

with_shared_entries = SharedEntries(_ENTRIES)
