"""Choosing the drivers of a GARCH-MIDAS model among many candidates."""

from collections.abc import Iterable

import pandas as pd

from ..base.reporting.display import Displayed, describe_span
from ..base.reporting.summary import Summary, text_table
from ..base.saving.files import SavedToFile
from ..graphics.selection import plot_selection
from ..midas.placebo.driver_test import Placebos
from ..midas.term import Midas
from ..numerics.arguments import check_probability, seed_from
from ..numerics.types import Axes, Data, Figure, Record, Seed
from .candidates import by_name, model_with, read_candidates, report_skipped
from .forward_search import ForwardSearch
from .results import GARCHResults

_MOST_CANDIDATES = 200


class DriverSelection(Displayed, SavedToFile):
    """
    The drivers that ``select_drivers`` chose, the steps that led to them, and their model.

    As an entry of ``backtest`` it stands for the search, not for this choice. The search runs anew
    in each window, on that window alone. The backtest's ``estimates`` then show each choice: a
    candidate's parameters are NaN where it was left out.

    Attributes
    ----------
    selected : list of str
        The names of the chosen candidates, in the order in which they entered.
    path : DataFrame
        A row for each step, with the best remaining ``candidate``, the ``sign`` of its effect, its
        ``statistic`` and its own ``pvalue``. ``adjusted_pvalue`` allows for the number ``tested``
        at that step, and decides whether it is ``selected``.
    results : GARCHMIDASResults or GARCHResults
        The fit with the controls and the chosen drivers. With neither, it is that of GJR-GARCH.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns, macro = vx.datasets.load_sp500().ret, vx.datasets.load_macro()
    >>> selection = vx.select_drivers(returns, macro, 12, delay=1)
    >>> selection.path[["candidate", "selected"]]
               candidate  selected
    step
    1     default_spread      True
    2          inflation     False
    """

    def __init__(
        self,
        search: ForwardSearch,
        path: pd.DataFrame,
        skipped: dict[str, str],
        results: GARCHResults,
    ) -> None:
        self.selected: list[str] = path.candidate[path.selected].tolist()
        self.path = path
        self.results = results
        self._search = search
        self._skipped = skipped

    def _state(self) -> Record:
        return {
            "search": self._search._asdict(),
            "path": {name: column.tolist() for name, column in self.path.reset_index().items()},
            "skipped": self._skipped,
            "results": self.results,
        }

    def _restore(self, state: Record) -> None:
        search = ForwardSearch(**state["search"])
        path = pd.DataFrame(state["path"]).set_index("step")
        DriverSelection.__init__(self, search, path, state["skipped"], state["results"])

    def _headline(self) -> str:
        chosen = ", ".join(self.selected) or "none"
        return f"{chosen} selected, of {self.path.tested.iloc[0]} tested"

    def _preview(self) -> pd.DataFrame:
        return self.path

    def summary(self) -> Summary:
        """
        A printable table of the steps of the search.

        Returns
        -------
        Summary
            A row for each step, with ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``. The
            notes name the candidates that were skipped. For the estimates, see ``results``.
        """
        path = self.path.set_index("candidate")
        cells = pd.DataFrame(
            {
                "effect": path.sign.map({1: "positive", -1: "negative"}),
                "statistic": path.statistic.map("{:.2f}".format),
                "P(alone)": path.pvalue.map("{:.3f}".format),
                "P(family)": path.adjusted_pvalue.map("{:.3f}".format),
                "tested": path.tested.map(str),
                "selected": path.selected.map({True: "yes", False: "no"}),
            }
        )
        search = self._search
        model = self.results.model
        notes = [
            f"Selected: {', '.join(self.selected) or 'none'}. The model is {model._title}, on "
            f"{describe_span(model.sample.response.index)}.",
            f"Each row is the best remaining candidate, given those above it. It enters if "
            f"P(family), which allows for the number tested, is at most {search.alpha:g} by "
            f"{search.reps} placebos.",
        ]
        if controls := [term.name for term in search.base._terms]:
            notes.append(f"Always in the model: {', '.join(controls)}.")
        if self.selected:
            notes.append(
                "The tests and intervals of the refitted model do not allow for this search. A "
                "candidate that was left out may be as good as a similar one that was chosen."
            )
        notes += [f"Skipped: {cause}" for cause in self._skipped.values()]
        return Summary([text_table(cells, "Forward selection of drivers")], notes)

    def plot(self, *, ax: Axes | None = None) -> Figure:
        """
        Plot the p-values of each step's best candidate, against the level of the test.

        Parameters
        ----------
        ax : Axes, optional
            Axes to draw on, by default those of a new figure.

        Returns
        -------
        Figure
            The figure that holds the plot. Candidates whose family-wise p-value lies left of the
            line were selected.
        """
        return plot_selection(self.path, self._search.alpha, 1 / (self._search.reps + 1), ax)


