"""``Midas``, the mixed-frequency term that users pass to a model."""

import copy
import numbers
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..base.saving.state import Saved
from ..data import frequency
from ..data.checks import as_series, dated_table, in_time_order
from ..data.dates.index import extended, format_date, is_dated, positions_in
from ..numerics.arguments import check_choice, check_count, check_flag, check_list
from ..numerics.types import Array, Data, IntArray, Record
from .linear_weights import LINEAR_FAMILIES, LinearFamily, linear_family, read_steps
from .states import followed_by, read_states
from .weights import SHAPED_FAMILIES, WeightFamily, family

_MOST_LAGS = 100_000
_SAVED_FIELDS = "x lags weights freq period delay degree steps standardize name moments"
_FIELDS_OF_STATES = ("by", "fitted_states")  # saved only for a term that has them


class Midas(Saved):
    r"""
    A weighted sum of the lags of a series that has its own frequency.

    Parameters
    ----------
    x : Series or array_like
        The driver: at its own frequency and stamped anywhere in its periods, or as a column of
        the response's rows that repeats its value or is NaN between releases. A daily driver
        keeps its own holidays and weekends, and needs no filling.
    lags : int or sequence of int
        ``K`` for the lags 1 to K, or the lags themselves in increasing order.
    weights : {"beta", "beta2", "exp", "almon", "flat", "free", "step", "polynomial"}
        Family of the lag weights, as defined in the Notes. The default is "beta", whose weights
        decline with the lag. Only regressions take "polynomial".
    freq : str or int, optional
        A pandas alias such as "M" or "W-FRI"; inferred where that is unambiguous. An integer
        counts rows of the faster series per row of the slower one, from the first row of both.
    period : array_like, optional
        A period label for each row of ``x``, in place of ``freq``.
    delay : int, default 0
        Publication lag, in periods of ``x``. It is added to every lag.
    degree : int, default 2
        Highest power of k in the "almon" and the "polynomial" weights.
    steps : int or sequence of int, optional
        For "step" weights: the number of steps, which are then as equal in length as can be, or
        the positions k at which they end. Any lags after the last position form one more step.
    standardize : bool, default False
        Scale ``x`` to mean 0 and standard deviation 1 over the values that the likelihood uses.
    name : str, optional
        Suffix of the parameter names, as in ``theta.<name>``. By default the name of ``x``.
    by : Series, optional
        A known state at each date, such as a recession: bools, integers, text or categories.
        Each state gets its own ``theta.<name>[<state>]``, and all share the weights. A period
        takes the state of its newest lag, so ``delay`` applies to the state too.

    Notes
    -----
    The term is :math:`\theta \sum_k \varphi_k x_{t-k}`. The weights :math:`\varphi_k` sum to one,
    so :math:`\theta` is the effect of a lasting rise of one in x. At the positions
    :math:`k = 1, \ldots, K` the weights are proportional to

    ======= ================================================================
    beta    :math:`(1 - k/(K+1))^{w_2 - 1}`
    beta2   :math:`(k/(K+1))^{w_1 - 1} (1 - k/(K+1))^{w_2 - 1}`
    exp     :math:`w^k`
    almon   :math:`\exp(w_1 k + w_2 k^2 + \cdots)`
    flat    1
    ======= ================================================================

    The other families have no theta. Their parameters give the coefficient of each lag directly:

    ========== ===================================== ===============================
    free       its own                               ``<name>.L<lag>``
    step       that of its step                      ``<name>.L<first>_<last>``
    polynomial :math:`P_0 + P_1 k + P_2 k^2 +\cdots` ``<name>.P<power>``
    ========== ===================================== ===============================

    With ``by``, the term is :math:`\theta_{s} \sum_k \varphi_k x_{t-k}`, where s is the last state
    dated in the period of the newest lag. A forecast holds the last known state. The states share
    the intercept, so their lines meet where x is zero: pass ``standardize=True`` to have them meet
    at its mean, or give the state a level of its own in ``level_exog``.

    References
    ----------
    Almon, S. (1965). The distributed lag between capital appropriations and expenditures.
    Econometrica.

    Engle, R. F., Ghysels, E. and Sohn, B. (2013). Stock market volatility and macroeconomic
    fundamentals. Review of Economics and Statistics.

    Foroni, C., Marcellino, M. and Schumacher, C. (2015). Unrestricted mixed data sampling (MIDAS):
    MIDAS regressions with unrestricted lag polynomials. Journal of the Royal Statistical Society,
    Series A.

    Ghysels, E., Sinko, A. and Valkanov, R. (2007). MIDAS regressions: Further results and new
    directions. Econometric Reviews.

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> returns, spread = vx.datasets.load_sp500().ret, vx.datasets.load_macro().default_spread
    >>> term = vx.Midas(spread, 12, "step", steps=(1, 3), name="spread")
    >>> vx.GARCHMIDAS(returns, term).param_names[-3:]
    ['spread.L1', 'spread.L2_3', 'spread.L4_12']
    """

    def __init__(
        self,
        x: Data,
        lags: int | Iterable[int],
        weights: str = "beta",
        *,
        freq: str | int | None = None,
        period: Data = None,
        delay: int = 0,
        degree: int = 2,
        steps: int | Iterable[int] | None = None,
        standardize: bool = False,
        name: str | None = None,
        by: Data = None,
    ) -> None:
        self.lags = read_lags(lags)
        self.weights = check_choice("weights", weights, SHAPED_FAMILIES + LINEAR_FAMILIES)
        self.delay = check_count("delay", delay, 0, _MOST_LAGS)
        self.degree = check_count("degree", degree, 1, 8)
        if isinstance(steps, Iterable) and not isinstance(steps, str):
            steps = check_list("steps", steps, _MOST_LAGS + 1)
        self.steps = read_steps(steps, weights)
        self.standardize = check_flag("standardize", standardize)
        self.x = as_series(x, "x" if name is None else str(name))
        if name is not None:
            self.x.name = str(name)
        self.name = self.x.name
        if np.isnan(self.x.to_numpy()).all():
            raise ValueError(f"{self.name} has no values, only NaN. Check how it was joined.")
        if freq is not None and period is not None:
            raise ValueError("Pass freq or period, not both.")

        self.period = None if period is None else _read_labels(period, x, self.x)
        self.freq: str | int | None = None
        if isinstance(freq, numbers.Number):
            self.freq = check_count("freq", freq, 1)
        elif freq is not None:
            self.freq = frequency.canonical(
                freq, "For other periods, pass their labels as period=."
            )
        elif is_dated(self.x.index) and self.period is None:
            self.freq = frequency.infer(self.x)
        elif is_dated(self.x.index):
            self.freq = frequency.frequency_of_codes(self.x.index, self._period_codes())
            self.period = None if self.freq else self.period

        self.family: WeightFamily | LinearFamily
        if weights in LINEAR_FAMILIES:
            delayed = [lag + self.delay for lag in self.lags]
            self.family = linear_family(weights, delayed, self.degree, self.steps)
        else:
            self.family = family(weights, len(self.lags), degree)
        # Mean and standard deviation from an earlier sample, which new data must not move.
        self.moments: tuple[float, float] | None = None
        self._take_states(None if by is None else read_states(by, x, self.x), None)

    def _take_states(self, by: pd.Series | None, fitted_states: dict[str, int] | None) -> None:
        """Take the checked states, and those of them that occurred in a sample."""
        self.by = by
        # The states that have a theta, and their numbers of rows. New data must not change them.
        self.fitted_states = {} if by is None else fitted_states or {}
        if by is None:
            return
        if not isinstance(self.family, WeightFamily):
            raise ValueError(
                f"by= gives each state a theta, and the {self.weights!r} weights of {self.name} "
                "have none. Use weights such as 'beta' or 'flat'."
            )
        if not (isinstance(self.freq, str) and is_dated(self.x.index)):
            raise ValueError(
                f"by= is matched to {self.name} by date. Index both by date, and use a freq such "
                "as 'M' in place of an integer or of period labels."
            )
        self.family = self.family._replace(states=tuple(self.fitted_states))

    def __repr__(self) -> str:
        is_one_to_k = self.lags[0] > 0 and self.lags[-1] == len(self.lags)
        lags = len(self.lags) if is_one_to_k else self.lags
        by = "" if self.by is None else f", by={list(self.by.cat.categories)}"
        return f"Midas({self.name}, {lags}, {self.weights!r}, freq={self.freq!r}{by})"

    def _state(self) -> Record:
        fields = [*_SAVED_FIELDS.split(), *(() if self.by is None else _FIELDS_OF_STATES)]
        return {name: getattr(self, name) for name in fields}

    def _restore(self, state: Record) -> None:
        moments = state.pop("moments")
        by = state.pop("by", None)
        fitted_states = state.pop("fitted_states", None)
        Midas.__init__(self, **state)
        self.moments = moments and tuple(moments)
        self._take_states(by, fitted_states)

    def _replace(self, **changes: object) -> "Midas":
        """A term built from this one's arguments, with some ``changes``."""
        if changes.get("period") is not None:
            changes["freq"] = None
        if changes.get("weights", "step") != "step":
            changes["steps"] = None
        term = Midas.__new__(Midas)
        term._restore(self._state() | changes)
        return term

    def _with_moments(
        self, moments: tuple[float, float] | None, fitted_states: dict[str, int] | None = None
    ) -> "Midas":
        """A copy with this mean, standard deviation and states, or else with its sample's."""
        term = copy.copy(self)
        term.moments = moments
        term._take_states(self.by, fitted_states)
        return term

    @property
    def _commonest_state(self) -> str:
        """The state that had the most rows in the fitted sample."""
        return max(self.fitted_states, key=self.fitted_states.__getitem__)

    def _theta_numbers(self, states: np.ndarray) -> IntArray:
        """The theta that serves each of ``states``. One without its own takes the commonest's."""
        found = pd.Index(self.family.states).get_indexer(states)
        return np.where(found < 0, self.family.states.index(self._commonest_state), found)

    def __copy__(self) -> "Midas":
        term = Midas.__new__(Midas)
        vars(term).update(vars(self))
        return term

    def _with_values(self, x: Data) -> "Midas":
        """This term with other values of the driver, which may come as a Midas."""
        if isinstance(x, Midas):
            if None not in (x.freq, self.freq) and x.freq != self.freq:
                raise ValueError(
                    f"{self.name} has the frequency {self.freq} in the model and {x.freq} in the "
                    f"new data. Pass freq={self.freq!r}."
                )
            self._check_has_states(x)
            return self._replace(x=x.x, period=x.period, by=self.by if x.by is None else x.by)
        if self.period is not None:
            raise ValueError(f"{self.name} uses period labels. Pass a Midas with period=.")
        return self._replace(x=x)

    def _check_has_states(self, new: "Midas") -> None:
        """Refuse states in ``new`` data, if this term has none."""
        if self.by is None and new.by is not None:
            raise ValueError(
                f"{self.name} has no states in the model. Leave by= out, or build a new model."
            )

    def _followed_by(self, later: "Midas") -> "Midas":
        """This term with the rows of ``later``, whose values replace those of their periods."""
        x = self.x
        new = later.x
        if isinstance(self.freq, str) and is_dated(new.index):
            zone = frequency.counting_zone(self.freq, x.index, new.index)
            revised_periods = frequency.ordinals(new.dropna().index, self.freq, zone)
            x = x.mask(np.isin(frequency.ordinals(x.index, self.freq, zone), revised_periods))
            would_erase = new.isna().to_numpy() & (positions_in(x.index, new.index) >= 0)
            x = extended(x, new[~would_erase], self.name, overlap=True)
            if self.by is None or later.by is None:
                return self._replace(x=x)
            return self._replace(x=x, by=followed_by(self.by, later.by))
        period = None
        if self.period is not None:
            if later.period is None:
                raise ValueError(f"{self.name} uses period labels. Pass a Midas with period=.")
            period = extended(self.period, later.period, self.name, overlap=True)
        return self._replace(x=extended(x, new, self.name, overlap=True), period=period)

    def _describe(self) -> str:
        """The term as summaries describe it."""
        periods = f"freq {self.freq}" if self.freq else "labelled periods"
        note = f"{self.name}: {len(self.lags)} lags, {periods}, {self.weights} weights"
        if self.weights == "polynomial":
            note += f" of degree {self.degree}"
        note += f", delay {self.delay}"
        if self.standardize and self.moments:
            note += ", standardized by mean {:.4g} and sd {:.4g}".format(*self.moments)
        if self.by is not None:
            rows = ", ".join(f"{state} {count:,}" for state, count in self.fitted_states.items())
            note += f". Rows by the state at lag {self.lags[0] + self.delay}: {rows}"
        return note + "."

    def _check_shapes(self, shapes: Array) -> None:
        """Refuse shapes for which the weights are undefined."""
        if self.weights == "exp" and (shapes <= 0).any():
            raise ValueError(f"w.{self.name} must be positive; got {shapes[0]:g}.")

    def _period_codes(self) -> IntArray:
        """Each row's period label as a number, counted from 0 in order of appearance."""
        assert self.period is not None
        codes = pd.factorize(np.asarray(self.period))[0]
        if (codes < 0).any():
            date = format_date(self.x.index[codes.argmin()])
            raise ValueError(f"period has no label at {date}. Give every row of {self.name} one.")
        comes_back = np.diff(codes) < 0
        if comes_back.any():
            row = comes_back.argmax() + 1
            raise ValueError(
                f"The period label {self.period.iloc[row]!r} of {self.name} comes back at "
                f"{format_date(self.x.index[row])}. Give each period its own, such as year and "
                "week."
            )
        if self.period.dtype.kind == "M" and not self.period.is_monotonic_increasing:
            raise ValueError(f"The period labels of {self.name} go back in time. Sort the rows.")
        return codes


