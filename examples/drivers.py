# %% [markdown]
# # Which series drive volatility?
#
# Many slow series seem to explain volatility, because any two slow series tend to move together
# for a while. This study screens a list of candidates, tests the best one, and then asks whether
# it improves forecasts of years that played no part in choosing it.
#
# For your own data, write `Study("drivers", "file.csv", prices=["Close"], drivers=["cpi"])`.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import remarks
from common import Study, say, show

import statsmodels_volext as vx

LAGS = 12

study = Study("drivers")
everything = study.returns.iloc[:, 0]
remarks.on_outliers(everything)

# %% [markdown]
# ## The candidates
#
# Each macro series enters as it is, as its change, and as its volatility over a year. It is moved
# one month later, since a month's figure is published during the next. Two more candidates come
# from the returns themselves. The last five are decoys: random walks that cannot matter.

# %%
rv = vx.realized_variance(everything, "M")
candidates = {
    "log_rv": np.log(rv),
    "past_return": everything.groupby(everything.index.to_period("M")).sum(),
}
for name, values in study.drivers.items():
    known = values.dropna().shift(1, freq="M")
    candidates[name] = known
    candidates[f"{name}_change"] = known.diff()
    candidates[f"{name}_vol"] = vx.rolling_volatility(known, 12)

walks = np.random.default_rng(0).normal(size=(5, len(rv))).cumsum(axis=1)
decoys = {f"decoy{i}": pd.Series(walk, rv.index) for i, walk in enumerate(walks, 1)}
candidates |= decoys

# %% [markdown]
# ## Set the last third aside
#
# A winner that was chosen on all the data has already seen the years that it is to forecast. So
# the screen gets only the first two thirds. The sample starts when every candidate has its lags.

# %%
first = max(values.first_valid_index() for values in candidates.values()) + LAGS
returns = everything[str(first) :]
months = rv[first:].index
split = months[2 * len(months) // 3]
training = returns[: str(split - 1)]
say(f"The screen uses {first} to {split - 1}, and the race {split} to {months[-1]}.")

# %% [markdown]
# ## The screen
#
# `pvalue` sets each candidate against placebos, which are made-up series that move as slowly as it
# does. `adjusted_pvalue` also allows for the number of candidates, and is the one to report.
# `wald_pvalue` is the usual test of theta = 0 in the fitted model. It is here as a warning.


# %%
def driven_by(name, sample):
    return vx.GARCHMIDAS(sample, vx.Midas(candidates[name], LAGS, name=name))


screen = vx.screen_drivers(training, candidates, LAGS)
fits = {name: driven_by(name, training).fit() for name in screen.index}
screen["wald_pvalue"] = [fit.pvalues[f"theta.{name}"] for name, fit in fits.items()]
show("The screen", screen)

passed = screen[["wald_pvalue", "pvalue", "adjusted_pvalue"]] < 0.05
say(
    f"At the 5% level, the Wald test passes {passed.wald_pvalue.sum()} of the {len(screen)} "
    f"candidates, including {passed.wald_pvalue[list(decoys)].sum()} of the decoys. The placebo "
    f"test passes {passed.pvalue.sum()}, and {passed.adjusted_pvalue.sum()} after the adjustment."
)
winner = screen.index.drop(list(decoys))[0]
if not passed.adjusted_pvalue[winner]:
    say(
        f"The best real candidate, {winner}, does not pass. That does not show that it is "
        "irrelevant: a sample of this length holds few slow swings, so the test has little power. "
        "It goes on to the race as a guess, and not as a finding."
    )

figure, ax = plt.subplots(figsize=(8, 1.5 + 0.3 * len(screen)), layout="constrained")
for column, label, marker in [
    ("wald_pvalue", "Wald (misleading)", "x"),
    ("pvalue", "Placebo", "."),
    ("adjusted_pvalue", "Placebo, adjusted", "D"),
]:
    ax.plot(screen[column].clip(lower=1e-4), screen.index, marker, label=label)
ax.axvline(0.05, color="0.4", linestyle="--", linewidth=1, label="5%")
ax.set(xscale="log", xlabel="p-value (those below 0.0001 are drawn there)", title="The screen")
ax.invert_yaxis()
ax.grid(axis="y", color="0.9")
figure.legend(loc="outside lower center", ncols=4, frameon=False)
study.save(figure, "screen")

# %% [markdown]
# ## The winner
#
# Its test is that of the screen, before the adjustment. The variance ratio is the share of the
# monthly log variance that the driver explains. The decay of the weights, `w2`, is hard to
# estimate. Its symmetric interval may even reach below 1, which is the least that it can be.

# %%
results = fits[winner]
test = results.test_driver()
show(f"The test of {winner}", test.summary())
study.save(test.plot(), "placebos")

pair = {"GARCH": vx.GARCH(training).fit(), "GARCH-MIDAS": results}
show("With and without the driver", vx.compare_estimates(pair))
remarks.on_bounds(pair)
say(f"The variance ratio of {winner} is {results.variance_ratio():.0%}.")
study.save(results.plot_components(annualize=252), "components")

# %% [markdown]
# ## Out of sample
#
# Each month's variance is forecast at the end of the month before, and the models are refitted
# once a year. GARCH is the same model without the driver. HAR regresses the log of the month's
# realized variance on its means over the last month, quarter and year. Lower losses are better.
# Trust QLIKE more than MSE, which a few turbulent months decide. In the figure, a line falls while
# its model beats GARCH.

# %%
models = {
    "GARCH": vx.GARCH(returns),
    "HAR": vx.HAR(rv, windows=(1, 3, 12), log=True),
    "GARCH-MIDAS": driven_by(winner, returns),
}
race = vx.backtest(models, split, freq="M", refit_every=48 if study.quick else 12)
show("The winner against GARCH and HAR", race.summary(rv))
remarks.on_race(
    race.losses(rv),
    "GARCH-MIDAS",
    "The best of many candidates owes part of its fit to luck, which does not last. And one month "
    "ahead, recent returns already tell most of what a slow series knows.",
)
study.save(race.plot(rv), "race")

# %% [markdown]
# ## Exercises
#
# Worked answers are in `answers/drivers.py`.
#
# 1. Use 50 decoys. How many pass each test? What happens to the winner's adjusted p-value?
# 2. Screen on `returns` in place of `training`. Does the winner change? Why would its race no
#    longer be fair?
# 3. Put the two best candidates in one model, and test each with `test_driver(name)`.
# 4. Race with `horizon=6`, and score with `h=6`. Does the driver help more at that distance?
# 5. Score `vx.evaluation.combine(race)`, the mean of the three forecasts. Does it beat each?
