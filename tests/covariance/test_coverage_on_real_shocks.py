"""
How often the 95% intervals of BEKK, CCC and DCC cover, in known models with real shocks.

The model is the fit to 22 years of a pair of stocks, and the shocks are its own residuals. Drawn
day by day, they keep their tails. Drawn in years, they also keep the swings that the model misses.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import statsmodels_volext as vx
from statsmodels_volext.dcc.reference import beta_weights, second_moment

from ..bekk.test_spillovers import closed_form
from ..known_truth import assert_shares, in_blocks, stock_pairs
from ..optima.random_starts import unwarned

pytestmark = pytest.mark.slow
ROWS = 1500
SAMPLES_OF_EACH_PAIR = 8
DATES = pd.bdate_range("2005", periods=ROWS)


def real_shocks(fit, block, rng):
    """The fit's residuals, with mean zero and unit covariance, drawn by day, sample and asset."""
    resid = fit.resid.dropna().to_numpy()
    count = resid.shape[1]
    covariances = fit.conditional_covariance.dropna().to_numpy().reshape(-1, count, count)
    z = np.linalg.solve(np.linalg.cholesky(covariances), resid[..., None])[..., 0]
    z = (z - z.mean(axis=0)) @ linalg.inv(linalg.sqrtm(np.cov(z.T)))
    return np.stack([in_blocks(z, ROWS, block, rng) for _ in range(SAMPLES_OF_EACH_PAIR)], axis=1)


def with_mean(errors, const, lags):
    """A frame of returns for each sample. ``lags`` is a VAR(1)'s matrix by source, or empty."""
    returns = errors + const
    count = len(const)
    if lags.size:
        for t in range(1, ROWS):
            returns[t] += returns[t - 1] @ lags.reshape(count, count)
    return [pd.DataFrame(y, DATES, list("xyz")[:count]) for y in returns.swapaxes(0, 1)]


def bekk_samples(truth, shocks):
    m = {name: matrix.to_numpy() for name, matrix in truth.coefficients.items()}
    h = truth.resid.cov().to_numpy()
    errors = np.empty(shocks.shape)
    for t, z in enumerate(shocks):
        e = np.linalg.cholesky(h) @ z[..., None]
        errors[t] = e[..., 0]
        h = m["intercept"] + m["A"].T @ e @ e.mT @ m["A"] + m["B"].T @ h @ m["B"]
        if "G" in m:
            falls = np.minimum(e, 0)
            h += m["G"].T @ falls @ falls.mT @ m["G"]
    const = truth.params.filter(like="const.").to_numpy()
    return with_mean(errors, const, truth.params.filter(like="ar.L1").to_numpy())


def true_margins(truth):
    """The margins by parameter and asset. With a VAR mean, its constant takes in ``mu``."""
    margins = truth.margin_params.coef.unstack("asset")
    if "const" in margins.index:
        margins.loc["const"] += margins.loc["mu"]
        margins.loc["mu"] = 0
    return margins


def scales_of(q):
    return np.sqrt(np.diagonal(q, axis1=-2, axis2=-1))[..., None]


def block_target(z, w2):
    """The weighted correlations of the last 12 blocks of 22 days, for each sample."""
    blocks = z[-264:].reshape(12, 22, *z.shape[1:])[::-1]
    moments = np.einsum("ktsi,ktsj->ksij", blocks, blocks)
    scales = scales_of(moments)
    return np.average(moments / (scales * scales.mT), axis=0, weights=beta_weights(12, w2))


def dcc_samples(truth, shocks):
    """Samples of a CCC, a DCC or a DCC-MIDAS."""
    margins = true_margins(truth)
    omega, alpha, beta = margins.loc[["omega", "alpha[1]", "beta[1]"]].to_numpy()
    a, b, g = truth.params.reindex(["a", "b", "g"], fill_value=0)
    real = truth.std_resid.dropna().to_numpy()
    falls_moment = second_moment(np.minimum(real, 0))
    q = target = np.corrcoef(real.T)
    h = truth.resid.var().to_numpy()
    errors = np.empty(shocks.shape)
    standardized = np.empty(shocks.shape)
    for t, shock in enumerate(shocks):
        z = np.linalg.cholesky(q) @ shock[..., None] / scales_of(q)
        standardized[t] = z[..., 0]
        errors[t] = np.sqrt(h) * z[..., 0]
        h = omega + alpha * errors[t] ** 2 + beta * h
        if "w2" in truth.params and t + 1 >= 264 and (t + 1) % 22 == 0:
            target = block_target(standardized[: t + 1], truth.params["w2"])
        falls = np.minimum(z, 0)
        q = (1 - a - b) * target + a * z @ z.mT + b * q + g * (falls @ falls.mT - falls_moment)
    const = margins.filter(regex="^(const|mu)$", axis=0).sum().to_numpy()
    return with_mean(errors, const, margins.filter(like="ar.L1", axis=0).to_numpy())


