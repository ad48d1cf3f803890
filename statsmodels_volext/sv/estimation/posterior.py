"""Default priors of the SV models, and the steps of an MCMC fit."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from ...base.estimate import Estimate
from ...mcmc.chains import Sampler
from ...mcmc.fitting import MCMCRun, MCMCSettings
from ...mcmc.metropolis import Metropolis
from ...mcmc.modes import Basins, find_posterior_modes
from ...mcmc.priors import Prior, diffuse_priors
from ...mcmc.target import Funnel, LogPosterior, Transform
from ...mcmc.tuning import TunedProposal, laplace_mixture, nearest_mode, tune
from ...numerics.types import Array, Record
from ...numerics.workers import Workers
from ..arrays import SVArrays, position_of_mu, position_of_phi
from ..batched import BatchedLikelihood, rough_objective
from ..likelihood import SVLikelihood
from ..priors import autoregression_priors, check_prior_of_sigma, prior_presets
from ..samplers import gibbs, hmc
from .search import SVSearch

# Default draws of each chain, for each sampler. "auto" is the first.
DRAWS = {"marginal": 1000, "mixture": 5000, "hmc": 5000}
# The marginal sampler forgets its start with the first candidate that it accepts.
_SHORT_BURNS = {"marginal": 25}


def default_priors(likelihood: SVLikelihood) -> Record:
    """A prior for each parameter. Those of locations and slopes scale with the data."""
    priors = diffuse_priors(likelihood.space) | autoregression_priors()
    del priors["sigma"]
    if likelihood.arrays.leverage:
        priors["rho"] = stats.uniform(-1, 2)
    priors |= likelihood.dist_options.priors
    for term in likelihood.sample.drivers.terms:
        if term.weights != "almon":  # whose shapes keep their diffuse priors
            prior = stats.uniform(0, 1) if term.weights == "exp" else stats.expon(1, 5)
            for shape in term.family.shapes:
                priors[f"{shape.name}.{term.name}"] = prior
    return priors


def funnel_of_mu(arrays: SVArrays, prior: Prior, transform: Transform, center: Array) -> Funnel:
    """
    Coordinates that measure mu in its own standard errors, from its value at ``center``.

    As phi nears 1, the data say ever less about mu. No fixed proposal would fit that funnel.
    It stops widening where the prior says more than the data.
    """
    i = position_of_phi(arrays)
    mu = position_of_mu(arrays)
    count = arrays.y.size
    prior_sd = (prior.quantiles(0.84)[mu] - prior.quantiles(0.16)[mu]) / 2

    def spread(params: Array) -> Array:
        """Posterior standard deviation of the mean of an AR(1) that is observed with noise."""
        phi = params[:, i]
        sigma = params[:, i + 1]
        variance = sigma**2 / ((1 - phi) * (count * (1 - phi) + 2 * phi)) + 2.5 / count
        return (1 / variance + 1 / prior_sd**2) ** -0.5

    return Funnel(transform, mu, center, spread)


def tune_proposal(
    likelihood: SVLikelihood,
    prior: Prior,
    starts: list[Array],
    workers: Workers,
    rng: np.random.Generator,
    tick: Callable[[], object],
) -> tuple[LogPosterior, TunedProposal, Basins]:
    """The posterior on a lattice that is fine enough for it, a proposal, and the modes."""
    search = SVSearch(likelihood, workers, rough=True)
    points = np.array([*starts, *search.starts()])
    transform = Transform(likelihood.space, prior)
    loglike = BatchedLikelihood(likelihood, search.level, workers)

    # Step 1. One mode, on which to centre the coordinates.
    objective = rough_objective(LogPosterior(loglike, prior, transform))
    center = nearest_mode(objective, transform.to_unbounded(points[:1])[0])
    points[0] = transform.to_params(center[None])[0]
    funnel = funnel_of_mu(likelihood.arrays, prior, transform, center)

    # Step 2. All the modes, each with a normal approximation.
    loglike = loglike.fine_enough_for(points[:1])
    objective = rough_objective(LogPosterior(loglike, prior, funnel))
    found = find_posterior_modes(objective, funnel, funnel.to_unbounded(points), search.screens())
    modes = laplace_mixture(objective, found)

    # Step 3. A proposal that covers them.
    loglike = loglike.fine_enough_for(funnel.to_params(modes.means))
    tuned = tune(LogPosterior(loglike, prior, funnel), modes, rng, tick)

    # Step 4. A lattice that serves the posterior's typical draws.
    loglike = loglike.fine_enough_for(funnel.to_params(tuned.typical))
    return LogPosterior(loglike, prior, funnel), tuned, Basins(funnel, modes, tuned.masses)


def sample_posterior(
    likelihood: SVLikelihood, starts: list[Array], settings: MCMCSettings, workers: Workers
) -> Estimate:
    """Tune a proposal, and run the chains. ``starts`` are more places to seek modes from."""
    arrays = likelihood.arrays
    names = likelihood.space.names
    defaults = default_priors(likelihood)
    with MCMCRun(settings, DRAWS, names, defaults, workers, prior_presets(), _SHORT_BURNS) as run:
        if run.sampler != "marginal" and not likelihood.dist_options.is_student:
            raise ValueError(
                f"sampler={run.sampler!r} needs normal or t shocks; got dist={likelihood.dist!r}. "
                "Use sampler='marginal', which is the default."
            )
        setup = gibbs.set_up(arrays, run.prior.distributions) if run.sampler == "mixture" else None
        target, tuned, basins = tune_proposal(
            likelihood, run.prior, starts, workers, run.rng, run.bar.refresh
        )

        def start(chain: int, rng: np.random.Generator) -> Sampler:
            if setup is not None:
                return gibbs.MixtureSampler(arrays, setup, target, tuned, rng)
            if run.sampler == "marginal":
                return Metropolis(target, tuned, rng)
            typical = target.transform.to_params(tuned.typical)
            table = Transform(likelihood.space, run.prior).table(run.prior)
            return hmc.HamiltonianSampler(
                arrays, table, typical[chain % len(typical)], run.burn, rng
            )

        estimate = run.sample(start, basins)
    return check_prior_of_sigma(estimate, names)
