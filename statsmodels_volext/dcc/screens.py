"""Tables of a correlation likelihood over a and b, and over the weights of past blocks."""

from collections.abc import Callable, Iterator

import numpy as np

from ..midas.weights import NEIGHBOURS, Family
from ..numerics.search import MOST_PEAKS, Grid, peaks
from ..numerics.types import Array

# The axes are the logarithms of a, and of one minus b as a share of its largest value.
_NEWS = np.log([0.0002, 0.001, 0.003, 0.008, 0.02, 0.05, 0.12, 0.3])
_DECAYS = np.log([0.0005, 0.003, 0.012, 0.04, 0.12, 0.35, 0.9])
# What the log likelihood may gain between the points of a table.
_MARGIN = 25.0


def recursion_peaks(loglike: Callable[[float, float], float], params: Array) -> Iterator[Array]:
    """``params`` with each other a and b at which ``loglike`` of those two peaks."""
    a, b = np.clip(params[:2], 1e-9, 1 - 1e-6)
    grid = Grid([_NEWS, _DECAYS], [np.log(a), np.log(max(1 - b / (1 - a), 1e-9))])
    news, decays = np.exp(grid.points.T)
    pairs = np.column_stack([news, (1 - decays) * (1 - news)])
    heights = np.array([loglike(*pair) for pair in pairs])
    for pair in pairs[grid.other_peaks(heights, _MARGIN)]:
        yield np.r_[pair, params[2:]]


def block_peaks(
    loglike: Callable[[Array], float], family: Family, params: Array
) -> Iterator[Array]:
    """``params`` with each other shape of the blocks' weights at which ``loglike`` peaks."""
    of_shapes = slice(2, 2 + len(family.shapes))
    shapes = np.vstack([params[of_shapes], family.distinct_shapes()])
    points = np.tile(params, (len(shapes), 1))
    points[:, of_shapes] = shapes
    heights = np.array([loglike(point) for point in points])
    found = peaks(family.weights(shapes), heights, radius=NEIGHBOURS, floor=heights[0] - _MARGIN)
    yield from points[found[found > 0][:MOST_PEAKS]]
