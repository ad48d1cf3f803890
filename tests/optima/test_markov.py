"""Markov-switching GARCH on a dozen real series, none of which helped to choose its starts."""

import numpy as np
import pytest

import statsmodels_volext as vx

from .random_starts import best_of_starts, share_missed, unwarned
from .test_garch_midas import real_series

STARTS = 20
MOST_MISSED = {2: 0.25, 3: 0.7}  # by the number of regimes
CASES = {
    "normal": {},
    "t": {"dist": "t"},
    "t, driver": {"dist": "t"},
    "t, three regimes": {"dist": "t", "regimes": 3},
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


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_default_fits_reach_the_best_of_random_starts(shared, case):
    term = vx.Midas(shared("geopolitical_risk.csv").GPR, 12) if "driver" in case else None
    shortfalls = {}
    for name, y in list(real_series(shared).items())[1::3]:
        with unwarned():
            model = vx.MarkovGARCH(y[-2500:], long_run=term, **CASES[case])
            results = model.fit()
            one_regime = vx.GARCHMIDAS(y[-2500:], term, dist=model.dist) if term else None
            nested = (one_regime or vx.GARCH(y[-2500:], dist=model.dist)).fit()
        assert results.llf > nested.llf - 1e-4
        shortfalls[name] = best_of_starts(model, draw, STARTS) - results.llf
    assert share_missed(f"Markov GJR, {case}", shortfalls, STARTS) <= MOST_MISSED[model.space.count]
