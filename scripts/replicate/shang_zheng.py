"""Shang and Zheng (2020): SV-MIDAS on the Shanghai Composite and the S&P 500."""

import numpy as np
import pandas as pd

import statsmodels_volext as vx

from .study import beside, show

# Tables 3, 4 and 6. RG is the monthly range and RV the realized variance.
SHANGHAI = {
    "SV": {"phi": 0.9623, "sigma": 0.2747},
    "SV-MIDAS, RG": {"phi": 0.9484, "sigma": 0.2390, "theta.x": 0.9273, "w2.x": 7.0972},
    "SV-MIDAS, RV": {"phi": 0.9385, "sigma": 0.2421, "theta.x": 0.9043, "w2.x": 6.3376},
    "ASV-MIDAS, RG": {"phi": 0.9403, "sigma": 0.2983, "rho": -0.2220, "theta.x": 0.8539},
    "ASV-MIDAS, RV": {"phi": 0.9419, "sigma": 0.2986, "rho": -0.2183, "theta.x": 0.8603},
}
SP500 = {
    "SV": {"phi": 0.9870, "sigma": 0.1483},
    "SV-MIDAS, RV": {"phi": 0.9569, "sigma": 0.1987, "theta.x": 0.8574, "w2.x": 5.6079},
    "ASV-MIDAS, RV": {"phi": 0.9697, "sigma": 0.2219, "rho": -0.7259, "theta.x": 0.8004},
}
# The same and Table 7: in sample over SV, and out of sample over the model without a driver.
SHANGHAI_RRMSE = {
    "SV-MIDAS, RG": (0.8415, 0.5102),
    "SV-MIDAS, RV": (0.8655, 0.5601),
    "ASV-MIDAS, RG": (0.6930, 0.5685),
    "ASV-MIDAS, RV": (0.6925, 0.9546),
}
SP500_RRMSE = {"SV-MIDAS, RV": (0.9081, 0.7335), "ASV-MIDAS, RV": (0.7758, 1.0489)}


def _models(returns, drivers):
    models = {}
    for family, leverage in {"SV": False, "ASV": True}.items():
        models[family] = vx.SV(returns, leverage=leverage)
        for name, driver in drivers.items():
            term = vx.Midas(np.log(driver), 24, standardize=True, name="x")
            models[f"{family}-MIDAS, {name}"] = vx.SVMIDAS(returns, term, leverage=leverage)
    return models


def _run(study, market, everything, drivers, proxy, estimates, rrmse, refit_every):
    returns = study.sample(everything["1994":"2015-06"])
    models = _models(returns, drivers)
    fits = {name: model.fit("mle") for name, model in models.items()}
    tables = {name: beside(published, fits[name]) for name, published in estimates.items()}
    show(f"{market}, {len(returns)} days: estimates", pd.concat(tables))

    start = "2015-06" if study.quick else "2012"
    window = len(returns) - len(returns[start:])
    race = study.backtest(
        models, start, window=window, refit_every=refit_every, fit_kwargs={"method": "mle"}
    )
    smoothed = pd.DataFrame({name: fit.smoothed_variance for name, fit in fits.items()})
    smoothed, forecasts = (f[f.index.isin(proxy.index)] for f in (smoothed, race.variance()))
    errors, rows = forecasts.rsub(proxy[forecasts.index], axis=0) ** 2, {}
    for name, (inside, outside) in rrmse.items():
        plain = name.partition("-")[0]
        rows[name] = {
            "in sample, published": inside,
            "in sample, ours": vx.evaluation.relative_rmse(proxy, smoothed, "SV")[name],
            "out of sample, published": outside,
            "out of sample, ours": vx.evaluation.relative_rmse(proxy, forecasts, plain)[name],
            "P(DM)": vx.evaluation.diebold_mariano(errors[name], errors[plain]).pvalue,
        }
    show(f"{market}: rRMSE, with {len(forecasts)} forecasts", pd.DataFrame(rows).T)


def shanghai(study):
    """With twice the drivers of the S&P 500, this refits once a year to save time."""
    prices = study.read("shanghai.csv")
    returns = vx.log_returns(prices.close)
    proxy = 1e4 * np.log(prices.high / prices.low) ** 2 / (4 * np.log(2))
    drivers = {
        "RG": vx.realized_range(prices.high, prices.low, "M"),
        "RV": vx.realized_variance(returns, "M"),
    }
    _run(study, "Shanghai", returns, drivers, proxy, SHANGHAI, SHANGHAI_RRMSE, "Y")


def sp500(study):
    """The file has no range, so the proxy is its realized variance."""
    data = study.sp500()
    drivers = {"RV": vx.realized_variance(data["return"], "M")}
    _run(study, "S&P 500", data["return"], drivers, data.rv.dropna(), SP500, SP500_RRMSE, "M")
