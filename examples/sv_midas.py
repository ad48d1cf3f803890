# %% [markdown]
# # Do slow variables improve a stochastic volatility model?
#
# After Shang and Zheng (2020). The level of the log variance follows past months' realized
# variance, or the volatility of a macro series. The paper finds a better fit and much better
# forecasts than with a constant level.
#
# For your own data, write `Study("sv_midas", "file.csv", prices=["Close"], drivers=["cpi"])`.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import remarks
from common import Study, show

import statsmodels_volext as vx

study = Study("sv_midas")
everything = study.returns.iloc[:, 0]
remarks.on_outliers(everything)

# %% [markdown]
# ## The drivers
#
# Two years of lags need two years of history. A macro series enters through its volatility over
# twelve months. The range and the proxy of each day's variance need high and low prices; without
# them the proxy is a column `rv`, or else the squared return.

# %%
drivers = {"RV": vx.realized_variance(everything, "M")}
drivers |= {name: vx.rolling_volatility(x, 12) for name, x in study.drivers.iloc[:, :1].items()}
proxy = study.data["rv"] if "rv" in study.data else everything**2
if {"high", "low"} <= set(study.data):
    drivers["range"] = vx.realized_range(study.data.high, study.data.low, "M")
    proxy = 1e4 * np.log(study.data.high / study.data.low) ** 2 / (4 * np.log(2))

first = max(driver.first_valid_index() for driver in drivers.values()) + 24
returns = everything["1994":"2015-06"] if study.published else everything[str(first) :]


def term(name, lags=24):
    return vx.Midas(np.log(drivers[name]), lags, standardize=True, name="x")


# %% [markdown]
# ## Posteriors (Tables 4 and 6)
#
# ASV is SV with leverage: a negative `rho` means that a fall in price raises the next day's
# variance. `theta.x` is the rise of the log variance when the driver is one standard deviation
# higher. Look at the interval of `w2.x`, the decay of the weights: the data say little about it.
#
# The half-life is the number of days in which half of a shock to the short run fades. A driver
# that takes over the slow movements shortens it.

# %%
models = {
    "SV": vx.SV(returns),
    "SV-MIDAS": vx.SVMIDAS(returns, term("RV")),
    "ASV-MIDAS": vx.SVMIDAS(returns, term("RV"), leverage=True),
}
posteriors = {name: model.fit(**study.mcmc) for name, model in models.items()}
show("Posteriors", vx.compare_estimates(posteriors))
remarks.on_own_past(posteriors["SV-MIDAS"], "theta.x")
half_lives = {name: fit.durations().loc["half_life"] for name, fit in posteriors.items()}
show("Half-lives in days, with 95% intervals", pd.DataFrame(half_lives).T)

# %% [markdown]
# ## The long run, and the shape of the posterior
#
# Each dot is a draw. Two separate clouds mean that the data support two different stories.

# %%
figure, rows = plt.subplots(
    2, 2, figsize=(11, 6.5), sharex="col", sharey="col", width_ratios=[2, 1], layout="constrained"
)
for name, (left, right) in zip(["SV-MIDAS", "ASV-MIDAS"], rows, strict=True):
    posteriors[name].plot_components(annualize=252, ax=left)
    right.plot("theta.x", "phi", ".", data=posteriors[name].posterior, markersize=3, alpha=0.4)
    right.set(title=f"Draws of {name}", xlabel="theta.x", ylabel="phi")
study.save(figure, "components")

# %% [markdown]
# ## The fit of each driver (Tables 4 and 5)
#
# By maximum likelihood, which is quicker. rRMSE is the root mean squared error of the smoothed
# variance against the proxy, over that of plain SV. Below 1 is better. Ask which gains
# more, a driver or leverage.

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
# The last three and a half years, or a third of a short sample, from a rolling window. The fair
# benchmark of ASV-MIDAS is ASV, which has leverage too. The paper's rRMSE is 0.5 to 0.7 for
# SV-MIDAS. Expect about 1: we could not reproduce that gain on either of its markets.

# %%
start = "2012-01-02" if study.published else returns.index[-min(877, len(returns) // 3)]
refit_every = "M" if study.published else "Y"
race = vx.backtest(
    models,
    start,
    window=int((returns.index < start).sum()),
    refit_every=1000 if study.quick else refit_every,
    fit_kwargs={"method": "mle"},
    n_jobs=study.n_jobs,
)
known = race.variance()[proxy.notna()[race.variance().index]]
ratios = {f"over {name}": vx.evaluation.relative_rmse(proxy, known, name) for name in ("SV", "ASV")}
show("Out-of-sample rRMSE", pd.DataFrame(ratios))
show("Against squared returns", race.summary(returns**2, "SV"))
remarks.on_race(
    race.losses(returns**2)[["SV", "SV-MIDAS"]],
    "SV-MIDAS",
    "One day ahead, the filter of plain SV has already learnt the level from recent returns, so a "
    "monthly driver adds parameters and little news.",
)
study.save(race.plot(returns**2, "SV"), "race")

# %% [markdown]
# ## Exercises
#
# Worked answers are in `answers/sv_midas.py`.
#
# 1. Use 12 lags in place of 24. Which does BIC prefer? Try `vx.select_lags`.
# 2. The posterior of `theta.x` may have two modes. Fit by maximum likelihood from each, and plot
#    the long-run component. Why can a negative `theta.x` fit almost as well?
# 3. Add `vx.GARCHMIDAS(returns, term("RV"))` to the race. Does the second shock of SV pay?
# 4. Forecast 22 days with `horizon=22`, and score the cumulative forecasts. Do drivers help more?
