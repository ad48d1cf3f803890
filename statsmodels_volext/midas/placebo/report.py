"""How a summary shows the placebo test and the effect of each driver."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...base.reporting.summary import PLACEBO, UNTESTED, SummaryContents, format_number, text_table
from ..states import named
from ..term import Midas
from ..weights import WeightFamily
from .driver_test import DriverTest


class Findings(NamedTuple):
    """A driver's test and its ``driver_effect``, where the summary has computed them."""

    test: DriverTest | None = None
    effect: pd.Series | None = None


def tested_names(term: Midas) -> list[str]:
    """The names under which a term has findings: its own, its states', and their equality's."""
    states = [named(term.name, state) for state in term.family.states]
    return [term.name, *states, *([equality_name(term)] if len(states) > 1 else [])]


def names_with_theta(term: Midas) -> list[str]:
    """What follows "theta." in the names of a term's parameters."""
    if not isinstance(term.family, WeightFamily):
        return []
    return [named(term.name, state) for state in term.family.states] or [term.name]


def equality_name(term: Midas) -> str:
    """What tables call the test that a term's states have equal effects."""
    return f"{term.name}: equal effects"


def describe_missing_ends(effect: pd.Series) -> str | None:
    """A note on a ``driver_effect`` whose interval is empty or lacks an end."""
    if np.isnan(effect["lower"]):
        return (
            f"No theta of {effect.name} passes the placebo test, so there is no interval. Its lag "
            "weights leave part of its effect unexplained: try other lags or weights."
        )
    sides = [side for side in ("lower", "upper") if np.isinf(effect[side])]
    if not sides:
        return None
    return (
        f"The interval for the theta of {effect.name} has no {' or '.join(sides)} end: the placebo "
        "test rejects no value there. The sample says too little about it."
    )


def show_findings(
    contents: SummaryContents,
    terms: list[Midas],
    found: dict[str, Findings],
    alpha: float,
    unit: str,
) -> None:
    """Put the placebos' figures in each theta's row, and add a table of the effects in ``unit``."""
    rows = {}
    tested = [(term, name) for term in terms for name in tested_names(term)]
    for term, name in tested:
        test, effect = found.get(name, Findings())
        pvalue = "" if test is None else f"{test.pvalue:.3f}"
        ends = ["", ""]
        percents = ["", "", ""]
        if effect is not None:
            ends = [_format_end(effect[side]) for side in ("lower", "upper")]
            percents = format_percents(effect)
            contents.notes += filter(None, [describe_missing_ends(effect)])
        if name in names_with_theta(term):
            mark = UNTESTED if test is None else PLACEBO
            contents.replace_tests(f"theta.{name}", [mark, pvalue, *ends])
        if not isinstance(term.family, WeightFamily):
            contents.notes.append(
                f"The p-values and intervals of the coefficients of {term.name} are Wald's, which "
                "reject far too often. Judge the driver by its placebo test."
            )
        if test is not None:
            rows[name] = [f"{test.statistic:.3f}", pvalue, *percents]
    if rows:
        columns = ["statistic", "placebo p", "effect", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        title = f"Does the driver matter? Effect of one sd, in {unit}"
        contents.tables.insert(1, text_table(pd.DataFrame(rows, columns).T, title))
    if any(term.family.shapes for term in terms):
        contents.notes.append("The intervals of the weights' shapes are Wald's, and too narrow.")
    if any(term.name not in rows for term in terms):
        contents.notes.append("For an untested driver, call test_driver() and driver_effect().")


def format_percents(effect: pd.Series) -> list[str]:
    """The percentage of a ``driver_effect``, and the two ends of its interval."""
    texts = [_format_end(effect["percent"], 1)]
    for side in ("lower", "upper"):  # a theta without an end would read as -100%
        end = effect[f"percent_{side}"] if np.isfinite(effect[side]) else effect[side]
        texts.append(_format_end(end, 1))
    return texts


def _format_end(value: float, decimals: int = 4) -> str:
    if np.isnan(value):
        return "empty"
    if np.isinf(value):
        return "no end"
    return format_number(value) if decimals == 4 else f"{value:.{decimals}f}"
