"""MIDAS regression in plain pandas and statsmodels, to compare with."""

import numpy as np
import pandas as pd
import statsmodels.api as sm


def lagged(x, lags, freq="Q"):
    """The lags of ``x``, counted from its last row in each period."""
    frame = pd.concat({f"{x.name}.L{lag}": x.shift(lag) for lag in lags}, axis=1)
    periods = (
        x.index.asfreq(freq) if isinstance(x.index, pd.PeriodIndex) else x.index.to_period(freq)
    )
    return frame.set_axis(periods)[~periods.duplicated(keep="last")]


def regressors(*columns):
    frame = sm.add_constant(pd.concat(columns, axis=1, sort=True))
    return frame.set_axis([f"x{j}" for j in range(frame.shape[1])], axis=1)


def ols(y, *columns):
    return sm.OLS(y, regressors(*columns).reindex(y.index), missing="drop")


def weights(kind, count, shapes):
    k = np.arange(1, count + 1)
    u = k / (count + 1)
    if kind == "almon":
        logs = sum(w * k**power for power, w in enumerate(shapes, 1))
    elif kind == "exp":
        logs = k * np.log(shapes[0])
    else:
        w1, w2 = (1, *shapes) if kind == "beta" else shapes
        logs = (w1 - 1) * np.log(u) + (w2 - 1) * np.log(1 - u)
    values = np.exp(logs - logs.max())
    return values / values.sum()
