# %% [markdown]
# # Long memory, or rare shifts in the level of volatility?
#
# After Qu and Perron (2012). A level that jumps every year or two can imitate long memory. Once
# the jumps are allowed for, the remaining shocks to volatility die out in weeks.
#
# For your own data, write `Study("level_shifts", "file.csv", prices=["Close"], drivers=["cpi"])`.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import remarks
from arch import arch_model
from common import Study, say, show

import statsmodels_volext as vx

study = Study("level_shifts")
returns = study.returns.iloc[:, 0]
returns = returns["1980":"2010"] if study.published else returns
returns = returns - returns.mean()
remarks.on_outliers(returns)

# %% [markdown]
# ## The memory parameter (Figure 1)
#
# Under long memory its estimate d is the same for any number of frequencies. Under shifts it falls.
# The small constant keeps the logarithm of a zero return finite.

# %%
log_squares = np.log(returns**2 + 0.001)
study.save(vx.stats.plot_gph(log_squares), "memory")

# %% [markdown]
# ## The posterior (Figures 2, 3 and 6)
#
# `p` is the daily chance of a shift, and `sigma_shift` its typical size. Plain SV has no shifts, so
# it must explain every slow movement by a `phi` near 1. Compare the two half-lives. Neither model
# has leverage, so expect the test of sign bias to reject on a stock index.

# %%
model = vx.SVLevelShift(returns, trend="n")
results = model.fit(**study.mcmc)
show("SV with level shifts", results.summary())
plain = vx.SV(returns, trend="n")
durations = {"level shifts": results.durations(), "plain SV": plain.fit("mle").durations()}
show("Durations in days, with 95% intervals", pd.concat(durations))
show("Shares of the log variance", results.variance_shares)
say("The two shares need not sum to one. The rest is the covariance of the two parts.")
shifts = results.shift_dates()
if len(shifts):
    show("Likely shifts", shifts)
say(
    f"The model expects {results.shift_probability.sum():.0f} shifts in this sample, and can date "
    f"{len(shifts)}. A shift is listed only if it is more likely than not within ten days of a "
    "date. Small or gradual changes have no such date."
)
study.save(results.plot_level(), "level")
study.save(results.plot_diagnostics(), "residuals")

# %% [markdown]
# ## Does the model reproduce the data's memory? (Figure 7)
#
# The simulated series have no long memory. If the data's line runs among theirs, then shifts are
# enough to explain it. On the shipped data it runs below most of them, so the model has too much
# slow movement. Its level is a random walk and can wander anywhere, while real volatility returns.

# %%
figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
for seed in range(20):
    simulated = model.simulate(results.params, rng=seed)
    path = vx.stats.gph_path(np.log(simulated**2 + 0.001))
    ax.plot(path.d, color="0.7", linewidth=0.7, label=None if seed else "20 simulated series")
ax.plot(vx.stats.gph_path(log_squares).d, color="C3", linewidth=2, label="Data")
ax.set(title="Log-periodogram estimates", xlabel="Frequencies used", ylabel="d")
ax.legend()
study.save(figure, "simulated_memory")

# %% [markdown]
# ## The business cycle (Tables 3 and 4)
#
# Macro series should move with the level, and not with the short-lived part `ar`. Volatility leads
# the business cycle, so the paper lags it by six months against a coincident indicator, and not
# against leading ones. Add your own coincident indicators to the list.

# %%
if study.drivers.shape[1]:
    indicators = study.drivers["1992-02":"2010"] if study.published else study.drivers
    lags = {name: 6 for name in indicators if name in ["dindpro", "nai"]}
    show("Comovement", vx.stats.comovement(indicators, results.components, lag=lags))
else:
    say("The business cycle is left out, since it needs macro series. Name them with --drivers.")

# %% [markdown]
# ## Forecasts (Table 5)
#
# The paper starts after 2,000 days and refits every 20. To be quick, this refits every 1,000, with
# one short chain, and so gives a warning that chains have not converged. The manual's page on
# validation has the results of the full design.
#
# If the level-shift forecast encompasses a rival, its slope is 1 and the rival's 0. As in the
# paper, the regressions leave out days that move by more than 6%. `gls=True` divides each row by
# the level-shift forecast, so that a few turbulent days do not decide the result. Leave it out for
# the paper's regressions.

# %%
models = {"LS": model, "SV": plain}
models["FIGARCH"] = arch_model(returns, mean="zero", vol="FIGARCH")
race = vx.backtest(
    models,
    returns.index[2000 if study.published else -min(1000, len(returns) // 2)],
    refit_every=1000,
    horizon=5,
    fit_kwargs={
        "LS": {"chains": 1, "draws": 250 if study.quick else 3000},
        "SV": {"method": "mle"},
    },
    n_jobs=study.n_jobs,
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
say(
    "Rows are the horizon in days and the rival. The two forecasts move closely together, so the "
    "regression can hardly split the credit: read each slope with its standard error. "
    "The R2 is low because squared returns are a very noisy measure of the variance."
)
show("Five-day losses", race.summary(returns**2, "LS", h=5, cumulative=True))
remarks.on_race(
    race.losses(returns**2, h=5, cumulative=True),
    "LS",
    "A shift is clear in hindsight, but on the day the filter cannot tell it from a passing shock.",
    horizon=5,
)

# %% [markdown]
# ## Exercises
#
# Worked answers are in `answers/level_shifts.py`.
#
# 1. Fit `vx.SV` between two likely shifts. Which of the two half-lives does it come near?
# 2. Give `p` the prior `scipy.stats.beta(1, 960)`. Which shifts survive?
# 3. Plot `results.forecast_variance(250)` with and without `shifts=True`. Why do they part?
# 4. Keep the days that move by more than 6% in the regressions. How much do the slopes change?
