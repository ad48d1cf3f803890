"""The models of one series of returns, against their peers."""

import itertools
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import cases
import numpy as np
import pandas as pd
import peers
from harness import in_new_process, row, table, timed
from scipy.signal import lfilter

import statsmodels_volext as vx

SEEDS = range(3)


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
        # A machine's speed drifts, so each of the peer's fits is set beside ours before and after.
        own, theirs = [timed(fit, 31)[0]], []
        for _ in range(5 if data is one else 1):
            seconds, llf = peers.mfgarch(data, arguments)
            theirs.append(seconds)
            own.append(timed(fit, 31)[0])
        ratios = theirs / np.mean([own[:-1], own[1:]], axis=0)
        times = f"{1000 * np.median(own):.0f} ms", "mfGARCH", f"{np.median(theirs):.1f} s"
        ratio = f"{np.median(ratios):.0f}x ({ratios.min():.0f} to {ratios.max():.0f})"
        row(name, *times, ratio, f"{results.llf - llf:+.4f}")


def small_fits() -> None:
    """Fits without a mean, from a dated Series to the standard errors, in turn with scivol's."""
    if not find_spec("scivol"):
        print("\nscivol is not installed, so no small fit is compared.")
        return
    import scivol

    returns = cases.frame("df_financial")["return"]
    models = {
        "GARCH": ({"asymmetric": False}, scivol.GARCH),
        "EGARCH": ({"short_run": "egarch"}, scivol.EGARCH),
    }
    table("Without a mean", "rows", "ours", "scivol", "ratio")
    for (name, (options, peer)), rows in itertools.product(models.items(), (1000, 2500, None)):
        # Windows differ in the number of steps that they need, so several are timed.
        starts = [0] if rows is None else np.linspace(0, len(returns) - rows, 9, dtype=int)
        seconds = []
        for start in starts:
            y = returns.iloc[start:].iloc[:rows]
            y = y - y.mean()

            def ours(y: pd.Series = y, options: dict[str, Any] = options) -> Any:
                return vx.GARCH(y, trend="n", **options).fit().bse

            def theirs(y: pd.Series = y, peer: Any = peer) -> Any:
                return (peer(1, 1) + scivol.Normal()).fit(y.to_numpy()).std_errors

            seconds.append([timed(each, 21)[0] for each in (ours, theirs)])
        own, other = 1000 * np.median(seconds, axis=0)
        row(name, f"{len(y):,}", f"{own:.1f} ms", f"{other:.1f} ms", f"{other / own:.2f}x")


def garch_options() -> None:
    """Each option against the same fit without it, and plain GARCH against its Python peers."""
    from arch import arch_model

    data = cases.frame("df_financial")
    y, term = data["return"], vx.Midas(data.nfci, 52, period=data.week)
    options: dict[str, dict[str, Any]] = {
        "EGARCH": {"short_run": "egarch"},
        "skewed t": {"dist": "skewt"},
        "GED": {"dist": "ged"},
        "a regressor in the variance": {"variance_exog": y.pow(2).rolling(5, 1).mean()},
        "linear link, signed driver": {"link": "linear"},
    }

    def seconds(**options: Any) -> float:
        vx.GARCH(y, **options).fit()
        return timed(lambda: vx.GARCH(y, **options).fit(), 15)[0]

    table("Time over that of the fit without the option", "GARCH", "GARCH-MIDAS")
    for name, option in options.items():
        ratios = (seconds(long_run=x, **option) / seconds(long_run=x) for x in (None, term))
        row(name, *(f"{ratio:.1f}x" for ratio in ratios))

    table("GARCH with standard errors", "ours", "arch", "multigarch")
    for dist, asymmetric in [("normal", False), ("normal", True), ("t", True)]:
        ours, lags = seconds(dist=dist, asymmetric=asymmetric), int(asymmetric)
        model = arch_model(y, o=lags, dist=dist)
        of_arch, _ = timed(lambda model=model: model.fit(disp="off").std_err, 15)
        of_multigarch = "not installed"
        if find_spec("multigarch"):
            from multigarch import GARCH

            peer = GARCH(mean="constant", o=lags, dist=dist)
            theirs, _ = timed(lambda peer=peer: peer.fit(y.to_numpy()).std_err, 15)
            of_multigarch = f"{theirs / ours:.1f}x"
        name = f"{'GJR' if asymmetric else 'GARCH'}, {dist}"
        row(name, f"{1000 * ours:.0f} ms", f"{of_arch / ours:.1f}x", of_multigarch)


