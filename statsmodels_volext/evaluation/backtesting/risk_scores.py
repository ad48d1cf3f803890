"""Scoring forecasts of tail risk: breaches, tests and losses, as one table."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ...base.reporting.summary import Summary, format_number, text_table
from ...base.reporting.summary_frame import SummaryFrame
from ...data.dates.index import format_date
from ..confidence_set import model_confidence_set
from ..coverage import var_coverage
from ..tail_losses import fz_loss, tick_loss
from ..tail_tests import dynamic_quantile_test, shortfall_test

_TEST_HEADERS = {
    "breaches": "breaches",
    "expected": "expected",
    "zone": "zone",
    "kupiec": "P(UC)",
    "christoffersen": "P(CC)",
    "dynamic_quantile": "P(DQ)",
    "shortfall": "P(ES)",
}
_LOSS_HEADERS = {
    "tick_loss": "tick loss",
    "tick_mcs": "P(MCS)",
    "fz_loss": "FZ loss",
    "fz_mcs": "P(MCS)",
    "log_score": "log score",
}
_LEGEND = (
    "A low p-value rejects a model: UC is Kupiec's test, CC Christoffersen's, DQ the dynamic "
    "quantile test and ES the shortfall test. The zone is Basel's traffic light, on all these "
    "dates.",
    "Lower losses and a higher log score are better. A low P(MCS) puts a model outside the model "
    "confidence set.",
)
# The zones begin where a correct model has at most so many breaches with these probabilities.
_YELLOW_FROM = 0.95
_RED_FROM = 0.9999


class RiskForecasts(NamedTuple):
    """What happened, and its forecasts at one level: each by date, with a column for each model."""

    returns: pd.DataFrame
    value_at_risk: pd.DataFrame
    expected_shortfall: pd.DataFrame
    log_score: pd.DataFrame


class RiskTable(SummaryFrame):
    """A DataFrame of the tests and losses of risk forecasts, by level and model."""

    def summary(self) -> Summary:
        """
        The tests and then the losses at each level, as a paper would print them.

        Returns
        -------
        Summary
            It prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        tables = []
        for alpha, rows in pd.DataFrame(self).groupby(level="alpha", sort=False):
            figures = rows.droplevel("alpha")
            cells = pd.DataFrame({name: _cells(figures[name]) for name in figures})
            for kind, headers in [("Tests", _TEST_HEADERS), ("Losses", _LOSS_HEADERS)]:
                shown = cells[list(headers)].set_axis(list(headers.values()), axis=1)
                tables.append(text_table(shown, f"{kind} of the {100 * alpha:g}% {self.title}"))
        return Summary(tables, list(self.notes))

    @property
    def _constructor(self) -> type[pd.DataFrame]:
        return pd.DataFrame  # the notes name the summary's headers, which a selection lacks

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def _cells(column: pd.Series) -> pd.Series:
    """One figure of every model as text, blank where there is none."""
    if column.name in ("breaches", "zone"):
        return column.map(str)
    if column.name == "expected":
        return column.map("{:.1f}".format)
    is_mean = column.name in ("tick_loss", "fz_loss", "log_score")
    return column.map(format_number if is_mean else "{:.3f}".format).where(column.notna(), "")


def traffic_light(breaches: int, nobs: int, alpha: float) -> str:
    """The zone of the Basel Committee (1996). At 1% on 250 days, 5 is yellow and 10 is red."""
    probability = stats.binom.cdf(breaches, nobs, alpha)
    if probability < _YELLOW_FROM or breaches == 0:
        return "green"
    return "yellow" if probability < _RED_FROM else "red"


def risk_table(by_level: dict[float, RiskForecasts], h: int, cumulative: bool) -> RiskTable:
    """Score the forecasts, which were made ``h`` periods ahead, on the dates that all have."""
    first = next(iter(by_level.values()))
    is_made = first.value_at_risk.notna().all(axis=1)
    dates = is_made.index[is_made]
    if dates.empty:
        raise ValueError("No date has a forecast from every model. See failures.")
    notes = [f"{len(dates)} forecasts, {format_date(dates[0])} to {format_date(dates[-1])}."]
    notes += _LEGEND
    title = "tail"
    if h > 1:
        title += f", {'cumulative horizon' if cumulative else 'horizon'} {h}"
        notes.append(
            f"Forecasts less than {h} periods apart overlap. So breaches and tests use one date in "
            f"{h}, which leaves {len(dates[::h])}. The losses use all."
        )
    if not is_made.all():
        notes.append(f"{(~is_made).sum()} dates are left out for all; see failures.")
    tables = {}
    for alpha, forecasts in by_level.items():
        complete = RiskForecasts(*(table[is_made] for table in forecasts))
        scorer = _Scorer(complete, alpha, h)
        tables[alpha] = scorer.table()
        notes += scorer.notes
    table = pd.concat(tables, names=["alpha", "model"])
    return RiskTable._with_notes(table, title, list(dict.fromkeys(notes)))


