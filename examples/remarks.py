"""Remarks on the results that surprise most readers. Each prints only where it applies."""

import numpy as np
import pandas as pd
from common import say

import statsmodels_volext as vx

# What an estimate on its bound means, by the start of the parameter's name.
BOUNDS = {
    "alpha": "At alpha = 0 only falls in price raise the variance, through gamma. Rises might "
    "even lower it, but a negative alpha could make the variance negative.",
    "w2": "At w2 = 1 all lags have the same weight. At 300 only the latest lag counts.",
}
NEGATIVE_THETA = (
    "A very persistent short run remembers more of the past than the data warrant, and a negative "
    "theta takes back the excess. The data can hardly tell that from a positive theta with a less "
    "persistent short run, so the likelihood often has a mode for each."
)


def on_outliers(returns):
    """Point to a return so large that it can decide the estimates alone."""
    shares = returns**2 / (returns**2).sum()
    if shares.max() > 0.05:
        day = shares.idxmax()
        say(
            f"The return of {day:%Y-%m-%d} is {returns[day]:.0f}%, and holds {shares[day]:.0%} of "
            "the sum of squares. One such day can decide the estimates. Check that it is not a "
            "split or an error, and see what changes if --start or --end leaves it out."
        )


def on_bounds(fits):
    """Explain the parameters that have no standard error."""
    names = sorted({name for fit in fits.values() for name in fit.bse.index[fit.bse.isna()]})
    if names:
        meanings = [text for key, text in BOUNDS.items() if any(n.startswith(key) for n in names)]
        say(
            f"There is no interval for {', '.join(names)} where the estimate lies on a bound, "
            "since the normal approximation fails there. That is a result to report, and not a "
            f"failed fit. {' '.join(meanings)}"
        )


def on_signs(fits):
    """Explain a theta that is positive in one fit and negative in another."""
    thetas = pd.DataFrame({name: fit.params.filter(like="theta") for name, fit in fits.items()})
    for name, row in thetas.iterrows():
        if row.min() < 0 < row.max():
            say(
                f'{name} is {row.max():.2f} in "{row.idxmax()}" and {row.min():.2f} in '
                f'"{row.idxmin()}". A theta is an effect with the rest of the model held fixed. '
                "If another driver or a more persistent short run already carries the same slow "
                "swings, this one only corrects them, and can do so with either sign. So a "
                "negative theta need not mean that the driver calms the market."
            )


def on_own_past(fit, name):
    """Explain a negative theta on the returns' own past variance."""
    draws = fit.posterior[name]
    if (share := (draws < 0).mean()) > 0.025:
        phi = fit.posterior["phi"]
        say(
            f"{share:.0%} of the draws of {name} are negative, although turbulent months do follow "
            f"each other. In those draws phi averages {phi[draws < 0].mean():.3f}, against "
            f"{phi.mean():.3f} in all. {NEGATIVE_THETA} The posterior mean then lies between the "
            "modes and describes neither. The negative mode also lengthens the half-life, and "
            "turns the long-run component upside down."
        )


def on_race(losses, featured, cost, horizon=1):
    """Say how the ``featured`` model did against its best rival, and what ``cost`` it bears."""
    losses = losses.dropna()
    means = losses.mean()
    rival = means.drop(featured).idxmin()
    if not np.isfinite(means[[featured, rival]]).all():
        say(f"A forecast of {featured} or of every rival is not positive, so the loss is infinite.")
        return
    gap = means[featured] / means[rival] - 1
    pvalue = vx.evaluation.diebold_mariano(losses[featured], losses[rival], horizon=horizon).pvalue
    label = f"its best rival, {rival}" if len(means) > 2 else rival
    sentences = [
        f"The mean loss of {featured} is {abs(gap):.1%} {'above' if gap > 0 else 'below'} that of "
        f"{label} (Diebold-Mariano p = {pvalue:.3f}).",
        "A gap of that size could be luck." if pvalue > 0.05 else "That is unlikely to be luck.",
    ]
    if gap > 0:
        sentences.append(f"A richer model often forecasts worse. {cost}")
    say(" ".join(sentences))
