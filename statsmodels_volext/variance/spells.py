"""The long-run component and its derivatives, for a search that asks for them many times."""

from functools import cached_property

import numpy as np

from ..midas.kernels import linear_places
from ..numerics.types import Array, IntArray
from .long_run import LongRun


class Spells:
    """
    The long-run component by *spell*, which is a run of rows in which no driver changes.

    At given shapes of the weights, the index is linear in the intercept and the slopes. Many steps
    of a search leave the shapes alone, so the regressors of the latest ones are kept.

    Attributes
    ----------
    edges : ndarray
        The first row of each spell, and then the number of rows.
    """

    def __init__(self, long_run: LongRun) -> None:
        self._long_run = long_run
        self.edges, self._terms = long_run.drivers.by_spell
        self._lengths = self.edges[1:] - self.edges[:-1]
        self._first = int(long_run.has_intercept)  # the position of the terms' values
        # One for the intercept and the slopes, and zero for the shapes.
        self._is_linear = np.ones(len(long_run.parameters))
        if long_run.drivers.terms:
            slopes, _ = linear_places(self._terms)
            self._is_linear[self._first :] = 0
            self._is_linear[self._first + slopes] = 1
        (self._shapes,) = (self._is_linear == 0).nonzero()
        self._regressors = np.ones((self._is_linear.size, self._lengths.size))
        self._latest_shapes: bytes | None = None if long_run.drivers.terms else b""

    @cached_property
    def _theta_of_shape(self) -> IntArray:
        """The position of the theta that multiplies each shape's weights, by shape and spell."""
        term_starts = self._first + self._terms.first
        owners = term_starts.searchsorted(self._shapes) - 1
        states = np.take_along_axis(self._terms.state, self._terms.period, axis=1)
        return term_starts[owners, None] + states[owners]

    def _regressors_at(self, values: Array) -> Array:
        """The index's derivatives by value and spell, as they are if each theta is one."""
        shapes = values[self._shapes]
        if shapes.tobytes() != self._latest_shapes:
            at_one = self._is_linear.copy()
            at_one[self._shapes] = shapes
            of_terms = self._long_run.drivers.jacobian(at_one[self._first :], self._terms)
            self._regressors[self._first :] = of_terms
            self._latest_shapes = shapes.tobytes()
        return self._regressors

    @cached_property
    def _fixed_regressors(self) -> Array:
        """The regressors of an index that has no shapes."""
        return self._regressors_at(self._is_linear)

    def variance(self, values: Array) -> Array:
        """The long-run variance tau of each spell."""
        if not self._shapes.size:
            return self._long_run.from_index(values.dot(self._fixed_regressors))
        index = (values * self._is_linear).dot(self._regressors_at(values))
        return self._long_run.from_index(index)

    def jacobian(self, values: Array) -> Array:
        """The derivatives of the index, by value and spell."""
        jacobian = self._regressors_at(values).copy()
        if self._shapes.size:
            jacobian[self._shapes] *= values[self._theta_of_shape]
        return jacobian

    def gradient(self, values: Array, grad_index: Array) -> Array:
        """The gradient in the ``values``, from the derivative in each spell's index."""
        if not self._shapes.size:
            return self._fixed_regressors.dot(grad_index)
        regressors = self._regressors_at(values)
        gradient = regressors.dot(grad_index)
        for shape, thetas in zip(self._shapes, self._theta_of_shape, strict=True):
            gradient[shape] = regressors[shape].dot(values.take(thetas) * grad_index)
        return gradient

    def to_rows(self, by_spell: Array) -> Array:
        """Repeat each spell's value for its rows, along the last axis."""
        return by_spell.repeat(self._lengths, axis=-1)

    def totals(self, series: Array) -> Array:
        """The sum of a ``series`` over the rows of each spell."""
        return np.add.reduceat(series, self.edges[:-1])
