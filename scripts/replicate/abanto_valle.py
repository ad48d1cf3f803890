"""Abanto-Valle, Rodríguez and Garrafa-Aragón (2020): SV in mean in Latin America and the US."""

import numpy as np
import pandas as pd

import statsmodels_volext as vx

from .study import beside, show

# Tables 2 and 5.
PUBLISHED = pd.DataFrame(
    {
        "sp500": [0.1085, -0.0504, -0.0595, -0.1332, 0.9791, 0.1968, 1.4134, 1.4293],
        "merval": [0.2052, 0.0478, -0.0287, 1.1647, 0.9501, 0.2688, 2.0720, 2.0981],
        "ibovespa": [0.2575, 0.0309, -0.0400, 1.2898, 0.9730, 0.1649, 1.9720, 1.9763],
        "ipsa": [0.0710, 0.1885, -0.0442, -0.3596, 0.9697, 0.2111, 1.2931, 1.2997],
        "mexbol": [0.1039, 0.0742, -0.0301, 0.2316, 0.9803, 0.1859, 1.5875, 1.6038],
    },
    ["const", "ar.L1", "in_mean", "mu", "phi", "sigma", "LPS", "LPS of GARCH in mean"],
)


def run(study):
    prices = study.read("latin_america.csv")
    markets = {name: vx.log_returns(own.dropna()) for name, own in prices.items()}
    markets["sp500"] = study.sp500()["return"]
    for market, published in PUBLISHED.items():
        returns = study.sample(markets[market]["1998-01-06":"2016"])
        sv, garch = vx.SVInMean(returns).fit("mle"), vx.GARCHInMean(returns).fit()
        table = beside(published, sv)
        for row, fit in {"LPS": sv, "LPS of GARCH in mean": garch}.items():
            table.loc[row] = [published[row], -fit.llf / fit.nobs, np.nan]
        if market == "ibovespa":
            table["first 2,000 days"] = vx.SVInMean(returns.iloc[:2000]).fit("mle").params
        show(f"{market}, {len(returns)} days from {returns.index[0]:%Y-%m-%d}", table)
