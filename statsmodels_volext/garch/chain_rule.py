"""
The chain rule through a recursion, from the derivatives of its terms.

A gradient takes one pass back through the rows. The score of each row takes one pass forward for
each parameter.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ..midas.information import Response
from ..numerics.compiled import kernel
from ..numerics.types import Array, IntArray
from .recursion import Recursion, Run, Slopes, StartSlopes


class Gradient(NamedTuple):
    """A sum's total derivatives: in each row's residual and log tau, and in the parameters."""

    by_residual: Array
    by_log_tau: Array
    by_values: Array
    by_shape: Array


class Chain(Protocol):
    """
    The derivatives along one pass of a recursion.

    The methods that give *effects* take changes with one row for each parameter. The effect in
    row t is ``direct[t]`` times the change, plus ``weight[t]`` times what the recursion adds to
    the log variance of that row.
    """

    def gradient(self, by_residual: Array, by_log_variance: Array) -> Gradient:
        """Add to each row's own derivatives what it does to all later rows."""

    def effects_of_residuals(self, changes: Array, direct: Array, weight: Array) -> Array:
        """The effects of changes in the residuals."""

    def effects_of_log_tau(self, changes: Array, direct: Array, weight: Array) -> Array:
        """The effects of changes in log tau."""

    def effects_of_values(self, weight: Array) -> Array:
        """The effects of a unit change in each parameter of the recursion."""

    def effects_of_shape(self, weight: Array) -> Array | float:
        """The effects of a unit change in each parameter of the shock."""

    def response_to_log_tau(self, direct: Array, weight: Array) -> Response:
        """``effects_of_log_tau`` as a filter with one state, which may be an approximation."""


def chain_along(recursion: Recursion, run: Run) -> Chain:
    """The derivatives of a ``recursion`` along its ``run``."""
    values = run.values.short_run
    slopes = recursion.slopes(values, run.residuals, run.tau, run.states)
    terms = slopes if isinstance(slopes, list) else [slopes]
    starts = recursion.start_slopes(values, run.residuals, run.tau)
    by_state = recursion.log_variance_slopes(run.states[..., :-1])
    if len(terms) == 1 and not starts and run.states.ndim == 1:
        return FirstOrderChain(terms[0], by_state, run.values.shape.size)
    return StateChain(terms, starts, np.atleast_2d(by_state), run)