def covers(fit, truth, names):
    """A parameter on its bound has no interval, and counts as a miss."""
    return list((fit.params - truth.params).abs()[names] < 1.96 * fit.bse[names])


def bands_cover(fit, truth):
    """For the first asset's variance and the covariance, at steps 1 and 20."""
    m = pd.Series({key.lower(): truth.coefficients[key].to_numpy() for key in "AB"})
    h = fit.forecast_covariance().to_numpy()
    true = closed_form(m, linalg.sqrtm(h) @ [-3, -2], h, 20)[[0, -1], :2]
    bounds = fit.impulse_responses(20, shock=[-3, -2]).conf_int().to_numpy()[[0, -1], :4]
    return list(((bounds[:, ::2] < true) & (true < bounds[:, 1::2])).ravel())


@pytest.mark.parametrize(
    ("block", "stated"),
    [(1, 0.91), (250, [0.77, 0.78, 0.72, 0.79, 0.78, 0.89, 0.8, 0.78, 0.71, 0.87, 0.7])],
)
def test_bekk(shared, block, stated):
    rng = np.random.default_rng(0)
    covered = []
    with unwarned():
        for pair in stock_pairs(shared):
            truth = vx.BEKK(pair).fit()
            for y in bekk_samples(truth, real_shocks(truth, block, rng)):
                fit = vx.BEKK(y).fit()
                names = ["A.x", "A.y", "B.x", "B.y", "C.x.x", "C.y.x", "C.y.y"]
                covered.append(covers(fit, truth, names) + bands_cover(fit, truth))
    assert_shares(f"BEKK's A, B, C and bands, blocks of {block}", covered, stated)


@pytest.mark.parametrize(("block", "stated"), [(1, [0.9, 0.81]), (250, [0.83, 0.72])])
def test_dcc(shared, block, stated):
    rng = np.random.default_rng(0)
    covered = []
    with unwarned():
        for pair in stock_pairs(shared):
            truth = vx.DCC(pair).fit()
            for y in dcc_samples(truth, real_shocks(truth, block, rng)):
                covered.append(covers(vx.DCC(y).fit(), truth, ["a", "b"]))
    assert_shares(f"DCC's a and b, blocks of {block}", covered, stated)


def shares_by_kind(estimates, errors, true):
    """
    The share of intervals that cover, for each kind of parameter, such as ``A`` or ``omega``.

    An estimate on its bound counts as a miss. A parameter whose ``true`` value is NaN is left out.
    """
    true = true.dropna()
    hits = (estimates - true).abs()[true.index] < 1.96 * errors[true.index]
    return hits.groupby(lambda name: name.split(".")[0]).mean()


def interior(truth):
    """The true parameters, with NaN for those on a bound, which no interval can cover."""
    return truth.params.where(truth.bse.notna())


def shares_of_margins(fit, truth):
    table = fit.margin_params.swaplevel().sort_index()
    true = true_margins(truth).stack().sort_index()
    table = table.assign(true=true).set_axis(table.index.map(".".join))
    return shares_by_kind(table.coef, table.std_error, table.true)


def assert_kinds(name, shares, stated):
    shares = pd.DataFrame(shares)
    assert set(shares) == set(stated)
    assert_shares(f"{name}: {', '.join(stated)}", shares[list(stated)], list(stated.values()))


