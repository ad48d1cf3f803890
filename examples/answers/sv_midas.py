# %% [markdown]
# # Answers: do slow variables improve stochastic volatility?
#
# All fits are by maximum likelihood, which is quicker than MCMC.

# %%
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import statsmodels_volext as vx

everything = vx.datasets.load_sp500().ret[:"2018-11"]
log_rv = np.log(vx.realized_variance(everything, "M"))
term = vx.Midas(log_rv, 24, standardize=True, name="x")
returns = everything["2001":]
model = vx.SVMIDAS(returns, term)

# %% [markdown]
# ## 1. Twelve lags or 24
#
# BIC prefers 12, by less than one point, which is no evidence. The weights have nearly died out
# after a year, so the second year adds nothing.

# %%
lags = vx.select_lags(model, [12, 24])
print("1. Lags", lags.round(1), sep="\n")

# %% [markdown]
# ## 2. The two modes
#
# Their log likelihoods differ by less than one. With a positive theta, the long run carries the
# slow swings and `phi` is 0.96. With a negative one, `phi` is 0.99 and the short run carries them.
# The driver then only pulls the variance back after a turbulent month, so its long run falls in a
# crisis and has no economic meaning.

# %%
highest = model.fit("mle").params.to_dict()
starts = {
    "positive": highest | {"theta.x": 0.5, "phi": 0.96, "w2.x": 5},
    "negative": highest | {"theta.x": -0.3, "phi": 0.99, "w2.x": 20},
}
fits = {name: model.fit("mle", start_params=start) for name, start in starts.items()}
modes = pd.DataFrame({name: {**fit.params, "llf": fit.llf} for name, fit in fits.items()})
print("\n2. The two modes", modes.round(3), sep="\n")

figure, axes = plt.subplots(2, figsize=(9, 7), sharex=True, layout="constrained")
for ax, (name, fit) in zip(axes, fits.items(), strict=True):
    fit.plot_components(annualize=252, ax=ax)
    ax.set_title(f"A {name} theta")
Path("figures").mkdir(exist_ok=True)
figure.savefig("figures/answers_sv_midas_modes.png")

# %% [markdown]
# ## 3. GARCH-MIDAS in the race
#
# Not by itself. GARCH-MIDAS has leverage, and beats SV-MIDAS, which has none. Its fair rival is
# ASV-MIDAS, whose loss is 3% lower, with a p-value of 0.13. The models are fitted only once here.

# %%
models = {
    "SV": vx.SV(returns),
    "SV-MIDAS": model,
    "ASV-MIDAS": vx.SVMIDAS(returns, term, leverage=True),
    "GARCH-MIDAS": vx.GARCHMIDAS(returns, term),
}
race = vx.backtest(
    models, returns.index[-877], refit_every=877, horizon=22, fit_kwargs={"method": "mle"}
)
print("\n3. One day ahead", race.summary(returns**2, "GARCH-MIDAS", loss="qlike"), sep="\n")

# %% [markdown]
# ## 4. Twenty-two days ahead
#
# No. SV-MIDAS is level with SV at one day, and 2% worse at 22. No difference is significant: these
# years hold only 40 separate periods of 22 days.

# %%
print(
    "\n4. The next 22 days",
    race.summary(returns**2, "SV", loss="qlike", h=22, cumulative=True),
    sep="\n",
)
