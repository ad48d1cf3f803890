"""Work space for kernels that load and store the same lanes again and again."""

import math

import numpy as np

from .simd import WIDTH
from .types import Array


def aligned_zeros(*shape: int) -> Array:
    """Zeros that start on a cache line. numpy's own need not, which can cost a kernel a quarter."""
    size = math.prod(shape)
    space = np.zeros(size + WIDTH)
    first = -(space.ctypes.data // space.itemsize) % WIDTH
    return space[first : first + size].reshape(shape)
