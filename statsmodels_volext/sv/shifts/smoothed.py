"""Posterior summaries of the states, gathered while the chains run, and the dating of shifts."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ...numerics.simd import exp_of
from ...numerics.types import Array, IntArray, Record, SingleArray
from .sweep import ShiftState

# Quantiles of the states are kept at these normal scores, and interpolated between them.
SCORES = np.array([-2.6, -1.96, -1.28, -0.6, 0, 0.6, 1.28, 1.96, 2.6])


def _quantiles(paths: Sequence[Array]) -> SingleArray:
    """Quantiles over the ``paths``, by score and row."""
    by_row = np.stack(paths, axis=1)
    by_row.sort()  # faster than leaving it to np.quantile
    return np.quantile(by_row, ndtr(SCORES), axis=1, overwrite_input=True).astype(np.float32)


class StateSummary:
    """Running sums of one chain's states, and a limited number of its paths, evenly spaced."""

    def __init__(self, nobs: int) -> None:
        self.sums = np.zeros((4, nobs))
        self.count = 0
        # Each path is the level, level + h, and the rows that have a shift.
        self.paths: list[tuple[Array, Array, IntArray]] = []
        self._keep_every = 1
        self._most_paths = 2 * np.clip(1_000_000 // nobs, 16, 125)

    def add(self, state: ShiftState) -> None:
        """Take in one draw. When the store of paths is full, every second one is dropped."""
        _, shifts, log_variance, level = state
        log_variance = log_variance[: level.size]
        drawn = (level, log_variance, exp_of(log_variance), shifts)
        for sums, values in zip(self.sums, drawn, strict=True):
            sums += values
        if self.count % self._keep_every == 0:
            self.paths.append(
                (level.astype(np.float32), log_variance.astype(np.float32), np.flatnonzero(shifts))
            )
            if len(self.paths) == self._most_paths:
                del self.paths[1::2]
                self._keep_every *= 2
        self.count += 1


def pooled_states(summaries: Sequence[StateSummary]) -> Record:
    """
    Pool the chains' summaries into plain data, whose keys are part of the saved format.

    "level", "h", "variance" and "shift" are posterior means by row. The quantiles are those of the
    level and of level + h. "shift_rows" lists the shifts of one kept path after another, and
    "shift_counts" how many each path has.
    """
    count = sum(chain.count for chain in summaries)
    sums = np.sum([chain.sums for chain in summaries], axis=0)
    level, log_variance, variance, shift = sums / count
    paths = [path for chain in summaries for path in chain.paths]
    levels, log_variances, shift_rows = zip(*paths, strict=True)
    return {
        "level": level,
        "h": log_variance - level,
        "variance": variance,
        "shift": shift,
        "level_quantiles": _quantiles(levels),
        "total_quantiles": _quantiles(log_variances),
        "shift_rows": np.concatenate(shift_rows).astype(np.int32),
        "shift_counts": np.array([rows.size for rows in shift_rows], np.int32),
    }


def likely_shifts(states: Record, index: pd.Index, probability: float, window: int) -> pd.DataFrame:
    """
    The dates with at least some ``probability`` of a shift within ``window`` rows on either side.

    The stretch of rows with the most expected shifts is examined first, and then set aside, so no
    shift counts twice. ``states`` comes from ``pooled_states``, and ``index`` labels its rows.
    """
    rows = states["shift_rows"]
    counts = states["shift_counts"]
    path_of_shift = np.arange(counts.size).repeat(counts)
    remaining = states["shift"].copy()
    found = {}
    while True:
        expected = pd.Series(remaining).rolling(2 * window + 1, min_periods=1, center=True).sum()
        if expected.max() < probability:  # the expected number bounds the probability
            break
        center = expected.argmax()
        start = max(center - window, 0)
        stop = min(center + window + 1, len(index))
        is_near = (start <= rows) & (rows < stop) & (remaining[rows] > 0)
        chance = np.unique(path_of_shift[is_near]).size / counts.size
        if chance >= probability:
            before, after = states["level"][[max(start - 1, 0), stop - 1]]
            found[start + remaining[start:stop].argmax()] = (chance, before, after)
        remaining[start:stop] = 0
    dates = sorted(found)
    values = [found[row] for row in dates]
    return pd.DataFrame(values, index[dates], ["probability", "before", "after"], float)
