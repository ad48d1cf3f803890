"""One Markov chain of the level-shift model: its start, its adaptation and its sweeps."""

import numpy as np
import pandas as pd

from ...mcmc.chains import Sampler
from ...mcmc.densities import PriorTable, to_coordinate
from ...numerics.interrupts import defer_sigint
from ...numerics.simd import exp_of, padded
from ...numerics.types import Array, IntArray
from ..samplers.mixture import floor_for
from .parameters import LINE_OFFSETS, ShiftLayout, draw_constant
from .smoothed import StateSummary
from .sweep import ShiftState, Sweeper

_NO_PRIORS = PriorTable(np.empty(0), np.empty(0), np.empty(0), np.empty((0, 9)), np.empty(0))
_WARM_UP_SWEEPS = 30
# The mixture fits the far left tail badly. Any tiny return says the same of its variance, so the
# floor is raised to where the mixture fits, and the correction rejects fewer moves.
_FLOOR_FACTOR = 200
# After so many sweeps, the mean return moves and the states are recorded.
_SWEEPS_PER_BATCH = 4
# A first guess at the rows times the posterior covariance of sigma, phi and sigma_noise, on their
# unbounded scales. The priors count for _PRIOR_ROWS.
_COVARIANCE = np.array([[120.0, -220.0, 0.0], [-220.0, 700.0, 0.0], [0.0, 0.0, 2.0]])
_PRIOR_ROWS = 600
# The lanes' spacing in each direction, in posterior standard deviations. The components and the
# shifts pin the parameters down more than the data do, most of all along the first.
_SPACINGS = np.array([0.4, 0.7, 0.7])


def _find_outliers(y: Array, has_noise: bool) -> IntArray:
    """The few rows that depart most from the month before, the most extreme last."""
    values = pd.Series(y if has_noise else np.abs(y - np.median(y)))
    usual = values.rolling(22, 5).mean().shift()
    surprise = abs(values - usual) if has_noise else values / usual
    count = min(2 + y.size // 800, 100)  # each block of a scan looks through all of them
    return np.argsort(surprise.fillna(0).to_numpy(), kind="stable")[-count:]


def _first_covariance(nobs: int, prior_precisions: Array) -> Array:
    """Guess the posterior covariance of sigma, phi and any sigma_noise, within their priors."""
    count = prior_precisions.size
    guess = _COVARIANCE[:count, :count] / (nobs + _PRIOR_ROWS)
    narrowing = np.maximum(prior_precisions * guess.diagonal(), 1) ** -0.5
    return guess * np.outer(narrowing, narrowing)


class ShiftSampler(Sampler):
    """
    One chain on the returns or log variances ``y``.

    It starts from ``params`` and a shift every ``spacing`` rows or, if that is 0, no shifts.
    Without ``priors`` the parameters stay fixed, and only the states are drawn. The directions in
    which the parameters move adapt during the first ``burn`` sweeps.

    Attributes
    ----------
    summary : StateSummary
        The states that it has visited since the burn-in.
    """

    def __init__(
        self,
        y: Array,
        layout: ShiftLayout,
        priors: PriorTable | None,
        params: Array,
        spacing: int,
        burn: int,
        rng: np.random.Generator,
    ) -> None:
        super().__init__()
        nobs = y.size
        self.y = y
        self.chunk = _SWEEPS_PER_BATCH * int(np.clip(250_000 // nobs, 1, 25))
        self.summary = StateSummary(nobs)
        self._layout = layout
        self._burn = burn
        self._rng = rng
        self._floor = np.ones(nobs) if layout.has_noise else _FLOOR_FACTOR * floor_for(y)

        self._priors = priors or _NO_PRIORS
        outliers = _find_outliers(y, layout.has_noise)
        self._sweeper = Sweeper(nobs, layout, self._priors, outliers, rng)
        self._moving = []  # the positions of the parameters that move along lines
        if priors:
            offsets = LINE_OFFSETS if layout.has_noise else LINE_OFFSETS[:2]
            self._moving = [layout.phi_position + offset for offset in offsets]
        self._set_directions(_first_covariance(nobs, self._priors.precision[self._moving]))
        self._history: list[list[float]] = []

        shifts = np.zeros(nobs, bool)
        if spacing:
            shifts[spacing::spacing] = True
        self.start_at(params.copy(), np.zeros(nobs), np.full(nobs, layout.first_mean), shifts)
        # Flat states say nothing of the parameters, and may have a weight that no proposal matches.
        self._sweeper.sweep(self._directions[:0], -np.inf)
        for _ in range(_WARM_UP_SWEEPS):
            self._sweeper.sweep(self._directions, -np.inf)

    @property
    def state(self) -> ShiftState:
        """Where the chain stands."""
        return self._sweeper.state

    def start_at(self, params: Array, h: Array, level: Array, shifts: np.ndarray) -> None:
        """Put the chain at these parameters and states."""
        log_variance = np.pad(level + h, (0, padded(h.size) - h.size))
        self._subtract_mean(ShiftState(params, shifts, log_variance, level))

    def _subtract_mean(self, state: ShiftState) -> None:
        mean = state.params[: self._layout.phi_position].sum()  # const, or zero without one
        self._sweeper.start_at(state, self.y - mean, self._floor)

    def _set_directions(self, covariance: Array) -> None:
        """
        Take the lines along which the parameters move from the Cholesky factor of ``covariance``.

        The first direction moves sigma, with the others following. The second holds sigma.
        """
        self._covariance = covariance
        directions = np.linalg.cholesky(covariance) * _SPACINGS[: len(covariance)]
        self._directions = np.zeros((len(covariance), self._priors.precision.size))
        self._directions[:, self._moving] = directions.T

    def _adapt(self) -> None:
        """Record the parameters, and now and then turn the directions toward their covariance."""
        params = self.state.params
        self._history.append([to_coordinate(self._priors, i, params[i]) for i in self._moving])
        count = len(self._history)
        if count % 12 == 0 and count > 12:
            recent = np.array(self._history[count // 3 :])
            self._set_directions(0.5 * np.cov(recent.T) + 0.5 * self._covariance)

    def advance(self, count: int) -> Array:
        """Run ``count`` sweeps, and return a row of parameters for each."""
        return defer_sigint(self._advance, count)  # once for all its kernels, which is quicker

    def _advance(self, count: int) -> Array:
        path = np.empty((count, self.state.params.size))
        accepted = np.empty(count, bool)
        log_uniforms = -self._rng.standard_exponential(count)
        for done in range(0, count, _SWEEPS_PER_BATCH):
            if self._moving and self._layout.phi_position > 0:  # const is estimated
                precisions = exp_of(-self.state.log_variance[: self.y.size])
                draw_constant(self.y, precisions, self._priors, self.state.params, self._rng)
                self._subtract_mean(self.state)
            stop = min(done + _SWEEPS_PER_BATCH, count)
            for i in range(done, stop):
                accepted[i] = self._sweeper.sweep(self._directions, log_uniforms[i])
                path[i] = self.state.params
            if self.steps + stop > self._burn:
                self.summary.add(self.state)
            elif self._moving:
                self._adapt()
        if not self._layout.has_noise:
            self.count("correction", accepted)
        return path