class _Scorer:
    """The figures of all models at one level. ``notes`` gathers why any of them is missing."""

    def __init__(self, forecasts: RiskForecasts, alpha: float, h: int) -> None:
        self.forecasts = forecasts
        self.alpha = alpha
        self.h = h
        self.notes: list[str] = []

    def table(self) -> pd.DataFrame:
        """A row for each model."""
        returns, at_risk, shortfall, log_score = self.forecasts
        table = pd.DataFrame([self._tests(name) for name in returns], returns.columns)
        tick = {name: tick_loss(returns[name], at_risk[name], self.alpha) for name in returns}
        fz = {
            name: fz_loss(returns[name], at_risk[name], shortfall[name], self.alpha)
            for name in returns
            if (shortfall[name] > 0).all()
        }
        if lacking := [name for name in returns if name not in fz]:
            self.notes.append(f"No FZ loss for {', '.join(lacking)}: it needs positive shortfalls.")
        for kind, losses in [("tick", pd.DataFrame(tick)), ("fz", pd.DataFrame(fz))]:
            table[f"{kind}_loss"] = losses.mean().astype(float)
            table[f"{kind}_mcs"] = self._confidence_set(losses)
        table["log_score"] = log_score.mean(skipna=False)
        if lacking := list(table.index[table.log_score.isna()]):
            self.notes.append(
                f"No log score for {', '.join(lacking)}: historical and EVT shocks are the "
                "residuals themselves, wholly or in part, and have no density."
            )
        return table

    def _tests(self, name: str) -> dict[str, float | str]:
        """One model's breaches and p-values, on dates whose forecasts do not overlap."""
        returns, at_risk, shortfall, _ = (table[name].iloc[:: self.h] for table in self.forecasts)
        alpha = self.alpha
        breaches = int((-returns > at_risk).sum())
        row: dict[str, float | str] = {
            "breaches": breaches,
            "expected": alpha * len(returns),
            "zone": traffic_light(breaches, len(returns), alpha),
        }
        coverage = cache(partial(var_coverage, returns, at_risk, alpha))
        tests: dict[str, Callable[[], float]] = {
            "kupiec": lambda: coverage().kupiec.pvalue,
            "christoffersen": lambda: coverage().pvalue,
            "dynamic_quantile": lambda: dynamic_quantile_test(returns, at_risk, alpha).pvalue,
            "shortfall": lambda: shortfall_test(returns, at_risk, shortfall, alpha).pvalue,
        }
        for column, pvalue in tests.items():
            try:
                row[column] = pvalue()
            except ValueError as refusal:  # such as too few dates
                row[column] = np.nan
                self.notes.append(f"A blank {_TEST_HEADERS[column]}: {refusal}")
        return row

    def _confidence_set(self, losses: pd.DataFrame) -> pd.Series:
        """Each model's p-value in the confidence set of those that forecast the same returns."""
        pvalues = pd.Series(np.nan, self.forecasts.returns.columns)
        groups = list(_same_columns(self.forecasts.returns))
        if len(groups) > 1:
            self.notes.append(
                "The rows are not all of the same returns. Compare losses only among those that "
                "are, as each confidence set does."
            )
        for group in groups:
            rivals = [name for name in group if name in losses]
            if len(rivals) > 1 and len(losses) >= 10 + self.h:
                found = model_confidence_set(losses[rivals], reps=2000, horizon=self.h)
                pvalues[rivals] = found.pvalues[rivals]
        return pvalues


def _same_columns(returns: pd.DataFrame) -> Iterator[list[str]]:
    """Yield the names of each group of columns that are equal, but for rounding."""
    remaining = list(returns)
    while remaining:
        first = returns[remaining[0]]
        tolerance = 1e-8 * first.abs().max()
        group = [name for name in remaining if (returns[name] - first).abs().max() <= tolerance]
        yield group
        remaining = [name for name in remaining if name not in group]
