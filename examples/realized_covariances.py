# %% [markdown]
# # Forecasting next month's covariance matrix
#
# After Bucci, Palomba and Rossi (2019). The Cholesky factors of monthly realized covariances follow
# an autoregression whose coefficients change with the state of the market.
#
# For your own data, write `Study("covariances", "file.csv", prices=["a", "b"], drivers=["cpi"])`.

# %%
import matplotlib.pyplot as plt
import pandas as pd
import remarks
from common import Study, say, show

import statsmodels_volext as vx
from statsmodels_volext import evaluation as ev

study = Study("covariances", assets=3)
months = study.returns.index.to_period("M")
returns = study.returns[(months > months[0]) & (months < months[-1])]  # whole months
monthly = returns.groupby(returns.index.to_period("M")).sum()
exog = study.drivers if study.drivers.shape[1] else monthly.add_suffix("_return")
several = returns.shape[1] > 1
remarks.on_outliers(returns.iloc[:, 0])
if not several:
    say(
        "With one asset the matrix is its variance, and the only factor its volatility. BEKK, DCC "
        "and the portfolios are left out. Name more columns to see them."
    )

rcov = vx.realized_covariance(returns, "M")
factors = vx.cholesky_factors(rcov)

# %% [markdown]
# ## Breaks (Table 3)
#
# A small p-value says that the mean of a factor changed at some date. Persistent series often look
# as if it did, so take these tests as a reason to try regimes, and not as a count of them.

# %%
tests = {name: vx.stats.bai_perron(factor) for name, factor in factors.items()}
rows = {name: [t.ud_max, t.wd_max, t.pvalue, t.n_breaks_bic] for name, t in tests.items()}
columns = ["UDmax", "WDmax", "P(UDmax)", "breaks by BIC"]
show("Breaks in each factor", pd.DataFrame.from_dict(rows, "index", columns=columns))
if several:
    show("A common break", vx.stats.common_break_test(factors).summary())
show("A break in the returns' covariance", vx.stats.covariance_break_test(returns).summary())

# %% [markdown]
# ## Linearity, and the transition variable (Tables 4 and 5)
#
# As in the paper, the transition variable is the first asset's volatility in the month before. The
# tests take the errors to have one variance. Those of volatility do not, so the p-values are too
# small, and nearly every candidate may seem to matter.

# %%
show("Candidates", vx.stats.select_transition(factors, exog=exog, exog_lag=1).iloc[:, :4])
test = vx.stats.linearity_test(factors, factors.columns[0], exog, exog_lag=1)
show("Linearity", test.summary())

# %% [markdown]
# ## The model (Table 6)
#
# Each equation moves from one set of coefficients to another as the transition variable passes `c`,
# at a speed `gamma`. The figure shows which months fall in the second regime.

# %%
results = vx.RealizedVLSTAR(rcov, exog=exog).fit()
show("CholVLSTARX", results.summary())
pvalues = results.residual_tests().filter(like="_pvalue")
show(
    "P-values of the residuals' tests", pvalues.rename(columns=lambda c: c.removesuffix("_pvalue"))
)
if results.bse.filter(like="gamma").isna().any():
    say(
        "A gamma without a standard error lies on a bound. On the upper one the transition is a "
        "step: few months lie near c, so any steeper curve fits as well. On the lower one it is "
        "almost a straight line. Neither is a failed fit. A c on its bound says that the fit "
        "would like a regime of fewer months than it is allowed."
    )
study.save(results.plot_transition(), "transition")

# %% [markdown]
# ## The models out of sample (Tables 8 and 9)
#
# The last third of the months, refitted each month on a rolling window. DCC and BEKK forecast days,
# which are summed. An X marks a model with regressors. Frobenius and Euclidean losses are squared
# errors, which a few turbulent months decide, while QLIKE weighs relative errors. In the last
# table, a negative statistic favours CholVLSTARX.

# %%
models = {}
for suffix, x in {"X": exog, "": None}.items():
    models[f"CholVLSTAR{suffix}"] = vx.RealizedVLSTAR(rcov, exog=x)
    for name, transform in {"CholVAR": "cholesky", "logVAR": "log", "VAR": "none"}.items():
        models[name + suffix] = vx.RealizedVAR(rcov, x, transform=transform)
if several:
    models |= {"BEKK": vx.BEKK(returns), "DCC": vx.DCC(returns)}
window = 2 * len(monthly) // 3
race = vx.backtest(
    models,
    monthly.index[window],
    window=window,
    refit_every=48 if study.quick else 1,
    n_jobs=study.n_jobs,
)
show("Losses", race.summary(rcov, loss=["frobenius", "euclidean", "qlike"]))

losses, rows = race.losses(rcov, "frobenius").dropna(), {}
for name in losses.columns[1:]:
    dm = ev.diebold_mariano(losses.CholVLSTARX, losses[name])
    gw = ev.giacomini_white(losses.CholVLSTARX, losses[name], conditional=False)
    rows[name] = {"DM": dm.statistic, "P(DM)": dm.pvalue}
    rows[name] |= {"GW": gw.signed_statistic, "P(GW)": gw.pvalue}
show("Frobenius loss against CholVLSTARX", pd.DataFrame(rows).T)
remarks.on_race(
    losses,
    "CholVLSTARX",
    f"It estimates {results.df_model} parameters from {window} months, and those of the rarer "
    "regime from far fewer. Their errors can cost more than the regimes gain.",
)

figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
ratios = (losses.mean() / losses.CholVLSTARX.mean()).sort_values(ascending=False)
colors = ["C3" if name == "CholVLSTARX" else "C0" for name in ratios.index]
ax.bar_label(ax.barh(ratios.index, ratios, color=colors), fmt="%.2f", padding=3)
ax.set(title="Out-of-sample Frobenius loss", xlabel="Ratio to CholVLSTARX (lower is better)")
ax.margins(x=0.1)
study.save(figure, "race")

# %% [markdown]
# ## Minimum-variance portfolios (Table 10)
#
# A VAR on the covariances themselves can forecast a matrix that is not positive definite, and so
# has no portfolio in that month. The first asset stands for the market. These portfolios aim at a
# low standard deviation, so judge them by that: their mean returns are mostly luck.

# %%
if several:
    weights = {name: ev.gmv_weights(race.covariance(name)) for name in models if name[:3] != "VAR"}
    table = ev.portfolio_performance(weights, monthly, market=monthly.iloc[:, 0], log=True)
    earned = ev.portfolio_returns(weights, monthly, log=True).dropna()
    table["P(equal Sharpe)"] = earned.iloc[:, 1:].apply(
        lambda other: ev.sharpe_ratio_test(earned.CholVLSTARX, other, method="bootstrap").pvalue
    )
    show("Portfolios, in percent a month", table.round(3))

# %% [markdown]
# ## Exercises
#
# Worked answers are in `answers/realized_covariances.py`.
#
# 1. The Cholesky factor depends on the order of the assets. Reverse it. Does the ranking hold?
# 2. The paper squares the forecast factor without a correction. Repeat the race with
#    `forecast_kwargs={"CholVLSTARX": {"bias_correction": False}}`.
# 3. Use `common=True`, which gives all equations one transition. Does parsimony pay?
# 4. Forbid short positions with `long_only=True`. What happens to turnover?
