"""Figures from midas_r, summary and hAh_test of R midasr 0.9."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_volext as vx

from ..conftest import SHARED

# Rows: estimates, standard errors, and prewhitened HAC standard errors.
TABLES = {
    "almon": [
        [1.9882, 0.099883, 1.3534, -0.50748, 2.2631, 0.40928, -0.072933],
        [0.11982, 0.00082676, 0.16447, 0.093387, 0.1877, 0.15628, 0.020749],
        [0.1153, 0.00077686, 0.15122, 0.09666, 0.17284, 0.1557, 0.020392],
    ],
    "autoregressive": [
        [0.38227, 0.99399, -0.0058451, 1.0305, -0.6948],
        [0.20358, 0.012613, 0.089942, 0.22642, 0.2217],
        [0.21865, 0.013264, 0.085168, 0.19713, 0.20814],
    ],
    "gdp_almon": [
        [0.82585, 0.1093, 2.5856, -1.2724],
        [0.13453, 0.12216, 0.55811, 0.84045],
        [0.17014, 0.14901, 0.97741, 0.99284],
    ],
    "gdp_unrestricted": [
        [
            0.9299,
            0.083584,
            2.0005,
            0.88135,
            0.42965,
            -0.17597,
            0.28351,
            1.1629,
            -0.53082,
            -0.73392,
            -1.1873,
        ],
        [
            0.14568,
            0.12305,
            0.6051,
            0.62568,
            0.6241,
            0.66943,
            0.64649,
            0.65227,
            0.64622,
            0.57561,
            0.61844,
        ],
        [
            0.18754,
            0.1336,
            0.83741,
            0.64677,
            0.53019,
            0.81352,
            0.52137,
            0.63325,
            0.66584,
            0.488,
            0.68645,
        ],
    ],
    "shipped": [
        [2.403370, 0.2429744, -28.02440, 0.2936703, -0.03790365],
        [0.3071267, 0.06878655, 5.690074, 0.4341229, 0.04558097],
        [0.3990391, 0.09535609, 8.301573, 0.5189748, 0.05628323],
    ],
}
# Rows and the sum of squares, rounded up.
SUMS = {
    "almon": (249, 210.0086281),
    "autoregressive": (243, 455.5199002),
    "unrestricted": (249, 195.4368483),
    "gdp_almon": (94, 25.1841388),
    "gdp_unrestricted": (94, 22.2842405),
    "shipped": (197, 1800.58721),
}
RESTRICTIONS = {
    "almon": (16.5523146865, 20, 0.68182292956),
    "autoregressive": (13.8109427824, 10, 0.18179106625),
    "gdp_almon": (10.8009766404, 7, 0.14753900745),
    "shipped": (17.3026021, 6, 0.008233168541),
}


def simulated(name):
    """The undated series of midasr's user guide."""
    path = SHARED / f"midasr_simulated_{name}.csv"
    if not path.exists():
        pytest.skip(f"{path} is absent")
    return pd.read_csv(path)


@pytest.fixture
def model(case, shared, fitted):
    if case == "shipped":
        return fitted.model
    kind = "free" if case.endswith("unrestricted") else "almon"
    if case.startswith("gdp"):
        levels = shared("us_gdp.csv"), shared("us_payrolls.csv")
        y, x = (100 * np.log(level).diff()["1985":"2009-03"] for level in levels)
        return vx.MIDASRegression(y, vx.Midas(x, range(3, 12), kind, degree=1), ar=1)
    y, x, z = map(simulated, "yxz")
    term = vx.Midas(x, range(8), kind, degree=1)
    if case == "autoregressive":
        return vx.MIDASRegression(y, [vx.Midas(y, 6, "almon", degree=1), term])
    return vx.MIDASRegression(y, [term, vx.Midas(z, range(17), kind)], np.arange(1, 251))


@pytest.mark.parametrize("case", SUMS)
def test_the_sum_of_squares_is_no_higher(model, case):
    results, (nobs, ssr) = model.fit(), SUMS[case]
    assert results.nobs == nobs
    assert ssr - 1e-4 < results.ssr <= ssr


@pytest.mark.parametrize("case", TABLES)
def test_estimates_and_errors_agree(model, case):
    results, (params, bse, hac) = model.fit(), TABLES[case]
    assert_allclose((results.params - params) / bse, 0, atol=0.005)
    assert_allclose(results.bse, bse, rtol=1e-3)
    # R's bandwidth depends on the units of the regressors, and ours does not.
    assert_allclose(model.fit(cov_type="HAC").bse, hac, rtol=0.03)


@pytest.mark.parametrize("case", RESTRICTIONS)
def test_the_restriction_test_agrees(model, case):
    test = model.fit().restriction_test()
    assert_allclose([test.statistic, test.df, test.pvalue], RESTRICTIONS[case], rtol=1e-6)
