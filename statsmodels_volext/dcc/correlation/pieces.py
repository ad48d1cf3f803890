"""
A correlation likelihood in pieces that fit the processor's cache, so no pass holds a whole path.

The joint likelihood is cut into spans of rows, and a composite one into batches of pairs. The cut
and the order of every sum depend on the data alone, so threads do not change the result.

A thread takes a *share* of the pieces, and finishes each before it starts the next. Holding many
pieces at once would have the system supply fresh memory for each, which costs more than the pass.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from ...covariance.distributions import JointDistribution
from ...covariance.kernels import distances
from ...numerics.interrupts import checkpoint
from ...numerics.simd import WIDTH, padded
from ...numerics.types import Array, IntArray
from ...numerics.workers import Workers
from . import kernels, recursion, table_kernel
from .kernels import AssetSets, DCCGradient, DCCInputs

Item = TypeVar("Item")
Value = TypeVar("Value")

PAIRS = ("all", "adjacent")
# A cell is one element of Q on one row.
_CELLS = 120_000  # in a piece
_LEAST_LANES = 5  # of rows in a span, since the Q of each span's first row is kept
_SHARE_CELLS = 400_000  # in a share at least, or else it ends before a thread is of use
_MOST_SHARES = 16
_WORK_PER_SUM = 4  # cells in a share for each number that it returns, at least
_THREADED_ASSETS = 40  # in a joint gradient; with fewer, too little of the work can be shared
_ROUND = 4  # spans that threads run forward together


class Piece(NamedTuple):
    """Sets of assets on the rows ``first:stop``."""

    sets: AssetSets
    first: int
    stop: int
    start: Array  # the packed Q of all assets on the first row

    def by_set(self, columns: Array) -> Array:
        """Arrange values of the kernels' columns by set and row, without the padding."""
        rows = self.stop - self.first
        return columns.reshape(self.sets.count, padded(rows), *columns.shape[1:])[:, :rows]


class _ForwardPass(NamedTuple):
    """A piece's log densities, its Q, and the partial derivatives that the adjoint starts from."""

    piece: Piece
    loglikeobs: Array
    grad_shape: Array
    q: Array
    grad_q: Array
    grad_u: Array


def _asset_sets(count: int, pairs: str | None) -> IntArray:
    """The sets of assets whose log densities a likelihood adds, one in each column."""
    if pairs is None:
        return np.arange(count).reshape(-1, 1)
    if pairs == "adjacent":
        return np.array([np.arange(count - 1), np.arange(1, count)])
    return np.array(np.triu_indices(count, 1))


@lru_cache(8)
def _batches(count: int, pairs: str | None, size: int) -> list[AssetSets]:
    """The sets of a likelihood, ``size`` of them at a time."""
    members = _asset_sets(count, pairs)
    return [AssetSets(members[:, i : i + size]) for i in range(0, members.shape[1], size)]


