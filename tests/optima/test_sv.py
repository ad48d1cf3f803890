"""Default maximum likelihood of SV models against local searches from random starts."""

import numpy as np
import pytest
from statsmodels.tools.numdiff import approx_hess

import statsmodels_volext as vx

from .random_starts import best_of_starts, share_missed

STARTS, ROWS, MISS = 6, 1000, 0.1
OPTIONS = [{"leverage": True}, {"dist": "t"}, {"in_mean": True}]


def real_series(shared):
    """Returns in percent, by name. A long halt leaves the likelihood no maximum to compare."""
    in_percent = [100 * shared("gold_stocks_bonds.csv"), shared("dow30.csv").iloc[:, ::4]]
    prices = [
        shared("euro_exchange_rates.csv")[["CHF", "CZK", "GBP", "JPY", "TRY", "USD"]],
        shared("chinese_banks.csv")[["huaxia", "nanjing", "nongye", "guangda", "ningbo"]],
        shared("crypto.csv").iloc[:, ::2],
        shared("latin_america.csv"),
    ]
    series = {name: table[name] for table in in_percent for name in table}
    for table in prices:
        series |= {name: 100 * np.log(table[name].dropna()).diff().dropna() for name in table}
    return series


def cases(shared):
    """The plain model on successive stretches of each series, and one option on the first."""
    for i, (name, y) in enumerate(real_series(shared).items()):
        for first in range(0, len(y) - ROWS, ROWS):
            yield f"{name} from row {first}", vx.SV(y.iloc[first : first + ROWS])
        options = OPTIONS[i % len(OPTIONS)]
        yield f"{name} with {options}", vx.SV(y.iloc[:ROWS], **options)
    bonds = 100 * shared("gold_stocks_bonds.csv").bonds
    for rows in (1500, 1750, 2000, 2250):  # here the two modes are far apart
        yield f"bonds to row {rows}", vx.SV(bonds.iloc[:rows])


def random_start(model, rng):
    phi, sd_of_h = np.tanh(rng.uniform(-1.5, 3.2)), rng.uniform(0.3, 1.5)
    values = {
        "const": model.endog.mean(),
        "in_mean": 0.0,
        "mu": np.log(model.endog.var()) - rng.uniform(0, 1),
        "phi": phi,
        "sigma": sd_of_h * np.sqrt(1 - phi**2),
        "rho": rng.uniform(-0.7, 0.4),
        "nu": 2 + np.exp(rng.uniform(0, 4)),
    }
    if model.dist == "ged":
        values["nu"] = rng.uniform(1.1, 3)
    elif model.dist == "skewt":
        values["skew"] = rng.uniform(-0.5, 0.5)
    return [values[name] for name in model.param_names]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # of the data, and of local searches that go astray
def test_default_fits_seldom_miss_the_best_of_random_starts(shared):
    rng, gaps, hard = np.random.default_rng(0), {}, 0
    for name, model in cases(shared):
        starts = [random_start(model, rng) for _ in range(STARTS)]
        best = max(model.fit("mle", start_params=start, n_jobs=1).llf for start in starts)
        gaps[name] = best - model.fit("mle", n_jobs=1).llf
        hard += best - model.fit("mle", start_params=model.start_params, n_jobs=1).llf > MISS
    missed = {name: round(gap, 2) for name, gap in gaps.items() if gap > MISS}
    print(f"SV: {len(gaps)} cases, {STARTS} starts each, {len(missed)} missed: {missed}")
    print(f"The worst is {max(gaps.values()):.3f} lower: {max(gaps, key=gaps.get)}")
    print(f"The first start alone misses {hard}.")
    assert len(missed) <= 0.01 * len(gaps) < hard


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("dist", ["skewt", "ged"])
def test_default_fits_with_other_shocks_reach_the_best_of_random_starts(shared, dist):
    gaps, stopped = {}, []
    for i, (name, y) in enumerate(real_series(shared).items()):
        model = vx.SV(y.iloc[:ROWS], dist=dist, leverage=i % 3 == 0)
        fit = model.fit("mle")
        gaps[name] = best_of_starts(model, random_start, 4, "mle") - fit.llf
        stopped += [] if fit.converged else [name]
    print(f"Not converged: {stopped}")
    assert share_missed(f"SV, {dist}", gaps, 4) == 0


def test_a_step_in_the_coarse_lattice_does_not_stop_the_search(shared):
    model = vx.SV(vx.log_returns(shared("shanghai.csv").close)["1993-12":])
    fit = model.fit("mle")
    assert fit.converged
    # loglike refines its lattice at every point, so its curvature has no step in it.
    curvature = approx_hess(fit.params.to_numpy(), model.loglike, epsilon=1e-3)
    np.testing.assert_allclose(fit.bse, np.sqrt(np.diag(np.linalg.inv(-curvature))), rtol=0.02)
