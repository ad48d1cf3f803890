"""Running chains side by side."""

import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..base.checks import check_count
from ..base.types import Array
from ..base.workers import Workers
from .diagnostics import diagnose, problems

MOST_STORED = 100_000_000


class Sampler(Protocol):
    """One chain with its own random numbers."""

    # Steps between looks at the progress bar. It is fixed, so the draws do not depend on timing.
    chunk: int

    @property
    def acceptance(self) -> float:
        """Share of the proposals that were accepted."""

    def advance(self, count: int) -> Array:
        """The parameters after each of ``count`` steps."""


class Schedule(NamedTuple):
    """Kept draws per chain, discarded first steps, chains, and steps per kept draw."""

    draws: int
    burn: int
    chains: int
    thin: int

    def checked(self, parameters: int) -> "Schedule":
        """The schedule, if it is valid and its draws fit in memory."""
        least = {"draws": 4, "burn": 0, "chains": 1, "thin": 1}
        schedule = Schedule(*(check_count(k, v, least[k]) for k, v in self._asdict().items()))
        check_count("chains", self.chains, 1, 1000)
        if schedule.draws * schedule.chains * parameters > MOST_STORED:
            raise ValueError(
                f"{self.chains} chains of {self.draws:,} draws exceed the limit of "
                f"{MOST_STORED:,} stored values. Keep fewer draws, and run longer with thin=."
            )
        return schedule

    @property
    def steps(self) -> int:
        """Steps of one chain."""
        return self.burn + self.draws * self.thin


def progress_bar(schedule: Schedule, show: bool | None) -> Any:
    """A tqdm bar, which by default shows in terminals and notebooks but not in logs."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # without ipywidgets, tqdm warns and draws text
        from tqdm.auto import tqdm

    if show is None:
        show = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    total = schedule.steps * schedule.chains
    return tqdm(total=total, desc="Tuning", unit="draw", disable=not show)


def run_chains(
    samplers: Sequence[Sampler], schedule: Schedule, workers: Workers, bar: Any
) -> Array:
    """Kept draws, by chain, draw and parameter."""
    lock = threading.Lock()

    def run(sampler: Sampler) -> Array:
        kept = []
        for done in range(0, schedule.steps, sampler.chunk):
            workers.check()
            path = sampler.advance(min(sampler.chunk, schedule.steps - done))
            after_burn = done + 1 + np.arange(len(path)) - schedule.burn
            kept.append(path[(after_burn > 0) & (after_burn % schedule.thin == 0)])
            with lock:
                bar.update(len(path))
        return np.vstack(kept)

    return np.array(workers.map(run, samplers))


def run_until_converged(
    samplers: Sequence[Sampler], schedule: Schedule, rounds: int, workers: Workers, bar: Any
) -> Array:
    """Run ``schedule``, and add its draws again while the diagnostics fail, ``rounds`` in all."""
    bar.set_description("Sampling")
    draws, more = run_chains(samplers, schedule, workers, bar), schedule._replace(burn=0)
    for _ in range(rounds - 1):
        if not problems(diagnose(draws, list(map(str, range(draws.shape[2]))))):
            break
        bar.total += more.steps * more.chains
        draws = np.concatenate([draws, run_chains(samplers, more, workers, bar)], axis=1)
    return draws
