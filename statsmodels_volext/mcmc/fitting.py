"""The steps from the arguments of ``fit`` to an ``Estimate``, which every sampler shares."""

import numbers
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy.stats.distributions import rv_frozen

from ..base.estimate import Estimate
from ..numerics.arguments import check_choice
from ..numerics.types import Array, Record, Seed
from ..numerics.workers import Workers, progress_bar
from .chains import ChainLengths, Sampler, run_chains
from .diagnostics import diagnose, problems
from .modes import Basins
from .priors import Prior, to_plain

# Unless the user sets draws, chains that fail their diagnostics grow to this many times as long.
MOST_ROUNDS = 8


class MCMCSettings(NamedTuple):
    """The arguments of ``fit`` that concern MCMC."""

    draws: int | None = None
    burn: int | None = None
    chains: int = 4
    thin: int = 1
    priors: dict[str, rv_frozen] | str | None = None
    sampler: str = "auto"
    rng: Seed = None
    progress: bool | None = None

    def _sampling_options(self) -> Record:
        """The settings by name, without the seed and the progress bar."""
        options = self._asdict()
        del options["rng"], options["progress"]
        return options

    def for_refit(self) -> Record:
        """The arguments that a refit repeats, as plain data that can be saved."""
        return self._sampling_options() | {
            "priors": to_plain(self.priors or {}),
            "rng": int(self.rng) if isinstance(self.rng, numbers.Integral) else None,
        }

    def check_used_by(self, method: str, cov_type: str | None) -> None:
        """Refuse arguments that ``method`` would ignore."""
        if method == "mcmc":
            unused = [] if cov_type is None else ["cov_type"]
        else:
            given = self._sampling_options()
            unused = [name for name in given if given[name] != self._field_defaults[name]]
        if unused:
            raise ValueError(f"{unused[0]} has no effect with method={method!r}. Leave it out.")


class MCMCRun:
    """
    One MCMC fit. It is a context manager, which shows a progress bar while it is open.

    ``samplers`` maps the names of the model's samplers to their default numbers of draws. The
    first is the one that "auto" chooses. ``names`` are those of the parameters. ``presets`` are
    the sets of priors that the user may choose by name. The default burn-in is a tenth of the
    default draws, unless a sampler has its own in ``short_burns``.

    Attributes
    ----------
    sampler : str
        The name of the chosen sampler.
    prior : Prior
        The user's priors, completed by the defaults.
    burn : int
        Discarded first steps of each chain.
    rng : Generator
        Random numbers for tuning. Each chain has its own.
    chains : list of Sampler
        The chains as ``sample`` left them.
    """

    def __init__(
        self,
        settings: MCMCSettings,
        samplers: dict[str, int],
        names: list[str],
        default_priors: dict[str, rv_frozen],
        workers: Workers,
        presets: dict[str, Record] | None = None,
        short_burns: dict[str, int] | None = None,
    ) -> None:
        check_choice("sampler", settings.sampler, ("auto", *samplers))
        self.sampler = next(iter(samplers)) if settings.sampler == "auto" else settings.sampler
        default_draws = samplers[self.sampler]
        default_burn = (short_burns or {}).get(self.sampler, default_draws // 10)
        self._lengths = ChainLengths(
            default_draws if settings.draws is None else settings.draws,
            default_burn if settings.burn is None else settings.burn,
            settings.chains,
            settings.thin,
        ).checked(len(names))
        self.burn = self._lengths.burn
        self.prior = Prior(names, default_priors, settings.priors, presets)
        self._settings = settings
        self._names = names
        self._workers = workers
        seeds = np.random.default_rng(settings.rng).integers(2**63, size=settings.chains + 1)
        self.rng, *self._chain_rngs = map(np.random.default_rng, seeds)

    def __enter__(self) -> Self:
        total = self._lengths.steps * self._lengths.chains
        self.bar = progress_bar(total, "Tuning", "draw", self._settings.progress)
        return self

    def __exit__(self, *error: object) -> None:
        self.bar.close()

    def sample(
        self,
        start: Callable[[int, np.random.Generator], Sampler],
        basins: Basins | None = None,
        can_converge: bool = True,
    ) -> Estimate:
        """
        Run the chains, and summarise their draws.

        ``start`` makes a chain from its number and its generator. If the posterior's ``basins``
        are given, the chains count as converged only if they also move between them. Unless they
        ``can_converge``, they are not lengthened.
        """
        self.chains = self._workers.map(
            lambda i: start(i, self._chain_rngs[i]), range(self._lengths.chains)
        )
        self.bar.set_description("Sampling")
        draws, notes = self._draw_until_converged(basins, can_converge)
        converged = not notes
        divergences = sum(chain.divergences for chain in self.chains)
        if divergences > 0.01 * sum(chain.tried.total() for chain in self.chains):
            notes.append(f"{divergences} trajectories diverged. Raise burn.")
        details = {
            "sampler": self.sampler,
            "priors": to_plain(self.prior.distributions),
            "acceptance": {step: self._acceptance_rate(step) for step in self.chains[0].tried},
            "divergences": divergences,
        }
        pooled = draws.reshape(-1, len(self._names))
        return Estimate(
            "mcmc",
            pooled.mean(axis=0),
            np.cov(pooled.T),
            "posterior",
            converged,
            notes,
            self._settings.for_refit(),
            draws,
            details,
            remarks=basins.remarks(draws, self._names) if converged and basins else [],
        )

    def _draw_until_converged(
        self, basins: Basins | None, can_converge: bool
    ) -> tuple[Array, list[str]]:
        """The draws by chain, draw and parameter, and any convergence problems that remain."""
        lengths = self._lengths
        most_rounds = MOST_ROUNDS if self._settings.draws is None and can_converge else 1
        rounds = []
        while True:
            rounds.append(run_chains(self.chains, lengths, self._workers, self.bar.update))
            draws = np.hstack(rounds)
            notes = basins.problems(draws, self._names) if basins else []
            notes = notes or problems(diagnose(draws, self._names))
            if not notes or len(rounds) == most_rounds:
                return draws, notes
            if basins and not basins.all_visited(draws):
                return draws, notes  # longer chains would still cross too seldom
            lengths = lengths._replace(burn=0)
            self.bar.total += lengths.steps * lengths.chains

    def _acceptance_rate(self, step: str) -> float:
        return float(np.mean([chain.accepted[step] / chain.tried[step] for chain in self.chains]))
