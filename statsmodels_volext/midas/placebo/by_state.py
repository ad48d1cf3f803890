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
    A driver that could join a model with a theta for each state, or with fewer under the null.

    Attributes
    ----------
    state : ndarray
        The number of each period's state.
    null : ndarray
        A row for each state. The null hypothesis allows any thetas that its columns span.
    contrast : ndarray
        The combination of the thetas that gives the statistic its sign, if the null allows some.
    """

    state: IntArray
    null: Array
    contrast: Array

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
        """Dummies of the states, by period, column of ``series`` and state."""
        numbers = np.arange(len(self.null))
        if self._ranges is None:
            return self.state[:, None, None] == numbers
        thresholds, states = self._ranges
        return states[thresholds.searchsorted(self._newest_lags(series))][..., None] == numbers

    def statistics(self, series: Array) -> Array:
        """The largest score statistic of each column over the shapes, with its effect's sign."""
        step = WIDTH * max(_MOST_CELLS // (WIDTH * self.state.size * len(self.null)), 1)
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
        is_joint = not self.null.size
        thetas = best_slopes(scores, matrices, self.only_positive and is_joint)
        statistics = (thetas * scores).sum(axis=1)
        if is_joint:
            return np.copysign(statistics, scores.sum(axis=1))
        # The fit has the null's thetas for the driver, and not for a placebo. Take them out alike.
        null_scores = scores @ self.null
        null_thetas = best_slopes(null_scores, self.null.T @ matrices @ self.null, False)
        statistics -= (null_thetas * null_scores).sum(axis=1)
        signed = np.copysign(statistics, thetas @ self.contrast)
        return np.maximum(signed, 0) if self.only_positive else signed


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
    each_theta = np.eye(len(term.family.states))
    alternative = StateAlternative(
        drivers.driver_by_state(j),
        information,
        term.family,
        state=drivers.state_of_periods(j),
        null=each_theta.sum(axis=1, keepdims=True),
        contrast=each_theta[-1] - each_theta[0],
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