class StateChain:
    """The ``Chain`` of any recursion: several states, longer delays, and a measured start."""

    def __init__(
        self, terms: list[Slopes], starts: list[StartSlopes], by_state: Array, run: Run
    ) -> None:
        self._terms = terms
        self._starts = starts
        self._by_state = by_state
        self._nobs = run.tau.size
        self._count_values = run.values.short_run.size
        self._count_shape = run.values.shape.size
        self._links = np.array([(term.source, term.target, term.delay) for term in terms])
        self._by_g = np.empty((len(terms), self._nobs))
        for row, term in zip(self._by_g, terms, strict=True):
            row[:] = term.by_g
        # Terms of the last rows reach beyond the sample, where they have no effect.
        self._size = len(np.atleast_2d(run.states)), self._nobs + max(t.delay for t in terms)

    def _reached(self, states: Array, term: Slopes) -> Array:
        """A view of what the ``term`` of each row adds to."""
        return states[..., term.target, term.delay : term.delay + self._nobs]

    @staticmethod
    def _started(states: Array, start: StartSlopes) -> Array:
        """A view of what a ``start`` adds to."""
        count, rows = start.loadings.shape
        return states[..., :count, :rows]

    def gradient(self, by_residual: Array, by_log_variance: Array) -> Gradient:
        by_states = np.zeros(self._size)
        by_states[: len(self._by_state), : self._nobs] = self._by_state * by_log_variance
        carry_states_back(self._by_g, self._links, by_states)
        by_residual = by_residual.copy()
        by_log_tau = by_log_variance.copy()
        by_values = np.zeros(self._count_values)
        by_shape = np.zeros(self._count_shape)
        for term in self._terms:
            later = self._reached(by_states, term)
            if term.by_residual is not None:
                by_residual += later * term.by_residual
            if term.by_log_tau is not None:
                by_log_tau += later * term.by_log_tau
            if term.by_values is not None:
                by_values[term.positions] += term.by_values.dot(later)
            if term.by_shape is not None:
                by_shape += term.by_shape * later.sum()
        for start in self._starts:
            by_start = np.vdot(self._started(by_states, start), start.loadings)
            by_residual += by_start * start.by_residual
            by_log_tau += by_start * start.by_log_tau
            by_values += by_start * start.by_values
            by_shape += by_start * start.by_shape
        return Gradient(by_residual, by_log_tau, by_values, by_shape)

    def _log_variance_after(self, states: Array) -> Array:
        """The changes in the log variance that follow from first changes in the ``states``."""
        carry_states_forward(self._by_g, self._links, states)
        in_variance = states[:, : len(self._by_state), : self._nobs]
        return np.einsum("nkt,kt->nt", in_variance, self._by_state)

    def _after_changes(self, changes: Array, slope: str) -> Array:
        """The changes in the log variance after ``changes`` of what the field ``slope`` is in."""
        states = np.zeros((len(changes), *self._size))
        for term in self._terms:
            if getattr(term, slope) is not None:
                self._reached(states, term)[:] += getattr(term, slope) * changes
        for start in self._starts:
            moved = changes @ getattr(start, slope)
            self._started(states, start)[:] += np.multiply.outer(moved, start.loadings)
        return self._log_variance_after(states)

    def effects_of_residuals(self, changes: Array, direct: Array, weight: Array) -> Array:
        return direct * changes + weight * self._after_changes(changes, "by_residual")

    def effects_of_log_tau(self, changes: Array, direct: Array, weight: Array) -> Array:
        return direct * changes + weight * self._after_changes(changes, "by_log_tau")

    def effects_of_values(self, weight: Array) -> Array:
        states = np.zeros((self._count_values, *self._size))
        for term in self._terms:
            if term.by_values is not None:
                self._reached(states, term)[term.positions] += term.by_values
        for start in self._starts:
            self._started(states, start)[:] += np.multiply.outer(start.by_values, start.loadings)
        return weight * self._log_variance_after(states)

    def effects_of_shape(self, weight: Array) -> Array | float:
        if all(term.by_shape is None for term in self._terms):
            return 0.0
        states = np.zeros((self._count_shape, *self._size))
        for term in self._terms:
            if term.by_shape is not None:
                self._reached(states, term)[:] += term.by_shape[:, None]
        for start in self._starts:
            self._started(states, start)[:] += np.multiply.outer(start.by_shape, start.loadings)
        return weight * self._log_variance_after(states)

    def response_to_log_tau(self, direct: Array, weight: Array) -> Response:
        """The one state has the true total effect of a lasting change, and its true mean lag."""
        rows = np.arange(float(self._nobs))
        step, ramp = self._after_changes(np.array([np.ones(self._nobs), rows]), "by_log_tau")
        total = step.mean()
        mean_lag = (rows * step - ramp).mean() / total if total else 1.0
        rate = 1 / np.clip(mean_lag, 1, self._nobs)
        decay = np.full(self._nobs, 1 - rate)
        return Response(direct, weight, decay, np.full(self._nobs, total * rate))


