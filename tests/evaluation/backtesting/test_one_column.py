"""A model of several series that is given only one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import statsmodels_volext as vx

OIL = vx.datasets.load_markets().oil[:"2010-03"]


@pytest.mark.parametrize("alpha", [None, 0.05])
def test_a_vlstar_of_one_column_is_backtested_as_one_series(alpha):
    logs = np.log(vx.realized_variance(OIL, "M")).to_frame("oil")
    models = {"STAR": vx.VLSTAR(logs, "oil")}
    race = vx.backtest(models, "2010-01", horizon=2, refit_every=3, value_at_risk=alpha)
    direct = vx.VLSTAR(logs[:"2009"], "oil").fit()
    assert_allclose([race.variance(h).STAR.iloc[0] for h in (1, 2)], direct.forecast(2).oil)
    if alpha:
        assert_allclose(race.value_at_risk()[:1], direct.get_forecast().value_at_risk(alpha))
