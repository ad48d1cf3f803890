"""The cells and notes of a table of estimates as journals print it, with errors and stars."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..base.likelihood import why_no_error
from ..base.results import Results
from ..mcmc.results import MCMCResults
from ..midas.driver_results import DriverResults
from ..midas.placebo.report import (
    Findings,
    describe_missing_ends,
    format_percents,
    names_with_theta,
    tested_names,
)
from ..numerics.parameters import Parameter
from ..numerics.workers import progress_bar
from ..variance.results import VarianceResults
from ..vlstar.results import TransitionResults

_STAR_LEVELS = (0.1, 0.05, 0.01)
_CRITERIA = ("Method", "Observations", "Log likelihood", "AIC", "BIC", "DIC", "Variance ratio")


def journal_table(
    fits: dict[str, Results], names: list[str], alpha: float, text: Callable[[float], str]
) -> tuple[pd.DataFrame, list[str]]:
    """The cells and notes for the parameters ``names``, whose figures are written by ``text``."""
    for label, fit in fits.items():
        if fit._remains is not None:
            raise ValueError(
                f"style='journal' needs the data of {label}, which were removed. Use results that "
                "hold their data, or style='intervals'."
            )
    found = {}
    with progress_bar(len(fits), "Placebo tests", "fit", None, delay=2) as bar:
        for label, fit in fits.items():
            found[label] = _driver_findings(fit, alpha)
            bar.update()
    drivers = list(dict.fromkeys(driver for each in found.values() for driver in each))
    columns = [
        _estimate_cells(fit, names, found[label], text)
        + _criterion_cells(fit)
        + _driver_cells(drivers, found[label])
        for label, fit in fits.items()
    ]
    rows = [row for name in names for row in (name, "")] + list(_CRITERIA)
    for driver in drivers:
        rows += [f"Placebo p-value: {driver}", f"Effect: {driver}", ""]
    cells = pd.DataFrame(np.transpose(columns), rows, [str(label) for label in fits])
    is_used = (cells != "").any(axis=1).to_numpy()
    return cells[is_used], _reading_notes(fits) + _driver_notes(fits, found, alpha)


def _driver_findings(fit: Results, alpha: float) -> dict[str, Findings]:
    """Each driver's placebo test and, where the fit's summary shows it, its effect."""
    if not isinstance(fit, DriverResults):
        return {}
    terms = fit.model._terms
    if fit.estimate.constraints:  # which placebo tests cannot keep
        return {name: Findings() for term in terms for name in tested_names(term)}
    found: dict[str, Findings] = {}
    for j in range(len(terms)):
        found |= fit._findings(j, alpha, with_effects=fit._shows_placebos())
    return found


def _pvalues(fit: Results, found: dict[str, Findings]) -> pd.Series:
    """The p-value behind each parameter's stars, or NaN where it gets none."""
    pvalues = fit.pvalues.where(fit._tests_zero & (fit.method != "mcmc"))
    if isinstance(fit, TransitionResults):
        # A speed of zero leaves the regimes unidentified, and a threshold of zero is no null.
        pvalues[pvalues.index.str.match(r"(gamma|c)\d*(\.|$)")] = np.nan
    # DCC-MIDAS has a theta on its own realized correlation, which no placebo tests.
    pvalues[pvalues.index == "theta"] = np.nan
    for term in fit.model._terms if isinstance(fit, DriverResults) else []:
        for parameter in term.family.parameters(term.name, Parameter(term.name)):
            pvalues[parameter.name] = np.nan
        for name in names_with_theta(term):
            if (test := found[name].test) is not None:
                pvalues[f"theta.{name}"] = test.pvalue
    return pvalues


def _stars(pvalue: float) -> str:
    return "*" * sum(pvalue <= level for level in _STAR_LEVELS)


def _estimate_cells(
    fit: Results, names: list[str], found: dict[str, Findings], text: Callable[[float], str]
) -> list[str]:
    """For each of ``names``, the estimate with its stars and then its standard error."""
    params = fit.params
    errors = fit.bse
    pvalues = _pvalues(fit, found)
    cells = []
    for name in names:
        if name not in params:
            cells += ["", ""]
        elif np.isnan(errors[name]):
            cells += [text(params[name]), f"({why_no_error(fit.estimate, name)})"]
        else:
            cells += [text(params[name]) + _stars(pvalues[name]), f"({text(errors[name])})"]
    return cells


def _criterion_cells(fit: Results) -> list[str]:
    """A cell for each of ``_CRITERIA``, which is empty if the fit has no such figure."""
    cells = {"Method": fit.method, "Observations": str(fit.nobs)}
    if isinstance(fit, MCMCResults):
        cells["DIC"] = f"{fit.dic:.2f}"
    else:
        cells["Log likelihood"] = f"{fit.llf:.2f}"
        cells["AIC"] = f"{fit.aic:.2f}"
        cells["BIC"] = f"{fit.bic:.2f}"
    if isinstance(fit, VarianceResults) and fit.model._terms:
        cells["Variance ratio"] = f"{fit.variance_ratio():.3f}"
    return [cells.get(criterion, "") for criterion in _CRITERIA]


def _driver_cells(drivers: list[str], found: dict[str, Findings]) -> list[str]:
    """For each of ``drivers``, the placebo p-value, the effect and the effect's interval."""
    cells = []
    for driver in drivers:
        test, effect = found.get(driver, Findings())
        cells.append("" if test is None else f"{test.pvalue:.3f}")
        if effect is None:
            cells += ["", ""]
        else:
            percent, lower, upper = format_percents(effect)
            cells += [percent, f"[{lower}, {upper}]"]
    return cells


def _reading_notes(fits: dict[str, Results]) -> list[str]:
    """Notes on the parentheses, the stars and the criteria."""
    methods = {fit.method for fit in fits.values()}
    notes = [
        "Standard errors are in parentheses. *, ** and *** mark a difference from zero at the 10%, "
        "5% and 1% level. A parameter that cannot be zero, or is on a bound, has no stars."
    ]
    if "mcmc" in methods:
        notes.append(
            "For mcmc these are posterior means and standard deviations, with no stars but a "
            "driver's."
        )
    if "qml" in methods:
        notes.append("For qml the likelihood and the criteria are those of the log squares.")
    first, *others = (fit.model.sample.response for fit in fits.values())
    if not all(np.array_equal(first, other) for other in others):
        notes.append("The samples differ, so the likelihoods and criteria do not rank the fits.")
    return notes


def _driver_notes(
    fits: dict[str, Results], found: dict[str, dict[str, Findings]], alpha: float
) -> list[str]:
    """Notes on the drivers' stars and effects."""
    if not any(found.values()):
        return []
    notes = [
        "The stars of a theta come from its driver's placebo test, since its standard error "
        "overstates the evidence. The driver's other parameters have none."
    ]
    for label, fit in fits.items():
        for _, effect in found[label].values():
            if effect is None or not isinstance(fit, DriverResults):
                continue
            notes.append(
                "An effect is that of one standard deviation of the weighted driver on the long "
                f"run, in {fit._effect_unit}, above its {100 * (1 - alpha):g}% placebo interval."
            )
            if problem := describe_missing_ends(effect):
                notes.append(f"{label}: {problem}")
    return list(dict.fromkeys(notes))
