"""EGARCH, the skewed t, the GED, regressors in the variance and signed drivers on real series."""

import numpy as np
import pytest

import statsmodels_volext as vx

from .random_starts import best_of_starts, share_missed, unwarned
from .test_garch_midas import real_series

STARTS = 20
OPTIONS = {
    "GJR": {},
    "EGARCH": {"short_run": "egarch"},
    "EGARCH, t": {"short_run": "egarch", "dist": "t"},
    "skewed t": {"dist": "skewt"},
    "GED": {"dist": "ged"},
    "regressor": {"variance_exog": True},
    "EGARCH, regressor": {"short_run": "egarch", "variance_exog": True},
    "EGARCH, driver": {"short_run": "egarch", "long_run": True},
    "linear link, signed driver": {"link": "linear", "long_run": True},
}


def draw(model, rng):
    """A random point in the box of the search, at which the likelihood is not zero."""
    persistence, size = 1 - np.exp(rng.uniform(-6, -0.5)), np.exp(rng.uniform(-5, -0.5))
    tilt, level = rng.uniform(-1, 1), rng.normal(0, 0.5)
    coordinates = {
        "const": 0.0,
        "alpha": size,
        "gamma": tilt * size if model.short_run == "egarch" else tilt,
        "beta": persistence,
        "delta": rng.uniform(0, 1 - persistence if model.short_run == "egarch" else 1),
        "m": level if model.link == "log" else np.exp(level),
        "theta": rng.normal(0, 0.3),
        "w2": rng.uniform(0, 5),
        "nu": rng.uniform(0.1, 0.7 if model.dist == "ged" else 2.5),
        "skew": rng.normal(0, 0.2),
    }
    x = np.array([coordinates[name.partition(".")[0]] for name in model.param_names])
    params = model.space.to_params(x)
    return params if np.isfinite(model.loglike(params)) else draw(model, rng)


def model_of(y, risk, options):
    if "variance_exog" in options:
        options = options | {"variance_exog": y.pow(2).rolling(22).mean().rename("month")}
    if "long_run" in options:
        options = options | {"long_run": vx.Midas(risk, 12, standardize=True)}
    return vx.GARCH(y, **options)


@pytest.mark.slow
@pytest.mark.parametrize("variant", OPTIONS)
def test_default_fits_reach_the_best_of_random_starts(shared, variant):
    shortfalls, risk = {}, shared("geopolitical_risk.csv").GPR
    with unwarned():
        for name, y in real_series(shared).items():
            model = model_of(y, risk, OPTIONS[variant])
            shortfalls[name] = best_of_starts(model, draw, STARTS) - model.fit().llf
    assert share_missed(f"GARCH, {variant}", shortfalls, STARTS) <= 0.1
