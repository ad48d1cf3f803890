"""
Forecasts of the drivers themselves, which ``long_run="forecast"`` asks for.

A driver follows a small autoregression. One that is the returns' own realized variance follows the
model's forecasts of the variance instead.
"""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

from ..data.checks import warn
from ..data.dates.index import format_date
from ..data.formulas.inputs import mentions
from ..numerics.types import Array, Data
from .aligning.aligned_terms import by_term
from .aligning.alignment import PeriodValues
from .aligning.outlook import DriverOutlook, KnownValues
from .aligning.sample import DrivenSample
from .kernels import Terms
from .own_variance import OwnVariance

_MOST_LAGS = 5
_VALUES_PER_LAG = 10
# A realized variance and tau raise each other, under the log link without bound. Projecting the
# one lifts the other to at most this multiple of its highest value in the sample.
_MOST_FEEDBACK = 2.0


def split_long_run(long_run: Data, names: list[str]) -> tuple[Data, list[str]]:
    """
    Divide a forecast's ``long_run`` into a scenario, and the names of the terms to project.

    The scenario is None if ``long_run`` holds no values.
    """
    if isinstance(long_run, str):
        _check_word(long_run)
        return None, names
    if isinstance(long_run, list | tuple) and any(isinstance(item, str) for item in long_run):
        if len(long_run) != len(names):
            raise ValueError(f"long_run has {len(long_run)} items for the terms {names}.")
        long_run = dict(zip(names, long_run, strict=True))
    if not isinstance(long_run, Mapping):
        return long_run, []
    words = {key: item for key, item in long_run.items() if isinstance(item, str)}
    if not words:
        return long_run, []
    projected = []
    for key, word in words.items():
        _check_word(word)
        # A formula's term may also be named by the column that it transforms.
        meant = [key] if key in names else [name for name in names if mentions(name, str(key))]
        if not meant:
            raise ValueError(f"long_run has the keys {list(long_run)}; the terms are {names}.")
        projected += meant
    rest = {key: item for key, item in long_run.items() if key not in words and item is not None}
    return rest or None, projected


def _check_word(word: str) -> None:
    """Refuse any text in ``long_run`` but "forecast"."""
    if word != "forecast":
        raise ValueError(
            f"long_run takes 'forecast', which projects the drivers, or their future values; got "
            f"{word!r}. Leave it out to hold the last long-run level."
        )


