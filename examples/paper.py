"""Does a monthly index drive a market's volatility, by how much, and does it help to forecast?"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import statsmodels_volext as vx
from statsmodels_volext import evaluation as ev

LAGS = 12  # months of each driver

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--prices", nargs=2, metavar=("FILE", "COLUMN"), help="daily prices")
parser.add_argument("--driver", nargs=2, metavar=("FILE", "COLUMN"), help="a monthly index")
parser.add_argument("--delay", type=int, default=1, help="months until it is published")
parser.add_argument("--format", default="txt", choices=["txt", "tex", "docx", "xlsx"])
parser.add_argument("--out", type=Path, default=Path("paper"), help="the folder of the results")
options = parser.parse_args()
out = options.out
out.mkdir(parents=True, exist_ok=True)


def read_column(file, column):
    table = vx.read_data(file)
    if column not in table:
        parser.error(f"{file} has no column {column!r}. It has {', '.join(table.columns)}.")
    return table[column].dropna()


# The data. The sample is the months for which both drivers have all their lags.
returns = vx.datasets.load_sp500().ret
index = vx.datasets.load_macro().default_spread
if options.prices:
    returns = vx.log_returns(read_column(*options.prices))
if options.driver:
    index = read_column(*options.driver)
    index = index.to_period("M").groupby(level=0).mean()  # a daily index is averaged
log_rv = np.log(vx.realized_variance(returns, "M")).rename("log_rv")
first = max(log_rv.index[0], index.index[0] + options.delay) + LAGS
returns = returns[str(first) : str(index.index[-1] + options.delay)]

# 1. Description, with tests of unit roots and of ARCH effects.
months = slice(first, returns.index[-1].to_period("M"))
series = {"returns": returns, index.name: index[months], "log_rv": log_rv[months]}
description = vx.stats.describe_returns(series, lags=1, tests=True)
description.summary().save(out / f"1_description.{options.format}")

# 2. The models side by side. Many indices only echo past volatility, so that is the control.
driver = vx.Midas(index, LAGS, delay=options.delay)
control = vx.Midas(log_rv, LAGS)
models = {
    "GJR": vx.GARCH(returns),
    "RV": vx.GARCHMIDAS(returns, control),
    "Index": vx.GARCHMIDAS(returns, driver),
    "RV+Index": vx.GARCHMIDAS(returns, [control, driver]),
}
fits = {name: model.fit() for name, model in models.items()}
vx.compare_estimates(fits, style="journal").save(out / f"2_models.{options.format}")

# 3. The effect: the percent by which one standard deviation of the index moves volatility.
effects = {name: fits[name].driver_effect(index.name) for name in ("Index", "RV+Index")}
pd.DataFrame(effects).to_csv(out / "3_effect.csv", float_format="%.3g")
fits["Index"].plot_components(annualize=252).savefig(out / "3_components.png", dpi=150)
fits["Index"].plot_weights().savefig(out / "3_weights.png", dpi=150)

# 4. Does the result hold in each half of the sample, and with other lags?
middle = returns.index[len(returns) // 2].year
samples = {f"Before {middle}": returns[: str(middle - 1)], f"From {middle}": returns[str(middle) :]}
halves = {name: vx.GARCHMIDAS(half, [control, driver]).fit() for name, half in samples.items()}
vx.compare_estimates(halves, style="journal").save(out / f"4_subsamples.{options.format}")
lags = vx.select_lags(models["RV+Index"], [6, 12, 24, 36], term=index.name)
lags.round(1).to_csv(out / "4_lags.csv")

# 5. The race: the variance of the next 1, 22 and 66 days, over the last third of the sample.
horizons = [1, 22, 66]
proxy = returns**2
race = vx.backtest(models, returns.index[2 * len(returns) // 3], refit_every="Y", horizon=horizons)
race.summary(proxy, "RV", h=horizons, cumulative=True).save(out / f"5_race.{options.format}")
race.plot(proxy, "RV", h=22, cumulative=True).savefig(out / "5_race.png", dpi=150)

# 6. What does the index add to the control? The models are nested, which calls for Clark-West.
gains = {}
for h in horizons:
    forecasts = race.variance(h, cumulative=True)
    pair = (forecasts["RV"], forecasts["RV+Index"])
    gains[h] = {
        "R2 on MSE": ev.r2_out_of_sample(proxy, *pair),
        "R2 on QLIKE": ev.r2_out_of_sample(proxy, *pair, loss="qlike"),
        "Clark-West p-value": ev.clark_west(proxy, *pair).pvalue,
    }
pd.DataFrame(gains).rename_axis(columns="days").T.round(3).to_csv(out / "6_gains.csv")

# 7. Economic value: an investor holds less of the market when its forecast variance is high.
timing = ev.volatility_timing(returns, race.variance(), benchmark="RV", log=True)
timing.summary().save(out / f"7_timing.{options.format}")
print(f"The tables and figures are in {out}.")
