"""The MIDAS terms of a variance equation, taken together."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import accumulate, compress, pairwise

import numpy as np
import pandas as pd

from ...data.checks import check_independent, warn
from ...data.dates.index import is_dated
from ...numerics.parameters import Parameter
from ...numerics.simd import WIDTH, padded
from ...numerics.types import Array, Data, IntArray
from ..driver import Driver, lag_span
from ..kernels import Terms, linear_places, sum_lags
from ..linear_weights import LinearFamily
from ..states import named
from ..term import Midas, list_terms
from .alignment import Alignment, PeriodValues, bind

_MOST_COEFFICIENTS = 200


def read_terms(long_run: Data, given: pd.Index) -> list[Midas]:
    """Check the terms of a variance equation, and bind them to the response's labels ``given``."""
    terms = list_terms(long_run, "long_run")
    for term in terms:
        if term.lags[0] == 0:
            raise ValueError(
                f"Lag 0 of {term.name} is its value at the end of the current period, which is "
                "look-ahead in a variance equation. Start the lags at 1."
            )
        if term.weights == "polynomial":
            raise ValueError(
                f"Only regressions take 'polynomial' weights. Give {term.name} 'almon' weights, "
                "which are the exponential of a polynomial, or 'step' or 'free' ones."
            )
        if term.family.size > _MOST_COEFFICIENTS:
            raise ValueError(
                f"{term.name} would have {term.family.size:,} coefficients, above the limit of "
                f"{_MOST_COEFFICIENTS} in a variance equation. Use fewer, or 'beta' weights."
            )
    return [bind(term, given) for term in terms]


def by_term(data: Data, names: list[str], argument: str = "long_run") -> list[Data]:
    """Divide a user's ``data`` among the terms ``names``, with None for a term that gets none."""
    if data is None:
        return [None] * len(names)
    if not names:
        raise ValueError("long_run was passed, but the model has no MIDAS terms. Leave it out.")
    if isinstance(data, pd.DataFrame) and set(names) & set(data.columns):
        others = [column for column in data.columns if column not in names]
        date_column = [] if is_dated(data.index) else others[:1]
        return [data[[*date_column, name]] if name in data else None for name in names]
    if isinstance(data, Mapping):
        if not set(data) <= set(names):
            raise ValueError(f"{argument} has the keys {list(data)}; the terms are {names}.")
        return [data.get(name) for name in names]
    if isinstance(data, list | tuple) and not all(map(np.isscalar, data)):
        if len(data) != len(names):
            raise ValueError(f"{argument} has {len(data)} items for the terms {names}.")
        named = {getattr(item, "name", None): item for item in data}
        return by_term(named, names) if set(named) == set(names) else list(data)
    if len(names) > 1:
        name = getattr(data, "name", None)
        if name not in names:
            raise ValueError(f"Pass {argument} as a dict with keys among {names}.")
        return by_term({name: data}, names)
    return [data]


