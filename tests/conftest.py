import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

import statsmodels_volext as vx

os.environ["MPLBACKEND"] = "agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("VOLEXT_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def shared():
    """Reads one of the peers' data files, which are not part of this repository."""

    def read(name, dated=True):
        if not (SHARED / name).exists():
            pytest.skip(f"{SHARED / name} is absent")
        return pd.read_csv(SHARED / name, index_col=0 if dated else None, parse_dates=dated)

    return read


@pytest.fixture(scope="session")
def sp500():
    return vx.datasets.load_sp500()


@pytest.fixture(scope="session")
def returns(sp500):
    return sp500.ret["2005":"2010"]


@pytest.fixture(scope="session")
def spread():
    return vx.datasets.load_macro().default_spread["2003":"2012"]


@pytest.fixture(scope="session")
def garch(returns, spread):
    """A fit whose estimates all lie inside their bounds."""
    return vx.GARCHMIDAS(returns, vx.Midas(spread, 12), asymmetric=False).fit()


@pytest.fixture(scope="session")
def posterior(returns, spread):
    return vx.SVMIDAS(returns["2008":"2009"], vx.Midas(spread, 6), leverage=True).fit(rng=0)


@pytest.fixture(scope="session")
def markets():
    return vx.datasets.load_markets()["2004":"2011"]


@pytest.fixture(scope="session")
def stocks_gold_bonds(shared):
    return 100 * shared("gold_stocks_bonds.csv")


@pytest.fixture(scope="session")
def dcc(markets):
    return vx.DCC(markets).fit()
