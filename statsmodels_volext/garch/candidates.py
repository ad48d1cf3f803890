"""Reading, aligning and testing many candidate drivers, for a screen or for a selection."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.checks import as_frame, as_series, complete_rows, quietly, warn, with_date_index
from ..midas.aligning.aligned_terms import AlignedTerms, read_terms
from ..midas.placebo.driver_test import Alternative, DriverTest, Placebos, step_down
from ..midas.placebo.information import IndexScore, Information
from ..midas.term import Midas, list_terms, read_lags
from ..numerics.types import Array, Data, IntArray
from .model import GARCH, GARCHMIDAS
from .search import GARCHSearch

_MOST_STATISTICS = 100_000_000
# Series are copies if their correlation is this close to 1 or -1. It allows for single precision.
_COPY = 1e-12


def by_name(candidates: Data) -> dict[str, Data]:
    """The user's ``candidates`` as a dict of series, each with a name of its own."""
    if isinstance(candidates, pd.DataFrame | pd.Series):
        pairs = list(as_frame(candidates, "candidates").items())
    elif isinstance(candidates, Mapping) and candidates:
        pairs = [(str(name), values) for name, values in candidates.items()]
    else:
        raise TypeError("candidates must be a DataFrame, or a dict of one or more Series.")
    names = [name for name, _ in pairs]
    if len(set(names)) < len(names):
        raise ValueError(f"Two candidates are called {max(names, key=names.count)}. Rename one.")
    return dict(pairs)


class Candidates(NamedTuple):
    """
    The user's data, checked but not yet aligned.

    Attributes
    ----------
    returns : Series
        In time order.
    controls, terms : list of Midas
        The terms that stay in the model, and a term for each candidate.
    skipped : dict
        Why a candidate has no term, by its name.
    """

    returns: pd.Series
    controls: list[Midas]
    terms: list[Midas]
    skipped: dict[str, str]


def read_candidates(
    returns: Data,
    series: dict[str, Data],
    lags: int | Iterable[int],
    control: Midas | list[Midas] | None,
    reps: int,
    **term_options: Data,
) -> Candidates:
    """Make a term of each of the ``series`` that could serve in some sample."""
    if len(series) * reps > _MOST_STATISTICS:
        raise ValueError(
            f"{len(series):,} candidates with {reps:,} placebos each exceed the limit of "
            f"{_MOST_STATISTICS:,} statistics. Lower reps."
        )
    controls = list_terms(control, "control")
    if both := [term.name for term in controls if term.name in series]:
        raise ValueError(f"{both[0]} is both a candidate and a control. Leave it out of one.")
    lags = read_lags(lags)  # an iterator would serve only the first candidate
    given = with_date_index(returns, "y")
    y = as_series(given, "returns")
    GARCH(given)  # refuses bad returns or warns of them, once for all candidates
    terms = []
    skipped = {}
    for name, values in series.items():
        # Such series may not even show their frequency.
        known = as_series(values, name).dropna()
        if known.size < len(lags):
            skipped[name] = f"{name} is too short: it has {known.size} values for {len(lags)} lags."
        elif known.min() == known.max():
            skipped[name] = f"{name} is constant ({known.iloc[0]:g})."
        else:
            terms += read_terms(Midas(values, lags, name=name, **term_options), given.index)
    return Candidates(y, read_terms(controls, given.index), terms, skipped)


def model_with(returns: pd.Series, terms: list[Midas]) -> GARCH:
    """GARCH-MIDAS with these ``terms``, or GJR-GARCH if there are none."""
    with quietly():  # ``read_candidates`` has warned of the returns
        return GARCHMIDAS(returns, terms) if terms else GARCH(returns)


def report_skipped(skipped: dict[str, str], any_tested: bool) -> None:
    """Warn of the candidates that were ``skipped``. It is an error if that leaves none."""
    causes = " ".join(skipped.values())
    if not any_tested:
        raise ValueError(f"No candidate can be tested. {causes}")
    if skipped:
        warn(f"Skipped the candidate{'s' * (len(skipped) > 1)} {', '.join(skipped)}. {causes}")


@dataclass(frozen=True, eq=False)
class _OwnPart(Alternative):
    """
    A candidate whose placebos keep what it shares with the drivers in the model.

    ``driver`` holds its residual from a regression on those, and ``shared`` the fitted values.
    """

    shared: Array = field(kw_only=True)

    def statistics(self, series: Array) -> Array:
        return super().statistics(series + self.shared[:, None])


