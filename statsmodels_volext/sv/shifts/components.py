"""
Returns as a linear model, by the normal mixture for xi, the logarithm of a squared shock.

Each row draws a component k with a chance r(k | xi) that is interpolated in a table. The states
then move as if xi had that component's normal density. Whatever r is, the move is exact if it is
accepted by the ratio of ``density of the returns * r / normal density``. The nearer r is to the
mixture's own odds, the more moves pass.

The loops are short on purpose: a processor overlaps their rounds, and not those of a long one.
"""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

from ...numerics.compiled import kernel
from ...numerics.simd import WIDTH, exp, load, log, padded, splat, total, where_below
from ...numerics.types import Array
from ..samplers.mixture import MEANS, VARIANCES, WEIGHTS
from .linear import Rows

# The table's range of xi, beyond which r is constant, and its points in each unit of xi.
_LOWEST, _HIGHEST, _PER_UNIT = -24.0, 8.0, 32.0


def _tabulate_chances() -> Array:
    xi = np.arange(_LOWEST * _PER_UNIT, _HIGHEST * _PER_UNIT + 2) / _PER_UNIT
    densities = stats.norm.logpdf(xi[:, None], MEANS, np.sqrt(VARIANCES))
    return special.softmax(densities + np.log(WEIGHTS), axis=1)


_CHANCES = _tabulate_chances().ravel()  # by point and component
_CUMULATIVE = _CHANCES.reshape(-1, MEANS.size).cumsum(axis=1).ravel()
_PRECISIONS = 1 / VARIANCES
_NEXT_POINT = np.uint64(MEANS.size)  # numba indexes faster by unsigned numbers


class Residuals(NamedTuple):
    """Values, squares, and log squares kept off minus infinity, each with zeros to spare."""

    values: Array
    squares: Array
    log_squares: Array

    @classmethod
    def of(cls, values: Array, floor: Array) -> "Residuals":
        """``floor`` is added to the squares inside the logarithm."""
        columns = np.zeros((3, values.size + WIDTH))
        columns[:, : values.size] = values, values**2, np.log(values**2 + floor)
        return cls(*columns)


class Components(NamedTuple):
    """Each row's component, the chance that it had, and the linear model that results."""

    numbers: np.ndarray
    chances: Array
    rows: Rows


@kernel
def _locate(residuals: Residuals, log_variance: Array, count: int) -> tuple[np.ndarray, Array]:
    """Where the table's point below each xi begins, and the share of the way to the next."""
    starts, shares = np.empty(count, np.uint32), np.empty(count)
    for t in range(count):
        xi = min(max(_LOWEST, residuals.log_squares[t] - log_variance[t]), _HIGHEST)
        place = (xi - _LOWEST) * _PER_UNIT
        starts[t], shares[t] = np.int32(place) * MEANS.size, place - np.int32(place)
    return starts, shares


@kernel
def _chances(starts: np.ndarray, shares: Array, numbers: np.ndarray) -> Array:
    """r of each row's component, and ones to fill the last block of lanes."""
    chances = np.empty(numbers.size + WIDTH)
    chances[numbers.size :] = 1.0
    for t in range(numbers.size):
        i = starts[t] + numbers[t]
        chances[t] = _CHANCES[i] + shares[t] * (_CHANCES[i + _NEXT_POINT] - _CHANCES[i])
    return chances


@kernel
def draw_components(residuals: Residuals, log_variance: Array, uniforms: Array) -> Components:
    """Components given the states, from a uniform draw for each row."""
    count = uniforms.size
    starts, shares = _locate(residuals, log_variance, count)
    numbers = np.empty(count, np.uint8)
    for t in range(count):  # count the cumulative chances below the uniform, up to WIDTH of them
        low, high = load(_CUMULATIVE, starts[t]), load(_CUMULATIVE, starts[t] + _NEXT_POINT)
        below = where_below(low + shares[t] * (high - low), uniforms[t], 1.0, 0.0)
        numbers[t] = np.int32(total(below))
    rows = Rows(np.empty(count + WIDTH), np.empty(count + WIDTH))
    rows.observed[count:] = rows.precision[count:] = 0.0
    for t in range(count):
        while WIDTH <= numbers[t] < MEANS.size - 1:  # the last components are rare
            i = starts[t] + numbers[t]
            here, there = _CUMULATIVE[i], _CUMULATIVE[i + _NEXT_POINT]
            if here + shares[t] * (there - here) >= uniforms[t]:
                break
            numbers[t] += 1
        rows.observed[t] = residuals.log_squares[t] - MEANS[numbers[t]]
        rows.precision[t] = _PRECISIONS[numbers[t]]
    return Components(numbers, _chances(starts, shares, numbers), rows)


@kernel
def log_acceptance(residuals: Residuals, components: Components, old: Array, new: Array) -> float:
    """The log of the ratio by which to accept a move between two paths of the log variance."""
    (numbers, chances, rows), count = components, components.numbers.size
    starts, shares = _locate(residuals, new, count)
    new_chances, result = _chances(starts, shares, numbers), splat(0.0)
    for t in range(0, padded(count), WIDTH):
        result += log(load(new_chances, t) / load(chances, t))
    for t in range(0, padded(count), WIDTH):
        before, after = load(old, t), load(new, t)
        exact = before - after + load(residuals.squares, t) * (exp(0.0 - before) - exp(0.0 - after))
        errors = 2.0 * load(rows.observed, t) - before - after
        result += 0.5 * (exact - load(rows.precision, t) * (after - before) * errors)
    return total(result)
