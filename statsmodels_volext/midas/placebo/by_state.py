"""
Placebo tests of a driver whose effect depends on a state.

A state's regressor is the weighted lags times its dummy, so the placebos keep the driver's origin.
The states stay as they are, unless they are ranges of the driver itself, as with ``by=x > 0``. Each
placebo then has the states of its own values, or else it would be less smooth than the driver.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...data.checks import quietly
from ...numerics.simd import WIDTH
from ...numerics.types import Array, IntArray
from .driver_test import Alternative, DriverTest, Placebos
from .information import best_slopes

if TYPE_CHECKING:
    from ..driven import DrivenModel

_MOST_CELLS = 500_000  # of the regressors that are held at once


@dataclass(frozen=True, eq=False, kw_only=True)
class StateAlternative(Alternative):
    """
    A driver that could join a model with a theta for each of some states.

    Attributes
    ----------
    state : ndarray
        The number of each period's state.
    tested : ndarray
        The numbers of the states whose thetas would join.
    only_differences : bool
        Whether to count only what their thetas add to one theta for all.
    """

    state: IntArray
    tested: IntArray
    only_differences: bool = False

    def _newest_lags(self, series: Array) -> Array:
        return series[self.driver.first + self.driver.offsets[0]]

    @cached_property
    def _ranges(self) -> tuple[Array, IntArray] | None:
        """If each state is one range of the driver: the thresholds, and the ranges' states."""
        values = self._newest_lags(self.driver.values)
        order = np.argsort(values)
        values = values[order]
        state = self.state[order]
        ends = np.flatnonzero(np.diff(state))
        if ends.size >= np.unique(state).size or (values[ends] == values[ends + 1]).any():
            return None
        return (values[ends] + values[ends + 1]) / 2, state[np.r_[ends, -1]]

    def _dummies(self, series: Array) -> np.ndarray:
        """Dummies of the tested states, by period, column of ``series`` and state."""
        if self._ranges is None:
            return self.state[:, None, None] == self.tested
        thresholds, states = self._ranges
        return states[thresholds.searchsorted(self._newest_lags(series))][..., None] == self.tested

    def statistics(self, series: Array) -> Array:
        """The largest score statistic of each column over the shapes, with its effect's sign."""
        step = WIDTH * max(_MOST_CELLS // (WIDTH * self.state.size * self.tested.size), 1)
        blocks = [series[:, i : i + step] for i in range(0, series.shape[1], step)]
        signed = np.array(
            [
                np.concatenate([self._at_weights(block, weights) for block in blocks])
                for weights in self._weights
            ]
        )
        return signed[np.abs(signed).argmax(axis=0), np.arange(series.shape[1])]

    def _at_weights(self, series: Array, weights: Array) -> Array:
        """The signed statistic of each column of ``series``, under one vector of ``weights``."""
        sums = self.driver.weighted_lags_of(series, weights[None])[:, 0]
        dummies = self._dummies(series)
        z = sums[:, :, None] * dummies  # by period, column and state
        # A fit leaves a trace of score in the intercept, which a distant origin would magnify.
        z -= self.driver.values.mean() * dummies.mean(axis=0)
        scores = self.information.scores(z.reshape(len(z), -1)).reshape(z.shape[1:])
        matrices = self.information.matrices(z)
        thetas = best_slopes(scores, matrices, self.only_positive)
        statistics = (thetas * scores).sum(axis=1)
        common_score = scores.sum(axis=1)
        if not self.only_differences:
            return np.copysign(statistics, common_score)
        # The fit has the driver's common theta, and not a placebo's. Both are taken out alike.
        statistics -= common_score**2 / self.information.variances(z.sum(axis=2))
        return np.copysign(statistics, thetas[:, -1] - thetas[:, 0])


def equality_test(model: "DrivenModel", j: int, method: str, placebos: Placebos) -> DriverTest:
    """Test that term ``j`` has one theta in all states, from the fit without its states."""
    drivers = model.sample.drivers
    terms = list(model._terms)
    term = terms[j]
    terms[j] = term._replace(by=None)
    with quietly():
        pooled = model._on_inputs(model.sample.inputs._replace(long_run=terms))
    with pooled._driver_search(method) as search:
        information = search.beside(j, search.fit_without([])).information
    alternative = StateAlternative(
        drivers.driver_by_state(j),
        information,
        term.family,
        state=drivers.state_of_periods(j),
        tested=np.arange(len(term.family.states)),
        only_differences=True,
    )
    test = placebos.test(term.name, alternative)
    first, *_, last = term.family.states
    comparison = f"{last} {'<' if test.sign < 0 else '>'} {first}"
    return replace(
        test,
        title="Placebo test of equal effects",
        null=f"{term.name} has the same theta in every state",
        facts=test.facts | {"Effect": comparison},
    )
