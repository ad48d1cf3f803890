"""Markets' calendars, and lags on them by the definition. Nothing here uses the package."""

import numpy as np
import pandas as pd

WEEKS = ["1111100", "1111001", "1111110", "1111111", "1110011"]


def days(start, end, week="1111100"):
    every = pd.date_range(start, end)
    return pd.DatetimeIndex([day for day in every if week[day.day_of_week] == "1"])


def market(rng, start, end, week="1111100"):
    """Trading days with scattered holidays, and a closure of one to three weeks in the middle."""
    dates = days(start, end, week)
    first = dates[rng.integers(len(dates) // 3, 2 * len(dates) // 3)]
    since = (dates - first).days
    length = rng.integers(7, 22)
    is_holiday = (rng.random(len(dates)) < 0.04) & ((since < -7) | (since > length + 7))
    return dates[~is_holiday & ((since < 0) | (since >= length))]


def bars(dates, sessions):
    times = [pd.timedelta_range(f"{a}:00", f"{b}:00", freq="5min") for a, b in sessions]
    return pd.DatetimeIndex((dates.to_numpy()[:, None] + np.concatenate(times)).ravel())


def noise(index, name, seed=0):
    return pd.Series(np.random.default_rng(seed).standard_normal(len(index)), index, name=name)


def latest(x, dates, lags):
    """For each date, the mean of the k-th latest values of ``x`` dated before it."""
    means, x = [], x.dropna()
    for date in dates:
        before = x.to_numpy()[x.index < date][::-1]
        means.append(before[np.subtract(lags, 1)].mean() if len(before) >= max(lags) else np.nan)
    return np.array(means)
