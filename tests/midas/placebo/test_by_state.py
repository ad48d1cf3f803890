"""Size, coverage and power of the tests by state, on real returns. Run with -s for the figures."""

import numpy as np
import pandas as pd
import pytest

import statsmodels_volext as vx
from tests import plain
from tests.midas.drivers import MONTHS, autoregression

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]
LAGS = 12
DESIGNS = ["episodes", "break", "threshold", "episodes, far from zero"]


@pytest.fixture(scope="module")
def real_series(shared):
    """Thirty stocks from 1992 to 2009, and three markets from 1999 to 2018."""
    frames = [shared("dow30.csv")["1992":], vx.datasets.load_markets()]
    return [returns for frame in frames for _, returns in frame.items()]


def driver_and_state(design, returns, rng):
    """An AR(0.95) of variance one, and a state that holds for 15% to 85% of the returns."""
    while True:
        values = autoregression(0.95, rng)
        x = pd.Series((values - values.mean()) / values.std(), MONTHS, name="x")
        if design == "threshold":
            state = x > 0
        elif design == "break":
            state = pd.Series(np.arange(len(MONTHS)) > rng.integers(len(MONTHS)), MONTHS)
        else:
            state = pd.Series(autoregression(0.93, rng) > 0.5, MONTHS)
        if 0.15 < plain.lagged_sum(state, returns.index, [1.0]).mean() < 0.85:
            return x + (3 if "far" in design else 0), state


def fits(real_series, design, thetas, rounds, seed):
    """Fits to returns with a planted driver, whose ``thetas`` are those of False and True."""
    rng = np.random.default_rng([seed, DESIGNS.index(design)])
    for returns in real_series * rounds:
        x, state = driver_and_state(design, returns, rng)
        theta = np.where(plain.lagged_sum(state, returns.index, [1.0]), thetas[1], thetas[0])
        index = theta * plain.lagged_sum(x, returns.index, plain.beta_weights(LAGS, 4))
        yield vx.GARCHMIDAS(returns * np.exp(index / 2), vx.Midas(x, LAGS, by=state)).fit()


def share(label, outcomes):
    print(f"\n{label}: {np.mean(outcomes):.1%} of {len(outcomes)}")
    return np.mean(outcomes)


def rejects(results, name="x", **options):
    return results.test_driver(name, reps=99, **options).pvalue <= 0.05


@pytest.mark.parametrize("design", DESIGNS)
def test_size_when_the_effects_are_equal(real_series, design):
    outcomes = [rejects(fit, equal=True) for fit in fits(real_series, design, (0.5, 0.5), 6, 1)]
    assert 0.01 <= share(f"Equal effects, {design}", outcomes) <= 0.1


@pytest.mark.parametrize("design", DESIGNS)
def test_size_when_no_state_has_an_effect(real_series, design):
    outcomes = [rejects(fit) for fit in fits(real_series, design, (0, 0), 6, 2)]
    assert 0.01 <= share(f"Joint test, {design}", outcomes) <= 0.1


def outcome(fit):
    effect = fit.driver_effect("x[True]", reps=99)
    wald = fit.conf_int().loc["theta.x[True]"]
    return {
        "size": rejects(fit, "x[False]"),
        "coverage": effect.lower <= 0.8 <= effect.upper,
        "Wald's coverage": wald[0] <= 0.8 <= wald[1],
        "power": rejects(fit, "x[True]"),
        "power of equal": rejects(fit, equal=True),
    }


def test_size_coverage_and_power_when_one_state_has_an_effect(real_series):
    by_design = {
        design: pd.DataFrame(map(outcome, fits(real_series, design, (0, 0.8), 2, 3))).mean()
        for design in DESIGNS
    }
    table = pd.DataFrame(by_design)
    shares = table.mean(axis=1)
    print(f"\n{table.assign(all=shares).round(3).to_string()}")
    assert 0.01 <= shares["size"] <= 0.1
    assert 0.9 <= shares["coverage"] <= 0.99
    assert shares["power"] > 0.2
    assert shares["power of equal"] > 0.1
