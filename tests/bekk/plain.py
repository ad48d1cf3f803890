"""A BEKK model with all its options, from the documented names of its parameters."""

from types import SimpleNamespace

import numpy as np
from scipy import special

from ..covariance import plain


def by_name(model, p, y):
    """The residuals e, matrices and covariances h of the returns ``y`` at the parameters ``p``."""
    names, lags, y = list(y), model.ar, y.to_numpy()

    def matrix(letter):
        if letter.lower() in p:
            return np.sqrt(p[letter.lower()]) * np.eye(len(names))
        own = np.diag([p.get(f"{letter}.{x}", 0) for x in names])
        return own + [[p.get(f"{letter}.{x}.{z}", 0) for z in names] for x in names]

    earlier = {lag: y[lags - lag : -lag] for lag in range(1, lags + 1)}
    e = y[lags:] - [p.get(f"const.{x}", 0) for x in names]
    e = e - sum(rows @ matrix(f"ar.L{lag}") for lag, rows in earlier.items())
    x = np.hstack([np.ones((len(e), int(f"const.{names[0]}" in p))), *earlier.values()])
    u = y[lags:] - x @ np.linalg.lstsq(x, y[lags:])[0]
    s, n = u.T @ u / len(u), np.minimum(u, 0).T @ np.minimum(u, 0) / len(u)
    a, g, b, c = map(matrix, "AGBC")
    intercept = s - a.T @ s @ a - g.T @ n @ g - b.T @ s @ b if model.targeting else c @ c.T
    h = plain.bekk(e, intercept, a, b, s, g)
    return SimpleNamespace(e=e, a=a, g=g, b=b, intercept=intercept, h=h)


def t_loglike(e, h, nu):
    d, squares = e.shape[1], np.einsum("ti,tij,tj->t", e, np.linalg.inv(h), e)
    constant = special.gammaln((nu + d) / 2) - special.gammaln(nu / 2)
    spread = np.linalg.slogdet(np.pi * (nu - 2) * h)[1]
    return np.sum(constant - spread / 2 - (nu + d) / 2 * np.log1p(squares / (nu - 2)))


def stepped(m, e, h):
    """The covariance after each row of residuals."""
    news, falls = e @ m.a, np.minimum(e, 0) @ m.g
    products = news[:, :, None] * news[:, None] + falls[:, :, None] * falls[:, None]
    return m.intercept + products + m.b.T @ h @ m.b


def mean_path(m, h, steps, paths, nu=None):
    """The mean of simulated covariances, from ``h`` on."""
    rng, means = np.random.default_rng(0), [h]
    for _ in range(steps - 1):
        z = rng.standard_normal((paths, len(m.a), 1))
        if nu:
            z *= np.sqrt((nu - 2) / rng.chisquare(nu, (paths, 1, 1)))
        h = stepped(m, (np.linalg.cholesky(h) @ z)[..., 0], h)
        means.append(h.mean(axis=0))
    return np.array(means)
