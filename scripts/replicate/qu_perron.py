"""Qu and Perron (2012): random level shifts in the S&P 500 and the NASDAQ."""

import numpy as np
import pandas as pd

import statsmodels_volext as vx

from . import shift_race
from .study import show

# Sections 6.1 and 6.2: estimates, with any 95% intervals.
PUBLISHED = {
    "S&P 500": {
        "phi": (0.956, 0.934, 0.974),
        "sigma": (0.152,),
        "sigma_shift": (1.623,),
        "p": (0.00218, 0.00107, 0.00365),
        "half-life": (15, 10, 26),
        "half-life of plain SV": (58,),
        "level's share, equation 15": (0.59,),
        "h's share, equation 15": (0.20,),
    },
    "NASDAQ": {
        "phi": (0.925, 0.899, 0.948),
        "p": (0.00301, 0.00160, 0.00481),
        "half-life": (9, 6.5, 13),
        "half-life of plain SV": (46,),
        "level's share, equation 15": (0.80,),
        "h's share, equation 15": (0.12,),
    },
}


def _markets(study):
    nasdaq = vx.log_returns(study.read("nasdaq.csv").close)
    for market, everything in {"S&P 500": study.sp500()["return"], "NASDAQ": nasdaq}.items():
        returns = study.sample(everything["1980":"2010"])
        yield market, returns - returns.mean()


def _figures(results, plain):
    """By name, an estimate and any 95% interval."""
    rows = {name: (results.params[name], *own) for name, own in results.conf_int().iterrows()}
    rows["half-life"] = tuple(results.durations().loc["half_life"])
    rows["half-life of plain SV"] = tuple(plain.durations().loc["half_life"])
    parts = results.components
    for name, part in {"level": "level", "h": "ar"}.items():
        rows[f"{name}'s share, equation 15"] = (parts[part].var(ddof=0) / np.mean(parts.total**2),)
        rows[f"{name}'s share of the variance"] = (results.variance_shares[part],)
    return rows


def _table(rows):
    return pd.DataFrame(rows.values(), list(rows), ["estimate", "lower", "upper"])


def posteriors(study):
    # These stand in for the coincident index of Table 4.
    activity = study.sp500()[["dindpro", "nai"]]["1992-02":"2010"].resample("MS").first()
    for market, returns in _markets(study):
        draws = 20 if study.quick else 10_000
        results = vx.SVLevelShift(returns, trend="n").fit(draws=draws, rng=0, n_jobs=study.n_jobs)
        ours = _table(_figures(results, vx.SV(returns, trend="n").fit("mle")))
        table = pd.concat({"published": _table(PUBLISHED[market]), "ours": ours}, axis=1)
        show(f"{market}, {len(returns)} days: level shifts", table.loc[ours.index], 5)
        show(f"{market}: the chains", results.diagnostics, 5)
        show(f"{market}: likely shifts", results.shift_dates(), 2)
        cycle = vx.stats.comovement(activity, results.components, lag=6)
        show(f"{market}: activity on the components of six months before", cycle, 2)


def races(study):
    for market, returns in _markets(study):
        shift_race.run(study, market, returns)
