"""Bai and Perron's tests for several breaks in a regression."""

from ...data.checks import as_series, with_date_index
from ...data.design import MeanDesign, regressors_for
from ...data.left_out import LeftOut
from ...numerics.arguments import check_choice, check_count
from ...numerics.types import Data
from .limits import MOST_BREAKS, MOST_COEFFICIENTS, check_trim
from .multiple_results import BaiPerronTest
from .regimes import SegmentedRegression

_MOST_CELLS = 100_000  # the search takes time in proportion to their square


def bai_perron(
    endog: Data,
    exog: Data = None,
    *,
    max_breaks: int = 5,
    trim: float = 0.15,
    cov_type: str = "HAC",
    missing: str = "none",
) -> BaiPerronTest:
    """
    Test for, count and date breaks in all coefficients of a regression.

    For each number of breaks, the dates are those with the least sum of squared residuals. With
    no regressors, this finds shifts in the mean, such as those of log realized variance.

    Parameters
    ----------
    endog : Series or array
        The response.
    exog : DataFrame, Series or array, optional
        Up to nine regressors. A constant is always added.
    max_breaks : int, default 5
        The most breaks to try. It can be up to 9, 8, 5, 3 and 2 for the five values of ``trim``.
    trim : {0.05, 0.1, 0.15, 0.2, 0.25}, default 0.15
        The shortest regime, as a share of the rows.
    cov_type : {"HAC", "nonrobust"}, default "HAC"
        A prewhitened long-run variance for each regime, or one variance of uncorrelated errors.
    missing : {"none", "drop"}, default "none"
        Whether rows with NaN inside the sample are refused or left out.

    Returns
    -------
    BaiPerronTest
        The statistics and ``n_breaks``; ``breaks``, ``conf_int`` and ``coefficients`` for any
        number of breaks; ``summary`` and ``plot``.

    References
    ----------
    Bai, J. and Perron, P. (1998). Estimating and testing linear models with multiple structural
    changes. Econometrica.

    Bai, J. and Perron, P. (2003). Computation and analysis of multiple structural change models.
    Journal of Applied Econometrics.

    Examples
    --------
    >>> import numpy as np
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> test = vx.stats.bai_perron(np.log(vx.realized_variance(returns, "M")))
    >>> [str(date) for date in test.breaks(2)]
    ['2007-10', '2011-12']
    """
    cov_type = "HAC" if cov_type == "hac" else cov_type
    hac = check_choice("cov_type", cov_type, ("HAC", "nonrobust")) == "HAC"
    trim = check_trim(trim)
    most = check_count("max_breaks", max_breaks, 1)
    if most > MOST_BREAKS[trim]:
        remedy = "Ask for fewer, or lower trim" if trim > min(MOST_BREAKS) else "Ask for fewer"
        raise ValueError(
            f"max_breaks is limited to {MOST_BREAKS[trim]} with trim={trim}; got {most}. {remedy}."
        )
    given = with_date_index(endog, "y")
    series = as_series(given, "endog")
    regressors = None if exog is None else regressors_for(exog, given.index, series.index, missing)
    mean = MeanDesign(series, regressors, "c", 0, missing)
    rows, count = mean.design.shape
    if count > MOST_COEFFICIENTS:
        raise ValueError(
            f"P-values are tabulated for {MOST_COEFFICIENTS - 1} regressors and the constant; got "
            f"{count - 1}. Use fewer, or test for one break with common_break_test."
        )
    if rows * count > _MOST_CELLS:
        raise ValueError(
            f"Rows times coefficients are limited to {_MOST_CELLS:,}; got {rows * count:,}. "
            "Use a shorter sample or a lower frequency."
        )
    shortest = int(trim * rows + 1e-9)
    least = 2 * count + 3 if hac else count + 2
    if shortest < least:
        raise ValueError(
            f"Too few rows: with trim={trim}, the {rows} rows of {series.name} allow regimes of "
            f"{shortest}, and each needs {least}. Use a longer sample or a larger trim."
        )
    regression = SegmentedRegression(mean.endog, mean.design, mean.names, hac)
    left_out = LeftOut(series, mean.rows, missing, [regressors], may_end_blank=True).warn()
    return BaiPerronTest(regression, most, trim, shortest, left_out.notes())
