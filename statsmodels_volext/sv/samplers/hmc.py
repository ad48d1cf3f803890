"""
The Hamiltonian Monte Carlo sampler of Abanto-Valle, Rodriguez and Garrafa-Aragon (2020).

A sweep makes these moves. The first three are those of the paper's algorithm 1.

1. "path": all log variances at once, by HMC.
2. "variance": mu, the terms' parameters, phi, sigma and rho, by Riemann-manifold HMC.
3. "mean": the mean's coefficients and nu, by Riemann-manifold HMC, if the model has any.
4. "scale", twice: sigma and h stretched together, by a random walk (after Yu and Meng 2011). A path
   pins sigma down, so the other moves alone shift it slowly.
"""

import math

import numpy as np

from ...distributions.student_t import TDensity
from ...mcmc.chains import Sampler
from ...mcmc.densities import PriorTable, log_prior, to_coordinate, to_parameter
from ...midas.kernels import index_jacobian
from ...numerics.compiled import kernel
from ...numerics.types import Array
from ..arrays import (
    SVArrays,
    log_tau_of,
    nu_of,
    position_of_mu,
    position_of_phi,
    process_of,
    residuals_of,
)
from ..lattice.states import LatticeFilter, mean_and_sd
from . import joint, rmhmc

# The acceptance rates toward which the step sizes adapt.
_TARGET_RATES = {"path": 0.75, "variance": 0.85, "mean": 0.85, "scale": 0.45}
_MOST_LEAPS = 32


@kernel
def propose_path(
    arrays: SVArrays,
    params: Array,
    log_variance: Array,
    step: float,
    count: int,
    rng: np.random.Generator,
) -> tuple[Array, float]:
    """
    Log variances after ``count`` leapfrog steps, and their log odds.

    The mass matrix is the expected curvature, which is tridiagonal, so all directions turn at about
    one radian per unit of time. Its Cholesky factor has ``root`` on the diagonal and
    ``-carry * root`` beside it, and solving with that factor is a recursion.
    """
    phi, sigma, rho = process_of(arrays, params)
    variance = sigma * sigma * (1 - rho * rho)
    diagonal = (1 + phi * phi + (sigma * rho) ** 2 / 4) / variance + 0.5
    root = math.sqrt((diagonal + math.sqrt(diagonal**2 - 4 * (phi / variance) ** 2)) / 2)
    carry = phi / (variance * root * root)
    residuals = residuals_of(arrays, params)
    log_tau = log_tau_of(arrays, params)
    path = log_variance.copy()
    momentum = np.empty(path.size)
    log_odds = 0.0
    for t in range(path.size):
        momentum[t] = rng.standard_normal()
        log_odds += momentum[t] ** 2 / 2
    for leap in range(count + 1):
        density = joint.evaluate(arrays, params, residuals, log_tau, path)
        # The log density counts at the end, and against that at the start.
        log_odds += density.value * ((leap == count) - (leap == 0))
        gradient = density.grad_log_variance
        kick = step / root * (1.0 if 0 < leap < count else 0.5)
        solved = 0.0
        for t in range(path.size):
            solved = gradient[t] + carry * solved
            momentum[t] += kick * solved
        if leap < count:
            solved = 0.0
            for t in range(path.size - 1, -1, -1):
                solved = momentum[np.uint64(t)] + carry * solved
                path[np.uint64(t)] += step / root * solved
    for t in range(path.size):
        log_odds -= momentum[t] ** 2 / 2
    return path, log_odds


def propose_scale(
    arrays: SVArrays, priors: PriorTable, params: Array, log_variance: Array, shift: float
) -> tuple[Array, Array, float]:
    """
    Move the unbounded coordinate of sigma by ``shift``, and stretch h in proportion to sigma.

    Returns the new parameters, the new log variances and their log odds.
    """
    i = position_of_phi(arrays) + 1
    z = to_coordinate(priors, i, params[i])
    new = params.copy()
    new[i] = to_parameter(priors, i, z + shift)[0]
    stretch = new[i] / params[i]
    residuals = residuals_of(arrays, params)
    log_tau = log_tau_of(arrays, params)
    stretched = log_tau + (log_variance - log_tau) * stretch
    after = joint.evaluate(arrays, new, residuals, log_tau, stretched).value
    before = joint.evaluate(arrays, params, residuals, log_tau, log_variance).value
    prior = log_prior(priors, i, z + shift)[0] - log_prior(priors, i, z)[0]
    return new, stretched, after - before + prior + log_tau.size * math.log(stretch)


