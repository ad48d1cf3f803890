"""Calls to R packages that are already installed, with their default settings.

The exception favours the peer: stochvol keeps only the last day's state, which makes it faster.
"""

import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats


@cache
def version(package: str) -> str | None:
    """The installed version of an R package."""
    if not shutil.which("Rscript"):
        return None
    code = f"cat(format(packageVersion('{package}')))"
    return subprocess.run(["Rscript", "-e", code], capture_output=True, text=True).stdout or None


def _run(data: pd.DataFrame, setup: str, call: str, output: str) -> tuple[float, float, np.ndarray]:
    """Seconds and peak megabytes of ``call`` on the data frame d, and the matrix ``output``."""
    code = f"""
        d <- read.csv('data.csv'); {setup}
        seconds <- system.time(fit <- {call})[['elapsed']]
        status <- if (file.exists('/proc/self/status')) readLines('/proc/self/status') else ''
        peak <- as.numeric(gsub('[^0-9]', '', status[grep('VmHWM', status)[1]])) / 1024
        write(c(seconds, peak), 'usage.txt'); write.csv({output}, 'out.csv', row.names = FALSE)
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data.to_csv(folder / "data.csv")
        (folder / "run.R").write_text(code)
        done = subprocess.run(["Rscript", "run.R"], cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"R failed on {call}:\n{done.stderr}")
        seconds, peak = np.genfromtxt(folder / "usage.txt")
        return seconds, peak, pd.read_csv(folder / "out.csv").to_numpy()


def mfgarch(data: pd.DataFrame, arguments: str) -> tuple[float, float]:
    """Seconds and log likelihood of a fit."""
    setup = (
        "library(mfGARCH); for (n in grep('date|week|month', names(d))) d[[n]] <- as.Date(d[[n]])"
    )
    seconds, _, llf = _run(data, setup, f"fit_mfgarch(d, y = 'return', {arguments})", "fit$llh")
    return seconds, llf.item()


def stochvol(y: pd.Series, function: str, seed: int, keep: str = "last") -> tuple[float, ...]:
    """The least bulk or tail ESS of any parameter, per second, and the peak in megabytes."""
    setup, call = (
        f"library(stochvol); set.seed({seed})",
        f"{function}(d$y, quiet = TRUE, keeptime = '{keep}')",
    )
    output = "as.matrix(fit$para[[1]])[, sampled_parameters(fit)]"
    seconds, peak, draws = _run(y.to_frame("y"), setup, call, output)
    bulk = array_stats.ess(draws.T[:, None], method="bulk")
    tail = array_stats.ess(draws.T[:, None], method="tail", prob=(0.05, 0.95))
    return min(bulk.min(), tail.min()) / seconds, peak


def midasr(y: np.ndarray, x: np.ndarray, z: np.ndarray) -> tuple[float, float]:
    """Seconds of a fit with its summary, as the mean of 20, and the sum of squares."""
    data = pd.DataFrame({"y": pd.Series(y), "x": pd.Series(x), "z": pd.Series(z)})
    setup = f"""library(midasr); y <- d$y[1:{y.size}]; x <- d$x[1:{x.size}]; z <- d$z
        trend <- seq_along(y); starts <- list(x = c(1, -0.5), z = c(2, 0.5, -0.1))
        one <- function() summary(vcov. = NULL, midas_r(start = starts,
            y ~ trend + mls(x, 0:7, 4, nealmon) + mls(z, 0:16, 12, nealmon))); one()"""
    seconds, _, ssr = _run(data, setup, "lapply(1:20, \\(i) one())", "sum(fit[[1]]$residuals^2)")
    return seconds / 20, ssr.item()


def bekks(y: pd.DataFrame) -> tuple[float, float]:
    """Seconds and log likelihood of a full BEKK."""
    call = "bekk_fit(bekk_spec(), as.matrix(d[, -1]))"
    seconds, _, llf = _run(y, "library(BEKKs)", call, "fit$log_likelihood")
    return seconds, llf.item()


def dccmidas(z: pd.DataFrame, window: int, lags: int) -> float:
    """Seconds of the correlation step alone, with the start and the constraints of dcc_fit."""
    setup = """library(dccmidas); library(maxLik)
        z <- array(t(d[, -1]), c(ncol(d) - 1, 1, nrow(d)))
        limits <- list(ineqA = rbind(diag(3), c(-1, -1, 0)),
            ineqB = -c(1e-4, 1e-3, 1.001, -0.999))"""
    call = f"""maxLik(dccmidas_loglik, start = c(0.01, 0.8, 2), res = z, N_c = {window},
        K_c = {lags}, constraints = limits, iterlim = 1000, method = 'BFGS')"""
    return _run(z, setup, call, "coef(fit)")[0]


def starvars(y: pd.DataFrame, x: pd.DataFrame) -> tuple[float, float]:
    """Seconds of a 3 by 3 grid and three of its default 500 iterations, and the sum of squares."""
    n = y.shape[1]
    setup = f"""library(starvars); y <- as.matrix(d[, 1 + 1:{n}]); s <- c(0, y[-nrow(y), 1])
        x <- as.matrix(d[, -(1:{n + 1})]); x[1, ] <- 0"""
    call = """VLSTAR(y, x, st = s, method = 'NLS', n.iter = 3, ncores = 1,
        starting = startingVLSTAR(y, x, st = s, n.combi = 3, ncores = 1))"""
    seconds, _, ssr = _run(y.join(x), setup, call, "sum(fit$residuals^2)")
    return seconds, ssr.item()
