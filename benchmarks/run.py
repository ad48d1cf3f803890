"""
Speed, memory and growth, as Markdown tables.

Usage: python benchmarks/run.py [garch] [sv] [growth] [threads] [startup]
"""

# ruff: noqa: E402
import os

# BLAS reads these when numpy is imported, and R inherits them.
for _pool in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_pool] = "1"

import json
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import cases
import numpy as np
import peers

import statsmodels_volext as vx

SEEDS = range(3)
warnings.filterwarnings("ignore", ".* is on its .* bound|The chains have not converged|.* diverged")


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Median seconds of ``work``, and its last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return median(seconds), result


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(*headers: str) -> None:
    print()
    row(*headers)
    row(*["---"] * len(headers))


def in_new_process(kind: str, rows: int, options: dict[str, Any], **env: str) -> dict[str, float]:
    command = [sys.executable, __file__, "--probe", json.dumps([kind, rows, options])]
    return json.loads(subprocess.check_output(command, env=os.environ | env))


def peak_megabytes() -> float:
    """This process's own peak, where Linux reports it. getrusage would include its parent's."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if "VmHWM" in line), np.nan)


def probe(kind: str, rows: int, options: dict[str, Any]) -> None:
    """Time a first small fit against a second, then the real one; report the peak memory."""
    brief = options | {"draws": 10, "burn": 10, "chains": 1} if "rng" in options else options
    first, second = (
        timed(lambda: cases.simulated(kind, 500).fit(**brief).summary())[0] for _ in "12"
    )
    model = cases.simulated(kind, rows)
    seconds, results = timed(lambda: model.fit(**options), 9 if kind.startswith("GARCH") else 1)
    results.forecast_variance(22)
    ess = results.diagnostics.ess_bulk.min() if results.method == "mcmc" else 1
    print(json.dumps({"extra": first - second, "cost": seconds / ess, "peak": peak_megabytes()}))


def garch() -> None:
    from arch import arch_model

    one, two = cases.frame("df_financial"), cases.frame("df_mfgarch")
    work = {
        "one weekly driver": (
            one,
            lambda: vx.Midas(one.nfci, 52, period=one.week),
            "x = 'nfci', low.freq = 'week', K = 52",
        ),
        "weekly and monthly drivers": (
            two,
            lambda: [vx.Midas(two.nfci, 52, freq="W-SAT"), vx.Midas(two.dindpro, 12, freq="M")],
            "x = 'nfci', low.freq = 'year_week', K = 52, x.two = 'dindpro', K.two = 12, "
            "low.freq.two = 'year_month', weighting.two = 'beta.restricted'",
        ),
    }
    table("GARCH-MIDAS", "ours", "peer", "peer's time", "ratio", "our llf minus the peer's")
    for name, (data, terms, arguments) in work.items():

        def fit(y: Any = data["return"], terms: Any = terms) -> Any:
            return vx.GARCHMIDAS(y, terms(), initial_g=y.var()).fit()

        fit()
        ours, results = timed(fit, 31)
        start = (name, f"{1000 * ours:.0f} ms")
        if data is one:
            theirs, _ = timed(lambda: arch_model(one["return"], o=1).fit(disp="off").std_err, 31)
            row(*start, "arch, plain GJR", f"{1000 * theirs:.0f} ms", f"{theirs / ours:.1f}x", "")
        if not peers.version("mfGARCH"):
            row(*start, "mfGARCH is not installed", "", "", "")
            continue
        theirs, llf = peers.mfgarch(data, arguments)
        row(
            *start,
            "mfGARCH",
            f"{theirs:.1f} s",
            f"{theirs / ours:.0f}x",
            f"{results.llf - llf:+.4f}",
        )


def sv() -> None:
    y, driver = cases.sv_data()
    everything = cases.frame("df_mfgarch")["return"]
    recent, long = everything["1998-01-06":"2016"], everything["1980":"2010"]
    work = {
        "plain": (vx.SV(y, trend="n"), "mixture", y, "svsample"),
        "Student t": (vx.SV(y, trend="n", dist="t"), "mixture", y, "svtsample"),
        "leverage": (vx.SV(y, trend="n", leverage=True), "mixture", y, "svlsample"),
        "MIDAS, 24 lags": (vx.SVMIDAS(y, driver, trend="n"), "mixture", y, "svsample"),
        "in mean": (vx.SVInMean(recent), "hmc", recent, "svsample"),
        "level shifts": (vx.SVLevelShift(long - long.mean(), trend="n"), None, long, "svsample"),
    }

    def rate(model: Any, **options: Any) -> float:
        model.fit(**(options | {"draws": 10, "burn": 10, "chains": 1}))
        seconds, fit = timed(lambda: model.fit(n_jobs=1, **options))
        return fit.diagnostics.ess_bulk.min() / seconds

    table("ESS per second", "default sampler", "stochvol", "ratio", "other sampler")
    measured: dict[tuple[int, str], Any] = {}
    for name, (model, other, returns, function) in work.items():
        ours = median(rate(model, rng=seed) for seed in SEEDS)
        also = f"{rate(model, sampler=other, draws=5000, rng=0):.0f} ({other})" if other else ""
        if not peers.version("stochvol"):
            row(name, f"{ours:.0f}", "not installed", "", also)
            continue
        key, seeds = (len(returns), function), SEEDS if function == "svsample" else [0]
        if key not in measured:
            runs = [peers.stochvol(returns - returns.mean(), function, seed) for seed in seeds]
            measured[key] = np.median(runs, axis=0)
        theirs = measured[key][0]
        row(name, f"{ours:.0f}", f"{theirs:.1f} (`{function}`)", f"{ours / theirs:.1f}x", also)
    ours = in_new_process("SV", len(y) // 20 * 20, {"rng": 0})["peak"]
    print(f"\nPeak memory of a default SV fit: {ours:.0f} MB")
    if measured:
        lean, full = measured[len(y), "svsample"][1], peers.stochvol(y, "svsample", 0, "all")[1]
        print(
            f"stochvol's default: {full:.0f} MB ({full / ours:.1f}x); without states: {lean:.0f} MB"
        )


def growth() -> None:
    table("5,000 to 50,000 rows", "time per fit or effective draw", "peak memory, MB")
    chain = {"rng": 0, "n_jobs": 1, "chains": 1}
    for kind, options in [
        ("GARCH-MIDAS", {}),
        ("GARCH in mean", {}),
        ("SV-MIDAS, leverage", {"method": "mle", "n_jobs": 1}),
        ("SV", chain | {"draws": 1000}),
        ("SV in mean", chain | {"draws": 1000}),
        ("SV-MIDAS, leverage", chain | {"draws": 1000}),
        ("level shifts", chain | {"draws": 8000}),
    ]:
        small, large = (in_new_process(kind, rows, options) for rows in (5000, 50_000))
        name = f"{kind}, {'mcmc' if 'rng' in options else 'mle'}"
        memory = (
            f"{small['peak']:.0f} to {large['peak']:.0f} ({large['peak'] / small['peak']:.1f}x)"
        )
        row(name, f"{large['cost'] / small['cost']:.1f}x", memory)


def threads() -> None:
    model = vx.SV(cases.sv_data()[0], trend="n")
    table("Two chains, tuning included", "one thread", "two threads", "ratio")
    for sampler in ("marginal", "mixture"):
        model.fit(draws=10, sampler=sampler)
        options: dict[str, Any] = {"chains": 2, "sampler": sampler, "rng": 0}
        pairs = [
            [timed(lambda n=n, o=options: model.fit(n_jobs=n, **o))[0] for n in (1, 2)]
            for _ in range(3)
        ]
        one, two = np.median(pairs, axis=0)
        row(sampler, f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f}x")


def startup() -> None:
    table("Extra time of a first fit and summary", "compiling, once", "in a later process")
    short = {"draws": 10, "rng": 0}
    for name, kind, options in [
        ("GARCH-MIDAS", "GARCH-MIDAS", {}),
        ("SV, marginal", "SV-MIDAS, leverage", short),
        ("SV, hmc", "SV in mean", short | {"sampler": "hmc"}),
        ("level shifts", "level shifts", short),
        ("SV, mixture", "SV-MIDAS, leverage", short | {"sampler": "mixture"}),
    ]:
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (
                in_new_process(kind, 500, options, NUMBA_CACHE_DIR=cache) for _ in range(2)
            )
        row(name, f"{cold['extra']:.0f} s", f"{warm['extra']:.1f} s")


if __name__ == "__main__":
    sections = {section.__name__: section for section in (garch, sv, growth, threads, startup)}
    if sys.argv[1:2] == ["--probe"]:
        probe(*json.loads(sys.argv[2]))
    elif set(sys.argv[1:]) <= set(sections):
        print(f"Python {platform.python_version()}, {os.cpu_count()} cores")
        print(
            *(f"{p} {peers.version(p) or 'is not installed'}" for p in ("mfGARCH", "stochvol")),
            sep=", ",
        )
        print(
            "Data: mfGARCH's"
            if cases.HAS_DATA
            else "Data: the shipped S&P 500, as mfGARCH's is absent"
        )
        for name in sys.argv[1:] or sections:
            sections[name]()
    else:
        sys.exit(__doc__)
