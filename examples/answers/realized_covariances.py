# %% [markdown]
# # Answers: forecasting next month's covariance matrix
#
# To be quick, the models are refitted every two years, and not every month. One race serves all
# four exercises.

# %%
import pandas as pd

import statsmodels_volext as vx
from statsmodels_volext import evaluation as ev

returns = vx.datasets.load_markets()["1999-02":"2018-10"]
monthly = returns.groupby(returns.index.to_period("M")).sum()
macro = vx.datasets.load_macro()
rcov = vx.realized_covariance(returns, "M")
window = 2 * len(monthly) // 3
design = {"start": monthly.index[window], "window": window, "refit_every": 24}


def rivals(matrices):
    return {
        "CholVLSTARX": vx.RealizedVLSTAR(matrices, exog=macro),
        "CholVARX": vx.RealizedVAR(matrices, macro),
        "CholVAR": vx.RealizedVAR(matrices),
        "logVAR": vx.RealizedVAR(matrices, transform="log"),
    }


models = rivals(rcov)
models["uncorrected"] = vx.RealizedVLSTAR(rcov, exog=macro)
models["common"] = vx.RealizedVLSTAR(rcov, exog=macro, common=True)
race = vx.backtest(models, **design, forecast_kwargs={"uncorrected": {"bias_correction": False}})
losses = pd.DataFrame({loss: race.losses(rcov, loss).mean() for loss in ("frobenius", "qlike")})

# %% [markdown]
# ## 1. The assets in reverse order
#
# Yes: logVAR stays first and CholVLSTARX last. But the losses of the Cholesky VARs move by about a
# tenth, which closes most of their gap to logVAR. The matrix logarithm does not depend on the
# order.

# %%
reverse = vx.realized_covariance(returns.iloc[:, ::-1], "M")
reversed_losses = vx.backtest(rivals(reverse), **design).losses(reverse, "frobenius").mean()
orders = reversed_losses.to_frame("reversed").assign(original=losses.frobenius)
print("1. Frobenius loss", orders.round(0), sep="\n")

# %% [markdown]
# ## 2. No correction for the bias
#
# Both losses rise. The mean of a square is the squared mean plus the variance, so the squared
# forecast of a factor is too low. QLIKE punishes low forecasts most.

# %%
print("\n2. The correction", losses.loc[["CholVLSTARX", "uncorrected"]].round(2), sep="\n")

# %% [markdown]
# ## 3. One transition for all equations
#
# No: the losses hardly move. One transition saves only ten parameters, and each equation keeps its
# two sets of coefficients. Dropping the second regime, as CholVARX does, is what pays.

# %%
print("\n3. One transition", losses.loc[["CholVLSTARX", "common", "CholVARX"]].round(2), sep="\n")

# %% [markdown]
# ## 4. No short positions
#
# Turnover falls from 0.72 to 0.27 a month, and volatility barely rises. The free portfolio sets a
# long position in one stock index against a short one in the other, and small errors in the
# forecast move both a lot.

# %%
covariance = race.covariance("CholVLSTARX")
weights = {
    "free": ev.gmv_weights(covariance),
    "long only": ev.gmv_weights(covariance, long_only=True),
}
portfolios = ev.portfolio_performance(weights, monthly, log=True)
print("\n4. Portfolios", portfolios.T.round(3), sep="\n")
