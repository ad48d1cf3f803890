"""Default maximum likelihood of SV models against local searches from random starts."""

import numpy as np
import pytest

import statsmodels_volext as vx

STARTS, ROWS, MISS = 8, 1000, 0.1
OPTIONS = [{"leverage": True}, {"dist": "t"}, {"in_mean": True}]


def real_series(shared):
    """Returns in percent, by name."""
    in_percent = [100 * shared("gold_stocks_bonds.csv"), shared("dow30.csv").iloc[:, ::6]]
    prices = [
        shared("euro_exchange_rates.csv")[["CHF", "CZK", "GBP", "JPY", "TRY", "USD"]],
        shared("chinese_banks.csv").iloc[:, ::3],
        shared("crypto.csv").iloc[:, ::2],
        shared("latin_america.csv"),
        shared("ping_an_bank.csv"),
    ]
    series = {name: table[name] for table in in_percent for name in table}
    for table in prices:
        series |= {name: 100 * np.log(table[name].dropna()).diff().dropna() for name in table}
    return series


def cases(shared):
    """The plain model on the first and last rows of each series, and one option on the first."""
    for i, (name, y) in enumerate(real_series(shared).items()):
        yield f"{name}, first rows", vx.SV(y[:ROWS])
        if len(y) > 2 * ROWS:
            yield f"{name}, last rows", vx.SV(y[-ROWS:])
        options = OPTIONS[i % len(OPTIONS)]
        yield f"{name}, {options}", vx.SV(y[:ROWS], **options)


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
    return [values[name] for name in model.param_names]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # of the data, and of local searches that go astray
def test_default_fits_seldom_miss_the_best_of_random_starts(shared):
    rng, gaps = np.random.default_rng(0), {}
    for name, model in cases(shared):
        starts = [random_start(model, rng) for _ in range(STARTS)]
        best = max(model.fit("mle", start_params=start, n_jobs=1).llf for start in starts)
        gaps[name] = best - model.fit("mle", n_jobs=1).llf
    missed = {name: round(gap, 2) for name, gap in gaps.items() if gap > MISS}
    print(f"SV: {len(gaps)} cases, {STARTS} starts each, {len(missed)} missed: {missed}")
    print(f"The worst is {max(gaps.values()):.3f} lower: {max(gaps, key=gaps.get)}")
    assert len(missed) <= 0.04 * len(gaps)
