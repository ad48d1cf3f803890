"""What free, step and polynomial coefficients cost, beside weights with a shape."""

from collections.abc import Callable
from functools import partial
from typing import Any

import cases
from harness import row, table, timed

import statsmodels_volext as vx


def _seconds(fit: Callable[..., Any], *weights: Any, **options: Any) -> float:
    fit(*weights, **options)
    return timed(partial(fit, *weights, **options), 9)[0]


def lag_weights() -> None:
    data = cases.frame("df_mfgarch")
    y, monthly = data["return"], data.dindpro.resample("MS").first()
    rv, (slow, fast, _) = vx.realized_variance(y, "M"), cases.midasr_data()

    def garch(x: Any, lags: int, link: str, weights: str, **options: Any) -> Any:
        return vx.GARCHMIDAS(y, vx.Midas(x, lags, weights, **options), link=link).fit()

    def regression(weights: str, **options: Any) -> Any:
        return vx.MIDASRegression(slow, vx.Midas(fast, range(12), weights, freq=4, **options)).fit()

    free, step = ("free", {}), ("step", {"steps": 4})
    work = {
        "GARCH-MIDAS, 12 lags": (partial(garch, monthly, 12, "log"), [free, step]),
        "GARCH-MIDAS, 36 lags": (partial(garch, monthly, 36, "log"), [free, step]),
        "GARCH-MIDAS, linear in 12 lags of RV": (partial(garch, rv, 12, "linear"), [free, step]),
        "MIDAS regression, 12 lags": (regression, [("polynomial", {}), step]),
    }
    table("Lag weights", "weights", "time", "over that of beta weights")
    for name, (fit, families) in work.items():
        beta = _seconds(fit, "beta")
        for weights, options in families:
            seconds = _seconds(fit, weights, **options)
            row(name, weights, f"{1000 * seconds:.0f} ms", f"{seconds / beta:.2f}")
