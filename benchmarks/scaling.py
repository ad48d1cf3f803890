"""Growth with the sample, and the cost of a first use."""

import subprocess
import sys
import tempfile
import tracemalloc
from functools import partial

import numpy as np
from harness import in_new_process, row, table, timed

import statsmodels_volext as vx


def growth() -> None:
    chain = {"rng": 0, "n_jobs": 1, "chains": 1}
    cases = [
        ("GARCH-MIDAS", {}),
        ("GARCH-MIDAS by state", {}),
        ("EGARCH-MIDAS-X, skewed t", {}),
        ("GARCH in mean", {}),
        ("SV-MIDAS, leverage", {"method": "mle", "n_jobs": 1}),
        ("SV", chain | {"draws": 1000}),
        ("SV in mean", chain | {"draws": 1000}),
        ("SV-MIDAS, leverage", chain | {"draws": 1000}),
        ("level shifts", chain | {"draws": 8000}),
        ("MIDAS regression", {}),
        ("nowcast backtest", {}),
        ("MIDAS lasso", {}),
        ("HAR", {}),
        ("DCC", {}),
        ("DCC, asymmetric t", {}),
        ("DCC-MIDAS", {}),
        ("BEKK", {}),
        ("VLSTAR", {}),
    ]
    _growth_of(cases)


def growth_of_recursions() -> None:
    kinds = ("MF2-GARCH", "Realized GARCH", "APARCH(2, 2)", "Markov GJR", "Ensemble")
    _growth_of([(kind, {}) for kind in kinds])


def _growth_of(cases: list[tuple[str, dict]]) -> None:
    table("5,000 to 50,000 rows", "time per fit or effective draw", "peak memory, MB")
    for kind, options in cases:
        small, large = (in_new_process(kind, rows, options) for rows in (5000, 50_000))
        name = kind + ", mcmc" * ("rng" in options)
        memory = (
            f"{small['peak']:.0f} to {large['peak']:.0f} ({large['peak'] / small['peak']:.1f}x)"
        )
        row(name, f"{large['cost'] / small['cost']:.1f}x", memory)


def growth_of_selection() -> None:
    table("select_drivers, 1 true of 30", "steps", "time", "peak of the arrays, MB")
    for rows in (5000, 50_000):
        rng = np.random.default_rng(0)
        candidates = {f"x{i}": rng.standard_normal(rows // 20) for i in range(30)}
        returns = np.exp(np.roll(candidates["x0"], 1) / 2).repeat(20) * rng.standard_normal(rows)
        select = partial(vx.select_drivers, returns, candidates, 12, freq=20)
        seconds, selection = timed(select, 3)
        tracemalloc.start()
        select()
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        row(f"{rows:,} rows", len(selection.path), f"{seconds:.1f} s", f"{peak / 1e6:.0f}")


def wide() -> None:
    table("100 assets by 5,000 days", "time", "peak memory, MB")
    for kind in ("DCC", "DCC-MIDAS"):
        usage = in_new_process(f"{kind}, 100 assets", 5000, {"method": "composite"})
        row(f"{kind}, composite", f"{usage['cost']:.0f} s", f"{usage['peak']:.0f}")


def startup() -> None:
    table("Extra time of a first fit and summary", "compiling, once", "in a later process")
    short = {"draws": 10, "rng": 0}
    for name, kind, options in [
        ("GARCH-MIDAS", "GARCH-MIDAS", {}),
        ("SV, marginal", "SV-MIDAS, leverage", short),
        ("SV, hmc", "SV in mean", short | {"sampler": "hmc"}),
        ("level shifts", "level shifts", short),
        ("SV, mixture", "SV-MIDAS, leverage", short | {"sampler": "mixture"}),
        ("DCC-MIDAS", "DCC-MIDAS", {}),
        ("BEKK", "BEKK", {}),
    ]:
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (
                in_new_process(kind, 500, options, NUMBA_CACHE_DIR=cache) for _ in range(2)
            )
        row(name, f"{cold['extra']:.0f} s", f"{warm['extra']:.1f} s")


def imports() -> None:
    commands = [
        [sys.executable, "-c", f"import {name}"]
        for name in ("statsmodels_volext", "statsmodels.api")
    ]
    seconds = [
        [timed(partial(subprocess.check_call, each))[0] for each in commands] for _ in range(7)
    ]
    ours, theirs = np.median(seconds, axis=0)
    table("A process that only imports", "ours", "statsmodels.api", "time over that")
    row("", f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.2f}x")
