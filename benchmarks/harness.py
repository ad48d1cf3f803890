"""Timing, peak memory and Markdown tables."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import cases
import numpy as np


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
    command = [
        sys.executable,
        Path(__file__).with_name("run.py"),
        "--probe",
        json.dumps([kind, rows, options]),
    ]
    return json.loads(subprocess.check_output(command, env=os.environ | env))


def peak_megabytes() -> float:
    """This process's own peak, where Linux reports it. getrusage would include its parent's."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if "VmHWM" in line), np.nan)


def probe(kind: str, rows: int, options: dict[str, Any]) -> None:
    """Time a first small fit against a second, then the real one; report the peak memory."""
    brief = options | {"draws": 10, "burn": 10, "chains": 1} if "rng" in options else options
    fit = "fit_regularized" if kind == "MIDAS lasso" else "fit"
    first, second = (
        timed(lambda: getattr(cases.simulated(kind, 500), fit)(**brief).summary())[0] for _ in "12"
    )
    runs: list[float] = []
    while len(runs) < 9 and sum(runs) < 3:
        model = cases.simulated(kind, rows)  # a model keeps its first step
        seconds, results = timed(lambda model=model: getattr(model, fit)(**options))
        runs.append(seconds)
    if hasattr(results, "forecast_variance"):
        results.forecast_variance(22)
    ess = results.diagnostics.ess_bulk.min() if getattr(results, "method", "") == "mcmc" else 1
    print(
        json.dumps({"extra": first - second, "cost": median(runs) / ess, "peak": peak_megabytes()})
    )
