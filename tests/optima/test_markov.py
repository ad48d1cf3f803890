"""Markov-switching GARCH on a dozen real series, none of which helped to choose its starts."""

import numpy as np
import pytest

import statsmodels_volext as vx

from .random_starts import MISS, share_missed, unwarned
from .test_garch_midas import real_series

STARTS = 20
MOST_MISSED = 0.1
CASES = {
    "normal": {},
    "t": {"dist": "t"},
    "t, driver": {"dist": "t"},
    "t, three regimes": {"dist": "t", "regimes": 3},
}
FALLS_SHORT = {
    "t": pytest.mark.xfail(
        strict=True, raises=pytest.fail.Exception, reason="misses 2 of 12, by 0.5 and 2.8"
    )
}


def draw(model, rng):
    """A random point in the coordinates of the search."""
    space = model.space
    x = space.to_working(model.start_params)
    for i, name in enumerate(space.names):
        x[i] = {
            "alpha": np.exp(rng.uniform(-5, -1)),
            "gamma": rng.uniform(0, 0.9),
            "beta": 1 - np.exp(rng.uniform(-6, -1)),
            "m": rng.normal(0, 0.8),
            "theta": rng.normal(0, 0.3),
            "p": rng.uniform(0.1, 0.9) if space.lower[i] > 0 else rng.uniform(-6.5, -0.2),
        }.get(name.partition(".")[0], x[i])
    return space.to_params(x)


def best_heights(model):
    """The highest log likelihoods from random starts, without a collapsed regime and with one."""
    rng = np.random.default_rng(0)
    heights = {False: -np.inf, True: -np.inf}
    for _ in range(STARTS):
        with unwarned():
            results = model.fit(start_params=draw(model, rng))
        has_collapsed = model._likelihood.has_collapsed(results.params.to_numpy())
        heights[has_collapsed] = max(heights[has_collapsed], results.llf)
    return heights[False], heights[True]


@pytest.mark.slow
@pytest.mark.parametrize("case", [pytest.param(c, marks=FALLS_SHORT.get(c, ())) for c in CASES])
def test_default_fits_reach_the_best_of_random_starts(shared, case):
    term = vx.Midas(shared("geopolitical_risk.csv").GPR, 12) if "driver" in case else None
    shortfalls = {}
    set_aside = []
    for name, y in list(real_series(shared).items())[1::3]:
        with unwarned():
            model = vx.MarkovGARCH(y[-2500:], long_run=term, **CASES[case])
            results = model.fit()
            one_regime = vx.GARCHMIDAS(y[-2500:], term, dist=model.dist) if term else None
            nested = (one_regime or vx.GARCH(y[-2500:], dist=model.dist)).fit()
        assert results.llf > nested.llf - 1e-4
        assert not model._likelihood.has_collapsed(results.params.to_numpy())
        best, collapsed = best_heights(model)
        shortfalls[name] = best - results.llf
        if collapsed > results.llf + MISS:
            set_aside.append(name)
    print(f"\nHigher with a regime on the zero returns: {set_aside}")
    share = share_missed(f"Markov GJR, {case}", shortfalls, STARTS)
    if share > MOST_MISSED:  # no assert, so that an expected miss hides no other failure
        pytest.fail(f"{share:.0%} of the fits miss the best start")
