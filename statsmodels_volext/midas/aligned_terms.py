"""The MIDAS terms of a variance equation, taken together."""

import copy
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..data.dates import is_dated
from ..numerics.parameters import Parameter
from ..numerics.simd import WIDTH
from ..numerics.types import Array, Data, IntArray
from . import kernels
from .alignment import Alignment, Lookup, bind
from .driver import Driver
from .term import Midas, list_terms


def read_terms(long_run: Data, given: pd.Index) -> list[Midas]:
    """Check the terms of a variance equation, and bind them to the response's labels."""
    terms = list_terms(long_run, "long_run")
    for term in terms:
        if term.lags[0] == 0:
            raise ValueError(
                f"Lag 0 of {term.name} is its value at the end of the current period, which is "
                "look-ahead in a variance equation. Start the lags at 1."
            )
        if term.weights == "free":
            raise ValueError(
                f"A variance equation needs restricted weights. Give {term.name} 'beta' or "
                "'almon' weights, or a term of its own for each lag."
            )
    return [bind(term, given) for term in terms]


def by_term(data: Data, names: list[str], argument: str = "long_run") -> list[Data]:
    """New data for each of the terms ``names``, or None where there is none."""
    if data is None:
        return [None] * len(names)
    if not names:
        raise ValueError("long_run was passed, but the model has no MIDAS terms. Leave it out.")
    if isinstance(data, pd.DataFrame) and set(names) & set(data.columns):
        others = [column for column in data.columns if column not in names]
        others = [] if is_dated(data.index) else others[:1]  # it may hold the dates
        return [data[[*others, name]] if name in data else None for name in names]
    if isinstance(data, Mapping):
        if not set(data) <= set(names):
            raise ValueError(f"{argument} has the keys {list(data)}; the terms are {names}.")
        return [data.get(name) for name in names]
    if isinstance(data, list | tuple) and not all(np.isscalar(item) for item in data):
        if len(data) != len(names):
            raise ValueError(f"{argument} has {len(data)} items for the terms {names}.")
        own = [getattr(item, "name", None) for item in data]
        return [data[own.index(name)] for name in names] if set(own) == set(names) else list(data)
    if len(names) > 1:
        name = getattr(data, "name", None)
        if name not in names:
            raise ValueError(f"Pass {argument} as a dict with keys among {names}.")
        return by_term({name: data}, names)
    return [data]


