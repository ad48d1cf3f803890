"""A driver as plain arrays, and its weighted lags under many weights at once."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..numerics.compiled import kernel
from ..numerics.simd import WIDTH, load, splat, store
from ..numerics.types import Array, IntArray

# Rows of weights that share each load of the values. Eight accumulators fill the registers of AVX2.
_AT_ONCE = 4
_MOST_LAGGED = 1_000_000  # cells of a matrix of lags


class Driver(NamedTuple):
    """The values that a sample uses. Lag k of period p is ``values[first[p] + offsets[k]]``."""

    values: Array
    first: IntArray
    offsets: IntArray

    @classmethod
    def cut_from(cls, values: Array, positions: IntArray, lags: IntArray) -> "Driver":
        """The centred stretch of ``values`` that holds the ``lags`` of all ``positions``."""
        used = values[positions[0] - lags[-1] : positions[-1] - lags[0] + 1]
        known = np.flatnonzero(~np.isnan(used))  # no lag falls in a gap, but placebos span them
        filled = np.interp(np.arange(used.size), known, used[known])
        return cls(filled - filled.mean(), positions - positions[0], lags[-1] - lags)

    def weighted_lags(self, weights: Array) -> Array:
        """The sum under each row of ``weights``, by period and row of weights."""
        span = self.offsets[0] + 1
        by_place = np.zeros((span, len(weights)))
        by_place[self.offsets] = weights.T
        windows, step = sliding_window_view(self.values, span), max(_MOST_LAGGED // span, 1)
        firsts = (self.first[i : i + step] for i in range(0, self.first.size, step))
        return np.vstack([windows[first] @ by_place for first in firsts])

    def weighted_lags_of(self, series: Array, weights: Array) -> Array:
        """
        The same for each column of ``series`` in the driver's place, on a third axis.

        Sums of zeros follow the last row of weights and the last column, up to whole groups.
        """
        in_lanes, in_groups = with_zeros(series, 1, WIDTH), with_zeros(weights, 0, _AT_ONCE)
        sums = np.empty((self.first.size, len(in_groups), in_lanes.shape[1]))
        lane_sums(in_lanes, self.first, self.offsets, in_groups, sums)
        return sums


def with_zeros(matrix: Array, axis: int, multiple: int) -> Array:
    """``matrix`` with zeros after it, up to a ``multiple`` along ``axis``."""
    shape = list(matrix.shape)
    shape[axis] += -shape[axis] % multiple
    result = np.zeros(shape)
    result[: matrix.shape[0], : matrix.shape[1]] = matrix
    return result


@kernel
def lane_sums(
    series: Array, first: IntArray, offsets: IntArray, weights: Array, sums: Array
) -> None:
    """Fill ``sums`` as ``weighted_lags_of``, for whole lanes and whole groups of weights."""
    count, width = len(weights), series.shape[1]
    for p in range(first.size):
        for i in range(0, count, _AT_ONCE):
            for lane in range(0, width, WIDTH):
                a = b = c = d = splat(0.0)
                for k in range(offsets.size):
                    lag = load(series, (first[p] + offsets[k]) * width + lane)
                    a += weights[np.uint64(i), k] * lag
                    b += weights[np.uint64(i + 1), k] * lag
                    c += weights[np.uint64(i + 2), k] * lag
                    d += weights[np.uint64(i + 3), k] * lag
                start = (p * count + i) * width + lane
                store(sums, start, a)
                store(sums, start + width, b)
                store(sums, start + 2 * width, c)
                store(sums, start + 3 * width, d)
