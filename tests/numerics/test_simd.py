import numba
import numpy as np
import pytest

from statsmodels_volext.numerics import simd
from statsmodels_volext.numerics.simd import exp_in_place, log_in_place


@pytest.mark.parametrize("size", [1, 7, 8, 200_003])
def test_exp_keeps_its_error_bound(size):
    x = np.random.default_rng(0).uniform(-700, 700, size)
    result = x.copy()
    exp_in_place(result)
    np.testing.assert_allclose(result, np.exp(x), rtol=1e-13)


@pytest.mark.parametrize("width", [1e-6, 1, 700])
def test_log_keeps_its_error_bound(width):
    x = np.exp(np.random.default_rng(0).uniform(-width, width, 200_003))
    result = x.copy()
    log_in_place(result)
    np.testing.assert_allclose(result, np.log(x), rtol=1e-14)


def test_exp_clips_and_nan_survives():
    values = np.array([-np.inf, np.inf, np.nan])
    exp_in_place(values)
    np.testing.assert_allclose(values, [np.exp(-700), np.exp(700), np.nan], rtol=1e-13)
    values = np.array([np.inf, np.nan])
    log_in_place(values)
    assert np.isnan(values).all()


def test_single_precision_keeps_its_error_bounds():
    @numba.njit
    def exp_and_log(x, positive):
        for i in range(0, x.size, simd.SINGLE_WIDTH):
            simd.store(x, i, simd.exp(simd.load(x, i)))
            simd.store(positive, i, simd.log(simd.load(positive, i)))

    x = np.random.default_rng(0).uniform(-87, 87, 160_000).astype(np.float32)
    positive = np.exp(x * np.resize(np.float32([1, 0.01]), x.size))
    exponentials, logarithms = x.copy(), positive.copy()
    exp_and_log(exponentials, logarithms)
    np.testing.assert_allclose(exponentials, np.exp(x.astype(float)), rtol=6e-7)
    np.testing.assert_allclose(logarithms, np.log(positive.astype(float)), rtol=4e-7)


@pytest.mark.parametrize(("dtype", "width"), [(np.float64, 8), (np.float32, 16)])
def test_where_below_is_numpys_where(dtype, width):
    @numba.njit
    def clip_negatives(x):
        simd.store(x, 0, simd.where_below(simd.load(x, 0), 0.0, -1.0, simd.load(x, 0)))

    x = np.resize([-2.5, 0.0, 3.0, np.nan, -np.inf], width).astype(dtype)
    expected = np.where(x < 0, -1, x)
    clip_negatives(x)
    np.testing.assert_array_equal(x, expected)
