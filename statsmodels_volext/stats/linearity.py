"""Tests of a vector autoregression against a smooth transition."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..base.reporting.hypothesis import HypothesisTest
from ..base.reporting.summary import Summary, format_number, text_table
from ..base.reporting.summary_frame import SummaryFrame
from ..data.checks import as_panel
from ..numerics.arguments import check_count
from ..numerics.types import Array, Data, Record
from ..vlstar.exog_lags import ExogLag
from ..vlstar.system import VARDesign, list_transitions

_CAVEAT = (
    "Errors whose variance moves pass for regimes. At the 5% level, the joint test rejected a "
    "linear model with real errors for 11% of log variances, 34% of returns and 44% of "
    "volatilities."
)


@dataclass(frozen=True, kw_only=True)
class LinearityTest(HypothesisTest):
    """
    The Lagrange multiplier (LM) test of linearity, with its F form and each equation's own tests.

    Attributes
    ----------
    f_statistic, f_pvalue : float
        The F form of the joint test, which holds its size in small samples.
    f_df : tuple
        The degrees of freedom of the F form's numerator and denominator.
    by_equation : DataFrame
        For each equation alone: ``statistic``, ``df``, ``pvalue``, ``f_statistic``, ``f_pvalue``
        and the denominator's ``df_resid``.
    """

    f_statistic: float
    f_pvalue: float
    f_df: tuple[int, float]
    by_equation: pd.DataFrame = field(repr=False)

    def summary(self) -> Summary:
        """
        Tables of the joint test and of each equation's test.

        Returns
        -------
        Summary
            It prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        own = self.by_equation.drop(columns="df_resid")
        cells = own.map(format_number).assign(df=own.df.map(str))
        cells.columns = ["LM", "df", "P>LM", "F", "P>F"]
        return Summary([*super().summary().tables, text_table(cells)], self._all_notes())


class _LMAndF(NamedTuple):
    """A test in its LM and its F form. The names are the columns of ``by_equation``."""

    statistic: float
    df: int
    pvalue: float
    f_statistic: float
    f_pvalue: float
    df_resid: float


def _with_pvalues(lm: float, df: int, f: float, df_resid: float) -> _LMAndF:
    pvalue = float(stats.chi2.sf(lm, df))
    f_pvalue = float(stats.f.sf(f, df, df_resid))
    return _LMAndF(float(lm), df, pvalue, float(f), f_pvalue, float(df_resid))


def _auxiliary_basis(basis: Array, s: Array, order: int) -> Array:
    """
    An orthonormal basis of the terms that the auxiliary regression adds to the linear model.

    They are the regressors, whose orthonormal ``basis`` is given, times the powers 1 to ``order``
    of the transition variable ``s``. Terms that the earlier ones already span are dropped.
    """
    s = (s - s.mean()) / s.std()
    whole = basis
    for power in range(1, order + 1):
        extra = basis * s[:, None] ** power
        extra /= np.linalg.norm(extra, axis=0)
        for _ in range(2):  # one projection leaves rounding errors as large as what remains
            extra -= whole @ (whole.T @ extra)
        directions, singular_values, _ = np.linalg.svd(extra, full_matrices=False)
        whole = np.hstack([whole, directions[:, singular_values > 1e-6]])
    return whole[:, basis.shape[1] :]


def _test_common_transition(resid: Array, extra: Array, n_regressors: int) -> _LMAndF:
    """
    The LM test, and Rao's F for Wilks' lambda, that all equations can do without ``extra``.

    ``resid`` holds the residuals of the linear model, and ``extra`` is an auxiliary basis.
    """
    nobs, n_equations = resid.shape
    n_extra = extra.shape[1]
    # The squared canonical correlations between the residuals and the added terms.
    r_squared = np.linalg.svd(extra.T @ np.linalg.qr(resid).Q, compute_uv=False) ** 2
    df = n_equations * n_extra
    squares = n_equations**2 + n_extra**2
    root = np.sqrt((df**2 - 4) / (squares - 5)) if squares > 5 else 1.0  # of lambda, in Rao's F
    df_resid = (nobs - n_regressors - n_extra - (n_equations - n_extra + 1) / 2) * root - df / 2 + 1
    f = np.expm1(-np.log1p(-r_squared).sum() / root) * df_resid / df
    return _with_pvalues(nobs * r_squared.sum(), df, f, df_resid)


