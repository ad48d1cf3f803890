"""The forward search for drivers, which a family-wise placebo test stops."""

from typing import NamedTuple

import pandas as pd

from ..midas.placebo.driver_test import Placebos
from ..midas.term import Midas, with_moments
from .candidates import CandidateTests, model_with, ranking
from .model import GARCH

# A candidate must serve this share of the returns that the longest one serves. If it were chosen,
# the model would lose the rest.
_LEAST_SHARE = 0.5
_COLUMNS = ["candidate", "sign", "statistic", "pvalue", "adjusted_pvalue", "tested", "selected"]


class SearchOutcome(NamedTuple):
    """The ``model`` with the chosen drivers, the ``path`` to it, and why some were ``skipped``."""

    model: GARCH
    path: pd.DataFrame
    skipped: dict[str, str]


def _too_short(nobs: dict[str, int]) -> dict[str, str]:
    """Why each candidate that serves too few returns, of which it has ``nobs``, is skipped."""
    most = max(nobs.values(), default=0)
    return {
        name: f"{name} is too short: it has lags for {count} returns, and others for {most}. "
        "To try it, start the returns later."
        for name, count in nobs.items()
        if count < _LEAST_SHARE * most
    }


class ForwardSearch(NamedTuple):
    """
    A rule for choosing drivers, with the data that it is applied to.

    The field names are part of the saved format.

    Attributes
    ----------
    base : GARCH
        The model of the returns with the controls alone.
    terms : list of Midas
        The candidates. They are aligned only in ``run``, so the rule serves any rows of ``base``.
    alpha : float
        The level of each step's family-wise test.
    reps, seed : int
        The number of placebos, and their seed.
    """

    base: GARCH
    terms: list[Midas]
    alpha: float
    reps: int
    seed: int

    def run(self) -> SearchOutcome:
        """Add the best remaining candidate for as long as it passes the test."""
        placebos = Placebos(self.reps, self.seed)
        returns = self.base.sample.inputs.endog
        included = with_moments(self.base._terms, None)
        remaining = {term.name: term for term in self.terms}
        skipped: dict[str, str] = {}
        steps: list[tuple[object, ...]] = []
        while remaining:
            terms = list(remaining.values())
            tested = CandidateTests(returns, included, terms, placebos, own_part=True)
            skipped |= tested.skipped | _too_short(tested.nobs)
            tests = {name: test for name, test in tested.tests.items() if name not in skipped}
            if not tests:
                break
            best = next(ranking(tests).itertuples())
            passes = best.adjusted_pvalue <= self.alpha
            steps.append((*best, len(tests), passes))
            if not passes:
                break
            remaining = {name: remaining[name] for name in tests}
            included = [*included, remaining.pop(best.Index)]
        path = pd.DataFrame(steps, pd.RangeIndex(1, len(steps) + 1, name="step"), _COLUMNS)
        return SearchOutcome(model_with(returns, included), path, skipped)