@pytest.mark.parametrize(
    ("block", "stated"),
    [
        (1, {"const": 0.92, "ar": 0.95, "a": 0.97, "g": 0.91, "b": 0.97, "nu": 0.98}),
        (250, {"const": 0.98, "ar": 0.91, "a": 0.91, "g": 0.87, "b": 0.86, "nu": 0.9}),
    ],
)
def test_bekk_with_options(shared, block, stated):
    """The true ``nu`` is that of the t which fits all the real shocks best."""
    options = {"kind": "scalar", "asymmetric": True, "dist": "t", "ar": 1, "targeting": True}
    rng = np.random.default_rng(0)
    shares = []
    with unwarned():
        for pair in stock_pairs(shared):
            truth = vx.BEKK(pair, **options).fit()
            for y in bekk_samples(truth, real_shocks(truth, block, rng)):
                fit = vx.BEKK(y, **options).fit()
                shares.append(shares_by_kind(fit.params, fit.bse, interior(truth)))
    assert_kinds(f"BEKK with options, blocks of {block}", shares, stated)


@pytest.mark.parametrize(
    ("block", "stated"),
    [
        (1, {"rho": 0.94, "mu": 0.94, "omega": 0.95, "alpha[1]": 0.88, "beta[1]": 0.9}),
        (250, {"rho": 0.61, "mu": 0.95, "omega": 0.89, "alpha[1]": 0.83, "beta[1]": 0.81}),
    ],
)
def test_ccc_and_its_margins(shared, block, stated):
    """Blocks keep the real swings of the correlation, around the true mean."""
    rng = np.random.default_rng(0)
    shares = []
    with unwarned():
        for pair in stock_pairs(shared):
            truth = vx.CCC(pair).fit()
            for y in dcc_samples(truth, real_shocks(truth, block, rng)):
                fit = vx.CCC(y).fit()
                of_rho = shares_by_kind(fit.params, fit.bse, truth.params)
                shares.append(pd.concat([of_rho, shares_of_margins(fit, truth)]))
    assert_kinds(f"CCC, blocks of {block}", shares, stated)


@pytest.mark.parametrize(
    ("block", "correlation", "mean", "variance"),
    [
        (1, [0.93, 0.94, 0.7, 0.9], [0.94, 0.94, 0.94], [0.96, 0.87, 0.92]),
        (250, [0.86, 0.86, 0.73, 0.86], [0.97, 0.92, 0.95], [0.88, 0.79, 0.8]),
    ],
)
def test_dcc_with_options(shared, block, correlation, mean, variance):
    """Three stocks, since the composite likelihood of two is the joint one."""
    rng = np.random.default_rng(0)
    pairs = stock_pairs(shared)
    options = {"asymmetric": True, "dist": "t", "ar": 1}
    shares = []
    with unwarned():
        for k, pair in enumerate(pairs):
            truth = vx.DCC(pair.assign(z=pairs[k - 1].x), **options).fit("composite")
            for y in dcc_samples(truth, real_shocks(truth, block, rng)):
                fit = vx.DCC(y, **options).fit("composite")
                of_correlation = shares_by_kind(fit.params, fit.bse, interior(truth))
                shares.append(pd.concat([of_correlation, shares_of_margins(fit, truth)]))
    kinds = ["a", "b", "g", "nu", "const", "ar", "mu", "omega", "alpha[1]", "beta[1]"]
    stated = dict(zip(kinds, correlation + mean + variance, strict=True))
    assert_kinds(f"DCC with options, blocks of {block}", shares, stated)


@pytest.mark.parametrize(
    ("block", "stated"),
    [
        (1, {"a": 0.4, "b": 0.48, "w2": 0.38, "m": 0.47, "theta": 0.38}),
        (250, {"a": 0.45, "b": 0.43, "w2": 0.44, "m": 0.48, "theta": 0.44}),
    ],
)
def test_dcc_midas(shared, block, stated):
    """The fits have an unrelated driver, so that they estimate ``m`` and ``theta``: 0 and 1."""
    rng = np.random.default_rng(0)
    driver = vx.Midas(vx.datasets.load_macro().default_spread, 12, "flat")
    shares = []
    with unwarned():
        for pair in stock_pairs(shared):
            truth = vx.DCCMIDAS(pair).fit()
            true = pd.concat([interior(truth), pd.Series({"m": 0.0, "theta": 1.0})])
            for y in dcc_samples(truth, real_shocks(truth, block, rng)):
                fit = vx.DCCMIDAS(y, long_run=driver).fit()
                shares.append(shares_by_kind(fit.params, fit.bse, true))
    assert_kinds(f"DCC-MIDAS, blocks of {block}", shares, stated)