class AlignedTerms:
    """
    MIDAS terms aligned with the complete ``rows`` of a response.

    Attributes
    ----------
    start : int
        The first complete row that has all its lags, and the first of the likelihood.
    terms : list of Midas
        The terms, each with the mean and standard deviation of its driver.
    packed : kernels.Terms
        The rows from ``start``, for the kernels.
    """

    def __init__(self, terms: list[Midas], index: pd.Index, rows: IntArray, start: int) -> None:
        self._alignments = [Alignment(term, index, rows) for term in terms]
        self.start = max([start] + [alignment.first_row for alignment in self._alignments])
        self.names = [term.name for term in terms]
        self.terms = []
        for term, alignment in zip(terms, self._alignments, strict=True):
            if term.moments:
                alignment.used_values(self.start)
            self.terms.append(term.with_moments(term.moments or alignment.moments(self.start)))
        lookups = [Lookup(a.values, a.position[self.start :]) for a in self._alignments]
        self.packed = self._pack(lookups, max(rows.size - self.start, 0))

    def _pack(self, lookups: Sequence[Lookup], rows: int) -> kernels.Terms:
        count, families = len(lookups), [term.family for term in self.terms]
        lags = np.array([len(term.lags) for term in self.terms], np.int64)
        shapes = np.array([len(family.shapes) for family in families], np.int64)
        longest = max((lookup.values.size for lookup in lookups), default=0)
        packed = kernels.Terms(
            values=np.zeros((count, longest + WIDTH)),
            offsets=np.zeros((count, lags.max(initial=0)), np.int64),
            basis=np.zeros((count, shapes.max(initial=0), lags.max(initial=0))),
            period=np.zeros((count, rows), np.int64),
            periods=np.zeros(count, np.int64),
            lags=lags,
            forms=np.array([family.form for family in families], np.int64),
            first=np.r_[0, np.cumsum(shapes + 1)].astype(np.int64),
        )
        for j, (values, position) in enumerate(lookups):
            term, reach = self.terms[j], self._alignments[j].lags
            values = values[position[0] - reach[-1] : position[-1] - reach[0] + 1]
            if term.standardize and term.moments:
                values = (values - term.moments[0]) / term.moments[1]
            packed.values[j, : values.size] = np.nan_to_num(values)  # no row uses those left
            packed.offsets[j, : lags[j]] = reach[-1] - reach
            packed.basis[j, : shapes[j], : lags[j]] = families[j].basis
            packed.period[j] = position - position[0]
            packed.periods[j] = packed.period[j, -1] + 1
        return packed

    def shortened(self, count: int) -> "AlignedTerms":
        """A copy whose ``future`` starts ``count`` rows earlier."""
        earlier = copy.copy(self)
        earlier._alignments = [alignment.shortened(count) for alignment in self._alignments]
        return earlier

    def future(self, index: pd.Index, scenario: Data) -> kernels.Terms:
        """The terms on the forecast rows ``index``."""
        pairs = zip(self._alignments, by_term(scenario, self.names), strict=True)
        return self._pack([alignment.future(index, own) for alignment, own in pairs], len(index))

    def check_continues(self, earlier: "AlignedTerms") -> None:
        """Refuse drivers whose values differ from those that an ``earlier`` sample used."""
        for new, old in zip(self._alignments, earlier._alignments, strict=True):
            if self.start != earlier.start or not new.continues(old, self.start):
                raise ValueError(
                    f"The new data change values of {old.term.name} that the sample already used. "
                    "Append later values only, in the same units, or use apply() on the whole."
                )

    def moments(self) -> list[tuple[float, float]]:
        """Mean and standard deviation of each driver as it enters the index."""
        return [(0.0, 1.0) if t.standardize or not t.moments else t.moments for t in self.terms]

    def parameters(self, intercept: str) -> list[Parameter]:
        """Each term's theta and shapes, for an index that is the logarithm of a variance."""
        parameters = []
        for term, (center, scale) in zip(self.terms, self.moments(), strict=True):
            theta = Parameter("theta", unit=1 / scale, intercept=intercept, center=center)
            own = [theta, *term.family.shapes]
            parameters += [p._replace(name=f"{p.name}.{term.name}") for p in own]
        return parameters

    def starts(self, theta: float) -> list[Array]:
        """
        Parameters with slowly decaying weights, then with each term's decaying quickly.

        ``theta`` is in units of the drivers' standard deviations.
        """
        starts = []
        for quick in [-1, *(j for j, term in enumerate(self.terms) if term.family.shapes)]:
            values = []
            for j, (term, (_, scale)) in enumerate(zip(self.terms, self.moments(), strict=True)):
                values += [theta / scale, *term.family.starts[j == quick]]
            starts.append(np.array(values))
        return starts

    def regressors(self, params: Array) -> Array:
        """The weighted sum of each term's lags, by row and term."""
        return kernels.index_jacobian(self.packed, params)[self.packed.first[:-1]].T

    def slopes(self, params: Array, terms: Sequence[int]) -> Array:
        """The index's derivatives in the parameters of some terms, by row and parameter."""
        first = self.packed.first
        columns = [i for j in terms for i in range(first[j], first[j + 1])]
        return kernels.index_jacobian(self.packed, params[: first[-1]])[columns].T

    def driver(self, j: int) -> Driver:
        """Term ``j`` as it enters the index, on the periods of ``packed``."""
        alignment, term = self._alignments[j], self.terms[j]
        spread = term.moments[1] if term.standardize and term.moments else 1.0
        periods = np.arange(alignment.position[self.start], alignment.position[-1] + 1)
        return Driver.cut_from(alignment.values / spread, periods, alignment.lags)

    def weights(self, params: Array) -> dict[str, pd.Series]:
        """Each term's weights by lag, with the delay included."""
        return {
            name: pd.Series(
                kernels.lag_weights(self.packed, j, params),
                pd.Index(self._alignments[j].lags, name="lag"),
                name=name,
            )
            for j, name in enumerate(self.names)
        }

    def check_shapes(self, params: Array) -> None:
        """Refuse shapes for which the weights are undefined."""
        for j, term in enumerate(self.terms):
            term.check_shapes(params[self.packed.first[j] + 1 : self.packed.first[j + 1]])
