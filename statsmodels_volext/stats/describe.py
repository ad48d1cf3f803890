"""The table of descriptive statistics that opens a paper on volatility."""

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.stattools import acf

from ..base.reporting.summary import format_number
from ..base.reporting.summary_frame import SummaryFrame
from ..base.residual_tests import arch_lm, jarque_bera, most_lags
from ..data.checks import as_frame, check_varies, complete_rows, warn_if_prices
from ..numerics.arguments import check_count, check_flag
from ..numerics.types import Array, Data

# With fewer rows, the longest lag that the unit-root tests try leaves almost no degrees of freedom.
_FEWEST_FOR_TESTS = 30
_Q_CAVEAT = (
    "The test q rejects too often if volatility clusters. On real returns without "
    "autocorrelation, it rejected 35% at the 5% level."
)


class Description(SummaryFrame):
    """A DataFrame of descriptive statistics, whose ``summary()`` is the table for a paper."""

    @property
    def _constructor(self) -> type[pd.DataFrame]:
        return Description  # its summary serves any selection of rows

    def _cell_texts(self) -> pd.DataFrame:
        cells = super()._cell_texts()
        # Either label may name the statistic, since the table may have been transposed.
        for (i, j), value in np.ndenumerate(self.to_numpy(object)):
            if isinstance(value, float):
                cells.iat[i, j] = _figure_text(value, [str(self.index[i]), str(self.columns[j])])
        return cells


def _figure_text(value: float, labels: list[str]) -> str:
    if "nobs" in labels and value.is_integer():
        return f"{value:.0f}"
    if any(label.endswith(".pvalue") for label in labels):
        return f"{value:.3f}"
    return format_number(value) if 0 < abs(value) < 0.0005 else f"{value:.3f}"


def describe_returns(
    returns: Data, *, lags: int = 5, q_lags: int = 12, missing: str = "none", tests: bool = False
) -> Description:
    """
    Moments, autocorrelations and tests, with a column for each series on its own rows.

    Parameters
    ----------
    returns : Series, DataFrame, array_like, dict or list
        One series of returns, or a column for each of several. The members of a dict or list may
        differ in frequency and span, as daily returns and their monthly drivers do.
    lags : int, default 5
        Autocorrelations to list, of the returns (``acf.1``, ...) and of their squares
        (``squared.acf.1``, ...).
    q_lags : int, default 12
        Lags of the Ljung-Box statistics ``q`` and ``squared.q``, each with its ``.pvalue``, and
        of the ARCH-LM test.
    missing : {"none", "drop"}, default "none"
        Whether NaN inside a series is an error or left out.
    tests : bool, default False
        Add ``jarque_bera``, ``arch_lm``, and arch's ``adf``, ``dfgls``, ``phillips_perron`` and
        ``kpss``, each with its ``.pvalue``. The last four have a constant, no trend and arch's
        choice of lags. The null hypothesis of KPSS is stationarity, and that of the other three
        is a unit root.

    Returns
    -------
    DataFrame
        It begins with ``nobs``, ``mean``, ``std``, ``min``, ``max``, ``skewness`` and
        ``kurtosis``, which is 3 for a normal distribution. A low ``squared.q.pvalue`` is the
        sign of volatility clustering. Its ``summary()`` can be saved for a paper.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> vx.stats.describe_returns(returns).ret[["std", "kurtosis"]].round(2).tolist()
    [1.2, 11.17]
    """
    tests = check_flag("tests", tests)
    most = max(check_count("lags", lags, 0), check_count("q_lags", q_lags, 1))
    columns = []
    for column in _separate_series(returns):
        name = str(column.name)
        column = column.iloc[complete_rows(column.to_frame(), missing)]
        y = column.to_numpy()
        if y.size < most + 2:
            raise ValueError(f"Too few rows: {name} has {y.size}, for {most} lags. Use fewer lags.")
        check_varies(y, name, column.index)
        if not tests:  # a series that is tested for a unit root may well be a level
            warn_if_prices(y, name)
        rows = {
            "nobs": y.size,
            "mean": y.mean(),
            "std": y.std(ddof=1),
            "min": y.min(),
            "max": y.max(),
            "skewness": stats.skew(y),
            "kurtosis": stats.kurtosis(y, fisher=False),
        }
        for prefix, values in (("", y), ("squared.", y**2)):
            correlations = acf(values, nlags=most)
            for lag in range(1, lags + 1):
                rows[f"{prefix}acf.{lag}"] = correlations[lag]
            k = np.arange(1, q_lags + 1)
            q = y.size * (y.size + 2) * np.sum(correlations[k] ** 2 / (y.size - k))
            rows[f"{prefix}q"] = q
            rows[f"{prefix}q.pvalue"] = stats.chi2.sf(q, q_lags)
        if tests:
            rows |= _test_rows(y, name, q_lags)
        columns.append(pd.Series(rows, name=name))
    notes = [_describe_tests(q_lags), _Q_CAVEAT] if tests else [_Q_CAVEAT]
    return Description._with_notes(pd.concat(columns, axis=1), "Descriptive statistics", notes)