def with_moments(terms: list[Midas], fitted: list[Midas] | None) -> list[Midas]:
    """The terms with the means, standard deviations and states of those ``fitted``, or none."""
    if not fitted:
        return [term._with_moments(None) for term in terms]
    pairs = zip(terms, fitted, strict=True)
    return [term._with_moments(old.moments, old.fitted_states) for term, old in pairs]


def list_terms(given: Data, argument: str) -> list[Midas]:
    """The terms that a user passed as a model's ``argument``. Unnamed ones become x1, x2, ..."""
    if given is None:
        return []
    terms = list(given) if isinstance(given, list | tuple) else [given]
    for term in terms:
        if not isinstance(term, Midas):
            raise TypeError(
                f"{argument} takes a Midas or a list of them; got {type(term).__name__}. "
                "Wrap the series, as in Midas(x, 12)."
            )
        if term.by is not None and argument == "terms":
            raise ValueError(
                "by= is for drivers of a variance or a correlation. In a regression, pass a term "
                f"for each state, such as Midas({term.name} * dummy, lags, name='in_state')."
            )
        if len(term.family.shapes) >= len(term.lags):
            raise ValueError(
                f"{len(term.lags)} lags of {term.name} cannot identify the shape of "
                f"{term.weights!r} weights. Use more lags or simpler weights."
            )
    if sum(term.name == "x" for term in terms) > 1:
        for j, term in enumerate(terms):
            if term.name == "x":
                terms[j] = term._replace(name=f"x{j + 1}")
    return terms


