"""A backtest's nowcast knows the first k fast periods of its target, and nothing later."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import statsmodels_volext as vx

QUARTERS = pd.period_range("2000Q1", "2011Q4", freq="Q")
CALENDARS = {
    "month": pd.period_range("1998-01", "2012-06", freq="M"),
    "late": pd.date_range("1998-01", "2012-06", freq="MS"),
    "week": pd.date_range("1998-01-03", "2012-06-30", freq="W-SAT"),
    "day": pd.bdate_range("1998-01-01", "2012-06-30").drop(["2011-10-10", "2011-11-24"]),
}
DELAYS = {"month": 0, "late": 2, "week": 1, "day": 3}


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    series = {
        name: pd.Series(rng.normal(size=len(index)), index, name=name)
        for name, index in CALENDARS.items()
    }
    sums = series["month"].groupby(series["month"].index.asfreq("Q")).sum()
    series["y"] = (sums[QUARTERS] + 0.3 * rng.normal(size=len(QUARTERS))).rename("y")
    series["slow"] = pd.Series(rng.normal(size=len(QUARTERS)), QUARTERS, name="slow")
    return series


def free(x, delay=0):
    return vx.Midas(x, range(3), "free", delay=delay)


def regression(data, names=tuple(DELAYS)):
    terms = [free(data[name], DELAYS.get(name, 0)) for name in names]
    return vx.MIDASRegression(data["y"], terms, ar=1)


def from_formula(data):
    """A like regression, with transforms that each window must compute anew."""
    terms = [f"midas({x}.diff(), range(3), 'free', delay={delay})" for x, delay in DELAYS.items()]
    return vx.MIDASRegression.from_formula("y ~ " + " + ".join(terms), data, ar=1)


def last_nowcast(model, k, start="2011Q4", **options):
    race = vx.backtest({"m": model}, start, nowcast=k, **options)
    assert race.failures.empty
    return race.variance().m.iloc[-1]


def count_published(x, moment, delay):
    """How many values of a series are out at the end of the day ``moment``."""
    ends = x.index
    if x.name in ("month", "late"):
        ends = pd.PeriodIndex(x.index, freq="M").end_time.normalize()
    return (ends <= moment).sum() - delay


def altered(x, rows):
    x = x.copy()
    x.iloc[rows] += 5
    return x


LASSO = {"method": "regularized", "alpha": 1e-4}  # so small that it keeps every series
MOMENTS = ["2011-09-30", "2011-10-31", "2011-11-30", "2011-12-31"]


@pytest.mark.parametrize("k", range(4))
@pytest.mark.parametrize(
    ("build", "options"),
    [
        (regression, {}),
        pytest.param(from_formula, {}, marks=pytest.mark.slow),
        pytest.param(regression, {"start": "2011Q2", "refit_every": 4}, marks=pytest.mark.slow),
        pytest.param(from_formula, {"start": "2011Q3", "refit_every": 4}, marks=pytest.mark.slow),
        pytest.param(regression, {"window": 30}, marks=pytest.mark.slow),
        pytest.param(regression, {"fit_kwargs": LASSO}, marks=pytest.mark.slow),
    ],
)
def test_each_series_counts_up_to_its_last_published_value_and_no_further(data, build, options, k):
    nowcast = last_nowcast(build(data), k, **options)
    counts = {name: count_published(data[name], MOMENTS[k], DELAYS[name]) for name in DELAYS}
    later = {name: altered(data[name], slice(count, None)) for name, count in counts.items()}
    later["y"] = altered(data["y"], -1)
    assert last_nowcast(build(data | later), k, **options) == nowcast
    for name, count in counts.items():
        newest = {name: altered(data[name], count - 1)}
        assert abs(last_nowcast(build(data | newest), k, **options) - nowcast) > 1e-8


def test_a_transform_that_looks_ahead_sees_only_what_is_published(data):
    def nowcast(columns):
        smooth = "rolling(5, min_periods=1, center=True).mean()"
        terms = [f"midas(center({x}.{smooth}), range(3), delay={d})" for x, d in DELAYS.items()]
        return last_nowcast(vx.MIDASRegression.from_formula("y ~ " + " + ".join(terms), columns), 2)

    counts = {name: count_published(data[name], MOMENTS[2], DELAYS[name]) for name in DELAYS}
    later = {name: altered(data[name], slice(count, None)) for name, count in counts.items()}
    assert nowcast(data | later) == nowcast(data)


@pytest.mark.parametrize(("name", "k", "moment"), [("week", 5, "10-29"), ("day", 7, "10-12")])
def test_without_a_monthly_series_weeks_or_trading_days_are_counted(data, name, k, moment):
    def nowcast(x):
        return last_nowcast(regression(data | {name: x}, [name]), k)

    count = count_published(data[name], f"2011-{moment}", DELAYS[name])
    expected = nowcast(data[name])
    assert nowcast(altered(data[name], slice(count, None))) == expected
    assert nowcast(altered(data[name], count - 1)) != expected


def test_all_models_share_the_slowest_clock(data):
    models = {"weekly": regression(data, ["week"]), "monthly": regression(data, ["month"])}
    race = vx.backtest(models, "2011Q4", nowcast=1)
    # Five of the quarter's weeks end in October.
    assert race.variance().weekly.iloc[0] == last_nowcast(models["weekly"], 5)


def test_series_as_slow_as_the_response_tell_nothing_of_the_target(data):
    def nowcast(y, slow):
        terms = [free(data["month"]), free(slow), vx.Midas(y, 2, "free")]
        return last_nowcast(vx.MIDASRegression(y, terms), 3)

    expected = nowcast(data["y"], data["slow"])
    assert nowcast(altered(data["y"], -1), altered(data["slow"], -1)) == expected


@pytest.mark.parametrize(
    ("k", "delay", "h"), [(1, 0, 1), (2, 1, 1), (3, 0, 1), (1, 2, 1), (2, 0, 2)]
)
def test_the_regression_is_estimated_on_the_lags_that_are_at_hand(data, k, delay, h):
    y, month = data["y"], data["month"]
    rows = []
    for quarter in QUARTERS[h:]:
        newest = (quarter - h).asfreq("M", "end") + k - delay
        rows.append([1, y[quarter - h], *(month[newest - lag] for lag in range(3))])
    x = np.array(rows)
    coefficients = np.linalg.lstsq(x[:-h], y.iloc[h:-h], rcond=None)[0]

    model = vx.MIDASRegression(y, free(month, delay), ar=1)
    race = vx.backtest({"m": model}, QUARTERS[-h], nowcast=k, horizon=h, value_at_risk=0.05)
    assert race.variance(h).m["2011Q4"] == pytest.approx(x[-1] @ coefficients, rel=1e-9)
    if h == 1:
        df = len(x) - 1 - 5
        scale = np.sum((y.iloc[1:-1] - x[:-1] @ coefficients) ** 2) / df
        variance = scale * (1 + x[-1] @ np.linalg.solve(x[:-1].T @ x[:-1], x[-1]))
        quantile = stats.t.ppf(0.05, df, x[-1] @ coefficients, np.sqrt(variance))
        assert race.value_at_risk().m.iloc[0] == pytest.approx(-quantile, rel=1e-6)


def test_a_nowcast_is_the_one_that_a_user_would_have_made_on_the_day(data):
    def model(y, month, week):
        terms = [vx.Midas(month, range(6), "almon", delay=1), vx.Midas(week, range(8))]
        return vx.MIDASRegression(y, terms, ar=1)

    then = model(data["y"][:"2011Q3"], data["month"][:"2011-10"], data["week"][:"2011-11"])
    whole = model(data["y"], data["month"], data["week"])
    assert last_nowcast(whole, 2) == pytest.approx(then.fit().nowcast()["2011Q4"], rel=1e-8)


@pytest.mark.parametrize("alignment", [{"freq": 3}, {"period": np.arange(144) // 3}])
def test_rows_without_dates_are_counted_like_months(data, alignment):
    month = data["month"]["2000":"2011"]
    term = vx.Midas(month.to_numpy(), range(3), "free", delay=1, **alignment)
    undated = vx.MIDASRegression(data["y"].to_numpy(), term)
    dated = vx.MIDASRegression(data["y"], free(month, 1))
    assert last_nowcast(undated, 2, 47) == pytest.approx(last_nowcast(dated, 2), rel=1e-10)


def test_hours_nowcast_a_day():
    rng = np.random.default_rng(1)
    days = pd.bdate_range("2020-02-03", periods=40, tz="America/New_York")
    hours = pd.DatetimeIndex([day + pd.Timedelta(hours=h) for day in days for h in range(10, 16)])
    x = pd.Series(rng.normal(size=hours.size), hours)
    y = pd.Series(rng.normal(size=days.size), days)

    def nowcast(x):
        term = vx.Midas(x, range(3), "free", freq="h")
        return last_nowcast(vx.MIDASRegression(y, term), 2, days[-1])

    assert nowcast(altered(x, slice(-4, None))) == nowcast(x) != nowcast(altered(x, -5))


@pytest.fixture(scope="module")
def models(data):
    return {"AR": vx.MIDASRegression(data["y"], [], ar=1), "MIDAS": regression(data, ["month"])}


@pytest.fixture(scope="module")
def race(models):
    return vx.backtest(models, "2009Q1", nowcast=range(4))


def test_a_list_enters_each_nowcast_beside_one_benchmark(models, race):
    forecasts = race.variance()
    assert list(forecasts) == ["AR", "MIDAS, k=0", "MIDAS, k=1", "MIDAS, k=2", "MIDAS, k=3"]
    np.testing.assert_array_equal(forecasts.iloc[:, :2], vx.backtest(models, "2009Q1").variance())
    assert forecasts["MIDAS, k=2"].iloc[-1] == last_nowcast(models["MIDAS"], 2)


def test_the_table_and_the_plot_show_the_error_falling(data, race):
    mse = (race.variance().sub(data["y"]["2009":], axis=0) ** 2).mean()
    assert mse.iloc[1:].is_monotonic_decreasing
    np.testing.assert_allclose(race.compare(data["y"])["mse", "ratio"], mse / mse["AR"])
    (ax,) = race.plot_nowcasts(data["y"]).axes
    benchmark, line = ax.lines
    np.testing.assert_allclose(line.get_xydata(), np.c_[range(4), np.sqrt(mse.iloc[1:])])
    np.testing.assert_allclose(benchmark.get_ydata(), np.sqrt(mse["AR"]))
    assert ax.get_xlabel() == "Months into the period"


def test_a_saved_backtest_keeps_its_nowcasts(data, models, race):
    text = pickle.loads(pickle.dumps(race)).summary(data["y"]).as_text()
    assert text == race.summary(data["y"]).as_text()
    assert "the first k months of the period are over." in " ".join(text.split())
    single = pickle.loads(pickle.dumps(vx.backtest(models, "2011Q4", nowcast=2)))
    assert "with k=2" in " ".join(single.summary(data["y"]).as_text().split())
    with pytest.raises(ValueError, match="Backtest with a list"):
        single.plot_nowcasts(data["y"])


def test_the_cache_tells_nowcasts_apart(models, race, tmp_path):
    for k in (1, 2, 1):
        nowcast = last_nowcast(models["MIDAS"], k, cache=tmp_path)
        assert nowcast == race.variance()[f"MIDAS, k={k}"].iloc[-1]
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.slow
def test_workers_give_the_same_nowcasts(models, race):
    parallel = vx.backtest(models, "2009Q1", nowcast=range(4), n_jobs=2)
    pd.testing.assert_frame_equal(parallel.variance(), race.variance())


@pytest.mark.parametrize(
    ("nowcast", "message"),
    [
        (4, "counts the months .* from 0 to 3; got 4"),
        (range(10**12), "from 0 to 3; got 4"),
        (-1, "whole number of at least 0"),
        (True, "whole number"),
        ([1, 1.5], "whole number"),
        ([], "nowcast is empty"),
    ],
)
def test_a_nowcast_out_of_range_is_refused(models, nowcast, message):
    with pytest.raises(ValueError, match=message):
        vx.backtest(models, "2011Q1", nowcast=nowcast)


def test_models_that_cannot_nowcast_are_refused(data, models):
    def refused(message, **entries):
        with pytest.raises(ValueError, match=message):
            vx.backtest(entries, "2011Q1", nowcast=[1])

    refused("HAR cannot nowcast", HAR=vx.HAR(data["y"] ** 2, windows=(1, 4)), **models)
    refused("No model has a series that is faster", AR=models["AR"])
    monthly = vx.MIDASRegression(data["month"][:"2011"], free(data["week"]))
    refused("response of monthly is faster", monthly=monthly, **models)
    undated = vx.MIDASRegression(data["y"], vx.Midas(np.sin(np.arange(144) ** 2), 3, freq=3))
    refused("x has no dates and other series have", undated=undated, **models)
    refused("name of another's nowcast", **models, **{"MIDAS, k=1": models["AR"]})
