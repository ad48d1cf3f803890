# %% [markdown]
# # Long memory, or rare shifts in the level of volatility?
#
# After Qu and Perron (2012). A level that jumps every year or two can imitate long memory. Once
# the jumps are allowed for, the remaining shocks to volatility die out in weeks.
#
# For your own data, write `Study("level_shifts", "file.csv", prices=["Close"], drivers=["cpi"])`.

# %%
import numpy as np
import pandas as pd
from arch import arch_model
from common import Study, show

import statsmodels_volext as vx

study = Study("level_shifts")
returns = study.returns.iloc[:, 0]
returns = returns["1980":"2010"] if study.published else returns
returns = returns - returns.mean()

# %% [markdown]
# ## The memory parameter (Figure 1)
#
# Under long memory its estimate is the same for any number of frequencies. Under shifts it falls.

# %%
study.save(vx.stats.plot_gph(np.log(returns**2 + 0.001)), "memory")

# %% [markdown]
# ## The posterior (Figures 2, 3 and 6)

# %%
model = vx.SVLevelShift(returns, trend="n")
results = model.fit(rng=0)
show("SV with level shifts", results.summary())
show("Durations in days", results.durations())
show("Shares of the log variance", results.variance_shares.to_string())
show("Likely shifts", results.shift_dates())
study.save(results.plot_level(), "level")
study.save(results.plot_diagnostics(), "residuals")

# %% [markdown]
# ## Does the model reproduce the data's memory? (Figure 7)

# %%
simulated = model.simulate(results.params, rng=0)
study.save(vx.stats.plot_gph(np.log(simulated**2 + 0.001)), "simulated_memory")

# %% [markdown]
# ## The business cycle (Tables 3 and 4)
#
# Macro series should move with the level, and not with the short-lived part `ar`.

# %%
if study.drivers.shape[1]:
    indicators = study.drivers["1992-02":"2010"] if study.published else study.drivers
    show("Comovement", vx.stats.comovement(indicators, results.components))

# %% [markdown]
# ## Forecasts (Table 5)
#
# The paper starts after 2,000 days and refits every 20. To be quick, this refits every 1,000, with
# one short chain, and so gives a warning that chains have not converged. If the level-shift
# forecast encompasses a rival, its slope is 1 and the rival's 0. As in the paper, the regressions
# leave out days that move by more than 6%. `gls=True` divides each row by the level-shift forecast,
# so that a few turbulent days do not decide the result. Leave it out for the paper's regressions.

# %%
models = {"LS": model, "SV": vx.SV(returns, trend="n")}
models["FIGARCH"] = arch_model(returns, mean="zero", vol="FIGARCH")
race = vx.backtest(
    models,
    returns.index[2000 if study.published else -min(1000, len(returns) // 2)],
    refit_every=1000,
    horizon=5,
    fit_kwargs={"LS": {"chains": 1, "draws": 3000}, "SV": {"method": "mle"}},
    n_jobs=-1,
)
rows = {}
for h in (1, 5):
    proxy = (returns.where(returns.abs() <= 6) ** 2).rolling(h).sum().dropna()
    forecasts = race.variance(h, cumulative=True).loc[lambda f, p=proxy: f.index.isin(p.index)]
    for rival in ("SV", "FIGARCH"):
        test = vx.evaluation.mincer_zarnowitz(proxy, forecasts[["LS", rival]], horizon=h, gls=True)
        rows[h, rival] = [*test.params, *test.bse[1:], test.rsquared_adj]
columns = ["const", "LS", "rival", "se of LS", "se of rival", "adj. R2"]
show("Encompassing regressions", pd.DataFrame.from_dict(rows, "index", columns=columns))
show("Five-day losses", race.summary(returns**2, "LS", h=5, cumulative=True))

# %% [markdown]
# ## Exercises
#
# 1. Fit `vx.SV` to the same returns. Compare the two half-lives.
# 2. Give `p` the prior `scipy.stats.beta(1, 960)`. Which shifts survive?
# 3. Plot `results.forecast_variance(250)` with and without `shifts=True`. Why do they part?
# 4. Keep the days that move by more than 6% in the regressions. How much do the slopes change?