def fit_autoregression(history: Array) -> tuple[float, Array]:
    """
    The intercept and the lags' coefficients of a stationary autoregression.

    BIC chooses the order, with at most one lag for every ten values. The estimates are those of
    least squares or, if these would explode, those of Yule and Walker, which never do.
    """
    most = min(_MOST_LAGS, history.size // _VALUES_PER_LAG)
    # Column 0 is the constant, and column k the lag k, wherever the history has it.
    design = np.ones((history.size, most + 1))
    for lag in range(1, most + 1):
        design[lag:, lag] = history[:-lag]

    def least_squares(order: int, first_row: int) -> tuple[Array, float]:
        """The coefficients and the mean squared error."""
        x = design[first_row:, : order + 1]
        y = history[first_row:]
        coefficients = np.asarray(np.linalg.lstsq(x, y, rcond=None)[0], float)
        return coefficients, float(np.mean((y - x @ coefficients) ** 2))

    def bic(order: int) -> float:
        rows = history.size - most
        _, error = least_squares(order, most)
        return rows * np.log(max(error, 1e-20 * history.var())) + order * np.log(rows)

    order = min(range(most + 1), key=bic)
    coefficients, _ = least_squares(order, order)
    if np.abs(np.roots([1, *-coefficients[1:]])).max(initial=0) < 1:
        return coefficients[0], coefficients[1:]
    centred = history - history.mean()
    covariances = np.array([centred[k:] @ centred[: centred.size - k] for k in range(order + 1)])
    slopes = solve_toeplitz(covariances[:-1], covariances[1:])
    return history.mean() * (1 - slopes.sum()), slopes


def project(history: Array, steps: int) -> Array:
    """
    Forecast the next ``steps`` values by an autoregression, within the range of the ``history``.

    A driver that has never been negative therefore stays so.
    """
    if not steps or np.ptp(history) == 0:
        return np.full(steps, history[-1])
    scaled = (history - history.mean()) / history.std()
    intercept, slopes = fit_autoregression(scaled)
    inputs = np.full(steps, intercept)
    for step in range(min(slopes.size, steps)):  # the lags that still reach into the history
        inputs[step] += slopes[step:] @ scaled[::-1][: slopes.size - step]
    path = lfilter([1], [1, *-slopes], inputs)
    return np.clip(history.mean() + history.std() * path, history.min(), history.max())


def _by_autoregression(known: KnownValues) -> PeriodValues:
    """A driver with all the values after its ``known`` ones projected."""
    values = known.values.copy()
    present = np.flatnonzero(~np.isnan(values))
    end = present[-1] + 1
    values[end:] = project(values[present], values.size - end)
    # A value that is missing before a known one takes that of the period before.
    return PeriodValues(pd.Series(values).ffill().to_numpy(), known.position)


def solve_feedback(
    held: Array, next_tau: Callable[[Array], Array], highest: float, index: pd.Index
) -> Array:
    """
    The tau, by draw and step, that agrees with the realized variance that it implies.

    This is the fixed point of ``next_tau``, which maps a tau to the realized variance and on to a
    new tau. The iteration begins at ``held``, the tau with the drivers held at their last level.
    ``highest`` is the sample's largest tau, and ``index`` has the dates of the steps.
    """
    ceiling = np.maximum(held, _MOST_FEEDBACK * highest)
    tau = unbounded = held
    # A period's tau depends on earlier periods alone, so each pass settles at least one more.
    for _ in range(len(index)):
        earlier = tau
        unbounded = next_tau(earlier)
        tau = np.minimum(unbounded, ceiling)
        if (np.abs(tau - earlier) <= 1e-13 * earlier).all():
            break
    is_capped = np.mean(unbounded > ceiling, axis=0) > 0.5
    if is_capped.any():
        warn(
            "The projected realized variance and the long-run variance drive each other up. "
            f"From {format_date(index[is_capped.argmax()])} the latter is capped at "
            f"{_MOST_FEEDBACK:g} times its highest value in the sample. Use the logarithm of "
            "the realized variance as the driver, or leave long_run out."
        )
    return tau


class FutureDrivers:
    """
    The drivers on the rows of a forecast: each held, given by a scenario, or projected.

    Parameters
    ----------
    sample : DrivenSample
        The data up to the forecast's origin.
    index : Index
        The rows of the forecast.
    scenario : array_like or dict, optional
        Future values of some of the drivers.
    projected : list of str
        The names of the drivers to project.
    returns : ndarray, optional
        The complete rows of the response, if a driver may be their realized variance. Any rows
        after the origin are ignored.

    Attributes
    ----------
    own_variances : dict
        The projected drivers that are a realized variance of the returns, by number of the term.
        They depend on the forecasts of the variance.
    """

    def __init__(
        self,
        sample: DrivenSample,
        index: pd.Index,
        scenario: Data,
        projected: list[str],
        returns: Array | None,
    ) -> None:
        self._drivers = drivers = sample.drivers
        self._steps = len(index)
        self._futures = []
        self._states = []
        self.own_variances = {}
        for j, given in enumerate(by_term(scenario, drivers.names)):
            outlook = DriverOutlook(drivers.alignments[j], sample.later, index)
            self._states.append(outlook.states(given, drivers.terms[j].family.states))
            if drivers.names[j] not in projected:
                self._futures.append(outlook.under_scenario(given))
                continue
            known = outlook.known_values()
            if returns is not None and (own := OwnVariance.find(known, returns)):
                self.own_variances[j] = own
                self._futures.append(outlook.under_scenario(None))
            else:
                self._futures.append(_by_autoregression(known))

    def terms(self, variance: Array | None = None) -> Terms:
        """The terms, given each row's ``variance``. Without it, a realized variance is held."""
        futures = self._futures.copy()
        if variance is not None:
            for j, own in self.own_variances.items():
                futures[j] = own.projected(variance)
        return self._drivers.pack(futures, self._states, self._steps)
