"""
Simulate the limit distributions of the break tests, and write the table that the package ships.

    python scripts/simulate_break_limits.py

Brownian motion takes 1,000 steps, as in Bai and Perron (1998). The run takes a few minutes.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from numba import njit, uint64

TABLE = Path(__file__).parents[1] / "statsmodels_volext" / "stats" / "breaks" / "limits.csv"
STEPS, DRAWS, COEFFICIENTS = 1000, 30_000, 10
MOST_BREAKS = {0.05: 9, 0.1: 8, 0.15: 5, 0.2: 3, 0.25: 2}
WALD_DF = [*range(1, 11), 12, 15, 20, 30, 50, 100, 200, 500, 1000]
TAILS = np.array([999, 990, 950, 900, 800, 700, 500, 300, 200, 100, 50, 25, 10, 5, 1]) / 1000


@njit(fastmath=True)
def improve(best, before, gain):
    """A running maximum, as a sum: a conditional store is several times slower."""
    for j in range(len(best)):
        best[j] += max(before + gain[j] - best[j], np.float32(0))


@njit(fastmath=True, error_model="numpy")
def largest_gains(walk, shortest, most):
    """The most that m breaks add to the explained sum of squares, by dimension, trim and m."""
    best = np.zeros((len(walk), len(most), most.max() + 1, STEPS + 1), np.float32)
    inverse = (1 / np.arange(1, STEPS + 1)).astype(np.float32)
    gain = np.zeros(STEPS + 1, np.float32)  # of the regime from start to each end
    for start in range(STEPS - shortest.min() + 1):
        if 0 < start < shortest.min():
            continue
        gain[:] = 0
        for q in range(len(walk)):
            origin, first = walk[q, start], uint64(start + 1)  # unsigned indices vectorise
            for j in range(uint64(STEPS - start)):
                gain[first + j] += (walk[q, first + j] - origin) ** 2 * inverse[j]
            for i, h in enumerate(shortest):
                if start + h > STEPS:
                    continue
                for m in range(min(start, 1), min(start // h, most[i]) + 1):
                    before = best[q, i, m - 1, start] if m else np.float32(0)
                    best[q, i, m, STEPS] = max(best[q, i, m, STEPS], before + gain[STEPS])
                    if m < most[i]:
                        improve(best[q, i, m, start + h : -h], before, gain[start + h :])
    return best[:, :, 1:, STEPS] - best[:, :, :1, STEPS]


def multiple_breaks(rng):
    """supF, UDmax and WDmax (Bai and Perron 1998, Proposition 6 and section 4.2)."""
    shortest = np.array([round(trim * STEPS) for trim in MOST_BREAKS])
    most, gains = np.array(list(MOST_BREAKS.values())), []
    for _ in range(DRAWS):
        walk = np.zeros((COEFFICIENTS, STEPS + 1), np.float32)
        walk[:, 1:] = rng.standard_normal((COEFFICIENTS, STEPS)).cumsum(axis=1)
        gains.append(largest_gains(walk, shortest, most))
    gains = np.array(gains, float)
    for i, (trim, count) in enumerate(MOST_BREAKS.items()):
        for q in range(COEFFICIENTS):
            sup_f = gains[:, q, i, :count] / np.arange(1, count + 1)
            critical = np.quantile(sup_f, 0.95, axis=0)
            weighted = sup_f * critical[0] / critical
            for m in range(1, count + 1):
                yield ("sup_f", trim, m, q + 1), sup_f[:, m - 1]
                yield ("ud_max", trim, m, q + 1), sup_f[:, :m].max(axis=1)
                yield ("wd_max", trim, m, q + 1), weighted[:, :m].max(axis=1)


def single_break(rng):
    """sup-Wald and exp-Wald. The Wald process is Markov, so a step costs the same for any df."""
    first = round(min(MOST_BREAKS) * STEPS)
    dates = np.arange(first, STEPS - first + 1)
    odds = dates / (STEPS - dates)
    for df in WALD_DF:
        wald = np.empty((len(dates), DRAWS))
        wald[0] = rng.chisquare(df, DRAWS)
        for t, kept in enumerate(odds[:-1] / odds[1:], 1):
            wald[t] = (1 - kept) * rng.noncentral_chisquare(df, wald[t - 1] * kept / (1 - kept))
        powers = np.exp((wald - df) / 2)
        for trim in MOST_BREAKS:
            cut = round(trim * STEPS) - first
            inner = slice(cut, len(dates) - cut)
            yield ("sup_wald", trim, 1, df), wald[inner].max(axis=0)
            yield ("exp_wald", trim, 1, df), np.log(powers[inner].mean(axis=0)) + df / 2


if __name__ == "__main__":
    rows = {
        key: np.quantile(draws, 1 - TAILS)
        for seed, simulate in enumerate([multiple_breaks, single_break])
        for key, draws in simulate(np.random.default_rng(seed))
    }
    index = pd.MultiIndex.from_tuples(rows, names=["test", "trim", "breaks", "df"])
    pd.DataFrame(list(rows.values()), index, TAILS).sort_index().to_csv(TABLE, float_format="%.4g")
