# %% [markdown]
# # Answers: long memory, or rare shifts?
#
# To be quick, these use the eight years from 2005 and short chains, which warn that they have not
# converged. Run the default chains for figures to quote.

# %%
from itertools import pairwise
from pathlib import Path

import pandas as pd
from scipy import stats

import statsmodels_volext as vx

returns = vx.datasets.load_sp500().ret["2005":"2012"]
returns = returns - returns.mean()
short = {"chains": 1, "draws": 2000}
model = vx.SVLevelShift(returns, trend="n")
results = model.fit(rng=0, **short)
plain = vx.SV(returns, trend="n")

# %% [markdown]
# ## 1. Plain SV between two shifts
#
# It depends on the spell. From 2007 to 2008 it is under 20 days, nearer the 29 of the model with
# shifts than the 57 of plain SV. From 2008 to 2011 it is 71: volatility fell back too gradually for
# a shift to be dated, and SV reads that as persistence. The intervals are very wide.

# %%
fits = {"level shifts": results, "SV": plain.fit("mle")}
for start, end in pairwise(results.shift_dates().index.sort_values()):
    spell = returns[start:end]
    if len(spell) > 250:
        fits[f"SV, {start:%Y-%m} to {end:%Y-%m}"] = vx.SV(spell, trend="n").fit("mle")
half_lives = pd.DataFrame({name: fit.durations().loc["half_life"] for name, fit in fits.items()}).T
print("1. Half-lives in days", half_lives.round(1), sep="\n")

# %% [markdown]
# ## 2. A prior of rarer shifts
#
# The expected number of shifts falls from about 13 to 2, and none keeps a likely date. A few years
# say little about so rare an event, so the prior matters. Report it with the shifts.

# %%
rare = model.fit(priors={"p": stats.beta(1, 960)}, rng=0, **short)
for name, fit in {"default": results, "Beta(1, 960)": rare}.items():
    print(f"\n2. The {name} prior expects {fit.shift_probability.sum():.1f} shifts.")
    print("Likely dates:", ", ".join(map(str, fit.shift_dates().index.date)) or "none")

# %% [markdown]
# ## 3. Forecasts with future shifts
#
# A shift is as likely to go down as up, but the variance is the exponential of the level, so a rise
# adds more than a fall takes away. Shifts never fade, and so the mean grows without bound. Rare,
# huge paths drive it, and the forecast warns that it is no guide at this distance.

# %%
paths = pd.DataFrame(
    {
        "No further shifts": results.forecast_variance(250),
        "With future shifts": results.forecast_variance(250, shifts=True),
    }
)
print("\n3. Daily variance", paths.iloc[[0, 21, 249]].round(2), sep="\n")
ax = paths.plot(title="Variance forecasts", xlabel="", ylabel="Daily variance")
Path("figures").mkdir(exist_ok=True)
ax.figure.savefig("figures/answers_level_shifts_forecasts.png")

# %% [markdown]
# ## 4. The days that move by more than 6%
#
# A great deal: 15 days out of over a thousand turn the OLS slope of SV from negative to positive.
# The GLS slopes move less, and keep their signs.

# %%
race = vx.backtest(
    {"LS": model, "SV": plain},
    "2008-07-01",
    refit_every=2000,
    fit_kwargs={"LS": short, "SV": {"method": "mle"}},
    rng=0,
)
forecasts = race.variance()
large = returns[forecasts.index].abs() > 6
rows = {}
for method, gls in {"OLS": False, "GLS": True}.items():
    for days, kept in {"without": forecasts[~large], "with": forecasts}.items():
        rows[method, days] = vx.evaluation.mincer_zarnowitz(returns**2, kept, gls=gls).params
slopes = pd.DataFrame(rows).T
print(f"\n4. Without and with the {large.sum()} large days", slopes.round(2), sep="\n")