def select_drivers(
    returns: Data,
    candidates: Data,
    lags: int | Iterable[int],
    weights: str = "beta",
    *,
    control: Midas | list[Midas] | None = None,
    freq: str | int | None = None,
    delay: int = 0,
    steps: int | Iterable[int] | None = None,
    alpha: float = 0.05,
    reps: int = 999,
    rng: Seed = 0,
) -> DriverSelection:
    """
    Choose the drivers of a GARCH-MIDAS model among many correlated candidates.

    Candidates enter one at a time. Each step tests all that remain, given the drivers already in,
    and admits the best if it beats the best of their placebos. An information criterion would admit
    unrelated series, since any persistent one explains some of volatility by chance.

    Parameters
    ----------
    returns : Series or array_like
        Returns, in any unit.
    candidates : DataFrame or dict of Series
        At most 200 series. Series in a dict keep their own frequencies. One that is constant, too
        short or a duplicate is skipped, with a warning.
    lags : int or list of int
        The lags of each candidate, in its own periods. A number K stands for lags 1 to K.
    weights : {"beta", "beta2", "exp", "almon", "flat", "free", "step"}, default "beta"
        The family of the lag weights. Those of "beta" decline smoothly with the lag.
    control : Midas or list of Midas, optional
        Terms that stay in the model, such as the log of the returns' realized variance.
    freq : str or int, optional
        The candidates' frequency, such as "M" or "Q", where their dates do not show it. For data
        without dates, the number of returns in each period.
    delay : int, default 0
        Periods by which the candidates are published late. Every lag moves back by so many.
    steps : int or list of int, optional
        For "step" weights: the number of steps, or the positions at which they end.
    alpha : float, default 0.05
        The chance, at each step, of admitting a candidate if all that remain are unrelated.
    reps : int, default 999
        Number of placebos: unrelated series with each candidate's own persistence.
    rng : int or Generator, default 0
        Seed of the placebos.

    Returns
    -------
    DriverSelection
        The names ``selected``, the ``path`` of the search, and the ``results`` of the refitted
        model. As an entry of ``backtest``, it chooses anew in each window.

    See Also
    --------
    screen_drivers : Test each candidate as the only driver.

    Notes
    -----
    Each candidate is tested on the returns that have all its lags, and those of the drivers already
    in. It is too short if it serves under half as many returns as the longest does, or if it lacks
    a value that later returns need.

    A candidate is regressed on the drivers already in that have its periods and lags. Its placebos
    keep the fitted values, and replace only the residual. So a near copy of a chosen driver is
    judged by what it adds.

    References
    ----------
    Romano, J. P. and Wolf, M. (2005). Stepwise multiple testing as formalized data snooping.
    Econometrica.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns, macro = vx.datasets.load_sp500().ret, vx.datasets.load_macro()
    >>> vx.select_drivers(returns, macro, 12, delay=1).selected
    ['default_spread']
    """
    series = by_name(candidates)
    if len(series) > _MOST_CANDIDATES:
        raise ValueError(
            f"{len(series):,} candidates exceed the limit of {_MOST_CANDIDATES}. Pass fewer, or "
            "their first principal components."
        )
    alpha = check_probability("alpha", alpha)
    seed = rng if isinstance(rng, int) else seed_from(rng)  # a backtest uses it again
    placebos = Placebos(reps, seed)
    placebos.rejecting_rank(alpha)  # refuses too few placebos
    options = {"weights": weights, "freq": freq, "delay": delay, "steps": steps}
    data = read_candidates(returns, series, lags, control, placebos.reps, **options)
    base = model_with(data.returns, data.controls)
    search = ForwardSearch(base, data.terms, alpha, placebos.reps, seed)
    outcome = search.run()
    skipped = data.skipped | outcome.skipped
    report_skipped(skipped, not outcome.path.empty)
    return DriverSelection(search, outcome.path, skipped, outcome.model.fit())
