"""Split the S&P 500's volatility into a macro-driven long-run part and a short-run part."""

import matplotlib.pyplot as plt

import statsmodels_volext as vx

data = vx.datasets.load_sp500()
formula = "ret ~ midas(default_spread, 12, freq='M')"

print("Fitting. The first run compiles the models, which takes under a minute.\n", flush=True)
fits = {
    "GARCH-MIDAS": vx.GARCHMIDAS.from_formula(formula, data).fit(),
    "SV-MIDAS": vx.SVMIDAS.from_formula(formula, data, leverage=True).fit(rng=0),
}

figure, axes = plt.subplots(2, figsize=(9, 6), sharex=True, sharey=True, layout="constrained")
for (name, results), ax in zip(fits.items(), axes, strict=True):
    print(results.summary())
    print(f"\n{name}: 22-day forecast of returns in percent, with 5% tail risk")
    print(results.get_forecast(22).summary_frame().round(3).to_string(), end="\n\n")
    results.plot_components(annualize=252, ax=ax)

print(vx.compare(fits).round(3).to_string())
figure.savefig("components.png", dpi=110)
print("\nSaved components.png")
