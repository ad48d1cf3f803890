# %% [markdown]
# # Long-run volatility, long-run correlation and a MIDAS regression
#
# After lecture slides (2020) on Engle, Ghysels and Sohn (2013), Conrad and Kleen (2020) and
# Colacito, Engle and Ghysels (2011). One weighted sum of lags serves three models.
#
# For your own data, write `Study("garch_midas", "file.csv", prices=["a", "b"], drivers=["cpi"])`.

# %%
import numpy as np
import pandas as pd
import remarks
from common import Study, say, show

import statsmodels_volext as vx

study = Study("garch_midas", assets=3)
returns = study.returns.iloc[:, 0]
remarks.on_outliers(returns)
rv = vx.realized_variance(returns, "M")

# %% [markdown]
# ## GARCH-MIDAS
#
# The variance is a long-run part tau times a GJR-GARCH part g of mean one. Here tau follows a macro
# series, past realized variance, or both. The variance ratio is the share of the monthly log
# variance that tau explains. Judge a driver by its placebo p-value: the usual test of theta = 0
# finds an effect in many unrelated series.
#
# The samples differ, because realized variance needs a year of returns for its lags. `compare`
# scores all fits on the days that they share, and a lower BIC is better.

# %%
own = vx.Midas(np.log(rv), 12, name="rv")
# A month's macro figure is published during the next, hence the delay.
macro = [vx.Midas(x, 12, delay=1) for _, x in study.drivers.iloc[:, :1].items()]
terms = {"RV": [own]} | ({"macro": macro, "both": [*macro, own]} if macro else {})
models = {name: vx.GARCHMIDAS(returns, each) for name, each in terms.items()}
fits = {name: model.fit() for name, model in models.items()}
show("GARCH-MIDAS", vx.compare_estimates(fits))
remarks.on_bounds(fits)
remarks.on_signs(fits)
if fits["RV"].params["theta.rv"] < 0:
    say(f"theta.rv is negative on its own. {remarks.NEGATIVE_THETA}")
tests = {
    (name, driver): fit.test_driver(driver).pvalue
    for name, fit in fits.items()
    for driver in fit.lag_weights
}
show("Does the driver matter? Placebo p-values", pd.Series(tests))
if macro:
    say(
        'In "both", each driver is tested with the other one held in the model. Two drivers that '
        "tell the same story can therefore both fail there, even if each passes alone."
    )
ratios = pd.Series({name: fit.variance_ratio() for name, fit in fits.items()})
table = vx.compare(fits).assign(variance_ratio=ratios)
show("Fit on the common sample", table)

best = table.bic.idxmin()
study.save(fits[best].plot_components(annualize=252), "components")
study.save(fits[best].plot_weights(), "weights")
show("Lags and weights", vx.select_lags(models[best], [6, 12, 24], ["beta", "beta2"]))

# %% [markdown]
# ## Does the long-run part help to forecast?
#
# Each month's variance is forecast at the end of the month before, over the last eight years. GJR
# is the same model with a constant tau. In the figure, a line falls while its model beats GJR.

# %%
rivals = {"GJR": vx.GARCH(returns)} | models
start = rv.index[-min(96, len(rv) // 2)]
race = vx.backtest(rivals, start, freq="M", refit_every=48 if study.quick else 12)
show("Monthly variance", race.summary(rv))
if macro:
    say(f'BIC chose "{best}" in the sample.')
remarks.on_race(
    race.losses(rv),
    best,
    "The long-run parameters rest on a few slow swings, so they are estimated with much error.",
)
study.save(race.plot(rv), "race")

# %% [markdown]
# ## DCC-MIDAS
#
# Correlations revert to a weighted mean of past months' correlations, which a macro series can
# move as well. This part needs two assets or more.

# %%
if study.returns.shape[1] > 1:
    joint = {"DCC": vx.DCC(study.returns).fit(), "DCC-MIDAS": vx.DCCMIDAS(study.returns).fit()}
    if macro:
        joint["with a driver"] = vx.DCCMIDAS(study.returns, long_run=macro).fit()
    show("DCC-MIDAS", joint["DCC-MIDAS"].summary())
    show("Models of correlation", vx.compare(joint))
    study.save(joint["DCC-MIDAS"].plot_correlation(), "correlation")
else:
    say("DCC-MIDAS is left out, since it needs two assets. Name more columns to see it.")

# %% [markdown]
# ## MIDAS regression
#
# The same weights can carry daily data into a monthly equation: here, the next month's log realized
# variance on 66 days of absolute returns, or fewer in a short sample. Lag 0 is a month's last day,
# so the response is moved one month back. The last test sets the weights against a free coefficient
# for each day, and a small p-value says that they are too rigid.

# %%
following = np.log(rv).shift(-1).rename("next_log_rv")
days = vx.Midas(returns.abs(), range(min(66, len(rv) // 3)), name="abs")
regression = vx.MIDASRegression(following, days).fit(cov_type="HAC")
show("MIDAS regression", regression.summary())
show("Are the weights too rigid?", regression.restriction_test().summary())
study.save(regression.plot_weights(), "regression")

# %% [markdown]
# ## Exercises
#
# Worked answers are in `answers/garch_midas.py`.
#
# 1. Macro data are published late. Take `delay=1` out of the term. What changes?
# 2. Fit `link="linear"` on realized variance itself, as Engle, Ghysels and Sohn do.
# 3. Forecast 66 days under a scenario in which the driver doubles, with `long_run=`.
# 4. Give DCC-MIDAS margins from `GARCHMIDAS`. Do the long-run correlations change?