def recursions() -> None:
    """Each model's fit over that of GARCH-MIDAS with the same shock, timed in turn."""
    data = cases.frame("df_mfgarch")["2000":]
    data = data[data.rv > 0] if "rv" in data else data.assign(rv=data["return"] ** 2 + 0.1)
    y, term = data["return"], vx.Midas(data.nfci, 52, freq="W-SAT")
    models = {
        "MF2-GARCH": partial(vx.MF2GARCH, y),
        "Markov GJR": partial(vx.MarkovGARCH, y),
        "Markov GJR, three regimes": partial(vx.MarkovGARCH, y, regimes=3),
        "Realized GARCH": partial(vx.RealizedGARCH, y, data.rv),
        "APARCH": partial(vx.GARCH, y, short_run="aparch"),
        "GJR(2, 2)": partial(vx.GARCH, y, p=2, q=2),
        "GJR with an ARMA(1, 1) mean": partial(vx.GARCH, y, ar=1, ma=1),
    }

    def ratio(build: Callable[[], Any], dist: str) -> str:
        work = [lambda: build().fit(), lambda: vx.GARCHMIDAS(y, term, dist=dist).fit()]
        seconds = np.array([[timed(each)[0] for each in work] for _ in range(22)])[1:]
        return f"{np.median(seconds[:, 0] / seconds[:, 1]):.1f}"

    table("In GARCH-MIDAS fits", "normal", "t", "normal, with the driver", "t, with the driver")
    for name, model in models.items():
        choices = itertools.product((None, term), ("normal", "t"))
        row(name, *(ratio(partial(model, long_run=x, dist=dist), dist) for x, dist in choices))
    plain, driven = (ratio(partial(vx.Ensemble, y, long_run=x), "t") for x in (None, term))
    row("Ensemble", "", plain, "", driven)


def drivers() -> None:
    data = cases.frame("df_mfgarch")
    y, monthly = data["return"], data.dindpro.resample("MS").first()
    noise = np.random.default_rng(0).standard_normal((len(monthly), 120))
    candidates = pd.DataFrame(lfilter([1], [1, -0.9], noise, axis=0), monthly.index)

    def fit() -> Any:
        return vx.GARCHMIDAS(y, vx.Midas(monthly, 36)).fit()

    # Three of the thirty drive the returns, so that the search takes several steps.
    thirty = candidates.iloc[:, :30] / candidates.iloc[:, :30].std()
    index = thirty.iloc[:, :3].sum(axis=1).shift().reindex(y.index, method="ffill").fillna(0)
    driven = y * np.exp(0.4 * index)

    fit().test_driver()
    one, results = timed(fit, 15)
    table("Placebo tests, 36 monthly lags", "time", "in fits", "target")
    for name, work, repeats, target in [
        ("test_driver", results.test_driver, 15, 3),
        ("screen_drivers, 120 candidates", lambda: vx.screen_drivers(y, candidates, 36), 3, 100),
        ("select_drivers, 30 unrelated", lambda: vx.select_drivers(y, thirty, 36), 3, 300),
        ("select_drivers, 3 true of 30", lambda: vx.select_drivers(driven, thirty, 36), 3, 300),
    ]:
        seconds, _ = timed(work, repeats)
        row(name, f"{1000 * seconds:.0f} ms", f"{seconds / one:.1f}", target)

    table("A first summary", "fit", "summary, in fits", "target")
    ten = [vx.Midas(candidates[i], 12, name=f"x{i}") for i in range(10)]
    own = vx.Midas(vx.realized_variance(y, "M"), 12)
    for name, model, repeats, target in [
        ("One driver", results.model, 7, 10),
        ("Ten drivers", vx.GARCHMIDAS(y, ten), 3, 3),
        ("Realized variance, linear link", vx.GARCHMIDAS(y, own, link="linear"), 1, 10),
    ]:
        fits = [timed(model.fit) for _ in range(repeats)]
        one = np.median([seconds for seconds, _ in fits])
        summary = np.median([timed(each.summary)[0] for _, each in fits])
        row(name, f"{1000 * one:.0f} ms", f"{summary / one:.1f}", target)


