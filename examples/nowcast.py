# %% [markdown]
# # How fast is the economy growing now?
#
# A quarter's GDP is published a month after the quarter ends, while monthly indicators come out
# all along. This study nowcasts GDP growth from them, and asks how much each month's data help.
#
# For your own data, write `MacroStudy("nowcast", "file.csv", gdp="GDPC1", as_of="2017-01")`.

# %%
import numpy as np
import pandas as pd
from common import say, show
from macro_data import MacroStudy

import statsmodels_volext as vx

LAGS = range(6)
LEAST_COVERAGE = 0.7
LONGEST_DELAY = 6

study = MacroStudy("nowcast")
growth = (400 * np.log(study.gdp).diff()).dropna()

# %% [markdown]
# ## From levels to indicators
#
# Levels trend, so a regression on them would be spurious. GDP becomes its annualised log growth in
# percent. A positive indicator becomes its monthly log growth, and a rate in percent its change. A
# series that is sometimes zero or negative, such as a survey's balance, is taken as it is. Check
# the table: if such a series trends, name it among the rates.
#
# The data have a ragged end, since some series are published later than others. Each one's delay
# is the number of months that it lacked when the data were gathered. A series that is short, has
# gaps or has ended would cost all the others their rows, and is left out.


# %%
def stationary(level):
    if level.name in study.rates:
        return "change", level.diff()
    if level.min() > 0:
        return "log growth", 100 * np.log(level).diff()
    return "as it is", level


def since_last_gap(values):
    values = values.loc[: values.last_valid_index()]
    return values[~values.isna()[::-1].cummax()[::-1]]


terms = {}
facts = {}
for name, level in study.levels.items():
    form, values = stationary(level)
    values = since_last_gap(values)
    months = values.index.asfreq("Q").isin(growth.index).sum()
    if months < LEAST_COVERAGE * 3 * len(growth) or values.nunique() < 2:
        continue
    delay = (study.as_of - values.index[-1]).n
    if delay <= LONGEST_DELAY:
        terms[name] = vx.Midas(values, LAGS, "almon", delay=delay)
        facts[name] = {"form": form, "from": values.index[0], "delay": delay}
if left_out := [name for name in study.levels if name not in terms]:
    say(
        f"Left out, since they are constant, cover under {LEAST_COVERAGE:.0%} of GDP's months "
        f"without a gap, or ended over {LONGEST_DELAY} months before {study.as_of}: "
        f"{', '.join(left_out)}."
    )
if not terms:
    raise SystemExit("No indicator is left. Give longer monthly series, or check --as-of.")
show("The indicators", pd.DataFrame(facts).T)

# %% [markdown]
# ## Three models
#
# The benchmark is an autoregression, which ignores the months. The MIDAS regression adds six
# months of one indicator: that whose quarterly mean is most correlated with growth. The last third
# of the sample is set aside for the race, and plays no part in that choice. The sparse-group lasso
# gets all indicators, and chooses among them anew in each window. All three use the same quarters.

# %%
first = max(term.x.index[0] + term.delay + max(LAGS) for term in terms.values()).asfreq("Q") + 1
last = min(term.x.index[-1] + term.delay + 1 for term in terms.values()).asfreq("Q") - 1
growth = growth[first:last]
split = growth.index[-4 if study.quick else 2 * len(growth) // 3]

means = {name: term.x.groupby(term.x.index.asfreq("Q")).mean() for name, term in terms.items()}
correlations = pd.DataFrame(means).corrwith(growth[: split - 1])
best = correlations.abs().idxmax()
say(f"Before {split}, {best} moves most with growth: the correlation is {correlations[best]:.2f}.")

models = {
    "AR": vx.MIDASRegression(growth, [], ar=1),
    "MIDAS": vx.MIDASRegression(growth, terms[best], ar=1),
    "Lasso": vx.MIDASRegression(growth, list(terms.values()), ar=1),
}

# %% [markdown]
# ## Today's nowcast
#
# Each model is fitted to all quarters, and predicts the next from every value that is out.

# %%
fits = {
    "AR": models["AR"].fit(),
    "MIDAS": models["MIDAS"].fit(cov_type="HC3"),
    "Lasso": models["Lasso"].fit_regularized(),
}
show("The MIDAS regression", fits["MIDAS"].summary())
say(f"With all their lags known, the lasso keeps: {', '.join(fits['Lasso'].selected) or 'none'}.")
study.save(fits["Lasso"].plot_path(), "penalty")

nowcasts = {name: fit.get_nowcast(1) for name, fit in fits.items()}
today = {
    name: each.conf_int().assign(nowcast=each.predicted_mean) for name, each in nowcasts.items()
}
show("Annualised growth in percent, with 95% intervals", pd.concat(today))

# %% [markdown]
# ## The race
#
# Each quarter is predicted four times: before it begins, and at the end of each of its months. At
# k = 2, a series with a delay of one month is known for the quarter's first month only.

# %%
race = vx.backtest(
    models, split, nowcast=[0, 1, 2, 3], fit_kwargs={"Lasso": {"method": "regularized"}}
)
show("Against the autoregression", race.summary(growth, loss="mse"))
rmse = np.sqrt(race.losses(growth, "mse").dropna().mean())
show("Root mean squared error, in points of annualised growth", rmse)
study.save(race.plot_nowcasts(growth), "errors")

for name in ("MIDAS", "Lasso"):
    before, after = rmse[[f"{name}, k=0", f"{name}, k=3"]]
    say(f"{name}: the error goes from {before:.2f} to {after:.2f} as the three months arrive.")
    if after > before:
        say(
            "The months make it worse. That can happen if an indicator leads growth: it then tells "
            "little of the current quarter, and its newest lags push out older ones that tell more."
        )
    elif after > rmse["AR"]:
        say(
            "It still loses to the autoregression. A relation that held in the earlier years, and "
            "above all in their recessions, need not hold in those of the race."
        )
say(
    "These are revised data, and not the vintages that a forecaster had. The race respects when "
    "each value was published, but uses it as it was later revised, and takes the last quarter's "
    "GDP as known even at k = 0. Errors in real time would probably be larger."
)

# %% [markdown]
# ## Exercises
#
# Worked answers are in `answers/nowcast.py`.
#
# 1. Suppose that the MIDAS regression's indicator were published a month later. What happens to
#    its errors, and why?
# 2. Score the race without 2008 and 2009. Does the MIDAS regression still beat the benchmark?
# 3. Replace the Almon weights by `"flat"` and by `"free"` ones. Which are best at k = 3?
# 4. Race with `horizon=2`, and score with `h=2`. Do this quarter's months tell of the next?