def _shares(pieces: list[Piece], returned: int) -> list[list[Piece]]:
    """Runs of pieces for threads, each of which gives back so many numbers as are ``returned``."""
    cells = sum((piece.stop - piece.first) * len(piece.sets.paths) for piece in pieces)
    most = min(cells // max(_SHARE_CELLS, _WORK_PER_SUM * returned), len(pieces), _MOST_SHARES)
    count = 2 ** max(most.bit_length() - 1, 0)  # a power of two divides evenly among most machines
    ends = [len(pieces) * i // count for i in range(count + 1)]
    return [pieces[first:stop] for first, stop in pairwise(ends)]


@dataclass(frozen=True)
class PiecewiseDensity:
    """
    The log density of the standardized residuals at one set of parameters, and its derivatives.

    ``shape`` holds the distribution's parameters. ``pairs`` is None for the joint density.
    Otherwise the log densities of those pairs are added, with a weight that counts each asset once.
    """

    inputs: DCCInputs
    distribution: JointDistribution
    shape: Array
    pairs: str | None
    workers: Workers | None

    def _weighted_sets(self) -> tuple[IntArray, float]:
        """The sets of assets, and the weight of each set's log density."""
        count = len(self.inputs.z)
        members = _asset_sets(count, self.pairs)
        return members, count / members.size

    def _pieces(self) -> list[Piece]:
        """Batches of pairs on all rows, or else spans of rows with all assets."""
        count, nobs = self.inputs.z.shape
        q = recursion.first_q(self.inputs)
        if self.pairs:
            size = max(_CELLS // (3 * nobs), 1)  # a pair's Q has three elements
            return [Piece(sets, 0, nobs, q) for sets in _batches(count, self.pairs, size)]
        (sets,) = _batches(count, None, 1)
        # An odd number of lanes keeps the elements of one row in different sets of the cache.
        rows = max(_CELLS // q.size // WIDTH | 1, _LEAST_LANES) * WIDTH
        pieces = []
        for first in range(0, nobs, rows):
            if first:
                q = recursion.advanced(self.inputs, q, first - rows, first)
            pieces.append(Piece(sets, first, min(first + rows, nobs), q))
        return pieces

    def _map(self, function: Callable[[Item], Value], items: list[Item]) -> list[Value]:
        return self.workers.map(function, items) if self.workers else list(map(function, items))

    def _loglikeobs_of(self, piece: Piece) -> Array:
        q, u = kernels.filter_sets(self.inputs, *piece)
        r, _ = kernels.standardize(q, len(u))
        if len(u) == 2:  # the closed form spares compiling the general one
            terms = self.distribution.pair_density(self.shape, r, u, u.shape[1]).terms
            return piece.by_set(terms).sum(axis=0)
        log_determinants, squares = distances(r, u)
        with np.errstate(invalid="ignore", divide="ignore"):
            uncorrelated = self.distribution.log_density(self.shape, squares, len(u))
        return piece.by_set(uncorrelated - log_determinants / 2).sum(axis=0)

    def loglikeobs(self) -> Array:
        """The log density of each row; -inf where a matrix is not positive definite."""
        _, weight = self._weighted_sets()
        nobs = self.inputs.z.shape[1]

        def of_share(pieces: list[Piece]) -> Array:
            total = np.zeros(nobs)
            for piece in pieces:
                checkpoint()
                total[piece.first : piece.stop] += self._loglikeobs_of(piece)
            return total

        total = sum(self._map(of_share, _shares(self._pieces(), nobs)))
        return np.fmax(weight * total, -np.inf)  # which turns NaN into -inf

    def loglike_table(self, weights: Array) -> Array:
        """The normal log likelihood without asymmetry, at each row (a, b) of ``weights``."""
        members, weight = self._weighted_sets()
        count = len(weights)
        a, b = np.pad(weights, ((0, padded(count) - count), (0, 0)), "edge").T.copy()
        total = table_kernel.log_likelihoods(self.inputs, members, a, b)
        return np.fmax(weight * total[:count], -np.inf)

    def _forward(self, piece: Piece) -> _ForwardPass:
        q, u = kernels.filter_sets(self.inputs, *piece)
        r, scales = kernels.standardize(q, len(u))
        density = self.distribution.pair_density if len(u) == 2 else self.distribution.density
        loglikeobs, grad_q, grad_u, grad_shape = density(self.shape, r, u, u.shape[1])
        kernels.through_standardize(grad_q, r, scales)
        loglikeobs = piece.by_set(loglikeobs).sum(axis=0)
        grad_shape = piece.by_set(grad_shape).sum(axis=(0, 1))
        return _ForwardPass(piece, loglikeobs, grad_shape, q, grad_q, grad_u)

    def _forward_passes(self, pieces: list[Piece]) -> Iterator[_ForwardPass]:
        """Each piece's forward pass, in order. Threads share those of a wide joint likelihood."""
        is_threaded = not self.pairs and len(self.inputs.z) >= _THREADED_ASSETS
        size = _ROUND if is_threaded and self.workers else 1
        for i in range(0, len(pieces), size):
            checkpoint()
            yield from self._map(self._forward, pieces[i : i + size])

    def _derivatives_of(self, pieces: list[Piece], with_z: bool) -> list[Array]:
        """What some pieces add to the ``derivatives``. Spans of rows must all come together."""
        inputs = self.inputs
        sums = DCCGradient(
            np.zeros(3),
            np.zeros(inputs.z.shape if with_z else (0, 0)),
            np.zeros(inputs.targets.shape),
            np.zeros(inputs.negative_moment.size),
        )
        loglikeobs = np.zeros(inputs.z.shape[1])
        grad_shape = np.zeros(self.shape.size)
        for each in self._forward_passes(pieces[::-1]):
            sets, first, stop, _ = each.piece
            if stop == loglikeobs.size:  # no later row depends on this piece
                carried = np.zeros(len(sets.paths))
            kernels.adjoint(
                inputs, sets, first, stop, each.q, each.grad_q, each.grad_u, carried, sums
            )
            loglikeobs[first:stop] += each.loglikeobs
            grad_shape += each.grad_shape
        return [loglikeobs, grad_shape, *sums]

    def derivatives(self, with_z: bool) -> tuple[Array, Array, DCCGradient]:
        """Each row's log density, and their sum's derivatives in ``shape`` and in the inputs."""
        _, weight = self._weighted_sets()
        pieces = self._pieces()
        returned = self.inputs.targets.size + with_z * self.inputs.z.size
        shares = _shares(pieces, returned) if self.pairs else [pieces]
        totals, *others = self._map(partial(self._derivatives_of, with_z=with_z), shares)
        for total, *parts in zip(totals, *others, strict=True):
            for part in parts:
                total += part
            total *= weight
        loglikeobs, grad_shape, *sums = totals
        return loglikeobs, grad_shape, DCCGradient(*sums)