def _rate(model: Any, **options: Any) -> float:
    """The least bulk or tail ESS of any parameter, per second."""
    model.fit(**(options | {"draws": 10, "burn": 10, "chains": 1}))
    seconds, fit = timed(lambda: model.fit(n_jobs=1, **options))
    return fit.diagnostics[["ess_bulk", "ess_tail"]].min().min() / seconds


def _against_stochvol(work: dict[str, Any]) -> dict[tuple[int, str], Any]:
    """Print a table, and return stochvol's figures by the number of rows and its function."""
    table("ESS per second", "default sampler", "stochvol", "ratio", "other")
    measured: dict[tuple[int, str], Any] = {}
    for name, (model, other, returns, function) in work.items():
        ours = np.median([_rate(model, rng=seed) for seed in SEEDS])
        also = f"{_rate(model, sampler=other, draws=5000, rng=0):.0f} ({other})" if other else ""
        if not peers.version("stochvol"):
            row(name, f"{ours:.0f}", "not installed", "", also)
            continue
        key, seeds = (len(returns), function), SEEDS if function == "svsample" else [0]
        if key not in measured:
            runs = [peers.stochvol(returns - returns.mean(), function, seed) for seed in seeds]
            measured[key] = np.median(runs, axis=0)
        theirs, _ = measured[key]
        row(name, f"{ours:.0f}", f"{theirs:.1f} (`{function}`)", f"{ours / theirs:.1f}x", also)
    return measured


def sv() -> None:
    y, driver = cases.sv_data()
    recent = cases.frame("df_mfgarch")["return"]["1998-01-06":"2016"]
    work = {
        "plain": (vx.SV(y, trend="n"), "mixture", y, "svsample"),
        "Student t": (vx.SV(y, trend="n", dist="t"), "mixture", y, "svtsample"),
        "leverage": (vx.SV(y, trend="n", leverage=True), "mixture", y, "svlsample"),
        "MIDAS, 24 lags": (vx.SVMIDAS(y, driver, trend="n"), "mixture", y, "svsample"),
        "in mean": (vx.SVInMean(recent), "hmc", recent, "svsample"),
    }
    measured = _against_stochvol(work)
    ours = in_new_process("SV", len(y) // 20 * 20, {"rng": 0})["peak"]
    print(f"\nPeak memory of a default SV fit: {ours:.0f} MB")
    if measured:
        lean, full = measured[len(y), "svsample"][1], peers.stochvol(y, "svsample", 0, "all")[1]
        print(
            f"stochvol's default: {full:.0f} MB ({full / ours:.1f}x); without states: {lean:.0f} MB"
        )


def sv_shocks() -> None:
    y, driver = cases.sv_data()
    options: dict[str, dict[str, Any]] = {
        "plain": {},
        "leverage": {"leverage": True},
        "MIDAS, 24 lags": {"long_run": driver},
    }

    def seconds(dist: str, method: str, chosen: dict[str, Any]) -> float:
        model = vx.SV(y, dist=dist, **chosen)
        model.loglike(model.start_params)
        repeats = 3 if method == "mle" else 1
        return timed(lambda: model.fit(method, rng=0, n_jobs=1), repeats)[0]

    vx.SVMIDAS(y[:500], driver).fit("mle")
    table("SV fits, in times the fit with t shocks", "t", "skewt", "ged", "target")
    for (name, chosen), method in itertools.product(options.items(), ("mle", "mcmc")):
        t, *others = (seconds(dist, method, chosen) for dist in ("t", "skewt", "ged"))
        row(f"{name}, {method}", f"{t:.1f} s", *(f"{other / t:.2f}" for other in others), 2)


def shifts() -> None:
    y = cases.frame("df_mfgarch")["return"]["1980":"2010"]
    model = vx.SVLevelShift(y - y.mean(), trend="n")
    _against_stochvol({"level shifts": (model, None, y, "svsample")})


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
