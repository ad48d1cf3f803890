"""Default priors of the SV models, and the steps of an MCMC fit."""

import numbers
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from ..base.checks import check_choice
from ..base.estimate import Estimate
from ..base.parameters import Space
from ..base.types import Array, Seed
from ..base.workers import Workers
from ..mcmc.chains import Sampler, Schedule, progress_bar, run_chains
from ..mcmc.metropolis import Metropolis
from ..mcmc.priors import Prior, to_plain
from ..mcmc.results import estimate_from_draws
from ..mcmc.target import Target, Transform
from ..mcmc.tuning import laplace, tune
from . import gibbs
from .likelihood import refine

if TYPE_CHECKING:
    from .model import SV

# Draws and burn-in of each chain.
DEFAULTS = {"marginal": (1500, 100), "mixture": (5000, 500)}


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
    draws, burn = (DEFAULTS[name][i] if v is None else v for i, v in enumerate((draws, burn)))
    schedule = Schedule(draws, burn, chains, thin).checked(len(model.param_names))
    prior = Prior(model.param_names, default_priors(model), priors)
    transform, sample = Transform(model._space, prior), model._arrays
    setup = gibbs.set_up(sample, prior.distributions) if name == "mixture" else None
    seeds = np.random.default_rng(rng).integers(2**63, size=schedule.chains + 1)
    tuning_rng, *chain_rngs = map(np.random.default_rng, seeds)

    def target_at(level: int) -> Target:
        return Target(model._loglike_of_rows(level, workers), prior, transform)

    with progress_bar(schedule, progress) as bar:
        level, points = model._first_level(starts[0]), transform.to_unbounded(np.array(starts))
        while True:
            modes = laplace(target_at(level), points)
            points = modes.means
            needed = max(refine(sample, mode, level)[0] for mode in transform.to_params(points))
            if needed == level:
                break
            level = needed
        target = target_at(level)
        tuned = tune(target, modes, tuning_rng, bar.refresh)

        def start(own: np.random.Generator) -> Sampler:
            if setup is None:
                return Metropolis(target, tuned, own)
            return gibbs.MixtureSampler(sample, setup, target, tuned, own)

        samplers = workers.map(start, chain_rngs)
        kept = run_chains(samplers, schedule, workers, bar)

    options = schedule._asdict() | {"sampler": sampler, "priors": to_plain(priors or {})}
    options["rng"] = int(rng) if isinstance(rng, numbers.Integral) else None
    details = {"sampler": name, "priors": to_plain(prior.distributions), "tuning": tuned.efficiency}
    details["acceptance"] = np.mean([each.acceptance for each in samplers])
    return estimate_from_draws(kept, model.param_names, options, details)
