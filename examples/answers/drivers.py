# %% [markdown]
# # Answers: which series drive volatility?
#
# First the study's candidates and its split of the shipped data.

# %%
import numpy as np
import pandas as pd

import statsmodels_volext as vx

everything = vx.datasets.load_sp500().ret[:"2018-11"]
rv = vx.realized_variance(everything, "M")
candidates = {
    "log_rv": np.log(rv),
    "past_return": everything.groupby(everything.index.to_period("M")).sum(),
}
for name, values in vx.datasets.load_macro().shift(1, freq="M").items():
    candidates[name] = values
    candidates[f"{name}_change"] = values.diff()
    candidates[f"{name}_vol"] = vx.rolling_volatility(values, 12)
walks = np.random.default_rng(0).normal(size=(50, len(rv))).cumsum(axis=1)
decoys = {f"decoy{i}": pd.Series(walk, rv.index) for i, walk in enumerate(walks, 1)}
five_decoys = dict(list(decoys.items())[:5])
returns = everything["2000":]
training = returns[:"2012-07"]

# %% [markdown]
# ## 1. Fifty decoys
#
# The Wald test passes 12 of the 50. The placebo test passes 3, about the 5% that it should, and
# none after the adjustment. The winner pays for the extra candidates: its adjusted p-value rises
# from 0.72 to 0.99.

# %%
few = vx.screen_drivers(training, candidates | five_decoys, 12)
many = vx.screen_drivers(training, candidates | decoys, 12)
many["wald_pvalue"] = pd.Series(
    {
        name: vx.GARCHMIDAS(training, vx.Midas(x, 12, name="x")).fit().pvalues["theta.x"]
        for name, x in decoys.items()
    }
)
passed = (many.loc[list(decoys), ["wald_pvalue", "pvalue", "adjusted_pvalue"]] < 0.05).sum()
best, second = few.index.drop(list(five_decoys))[:2]
print("1. Decoys that pass", passed, sep="\n")
print(f"{best}: from {few.adjusted_pvalue[best]:.2f} to {many.adjusted_pvalue[best]:.2f}")

# %% [markdown]
# ## 2. A screen on all the data
#
# The default spread still wins, and now passes. But the screen has seen the years of the race, and
# prefers whatever fits them. A good result in the race would then be no new evidence.

# %%
whole = vx.screen_drivers(returns, candidates | five_decoys, 12)
print("\n2. The screen on all the data", whole.head(3).round(3), sep="\n")

# %% [markdown]
# ## 3. The two best together
#
# The spread's p-value rises from 0.07 to 0.22, and that of its change from 0.12 to 0.64. Each test
# now asks what one adds to the other, and the lags of a level already hold its changes.

# %%
terms = {name: vx.Midas(candidates[name], 12, name=name) for name in (best, second)}
both = vx.GARCHMIDAS(training, list(terms.values())).fit()
together = pd.Series({name: both.test_driver(name).pvalue for name in terms})
pvalues = pd.DataFrame({"alone": few.pvalue[list(terms)], "together": together})
print("\n3. Placebo p-values", pvalues, sep="\n")

# %% [markdown]
# ## 4. Six months ahead
#
# No. The driver lowers GARCH's loss by 3 to 4% at both distances. HAR, the worst of the three at
# one month, is the best at six.

# %%
models = {
    "GARCH": vx.GARCH(returns),
    "HAR": vx.HAR(rv, windows=(1, 3, 12), log=True),
    "GARCH-MIDAS": vx.GARCHMIDAS(returns, terms[best]),
}
race = vx.backtest(models, "2012-08", freq="M", refit_every=12, horizon=6)
by_horizon = pd.DataFrame({h: race.losses(rv, h=h).mean() for h in (1, 6)})
print("\n4. QLIKE by months ahead", by_horizon.round(3), sep="\n")

# %% [markdown]
# ## 5. The mean of the forecasts
#
# No. It beats GARCH and HAR, but not GARCH-MIDAS. A mean insures against choosing the worst model,
# which you cannot know beforehand. It need not beat the best.

# %%
forecasts = race.variance().assign(mean=vx.evaluation.combine(race))
qlike = forecasts.apply(lambda forecast: vx.evaluation.qlike(rv, forecast).mean())
print("\n5. QLIKE one month ahead", qlike.round(3), sep="\n")
