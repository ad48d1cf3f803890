"""The estimates of several fits in one table."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ..base.reporting.summary import Summary, text_table
from ..base.results import Results
from ..numerics.arguments import check_choice, check_count, check_probability
from .compare import read_fits
from .journal import journal_table


def compare_estimates(
    results: Mapping[str, Results] | Sequence[Results],
    *,
    alpha: float = 0.05,
    decimals: int = 3,
    style: str = "intervals",
) -> Summary:
    """
    Tabulate the estimates of several fits, with their intervals or as journals print them.

    The fits may differ in model, method and data. Each keeps its own sample, so use ``compare``
    to rank them.

    Parameters
    ----------
    results : dict or list of results
        Results of ``fit`` or ``fix``. A dict's keys label the columns.
    alpha : float, default 0.05
        Intervals have the level ``1 - alpha``. They are those of each fit's ``conf_int`` or, for
        an effect, of its ``driver_effect``.
    decimals : int, default 3
        Digits after the point. A number that they would round to zero is shown with an exponent.
    style : {"intervals", "journal"}, default "intervals"
        "intervals" puts an interval under each estimate. "journal" gives stars and standard errors,
        then the log likelihood, AIC, BIC and variance ratio, and each driver's placebo p-value and
        effect. A driver's stars come from its placebo test, which takes the time of a few fits
        unless ``summary`` has run it. MCMC fits show posterior standard deviations and DIC.

    Returns
    -------
    Summary
        A column for each fit, with ``save``, ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns = vx.datasets.load_sp500().ret
    >>> fits = {"early": vx.GARCH(returns[:"2008"]).fit(), "late": vx.GARCH(returns["2009":]).fit()}
    >>> vx.compare_estimates(fits).tables[0].data[-1]
    ['Observations', '2514', '2516']
    """
    fits = read_fits(results, "compare_estimates")
    alpha = check_probability("alpha", alpha)
    decimals = check_count("decimals", decimals, 1, 15)
    names = list(dict.fromkeys(name for fit in fits.values() for name in fit.params.index))
    text = partial(_number_text, decimals=decimals)
    if check_choice("style", style, ("intervals", "journal")) == "journal":
        cells, notes = journal_table(fits, names, alpha, text)
    else:
        cells = _interval_cells(fits, names, alpha, text)
        notes = _interval_notes(fits, alpha)
    return Summary([text_table(cells, "Estimates")], notes + _own_notes(fits))


def _number_text(value: float, decimals: int) -> str:
    return f"{value:.1e}" if 0 < abs(value) < 0.5 / 10**decimals else f"{value:.{decimals}f}"


def _interval_cells(
    fits: dict[str, Results], names: list[str], alpha: float, text: Callable[[float], str]
) -> pd.DataFrame:
    labels = [label for name in names for label in (name, "")] + ["Method", "Observations"]
    columns = [_column(fit, names, alpha, text) for fit in fits.values()]
    return pd.DataFrame(np.transpose(columns), labels, [str(name) for name in fits])


def _column(
    fit: Results, names: list[str], alpha: float, text: Callable[[float], str]
) -> list[str]:
    """A fit's cells: an estimate and an interval for each of ``names``, its method and its rows."""
    params = fit.params
    bounds = fit.conf_int(alpha)
    cells = []
    for name in names:
        if name not in params:
            cells += ["", ""]
        elif bounds.loc[name].isna().any():
            cells += [text(params[name]), "[none]"]
        else:
            lower, upper = bounds.loc[name]
            cells += [text(params[name]), f" [{text(lower)}, {text(upper)}]"]  # wider columns
    return [*cells, fit.method, str(fit.nobs)]


def _interval_notes(fits: dict[str, Results], alpha: float) -> list[str]:
    """Notes on how to read the intervals."""
    notes = [f"Brackets hold {100 * (1 - alpha):g}% intervals."]
    if any(fit.method == "mcmc" for fit in fits.values()):
        notes.append("For mcmc these are posterior means and equal-tailed credible intervals.")
    if any(name.startswith("theta") for fit in fits.values() for name in fit.params.index):
        notes.append(
            "On real data the interval of a theta is too narrow, and does not test its driver. "
            "Use test_driver() and, in a model of volatility, driver_effect()."
        )
    return notes


def _own_notes(fits: dict[str, Results]) -> list[str]:
    """Each fit's own warnings."""
    notes = []
    for name, fit in fits.items():
        notes += [f"{name}: {note}" for note in fit.estimate.notes + fit.estimate.remarks]
        if fit.estimate.reused and fit.method != "fixed":
            notes.append(f"{name}: The parameters were estimated on another sample.")
    return notes
