# %% [markdown]
# # Do slow variables improve a stochastic volatility model?
#
# After Shang and Zheng (2020). The level of the log variance follows past months' realized
# variance, or the volatility of a macro series. The paper finds a better fit and much better
# forecasts than with a constant level.
#
# For your own data, write `Study("sv_midas", "file.csv", prices=["Close"], drivers=["cpi"])`.

# %%
import numpy as np
import pandas as pd
from common import Study, intervals, show

import statsmodels_volext as vx

study = Study("sv_midas")
everything = study.returns.iloc[:, 0]
returns = everything["1994":"2015-06"] if study.published else everything.iloc[550:]

# %% [markdown]
# ## The drivers
#
# Two years of lags need two years of history. A macro series enters through its volatility over
# twelve months. The range and the proxy of each day's variance need high and low prices; without
# them the proxy is a column `rv`, or else the squared return.

# %%
drivers = {"RV": vx.realized_variance(everything, "M")}
drivers |= {name: vx.rolling_volatility(x, 12) for name, x in study.drivers.iloc[:, :1].items()}
proxy = study.data["rv"] if "rv" in study.data else returns**2
if {"high", "low"} <= set(study.data):
    drivers["range"] = vx.realized_range(study.data.high, study.data.low, "M")
    proxy = 1e4 * np.log(study.data.high / study.data.low) ** 2 / (4 * np.log(2))


def term(name, lags=24):
    return vx.Midas(np.log(drivers[name]), lags, standardize=True, name="x")


# %% [markdown]
# ## Posteriors (Tables 4 and 6)
#
# Look at the interval of `w2`, the decay of the weights: the data say little about it.

# %%
models = {
    "SV": vx.SV(returns),
    "SV-MIDAS": vx.SVMIDAS(returns, term("RV")),
    "ASV-MIDAS": vx.SVMIDAS(returns, term("RV"), leverage=True),
}
posteriors = {name: model.fit(rng=0) for name, model in models.items()}
table = pd.DataFrame({name: intervals(fit) for name, fit in posteriors.items()})
show("Posterior means and 95% intervals", table.fillna(""))
study.save(posteriors["SV-MIDAS"].plot_components(annualize=252), "components")
study.save(posteriors["SV-MIDAS"].plot_density(), "posterior")

# %% [markdown]
# ## The fit of each driver (Tables 4 and 5)
#
# By maximum likelihood, which is quicker. rRMSE is the root mean squared error of the smoothed
# variance against the proxy, over that of plain SV.

# %%
models["ASV"] = vx.SV(returns, leverage=True)
models |= {f"SV-MIDAS, {name}": vx.SVMIDAS(returns, term(name)) for name in list(drivers)[1:]}
fits = {name: model.fit("mle") for name, model in models.items()}
smoothed = pd.DataFrame({name: fit.smoothed_variance for name, fit in fits.items()})
table = vx.compare(fits)[["llf", "aic", "bic"]]
table["rRMSE"] = vx.evaluation.relative_rmse(proxy, smoothed[proxy.notna()[smoothed.index]], "SV")
show("In-sample fit", table)

# %% [markdown]
# ## One-day forecasts (Tables 7 and 8)
#
# The last three and a half years, from a rolling window. The fair benchmark of ASV-MIDAS is ASV,
# which has leverage too.

# %%
start = "2012-01-02" if study.published else returns.index[-877]
race = vx.backtest(
    models,
    start,
    window=int((returns.index < start).sum()),
    refit_every="M" if study.published else "Y",
    fit_kwargs={"method": "mle"},
    n_jobs=-1,
)
known = race.variance()[proxy.notna()[race.variance().index]]
ratios = {f"over {name}": vx.evaluation.relative_rmse(proxy, known, name) for name in ("SV", "ASV")}
show("Out-of-sample rRMSE", pd.DataFrame(ratios))
show("Against squared returns", race.summary(returns**2, "SV"))
study.save(race.plot(returns**2, "SV"), "race")

# %% [markdown]
# ## Exercises
#
# 1. Use 12 lags in place of 24. Which does BIC prefer? Try `vx.select_lags`.
# 2. The posterior of `theta.x` may have two modes. Fit by maximum likelihood from each, and plot
#    the long-run component. Why can a negative `theta.x` fit almost as well?
# 3. Add `vx.GARCHMIDAS(returns, term("RV"))` to the race. Does the second shock of SV pay?
# 4. Forecast 22 days with `horizon=22`, and score the cumulative forecasts. Do drivers help more?
