"""
The normal mixture that turns returns into a linear model (Kim, Shephard and Chib 1998).

A log squared residual is the log variance plus xi, the logarithm of a squared standard normal. The
ten normals of Omori, Chib, Shephard and Nakajima (2007) stand in for the distribution of xi.

Each row draws a component k with a probability r(k | xi) that is interpolated in a table. The
states then move as if xi had that component's normal density. Whatever r is, the move is exact if
it is accepted by the ratio of ``density of the returns * r / normal density``. The nearer r is to
the mixture's own conditional probabilities, the more moves are accepted.

The loops are short on purpose: a processor overlaps their rounds, and not those of a long one.
"""

import numpy as np
from scipy import special, stats

from ...numerics.compiled import kernel
from ...numerics.simd import WIDTH, exp, load, log, log_of, splat, total, where_below
from ...numerics.types import Array
from ..samplers.mixture import MEANS, VARIANCES, WEIGHTS
from .linear import OBSERVED, PRECISION

# The table's range of xi, beyond which r is constant, and its points in each unit of xi.
_LOWEST = -24.0
_HIGHEST = 8.0
_PER_UNIT = 32.0


def _tabulate_chances() -> Array:
    """r(k | xi), by point of the table and component."""
    xi = np.arange(_LOWEST * _PER_UNIT, _HIGHEST * _PER_UNIT + 2) / _PER_UNIT
    densities = stats.norm.logpdf(xi[:, None], MEANS, np.sqrt(VARIANCES))
    return special.softmax(densities + np.log(WEIGHTS), axis=1)


_CHANCES = _tabulate_chances().ravel()
_CUMULATIVE = _CHANCES.reshape(-1, MEANS.size).cumsum(axis=1).ravel()
_COMPONENTS = MEANS.size
_LAST = np.uint64(MEANS.size - 1)
_PRECISIONS = 1 / VARIANCES
_NEXT_POINT = np.uint64(MEANS.size)  # numba indexes faster by unsigned numbers


@kernel
def locate(log_squares: Array, log_variance: Array, starts: np.ndarray, shares: Array) -> None:
    """Find where the point below each row's xi begins, and the share of the way to the next."""
    for t in range(len(starts)):
        xi = log_squares[t] - log_variance[t]
        xi = xi if xi > _LOWEST else _LOWEST
        position = ((xi if xi < _HIGHEST else _HIGHEST) - _LOWEST) * _PER_UNIT
        point = np.int32(position)
        starts[t] = point * _COMPONENTS
        shares[t] = position - point


@kernel
def draw_components(
    log_squares: Array,
    starts: np.ndarray,
    shares: Array,
    quantiles: Array,
    reflect: bool,
    numbers: np.ndarray,
    chances: Array,
    table: Array,
) -> None:
    """
    Draw the ``numbers`` by inverting uniform ``quantiles``, and fill ``chances`` and ``table``.

    With ``reflect``, a component at the quantile u of r gives way to that at 1 - u. This
    overrelaxation (Neal 1998) keeps r, and lets the states travel further in a sweep.
    """
    if reflect:
        for t in range(len(numbers)):
            i = starts[t] + numbers[t]
            up_to = _CUMULATIVE[i] + shares[t] * (_CUMULATIVE[i + _NEXT_POINT] - _CUMULATIVE[i])
            quantiles[t] = 1 - up_to + quantiles[t] * chances[t]
    for t in range(len(numbers)):  # count the chances below the quantile, up to WIDTH of them
        low = load(_CUMULATIVE, starts[t])
        high = load(_CUMULATIVE, starts[t] + _NEXT_POINT)
        below = where_below(low + shares[t] * (high - low), quantiles[t], 1.0, 0.0)
        numbers[t] = np.int32(total(below))
    for t in range(len(numbers)):
        k = np.uint64(numbers[t])
        i = starts[t] + k
        while np.uint64(WIDTH) <= k < _LAST:  # the last components are rare
            here = _CUMULATIVE[i]
            if here + shares[t] * (_CUMULATIVE[i + _NEXT_POINT] - here) >= quantiles[t]:
                break
            k += np.uint64(1)
            i += np.uint64(1)
        numbers[t] = k
        chances[t] = _CHANCES[i] + shares[t] * (_CHANCES[i + _NEXT_POINT] - _CHANCES[i])
        table[OBSERVED, t] = log_squares[t] - MEANS[k]
        table[PRECISION, t] = _PRECISIONS[k]


@kernel
def log_acceptance(
    squares: Array,
    table: Array,
    numbers: np.ndarray,
    old: Array,
    chances: Array,
    new: Array,
    starts: np.ndarray,
    shares: Array,
    new_chances: Array,
) -> float:
    """
    The log Metropolis-Hastings ratio of a move from the ``old`` log variances to the ``new``.

    ``starts`` and ``shares`` locate the new ones, whose r(k | xi) go into ``new_chances``.
    """
    for t in range(len(numbers)):
        i = starts[t] + numbers[t]
        new_chances[t] = _CHANCES[i] + shares[t] * (_CHANCES[i + _NEXT_POINT] - _CHANCES[i])
    width = table.shape[1]
    result = splat(0.0)
    for t in range(0, len(old), WIDTH):
        result += log(load(new_chances, t) / load(chances, t))
    for t in range(0, len(old), WIDTH):
        before = load(old, t)
        after = load(new, t)
        # Twice the change in the return's exact log density, less that in its component's.
        exact = before - after + load(squares, t) * (exp(0.0 - before) - exp(0.0 - after))
        errors = 2.0 * load(table, OBSERVED * width + t) - before - after
        result += 0.5 * (exact - load(table, PRECISION * width + t) * (after - before) * errors)
    return total(result)


class Components:
    """
    The mixture components of one chain's rows, which follow its log variances.

    The ``residuals`` are fixed, and the mixture sees no square as smaller than its ``floor``.
    Log variances are padded with zeros to whole lanes.

    Attributes
    ----------
    numbers, chances : ndarray
        The number k of each row's component, and its r(k | xi).
    """

    def __init__(self, residuals: Array, floor: Array, log_variance: Array) -> None:
        self._squares = np.zeros(log_variance.size)
        self._squares[: residuals.size] = residuals**2
        self._log_squares = log_of(np.maximum(self._squares[: residuals.size], floor))
        self._log_variance = log_variance
        self._positions = self._locate(log_variance)
        self._are_drawn = False
        self.numbers = np.empty(residuals.size, np.uint8)
        self.chances = np.ones(log_variance.size)
        self._spare = np.ones(log_variance.size)

    def _locate(self, log_variance: Array) -> tuple[np.ndarray, Array]:
        count = self._log_squares.size
        positions = (np.empty(count, np.uint32), np.empty(count))
        locate(self._log_squares, log_variance, *positions)
        return positions

    def draw(self, uniforms: Array, table: Array) -> None:
        """Draw the components, or reflect earlier ones. Put their model into the ``table``."""
        starts, shares = self._positions
        reflect = self._are_drawn
        draw_components(
            self._log_squares, starts, shares, uniforms, reflect, self.numbers, self.chances, table
        )
        self._are_drawn = True

    def accept(self, new: Array, table: Array, log_uniform: float) -> bool:
        """Test a move to the ``new`` log variances, and follow it if it is accepted."""
        positions = self._locate(new)
        old = self._log_variance
        accepted = log_uniform < log_acceptance(
            self._squares, table, self.numbers, old, self.chances, new, *positions, self._spare
        )
        if accepted:
            self._log_variance = new
            self._positions = positions
            self.chances, self._spare = self._spare, self.chances
        return accepted
