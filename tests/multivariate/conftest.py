import pytest

import statsmodels_volext as vx


@pytest.fixture(scope="session")
def markets():
    return vx.datasets.load_markets()["2004":"2011"]


@pytest.fixture(scope="session")
def stocks_gold_bonds(shared):
    return 100 * shared("gold_stocks_bonds.csv")


@pytest.fixture(scope="session")
def dcc(markets):
    return vx.DCC(markets).fit()
