import pandas as pd
import pytest

import statsmodels_volext as vx


@pytest.fixture(scope="session")
def rv(sp500):
    """Parkinson's variance of each day, in squared percent."""
    data = sp500["2005":"2010"]
    return pd.Series(
        10_000 * vx.realized_range(data.high, data.low, "D").values, data.index, name="rv"
    )


@pytest.fixture(scope="session")
def falls(sp500):
    """The day before's return, if it was negative."""
    return sp500.ret.clip(upper=0).shift().rename("fall")["2005":"2011"]
