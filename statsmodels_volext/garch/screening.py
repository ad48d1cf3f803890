"""The placebo test of many candidate drivers at once."""

from collections.abc import Iterable, Mapping

import pandas as pd

from ..data.checks import as_frame, as_series, complete_rows, with_date_index
from ..midas.aligning.aligned_terms import AlignedTerms, read_terms
from ..midas.placebo.driver_test import Alternative, Placebos, step_down
from ..midas.placebo.information import IndexScore, Information
from ..midas.term import Midas, list_terms, read_lags
from ..numerics.types import Array, Data, Seed
from .model import GARCHMIDAS
from .search import GARCHSearch

_MOST_STATISTICS = 100_000_000


def _by_name(candidates: Data) -> dict[str, Data]:
    """The user's ``candidates`` as a dict of series, each with a name of its own."""
    if isinstance(candidates, pd.DataFrame | pd.Series):
        pairs = list(as_frame(candidates, "candidates").items())
    elif isinstance(candidates, Mapping) and candidates:
        pairs = [(str(name), values) for name, values in candidates.items()]
    else:
        raise TypeError("candidates must be a DataFrame, or a dict of one or more Series.")
    names = [name for name, _ in pairs]
    if len(set(names)) < len(names):
        raise ValueError(f"Two candidates are called {max(names, key=names.count)}. Rename one.")
    return dict(pairs)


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
    series = _by_name(candidates)
    if len(series) * placebos.reps > _MOST_STATISTICS:
        raise ValueError(
            f"{len(series):,} candidates with {reps:,} placebos each exceed the limit of "
            f"{_MOST_STATISTICS:,} statistics. Lower reps."
        )
    controls = list_terms(control, "control")
    if both := [term.name for term in controls if term.name in series]:
        raise ValueError(f"{both[0]} is both a candidate and a control. Leave it out of one.")
    given = with_date_index(returns, "y")
    y = as_series(given, "returns")
    if isinstance(lags, Iterable):
        lags = read_lags(lags)  # an iterator would serve only the first candidate
    rows = complete_rows(y.to_frame(), "none")

    # Candidates that serve the same rows share the fit without a candidate.
    null_fits: dict[int, tuple[IndexScore, Array]] = {}
    tests = []
    for name, values in series.items():
        term = Midas(values, lags, weights, freq=freq, delay=delay, steps=steps, name=name)
        terms = [term, *controls]
        long_run = AlignedTerms(read_terms(terms, given.index), y.index, rows, 0)
        if long_run.start not in null_fits:
            search = GARCHSearch(GARCHMIDAS(given, terms)._likelihood)
            null = search.fit_without([0])
            null_fits[long_run.start] = (
                search.index_score(null),
                search.fitted_regressors([0], null),
            )
        score, fitted = null_fits[long_run.start]
        information = Information(score, long_run.packed.period[0], fitted)
        alternative = Alternative(long_run.driver(0), information, term.family)
        tests.append(placebos.test(name, alternative))

    table = pd.DataFrame(
        [(test.sign, test.statistic, test.pvalue) for test in tests],
        pd.Index(list(series), name="candidate"),
        ["sign", "statistic", "pvalue"],
    )
    table["adjusted_pvalue"] = step_down(tests)
    order = ["adjusted_pvalue", "pvalue", "statistic"]
    return table.sort_values(order, ascending=[True, True, False])
