import pytest

import statsmodels_volext as vx


@pytest.fixture(scope="session")
def rcov():
    return vx.realized_covariance(vx.datasets.load_markets()[:"2018-11"], "M")


@pytest.fixture(scope="session")
def macro():
    return vx.datasets.load_macro()[["default_spread"]]
