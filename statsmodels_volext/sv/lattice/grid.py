"""
Filter and smoother for the short-run log variance h on a lattice.

The recursion is that of Abanto-Valle, Rodriguez and Garrafa-Aragon (2020, appendix C), which
``sv/reference.py`` states plainly. The integrands are smooth and vanish in the tails, so the
rectangle rule converges faster than any power of the step: one point per standard deviation of the
transition leaves an error of about 2 exp(-2 pi**2) = 5e-9 a row. The error falls only with a power
of the step under the skewed t, whose curvature jumps at its mode, and where in_mean moves the
GED's kink across the lattice.

A block is ``WIDTH`` neighbouring points, which the processor computes at once. Each day only a
window of the blocks that hold probability is computed. ``lanes`` runs the same filter for many sets
of parameters at once.

The data are ``u``, the residuals divided by the long-run volatility, and ``drift``, that
volatility times in_mean. The return shock is u exp(-h / 2) - drift exp(h / 2).
"""

import math
from typing import NamedTuple

import numpy as np

from ...distributions.base import LatticeDensity, below_peak
from ...numerics.compiled import jitable, kernel
from ...numerics.simd import WIDTH, exp, largest, load, smallest, splat, store, total
from ...numerics.types import Array, IntArray
from ..arrays import AR1

# Variances e**60 times the long-run level do not occur, and exp(h) stays far from overflow.
LARGEST_H = 60.0
_NOTHING = np.empty(0)
_NO_BAND = (np.empty((0, 0)), np.empty(0, np.intp), np.empty(0, np.intp))
_CACHE_LINE = 64  # bytes


class Resolution(NamedTuple):
    """How fine a lattice is, and how many standard deviations of every tail it keeps."""

    points_per_sd: float
    reach: float


RESOLUTIONS = (
    Resolution(1.0, 6.0),
    Resolution(1.25, 8.0),
    Resolution(1.5, 12.0),
    Resolution(2.0, 20.0),
    Resolution(3.0, 33.0),
)


def aligned_empty(rows: int, columns: int, dtype: type[np.floating]) -> np.ndarray:
    """``np.empty`` from the start of a cache line, so that no lanes straddle two lines."""
    length = rows * columns * np.dtype(dtype).itemsize
    memory = np.empty(length + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + length].view(dtype).reshape(rows, columns)


@jitable
def point_at(place: float, lowest: int, highest: int) -> int:
    """The point at or below ``place``, within bounds even if that is NaN."""
    if lowest < place < highest:
        return np.int64(place)  # type: ignore[return-value]
    return lowest if place <= lowest else highest


def lattice_shape(
    process: AR1, resolution: Resolution, largest_step: Array | float
) -> tuple[Array, Array]:
    """
    The lattice's step and its number of points, for one process or for arrays of them.

    The step resolves both the transition and the shock's density, which needs ``largest_step``. It
    is smooth in the parameters, so the likelihood is too. An impossible process gets NaN.
    """
    phi, sigma, rho = process
    with np.errstate(all="ignore"):
        sharpness = np.hypot(1 / (sigma * np.sqrt(1 - rho**2)), 1 / largest_step)
        step = 1 / (sharpness * resolution.points_per_sd)
        stationary_sd = sigma / np.sqrt(1 - phi**2)
        # With leverage, a crash of a hundred standard deviations must still land on the lattice.
        jump = 100 * sigma * abs(rho)
        half_width = np.minimum((resolution.reach + 1) * stationary_sd + jump, LARGEST_H)
        return step, 2 * WIDTH * (np.floor(half_width / step / WIDTH) + 1)


def lattice(
    process: AR1, resolution: Resolution, largest_step: float, most: float = math.inf
) -> Array:
    """The values of h, evenly spaced around zero. There are none if ``most`` are too few."""
    step, size = lattice_shape(process, resolution, largest_step)
    if not 0 < size <= most:
        return np.empty(0)
    return (np.arange(int(size)) - size / 2) * step


def _transition_band(h: Array, process: AR1, reach: float) -> tuple[Array, IntArray, IntArray]:
    """
    The transition matrix without leverage, which is a band and the same on every day.

    Today's points from ``firsts[b]`` up to ``stops[b]`` lead into tomorrow's block b. Row b of
    ``band`` has the probabilities of those moves, ``WIDTH`` of them for each source.
    """
    phi, sigma, _ = process
    blocks = h.reshape(-1, WIDTH)
    lowest = blocks[:, 0] - reach * sigma
    highest = blocks[:, -1] + reach * sigma
    if phi < 0:
        lowest, highest = -highest, -lowest
    rising = abs(phi) * h
    firsts = rising.searchsorted(lowest)
    stops = rising.searchsorted(highest)
    sources = h.take(firsts[:, None] + np.arange((stops - firsts).max()), mode="clip")
    z = (blocks[:, None] - phi * sources[:, :, None]).reshape(len(blocks), -1) / sigma
    height = (h[1] - h[0]) / (sigma * math.sqrt(2 * math.pi))
    return height * np.exp(-0.5 * z * z), firsts, stops


