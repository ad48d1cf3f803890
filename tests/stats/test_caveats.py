"""Tests that reject too often on real data say so wherever they are printed."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import statsmodels_volext as vx


@pytest.fixture(scope="module")
def rv(markets):
    return np.log(vx.realized_variance(markets[["sp500", "oil"]], "M"))


@pytest.mark.parametrize(
    "call",
    [
        lambda rv: vx.stats.bai_perron(rv.oil),
        vx.stats.common_break_test,
        lambda rv: vx.stats.covariance_break_test(rv.diff().dropna()),
        lambda rv: vx.stats.linearity_test(rv, "oil"),
        vx.stats.select_transition,
        lambda rv: vx.stats.comovement(rv.oil, rv.sp500),
    ],
)
def test_the_summary_gives_the_size_on_real_data_and_the_repr_a_caveat(rv, call):
    found = call(rv)
    assert "At the 5% level" in found.summary().as_text()
    assert re.search(r"\nNote: (Slow swings|Errors whose|Persistent series) ", repr(found))


def test_the_coefficients_of_regimes_warn_of_their_standard_errors(rv):
    test = vx.stats.bai_perron(rv.oil, max_breaks=1)
    assert "standard errors are too small" in repr(test.coefficients(1))
    assert "71 to 74%" in test.summary(1).as_text()


def test_a_table_with_a_caveat_prints_its_rows_and_pickles_as_a_plain_one(rv):
    table = vx.stats.comovement(rv.oil, rv.sp500)
    row = next(x for x in table.summary().as_text().splitlines() if x.startswith("oil, sp500"))
    assert row.split()[-1] == "96"
    assert b"volext" not in pickle.dumps(table)
    assert_frame_equal(pickle.loads(pickle.dumps(table)), pd.DataFrame(table))
