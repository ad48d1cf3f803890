"""
Work for Ctrl-C to stop. As a script, this repeats each job that it reads until it is interrupted.

It runs in a process of its own, so that a crash fails a test and no signal reaches pytest.
"""

import signal
import sys
import threading
import time
import warnings
from functools import partial

import joblib
import numpy as np
from arch import arch_model

import statsmodels_volext as vx

PATIENCE = 60  # seconds, after which the signal counts as swallowed


class Garbage:
    def __del__(self):
        time.sleep(PATIENCE)


class Littering(vx.GARCHInMean):
    """Its fit spends its time in a finaliser, where Python drops exceptions."""

    def _starts(self):
        Garbage()
        time.sleep(0.5)
        return super()._starts()


def jobs(rows):
    markets = vx.datasets.load_markets()
    panel, months = markets[-rows:], vx.realized_covariance(markets, "M")
    y, logs = panel.sp500, np.log(vx.realized_variance(markets, "M"))
    term = vx.Midas(vx.datasets.load_macro().default_spread, 6)
    shifts, chain = vx.SVLevelShift(y), {"draws": 50_000, "burn": 10, "rng": 0}
    fixed = shifts.start_params

    def sample(model, sampler, n_jobs):
        return partial(model.fit, "mcmc", sampler=sampler, n_jobs=n_jobs, **chain)

    def race(model, **options):
        return partial(vx.backtest, {"m": model}, y.index[-100], **options)

    def race_in_threads():
        with joblib.parallel_config(backend="threading", n_jobs=2):
            race(arch_model(y))()

    models = [
        vx.GARCH(y, short_run="egarch"),
        vx.GARCHMIDAS(y, term),
        vx.MF2GARCH(y),
        vx.MarkovGARCH(y),
        vx.RealizedGARCH(y, y**2 + 0.1),
        vx.GARCHInMean(y),
        vx.SV(y),
        vx.SVMIDAS(y, term),
        vx.SVInMean(y),
        vx.MIDASRegression(logs.sp500, term),
        vx.HAR(y**2),
        vx.CCC(panel),
        vx.DCC(panel),
        vx.DCCMIDAS(panel, lags=3),
        vx.BEKK(panel),
        vx.VLSTAR(logs, "sp500"),
        vx.RealizedVAR(months),
        vx.RealizedVLSTAR(months),
    ]
    found = {type(model).__name__: partial(model.fit, model._point_method) for model in models}
    samplers = [
        (vx.GARCHInMean(y), "marginal"),
        (vx.SV(y), "marginal"),
        (vx.SVMIDAS(y, term), "mixture"),
        (vx.SV(y, leverage=True), "hmc"),
        (vx.SVInMean(y), "hmc"),
        (shifts, "mixture"),
    ]
    for model, sampler in samplers:
        for n_jobs in (1, 2):
            found[f"{type(model).__name__}, {sampler}, {n_jobs}"] = sample(model, sampler, n_jobs)
    noise = np.random.default_rng(0).standard_normal((20 * rows, 5))
    indicators = [vx.Midas(column[:300], range(40), "free", freq=3) for column in noise.T]
    return found | {
        "in a finaliser": Littering(y).fit,
        "Ensemble": vx.Ensemble(y, long_run=term).fit,
        "fit_regularized": vx.MIDASRegression(noise[:100, 0], indicators).fit_regularized,
        "QML": partial(vx.SV(y).fit, "qml"),
        "SVLevelShift": lambda: shifts.fix(fixed).summary(),
        "many particles": partial(shifts.loglike, fixed, particles=1_000_000),
        "smoothed level": lambda: shifts.fix(fixed).level,
        "backtest": race(vx.GARCHMIDAS(y, term)),
        "backtest of arch": race(arch_model(y)),
        "backtest of level shifts": race(shifts, fit_kwargs=chain),
        "backtest in threads": race_in_threads,
        "backtest in processes": race(arch_model(y), n_jobs=2),
        "bai_perron": partial(vx.stats.bai_perron, noise[:, 0]),
        "covariance_break_test": partial(vx.stats.covariance_break_test, noise),
    }


def serve(rows):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    warnings.simplefilter("ignore")
    known = jobs(rows)
    for line in sys.stdin:
        job, end = known[line.strip()], time.monotonic() + PATIENCE
        try:
            print("started", flush=True)
            while time.monotonic() < end:
                job()
            outcome = "swallowed"
        except BaseException as error:
            outcome = type(error).__name__
        if any(thread.name.startswith("ThreadPoolExecutor") for thread in threading.enumerate()):
            outcome += ", but the chains go on"
        print(outcome, flush=True)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
