"""The GARCH family as its documentation defines it. The densities are arch's."""

import numpy as np
from arch.univariate import GeneralizedError, Normal, SkewStudent, StudentsT
from scipy import integrate

PEERS = {"normal": Normal, "t": StudentsT, "skewt": SkewStudent, "ged": GeneralizedError}
SHAPES = {"normal": {}, "t": {"nu": 7.0}, "skewt": {"nu": 7.0, "skew": -0.3}, "ged": {"nu": 1.3}}


def shape_of(dist, p):
    return np.array([p[name] for name in SHAPES[dist]])


def log_density(dist, p, residuals, variance):
    return PEERS[dist]().loglikelihood(shape_of(dist, p), residuals, variance, individual=True)


def downside(dist, p):
    """E[z**2; z < 0], by quadrature."""
    if dist != "skewt":
        return 0.5

    def integrand(z):
        return z**2 * np.exp(log_density(dist, p, np.array([z]), np.ones(1))[0])

    return integrate.quad(integrand, -np.inf, 0, epsabs=1e-13, epsrel=1e-13, limit=200)[0]


def next_g(short_run, p, kappa, g, z, relative):
    """``relative`` has each regressor's value over its mean, by name."""
    alpha, gamma, beta = p["alpha"], p.get("gamma", 0), p["beta"]
    push = sum(p[f"delta.{name}"] * (value - 1) for name, value in relative.items())
    if short_run == "egarch":
        return np.exp(alpha * (abs(z) - np.sqrt(2 / np.pi)) + gamma * z + beta * np.log(g) + push)
    intercept = 1 - alpha - gamma * kappa - beta
    return intercept + (alpha + gamma * (z < 0)) * g * z**2 + beta * g + push


def g_path(short_run, dist, p, residuals, tau, regressors):
    """g up to the row after the last. ``regressors`` is a DataFrame on the same rows."""
    path, kappa = [1.0], downside(dist, p)
    relatives = (regressors / regressors.mean()).to_dict("records")
    for e, level, relative in zip(residuals, tau, relatives, strict=True):
        path.append(next_g(short_run, p, kappa, path[-1], e / np.sqrt(level * path[-1]), relative))
    return np.array(path)
