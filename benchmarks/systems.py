"""Regressions and the models of several series, against their peers."""

import importlib.util
import timeit
from collections.abc import Callable
from functools import partial
from importlib import import_module as load
from itertools import product
from time import process_time
from typing import Any

import cases
import numpy as np
import peers
from harness import row, table, timed

import statsmodels_volext as vx


def race(name: str, ours: Callable[[], Any], peer: str, theirs: Callable[[Any], Any]) -> None:
    """``theirs`` takes our results, and gives its seconds and how much better our fit is."""
    ours()
    seconds, results = timed(ours, 7)
    start = (name, f"{1000 * seconds:.0f} ms", peer)
    if not (importlib.util.find_spec(peer) or peers.version(peer)):
        row(*start, "not installed", "", "")
        return
    time, gain = theirs(results)
    row(*start, f"{time:.3g} s", f"{time / seconds:.1f}x", "" if gain is None else f"{gain:+.4f}")


def regression() -> None:
    y, x, z = cases.midasr_data()

    def ours() -> Any:
        terms = [vx.Midas(x, range(8), "almon", freq=4, degree=1, name="x")]
        terms.append(vx.Midas(z, range(17), "almon", freq=12, name="z"))
        return vx.MIDASRegression(y, terms, np.arange(1.0, y.size + 1)).fit(cov_type="nonrobust")

    def theirs(results: Any) -> tuple[float, float]:
        seconds, ssr = peers.midasr(y, x, z)
        return seconds, ssr - results.ssr

    table("MIDAS regression", "ours", "peer", "peer's time", "ratio", "its ssr minus ours")
    race("two Almon terms", ours, "midasr", theirs)


def lasso() -> None:
    """A whole path with its validation, against one least squares fit to all 300 lags."""

    def cpu_seconds(work: Callable[[], Any], repeats: int) -> float:
        work()
        return float(np.median(timeit.repeat(work, timer=process_time, number=1, repeat=repeats)))

    table("25 indicators, 100 quarters", "path and validation", "lstsq", "ratio")
    for weights, persistence in product(("beta", "free"), (0, 0.9)):
        model = cases.many_indicators(100, weights, persistence)
        x = np.column_stack([np.ones(model.nobs), model.lag_matrix()])
        ours = cpu_seconds(model.fit_regularized, 5)
        plain = cpu_seconds(partial(np.linalg.lstsq, x, model.endog), 21)
        name = f"{weights} weights, autocorrelation {persistence}"
        row(name, f"{1000 * ours:.0f} ms", f"{1000 * plain:.1f} ms", f"{ours / plain:.0f}x")


def vlstar() -> None:
    y, x = cases.factors()

    def theirs(results: Any) -> tuple[float, float]:
        seconds, ssr = peers.starvars(y, x)
        return seconds, ssr - results.ssr.sum()

    table("VLSTAR", "ours", "peer", "peer's time", "ratio", "its ssr minus ours")
    race(f"{y.shape[1]} equations", lambda: vx.VLSTAR(y, y.columns[0], x).fit(), "starvars", theirs)


def connectedness() -> None:
    y, lags, horizon, window = cases.log_volatilities(), 4, 10, 200
    values = np.ascontiguousarray(y)

    def tsecon(parts: list[np.ndarray]) -> Callable[[Any], Any]:
        def totals() -> list[float]:
            # Its horizon does not count the period of the shock.
            measure = load("tsecon").connectedness
            return [measure(part, lags, horizon - 1)["total"] for part in parts]

        def theirs(results: Any) -> tuple[float, float]:
            gap = np.abs(np.asarray(results.total) - totals()).max()
            return timed(totals, 7)[0], gap

        return theirs

    ours = partial(vx.stats.connectedness, y, lags=lags, horizon=horizon)
    windows = [values[end - window : end] for end in range(window, len(y) + 1)]
    table("Connectedness", "ours", "peer", "peer's time", "ratio", "largest gap in the total")
    race("whole sample", ours, "tsecon", tsecon([values]))
    race(f"{len(windows):,} windows", partial(ours, window=window), "tsecon", tsecon(windows))


def _in_python(fit: Callable[[], Any]) -> Callable[[Any], Any]:
    def theirs(_: Any) -> tuple[float, None]:
        fit()
        return timed(fit, 7)[0], None

    return theirs


def har() -> None:
    data = vx.datasets.load_sp500()
    y = 10_000 * vx.realized_range(data.high, data.low, "D")

    def theirs() -> Any:
        return load("arch.univariate").HARX(y, lags=[1, 5, 22], rescale=False).fit()

    table("HAR", "ours", "peer", "peer's time", "ratio", "")
    race(f"{len(y):,} days", lambda: vx.HAR(y).fit(), "arch", _in_python(theirs))


def correlation() -> None:
    y = cases.three_assets()

    def dccmidas(_: Any) -> tuple[float, None]:
        return peers.dccmidas(vx.DCC(y).fix([0, 0]).std_resid, 36, 144), None

    table("Three assets", "ours", "peer", "peer's time", "ratio", "our llf minus the peer's")
    for peer, fit in {
        "multiarch": lambda: load("multiarch").DCC(y).fit(se="two-step"),
        "pymgarch": lambda: load("pymgarch").DCC().fit(y),
    }.items():
        race("DCC", lambda: vx.DCC(y).fit(), peer, _in_python(fit))
    race(
        "DCC-MIDAS, rolling",
        lambda: vx.DCCMIDAS(y, window=36, lags=144, rolling=True).fit(),
        "dccmidas",
        dccmidas,
    )


def bekk() -> None:
    y = cases.three_assets()
    centred = y - y.mean()

    def bekks(results: Any) -> tuple[float, float]:
        seconds, llf = peers.bekks(centred)
        return seconds, results.llf - llf

    table("Three assets", "ours", "peer", "peer's time", "ratio", "our llf minus the peer's")
    race("full BEKK", lambda: vx.BEKK(centred, kind="full", trend="n").fit(), "BEKKs", bekks)
    race(
        "diagonal BEKK, targeted",
        lambda: vx.BEKK(y, targeting=True).fit(),
        "pymgarch",
        _in_python(lambda: load("pymgarch").BEKK("diagonal").fit(y)),
    )


def bekk_options() -> None:
    """The time of a fit with each option, over that of the fit without it."""
    y, options = cases.three_assets(), ({"asymmetric": True}, {"dist": "t"}, {"ar": 1})

    def seconds(**chosen: Any) -> float:
        return timed(lambda: vx.BEKK(y, **chosen).fit(), 3)[0]

    table("BEKK", "plain, ms", "asymmetric", "t", "ar=1")
    for kind, targeting in product(("scalar", "diagonal", "full"), (False, True)):
        plain = seconds(kind=kind, targeting=targeting)
        ratios = [seconds(kind=kind, targeting=targeting, **each) / plain for each in options]
        name = f"{kind}, targeted" if targeting else kind
        row(name, f"{1000 * plain:.0f}", *(f"{ratio:.1f}x" for ratio in ratios))
