import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import statsmodels_volext as vx
from statsmodels_volext.evaluation import combine

RNG, DATES = np.random.default_rng(0), pd.bdate_range("2020-01-01", periods=30)
PROXY = pd.Series(RNG.lognormal(size=30), DATES)
TABLE = pd.DataFrame(RNG.lognormal(size=(30, 3)), DATES, list("abc"))
LOSSES = {
    "mse": lambda s, h: (s - h) ** 2,
    "mae": lambda s, h: abs(s - h),
    "qlike": lambda s, h: s / h - np.log(s / h) - 1,
}


def plain_weights(losses, horizon, window=None):
    losses, rows = np.asarray(losses), []
    for t in range(len(losses)):
        past = losses[: max(t - horizon + 1, 0)][-(window or len(losses)) :]
        past = past[~np.isnan(past).any(axis=1)]
        inverse = 1 / past.mean(axis=0) if len(past) else np.ones(losses.shape[1])
        rows.append(inverse / inverse.sum())
    return np.array(rows)


def weighted(forecasts, proxy=PROXY, **options):
    return combine(forecasts, proxy, method="inverse_loss", **options)


@pytest.fixture(scope="module")
def rcov(markets):
    return vx.realized_covariance(markets[["sp500", "oil"]], "M")


@pytest.fixture(scope="module")
def matrices(rcov):
    models = {name: vx.RealizedVAR(rcov, transform=name) for name in ("cholesky", "log")}
    return vx.backtest(models, "2011-03", horizon=2, refit_every=12)


def test_the_mean_and_the_median():
    assert_allclose(combine(TABLE), (TABLE.a + TABLE.b + TABLE.c) / 3)
    assert_allclose(combine(dict(TABLE.items()), method="median"), np.sort(TABLE)[:, 1])


@given(
    st.sampled_from(list(LOSSES)),
    st.integers(1, 32),
    st.none() | st.integers(1, 40),
    st.integers(-12, 12),
)
def test_weights_are_inverse_past_losses_in_any_unit_and_order(loss, horizon, window, power):
    losses, unit = LOSSES[loss](PROXY.to_numpy()[:, None], TABLE), 10.0**power
    found = weighted(unit * TABLE[::-1], unit * PROXY, loss=loss, horizon=horizon, window=window)
    assert_allclose(found / unit, (plain_weights(losses, horizon, window) * TABLE).sum(axis=1))


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("horizon", [1, 5])
def test_an_outcome_moves_only_the_forecasts_made_after_it(loss, horizon):
    proxy = PROXY.mask(DATES[3] == DATES, 0.0)
    changed = proxy.mask(DATES[15] <= DATES, 9.0)
    one, other = (weighted(TABLE, each, loss=loss, horizon=horizon) for each in (proxy, changed))
    assert_array_equal(one[: 15 + horizon], other[: 15 + horizon])
    assert one.iloc[15 + horizon] != other.iloc[15 + horizon]
    assert_array_equal(weighted(TABLE, proxy[:-horizon], loss=loss, horizon=horizon), one)


def test_a_missing_forecast_costs_only_its_own_date():
    table = TABLE.copy()
    table.iloc[4, 1] = np.nan
    weights = plain_weights(table.sub(PROXY, axis=0) ** 2, 1)
    assert_allclose(weighted(table), (weights * table).sum(axis=1, skipna=False))
    for method in ("mean", "median"):
        assert list(combine(table, method=method).isna()) == list(DATES[4] == DATES)


def test_zero_and_infinite_losses_take_all_and_none_of_the_weight():
    assert_allclose(weighted(TABLE.assign(b=PROXY))[1:], PROXY[1:])
    table = TABLE.assign(c=TABLE.c.mask(DATES[4] == DATES, -1.0))
    found, options = weighted(table, loss="qlike", window=3), {"loss": "qlike", "window": 3}
    assert_allclose(found[5:8], weighted(TABLE[["a", "b"]], **options)[5:8])
    assert_allclose(found[8:], weighted(TABLE, **options)[8:])


@pytest.mark.parametrize("cumulative", [False, True])
def test_a_backtest_and_its_tables_bring_their_horizon(returns, cumulative):
    squares = returns**2
    models = {"short": vx.HAR(squares, windows=[2]), "long": vx.HAR(squares)}
    race = vx.backtest(models, "2010-12", horizon=3, refit_every="M")
    table = race.variance(3, cumulative)
    weights = plain_weights(race.losses(squares, "mse", h=3, cumulative=cumulative), 3)
    expected = (weights * table).sum(axis=1)
    assert_allclose(weighted(race, squares, horizon=3, cumulative=cumulative), expected)
    proxy = squares.rolling(3).sum() if cumulative else squares
    columns = dict(table.items())
    for form in (table, table[["long", "short"]].dropna(), columns, list(columns.values())):
        assert_allclose(weighted(form, proxy), expected)
    with pytest.raises(ValueError, match="3 periods ahead"):
        weighted(table, proxy, horizon=1)


@pytest.mark.parametrize("loss", ["frobenius", "qlike"])
def test_matrices_share_one_weight(matrices, rcov, loss):
    each = {name: matrices.covariance(name, 2) for name in ("cholesky", "log")}
    weights = plain_weights(matrices.losses(rcov, loss, h=2), 2).repeat(2, axis=0)
    expected = weights[:, :1] * each["cholesky"] + weights[:, 1:] * each["log"]
    pd.testing.assert_frame_equal(weighted(each, rcov, loss=loss), expected)
    assert_allclose(combine(each), sum(each.values()) / 2)
    with pytest.raises(ValueError, match="positive definite"):
        combine(each, method="median")


def test_several_series_are_combined_one_by_one(matrices, rcov):
    oil, table = rcov.oil.xs("oil", level=1), matrices.variance(asset="oil")
    expected = (plain_weights(table.sub(oil[table.index], axis=0) ** 2, 1) * table).sum(axis=1)
    assert_allclose(weighted(matrices, rcov).oil, expected)
    with pytest.raises(ValueError, match="lacks sp500"):
        weighted(matrices, oil)


def test_arrays_go_by_position():
    assert_allclose(weighted(TABLE.to_numpy(), PROXY.to_numpy()), weighted(TABLE))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: combine(TABLE, method="best"), "method must be one of"),
        (lambda: combine(TABLE.a), "two or more models"),
        (lambda: combine(TABLE, window=5), "no effect on the mean"),
        (lambda: weighted(TABLE, None), "Pass that as proxy"),
        (lambda: weighted(TABLE, PROXY[1:]), "proxy has no row for 2020-01-01"),
        (lambda: weighted(TABLE.to_numpy(), PROXY.to_numpy()[1:]), "29 rows for 30"),
        (lambda: weighted(TABLE, -PROXY, loss="qlike"), "proxy is negative"),
        (lambda: weighted(TABLE[:5], 0 * PROXY, loss="qlike"), "No date has a QLIKE"),
        (lambda: weighted(TABLE, loss="rmse"), "loss must be one of"),
        (lambda: weighted(TABLE, horizon=0), "horizon must be a whole number"),
        (lambda: weighted(TABLE, window=0), "window must be a whole number"),
        (lambda: weighted(TABLE, cumulative=True), "cumulative is for a backtest"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()
