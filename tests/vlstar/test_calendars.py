import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_volext as vx

WEEKS = pd.period_range("2015", periods=160, freq="W-FRI")
OPEN = WEEKS.delete([50, 51, 52, 150])
DATA = pd.DataFrame(np.random.default_rng(0).normal(size=(156, 3)), OPEN, ["a", "b", "x"])


def model(data):
    return vx.VLSTAR(data[["a", "b"]], transition="a", exog=data.x)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_closed_weeks_are_no_lags():
    expected = model(DATA.reset_index(drop=True)).fit()
    found = model(DATA).fix(expected.params)
    assert_allclose(found.fittedvalues, expected.fittedvalues)
    before = model(DATA[:147]).fix(expected.params)
    forecast = before.forecast(index=OPEN[147:148], exog=DATA.x)
    assert_allclose(forecast, expected.fittedvalues[147:148])


def test_four_absent_weeks_are_missing_data():
    with pytest.raises(ValueError, match=f"no row for {WEEKS[50]}"):
        model(DATA.drop(WEEKS[53]))
