# %% [markdown]
# # Answers: long-run volatility and correlation

# %%
import pandas as pd

import statsmodels_volext as vx

markets = vx.datasets.load_markets()[:"2018-11"]
returns = markets.iloc[:, 0]
spread = vx.datasets.load_macro().default_spread

# %% [markdown]
# ## 1. Without the delay
#
# Little: theta goes from 0.79 to 0.82, and the log likelihood moves by one point, since the spread
# is slow. The delay matters in a race, where leaving it out uses figures not yet published.

# %%
fits = {
    f"delay={delay}": vx.GARCHMIDAS(returns, vx.Midas(spread, 12, delay=delay)).fit()
    for delay in (1, 0)
}
thetas = {name: fit.params["theta.default_spread"] for name, fit in fits.items()}
delays = vx.compare(fits)[["llf", "bic"]].assign(theta=thetas)
print("1. With and without the delay", delays.round(2), sep="\n")

# %% [markdown]
# ## 2. The linear link
#
# Now tau is `m` plus theta times the weighted realized variance. A month has about 21 days, so a
# theta of 0.026 passes on a little over half of a lasting rise in the daily variance.

# %%
rv = vx.Midas(vx.realized_variance(returns, "M"), 12, name="rv")
linear = vx.GARCHMIDAS(returns, rv, link="linear").fit()
print("\n2. The linear link", linear.params.round(3), sep="\n")
print(f"Variance ratio: {linear.variance_ratio():.2f}")

# %% [markdown]
# ## 3. The driver doubles
#
# Nothing changes for three months. December's value is published in January, and first enters tau
# in February. The forecast for early March is then more than half as high again.

# %%
results = fits["delay=1"]
future = pd.period_range("2018-12", periods=4, freq="M")
levels = {"unchanged": spread.iloc[-1], "doubled": 2 * spread.iloc[-1]}
paths = {name: pd.Series(level, future, name=spread.name) for name, level in levels.items()}
scenarios = pd.DataFrame(
    {name: results.forecast_variance(66, long_run=path) for name, path in paths.items()}
)
print("\n3. Daily variance", scenarios.iloc[[0, 21, 43, 65]].round(2), sep="\n")

# %% [markdown]
# ## 4. GARCH-MIDAS margins
#
# Hardly: by 0.004 on average. Correlations come from standardized residuals, and any reasonable
# model of the variance gives nearly the same ones.


# %%
def margin(column):
    return vx.GARCHMIDAS(column, vx.Midas(spread, 12, delay=1))


plain = vx.DCCMIDAS(markets).fit().long_run_correlation
driven = vx.DCCMIDAS(markets, margins=margin).fit().long_run_correlation
change = (driven - plain).abs().stack().dropna()
change = change[change.index.get_level_values(-2) != change.index.get_level_values(-1)]
print(f"\n4. Long-run correlations move by {change.mean():.3f}, and {change.max():.3f} at most.")
