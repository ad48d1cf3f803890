import numpy as np
import pytest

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
