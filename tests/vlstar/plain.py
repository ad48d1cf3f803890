"""A VLSTAR of two equations, one lag and one regressor, written from its equation."""

import numpy as np
import pandas as pd

SIGMA = np.array([[1.0, 0.6], [0.6, 1.0]]) / 4
# By equation, regime and (const, L1.a, L1.b, x); and by equation, transition and (gamma, c).
B = np.array(
    [
        [[0.5, 0.5, 0.1, 0.5], [-1.2, -0.4, 0.0, 0.6], [1.5, 0.2, -0.3, -0.5]],
        [[-0.5, 0.2, 0.4, -0.3], [1.0, -0.3, -0.3, 0.8], [-1.5, 0.0, 0.3, 0.4]],
    ]
)
TRANSITIONS = np.array([[[5, -0.5], [6, 0.7]], [[4, -0.3], [5, 0.8]]])


def truth(regimes):
    return np.r_[B[:, :regimes].ravel(), TRANSITIONS[:, : regimes - 1].ravel()]


def mean(params, z, s):
    regimes = (len(params) + 4) // 12
    b = params[: 8 * regimes].reshape(2, regimes, 4)
    shapes = params[8 * regimes :].reshape(2, regimes - 1, 2)
    result = z @ b[:, 0].T
    for r in range(1, regimes):
        g = 1 / (1 + np.exp(-shapes[:, r - 1, 0] * (s[..., None] - shapes[:, r - 1, 1])))
        result = result + g * (z @ b[:, r].T)
    return result


def sample(rows, seed, regimes=2, own=False, params=None):
    """The transition variable is s, or with ``own`` the lag of a."""
    rng, params = np.random.default_rng(seed), truth(regimes) if params is None else params
    x, s = rng.standard_normal((2, rows))
    y = rng.standard_normal((rows, 2)) @ np.linalg.cholesky(SIGMA).T
    for t in range(1, rows):
        y[t] += mean(params, np.r_[1, y[t - 1], x[t]], y[t - 1, 0] if own else s[t])
    frame = pd.DataFrame({"a": y[:, 0], "b": y[:, 1], "x": x, "s": s})
    return frame.set_axis(pd.period_range("1900-01", periods=rows, freq="M"))


def residuals(params, data):
    z = np.column_stack([np.ones(len(data) - 1), data[["a", "b"]][:-1], data.x[1:]])
    return data[["a", "b"]].to_numpy()[1:] - mean(params, z, data.s.to_numpy()[1:])
