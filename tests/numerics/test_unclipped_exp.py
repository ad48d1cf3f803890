"""The quick exponential of the filter in single precision."""

import numpy as np
from numba import njit

from statsmodels_volext.numerics.simd import SINGLE_WIDTH, load, store, unclipped_exp


def test_the_exponential_keeps_its_stated_error_over_its_range():
    @njit
    def in_place(values):
        for i in range(0, values.size, SINGLE_WIDTH):
            store(values, i, unclipped_exp(load(values, i)))

    x = np.linspace(-87, 87, 10_000 * SINGLE_WIDTH, dtype=np.float32)
    found = x.copy()
    in_place(found)
    np.testing.assert_allclose(found, np.exp(x.astype(float)), rtol=6e-7)
