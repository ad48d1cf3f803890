"""The results of Bai and Perron's tests: statistics, break dates and coefficients."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...base.reporting.caveats import with_caveat
from ...base.reporting.summary import Summary, facts_table, format_number, text_table
from ...base.reporting.summary_frame import SummaryFrame
from ...data.checks import order_notes
from ...data.dates.index import format_date
from ...graphics.breaks import plot_breaks
from ...numerics.arguments import check_count, check_probability
from ...numerics.types import Axes, Figure
from .dating import date_interval
from .limits import null_distribution
from .partition import best_partitions, best_split
from .regimes import SegmentedRegression

_LEVEL = 0.05  # of the tests that count the breaks, and of WDmax's weights
_CAVEAT = (
    "Slow swings pass for breaks. At the 5% level and with HAC errors, UDmax rejected for 62% of "
    "real log variances without a break, and 7% of returns. The 95% interval held a true date in "
    "71% and 87%."
)
_NARROW_ERRORS = (
    "The coefficients' standard errors are too small, above all for a persistent series. With HAC "
    "errors, 95% intervals held the truth for 71 to 74% of real log variances and 91 to 93% of "
    "returns; with nonrobust ones, for 52 to 63% and 91 to 94%."
)


class CriticalValues(NamedTuple):
    """
    The values above which Bai and Perron's statistics reject.

    Attributes
    ----------
    sup_f, sequential : Series
        By number of breaks m, for the tests of m breaks against none, and against m - 1.
    ud_max, wd_max : float
        For the tests of an unknown number of breaks against none.
    """

    sup_f: pd.Series
    sequential: pd.Series
    ud_max: float
    wd_max: float


class BaiPerronTest:
    """
    Bai and Perron's tests for breaks, and the best fit with each number m of them.

    Attributes
    ----------
    ssr, bic : Series
        The sum of squared residuals and the BIC, for m from 0 to ``max_breaks``.
    sup_f, sequential : Series
        For m from 1: the statistics that test no break, and m - 1 breaks, against m.
    ud_max, wd_max : float
        The largest ``sup_f``, plain and weighted to equal critical values at 5%.
    sup_f_pvalue, sequential_pvalue : Series
        The p-values of ``sup_f`` and ``sequential``.
    ud_max_pvalue, wd_max_pvalue : float
        The p-values of ``ud_max`` and ``wd_max``.
    statistic, pvalue : float
        The test of whether there is any break: ``ud_max`` and its p-value.
    nobs : int
        The number of rows.
    n_breaks, n_breaks_bic : int
        The number of breaks by the sequential tests at 5%, and by BIC.
    """

    _row_notes: Sequence[str] = ()  # older pickles lack them

    def __init__(
        self,
        regression: SegmentedRegression,
        most: int,
        trim: float,
        shortest: int,
        notes: list[str],
    ) -> None:
        self._row_notes = notes
        self._regression = regression
        self._shortest = shortest
        self.nobs, q = regression.design.shape  # q coefficients break
        self._edges = best_partitions(regression.data, most, shortest)
        counts = pd.RangeIndex(most + 1, name="breaks")
        ssr = [sum(fit.ssr for fit in regression.regimes(edges)) for edges in self._edges]
        self.ssr = pd.Series(ssr, counts, name="ssr") * regression.scale**2
        penalty = (counts * (q + 1) + q) * np.log(self.nobs) / self.nobs
        self.bic = (np.log(self.ssr / self.nobs) + penalty).rename("bic")

        sup_f = [regression.f_statistic(edges) for edges in self._edges[1:]]
        sequential = [self._sequential_statistic(edges) for edges in self._edges[:-1]]
        self.sup_f = pd.Series(sup_f, counts[1:], name="sup_f")
        self.sequential = pd.Series(sequential, counts[1:], name="sequential")
        self._sup_f_nulls = {m: null_distribution("sup_f", trim, m, q) for m in counts[1:]}
        self._ud_max_null = null_distribution("ud_max", trim, most, q)
        self._wd_max_null = null_distribution("wd_max", trim, most, q)
        critical = self.critical_values(_LEVEL).sup_f
        self.statistic = self.ud_max = max(sup_f)
        self.wd_max = float((self.sup_f * critical[1] / critical).max())

        pvalues = [self._sup_f_nulls[m].sf(value) for m, value in self.sup_f.items()]
        self.sup_f_pvalue = pd.Series(pvalues, counts[1:], name="pvalue")
        # The test of m against m - 1 is the largest of m independent tests for one break.
        single_pvalue = self.sequential.map(self._sup_f_nulls[1].sf)
        self.sequential_pvalue = (1 - (1 - single_pvalue) ** counts[1:]).rename("pvalue")
        self.pvalue = self.ud_max_pvalue = self._ud_max_null.sf(self.ud_max)
        self.wd_max_pvalue = self._wd_max_null.sf(self.wd_max)
        # Breaks are added until the first sequential test that does not reject.
        self.n_breaks = int((self.sequential_pvalue < _LEVEL).cumprod().sum())
        self.n_breaks_bic = int(self.bic.idxmin())

    def __repr__(self) -> str:
        figures = f"statistic={self.statistic:.3f}, pvalue={self.pvalue:.4f}"
        return with_caveat(f"BaiPerronTest({figures}, n_breaks={self.n_breaks})", [_CAVEAT])

    def _sequential_statistic(self, edges: list[int]) -> float:
        """The largest statistic of a break inside a regime, or 0 if none has room for one."""
        statistics = [0.0]
        for start, end in pairwise(edges):
            if end - start >= 2 * self._shortest:
                split = start + best_split(self._regression.data[start:end], self._shortest)
                statistics.append(self._regression.f_statistic([start, split, end]))
        return max(statistics)

    def _partition(self, m: int | None) -> list[int]:
        """The edges of the regimes with the user's ``m`` breaks, by default ``n_breaks``."""
        if m is not None and check_count("m", m, 0) >= len(self._edges):
            raise ValueError(f"m is limited to max_breaks, {len(self.sup_f)}; got {m}.")
        return self._edges[self.n_breaks if m is None else m]

    def critical_values(self, alpha: float = 0.05) -> CriticalValues:
        """
        The critical values of all the tests.

        Parameters
        ----------
        alpha : float, default 0.05
            The significance level.

        Returns
        -------
        CriticalValues
            A named tuple of ``sup_f``, ``sequential``, ``ud_max`` and ``wd_max``. A statistic
            above its critical value rejects.
        """
        alpha = check_probability("alpha", alpha)
        counts = self.sup_f.index
        nulls = self._sup_f_nulls
        return CriticalValues(
            pd.Series([nulls[m].isf(alpha) for m in counts], counts),
            pd.Series([nulls[1].isf(1 - (1 - alpha) ** (1 / m)) for m in counts], counts),
            self._ud_max_null.isf(alpha),
            self._wd_max_null.isf(alpha),
        )

    def breaks(self, m: int | None = None) -> pd.Index:
        """
        The estimated break dates.

        Parameters
        ----------
        m : int, optional
            The number of breaks, by default ``n_breaks``.

        Returns
        -------
        Index
            The label of the last row before each break.
        """
        return self._regression.endog.index[np.array(self._partition(m)[1:-1], int) - 1]

    def conf_int(self, m: int | None = None, alpha: float = 0.05) -> pd.DataFrame:
        """
        Confidence intervals of the break dates.

        Parameters
        ----------
        m : int, optional
            The number of breaks, by default ``n_breaks``.
        alpha : float, default 0.05
            The intervals have the level ``1 - alpha``.

        Returns
        -------
        DataFrame
            For each break, the ``date`` of the last row before it, with its ``lower`` and
            ``upper`` bound. An interval need not be symmetric.

        References
        ----------
        Bai, J. (1997). Estimation of a change point in multiple regression models. Review of
        Economics and Statistics.
        """
        edges = self._partition(m)
        alpha = check_probability("alpha", alpha)
        fits = self._regression.regimes(edges)
        index = self._regression.endog.index
        rows = []
        for i, (before, after) in enumerate(pairwise(fits)):
            change = after.params - before.params
            sizes = np.diff(edges[i : i + 3])
            drift = [change @ fit.moments @ change for fit in (before, after)] / sizes
            variance = [change @ fit.score_cov @ change for fit in (before, after)] / sizes
            rows.append(list(date_interval(index, edges[i + 1], drift, variance, alpha)))
        numbers = pd.RangeIndex(1, len(fits), name="break")
        return pd.DataFrame(rows, numbers, ["date", "lower", "upper"])

    def coefficients(self, m: int | None = None) -> pd.DataFrame:
        """
        The regression's coefficients in each regime.

        Parameters
        ----------
        m : int, optional
            The number of breaks, by default ``n_breaks``.

        Returns
        -------
        DataFrame
            ``coef`` and ``std_error``, indexed by regime (from 1) and regressor. A note below
            it says how far to trust the standard errors.
        """
        fits = self._regression.regimes(self._partition(m))
        values = np.hstack([self._regression.in_units(fit) for fit in fits])
        index = pd.MultiIndex.from_product([range(1, len(fits) + 1), self._regression.names])
        table = pd.DataFrame(values.T, index.set_names(["regime", None]), ["coef", "std_error"])
        return SummaryFrame._with_notes(table, "Coefficients by regime", [_NARROW_ERRORS])

    def summary(self, m: int | None = None) -> Summary:
        """
        Tables of the tests, and of the dates and coefficients with m breaks.

        Parameters
        ----------
        m : int, optional
            The number of breaks, by default ``n_breaks``.

        Returns
        -------
        Summary
            It prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        endog = self._regression.endog
        left = {
            "Dep. Variable": str(endog.name),
            "Sample": format_date(endog.index[0]),
            "Sample end": format_date(endog.index[-1]),
            "Covariance Type": "HAC" if self._regression.hac else "nonrobust",
        }
        right = {
            "No. Observations": str(self.nobs),
            "Shortest regime": str(self._shortest),
            "Breaks, sequential": str(self.n_breaks),
            "Breaks, BIC": str(self.n_breaks_bic),
        }
        counts = self.sup_f.index
        labels = [f"supF({i})" for i in counts] + [f"supF({i}|{i - 1})" for i in counts]
        columns = {
            "statistic": np.r_[self.sup_f, self.sequential, self.ud_max, self.wd_max],
            "5% critical": np.r_[*self.critical_values(_LEVEL)],
            "P-value": np.r_[
                self.sup_f_pvalue, self.sequential_pvalue, self.ud_max_pvalue, self.wd_max_pvalue
            ],
        }
        tests = pd.DataFrame(columns, [*labels, "UDmax", "WDmax"]).map("{:.3f}".format)
        dates = self.conf_int(m).map(format_date).rename("Break {}".format)
        dates.columns = ["last row", "[0.025", "0.975]"]
        fitted = self.coefficients(m).map(format_number).rename(columns={"std_error": "std err"})
        fitted.index = [f"Regime {regime}: {name}" for regime, name in fitted.index]
        tables = [text_table(cells) for cells in (tests, dates, fitted) if len(cells)]
        facts = facts_table("Bai-Perron tests for breaks", left, right)
        notes = [_CAVEAT, _NARROW_ERRORS, *self._row_notes, *order_notes(endog.index)]
        return Summary([facts, *tables], notes)

    def plot(self, m: int | None = None, *, alpha: float = 0.05, ax: Axes | None = None) -> Figure:
        """
        Plot the series, its fitted values in each regime, and the breaks.

        Parameters
        ----------
        m : int, optional
            The number of breaks, by default ``n_breaks``.
        alpha : float, default 0.05
            The dates' intervals have the level ``1 - alpha``.
        ax : Axes, optional
            The axes on which to draw, by default those of a new figure.

        Returns
        -------
        Figure
            A dashed line marks each break, and a shaded band its interval.
        """
        design = self._regression.design
        edges = self._partition(m)
        params = self.coefficients(m).coef.to_numpy().reshape(-1, design.shape[1])
        fitted = (design * np.repeat(params, np.diff(edges), axis=0)).sum(axis=1)
        return plot_breaks(self._regression.endog, fitted, self.conf_int(m, alpha), 1 - alpha, ax)