def run_filter(
    u: Array,
    drift: Array,
    process: AR1,
    density: LatticeDensity,
    h: Array,
    reach: float,
    loglike: Array,
    windows: IntArray,
    kept_predicted: Array = _NOTHING,
    kept_filtered: Array = _NOTHING,
) -> bool:
    """
    Fill ``loglike`` with the log density of each ``u`` given the earlier ones.

    Row t of ``windows`` receives the range of lattice points in use on day t; its last row is
    for the day after the sample. If the two ``kept`` arrays are not empty, they receive the
    probabilities in those windows, end to end. Returns False if a return is too unlikely for
    the lattice ``h``, whose tails are cut at ``reach`` standard deviations.
    """
    if not h.size:
        return False
    phi, sigma, rho = process
    band = _transition_band(h, process, reach) if rho == 0 else _NO_BAND
    work = aligned_empty(4 + WIDTH, h.size, np.float64)
    inverse_vol, vol, predicted, filtered = work[:4]
    np.exp(0.5 * h, out=vol)
    np.divide(1, vol, out=inverse_vol)
    partial = work[4:].ravel()
    partial[:] = 0
    # On the first day, h has its stationary distribution.
    precision = (1 - phi * phi) / (sigma * sigma)
    height = (h[1] - h[0]) * math.sqrt(precision / (2 * math.pi))
    predicted[:] = height * np.exp(-0.5 * precision * h * h)
    model = (u, drift, phi, sigma, rho, density, h, reach, *band)
    scratch = (inverse_vol, vol, predicted, filtered, partial)
    return filter_days(*model, *scratch, loglike, windows, kept_predicted, kept_filtered)


