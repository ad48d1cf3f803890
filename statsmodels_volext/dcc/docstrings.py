"""Text that the docstrings of CCC, DCC, DCC-MIDAS and their results share."""

from ..base.docstrings import SharedEntries

_ENTRIES = {
    "endog": """endog : DataFrame, dict of Series or array_like
    Returns in any units, with a column for each asset.""",
    "margins": """margins : dict or callable, optional
    Each asset's own model of the mean and the variance. A dict maps any of the columns to an arch
    model, or to a ``GARCH``, ``GARCHMIDAS``, ``MF2GARCH`` or ``RealizedGARCH``, before ``fit``. A
    function makes such a model from each column. Margins are estimated on the rows that all assets
    share. The default is GARCH(1,1) with a constant mean.""",
    "asymmetric_and_dist": """asymmetric : bool, default False
    Whether joint falls move the correlation more than joint rises. It adds the parameter g.
dist : {"normal", "t"}, default "normal"
    Joint distribution of the standardized residuals. Student's t adds the parameter nu, its
    degrees of freedom.
copula : bool, default False
    Whether ``dist`` names only the copula, so that each margin keeps its own distribution, with
    its skew and tails. The correlations are then the copula's. The default margins are normal, so
    pass others, such as ``margins=lambda y: GARCH(y, dist="skewt")``.""",
    "ar_and_missing": """ar : int, default 0
    Lags of a VAR mean, which is fitted by least squares. The margins then model its residuals.
missing : {"none", "drop"}, default "none"
    A day on which some asset has no return is an error with "none". With "drop" it is left out for
    all assets.""",
    "params": """params : array_like, Series or dict
    Parameters of the correlation, in the order of ``param_names`` or by name.""",
    "steps": """steps : int, default 1
    Number of rows to forecast.""",
    "long_run": """long_run : "forecast", Series, array_like or dict, optional
    A scenario for the drivers of a DCC-MIDAS correlation, or "forecast" to project each by a small
    autoregression. By default the last long-run correlation known at the origin is held. The
    margins' own drivers are always held.""",
    "calendar": """calendar : str or ExchangeCalendar, optional
    An exchange's code, such as "XNYS". The steps are then its trading days.""",
    "index": """index : Index, optional
    Dates of the consecutive steps. By default they continue the sample's calendar.""",
    "cumulative": """cumulative : bool, default False
    Whether to give running sums, which describe the sum of the shocks up to each step.""",
    "cappiello": """\
Cappiello, L., Engle, R. F. and Sheppard, K. (2006). Asymmetric dynamics in the correlations of
global equity and bond returns. Journal of Financial Econometrics.""",
    "engle": """\
Engle, R. F. (2002). Dynamic conditional correlation: A simple class of multivariate generalized
autoregressive conditional heteroskedasticity models. Journal of Business and Economic Statistics.\
""",
    "engle_sheppard": """\
Engle, R. F. and Sheppard, K. (2001). Theoretical and empirical properties of dynamic conditional
correlation multivariate GARCH. NBER Working Paper.""",
}

with_shared_entries = SharedEntries(_ENTRIES)
