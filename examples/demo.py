"""From two files to the test of a driver, and to the ensemble's forecast of volatility."""

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import statsmodels_volext as vx

with tempfile.TemporaryDirectory() as folder:
    # Stand-ins for your own files: the S&P 500's daily closes, and the monthly default spread.
    prices_file, driver_file = Path(folder, "prices.csv"), Path(folder, "spread.csv")
    vx.datasets.load_sp500().close.rename("sp500").to_csv(prices_file)
    vx.datasets.load_macro().default_spread.to_csv(driver_file)

    returns = vx.log_returns(vx.read_data(prices_file))
    driver = vx.Midas(vx.read_data(driver_file), lags=12)

print("Fitting. The first run compiles the models, which takes under a minute.\n", flush=True)
split = vx.GARCHMIDAS(returns, driver).fit()
print(split.summary(), end="\n\n")

ensemble = vx.Ensemble(returns, long_run=driver).fit()
print(ensemble.summary(), end="\n\n")

forecast = ensemble.get_forecast(66)
band = forecast.variance_interval(0.1)
table = band.assign(variance=forecast.variance, value_at_risk=forecast.value_at_risk(0.01))
print("The ensemble's variance with its 90% band, and the 1% value at risk in percent")
print(table[["variance", "lower", "upper", "value_at_risk"]].iloc[[0, 4, 21, 65]].round(2))

figure, (above, below) = plt.subplots(2, figsize=(9, 6.5), layout="constrained")
split.plot_components(annualize=252, ax=above)
past = np.sqrt(252 * ensemble.conditional_variance.iloc[-252:])
below.plot(past, linewidth=0.9, label="Fitted")
below.plot(np.sqrt(252 * forecast.variance), color="C3", label="Forecast")
below.fill_between(band.index, *np.sqrt(252 * band).T.to_numpy(), color="C3", alpha=0.15)
below.set(title="Ensemble, with a 90% band", ylabel="Annualized volatility", ylim=(0, None))
below.legend(loc="upper center")
figure.savefig("components.png", dpi=110)
print("\nSaved components.png")