class FirstOrderChain:
    """The ``Chain`` of a single term from g to the next g, which needs fewer passes."""

    def __init__(self, term: Slopes, by_state: Array, count_shape: int) -> None:
        assert term.by_residual is not None
        assert term.by_log_tau is not None
        assert term.by_values is not None
        self._by_g = term.by_g
        if not isinstance(self._by_g, np.ndarray):
            self._by_g = np.full(by_state.size, self._by_g)
        self._by_residual = term.by_residual
        self._by_log_tau = term.by_log_tau
        self._by_values = term.by_values
        self._by_shape = term.by_shape
        self._by_state = by_state
        self._count_shape = count_shape

    def gradient(self, by_residual: Array, by_log_variance: Array) -> Gradient:
        by_next_g, by_residual, by_log_tau = carry_back(
            by_residual,
            by_log_variance,
            self._by_state,
            np.asarray(self._by_g),
            self._by_residual,
            self._by_log_tau,
        )
        by_shape = np.zeros(self._count_shape)
        if self._by_shape is not None:
            by_shape = self._by_shape * by_next_g.sum()
        return Gradient(by_residual, by_log_tau, self._by_values.dot(by_next_g), by_shape)

    def _response(self, direct: Array, weight: Array, feed: Array) -> Response:
        return Response(direct, weight * self._by_state, np.asarray(self._by_g), feed)

    def _effects_of_steps(self, changes: Array, weight: Array) -> Array:
        """The effects of changes in the next g, which reach only later rows."""
        return self._response(np.zeros(weight.size), weight, np.ones(weight.size)).effects(changes)

    def effects_of_residuals(self, changes: Array, direct: Array, weight: Array) -> Array:
        return self._response(direct, weight, self._by_residual).effects(changes)

    def effects_of_log_tau(self, changes: Array, direct: Array, weight: Array) -> Array:
        return self.response_to_log_tau(direct, weight).effects(changes)

    def effects_of_values(self, weight: Array) -> Array:
        return self._effects_of_steps(self._by_values, weight)

    def effects_of_shape(self, weight: Array) -> Array | float:
        if self._by_shape is None:
            return 0.0
        return self._effects_of_steps(np.outer(self._by_shape, np.ones(weight.size)), weight)

    def response_to_log_tau(self, direct: Array, weight: Array) -> Response:
        return self._response(direct, weight, self._by_log_tau)


@kernel
def carry_states_back(by_g: Array, links: IntArray, by_states: Array) -> None:
    """Turn the partial derivatives ``by_states`` into total ones, from the last row back."""
    for row in range(by_g.shape[1] - 1, -1, -1):
        t = np.uint64(row)  # unsigned indices spare numba's check for negative ones
        for i in range(len(links)):
            term = np.uint64(len(links) - 1 - i)
            source = np.uint64(links[term, 0])
            target = np.uint64(links[term, 1])
            later = t + np.uint64(links[term, 2])
            by_states[source, t] += by_g[term, t] * by_states[target, later]


@kernel
def carry_states_forward(by_g: Array, links: IntArray, changes: Array) -> None:
    """Add to ``changes``, by parameter, state and row, what they do to the later states."""
    for row in range(by_g.shape[1]):
        t = np.uint64(row)
        for term in range(len(links)):
            source = np.uint64(links[term, 0])
            target = np.uint64(links[term, 1])
            later = t + np.uint64(links[term, 2])
            slope = by_g[term, t]
            for i in range(len(changes)):
                changes[i, target, later] += slope * changes[i, source, t]


@kernel
def carry_back(
    by_residual: Array,
    by_log_variance: Array,
    by_state: Array,
    decay: Array,
    step_by_residual: Array,
    step_by_log_tau: Array,
) -> tuple[Array, Array, Array]:
    """Total derivatives in the next g, the residual and log tau of each row."""
    size = decay.size
    by_next_g = np.empty(size)
    of_residual = np.empty(size)
    of_log_tau = np.empty(size)
    later = 0.0
    for row in range(size - 1, -1, -1):
        t = np.uint64(row)
        by_next_g[t] = later
        of_residual[t] = by_residual[t] + later * step_by_residual[t]
        of_log_tau[t] = by_log_variance[t] + later * step_by_log_tau[t]
        later = by_log_variance[t] * by_state[t] + decay[t] * later
    return by_next_g, of_residual, of_log_tau