def _given_others(alternative: Alternative, long_run: AlignedTerms) -> Alternative:
    """
    Term 0 as an alternative of which only the part that the other terms lack is replaced.

    Beside its twin, a near copy adds only their difference, whose persistence may be unlike its
    own. Placebos of the whole series would be the wrong yardstick for that. Terms with other
    periods or lags are no twins.
    """
    period = long_run.packed.period
    lags = [alignment.lags for alignment in long_run.alignments]
    others = [
        long_run.driver(j).values
        for j in range(1, len(lags))
        if np.array_equal(lags[j], lags[0]) and np.array_equal(period[j], period[0])
    ]
    if not others:
        return alternative
    driver = alternative.driver
    regressors = np.column_stack([values / values.std() for values in others])
    shared = regressors @ np.linalg.lstsq(regressors, driver.values)[0]
    own = driver._replace(values=driver.values - shared)
    return _OwnPart(own, alternative.information, alternative.family, shared=shared)


class _Seen(NamedTuple):
    """A tested candidate: its values with unit length, and the rows at which its periods begin."""

    name: str
    direction: Array
    edges: IntArray


class CandidateTests:
    """
    The placebo test of each candidate, as the only addition to one model.

    Each is tested on the returns that have all its lags, and those of the model's terms.

    Parameters
    ----------
    returns : Series
        In time order.
    included, terms : list of Midas
        The terms of the model that a candidate would join, and the candidates.
    placebos : Placebos
        Their signs are common to all candidates.
    own_part : bool
        Whether placebos replace only what a candidate does not share with the model's terms.

    Attributes
    ----------
    tests, nobs : dict
        The test of each candidate by its name, and the number of returns in it.
    skipped : dict
        Why each of the others was not tested.
    copies : dict
        The test that each skipped copy of an earlier candidate would have.
    """

    def __init__(
        self,
        returns: pd.Series,
        included: list[Midas],
        terms: list[Midas],
        placebos: Placebos,
        *,
        own_part: bool = False,
    ) -> None:
        self.tests: dict[str, DriverTest] = {}
        self.nobs: dict[str, int] = {}
        self.skipped: dict[str, str] = {}
        self.copies: dict[str, DriverTest] = {}
        self._returns = returns
        self._rows = complete_rows(returns.to_frame(), "none")
        self._included = included
        self._seen: list[_Seen] = []
        # Candidates that serve the same rows share the fit without a candidate.
        self._null_fits: dict[int, tuple[IndexScore, Array]] = {}
        for term in terms:
            try:
                long_run = self._align(term)
            except ValueError as error:
                cause = str(error)
                self.skipped[term.name] = cause if term.name in cause else f"{term.name}: {cause}"
                continue
            if self._skip_if_copy(long_run):
                continue
            score, fitted = self._null_fits[long_run.start]
            information = Information(score, long_run.packed.period[0], fitted)
            alternative = Alternative(long_run.driver(0), information, term.family)
            if own_part:
                alternative = _given_others(alternative, long_run)
            self.tests[term.name] = placebos.test(term.name, alternative)
            self.nobs[term.name] = self._rows.size - long_run.start

    def _align(self, term: Midas) -> AlignedTerms:
        """Align a candidate, as term 0, and see that its rows have a fit without it."""
        terms = [term, *self._included]
        long_run = AlignedTerms(terms, self._returns.index, self._rows, 0)
        long_run.check_identified()
        if long_run.start not in self._null_fits:
            search = GARCHSearch(model_with(self._returns, terms)._likelihood)
            null = search.fit_without([0])
            fitted = search.fitted_regressors([0], null)
            self._null_fits[long_run.start] = search.index_score(null), fitted
        return long_run

    def _skip_if_copy(self, long_run: AlignedTerms) -> bool:
        """Skip term 0 if it is an earlier candidate in other units, and say whether it is."""
        name = long_run.names[0]
        values = long_run.driver(0).values
        direction = values / np.linalg.norm(values)
        edges = long_run.start + np.flatnonzero(np.diff(long_run.packed.period[0], prepend=-1))
        for seen in self._seen:
            if seen.direction.size != direction.size:
                continue
            correlation = float(seen.direction @ direction)
            if abs(correlation) > 1 - _COPY and np.array_equal(seen.edges, edges):
                twin = self.tests[seen.name]
                self.copies[name] = replace(twin, sign=twin.sign * round(correlation))
                self.skipped[name] = f"{name} duplicates {seen.name}."
                return True
        self._seen.append(_Seen(name, direction, edges))
        return False


def ranking(tests: dict[str, DriverTest]) -> pd.DataFrame:
    """A table of the ``tests`` with their family-wise p-values, the best candidate first."""
    table = pd.DataFrame(
        [(test.sign, test.statistic, test.pvalue) for test in tests.values()],
        pd.Index(list(tests), name="candidate"),
        ["sign", "statistic", "pvalue"],
    )
    table["adjusted_pvalue"] = step_down(list(tests.values()))
    order = ["adjusted_pvalue", "pvalue", "statistic"]
    return table.sort_values(order, ascending=[True, True, False])
