"""Slow series that were joined to daily rows, and daily series that look slow."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_volext as vx

from ..calendars import days, noise

pytestmark = pytest.mark.filterwarnings("error::statsmodels.tools.sm_exceptions.ValueWarning")

RETURNS = noise(days("2010", "2015-12-31"), "ret")
MONTHLY = noise(pd.date_range("2010", "2015-12", freq="MS"), "x", 1)
JOINED = MONTHLY.reindex(RETURNS.index)


def model(x):
    return vx.GARCHMIDAS(RETURNS, vx.Midas(x, 3))


@pytest.mark.parametrize("x", [JOINED.ffill(), JOINED.ffill().resample("MS").first()])
def test_months_that_were_lost_and_filled_are_warned_of(x):
    lost = MONTHLY.index[MONTHLY.index.day_of_week >= 5]
    message = f"period before in {len(lost)} periods .* starting with {lost[0]:%Y-%m}"
    with pytest.warns(ValueWarning, match=message):
        model(x)
    with pytest.warns(ValueWarning, match=message):
        vx.MIDASRegression(noise(MONTHLY.index, "y"), vx.Midas(x, 3))


def test_month_ends_that_were_filled_from_the_future_are_warned_of():
    x = MONTHLY.shift(freq="ME").reindex(RETURNS.index).bfill()
    with pytest.warns(ValueWarning, match="period after .* last day had no trading"):
        model(x)


@pytest.mark.parametrize("monthly", [MONTHLY, MONTHLY.shift(freq="ME")])
def test_a_month_that_a_join_lost_is_not_to_be_filled(monthly):
    x = monthly.reindex(RETURNS.index)
    with pytest.raises(ValueError, match=r"A join on the date has lost it.*its own dates"):
        model(x)
    with pytest.raises(ValueError, match="A join on the date has lost it"):
        vx.MIDASRegression(noise(MONTHLY.index, "y"), vx.Midas(x, 3))


@given(seed=st.integers(0, 999), share=st.floats(0, 0.9))
def test_a_sound_series_may_repeat_itself(seed, share):
    x = MONTHLY.mask(np.random.default_rng(seed).random(len(MONTHLY)) < share).ffill().bfill()
    sizes = [
        vx.GARCHMIDAS(RETURNS, vx.Midas(held, 3, freq="M")).nobs
        for held in (x, x.reindex(RETURNS.index, method="ffill"))
    ]
    assert sizes == [len(RETURNS["2010-04":])] * 2


def test_a_rounded_daily_rate_is_daily():
    rate = (0.4 * RETURNS.cumsum()).round()
    assert (rate.diff() != 0).mean() < 0.5
    assert vx.Midas(rate, 5).freq == "D"


def test_a_rate_that_moves_in_rare_steps_is_asked_for_its_frequency():
    rate = pd.Series(np.arange(len(RETURNS)) // 33, RETURNS.index)
    with pytest.raises(ValueError, match="pass freq='D'"):
        vx.Midas(rate, 5)