def _test_own_transitions(resid: Array, extras: list[Array], n_regressors: int) -> _LMAndF:
    """
    The score test of seemingly unrelated regressions, and its rescaled F form.

    ``resid`` holds the residuals of the linear model, and ``extras`` each equation's own
    auxiliary basis.
    """
    nobs, n_equations = resid.shape
    resid = resid / resid.std(axis=0)
    extra = np.hstack(extras)
    df = extra.shape[1]
    equation_of = np.repeat(np.arange(n_equations), [each.shape[1] for each in extras])
    precision = np.linalg.inv(resid.T @ resid / nobs)
    score = (extra * (resid @ precision)[:, equation_of]).sum(axis=0)
    information = extra.T @ extra * precision[np.ix_(equation_of, equation_of)]
    lm = score @ np.linalg.solve(information, score)
    df_resid = n_equations * (nobs - n_regressors) - df
    f = lm / (n_equations * nobs - lm) * df_resid / df
    return _with_pvalues(lm, df, f, df_resid)


class _NothingToTest(ValueError):
    """A transition variable whose products with the regressors add nothing to them."""


def _test(system: VARDesign, columns: list[int], order: int) -> LinearityTest:
    """Test linearity, with column ``columns[i]`` of ``system.s`` as equation i's transition."""
    order = check_count("order", order, 1, 4)
    nobs, n_equations = system.y.shape
    n_regressors = len(system.names)
    system.check_identified(n_regressors + n_equations + 2)
    basis = np.linalg.qr(system.z / np.linalg.norm(system.z, axis=0)).Q
    resid = system.y - basis @ (basis.T @ system.y)
    extras = {j: _auxiliary_basis(basis, system.s[:, j], order) for j in set(columns)}
    for j, extra in extras.items():
        if not extra.shape[1]:
            raise _NothingToTest(
                f"{system.transition_names[j]} cannot be a transition variable: the linear model "
                "already fits the rows that it sets apart, as it does the dummy of one event. "
                "Keep it in exog, and choose another transition."
            )
        if extra.shape[1] >= nobs - n_regressors - n_equations:
            raise ValueError(
                f"Too few rows: {system.transition_names[j]} adds {extra.shape[1]} regressors to "
                f"{n_regressors}, on {nobs} rows. Use order=1, fewer regressors or a longer "
                "sample."
            )
    by_equation = [
        _test_common_transition(resid[:, [i]], extras[j], n_regressors)
        for i, j in enumerate(columns)
    ]
    if len(extras) == 1:
        name = system.transition_names[columns[0]]
        joint = _test_common_transition(resid, extras[columns[0]], n_regressors)
    else:
        name = "by equation"
        joint = _test_own_transitions(resid, [extras[j] for j in columns], n_regressors)
    lm, df, pvalue, f, f_pvalue, df_resid = joint
    return LinearityTest(
        f"Linearity test of order {order}",
        "every equation is linear",
        lm,
        pvalue,
        df,
        {"Transition": name, "F form": f"{f:.3f}", "Its p-value": f"{f_pvalue:.4f}"},
        f_statistic=f,
        f_pvalue=f_pvalue,
        f_df=(df, df_resid),
        by_equation=pd.DataFrame(by_equation, system.equations),
        _notes=(_CAVEAT,),
    )


def _ranking_row(system: VARDesign, column: int, order: int) -> list[float]:
    """One candidate's row of ``select_transition``. If it adds no term, all but df are NaN."""
    n_equations = len(system.equations)
    try:
        test = _test(system, [column] * n_equations, order)
    except _NothingToTest:
        return [np.nan, 0] + [np.nan] * (2 + n_equations)
    return [test.statistic, test.f_df[0], test.pvalue, test.f_pvalue, *test.by_equation.f_pvalue]


def linearity_test(
    endog: Data,
    transition: Data,
    exog: Data = None,
    *,
    lags: int = 1,
    order: int = 3,
    exog_lag: ExogLag = 0,
    missing: str = "none",
) -> LinearityTest:
    """
    Test a vector autoregression against a logistic smooth transition.

    The auxiliary regression adds the regressors times powers of the transition variable
    (Luukkonen, Saikkonen and Terasvirta 1988; Bucci, Palomba and Rossi 2019). The degrees of
    freedom are the rank that this adds, over all equations. The errors are taken to be
    homoskedastic.

    Parameters
    ----------
    endog : DataFrame, Series or array_like
        The responses, with a column for each equation.
    transition : str, Series or list
        The name of a column of ``endog``, for its first lag; the name of a regressor; or a
        Series, whose value counts on its own date. A list has one for each equation.
    exog : DataFrame, Series or array_like, optional
        Regressors, matched by period if they are dated. A constant is always included.
    lags : int, default 1
        Lags of the responses in every equation.
    order : int, default 3
        The highest power of the transition variable, from 1 to 4.
    exog_lag : int, dict or list, default 0
        Periods by which the regressors precede the responses. A list has a lag for each. A dict
        such as ``{"spread": 1}`` names some of them, and the others keep the default.
    missing : {"none", "drop"}, default "none"
        Whether a missing value is an error, or the rows that need it are left out.

    Returns
    -------
    LinearityTest
        ``statistic``, ``pvalue`` and ``df`` of the joint test; its F form; and ``by_equation``.
        A low p-value speaks for a smooth transition model such as ``VLSTAR``.

    References
    ----------
    Luukkonen, R., Saikkonen, P. and Terasvirta, T. (1988). Testing linearity against smooth
    transition autoregressive models. Biometrika.

    Bucci, A., Palomba, G. and Rossi, E. (2019). Does macroeconomics help in predicting stock
    markets volatility comovements? A nonlinear approach. Quaderni di Ricerca, Universita
    Politecnica delle Marche.

    Examples
    --------
    >>> import numpy as np
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> rv = np.log(vx.realized_variance(returns, "M"))
    >>> round(vx.stats.linearity_test(rv, "sp500").pvalue, 2)
    0.04
    """
    given = list_transitions(transition)
    system = VARDesign(endog, exog, given, lags=lags, trend="c", exog_lag=exog_lag, missing=missing)
    test = _test(system, system.transition_of_each(), order)
    return test._with_notes(system.left_out(missing).warn().notes())


