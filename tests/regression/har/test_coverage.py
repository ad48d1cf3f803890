"""HAR's intervals on real data. Run with -s for the tables of docs/series-details.md."""

import numpy as np
import pandas as pd
import pytest

import statsmodels_volext as vx

pytestmark = pytest.mark.slow
SAMPLES = 400
BURN_IN = 200


@pytest.fixture(scope="module")
def measures(shared, sp500):
    return {
        "range": 10_000 * vx.realized_range(sp500.high, sp500.low, "D").to_numpy(),
        "S&P 500": shared("df_mfgarch.csv").rv.dropna().to_numpy(),
        "SPY": 10_000 * shared("spy_realized_variance.csv").rv5.to_numpy(),
    }


def paths_of(truth, first, rows, next_value):
    """Samples in rows. ``next_value`` makes step t's values from their fitted ones."""
    paths = np.full((BURN_IN + 22 + rows, SAMPLES), first)
    for t in range(22, len(paths)):
        means = [paths[t - window : t].mean(axis=0) for window in (1, 5, 22)]
        paths[t] = next_value(t, truth[0] + truth[1:] @ means)
    return paths[BURN_IN:].T


def covers(fit, truth):
    lower, upper = fit.conf_int().to_numpy().T
    return (lower < truth) & (truth < upper)


def percent(outcomes):
    return 100 * np.mean(outcomes, axis=0)


def study_in_levels(y, rows, fits):
    """Coverage when each value is its fit times a real ratio of the two, drawn with replacement."""
    rng, real = np.random.default_rng(0), vx.HAR(y).fit("wls")
    truth = real.params.to_numpy()
    ratios = (y / real.fittedvalues).dropna().to_numpy()
    ratios = ratios / ratios.mean()
    paths = paths_of(truth, np.median(y), rows, lambda t, fit: fit * rng.choice(ratios, SAMPLES))
    covered = {name: [] for name in fits}
    rejected = {name: [] for name in fits}
    for path in paths:
        model = vx.HAR(path)
        for method, cov_type in fits:
            fit = model.fit(method, cov_type=cov_type)
            covered[method, cov_type].append(covers(fit, truth))
            if cov_type is None:
                rejected[method, None].append(fit.residual_tests().ljung_box_pvalue.iloc[0] < 0.05)
    print(rows, {name: percent(each) for name, each in rejected.items() if each}, "Ljung-Box")
    return {name: percent(each) for name, each in covered.items()}


@pytest.mark.parametrize("name", ["range", "S&P 500", "SPY"])
def test_in_levels_only_weighted_intervals_cover(measures, name):
    fits = [("ols", "nonrobust"), ("ols", None), ("ols", "HAC"), ("wls", None)]
    long = study_in_levels(measures[name], 2500, fits)
    short = study_in_levels(measures[name], 500, [("wls", None)])
    print(name, long, short)
    assert 10 < long["ols", "nonrobust"].min() < 45
    assert 40 < long["ols", None].min() < 80
    assert 40 < long["ols", "HAC"].min() < 80
    assert np.abs(long["wls", None] - 95).max() < 4  # three points, and one standard error
    assert short["wls", None].min() > 85


@pytest.mark.parametrize("name", ["range", "S&P 500", "SPY"])
def test_in_logs_robust_intervals_cover_and_plain_ones_nearly(measures, name):
    """The real residuals stay in their order, with random signs, so their sizes still cluster."""
    rng, real = np.random.default_rng(0), vx.HAR(measures[name], log=True).fit()
    truth, errors = real.params.to_numpy(), real.resid.dropna().to_numpy()
    rows = errors.size - BURN_IN - 22
    paths = paths_of(
        truth, 0.0, rows, lambda t, fit: fit + errors[t] * rng.choice([-1, 1], SAMPLES)
    )
    models = [vx.HAR(np.exp(path), log=True) for path in paths]
    default = percent([covers(model.fit(), truth) for model in models])
    robust = percent([covers(model.fit(cov_type="robust"), truth) for model in models])
    print(name, default, robust)
    assert np.abs(robust - 95).max() < 3
    assert default.min() > 90


@pytest.mark.filterwarnings("ignore:The errors of log y are far from normal")
def test_forecast_intervals_out_of_sample(measures):
    """Windows of 1,000 days, refitted every 250, with an origin every 10."""
    forms = {"ols": (False, "ols"), "wls": (False, "wls"), "logs": (True, "ols")}
    steps = np.array([1, 5, 22])
    rows = []
    for y in measures.values():
        for form, (log, method) in forms.items():
            for refit in range(1000, y.size - 22, 250):
                fit = vx.HAR(y[refit - 1000 : refit], log=log).fit(method)
                turbulent = np.quantile(fit.predict().dropna(), 0.8)
                for origin in range(refit, min(refit + 250, y.size - 22), 10):
                    recent = fit.apply(y[origin - 60 : origin])
                    forecast = recent.get_forecast(22, simulations=500)
                    lower, upper = forecast.conf_int().to_numpy()[steps - 1].T
                    later = y[origin + steps - 1]
                    is_turbulent = forecast.predicted_mean.iloc[0] > turbulent
                    rows.append([form, is_turbulent, *((lower < later) & (later < upper))])
    table = pd.DataFrame(rows, columns=["form", "turbulent", *steps])
    overall = 100 * table.groupby("form")[list(steps)].mean()
    turbulent = 100 * table[table.turbulent].groupby("form")[list(steps)].mean()
    print(len(table) / 3, table.turbulent.sum() / 3, overall, turbulent, sep="\n")
    assert overall.stack().between(91, 98).all()
    assert turbulent.loc["ols"].between(75, 85).all()
    assert turbulent.loc[["wls", "logs"], 1].between(92, 98).all()
    assert turbulent.loc[["wls", "logs"], 22].between(82, 92).all()
