"""The chain of the level-shift model, and what is kept of its states."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from ...mcmc.chains import Sampler
from ...mcmc.densities import PriorTable, unbounded
from ...numerics.simd import WIDTH
from ...numerics.types import Array
from ..lattice.grid import Process
from ..lattice.likelihood import deflate
from ..samplers import mixture
from . import sweep

# Quantiles of the states are kept at these normal scores, and interpolated between them.
SCORES = np.array([-2.6, -1.96, -1.28, -0.6, 0, 0.6, 1.28, 1.96, 2.6])
_BLOCK_LENGTHS = (1, 16, 32, 64, 128, 256)
_NO_LEVERAGE = Process(0.0, 1.0, 0.0)
_NO_PRIORS = PriorTable(np.empty(0), np.empty(0), np.empty(0), np.empty((0, 9)), np.empty(0))
_WARM_UP = 30


class StateSummary:
    """Running sums of a chain's states, and an evenly spaced, bounded set of its paths."""

    def __init__(self, rows: int) -> None:
        self._sums, self._count = np.zeros((4, rows)), 0
        self._paths: list[tuple[Array, Array, np.ndarray]] = []
        self._stride, self._most = 1, 2 * int(np.clip(1_000_000 // rows, 16, 125))

    def add(self, h: Array, level: Array, shifts: np.ndarray) -> None:
        """Take in one draw."""
        total = level + h
        self._sums += level, h, np.exp(total), shifts
        if self._count % self._stride == 0:
            self._paths.append(
                (level.astype(np.float32), total.astype(np.float32), np.flatnonzero(shifts))
            )
            if len(self._paths) == self._most:
                self._paths, self._stride = self._paths[::2], 2 * self._stride
        self._count += 1

    @staticmethod
    def pooled(summaries: Sequence["StateSummary"]) -> dict[str, Any]:
        """Posterior means and quantiles by row, and the shifts of each kept path, as plain data."""
        means = sum(s._sums for s in summaries) / np.sum([s._count for s in summaries])
        levels, totals, shifts = zip(*(path for s in summaries for path in s._paths), strict=True)
        return dict(zip(("level", "h", "variance", "shift"), means, strict=True)) | {
            "level_quantiles": np.quantile(levels, ndtr(SCORES), axis=0).astype(np.float32),
            "total_quantiles": np.quantile(totals, ndtr(SCORES), axis=0).astype(np.float32),
            "shift_rows": np.concatenate(shifts).astype(np.int32),
            "shift_counts": np.array([rows.size for rows in shifts], np.int32),
        }


class ShiftSampler(Sampler):
    """
    One chain, from a shift every ``spacing`` rows or, if that is 0, from none.

    Without a ``table`` of priors the parameters stay fixed. The scatter of their candidates
    adapts during the first ``burn`` sweeps.
    """

    def __init__(
        self,
        y: Array,
        layout: sweep.Layout,
        table: PriorTable | None,
        params: Array,
        spacing: int,
        burn: int,
        rng: np.random.Generator,
    ) -> None:
        super().__init__()
        self.y, self._layout, self._burn, self._rng = y, layout, burn, rng
        self.chunk, self.summary = int(np.clip(500_000 // y.size, 1, 100)), StateSummary(y.size)
        self._free = table is not None
        self._table = table or _NO_PRIORS
        self._moving = layout.phi + np.array([0, 1, 2, 4][: (3 + layout.noisy) * self._free], int)
        self._root = np.diag(np.array([6, 3, 12, 1][: self._moving.size]) / np.sqrt(y.size + 200.0))
        self._history: list[list[float]] = []
        self._floor, self._ones = mixture.floor_for(y), np.ones(y.size)
        self._odds = np.empty((2, mixture.MEANS.size, -(-y.size // WIDTH) * WIDTH))
        rows = np.arange(y.size)
        shifts = (rows > 0) & (rows % spacing == 0) if spacing else np.zeros(y.size, bool)
        self.start_at(params.copy(), np.zeros(y.size), np.full(y.size, layout.first_mean), shifts)
        for _ in range(_WARM_UP):  # flat states may have a weight that no proposal matches
            self._sweep(-np.inf)

    def start_at(self, params: Array, h: Array, level: Array, shifts: np.ndarray) -> None:
        """Put the chain at these parameters and states."""
        self.params, self.h, self.level, self.shifts = params, h, level, shifts
        if not self._layout.noisy:
            residuals = self.y - params[: self._layout.phi].sum()
            self._shocks = mixture.linearize(residuals, self._ones, self._floor)
            self._weight = mixture.compare(self._shocks, level, h, _NO_LEVERAGE, self._odds[0])

    def _sweep(self, threshold: float) -> bool:
        layout, table, rng = self._layout, self._table, self._rng
        if self._free:
            count = int(np.count_nonzero(self.shifts))
            sweep.draw_probability(count, self.y.size - 1, table, layout.phi + 3, self.params, rng)
            if layout.phi and rng.random() < 0.2:  # it mixes at once, and costs new log squares
                inverse_vol = deflate(self._ones, self.level + self.h)
                sweep.draw_constant(self.y, inverse_vol, table, self.params, rng)
                self.start_at(self.params, self.h, self.level, self.shifts)
        observed, variance = self.y, self._ones
        if not layout.noisy:
            observed, variance, _ = mixture.draw_components(
                self._shocks, self._odds[0], rng.random(self.y.size)
            )
        length = _BLOCK_LENGTHS[int(rng.random() * len(_BLOCK_LENGTHS))]
        shifts, params, h, level = sweep.propose(
            observed, variance, self.shifts, layout, table, self.params, self._root, length, rng
        )
        if not layout.noisy:
            weight = mixture.compare(self._shocks, level, h, _NO_LEVERAGE, self._odds[1])
            if not weight - self._weight > threshold:
                return False
            self._weight, self._odds = weight, self._odds[::-1]
        self.params, self.h, self.level, self.shifts = params, h, level, shifts
        return True

    def _adapt(self) -> None:
        self._history.append([unbounded(self._table, i, self.params[i]) for i in self._moving])
        if len(self._history) % 50 == 0 and len(self._history) > 50:
            recent = np.array(self._history[len(self._history) // 3 :])
            # The components and the shifts pin the parameters down more than the posterior does.
            scatter = 0.3 * np.cov(recent.T) + 0.3 * self._root @ self._root.T
            self._root = np.linalg.cholesky(scatter)

    def advance(self, count: int) -> Array:
        """The parameters after each of ``count`` sweeps."""
        path, passed = np.empty((count, self.params.size)), np.empty(count, bool)
        for i, threshold in enumerate(-self._rng.standard_exponential(count)):
            passed[i], path[i] = self._sweep(threshold), self.params
            if self.steps + i < self._burn:
                if self._free:
                    self._adapt()
            elif (self.steps + i - self._burn) % 4 == 0:
                self.summary.add(self.h, self.level, self.shifts)
        if not self._layout.noisy:
            self.count("correction", passed)
        return path
