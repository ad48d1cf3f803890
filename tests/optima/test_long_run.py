"""The highest mode under the linear link, and with free coefficients."""

import numpy as np
import pytest

import statsmodels_volext as vx

from .random_starts import MISS, best_of_starts, share_missed, unwarned
from .test_garch_midas import cases, drivers  # noqa: F401

STARTS = 8


def models(kind, y, x, dist):
    """A model, and one that it nests."""
    rv, signed = vx.realized_variance(y, "M"), (x - x.mean()).rename("signed")
    wide, narrow = {
        "free": (vx.Midas(x, 12, "free"), vx.Midas(x, 12)),
        "linear, RV": (vx.Midas(rv, 12), vx.Midas(rv, 12, "flat")),
        "linear, free RV": (vx.Midas(rv, 12, "free"), vx.Midas(rv, 12)),
        "linear, RV and signed": ([vx.Midas(rv, 12), vx.Midas(signed, 12)], vx.Midas(rv, 12)),
    }[kind]
    link = "linear" if "linear" in kind else "log"
    return [vx.GARCHMIDAS(y, terms, link=link, dist=dist) for terms in (wide, narrow)]


def draw(model, rng):
    """Any recursion, and a long run at which tau is positive."""
    persistence, share, tilt = 1 - np.exp(rng.uniform(-6, -0.5)), *rng.uniform([-5, -1], [-0.5, 1])
    arch, space = persistence * np.exp(share), model.space
    while True:
        x = space.to_working(model.start_params)
        for i, name in enumerate(model.param_names):
            if name.startswith("w2"):
                x[i] = rng.uniform(0, 5)
            elif name == "m" or "." in name:
                x[i] += rng.normal(0, 0.15 if ".L" in name else 0.4)
        params = space.to_params(np.clip(x, space.lower, space.upper))
        params[1:4] = arch * (1 - tilt), 2 * arch * tilt, persistence - arch
        if np.isfinite(model.loglike(params)):
            return params


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["free", "linear, RV", "linear, free RV", "linear, RV and signed"])
def test_default_fits_reach_random_starts_and_nested_models(shared, drivers, kind):  # noqa: F811
    shortfalls, below, seen = {}, {}, set()
    with unwarned():
        for name, y, x, _, dist in cases(shared, drivers):
            case = (name.split()[0], dist, None if kind.endswith("RV") else x.name)
            if case in seen:
                continue
            seen.add(case)
            model, nested = models(kind, y, x, dist)
            llf = model.fit().llf
            shortfalls[name] = best_of_starts(model, draw, STARTS) - llf
            if model.nobs == nested.nobs and (gap := nested.fit().llf - llf) > 0.01:
                below[name] = gap
    assert share_missed(f"GARCH-MIDAS, {kind}", shortfalls, STARTS) <= 0.05
    assert not below


def test_a_peak_beyond_a_fall_from_zero_is_found(stocks_gold_bonds):
    """The likelihood has a lower mode, by 27, at which realized variance has no effect."""
    model, _ = models("linear, RV", y := stocks_gold_bonds.gold[:"2018-03"], y, "normal")
    beyond = model.fit(start_params=[0, 0.1, 0, 0.8, 0.1, 0.04, 4])
    assert model.fit().llf > beyond.llf - MISS
    assert beyond.params["theta.rv"] > 0.03
