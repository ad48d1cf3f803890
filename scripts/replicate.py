"""
Print our figures beside the published ones, on three papers' own markets.

    python scripts/replicate.py FOLDER [shanghai] [latin_america] [four_indices]

docs/validation.md describes the files that FOLDER must hold, and discusses the results. All fits
are by maximum likelihood or least squares, where the first two papers report posterior means.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import statsmodels_volext as vx

# Shang and Zheng (2020), Tables 3, 6 and 7. RG is the monthly range and RV the realized variance.
SHANGHAI = {
    "SV": {"phi": 0.9623, "sigma": 0.2747},
    "SV-MIDAS, RG": {"phi": 0.9484, "sigma": 0.2390, "theta.x": 0.9273, "w2.x": 7.0972},
    "SV-MIDAS, RV": {"phi": 0.9385, "sigma": 0.2421, "theta.x": 0.9043, "w2.x": 6.3376},
    "ASV-MIDAS, RG": {"phi": 0.9403, "sigma": 0.2983, "rho": -0.2220, "theta.x": 0.8539},
    "ASV-MIDAS, RV": {"phi": 0.9419, "sigma": 0.2986, "rho": -0.2183, "theta.x": 0.8603},
}
SHANGHAI_RRMSE = {  # in sample over SV, and out of sample over the model without a driver
    "SV-MIDAS, RG": (0.8415, 0.5102),
    "SV-MIDAS, RV": (0.8655, 0.5601),
    "ASV-MIDAS, RG": (0.6930, 0.5685),
    "ASV-MIDAS, RV": (0.6925, 0.9546),
}

# Abanto-Valle, Rodríguez and Garrafa-Aragón (2020), Tables 2 and 5.
LATIN_AMERICA = pd.DataFrame(
    {
        "merval": [0.2052, 0.0478, -0.0287, 1.1647, 0.9501, 0.2688, 2.0720, 2.0981],
        "ibovespa": [0.2575, 0.0309, -0.0400, 1.2898, 0.9730, 0.1649, 1.9720, 1.9763],
        "ipsa": [0.0710, 0.1885, -0.0442, -0.3596, 0.9697, 0.2111, 1.2931, 1.2997],
        "mexbol": [0.1039, 0.0742, -0.0301, 0.2316, 0.9803, 0.1859, 1.5875, 1.6038],
    },
    ["const", "ar.L1", "in_mean", "mu", "phi", "sigma", "LPS", "LPS of GARCH in mean"],
)

# Bucci, Palomba and Rossi (2019): Table 2's slopes on the dividend yield, and Table 9's losses.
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


def show(title, table):
    print(f"\n{title}\n\n{table.to_string(float_format='{:.4f}'.format, na_rep='')}", flush=True)


def beside(published, results):
    """The ``published`` parameters, and ours with their standard errors."""
    columns = {"published": pd.Series(published), "ours": results.params, "std err": results.bse}
    return pd.concat(columns, axis=1, join="inner")


def shanghai(folder):
    prices = vx.read_data(folder / "shanghai.csv")
    everything = vx.log_returns(prices.close)
    returns = everything["1994":"2015-06"]
    proxy = 1e4 * np.log(prices.high / prices.low) ** 2 / (4 * np.log(2))
    drivers = {
        "RG": vx.realized_range(prices.high, prices.low, "M"),
        "RV": vx.realized_variance(everything, "M"),
    }
    models = {}
    for family, leverage in {"SV": False, "ASV": True}.items():
        models[family] = vx.SV(returns, leverage=leverage)
        for name, driver in drivers.items():
            term = vx.Midas(np.log(driver), 24, standardize=True, name="x")
            models[f"{family}-MIDAS, {name}"] = vx.SVMIDAS(returns, term, leverage=leverage)

    fits = {name: model.fit("mle") for name, model in models.items()}
    tables = {name: beside(published, fits[name]) for name, published in SHANGHAI.items()}
    show(f"Shanghai, {len(returns)} days: estimates", pd.concat(tables))

    window = len(returns[:"2011"])
    race = vx.backtest(models, "2012", window=window, refit_every="Y", fit_kwargs={"method": "mle"})
    smoothed = pd.DataFrame({name: fit.smoothed_variance for name, fit in fits.items()})
    losses, rows = race.losses(proxy, "mse"), {}
    for name, (inside, outside) in SHANGHAI_RRMSE.items():
        plain = name.partition("-")[0]
        rows[name] = {
            "in sample, published": inside,
            "in sample, ours": vx.evaluation.relative_rmse(proxy, smoothed, "SV")[name],
            "out of sample, published": outside,
            "out of sample, ours": vx.evaluation.relative_rmse(proxy, race.variance(), plain)[name],
            "P(DM)": vx.evaluation.diebold_mariano(losses[name], losses[plain]).pvalue,
        }
    show(f"Shanghai: rRMSE, with {len(losses)} forecasts", pd.DataFrame(rows).T)


def latin_america(folder):
    prices = vx.read_data(folder / "latin_america.csv")
    for market, published in LATIN_AMERICA.items():
        returns = vx.log_returns(prices[market].dropna())["1998-01-06":"2016"]
        sv, garch = vx.SVInMean(returns).fit("mle"), vx.GARCHInMean(returns).fit()
        table = beside(published, sv)
        for row, fit in {"LPS": sv, "LPS of GARCH in mean": garch}.items():
            table.loc[row] = [published[row], -fit.llf / fit.nobs, np.nan]
        if market == "ibovespa":
            table["first 2,000 days"] = vx.SVInMean(returns.iloc[:2000]).fit("mle").params
        show(f"{market}, {len(returns)} days from {returns.index[0]:%Y-%m-%d}", table)


def four_indices(folder):
    returns = vx.log_returns(vx.read_data(folder / "four_indices.csv"))
    rcov = vx.realized_covariance(returns, "M")
    dividend_yield = vx.read_data(folder / "us_dividend_yield.csv").dividend_yield.to_period("M")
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
    race = vx.backtest(models, "2009-03", window=223, refit_every=12, forecast_kwargs=uncorrected)
    table = race.compare(rcov, "CholVAR", loss="frobenius").frobenius
    table.insert(0, "published", pd.Series(FROBENIUS))
    show(f"Four indices: Frobenius loss of {len(race.variance())} forecasts", table)


def main():
    studies = {study.__name__: study for study in (shanghai, latin_america, four_indices)}
    parser = argparse.ArgumentParser(description="Our figures beside the published ones.")
    parser.add_argument("folder", type=Path, help="the folder of the data files")
    parser.add_argument("studies", nargs="*", help=f"some of {', '.join(studies)}; by default all")
    options = parser.parse_args()
    if unknown := set(options.studies) - set(studies):
        parser.error(f"There is no study {unknown.pop()}. Choose among {', '.join(studies)}.")
    for name in options.studies or studies:
        studies[name](options.folder)


if __name__ == "__main__":
    main()
