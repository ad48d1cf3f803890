import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import statsmodels_volext as vx

from .. import plain

K = np.arange(1, 13)


def weights_of(returns, spread, shapes, *args, **options):
    model = vx.GARCHMIDAS(returns, vx.Midas(spread, *args, name="x", **options))
    return model.param_names[6:], model.fix([0, 0.05, 0, 0.9, 0, 1, *shapes]).lag_weights["x"]


@pytest.mark.parametrize(
    ("family", "shapes", "expected"),
    [
        ("beta", {"w2": 4.0}, plain.beta_weights(12, 4)),
        ("beta2", {"w1": 2.5, "w2": 4.0}, plain.beta_weights(12, 4, 2.5)),
        ("exp", {"w": 0.8}, 0.8**K),
        ("almon", {"w1": 0.4, "w2": -0.07}, np.exp(0.4 * K - 0.07 * K**2)),
        ("flat", {}, np.ones(12)),
    ],
)
def test_families_follow_their_formulas(returns, spread, family, shapes, expected):
    names, weights = weights_of(returns, spread, shapes.values(), 12, family)
    assert names == [f"{name}.x" for name in shapes]
    np.testing.assert_allclose(weights, expected / expected.sum(), rtol=1e-12)


def test_almon_counts_positions_not_lags(returns, spread):
    _, weights = weights_of(returns, spread, [-0.5], [3, 5, 9], "almon", degree=1, delay=1)
    assert list(weights.index) == [4, 6, 10]
    np.testing.assert_allclose(weights / weights[4], np.exp([0, -0.5, -1]))


def test_a_single_lag_has_no_shape(returns, spread):
    names, weights = weights_of(returns, spread, [], 1)
    assert (names, list(weights)) == ([], [1])


@given(st.floats(1, 300), st.floats(1, 300))
def test_beta_weights_are_accurate_up_to_their_bounds(returns, spread, w1, w2):
    _, weights = weights_of(returns, spread, [w1, w2], 24, "beta2")
    np.testing.assert_allclose(weights, plain.beta_weights(24, w2, w1), atol=1e-12)


@pytest.mark.parametrize(
    ("args", "options", "message"),
    [
        ((0,), {}, "lags must be"),
        (([2, 1],), {}, "increasing"),
        ((10**9,), {}, "limited to 100,000"),
        (([0, 1, 2],), {}, "look-ahead"),
        ((12, "gamma"), {}, "weights must be one of"),
        ((12, "polynomial"), {}, "Only regressions take 'polynomial'"),
        ((2, "beta2"), {}, "cannot identify"),
        ((12,), {"freq": "2M"}, "alias of one period"),
        ((12,), {"delay": -1}, "delay must be"),
    ],
)
def test_bad_terms_are_refused(returns, spread, args, options, message):
    with pytest.raises(ValueError, match=message):
        vx.GARCHMIDAS(returns, vx.Midas(spread, *args, **options))
