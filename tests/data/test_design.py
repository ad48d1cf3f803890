import tracemalloc

import numpy as np
import pytest

import statsmodels_volext as vx


@pytest.mark.parametrize("model", [vx.GARCH, vx.SV, vx.MF2GARCH])
def test_too_many_lagged_values_are_refused_before_they_are_allocated(model):
    returns = np.random.default_rng(0).normal(size=200_000)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"limit of 100,000,000. Use at most 500 lags"):
            model(returns, ar=1000)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 50 * returns.nbytes


@pytest.mark.slow
def test_the_lags_of_a_moving_average_count_towards_the_limit():
    returns = np.random.default_rng(0).normal(size=5_000_001)
    with pytest.raises(ValueError, match=r"ma=20.*Use at most 19 lags"):
        vx.GARCH(returns, ma=20)
