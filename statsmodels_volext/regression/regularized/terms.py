"""The terms that enter a penalized regression, and the sums of lags that stand for each."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from ...data.anomalies import check_squares
from ...data.checks import check_independent, check_varies
from ...midas.linear_weights import LinearFamily
from ...midas.term import Midas
from ...numerics.parameters import Parameter, Space
from ...numerics.types import Array
from ..sample import RegressionSample

MOST_TERMS = 200
MOST_COEFFICIENTS = 2000
LEAST_ROWS = 20  # beyond the regressors that have no penalty


class LegendreFamily(LinearFamily):
    """Coefficients that are Legendre polynomials in the lag, orthonormal from first to last."""

    @cached_property
    def basis(self) -> Array:
        """The polynomials from degree 0, over the number of lags. The first takes their mean."""
        polynomials = legendre.legvander(np.linspace(-1, 1, self.count), self.size - 1)
        return (polynomials * np.sqrt(2 * np.arange(self.size) + 1)).T / self.count


def penalized_family(term: Midas) -> LinearFamily:
    """A term's "free" or "step" family. Any other gives way to Legendre polynomials."""
    if term.weights in ("free", "step"):
        assert isinstance(term.family, LinearFamily)
        return term.family
    count = len(term.lags)
    size = 1 if term.weights == "flat" else min(term.degree + 1, count)
    return LegendreFamily([f"legendre{degree}" for degree in range(size)], count)


def coefficient_names(sample: RegressionSample) -> list[str]:
    """The names of the plain regressors, and then of each term's sums."""
    terms = sample.inputs.terms
    sums = [f"{term.name}.{label}" for term in terms for label in penalized_family(term).labels]
    return sample.plain_names + sums


def check_size(terms: list[Midas]) -> None:
    """Refuse more terms or coefficients than a penalized fit takes."""
    if len(terms) > MOST_TERMS:
        raise ValueError(
            f"There are {len(terms):,} terms, above fit_regularized's limit of {MOST_TERMS}. Leave "
            "some out."
        )
    count = sum(penalized_family(term).size for term in terms)
    if count > MOST_COEFFICIENTS:
        raise ValueError(
            f"The terms have {count:,} coefficients, above fit_regularized's limit of "
            f"{MOST_COEFFICIENTS:,}. Use 'polynomial' weights in place of 'free' ones."
        )


def without(sample: RegressionSample, names: Collection[str]) -> RegressionSample:
    """The sample without the terms of these ``names``, on all periods that the others can use."""
    kept = [j for j, term in enumerate(sample.inputs.terms) if term.name not in names]
    return replace(
        sample,
        inputs=sample.inputs._replace(terms=[sample.inputs.terms[j] for j in kept]),
        series=[sample.series[j] for j in kept],
        ends=[sample.ends[j] for j in kept],
        is_own=[sample.is_own[j] for j in kept],
        used=sample.periods.complete,
    ).where_complete()


def too_short(sample: RegressionSample) -> dict[str, str]:
    """The terms that have their lags in under half as many periods as the longest, and why."""
    rows = sample.periods.complete
    lagged = sample.observed_regressors().lagged
    counts = [int((~np.isnan(matrix[rows]).any(axis=1)).sum()) for matrix in lagged]
    return {
        term.name: f"is too short, with all its lags in {count} of {rows.size} periods"
        for term, count in zip(sample.inputs.terms, counts, strict=True)
        if 2 * count < max(counts)
    }


def constant_or_repeated(sample: RegressionSample) -> dict[str, str]:
    """The terms that are constant, or repeat an earlier one in any units, and why."""
    causes = {}
    distinct: dict[str, Array] = {}
    for term, matrix in zip(sample.inputs.terms, sample.observed_regressors().lagged, strict=True):
        lags = matrix[sample.used]
        largest = np.abs(lags).max()
        if largest > 1e150:
            raise ValueError(
                f"{term.name} has a value too large to be squared. Correct it, or replace it by "
                "NaN if it marks a missing value."
            )
        if np.ptp(lags, axis=0).max() <= 1e-13 * largest:
            causes[term.name] = "is constant"
            continue
        direction = (lags - lags.mean(axis=0)).ravel() / largest
        direction /= np.linalg.norm(direction)
        for name, earlier in distinct.items():
            if earlier.size == direction.size and abs(earlier @ direction) > 1 - 1e-12:
                causes[term.name] = f"duplicates {name}"
                break
        else:
            distinct[term.name] = direction
    return causes


def least_rows(sample: RegressionSample) -> int:
    """The fewest rows on which a penalty can be validated."""
    return len(sample.plain_names) + LEAST_ROWS


def awaiting_penalty(sample: RegressionSample) -> RegressionSample | None:
    """
    A sample that least squares has refused, on the periods that a penalized fit would use.

    It is None if a penalty would not help. Faults of the response or of the plain regressors, which
    have no penalty, are errors.
    """
    terms = sample.inputs.terms
    if len(terms) > 1:
        check_size(terms)
    elif not terms or sample.nobs >= sample.least_rows or terms[0].family.size > MOST_COEFFICIENTS:
        return None
    short = too_short(sample)
    used = without(sample, short).used
    if used.size < least_rows(sample):
        return None
    # A short series lacks values in these periods, so they cannot give it a mean and a spread.
    terms = [term._with_moments((0.0, 1.0)) if term.name in short else term for term in terms]
    sample = replace(sample, inputs=sample.inputs._replace(terms=terms)).on_periods(used)
    check_squares(sample.response)
    check_varies(sample.periods.y[used], sample.name, sample.response.index)
    check_independent(sample.observed_regressors().plain[used], sample.plain_names)
    return sample


def refusal(sample: RegressionSample, error: ValueError) -> str:
    """Why least squares refuses a sample that awaits a penalty, given its first ``error``."""
    short = [f"{name} {cause}." for name, cause in too_short(sample).items()]
    advice = "Or use fit_regularized(), which chooses among the terms."
    return " ".join([*short, str(error), advice])


def parameter_space(sample: RegressionSample) -> Space:
    """The parameters of a regression that has no design, for their names alone."""
    parameters = [Parameter(name) for name in sample.plain_names]
    for term in sample.inputs.terms:
        parameters += term.family.parameters(term.name, Parameter(term.name))
    return Space(parameters)
