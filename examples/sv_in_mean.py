# %% [markdown]
# # Does volatility move the mean return?
#
# After Abanto-Valle, Rodríguez and Garrafa-Aragón (2020). In GARCH the day's variance is known the
# evening before, so its coefficient is a risk premium. In SV it also holds the day's own news.
#
# For your own data, write `Study("sv_in_mean", "file.csv", prices=["Close"])`.

# %%
import matplotlib.pyplot as plt
import pandas as pd
from common import Study, intervals, show
from scipy import stats

import statsmodels_volext as vx

study = Study("sv_in_mean")
returns = study.returns.iloc[:, 0]
returns = returns["1998-01-06":"2016"] if study.published else returns
show("Returns (Table 1)", vx.stats.describe_returns(returns))

# %% [markdown]
# ## SV in mean (Tables 2 and 3)
#
# The paper's priors, for returns in percent. Those of `phi` and `sigma2` are the defaults.

# %%
wide = stats.norm(0, 10**0.5)
priors = {"const": wide, "ar.L1": stats.beta(5, 1.5, loc=-1, scale=2), "in_mean": wide, "mu": wide}
model = vx.SVInMean(returns)
sv = model.fit(priors=priors, rng=0)
show("SV in mean", sv.summary())
show("Posterior correlations", sv.posterior.corr().round(2))

# %% [markdown]
# ## The paper's sampler (Figure 6)
#
# Hamiltonian Monte Carlo draws the whole path of the volatility. The default sampler integrates it
# out. Both target the same posterior, so compare how many draws each needs for an effective one.

# %%
hmc = model.fit(sampler="hmc", priors=priors, rng=0)
columns = {}
for name, fit in {"default": sv, "HMC": hmc}.items():
    columns |= {name: intervals(fit), f"{name}: inefficiency": fit.diagnostics.inefficiency}
show("Two samplers", pd.DataFrame(columns))
study.save(hmc.plot_trace(), "trace")
study.save(hmc.plot_autocorrelation(), "autocorrelation")
study.save(hmc.plot_density(), "density")

# %% [markdown]
# ## Smoothed volatility (Figure 7)

# %%
figure, ax = plt.subplots(figsize=(9, 4), layout="constrained")
ax.plot(returns.abs(), color="0.75", linewidth=0.5, label="Absolute return")
ax.plot(sv.smoothed_variance**0.5, linewidth=1, label="Smoothed volatility")
ax.set_ylabel("Percent a day")
ax.legend()
study.save(figure, "volatility")

# %% [markdown]
# ## GARCH in mean (Tables 4 and 5)
#
# Lower DIC and LPS are better.

# %%
garch = vx.GARCHInMean(returns).fit("mcmc", rng=0)
show("GARCH in mean", garch.summary())
show("Comparison", vx.compare({"SV in mean": sv, "GARCH in mean": garch})[["llf", "dic", "lps"]])

# %% [markdown]
# ## Exercises
#
# 1. The two estimates of `in_mean` differ in sign. Explain why both can be right.
# 2. Add `leverage=True`. What happens to `in_mean`, and why?
# 3. Add `dist="t"`. Does DIC prefer it? What happens to `sigma`?
# 4. Simulate from the SV estimates with `model.simulate`, and fit GARCH in mean to the result.
