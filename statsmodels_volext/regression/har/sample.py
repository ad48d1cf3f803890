"""The data of a HAR: a series, and the means of its own latest values."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn, Self

import numpy as np

from ...base.sample import name_of
from ...data.dates.index import format_date
from ...data.frequency import TRADING_TIME, calendar, canonical, infer
from ...data.left_out import LeftOut
from ...data.rows import rows_at
from ...numerics.arguments import check_count, check_flag, check_list
from ...numerics.sandwich import project
from ...numerics.types import Array, Data
from ..design import BlockDesign, RegressorBlock
from ..periods import Periods, holds_midas, read_regressors
from ..sample import RegressionInputs, RegressionSample, Regressors, read_response

LONGEST_WINDOW = 1000


@dataclass(frozen=True, eq=False)
class HARSample(RegressionSample):
    """
    A regression without terms, whose plain regressors include the response's means.

    ``response`` and ``periods`` are in the user's units. The ``design`` is in logs if ``log``,
    as are ``values`` and ``plain``: the response and the regressors of every period.
    """

    windows: list[int]
    log: bool
    values: Array
    plain: Array

    @classmethod
    def read(
        cls,
        endog: Data,
        exog: Data,
        *,
        windows: Iterable[int],
        log: bool,
        freq: str | None,
        missing: str,
    ) -> Self:
        """Check what a user passed to ``HAR``, and keep the periods that have all their means."""
        if holds_midas(exog):
            refuse_midas()
        response, given = read_response(endog)
        inputs = RegressionInputs(response, [], read_regressors(exog, given, response.index))
        _check_exog_frequency(inputs, freq)
        periods = Periods(response, inputs.exog, freq, missing)
        if check_flag("log", log) and (periods.y <= 0).any():
            wrong = periods.endog[periods.endog <= 0]
            raise ValueError(
                f"{response.name} is {wrong.iloc[0]:g} at {format_date(wrong.index[0])}, which has "
                "no logarithm. With log=True, pass the variance itself, and not returns or its "
                "log. Replace a stray zero by NaN and pass missing='drop', or use log=False."
            )
        windows = _read_windows(windows)
        values = np.log(periods.y) if log else periods.y
        means = [_earlier_means(values, window) for window in windows]
        # Each regressor lies together in memory, where numpy sums and scales it fastest.
        plain = np.vstack([np.ones(values.size), *means, periods.exog.T]).T
        (rows,) = np.nonzero(~np.isnan(plain).any(axis=1)[periods.complete])
        return cls(
            response=rows_at(periods.endog, rows),
            rows=periods.endog.index,
            name=name_of(periods.endog),
            inputs=inputs,
            constant=True,
            ar=0,
            periods=periods,
            series=[],
            ends=[],
            is_own=[],
            used=periods.complete[rows],
            windows=windows,
            log=bool(log),
            values=values,
            plain=plain,
        )

    def _left_out(self, missing: str) -> LeftOut:
        periods = self.periods
        if periods.complete.size < periods.given.size:
            return super()._left_out(missing)
        # No value is missing, so only periods without all their means are left out.
        is_used = np.zeros(periods.numbers.size, bool)
        is_used[self.used] = True
        (used,) = np.nonzero(is_used[periods.complete])
        has_exog = self.inputs.exog is not None
        return LeftOut(
            periods.endog, used, missing, own_lags=self.longest_own_lag, may_end_blank=has_exog
        )

    @property
    def longest_own_lag(self) -> int:
        return self.windows[-1]

    @property
    def plain_names(self) -> list[str]:
        return ["const", *(f"mean{window}" for window in self.windows), *self.inputs.exog_names]

    def observed_regressors(self) -> Regressors:
        return Regressors(self.plain, lagged=[])

    @cached_property
    def design(self) -> BlockDesign:
        y = self.values[self.used]
        x = self.plain.T.take(self.used, axis=1).T
        return BlockDesign(y, [RegressorBlock.plain(self.plain_names, x, y)])

    @cached_property
    def least_squares(self) -> tuple[Array, Array]:
        """The ordinary least-squares coefficients, and their residuals."""
        return project(self.design.x, self.design.y)

    def lags_before(self, position: int) -> Array:
        """The values that the means of the period at ``position`` cover, the latest first."""
        return self.values[position - self.windows[-1] : position][::-1]


def refuse_midas(*args: object, **options: object) -> NoReturn:
    """Refuse a MIDAS term. This also stands in for ``midas(...)`` in a formula."""
    raise ValueError(
        "HAR has no MIDAS terms. Write the series as a plain regressor, or use MIDASRegression."
    )


def _check_exog_frequency(inputs: RegressionInputs, freq: str | None) -> None:
    """Refuse slow regressors of a daily response. Dropping their gaps would leave few days."""
    endog, _, exog = inputs
    if exog is None or not calendar(exog.index) or calendar(endog.index):
        return
    if (infer(endog) if freq is None else canonical(freq)) in TRADING_TIME:
        raise ValueError(
            f"{exog.columns[0]} is slower than {endog.name}. Repeat its last published value on "
            "each row."
        )


def _read_windows(windows: Iterable[int]) -> list[int]:
    """Check a user's ``windows``, and sort them."""
    lengths = (
        check_list("windows", windows, LONGEST_WINDOW) if isinstance(windows, Iterable) else []
    )
    lengths = [check_count("Each of windows", length, 1, LONGEST_WINDOW) for length in lengths]
    if not lengths or len(set(lengths)) < len(lengths):
        raise ValueError(
            f"windows must list different numbers of rows, such as (1, 5, 22); got {windows!r}."
        )
    return sorted(lengths)


def _earlier_means(values: Array, window: int) -> Array:
    """For each value, the mean of the ``window`` before it, or NaN if one of those is missing."""
    padded = np.concatenate([np.full(window, np.nan), values[:-1]])
    return np.convolve(padded, np.ones(window), "valid") / window
