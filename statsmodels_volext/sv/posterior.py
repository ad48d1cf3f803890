"""Default priors of the SV models, and the steps of an MCMC fit."""

import numbers
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from ..base.checks import check_choice
from ..base.estimate import Estimate
from ..base.parameters import Space
from ..base.types import Array, Seed
from ..base.workers import Workers
from ..mcmc.chains import Sampler, Schedule, progress_bar, run_until_converged
from ..mcmc.metropolis import Metropolis
from ..mcmc.priors import Prior, to_plain
from ..mcmc.results import estimate_from_draws
from ..mcmc.target import Funnel, Target, Transform
from ..mcmc.tuning import Tuned, laplace, tune
from . import gibbs
from .likelihood import Sample, position_of_phi, refine

if TYPE_CHECKING:
    from .model import SV

# Draws and burn-in of each chain.
DEFAULTS = {"marginal": (1000, 100), "mixture": (5000, 500)}
# Unless the user sets draws, chains that fail their diagnostics grow up to this many times.
MOST_ROUNDS = 8


def default_priors(model: "SV") -> dict[str, Any]:
    """Those of Kim, Shephard and Chib (1998), with location priors scaled to the data."""
    space: Space = model._space
    # An intercept must be free to offset each slope times the mean of its regressor.
    spread = 10 * np.linalg.norm(space.shear * space.unit, axis=1)
    priors = {name: stats.norm(space.offset[i], spread[i]) for i, name in enumerate(space.names)}
    del priors["sigma"]
    priors |= {
        "phi": stats.beta(20, 1.5, loc=-1, scale=2),
        "sigma2": stats.invgamma(2.5, scale=0.025),
    }
    priors |= {"rho": stats.uniform(-1, 2)} if model.leverage else {}
    priors |= {"nu": stats.expon(2, 10)} if model.dist == "t" else {}
    for term in model._long_run.terms:
        for shape in term._family.shapes if term.weights != "almon" else []:
            prior = stats.uniform(0, 1) if term.weights == "exp" else stats.expon(1, 5)
            priors[f"{shape.name}.{term.name}"] = prior
    return priors


def funnel_of_mu(sample: Sample, transform: Transform, center: Array) -> Funnel:
    """As phi nears 1, the data say ever less about mu."""
    i, count = position_of_phi(sample), sample.y.size

    def spread(params: Array) -> Array:
        """Standard error of the mean of an AR(1) that is observed with noise."""
        phi, sigma = params[:, i], params[:, i + 1]
        return np.sqrt(sigma**2 / ((1 - phi) * (count * (1 - phi) + 2 * phi)) + 2.5 / count)

    return Funnel(transform, sample.x.shape[1], center, spread)


def prepare(
    model: "SV",
    prior: Prior,
    starts: list[Array],
    workers: Workers,
    rng: np.random.Generator,
    tick: Callable[[], object],
) -> tuple[Target, Tuned]:
    """The posterior, on a lattice that is fine enough wherever it has mass, and a proposal."""
    level, points = model._first_level(starts[0]), np.array(starts)
    transform = Transform(model._space, prior)

    def target(coordinates: Transform | Funnel) -> Target:
        return Target(model._loglike_of_rows(level, workers), prior, coordinates)

    def level_for(rows: Array) -> int:
        return max(workers.map(lambda row: refine(model._arrays, row, level)[0], list(rows)))

    center = laplace(target(transform), transform.to_unbounded(points[:1])).means[0]
    points[0] = transform.to_params(center[None])[0]
    funnel, level = funnel_of_mu(model._arrays, transform, center), level_for(points[:1])
    tuned = tune(target(funnel), laplace(target(funnel), funnel.to_unbounded(points)), rng, tick)
    level = level_for(funnel.to_params(tuned.typical))
    return target(funnel), tuned


def sample_posterior(
    model: "SV",
    starts: list[Array],
    workers: Workers,
    *,
    draws: int | None,
    burn: int | None,
    chains: int,
    thin: int,
    priors: dict[str, Any] | None,
    sampler: str,
    rng: Seed,
    progress: bool | None,
) -> Estimate:
    """Tune a proposal, and run the chains."""
    check_choice("sampler", sampler, ("auto", *DEFAULTS))
    name = "marginal" if sampler == "auto" else sampler
    lengths = [DEFAULTS[name][i] if v is None else v for i, v in enumerate((draws, burn))]
    schedule = Schedule(lengths[0], lengths[1], chains, thin).checked(len(model.param_names))
    prior = Prior(model.param_names, default_priors(model), priors)
    sample = model._arrays
    setup = gibbs.set_up(sample, prior.distributions) if name == "mixture" else None
    seeds = np.random.default_rng(rng).integers(2**63, size=schedule.chains + 1)
    tuning_rng, *chain_rngs = map(np.random.default_rng, seeds)

    with progress_bar(schedule, progress) as bar:
        target, tuned = prepare(model, prior, starts, workers, tuning_rng, bar.refresh)

        def start(own: np.random.Generator) -> Sampler:
            if setup is None:
                return Metropolis(target, tuned, own)
            return gibbs.MixtureSampler(sample, setup, target, tuned, own)

        samplers = workers.map(start, chain_rngs)
        rounds = MOST_ROUNDS if draws is None else 1
        kept = run_until_converged(samplers, schedule, rounds, workers, bar)

    options: dict[str, Any] = {"draws": draws, "burn": burn, "chains": chains, "thin": thin}
    options |= {"sampler": sampler, "priors": to_plain(priors or {})}
    options["rng"] = int(rng) if isinstance(rng, numbers.Integral) else None
    details = {"sampler": name, "priors": to_plain(prior.distributions), "tuning": tuned.efficiency}
    details["acceptance"] = np.mean([each.acceptance for each in samplers])
    return estimate_from_draws(kept, model.param_names, options, details)
