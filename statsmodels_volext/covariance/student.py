"""
Kernels of the multivariate t density, on the arrays of ``kernels``.

With d assets and m = u' q^-1 u, the log density of a t whose covariance is q is
``t_constant - (log det q + (nu + d) log(1 + m / (nu - 2))) / 2``. Its derivatives are the
normal's, with u u' weighted by ``(nu + d) / (nu - 2 + m)``.
"""

from ..numerics.compiled import kernel
from ..numerics.simd import WIDTH, load, log, smallest, splat, store
from ..numerics.types import Array


@kernel
def from_normal(u: Array, nu: float, terms: Array, by_q: Array, by_u: Array, by_nu: Array) -> None:
    """Turn what ``kernels.joint_density`` wrote into the t's, without the constant."""
    count, size = u.shape
    for t in range(0, size, WIDTH):
        m = splat(0.0)
        for i in range(count):
            m -= load(u, i * size + t) * load(by_u, i * size + t)
        tail, weight = log(1 + m / (nu - 2)), (nu + count) / (nu - 2 + m)
        store(terms, t, load(terms, t) + 0.5 * (m - (nu + count) * tail))
        store(by_nu, t, 0.5 * (weight * m / (nu - 2) - tail))
        for i in range(count):
            excess = (weight - 1) * load(by_u, i * size + t)
            for j in range(i + 1):
                place = (i * (i + 1) // 2 + j) * size + t
                change = excess * load(by_u, j * size + t) * (0.5 if i == j else 1.0)
                store(by_q, place, load(by_q, place) + change)
        for i in range(count):
            store(by_u, i * size + t, weight * load(by_u, i * size + t))


@kernel
def pair_density(
    q: Array, u: Array, nu: float, terms: Array, by_q: Array, by_u: Array, by_nu: Array
) -> bool:
    """As ``kernels.pair_density``, for the bivariate t without its constant."""
    count, size = u.shape
    share = 0.5 / (count - 1)
    for i in range(count):
        for j in range(i):
            first, second = i * (i + 3) // 2 * size, j * (j + 3) // 2 * size
            both = (i * (i + 1) // 2 + j) * size
            for t in range(0, size, WIDTH):
                qi, qj, qij = load(q, first + t), load(q, second + t), load(q, both + t)
                ui, uj = load(u, i * size + t), load(u, j * size + t)
                determinant = qi * qj - qij * qij
                if not smallest(determinant) > 0:
                    return False
                r = 1 / determinant
                wi, wj = (qj * ui - qij * uj) * r, (qi * uj - qij * ui) * r
                m = ui * wi + uj * wj
                tail, weight = log(1 + m / (nu - 2)), (nu + 2) / (nu - 2 + m)
                vi, vj = weight * wi, weight * wj
                store(terms, t, load(terms, t) - share * (log(determinant) + (nu + 2) * tail))
                store(by_nu, t, load(by_nu, t) + share * (weight * m / (nu - 2) - tail))
                store(by_q, first + t, load(by_q, first + t) + share * (vi * wi - qj * r))
                store(by_q, second + t, load(by_q, second + t) + share * (vj * wj - qi * r))
                store(by_q, both + t, 2 * share * (vi * wj + qij * r))
                store(by_u, i * size + t, load(by_u, i * size + t) - 2 * share * vi)
                store(by_u, j * size + t, load(by_u, j * size + t) - 2 * share * vj)
    return True