@kernel
def filter_days(
    u: Array,
    drift: Array,
    phi: float,
    sigma: float,
    rho: float,
    density: LatticeDensity,
    h: Array,
    reach: float,
    band: Array,
    first_sources: IntArray,
    stop_sources: IntArray,
    inverse_vol: Array,
    vol: Array,
    predicted: Array,
    filtered: Array,
    partial: Array,
    loglike: Array,
    windows: IntArray,
    kept_predicted: Array,
    kept_filtered: Array,
) -> bool:
    """
    The loop of ``run_filter``. With leverage, ``partial`` holds predicted mass by lane of source.

    The whole day is one loop body, since a call to a kernel with array arguments costs as
    much as a step of it.
    """
    size = h.size
    origin = h[0]
    step = h[1] - origin
    sd = sigma * math.sqrt(1 - rho * rho)
    margin = reach * sd
    negligible = math.exp(-0.5 * reach * reach)
    height = step / (sd * math.sqrt(2 * math.pi))
    stride = step / sd
    decay = math.exp(-stride * stride)

    first = 0
    stop = size
    used = 0  # of the kept arrays
    for t in range(u.size + 1):
        windows[t, 0] = first
        windows[t, 1] = stop
        if kept_predicted.size:
            for i in range(first, stop, WIDTH):
                store(kept_predicted, used + i - first, load(predicted, i))
        if t == u.size:
            break

        # Update: weigh each point by the density of today's return. The sum is the evidence.
        mass = splat(0.0)
        for i in range(first, stop, WIDTH):
            shock = u[t] * load(inverse_vol, i) - drift[t] * load(vol, i)
            joint = exp(below_peak(density, shock)) * load(inverse_vol, i) * load(predicted, i)
            store(filtered, i, joint)
            mass += joint
        evidence = total(mass)
        if not evidence > 1e-250:
            return False
        loglike[t] = density.log_peak + math.log(evidence)
        scale = 1 / evidence
        if kept_filtered.size:
            for i in range(first, stop, WIDTH):
                store(kept_filtered, used + i - first, load(filtered, i) * scale)
            used += stop - first

        # Drop the blocks at either end that hold next to nothing.
        while total(load(filtered, first)) < negligible * evidence:
            first += WIDTH
        while total(load(filtered, stop - WIDTH)) < negligible * evidence:
            stop -= WIDTH

        # Predict without leverage: multiply by the fixed band.
        if rho == 0:
            left = phi * h[stop - 1 if phi < 0 else first]
            right = phi * h[first if phi < 0 else stop - 1]
            low = point_at((left - margin - origin) / step + 1, 0, size) & -WIDTH
            high = (point_at((right + margin - origin) / step + 1, 0, size) + WIDTH - 1) & -WIDTH
            for block in range(low // WIDTH, high // WIDTH):
                begin = first_sources[block]
                end = stop_sources[block]
                offset = block * band.shape[1] - begin * WIDTH
                mass = splat(0.0)
                for j in range(first if first > begin else begin, stop if stop < end else end):
                    mass += filtered[np.uint64(j)] * load(band, offset + j * WIDTH)
                store(predicted, block * WIDTH, mass * scale)
            first = low
            stop = high
            continue

        # Predict with leverage: today's return moves each point's normal curve.
        low = size
        high = 0
        for j in range(first, stop, WIDTH):
            shock = u[t] * load(inverse_vol, j) - drift[t] * load(vol, j)
            mean = phi * load(h, j) + sigma * rho * shock
            begin = point_at((smallest(mean) - margin - origin) / step + 1, 0, size - 1)
            end = point_at((largest(mean) + margin - origin) / step + 1, 1, size)
            low = begin if begin < low else low
            high = end if end > high else high
            weight = load(filtered, j) * (scale * height)
            z = (h[begin] - mean) * (1 / sd)
            if largest(z * z) < 900:
                # Along the lattice a normal curve is a running product (Greengard and Lee 2004).
                mass = weight * exp(-0.5 * z * z)
                ratio = exp(-stride * (z + 0.5 * stride))
                for i in range(begin * WIDTH, end * WIDTH, WIDTH):
                    store(partial, i, load(partial, i) + mass)
                    mass *= ratio
                    ratio *= decay
            else:  # the product would start from an underflow
                for i in range(begin * WIDTH, end * WIDTH, WIDTH):
                    store(partial, i, load(partial, i) + weight * exp(-0.5 * z * z))
                    z += stride
        first = low & -WIDTH
        stop = (high + WIDTH - 1) & -WIDTH
        for i in range(first, stop):
            predicted[np.uint64(i)] = total(load(partial, i * WIDTH))
            store(partial, i * WIDTH, 0.0)
    return True


@kernel
def run_smoother(
    u: Array,
    drift: Array,
    process: AR1,
    h: Array,
    reach: float,
    windows: IntArray,
    predicted: Array,
    gain: Array,
    smoothed: Array,
) -> None:
    """
    Turn a copy of the filtered probabilities of h into those given the whole sample, ``smoothed``.

    Going backward, each point's filtered probability is multiplied by the expected ``gain``, which
    is the smoothed over the predicted probability of tomorrow's point.
    """
    phi, sigma, rho = process
    origin = h[0]
    step = h[1] - origin
    sd = sigma * math.sqrt(1 - rho * rho)
    margin = reach * sd
    negligible = math.exp(-0.5 * reach * reach)
    first = windows[u.size - 1, 0]
    stop = windows[u.size - 1, 1]
    # ``today`` and ``tomorrow`` are where those days' probabilities begin.
    tomorrow = smoothed.size - (stop - first)
    for t in range(u.size - 2, -1, -1):
        next_first = first
        next_stop = stop
        first = windows[t, 0]
        stop = windows[t, 1]
        for i in range(next_first, next_stop):
            k = tomorrow + i - next_first
            gain[i] = smoothed[k] / predicted[k] if smoothed[k] > 1e-30 * negligible else 0.0
        today = tomorrow - (stop - first)
        mass = 0.0
        for j in range(first, stop, WIDTH):
            point = load(h, j)
            inverse_vol = exp(-0.5 * point)
            mean = phi * point + sigma * rho * (u[t] * inverse_vol - drift[t] / inverse_vol)
            begin = point_at((smallest(mean) - margin - origin) / step + 1, next_first, next_stop)
            end = point_at((largest(mean) + margin - origin) / step + 1, next_first, next_stop)
            backward = splat(0.0)
            for i in range(begin, end):
                z = (h[i] - mean) * (1 / sd)
                backward += gain[i] * exp(-0.5 * z * z)
            backward *= load(smoothed, today + j - first)
            store(smoothed, today + j - first, backward)
            mass += total(backward)
        for k in range(today, tomorrow, WIDTH):
            store(smoothed, k, load(smoothed, k) / mass)
        tomorrow = today
