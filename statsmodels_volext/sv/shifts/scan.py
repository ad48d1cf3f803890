"""
Moving the shifts with both states integrated out (Gerlach, Carter and Kohn 2000).

The odds of a shift on a day follow from what the earlier and the later rows say about that day's
states. A scan keeps both in a table, and updates them as it goes from block to block of rows. So
it takes time in proportion to the rows. Row 0 cannot have a shift, so day 0 stands for none.
"""

import math
from typing import cast

import numpy as np

from ...numerics.compiled import kernel
from ...numerics.simd import WIDTH, exp, largest, load, log, splat, store, total, where_below
from ...numerics.types import Array, IntArray
from .linear import FUTURE, OBSERVED, ODDS, PAST, PRECISION, StateParams, carry

_UNIFORMS_PER_BLOCK = 3
_NO_DAY = cast(int, np.intp(0))  # for a plain 0, numba would compile the callees once more


def uniforms_of_scan(count: int, length: int, outliers: IntArray) -> int:
    """How many uniform draws ``scan`` may need, for ``count`` rows in blocks of ``length``."""
    return 1 + _UNIFORMS_PER_BLOCK * (count // length + 2 + outliers.size)


@kernel
def _odds_by_day(
    table: Array, shifts: np.ndarray, dynamics: StateParams, start: int, stop: int
) -> tuple[float, float]:
    """
    Fill the row ``ODDS`` with the Bayes factor of one more shift on each day of a range.

    They share a factor that prevents overflow. The results are their sum and that factor.
    """
    phi, sigma, sigma_shift, _, _, _ = dynamics
    width = table.shape[1]
    for t in range(start, stop, WIDTH):
        precision = load(table, PRECISION * width + t)
        weighted = precision * load(table, OBSERVED * width + t)
        past = PAST * width + t  # information on h and the old level
        future = FUTURE * width + t  # on h and the new level, to which row t is added
        hl = load(table, future + width) + precision
        ll = load(table, future + 2 * width) + precision
        level = load(table, future + 4 * width) + weighted
        both_hh = load(table, past) + load(table, future) + precision
        both_hl = load(table, past + width) + hl
        both_ll = load(table, past + 2 * width) + ll
        both_h = load(table, past + 3 * width) + load(table, future + 3 * width) + weighted
        both_level = load(table, past + 4 * width) + level

        # Integrate h out. That leaves information on the old level and on the new one.
        variance_h = 1.0 / (both_hh + (1 - phi * phi) / (sigma * sigma))
        mean_h = variance_h * both_h
        cross = ll - variance_h * hl * both_hl  # the precision between the old level and the shift
        # Integrate the old level out. That leaves information on the size of the shift.
        slope = cross / (both_ll - variance_h * both_hl * both_hl)
        size_precision = ll - variance_h * hl * hl - slope * cross
        score = level - hl * mean_h - slope * (both_level - both_hl * mean_h)
        # Integrate the size out, over its normal prior.
        growth = 1.0 + sigma_shift * sigma_shift * size_precision
        explained = sigma_shift * sigma_shift * score * score / growth
        store(table, ODDS * width + t, 0.5 * (explained - log(growth)))

    for t in range(start, stop):
        if shifts[np.uint64(t)]:  # the day is taken
            table[ODDS, t] = -math.inf
    first = ODDS * width + start
    end = ODDS * width + stop
    store(table, end, -math.inf)
    peaks = sums = splat(0.0)
    for i in range(first, end, WIDTH):
        peaks = where_below(peaks, load(table, i), load(table, i), peaks)
    peak = largest(peaks)
    for i in range(first, end, WIDTH):
        odds = exp(load(table, i) - peak)
        sums += odds
        store(table, i, odds)
    return total(sums), math.exp(-peak)


@kernel
def _count_shifts(shifts: np.ndarray, start: int, stop: int) -> int:
    count = 0
    for t in range(start, stop):
        count += shifts[np.uint64(t)]
    return count


@kernel
def _draw_day(
    table: Array,
    start: int,
    stop: int,
    odds_any: float,
    odds_none: float,
    had_one: bool,
    whether: float,
    where: float,
) -> int:
    """
    Draw a day of a range by the row ``ODDS``, whose sum is ``odds_any``, or 0 for no shift.

    ``whether`` and ``where`` are uniform draws. Metropolis's rule changes between a day and none
    more often than a fresh draw would.
    """
    has_one = whether * odds_any >= odds_none if had_one else whether * odds_none < odds_any
    if not has_one:
        return 0
    rest = where * odds_any
    for t in range(start, stop):
        rest -= table[ODDS, t]
        if rest < 0:
            return t
    return stop - 1


@kernel
def scan(
    table: Array,
    shifts: np.ndarray,
    dynamics: StateParams,
    outliers: IntArray,
    length: int,
    backward: bool,
    uniforms: Array,
) -> None:
    """
    Move the ``shifts`` in blocks of ``length`` rows, from the first or ``backward`` from the last.

    Each direction is the other's mirror image. The half of the ``table`` that lies ahead must be
    up to date at the start, and the other half is so at the end.

    In each block one shift slides to a free day, or vanishes if it is alone. An empty block may
    gain one. A block with one of the ``outliers`` also tries a pair: a shift on that day comes or
    goes together with a later one. Either alone would leave the level far off, so single moves
    seldom make or unmake such a spike.
    """
    count = len(shifts)
    odds_against = (1 - dynamics.p) / dynamics.p
    offset = int(uniforms[0] * length)
    used = 1  # of the uniforms
    blocks = (count + offset + length - 2) // length
    for number in range(blocks):
        first = 1 - offset + length * (blocks - 1 - number if backward else number)
        start = first if first > 1 else 1
        stop = first + length if first + length < count else count
        entry = stop - 1 if backward else start - 1
        leaving = start - 1 if backward else stop - 1
        outlier = _NO_DAY
        for i in range(len(outliers)):
            if start <= outliers[i] < stop - 1:
                outlier = outliers[i]

        for turn in range(2 if outlier else 1):
            is_pair = outlier > 0 and turn == backward  # first on the way forward, last backward
            earliest = outlier + 1 if is_pair else start
            present = _count_shifts(shifts, earliest, stop)
            if is_pair and present != shifts[outlier]:
                continue

            # Step 1. Remove a random shift, or the pair, and bring the table up to date.
            if present:
                t = earliest - 1
                skipped = int(uniforms[used] * present)
                while skipped >= 0:
                    t += 1
                    skipped -= shifts[t]
                shifts[t] = False
                if is_pair:
                    shifts[outlier] = False
                else:
                    carry(table, shifts, dynamics, t - 1 if backward else t, entry)
            odds_none = 0.0 if present > 1 else odds_against
            if is_pair:  # its first shift is put on trial
                carry(table, shifts, dynamics, start - 1, outlier)
                carry(table, shifts, dynamics, stop - 1, outlier)
                odds_first, factor = _odds_by_day(table, shifts, dynamics, outlier, earliest)
                odds_none *= odds_against * factor / odds_first
                shifts[outlier] = True
                carry(table, shifts, dynamics, outlier - 1, stop - 1)
            else:
                carry(table, shifts, dynamics, entry, leaving)

            # Step 2. Draw the new day, or none, and bring the table up to date again.
            odds_any, factor = _odds_by_day(table, shifts, dynamics, earliest, stop)
            odds_none *= factor
            whether = uniforms[used + 1]
            where = uniforms[used + 2]
            used += _UNIFORMS_PER_BLOCK
            day = _draw_day(table, earliest, stop, odds_any, odds_none, present > 0, whether, where)
            if day:
                shifts[day] = True
            if is_pair:
                shifts[outlier] = day > 0
                carry(table, shifts, dynamics, outlier - 1, stop - 1)
                carry(table, shifts, dynamics, stop - 1, start - 1)
            elif day:
                carry(table, shifts, dynamics, day if backward else day - 1, leaving)