def read_lags(lags: int | Iterable[int]) -> tuple[int, ...]:
    """Check the argument ``lags``, and list the lags that it stands for."""
    if not isinstance(lags, Iterable) or isinstance(lags, str):
        return tuple(range(1, check_count("lags", lags, 1, _MOST_LAGS) + 1))
    listed = check_list("lags", lags, _MOST_LAGS + 1)
    values = tuple(check_count("Each lag", lag, 0, _MOST_LAGS) for lag in listed)
    if not values or (np.diff(values) <= 0).any():
        raise ValueError(f"lags must be a number of lags, or increasing lags; got {values}.")
    return values


def _read_labels(period: Data, given: Data, x: pd.Series) -> pd.Series:
    """Check the period labels, and put them on the rows of ``x``, which came in as ``given``."""
    rows = dated_table(given, x.name).index
    if np.ndim(period) != 1 or len(period) != len(rows):
        raise ValueError(f"period must hold one label for each of the {len(x)} rows of {x.name}.")
    labels = dated_table(period if isinstance(period, pd.Series) else pd.Series(period), "period")
    if not is_dated(labels.index) or not is_dated(x.index):
        labels = labels.set_axis(rows)
    series = in_time_order(labels, "period").copy()
    if not series.index.equals(x.index):
        raise ValueError(f"period and {x.name} have different dates. Take both from one frame.")
    return series
