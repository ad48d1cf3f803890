"""Bucci, Palomba and Rossi (2019): the realized covariances of four indices."""

import pandas as pd

import statsmodels_volext as vx

from .study import show

# Table 2's slopes on the dividend yield, and Table 9's losses.
DIVIDEND_SLOPES = {"sp500_sp500": 32.6939, "nikkei_nikkei": 26.8544, "ftse_ftse": 21.0629}
FROBENIUS = {
    "CholVLSTARX": 2678,
    "CholVLSTAR": 4492,
    "CholVARX": 4458,
    "CholVAR": 5338,
    "logVARX": 4657,
    "logVAR": 5173,
    "VARX": 6829,
    "VAR": 7442,
    "BEKK": 12823,
    "DCC": 12782,
}


def run(study):
    returns = vx.log_returns(study.read("four_indices.csv"))
    rcov = vx.realized_covariance(returns, "M")
    dividend_yield = study.read("us_dividend_yield.csv").dividend_yield.to_period("M")
    growth = vx.log_returns(dividend_yield, percent=False).rename("dp")
    # Regressors enter one month late, so the second of these is that of the month to be forecast.
    timings = {"lagged": growth, "same month": growth.shift(-1, freq="M")}

    slopes = {"published": DIVIDEND_SLOPES}
    for timing, exog in timings.items():
        params = vx.RealizedVAR(rcov, exog).fit().params.filter(like="dp")
        slopes[timing] = {name: params.filter(like=name).item() for name in DIVIDEND_SLOPES}
    show("Four indices: slopes on the growth of the dividend yield", pd.DataFrame(slopes))

    models = {}
    for suffix, exog in {"": None, "X": growth, "X, same month": timings["same month"]}.items():
        models[f"CholVLSTAR{suffix}"] = vx.RealizedVLSTAR(rcov, exog=exog)
        for name, transform in {"CholVAR": "cholesky", "logVAR": "log", "VAR": "none"}.items():
            models[name + suffix] = vx.RealizedVAR(rcov, exog, transform=transform)
    uncorrected = {name: {"bias_correction": False} for name in models}  # as in the paper
    models |= {"BEKK": vx.BEKK(returns), "DCC": vx.DCC(returns)}
    start, window, refit_every = ("2017-05", 80, 12) if study.quick else ("2009-03", 223, 1)
    race = study.backtest(
        models, start, window=window, refit_every=refit_every, forecast_kwargs=uncorrected
    )
    table = race.compare(rcov, "CholVAR", loss="frobenius").frobenius
    table.insert(0, "published", pd.Series(FROBENIUS))
    show(f"Four indices: Frobenius loss of {len(race.variance())} forecasts", table)
