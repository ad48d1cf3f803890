import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter


@pytest.fixture(scope="session")
def panel():
    """100 quarters of a response to x0 and x1, and 25 correlated months that run a year longer."""
    rng = np.random.default_rng(0)
    shocks = rng.standard_normal((324, 25)) + 0.5 * rng.standard_normal((324, 1))
    months = pd.period_range("1990-01", periods=324, freq="M")
    x = pd.DataFrame(lfilter([1], [1, -0.6], shocks, axis=0), months).add_prefix("x")
    signal = (x.x0 - x.x1).rolling(6).mean()[2::3]
    y = signal.set_axis(signal.index.asfreq("Q")) + 0.5 * rng.standard_normal(108)
    return y.rename("y")["1991":"2015"], x
