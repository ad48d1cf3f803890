# %% [markdown]
# # Answers: how fast is the economy growing now?
#
# First the study's growth, its chosen indicator and its split of the shipped data.

# %%
import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata

import statsmodels_volext as vx

level = macrodata.load_pandas().data.realgdp
level.index = pd.period_range("1959Q1", periods=len(level), freq="Q")
growth = (400 * np.log(level).diff())["1959Q2":"2009Q2"]
spread = vx.datasets.load_macro().default_spread.diff()


def midas(weights="almon", delay=0):
    return vx.MIDASRegression(growth, vx.Midas(spread, range(6), weights, delay=delay), ar=1)


def rmse(losses):
    return np.sqrt(losses.mean()).round(2)


models = {"AR": vx.MIDASRegression(growth, [], ar=1), "MIDAS": midas()}
race = vx.backtest(models, "1992Q4", nowcast=[0, 1, 2, 3], horizon=2)
losses = race.losses(growth, "mse")

# %% [markdown]
# ## 1. A month's delay
#
# The errors move one month later: those at k = 2 and 3 are the earlier ones at k = 1 and 2. A delay
# of one month and one month less of the quarter leave the same data, and so the same regression.

# %%
late = vx.backtest({"late": midas(delay=1)}, "1992Q4", nowcast=[2, 3])
delayed = rmse(losses.join(late.losses(growth, "mse")))
print("1. With and without a delay", delayed, sep="\n")

# %% [markdown]
# ## 2. Without the crisis
#
# Only at k = 0, and barely: 1.89 against 1.94. At every later k it is worse. So its gain comes from
# six quarters of crisis, in which the spread moved most.

# %%
calm = rmse(losses[:"2007"])
print("\n2. Up to 2007", calm, sep="\n")

# %% [markdown]
# ## 3. Other weights
#
# Flat weights, with 2.42 against 2.52 and 2.53. They have no shape to estimate, which pays when the
# signal is weak. None beats the autoregression's 2.38.

# %%
others = vx.backtest({name: midas(name) for name in ("flat", "free")}, "1992Q4", nowcast=3)
by_weights = rmse(others.losses(growth, "mse").assign(almon=losses["MIDAS, k=3"]))
print("\n3. At k = 3", by_weights, sep="\n")

# %% [markdown]
# ## 4. The quarter after
#
# Yes. The first month lowers the error from 2.42 to 2.19, against the autoregression's 2.47. The
# spread leads growth, so its newest values tell more of the next quarter than of this one.

# %%
ahead = rmse(race.losses(growth, "mse", h=2))
print("\n4. Two quarters ahead", ahead, sep="\n")
