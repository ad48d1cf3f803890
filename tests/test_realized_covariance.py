import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

import statsmodels_volext as vx

DAILY = vx.datasets.load_markets()["2008":"2009"]


def test_a_periods_matrix_its_factor_and_its_logarithm():
    rcov, days = vx.realized_covariance(DAILY[::-1], "ME"), DAILY["2008-10":"2008-10"]
    october, expected = pd.Period("2008-10"), days.T @ days
    pd.testing.assert_frame_equal(rcov.loc[october], expected)
    assert_allclose(linalg.expm(vx.matrix_log(rcov).loc[october]), expected)
    factor, row = linalg.cholesky(expected, lower=True), vx.cholesky_factors(rcov).loc[october]
    assert_allclose(row, np.r_[factor[:, 0], factor[1:, 1], factor[2, 2]])
    assert list(row.index[:4]) == ["sp500_sp500", "nasdaq_sp500", "oil_sp500", "nasdaq_nasdaq"]


@given(st.lists(st.text("ab_.", min_size=1, max_size=3), min_size=1, max_size=2, unique=True))
def test_unvech_undoes_vech_with_its_labels(names):
    names = [f"{name}{i}" for i, name in enumerate(names)]
    rcov = vx.realized_covariance(DAILY.iloc[:, : len(names)].set_axis(names, axis=1), "Q")
    pd.testing.assert_frame_equal(vx.unvech(vx.vech(rcov)), rcov)
    pd.testing.assert_frame_equal(vx.unvech(vx.vech(rcov).iloc[:, ::-1], names), rcov)


def test_pandas_rolling_covariances_are_read():
    factors = vx.cholesky_factors(DAILY.rolling(20).cov())
    assert_allclose(factors.sp500_sp500, DAILY.sp500.rolling(20).std())


def test_singular_periods_are_named():
    with pytest.raises(ValueError, match="2009-06 is singular: it has 2 days for 3 assets"):
        vx.realized_covariance(DAILY[:"2009-06-02"], "M")
    with pytest.raises(ValueError, match="2008-03 is singular: an asset does not move"):
        vx.realized_covariance(DAILY.assign(oil=DAILY.oil * (DAILY.index.month != 3)), "M")
    short = vx.realized_covariance(DAILY[:"2009-06-02"], "M", definite=False)
    for function in (vx.cholesky_factors, vx.matrix_log, vx.RealizedVAR):
        with pytest.raises(ValueError, match="2009-06 is singular"):
            function(short)


def test_a_holiday_of_one_asset_is_named_or_dropped():
    holed = DAILY.assign(oil=DAILY.oil.mask(DAILY.index == "2008-05-05"))
    with pytest.raises(ValueError, match=r"oil is missing \(NaN\) on 2008-05-05"):
        vx.realized_covariance(holed, "M")
    expected = vx.realized_covariance(holed.dropna(), "M")
    with pytest.warns(match="next return spans two days"):
        dropped = vx.realized_covariance(holed, "M", missing="drop")
    pd.testing.assert_frame_equal(dropped, expected)


def test_columns_that_are_no_triangle_are_refused():
    with pytest.raises(ValueError, match="4 columns are not the lower triangle"):
        vx.unvech(np.ones((5, 4)))
