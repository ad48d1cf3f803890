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
import remarks
from common import Study, say, show
from scipy import stats

import statsmodels_volext as vx

study = Study("sv_in_mean")
returns = study.returns.iloc[:, 0]
returns = returns["1998-01-06":"2016"] if study.published else returns
remarks.on_outliers(returns)
show("Returns (Table 1)", vx.stats.describe_returns(returns))

# %% [markdown]
# ## SV in mean (Tables 2 and 3)
#
# The paper's priors, for returns in percent. Those of `phi` and `sigma2` are the defaults.
# `in_mean` is the change in the expected return when the day's variance is higher by one. It is
# negatively correlated with `const` in the posterior, since together they give the mean return.

# %%
wide = stats.norm(0, 10**0.5)
priors = {"const": wide, "ar.L1": stats.beta(5, 1.5, loc=-1, scale=2), "in_mean": wide, "mu": wide}
model = vx.SVInMean(returns)
sv = model.fit(priors=priors, **study.mcmc)
show("SV in mean", sv.summary())
show("Posterior correlations", sv.posterior.corr().round(2))

# %% [markdown]
# ## The paper's sampler (Figure 6)
#
# Hamiltonian Monte Carlo draws the whole path of the volatility. The default sampler integrates it
# out. Both target the same posterior, so their estimates should agree. The inefficiency is the
# number of draws that are worth one independent draw, so 1 is ideal. In the figure each colour is
# a chain, and chains that have converged look alike.

# %%
hmc = model.fit(sampler="hmc", priors=priors, **study.mcmc)
samplers = {"default": sv, "HMC": hmc}
show("Two samplers", vx.compare_estimates(samplers))
inefficiency = {name: fit.diagnostics.inefficiency for name, fit in samplers.items()}
show("Inefficiency", pd.DataFrame(inefficiency))
say(
    "HMC draws sigma given the path of the volatility, and the path given sigma. Each nearly "
    "fixes the other, so sigma and phi move in small steps."
)
study.save(hmc.plot_trace(), "trace")

# %% [markdown]
# ## Smoothed volatility (Figure 7)

# %%
figure, ax = plt.subplots(figsize=(9, 4), layout="constrained")
ax.plot(returns.abs(), color="0.75", linewidth=0.5, label="Absolute return")
ax.plot(sv.smoothed_variance**0.5, linewidth=1, label="Smoothed volatility")
ax.set(title="SV in mean", ylabel="Percent a day", ylim=(0, None))
ax.legend()
study.save(figure, "volatility")

# %% [markdown]
# ## GARCH in mean (Tables 4 and 5)
#
# Lower DIC and LPS are better. On a stock index, expect both models to fail the tests of sign bias
# and of normality. Exercises 2 and 3 add what they lack.

# %%
garch = vx.GARCHInMean(returns).fit("mcmc", **study.mcmc)
show("GARCH in mean", garch.summary())
show("Comparison", vx.compare({"SV in mean": sv, "GARCH in mean": garch})[["llf", "dic", "lps"]])
if sv.params["in_mean"] < 0 < garch.params["in_mean"]:
    say(
        f"in_mean is {sv.params['in_mean']:.3f} in SV and {garch.params['in_mean']:.3f} in GARCH, "
        "and both can be right. GARCH measures the reward for risk that was foreseen. SV adds the "
        "effect of risk that was not: news of higher volatility lowers the price on the same day. "
        "Check whether each interval excludes zero before you interpret its sign."
    )

# %% [markdown]
# ## Exercises
#
# Worked answers are in `answers/sv_in_mean.py`.
#
# 1. Fit both models to each half of the sample. Do the signs of `in_mean` hold?
# 2. Add `leverage=True`. What happens to `in_mean`, and why?
# 3. Add `dist="t"`. Does DIC prefer it? What happens to `sigma`?
# 4. Simulate from the SV estimates with `model.simulate`, and fit GARCH in mean to the result.
