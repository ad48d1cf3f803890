import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import macrodata

import statsmodels_volext as vx


@pytest.fixture(scope="session")
def quarterly():
    data = macrodata.load_pandas().data
    return data.set_axis(pd.period_range("1959Q1", periods=len(data), freq="Q", name="date"))


@pytest.fixture(scope="session")
def gdp(quarterly):
    """Annualised growth, 1960Q1 to 2009Q3."""
    return (400 * np.log(quarterly.realgdp).diff()).rename("gdp")["1960":]


@pytest.fixture(scope="session")
def rate(quarterly):
    return quarterly.tbilrate.rename("rate")["1960":]


@pytest.fixture(scope="session")
def credit():
    """Monthly change of the default spread, from 1960 to well after ``gdp``."""
    return vx.datasets.load_macro().default_spread.diff().rename("credit")["1960":]


@pytest.fixture(scope="session")
def fitted(gdp, credit):
    return vx.MIDASRegression(gdp, vx.Midas(credit, range(9), "almon"), ar=1).fit()