class HamiltonianSampler(Sampler):
    """One chain from ``params``. Its step sizes adapt during the first ``burn`` sweeps."""

    def __init__(
        self,
        arrays: SVArrays,
        priors: PriorTable,
        params: Array,
        burn: int,
        rng: np.random.Generator,
    ) -> None:
        super().__init__()
        self._arrays = arrays
        self._priors = priors
        self._burn = burn
        self._rng = rng
        nobs = arrays.y.size
        self.chunk = int(np.clip(200_000 // nobs, 1, 100))
        self._step_sizes = {
            "path": 1.2 / nobs**0.25,
            "variance": 0.5,
            "mean": 0.5,
            "scale": 3 / np.sqrt(nobs),
        }

        mu = position_of_mu(arrays)
        phi = position_of_phi(arrays)
        nu = params.size - arrays.student
        self._blocks = {
            "variance": np.arange(mu, nu),
            "mean": np.r_[:mu, nu : params.size].astype(np.int64),
        }
        self._moves = ["path", "variance", "mean", "scale", "scale"]
        if not self._blocks["mean"].size:
            self._moves.remove("mean")

        # The derivatives of log tau in the unbounded coordinates, held at their starting values.
        slopes = np.vstack([np.ones(nobs), index_jacobian(arrays.terms, params[mu + 1 : phi])])
        for i, row in enumerate(slopes, mu):
            row *= to_parameter(priors, i, to_coordinate(priors, i, params[i]))[1]
        now = slopes[:, 1:]
        lag = slopes[:, :-1]
        first = slopes[:, :1]
        self._index_products = joint.IndexProducts(
            now @ now.T, now @ lag.T + lag @ now.T, lag @ lag.T, first @ first.T
        )

        density = TDensity.at(nu_of(arrays, params))
        run = LatticeFilter(arrays, params, log_tau_of(arrays, params), density, 0)
        self.params = params.copy()
        self.log_variance = run.log_tau + mean_and_sd(run.smoothed)[0]
        # The smoothed path lacks the roughness of a draw, and would pull sigma to zero.
        step = self._step_sizes["path"] / 4
        for _ in range(5):
            path, log_odds = propose_path(arrays, self.params, self.log_variance, step, 30, rng)
            if log_odds > -50:
                self.log_variance = path

    def _propose(self, move: str) -> tuple[Array, Array, float]:
        """The parameters and log variances that a ``move`` proposes, and their log odds."""
        arrays = self._arrays
        params = self.params
        path = self.log_variance
        rng = self._rng
        if move == "scale":
            shift = self._step_sizes[move] * rng.standard_normal()
            return propose_scale(arrays, self._priors, params, path, shift)
        step = self._step_sizes[move] * rng.uniform(0.8, 1.2)
        count = min(math.ceil(1.5 / step), _MOST_LEAPS)  # a quarter turn
        if move == "path":
            return params, *propose_path(arrays, params, path, step, count, rng)
        if move == "mean":
            of_mean = joint.mean_information(arrays, params, path)
        else:  # the metric of the other block does not read it
            of_mean = np.zeros((position_of_mu(arrays),) * 2)
        target = rmhmc.BlockPosterior(
            arrays, self._priors, self._blocks[move], params, path, of_mean, self._index_products
        )
        new, log_odds = rmhmc.propose(target, step, count, rng)
        return new, path, log_odds

    def advance(self, count: int) -> Array:
        """The parameters after each of ``count`` sweeps."""
        draws = np.empty((count, self.params.size))
        for sweep, draw in enumerate(draws, self.steps):
            for move in self._moves:
                params, log_variance, log_odds = self._propose(move)
                hopeless = not log_odds > -1000
                diverged = hopeless and move != "scale"  # a random walk has no trajectory
                chance = 0.0 if hopeless else math.exp(min(log_odds, 0))
                accepted = self._rng.random() < chance
                if accepted:
                    self.params = params
                    self.log_variance = log_variance
                if sweep < self._burn:  # Robbins and Monro (1951)
                    error = chance - _TARGET_RATES[move] - 10 * diverged
                    factor = math.exp(max(error / (sweep + 5) ** 0.6, -0.7))
                    self._step_sizes[move] = min(self._step_sizes[move] * factor, 0.9)
                else:
                    self.count(move, np.array(accepted))
                    self.divergences += diverged
            draw[:] = self.params
        return draws
