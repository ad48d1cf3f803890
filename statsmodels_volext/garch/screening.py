"""The placebo test of many candidate drivers at once."""

from collections.abc import Iterable

import pandas as pd

from ..midas.placebo.driver_test import Placebos
from ..midas.term import Midas
from ..numerics.types import Data, Seed
from .candidates import CandidateTests, by_name, ranking, read_candidates, report_skipped


def screen_drivers(
    returns: Data,
    candidates: Data,
    lags: int | Iterable[int],
    weights: str = "beta",
    *,
    control: Midas | list[Midas] | None = None,
    freq: str | int | None = None,
    delay: int = 0,
    steps: int | Iterable[int] | None = None,
    reps: int = 999,
    rng: Seed = 0,
) -> pd.DataFrame:
    """
    Test which of many series drive volatility, allowing for how many were tried.

    Each candidate gets the ``test_driver`` of a ``GARCHMIDAS`` that has it and any ``control``, on
    the returns that have all their lags. No such model needs to be fitted.

    A candidate that is constant, too short or a duplicate is skipped, with a warning. The duplicate
    of another candidate keeps a row, with the figures of that one.

    Parameters
    ----------
    returns : Series or array_like
        Returns, in any unit.
    candidates : DataFrame or dict of Series
        The series to test. Series in a dict keep their own frequencies.
    lags : int or list of int
        The lags of each candidate, in its own periods. A number K stands for lags 1 to K.
    weights : {"beta", "beta2", "exp", "almon", "flat", "free", "step"}, default "beta"
        The family of the lag weights. Those of "beta" decline smoothly with the lag.
    control : Midas or list of Midas, optional
        Terms that stay in the model. With the log of the returns' realized variance here, a
        candidate that only echoes past volatility does not pass for news.
    freq : str or int, optional
        The candidates' frequency, such as "M" or "Q", where their dates do not show it. For data
        without dates, the number of returns in each period.
    delay : int, default 0
        Periods by which the candidates are published late. Every lag moves back by so many.
    steps : int or list of int, optional
        For "step" weights: the number of steps, or the positions at which they end.
    reps : int, default 999
        Number of placebos: unrelated series with each candidate's own persistence.
    rng : int or Generator, default 0
        Seed of the placebos.

    Returns
    -------
    DataFrame
        A row for each candidate, the best first. ``sign`` is 1 if it raises volatility and -1 if
        it lowers it. ``statistic`` and ``pvalue`` are those of its own test. ``adjusted_pvalue``
        holds the chance of any false discovery among all candidates (Romano and Wolf 2005).

    See Also
    --------
    select_drivers : Choose the candidates that belong in one model together.

    References
    ----------
    Romano, J. P. and Wolf, M. (2005). Stepwise multiple testing as formalized data snooping.
    Econometrica.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns, macro = vx.datasets.load_sp500().ret, vx.datasets.load_macro()
    >>> vx.screen_drivers(returns, macro, 12).columns.tolist()
    ['sign', 'statistic', 'pvalue', 'adjusted_pvalue']
    """
    placebos = Placebos(reps, rng)
    series = by_name(candidates)
    options = {"weights": weights, "freq": freq, "delay": delay, "steps": steps}
    data = read_candidates(returns, series, lags, control, placebos.reps, **options)
    tested = CandidateTests(data.returns, data.controls, data.terms, placebos)
    report_skipped(data.skipped | tested.skipped, bool(tested.tests))
    return ranking(tested.tests | tested.copies)