class AlignedTerms:
    """
    A model's MIDAS terms on the rows of its response, and the long-run index that they sum to.

    In every method, ``params`` holds the parameters of the terms alone, and ``j`` numbers a term.

    Parameters
    ----------
    terms : list of Midas
        The terms, as ``read_terms`` returns them.
    index : Index
        Labels of the response in time order, incomplete rows included.
    rows : ndarray
        Where the complete rows are in ``index``.
    start : int
        The earliest complete row at which the likelihood may begin.
    centred : bool
        Whether to subtract each driver's mean, for an index without intercept.

    Attributes
    ----------
    start : int
        The first complete row that has all its lags, and the first of the likelihood.
    terms : list of Midas
        The terms, each with the mean and standard deviation of its driver, and its states.
    packed : Terms
        The rows from ``start``, for the kernels.
    places : list of slice
        Where each term has its values among the ``params``.
    """

    def __init__(
        self, terms: list[Midas], index: pd.Index, rows: IntArray, start: int, centred: bool = False
    ) -> None:
        self._centred = centred
        self.alignments = [Alignment(term, index, rows) for term in terms]
        self.start = max([start] + [each.first_row for each in self.alignments])
        self.names = [term.name for term in terms]
        self.terms = []
        drivers = []
        for alignment in self.alignments:
            term = alignment.term
            if term.moments:
                alignment.used_values(self.start)  # refuses a gap, as ``moments`` would
            moments = term.moments or alignment.moments(self.start)
            states = alignment.count_states(self.start)
            self.terms.append(term._with_moments(moments, term.fitted_states or states))
            drivers.append(PeriodValues(alignment.values, alignment.position[self.start :]))
        of_periods = [alignment.states for alignment in self.alignments]
        self.packed = self.pack(drivers, of_periods, max(rows.size - self.start, 0))
        self.places = [slice(*ends) for ends in pairwise(self.packed.first.tolist())]

    def pack(
        self, drivers: Sequence[PeriodValues], states: Sequence[np.ndarray | None], n_rows: int
    ) -> Terms:
        """The terms as the kernels take them, from each driver's values, positions and states."""
        n_terms = len(drivers)
        families = [term.family for term in self.terms]
        n_lags = [len(term.lags) for term in self.terms]
        most_lags = max(n_lags, default=0)
        most_values = max((driver.values.size for driver in drivers), default=0)
        tallest_basis = max((len(family.basis) for family in families), default=0)
        packed = Terms(
            values=np.zeros((n_terms, most_values + WIDTH)),
            offsets=np.zeros((n_terms, most_lags), np.int64),
            basis=np.zeros((n_terms, tallest_basis, most_lags)),
            period=np.zeros((n_terms, n_rows), np.int64),
            periods=np.zeros(n_terms, np.int64),
            lags=np.array(n_lags, np.int64),
            forms=np.array([family.form for family in families], np.int64),
            first=np.array([0, *accumulate(family.size for family in families)], np.int64),
            state=np.zeros((n_terms, most_values + WIDTH), np.int64),
            states=np.array([len(family.states) or 1 for family in families], np.int64),
        )
        for j, (values, position) in enumerate(drivers):
            term = self.terms[j]
            lags = self.alignments[j].lags
            values = values[lag_span(position, lags)]
            mean, spread = term.moments or (0.0, 1.0)
            if term.standardize:
                values = (values - mean) / spread
            elif self._centred:
                values = values - mean
            # No row uses a missing value.
            packed.values[j, : values.size] = np.where(np.isnan(values), 0, values)
            packed.offsets[j, : lags.size] = lags[-1] - lags
            packed.basis[j, : len(term.family.basis), : lags.size] = term.family.basis
            packed.period[j] = position - position[0]
            packed.periods[j] = packed.period[j, -1] + 1
            if (labels := states[j]) is not None:
                of_newest_lags = labels[position[0] - lags[0] : position[-1] - lags[0] + 1]
                packed.state[j, : of_newest_lags.size] = term._theta_numbers(of_newest_lags)
        return packed

    @cached_property
    def by_spell(self) -> tuple[IntArray, Terms]:
        """The edges of the spells, in which no term changes, and the terms with a row for each."""
        period = self.packed.period
        is_edge = np.ones(period.shape[1] + 1, bool)
        is_edge[1:-1] = (period[:, 1:] != period[:, :-1]).any(axis=0)
        (edges,) = is_edge.nonzero()
        return edges, self.packed._replace(period=period.take(edges[:-1], axis=1))

    def check_continues(self, earlier: "AlignedTerms") -> None:
        """Refuse drivers whose values differ from those that an ``earlier`` sample used."""
        for new, old in zip(self.alignments, earlier.alignments, strict=True):
            if self.start != earlier.start or not new.continues(old, self.start):
                what = "values" if old.states is None else "values or states"
                raise ValueError(
                    f"The new data change {what} of {old.term.name} that the sample already used. "
                    "Append later values only, in the same units, or use apply() on the whole."
                )

    def warn_of_new_states(self) -> None:
        """Warn of states that have no theta, since the fitted sample lacked them."""
        for term, alignment in zip(self.terms, self.alignments, strict=True):
            if new := set(alignment.used_states(self.start)) - set(term.fitted_states):
                warn(
                    f"The fit has no theta for {named(term.name, min(new))}, so that of the "
                    f"commonest state, {term._commonest_state}, stands in. Pass refit=True to "
                    "estimate it."
                )

    def is_far_from_origin(self, j: int) -> bool:
        """Whether the mean of term ``j``'s driver lies over a standard deviation from zero."""
        mean, spread = self._moments_in_index(self.terms[j])
        return abs(mean) > spread

    def state_of_periods(self, j: int) -> IntArray:
        """The number of the state of term ``j`` in each of its periods."""
        return self.packed.state[j, : self.packed.periods[j]]

    def in_state(self, j: int) -> Array:
        """Dummies of the states of term ``j``, by period and state."""
        return np.eye(self.packed.states[j])[self.state_of_periods(j)]

    def _moments_in_index(self, term: Midas) -> tuple[float, float]:
        """Mean and standard deviation of a term's driver as it enters the index."""
        if term.standardize or not term.moments:
            return 0.0, 1.0
        mean, spread = term.moments
        return 0.0 if self._centred else mean, spread

    def parameters(self, intercept: str | None) -> list[Parameter]:
        """All terms' parameters, for an index that is a log variance with this ``intercept``."""
        parameters = []
        for term in self.terms:
            mean, spread = self._moments_in_index(term)
            slope = Parameter(term.name, unit=1 / spread, intercept=intercept, center=mean)
            own = term.family.parameters(term.name, slope)
            # A state's regressor is zero in the other states.
            for i, count in enumerate(term.fitted_states.values()):
                own[i] = own[i]._replace(center=mean * count / sum(term.fitted_states.values()))
            parameters += own
        return parameters

    def values(self, j: int, theta: float, start: list[float]) -> Array:
        """Term ``j``'s parameters at a ``start`` of its family, with ``theta`` per driver's sd."""
        _, spread = self._moments_in_index(self.terms[j])
        return self.terms[j].family.values(theta / spread, start)

    def start_values(self) -> Array:
        """Parameters at which no term has an effect, and weights decay slowly."""
        of_terms = [term.family.values(0.0, term.family.starts[0]) for term in self.terms]
        return np.concatenate([np.empty(0), *of_terms])

    def check_identified(self) -> None:
        """Refuse collinear drivers, and more coefficients than a driver has periods for."""
        if not self.terms:
            return
        places, owners = linear_places(self.packed)
        if places.size < 2:
            return
        names = []
        for term, periods in zip(self.terms, self.packed.periods, strict=True):
            if not isinstance(term.family, LinearFamily):
                names += [named(term.name, state) for state in term.family.states] or [term.name]
            elif periods > term.family.size:
                names += [f"{term.name}.{label}" for label in term.family.labels]
            else:
                raise ValueError(
                    f"The returns span {periods} periods of {term.name}, too few for its "
                    f"{term.family.size} coefficients. Use fewer, or 'beta' weights."
                )
        _, by_spell = self.by_spell
        regressors = self.jacobian(self.start_values(), by_spell)[places].T
        # New data may lack a state of the fitted sample, whose theta is known all the same.
        is_checked = np.ones(places.size, bool)
        for j, alignment in enumerate(self.alignments):
            is_checked[owners == j] = not alignment.term.fitted_states
        regressors = regressors[:, is_checked]
        check_independent(regressors - regressors.mean(axis=0), list(compress(names, is_checked)))

    def index(self, params: Array, intercept: float, terms: Terms | None = None) -> Array:
        """The intercept plus all terms, on the sample's rows or on those of ``terms``."""
        terms = terms or self.packed
        index = np.full(terms.period.shape[1], intercept)
        for j, term in enumerate(self.terms):
            own = params[self.places[j]]
            if term.family.states:
                sums = self._regressors_by_state(j, own, terms)[: terms.states[j]]
                index += (own[: terms.states[j]] @ sums).take(terms.period[j])
            else:
                index += _period_sums(terms, j, term.family.coefficients(own)).take(terms.period[j])
        return index

    def jacobian(self, params: Array, terms: Terms | None = None) -> Array:
        """The derivatives of the ``index``, by parameter and row."""
        terms = terms or self.packed
        jacobian = np.empty((terms.first[-1], terms.period.shape[1]))
        for j, place in enumerate(self.places):
            if self.terms[j].family.states:
                by_period = self._regressors_by_state(j, params[place], terms)
                jacobian[place] = by_period.take(terms.period[j], axis=1)
                continue
            grad_coefficients = self.terms[j].family.grad_coefficients(params[place])
            for i, grad in enumerate(grad_coefficients, place.start):
                jacobian[i] = _period_sums(terms, j, grad).take(terms.period[j])
        return jacobian

    def _regressors_by_state(self, j: int, own: Array, terms: Terms) -> Array:
        """The derivatives of a term with states in its ``own`` parameters, for each period."""
        thetas, shapes = np.split(own, [terms.states[j]])
        state = terms.state[j, : terms.periods[j]]
        at_one = self.terms[j].family.grad_coefficients(np.r_[1.0, shapes])
        sums = np.array([_period_sums(terms, j, grad)[: state.size] for grad in at_one])
        in_state = state == np.arange(thetas.size)[:, None]
        return np.vstack([in_state * sums[0], thetas[state] * sums[1:]])

    def weighted_lags(self, j: int, weights: Array) -> Array:
        """Term ``j``'s lags summed under one vector of ``weights``, by period, less their mean."""
        sums = _period_sums(self.packed, j, weights)[: self.packed.periods[j]]
        return sums - sums.mean()

    def driver(self, j: int) -> Driver:
        """Term ``j``'s driver in the units of the index, on the periods of ``packed``."""
        alignment = self.alignments[j]
        term = self.terms[j]
        spread = term.moments[1] if term.standardize and term.moments else 1.0
        periods = np.arange(alignment.position[self.start], alignment.position[-1] + 1)
        return Driver.cut_from(alignment.values / spread, periods, alignment.lags)

    def driver_by_state(self, j: int) -> Driver:
        """Term ``j``'s driver with its origin, at which the effects of the states meet."""
        driver = self.driver(j)
        newest = driver.offsets[0]  # the first period has rows, so this value is no gap
        return driver._replace(
            values=driver.values + self.packed.values[j, newest] - driver.values[newest]
        )

    def weights(self, params: Array) -> dict[str, pd.Series]:
        """Each term's weights or coefficients by lag, with the delay included."""
        by_name = {}
        for term, place, alignment in zip(self.terms, self.places, self.alignments, strict=True):
            if isinstance(term.family, LinearFamily):
                weights = term.family.coefficients(params[place])
            else:
                weights = term.family.weights(params[place][term.family.n_thetas :])
            lags = pd.Index(alignment.lags, name="lag")
            by_name[term.name] = pd.Series(weights, lags, name=term.name)
        return by_name

    def check_shapes(self, params: Array) -> None:
        """Refuse shapes for which the weights are undefined."""
        for term, place, n_thetas in zip(self.terms, self.places, self.packed.states, strict=True):
            term._check_shapes(params[place][n_thetas:])


def _period_sums(terms: Terms, j: int, coefficients: Array) -> Array:
    """The lags of term ``j`` summed with ``coefficients``, in whole lanes of periods."""
    sums = np.empty(padded(int(terms.periods[j])))
    sum_lags(terms.values[j], terms.offsets[j], coefficients, sums)
    return sums
