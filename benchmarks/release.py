"""
The main fits against those of an earlier release, each in a new process.

The environment variable VOLEXT_RELEASE names a folder that holds that release's package, such as
the one that ``git archive COMMIT | tar -x -C FOLDER`` fills.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import cases
import numpy as np
from harness import row, table

import statsmodels_volext as vx

SEEDS = range(3)
FORMULA = "ret ~ midas(default_spread, 12, freq='M')"


def _sampled(name: str, seed: int) -> dict[str, float]:
    """A default fit and its summary on one thread, after a short one that loads the kernels."""
    if name == "SV-MIDAS":
        model = vx.SVMIDAS.from_formula(FORMULA, vx.datasets.load_sp500(), leverage=True)
        warm_up = vx.SVMIDAS.from_formula(FORMULA, vx.datasets.load_sp500()[:700], leverage=True)
    else:
        y = cases.frame("df_mfgarch")["return"]["1980":"2010"]
        model, warm_up = (vx.SVLevelShift(x - x.mean(), trend="n") for x in (y, y[:500]))
    warm_up.fit(draws=20, burn=20, rng=0).summary()
    start = time.perf_counter()
    results = model.fit(rng=seed, n_jobs=1)
    results.summary()
    seconds = time.perf_counter() - start
    return {"seconds": seconds, "ess": results.diagnostics[["ess_bulk", "ess_tail"]].min().min()}


def _first_fit(name: str) -> dict[str, float]:
    """A default fit on one thread, in a process that has compiled nothing."""
    data = vx.datasets.load_sp500()
    build = {
        "GARCH-MIDAS": lambda: vx.GARCHMIDAS.from_formula(FORMULA, data),
        "SV-MIDAS": lambda: vx.SVMIDAS.from_formula(FORMULA, data),
        "level shifts": lambda: vx.SVLevelShift(data.ret),
        "DCC-MIDAS": lambda: vx.DCCMIDAS(vx.datasets.load_markets()[["sp500", "oil"]]),
    }[name]
    options = {"rng": 0} if name in ("SV-MIDAS", "level shifts") else {}
    start = time.perf_counter()
    build().fit(**options)
    return {"seconds": time.perf_counter() - start}


def _measure(package: str | Path, *arguments: object, **env: str) -> dict[str, float]:
    command = [sys.executable, __file__, *map(str, arguments)]
    # A summary takes no n_jobs, and would use every core that joblib counts.
    env = os.environ | env | {"PYTHONPATH": str(package), "LOKY_MAX_CPU_COUNT": "1"}
    return json.loads(subprocess.check_output(command, env=env))


def _packages() -> list[str | Path]:
    """This checkout and the release, or nothing if no release is named."""
    if released := os.environ.get("VOLEXT_RELEASE"):
        return [Path(__file__).parents[1], released]
    print("\nVOLEXT_RELEASE names no folder with an earlier release, so none is compared.")
    return []


def against_release() -> None:
    if not (packages := _packages()):
        return
    table("Fit and summary", "ours", "the release", "ratio", "least ESS: ours", "the release's")
    for name in ("SV-MIDAS", "level shifts"):
        runs = [[_measure(package, name, seed) for package in packages] for seed in SEEDS]
        ours, theirs = np.median([[run["seconds"] for run in pair] for pair in runs], axis=0)
        sizes = (", ".join(f"{pair[i]['ess']:.0f}" for pair in runs) for i in (0, 1))
        row(name, f"{ours:.1f} s", f"{theirs:.1f} s", f"{theirs / ours:.1f}x", *sizes)


def first_fits() -> None:
    def cold(package: str | Path, name: str) -> float:
        with tempfile.TemporaryDirectory() as cache:
            return _measure(package, name, NUMBA_CACHE_DIR=cache)["seconds"]

    if not (packages := _packages()):
        return
    table("A first fit, with an empty cache", "ours", "the release", "ratio")
    for name in ("GARCH-MIDAS", "SV-MIDAS", "level shifts", "DCC-MIDAS"):
        ours, theirs = (cold(package, name) for package in packages)
        row(name, f"{ours:.1f} s", f"{theirs:.1f} s", f"{theirs / ours:.1f}x")


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the short chains do not converge
    name, *seed = sys.argv[1:]
    print(json.dumps(_sampled(name, int(*seed)) if seed else _first_fit(name)))
