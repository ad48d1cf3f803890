"""
A regression's data as they stood part of the way through the period that it predicts.

All series are cut at one moment, so that none is ahead of another. The moment is told by a clock:
the slowest of the series that are faster than the response.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ..data.dates.index import wall_clock
from ..data.formulas.formula import Formula
from ..midas.aligning import vintage
from ..midas.term import Midas
from ..numerics.types import IntArray
from .lags import FastSeries, Moment
from .sample import RegressionSample


def faster_series(sample: RegressionSample) -> list[FastSeries]:
    """The series of a sample that have several values in a period of its response."""
    return [series for series in sample.series if series.per_period > 1]


class Clock(NamedTuple):
    """
    The series whose periods a nowcast counts.

    ``before`` has the position of its last value before each target period, and ``ends`` that of
    its last in the target.
    """

    series: FastSeries
    before: IntArray
    ends: IntArray

    @classmethod
    def slowest(cls, samples: Sequence[tuple[RegressionSample, IntArray]]) -> Self | None:
        """
        The clock of several samples, each with the rows of its response that are the targets.

        It is None if none of them has a series that is faster than its response.
        """
        candidates = [
            (series, sample.periods, rows)
            for sample, rows in samples
            for series in faster_series(sample)
        ]
        if not candidates:
            return None
        undated = [series.name for series, _, _ in candidates if not series.freq]
        if 0 < len(undated) < len(candidates):
            raise ValueError(
                f"{undated[0]} has no dates and other series have, so a nowcast cannot cut them at "
                "one moment. Index all of them by date."
            )
        series, periods, rows = min(candidates, key=lambda each: each[0].per_period)
        ends = series.ends(periods.numbers)
        targets = periods.complete[rows]
        return cls(series, ends[targets - 1], ends[targets])

    @property
    def most(self) -> int:
        """The largest number of the clock's periods in a target."""
        return int((self.ends - self.before).max())

    def moments(self, count: int) -> list[Moment]:
        """For each target, the moment at which its first ``count`` fast periods are over."""
        if not self.series.freq:
            return [Fraction(count, int(self.series.per_period))] * self.ends.size
        positions = np.minimum(self.before + count, self.ends)
        return [self.series.moment_after(position) for position in positions]


def cut_at(sample: RegressionSample, target: int, moment: Moment) -> RegressionSample:
    """The sample with its faster series as published at a ``moment`` of the period ``target``."""
    numbers = np.r_[sample.periods.numbers, target]
    series = [
        each.published_by(moment, numbers) if each.per_period > 1 else each
        for each in sample.series
    ]
    return replace(sample, series=series)


def formula_terms_at(
    whole: Formula, whole_terms: list[Midas], window: Formula, moment: Moment
) -> list[Midas]:
    """
    The terms of a formula, computed from what was known at a ``moment``.

    ``whole`` is the formula on the full sample, and ``window`` that on the data before the target.
    The latter supplies the response, the plain regressors and the constants of transforms.
    """
    assert isinstance(moment, pd.Index)
    starts = moment.start_time if isinstance(moment, pd.PeriodIndex) else wall_clock(moment)
    following = starts[0]
    rows = pd.DatetimeIndex([following - pd.Timedelta(microseconds=1), following])
    freq = "D" if following == following.normalize() else None
    known = vintage.as_of(whole, rows, 1, freq, whole_terms, window)
    slow = {name: window.columns[name] for name in whole.inputs_of("response")}
    slow |= {name: window.columns[name] for name in whole.inputs_of("mean")}
    known = replace(known, columns=known.columns | slow, omitted=window.omitted)
    return vintage.with_reopenings(known.evaluate(Midas).terms, whole_terms, rows, 1, freq)