def select_transition(
    endog: Data,
    candidates: Data = None,
    exog: Data = None,
    *,
    lags: int = 1,
    order: int = 3,
    exog_lag: ExogLag = 0,
    missing: str = "none",
) -> pd.DataFrame:
    """
    Rank candidate transition variables by the evidence that each gives against linearity.

    Each is used in turn in the test of a vector autoregression against a logistic smooth
    transition, on the rows that all of them have. The usual choice is the first of the ranking.

    Parameters
    ----------
    endog : DataFrame, Series or array_like
        The responses, with a column for each equation.
    candidates : list or DataFrame, optional
        Names of responses (their first lag) or of regressors, or Series. By default, all names.
    exog : DataFrame, Series or array_like, optional
        Regressors, matched by period if they are dated. A constant is always included.
    lags : int, default 1
        Lags of the responses in every equation.
    order : int, default 3
        The highest power of the transition variable, from 1 to 4.
    exog_lag : int, dict or list, default 0
        Periods by which the regressors precede the responses. A list has a lag for each. A dict
        such as ``{"spread": 1}`` names some of them, and the others keep the default.
    missing : {"none", "drop"}, default "none"
        Whether a missing value is an error, or the rows that need it are left out.

    Returns
    -------
    DataFrame
        A row for each candidate, the strongest evidence against linearity first: the joint
        ``statistic``, ``df``, ``pvalue`` and ``f_pvalue``, and then each equation's F p-value
        as ``f_pvalue.<equation>``. A candidate that leaves nothing to test, such as the dummy of
        one event, comes last with a ``df`` of 0 and NaN elsewhere. Its ``summary()`` notes how
        often such tests reject a true null in real data.

    References
    ----------
    Luukkonen, R., Saikkonen, P. and Terasvirta, T. (1988). Testing linearity against smooth
    transition autoregressive models. Biometrika.

    Bucci, A., Palomba, G. and Rossi, E. (2019). Does macroeconomics help in predicting stock
    markets volatility comovements? A nonlinear approach. Quaderni di Ricerca, Universita
    Politecnica delle Marche.

    Examples
    --------
    >>> import numpy as np
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_markets()[["sp500", "oil"]]
    >>> rv = np.log(vx.realized_variance(returns, "M"))
    >>> vx.stats.select_transition(rv).pvalue.round(2).to_dict()
    {'sp500': 0.04, 'oil': 0.06}
    """
    options: Record = {"lags": lags, "trend": "c", "exog_lag": exog_lag, "missing": missing}
    if candidates is None:
        linear = VARDesign(endog, exog, [], **options)
        candidates = linear.equations + linear.exog_names
    elif isinstance(candidates, dict):
        candidates = as_panel(candidates, "candidates")
    system = VARDesign(endog, exog, list_transitions(candidates), **options)
    rows = [_ranking_row(system, column, order) for column in range(system.s.shape[1])]
    labels = [each if isinstance(each, str) else each.name for each in system.transitions]
    columns = ["statistic", "df", "pvalue", "f_pvalue"]
    columns += [f"f_pvalue.{name}" for name in system.equations]
    table = pd.DataFrame(rows, pd.Index(labels, name="transition"), columns)
    ranking = table.sort_values(["f_pvalue", "statistic"], ascending=[True, False])
    notes = [_CAVEAT, *system.left_out(missing).warn().notes()]
    return SummaryFrame._with_notes(ranking, "Linearity tests by transition variable", notes)
