"""
The placebo test by the likelihood ratio, which fits the model anew with each placebo.

Under the linear link, a realized variance gains most in a distant mode, whose short run is far less
persistent. The score at the fit without the driver cannot see that mode.
"""

from typing import TYPE_CHECKING

import numpy as np

from ...data.checks import quietly
from ...numerics.types import Array
from ...numerics.workers import progress_bar
from ..driver import interpolate_gaps, lag_span
from .driver_test import DriverTest, Placebos, ranked

if TYPE_CHECKING:
    from ..driven import DrivenModel


def likelihood_ratio_test(
    model: "DrivenModel", j: int, method: str, placebos: Placebos
) -> DriverTest:
    """Rank the likelihood ratio of term ``j`` among those of its placebos."""
    drivers = model.sample.drivers
    alignment = drivers.alignments[j]
    used = lag_span(alignment.position[drivers.start :], alignment.lags)

    with model._driver_search(method) as search:
        null = search.objective_at(search.fit_without([j]))
        plain_fit = search.plain_fit
        params = search.fit_without([])
        highest = search.objective_at(params)
        term = drivers.terms[j]
        own = params[search.of_term(j)]
        if rows := list(term.fitted_states.values()):
            effect = own[: len(rows)] @ rows
        else:
            effect = term.family.coefficients(own).sum()

    def highest_with(values: Array) -> float:
        """The highest log likelihood with other ``values`` of the driver."""
        terms = list(model._terms)
        terms[j] = terms[j]._replace(x=alignment.series_with(used, values))
        with quietly():
            twin = model._on_inputs(model.sample.inputs._replace(long_run=terms))
        with twin._driver_search(method) as search:
            search.plain_fit = plain_fit  # which no driver's values change
            return search.objective_at(search.fit_without([]))

    of_placebos = []
    title = f"Placebos of {drivers.names[j]}"
    with progress_bar(placebos.reps, title, "fit", None, delay=1) as bar:
        for batch in placebos.like(interpolate_gaps(alignment.values[used])):
            for values in batch.T:
                of_placebos.append(highest_with(values))
                bar.update()
    # A gain below the search's own precision is none, so that it ties with the others.
    ratios = 2 * (np.array([highest, *of_placebos]) - null)
    ratios[ratios < 1e-3] = 0
    return ranked(drivers.names[j], np.copysign(ratios[0], effect), ratios[1:], "Likelihood ratio")
