import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_volext import evaluation as ev
from statsmodels_volext.evaluation.matching import matrices_at, values_at

MONTHS = pd.period_range("2001-01", periods=24, freq="M")
DAYS = pd.bdate_range("2001-01-01", periods=24)
STAMPS = {
    "period": lambda periods: periods,
    "start": lambda periods: periods.to_timestamp(),
    "end": lambda periods: periods.to_timestamp(how="end").normalize(),
    "inside": lambda periods: periods.to_timestamp() + pd.Timedelta(days=4),
}
few = settings(max_examples=20, deadline=None, derandomize=True, database=None)


def positive(index, seed=0):
    return pd.Series(np.random.default_rng(seed).uniform(0.5, 2, len(index)), index)


def matrices(stack, index=MONTHS, names="abc"):
    rows = pd.MultiIndex.from_product([index[: len(stack)], list(names)])
    return pd.DataFrame(np.reshape(stack, (-1, len(names))), rows, list(names))


def wishart(seed, rank=8):
    x = np.random.default_rng(seed).standard_normal((24, 3, rank))
    return x @ x.mT / rank


def test_scalar_losses_have_their_closed_forms():
    proxy, forecast = pd.Series([1.0, 4.0], DAYS[:2]), pd.Series([1.0, 2.0], DAYS[:2])
    assert_allclose(ev.mse(proxy, forecast), [0, 4])
    assert_allclose(ev.mae(proxy, forecast), [0, 2])
    assert_allclose(ev.qlike(proxy, forecast), [0, 1 - np.log(2)], atol=1e-15)
    assert_allclose(
        ev.relative_rmse(proxy, {"a": forecast, "b": 1.5 * forecast}, "a"), [1, 0.559017]
    )


def test_matrix_losses_have_their_closed_forms():
    proxy, forecast = wishart(0), wishart(1)
    errors, ratios = proxy - forecast, np.linalg.eigvals(np.linalg.inv(forecast) @ proxy).real
    pair = matrices(proxy), matrices(forecast)
    assert_allclose(ev.frobenius(*pair), [np.trace(e @ e) for e in errors])
    assert_allclose(ev.euclidean(*pair), [(np.tril(e) ** 2).sum() for e in errors])
    assert_allclose(ev.matrix_qlike(*pair), (ratios - np.log(ratios) - 1).sum(axis=1))
    assert_allclose(ev.matrix_qlike(proxy, forecast), ev.matrix_qlike(*pair))


def test_a_zero_proxy_keeps_the_difference_of_likelihoods():
    proxy, a, b = (positive(DAYS, seed) for seed in range(3))
    proxy.iloc[[3, 7]] = 0
    losses = ev.qlike(proxy, {"a": a, "b": b})
    assert_allclose(losses.a - losses.b, proxy / a + np.log(a) - proxy / b - np.log(b))


def test_a_singular_proxy_keeps_the_difference_of_likelihoods_in_any_units():
    proxy, a, b = wishart(0, rank=1), wishart(1), wishart(2)
    plain = [(np.linalg.inv(h) * proxy).sum(axis=(1, 2)) + np.log(np.linalg.det(h)) for h in (a, b)]
    losses = ev.matrix_qlike(matrices(proxy), {"a": matrices(a), "b": matrices(b)})
    assert_allclose(losses.a - losses.b, plain[0] - plain[1])
    assert_allclose(ev.matrix_qlike(matrices(proxy / 1e4), matrices(a / 1e4)), losses.a)


def test_a_proxy_whose_mean_is_singular_too_has_finite_losses():
    assert_allclose(ev.qlike(np.zeros(2), np.array([1.0, 2.0])).diff()[1], np.log(2))
    proxy = np.ones((1, 2, 2))
    assert_allclose(ev.matrix_qlike(9 * proxy, 9 * np.eye(2)[None]), 2)


def test_missing_forecasts_have_nan_losses_and_impossible_ones_infinite_qlike():
    losses = ev.qlike(np.ones(4), np.array([1, np.nan, 0, -1]))
    assert_allclose(losses, [0, np.nan, np.inf, np.inf])


@few
@given(st.floats(-8, 8))
def test_losses_scale_with_their_degree(power):
    proxy, forecast, scale = positive(DAYS), positive(DAYS, 1), 10**power
    proxy.iloc[2] = 0
    for loss, degree in [(ev.qlike, 0), (ev.mae, 1), (ev.mse, 2)]:
        expected = loss(proxy, forecast) * scale**degree
        assert_allclose(loss(scale * proxy, scale * forecast), expected, rtol=1e-8)


@settings(few, max_examples=60)
@given(
    st.sampled_from("WMQY"),
    st.sampled_from(list(STAMPS)),
    st.sampled_from(list(STAMPS)),
    st.integers(0, 15),
    st.permutations(range(24)),
)
def test_periods_match_wherever_they_are_stamped(freq, wanted, own, first, order):
    periods = pd.period_range("2001-01-01", periods=24, freq=freq)
    data = pd.Series(np.arange(24.0), STAMPS[own](periods)).iloc[order]
    index = STAMPS[wanted](periods[first : first + 6])
    assert values_at(index, data, "x").iloc[:, 0].tolist() == list(range(first, first + 6))


@pytest.mark.parametrize(("wanted", "own"), [("start", "inside"), ("inside", "end")])
def test_monday_friday_and_sunday_label_the_same_week(wanted, own):
    weeks = pd.period_range("2001-01-01", periods=9, freq="W")
    data = pd.Series(np.arange(9.0), STAMPS[own](weeks))
    assert values_at(STAMPS[wanted](weeks[2:6]), data, "x").iloc[:, 0].tolist() == [2, 3, 4, 5]


def test_days_match_across_time_zones_and_strings():
    proxy, forecast = positive(DAYS), positive(DAYS[5:], 1)
    for index in (DAYS.tz_localize("Asia/Tokyo"), DAYS.strftime("%Y-%m-%d"), DAYS.to_period("D")):
        assert_allclose(ev.mae(proxy.set_axis(index), forecast), (proxy[5:] - forecast).abs())


def test_matrices_match_by_asset_and_date():
    stack = wishart(0)
    found = matrices_at(MONTHS[4:].to_timestamp(), ["c", "a"], matrices(stack)[::-1], "proxy")
    assert_allclose(found, stack[4:, ::-2, ::-2])
    with pytest.raises(ValueError, match="need a, d"):
        matrices_at(MONTHS, ["a", "d"], matrices(stack), "proxy")


@pytest.mark.parametrize(
    ("proxy", "index", "message"),
    [
        (positive(DAYS[:-1]), DAYS, "no row for 2001-02-01"),
        (positive(DAYS).mask(DAYS[2] == DAYS), DAYS, "missing .* at 2001-01-03"),
        (positive(pd.date_range("2001", "2003")), MONTHS, "frequency daily"),
        (positive(pd.date_range("2001", "2003")), MONTHS[:2], "several rows"),
        (positive(MONTHS), DAYS, "frequency M"),
        (np.ones(24), DAYS, "no dates"),
        (np.ones(25), pd.RangeIndex(24), "25 rows for 24"),
        (-positive(DAYS), DAYS, "negative at 2001-01-01"),
    ],
)
def test_a_mismatch_is_an_error(proxy, index, message):
    with pytest.raises(ValueError, match=message):
        ev.qlike(proxy, positive(index))


def test_a_proxy_in_other_units_warns():
    with pytest.warns(ValueWarning, match="same units"):
        ev.qlike(positive(DAYS) / 1e4, positive(DAYS))
