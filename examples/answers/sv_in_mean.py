# %% [markdown]
# # Answers: does volatility move the mean return?
#
# The fits are by maximum likelihood, except where DIC needs a posterior.

# %%
import pandas as pd

import statsmodels_volext as vx

returns = vx.datasets.load_sp500().ret[:"2018-11"]


def in_mean(fit):
    """The estimate of ``in_mean`` and its 95% interval."""
    lower, upper = fit.conf_int().loc["in_mean"]
    return {"in_mean": fit.params["in_mean"], "lower": lower, "upper": upper}


# %% [markdown]
# ## 1. Each half of the sample
#
# Yes: it is negative in SV and positive in GARCH in both. GARCH's interval includes zero in the
# first half, so the evidence of a risk premium is weak.

# %%
rows = {}
for years, half in {"1999-2008": returns[:"2008"], "2009-2018": returns["2009":]}.items():
    rows["SV", years] = in_mean(vx.SVInMean(half).fit("mle"))
    rows["GARCH", years] = in_mean(vx.GARCHInMean(half).fit("mle"))
halves = pd.DataFrame(rows).T.sort_index()
print("1. The halves", halves.round(3), sep="\n")

# %% [markdown]
# ## 2. Leverage
#
# It goes from -0.06 to about zero. Prices fall when volatility rises. Without `rho`, only a
# negative `in_mean` can express that, so it was standing in for leverage.

# %%
model = vx.SVInMean(returns)
fits = {"plain": model.fit("mle"), "leverage": vx.SVInMean(returns, leverage=True).fit("mle")}
leverage = pd.DataFrame({name: in_mean(fit) for name, fit in fits.items()}).T
print("\n2. Leverage", leverage.round(3), f"rho: {fits['leverage'].params['rho']:.2f}", sep="\n")

# %% [markdown]
# ## 3. Student's t
#
# No: DIC rises by about 2, the price of a parameter that adds nothing. So small a gap varies from
# seed to seed, so we average five. `sigma` falls, since fat tails explain some large returns that
# would otherwise need a jump in volatility. To be quick, this uses the last five years and short
# chains, which may warn that they have not converged.

# %%
runs = []
for dist in ("normal", "t"):
    recent = vx.SVInMean(returns["2014":], dist=dist)
    for seed in range(5):
        posterior = recent.fit(rng=seed, chains=2, draws=600)
        runs.append({"dist": dist, "dic": posterior.dic, "sigma": posterior.params["sigma"]})
tails = pd.DataFrame(runs).groupby("dist").mean()
print("\n3. Student's t", tails.round(3), sep="\n")

# %% [markdown]
# ## 4. GARCH on returns from SV
#
# GARCH finds about -0.06 too, since volatility is persistent and most of it is foreseen. So this SV
# model cannot produce the positive estimate that GARCH gives on the real returns. That points to
# what it lacks, the leverage of exercise 2.

# %%
truth = fits["plain"].params
samples = [model.simulate(truth, rng=seed) for seed in range(10)]
estimates = pd.Series([vx.GARCHInMean(y).fit("mle").params["in_mean"] for y in samples])
print(f"\n4. SV's in_mean is {truth['in_mean']:.3f}. GARCH's, in ten simulated samples:")
print(estimates.agg(["min", "mean", "max"]).round(3))