def _separate_series(data: Data) -> list[pd.Series]:
    """Each series of a user's data. The members of a dict or list keep their own dates."""
    if isinstance(data, dict) and _differ_in_rows(list(data.values())):
        frames = [_named_frame(member, str(key)) for key, member in data.items()]
    elif isinstance(data, list | tuple) and any(map(_is_pandas, data)):
        frames = [as_frame(member, f"returns{i}") for i, member in enumerate(data, 1)]
    else:
        frames = [as_frame(data, "returns")]
    return [column for frame in frames for _, column in frame.items()]


def _is_pandas(data: Data) -> bool:
    return isinstance(data, pd.Series | pd.DataFrame)


def _differ_in_rows(members: list[Data]) -> bool:
    """Whether the members of a dict are something else than the columns of one table."""
    if any(isinstance(member, pd.DataFrame) for member in members):
        return True
    indexes = [member.index for member in members if isinstance(member, pd.Series)]
    lengths = {len(member) for member in members if np.ndim(member)}
    return len(lengths) > 1 or not all(index.equals(indexes[0]) for index in indexes)


def _named_frame(member: Data, key: str) -> pd.DataFrame:
    """A member of a dict, named by its key unless it has several columns."""
    frame = as_frame(member.rename(key) if isinstance(member, pd.Series) else member, key)
    return frame.set_axis([key], axis=1) if frame.shape[1] == 1 else frame


def _test_rows(y: Array, name: str, arch_lags: int) -> dict[str, float]:
    """The statistic and p-value of each test that ``tests=True`` adds."""
    from arch import unitroot  # importing arch loads matplotlib
    from arch.utility.exceptions import InfeasibleTestException

    if y.size < _FEWEST_FOR_TESTS:
        raise ValueError(
            f"Too few rows: {name} has {y.size}, and the unit-root tests need "
            f"{_FEWEST_FOR_TESTS}. Use a longer sample, or tests=False."
        )
    if arch_lags > most_lags(y.size):
        raise ValueError(
            f"Too few rows: {name} has {y.size}, for an ARCH-LM test with {arch_lags} lags. Use "
            f"q_lags={most_lags(y.size)} or less."
        )
    z = (y - y.mean()) / y.std()  # no test depends on the unit, but arch's checks of rank do
    rows = {}
    chi_squares = {"jarque_bera": jarque_bera(z), "arch_lm": arch_lm(z, arch_lags)}
    for label, (statistic, df) in chi_squares.items():
        rows[label] = statistic
        rows[f"{label}.pvalue"] = stats.chi2.sf(statistic, df)
    unit_root_tests = {
        "adf": unitroot.ADF(z),
        "dfgls": unitroot.DFGLS(z),
        "phillips_perron": unitroot.PhillipsPerron(z),
        "kpss": unitroot.KPSS(z),
    }
    for label, test in unit_root_tests.items():
        try:
            rows[label] = test.stat
        except InfeasibleTestException as error:
            raise ValueError(
                f"The {label} test cannot be computed for {name}, whose lags are collinear, as "
                "those of a trend or a dummy are. Leave it out, or use tests=False."
            ) from error
        rows[f"{label}.pvalue"] = test.pvalue
    return rows


def _describe_tests(q_lags: int) -> str:
    return (
        "The null of kpss is stationarity, and that of adf, dfgls and phillips_perron a unit root. "
        "All have a constant and no trend. AIC chooses the lags of adf and dfgls. "
        f"The Ljung-Box statistic q and arch_lm have {q_lags} lags."
    )
