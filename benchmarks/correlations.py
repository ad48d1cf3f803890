"""DCC beside multigarch and multiarch, what its options cost, and wide panels' memory."""

import importlib.util
import json
import subprocess
import sys
from functools import partial
from typing import Any

import cases
import pandas as pd
from arch import arch_model
from harness import peak_megabytes, row, table, timed

import statsmodels_volext as vx

ADJACENT = {"method": "composite", "pairs": "adjacent"}


def _multigarch(y: pd.DataFrame, is_wide: bool) -> Any:
    """Its fit with standard errors. ``low_memory`` spares it the path of matrices, as we are."""
    options = {"mean": "constant", "n_jobs": 1, "low_memory": True}
    model = importlib.import_module("multigarch").DCC(method="cl" if is_wide else "full", **options)
    return model.fit(y.to_numpy()), model.std_err


def _ours(y: pd.DataFrame, is_wide: bool) -> vx.DCCResults:
    return vx.DCC(y).fit(n_jobs=1, **(ADJACENT if is_wide else {}))


def dcc() -> None:
    table("DCC with standard errors", "ours", "multigarch", "ratio", "our a, b", "its a, b")
    for y in (
        cases.three_assets(),
        cases.currencies(),
        cases.wide_panel(2500, 100),
        cases.wide_panel(1258, 500),
    ):
        is_wide = y.shape[1] > 25
        name = f"{y.shape[1]} assets by {len(y):,} days{', adjacent pairs' if is_wide else ''}"
        _ours(y, is_wide)
        seconds, results = timed(partial(_ours, y, is_wide), 5)
        if not importlib.util.find_spec("multigarch"):
            row(name, f"{seconds:.3g} s", "not installed", "", "", "")
            continue
        _multigarch(y, is_wide)
        theirs, (peer, _) = timed(partial(_multigarch, y, is_wide), 5)
        estimates = [f"{a:.4f}, {b:.4f}" for a, b in (results.params, (peer.a, peer.b))]
        row(name, f"{seconds:.3g} s", f"{theirs:.3g} s", f"{theirs / seconds:.1f}x", *estimates)


def copula_dcc() -> None:
    """Both sides fit t margins and give two-step standard errors, which is multiarch's default."""
    y = cases.frame("dow30").iloc[:, :5] if cases.HAS_DATA else cases.three_assets()
    title = f"Copula DCC, {y.shape[1]} assets by {len(y):,} days"
    table(title, "ours", "multiarch", "ratio", "our llf", "its llf")

    def ours(margin: Any, dist: str) -> vx.DCCResults:
        return vx.DCC(y, margins=partial(margin, dist="t"), dist=dist, copula=True).fit(n_jobs=1)

    def multiarch(returns: pd.DataFrame, dist: str) -> Any:
        return importlib.import_module("multiarch").DCC(returns, dist="t", copula=dist).fit()

    for dist in ("normal", "t"):
        peer = None
        if importlib.util.find_spec("multiarch"):
            multiarch(y[:300], dist)
            theirs, peer = timed(partial(multiarch, y, dist))
        for label, margin in (("our", vx.GARCH), ("arch's", arch_model)):
            name = f"{dist} copula, {label} margins"
            ours(margin, dist)
            seconds, results = timed(partial(ours, margin, dist), 3)
            if peer is None:
                row(name, f"{seconds:.3g} s", "not installed", "", f"{results.llf:.2f}", "")
                continue
            times = f"{seconds:.3g} s", f"{theirs:.3g} s", f"{theirs / seconds:.1f}x"
            row(name, *times, f"{results.llf:.2f}", f"{peer.loglik:.2f}")


def dcc_options() -> None:
    y = cases.three_assets()
    choices = [{"asymmetric": True}, {"dist": "t"}, {"asymmetric": True, "dist": "t"}]

    def seconds(kind: type, options: dict[str, Any]) -> float:
        kind(y, **options).fit()
        return timed(lambda: kind(y, **options).fit(n_jobs=1), 3)[0]

    table("Time relative to the plain fit", "asymmetric", "t", "both")
    for kind in (vx.DCC, vx.DCCMIDAS):
        plain = seconds(kind, {})
        row(kind._title, *(f"{seconds(kind, options) / plain:.1f}x" for options in choices))


def probe(rows: int, count: int, pairs: str) -> None:
    """Print the seconds of fits on one and two threads and of what follows, and the peak memory."""
    y, options = cases.wide_panel(rows, count), {"method": "composite", "pairs": pairs}
    vx.DCC(y.iloc[:, :3]).fit(**options).summary()  # loads the kernels
    one, _ = timed(lambda: vx.DCC(y).fit(n_jobs=1, **options))
    two, results = timed(lambda: vx.DCC(y).fit(n_jobs=2, **options))
    summary, _ = timed(results.summary)
    forecast, _ = timed(lambda: results.get_forecast(22))
    race = partial(vx.backtest, {"DCC": vx.DCC(y)}, y.index[-20], refit_every=20, n_jobs=1)
    backtest, _ = timed(lambda: race(fit_kwargs=ADJACENT))
    print(json.dumps([one, two, summary, forecast, backtest, peak_megabytes()]))


def dcc_width() -> None:
    steps = ("one thread", "two", "summary", "22 days ahead", "backtest of 20 days")
    table("Composite DCC", *steps, "peak memory, MB")
    for rows, count, pairs in [
        (1258, 50, "adjacent"),
        (1258, 500, "adjacent"),
        (12_580, 50, "adjacent"),
        (1258, 50, "all"),
        (1258, 500, "all"),
    ]:
        command = [sys.executable, sys.argv[0], "--width", json.dumps([rows, count, pairs])]
        *seconds, peak = json.loads(subprocess.check_output(command))
        name = f"{count} assets by {rows:,} days, {pairs} pairs"
        row(name, *(f"{each:.3g} s" for each in seconds), f"{peak:.0f}")
