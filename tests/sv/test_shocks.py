"""SV with skewed t and GED shocks. The plain densities and draws are arch's."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import statsmodels_volext as vx
from statsmodels_volext.sv import likelihood, reference
from statsmodels_volext.sv.lattice.grid import Resolution

from .. import plain
from ..garch.plain import PEERS, SHAPES, log_density, shape_of
from ..marks import slow
from .drivers import driver_lags

each_shock = pytest.mark.parametrize("dist", ["skewt", "ged"])


def pdf_of(dist, p):
    return lambda z: np.exp(log_density(dist, p, np.ravel(z), 1.0)).reshape(np.shape(z))


def plain_returns(dist, p, rows, seed):
    shocks = PEERS[dist](seed=seed).simulate(shape_of(dist, p))(rows)
    rng, rho = np.random.default_rng([seed, 1]), p.get("rho", 0)
    h = [rng.normal() * p["sigma"] / np.sqrt(1 - p["phi"] ** 2)]
    for news in rho * shocks[:-1] + np.sqrt(1 - rho**2) * rng.normal(size=rows - 1):
        h.append(p["phi"] * h[-1] + p["sigma"] * news)
    variance = np.exp(p["mu"] + np.array(h))
    return p.get("const", 0) + p.get("in_mean", 0) * variance + np.sqrt(variance) * shocks


@each_shock
@pytest.mark.parametrize("rho", [0.0, -0.7])
@pytest.mark.parametrize("premium", [0.0, -0.08])
def test_likelihood_and_variances_match_the_reference(returns, spread, dist, rho, premium):
    y = returns["2008-08":"2008-11"].mask(lambda y: y.index == "2008-09-10", 0.05)  # no residual
    model = vx.SVMIDAS(y, vx.Midas(spread, 6), leverage=bool(rho), in_mean=bool(premium), dist=dist)
    values = [0.05, premium, 0.2, 0.4, 3, 0.96, 0.25, rho, *SHAPES[dist].values()]
    results = model.fix([value for value in values if value])
    log_tau = reference.long_run(driver_lags(spread, y.index, 6), 0.2, 0.4, 3)
    pdf = pdf_of(dist, SHAPES[dist])
    expected = reference.grid_filter(y.to_numpy() - 0.05, log_tau, 0.96, 0.25, rho, pdf, premium)
    assert_allclose(results.llf_obs, expected["loglikeobs"], atol=3e-4)
    for kind in ("conditional", "filtered", "smoothed"):
        variance = np.exp(log_tau) * (expected[kind] @ np.exp(reference.GRID))
        assert_allclose(getattr(results, f"{kind}_variance"), variance, rtol=3e-4)


@pytest.mark.parametrize("process", [(0.98, 0.15, -0.7), (0.5, 0.8, 0.1)])
@pytest.mark.parametrize(
    ("dist", "shape"),
    [("skewt", [2.5, -0.3]), ("skewt", [30, 0.8]), ("ged", [1.01]), ("ged", [4]), ("ged", [20])],
)
def test_a_lattice_twice_as_fine_changes_nothing(dist, shape, process, monkeypatch):
    p = {"const": 0.05, "in_mean": -0.05, "mu": 0}
    p |= dict(zip(["phi", "sigma", "rho", *SHAPES[dist]], [*process, *shape], strict=True))
    model = vx.SV(plain_returns(dist, p, 250, 0), leverage=True, in_mean=True, dist=dist)
    result, level = model.loglike(p), model._likelihood.level_needed(model._read_params(p))
    density, reach = likelihood.RESOLUTIONS[level + 1]
    monkeypatch.setattr(likelihood, "RESOLUTIONS", [Resolution(2 * density, min(2 * reach, 35.0))])
    assert result == pytest.approx(model.loglike(p), abs=0.01)


@pytest.mark.parametrize(
    ("dist", "shape", "nested", "its_shape"),
    [("skewt", [6, 0], "t", [6]), ("ged", [2], "normal", [])],
)
def test_each_shock_nests_a_simpler_one(returns, dist, shape, nested, its_shape):
    larger, smaller = (vx.SV(returns[:500], leverage=True, dist=d) for d in (dist, nested))
    rest = [0.05, -0.5, 0.96, 0.2, -0.6]
    assert_allclose(larger.loglikeobs(rest + shape), smaller.loglikeobs(rest + its_shape), 1e-10)
    assert larger.fit("mle").llf >= smaller.fit("mle").llf


@each_shock
def test_risk_of_the_next_day_matches_quadrature(returns, dist):
    y, pdf = returns["2008-08":"2008-10"], pdf_of(dist, SHAPES[dist])
    model = vx.SV(y, trend="n", leverage=True, dist=dist)
    results = model.fix([0.3, 0.95, 0.3, -0.7, *SHAPES[dist].values()])
    states = reference.grid_filter(np.r_[y, 0], np.full(y.size + 1, 0.3), 0.95, 0.3, -0.7, pdf)
    mass, scale = states["conditional"][-1], np.exp((0.3 + reference.GRID) / 2)

    def below(bound, power):
        return integrate.quad(lambda e: e**power * mass @ (pdf(e / scale) / scale), -np.inf, bound)[
            0
        ]

    quantile = optimize.brentq(lambda bound: below(bound, 0) - 0.01, -40, -2, xtol=1e-6)
    risk = results.get_forecast(1).summary_frame(0.01).iloc[0]
    assert risk.value_at_risk == pytest.approx(-quantile, rel=1e-3)
    assert risk.expected_shortfall == pytest.approx(-below(quantile, 1) / 0.01, rel=1e-3)


@pytest.mark.parametrize("dist", ["skewt", slow("ged")])
def test_forecasts_match_plain_simulated_paths(returns, dist):
    y, (mu, phi, sigma, rho), paths = returns["2008-08":"2008-10"], (0.3, 0.95, 0.3, -0.8), 300_000
    model = vx.SV(y, trend="n", leverage=True, dist=dist)
    results = model.fix([mu, phi, sigma, rho, *SHAPES[dist].values()])
    pdf = pdf_of(dist, SHAPES[dist])
    states = reference.grid_filter(y.to_numpy(), np.full(y.size, mu), phi, sigma, rho, pdf)
    rng = np.random.default_rng(0)
    h = rng.choice(reference.GRID, paths, p=states["filtered"][-1])
    shock = y.iloc[-1] / np.exp((mu + h) / 2)
    pool = PEERS[dist](seed=1).simulate(shape_of(dist, SHAPES[dist]))(paths)
    pool = (pool - pool.mean()) / pool.std()  # each step reuses it, so its error would add up
    for _ in range(8):
        news = rho * shock.clip(-20, 20) + np.sqrt(1 - rho**2) * rng.normal(size=paths)
        h, shock = phi * h + sigma * news, rng.permutation(pool)
    e, row = np.exp((mu + h) / 2) * shock, results.get_forecast(8).summary_frame().iloc[-1]
    assert row.variance == pytest.approx(np.exp(mu + h).mean(), rel=0.006)
    assert np.mean(e < row.lower) == pytest.approx(0.025, abs=0.001)
    assert np.mean(e > row.upper) == pytest.approx(0.025, abs=0.001)
    assert row.expected_shortfall == pytest.approx(-e[e < np.quantile(e, 0.05)].mean(), rel=0.015)


@pytest.mark.parametrize("dist", ["skewt", slow("ged")])
def test_simulated_parameters_are_recovered(sp500, dist):
    term = vx.Midas(vx.datasets.load_macro().default_spread, 6, "flat")
    params = np.array([0.05, -1.0, 0.8, 0.9, 0.3, -0.6, *SHAPES[dist].values()])
    y = vx.SVMIDAS(sp500.ret, term, leverage=True, dist=dist).simulate(params, rng=0)
    fit = vx.SVMIDAS(y, term, leverage=True, dist=dist).fit("mle", start_params=0.9 * params)
    assert fit.converged
    assert (np.abs(fit.params - params) < 3 * fit.bse).all()


@pytest.mark.slow
@each_shock
@pytest.mark.filterwarnings("ignore:The return of y at row")  # such tails do give huge returns
def test_intervals_cover(dist):
    p = {"const": 0.05, "mu": 0.0, "phi": 0.95, "sigma": 0.25, "rho": -0.5, **SHAPES[dist]}
    covered = []
    for seed in range(200):
        model = vx.SV(plain_returns(dist, p, 2000, seed), leverage=True, dist=dist)
        fit = model.fit("mle", start_params=model.start_params, n_jobs=1)
        covered.append(np.abs(fit.params - pd.Series(p)) < 1.96 * fit.bse)
    shares = pd.DataFrame(covered).mean()
    print(f"\n{dist}: {shares.round(3).to_dict()}")
    assert_allclose(shares, 0.95, atol=0.05)


@pytest.mark.parametrize("cov_type", ["hessian", slow("robust")])
def test_the_means_error_is_right_when_the_likelihood_peaks_on_a_return(cov_type):
    p = {"mu": 0.0, "phi": 0.9, "sigma": 0.1, "nu": 1.01}
    y = plain_returns("ged", p, 2000, 4)  # here the curvature at the peak is 25% too low
    fit = vx.SV(y, dist="ged").fit("mle", cov_type=cov_type)
    # Under Laplace's law the estimate is the median, whose variance is 1 / (2 n).
    assert fit.converged
    assert fit.bse["const"] == pytest.approx(np.sqrt(0.5 / y.size), rel=0.1)


@pytest.mark.parametrize(
    ("dist", "axes", "priors"),
    [
        (
            "skewt",
            {"nu": (2.01, 90), "skew": (-0.8, 0.8)},
            [stats.expon(2, 10), stats.uniform(-1, 2)],
        ),
        ("ged", {"nu": (1.01, 9)}, [stats.gamma(2, 1, 0.5)]),
    ],
)
def test_the_posterior_of_the_shape_matches_quadrature(dist, axes, priors):
    """Few returns leave the default priors a large say. Tight ones pin h to independent draws."""
    pinned = {"mu": 0.0, "phi": 0.0, "sigma": 0.4}
    y = plain_returns(dist, pinned | SHAPES[dist], 40, 0)
    tight = {name: stats.norm(value, 1e-3) for name, value in pinned.items()}
    fit = vx.SV(y, trend="n", dist=dist).fit(priors=tight, rng=0)

    nodes, weights = np.polynomial.hermite_e.hermegauss(21)
    scale, (places, widths) = np.exp(0.4 * nodes / 2), np.polynomial.legendre.leggauss(40)
    lines = [low + (high - low) * (places + 1) / 2 for low, high in axes.values()]
    points = pd.DataFrame(itertools.product(*lines), columns=list(axes))
    mass = np.prod(list(itertools.product(widths, repeat=len(axes))), axis=1)
    for prior, name in zip(priors, axes, strict=True):
        mass *= prior.pdf(points[name])
    for i, p in enumerate(points.to_dict("records")):
        mass[i] *= np.prod(pdf_of(dist, p)(y[:, None] / scale) @ (weights / scale))
    mean = mass @ points / mass.sum()
    sd = np.sqrt(mass @ (points - mean) ** 2 / mass.sum())
    assert fit.converged
    assert (np.abs(fit.params - mean) / sd).max() < 0.06  # four errors of 4,000 draws
    assert_allclose(fit.bse[list(axes)], sd, rtol=0.1)


@each_shock
@pytest.mark.filterwarnings("ignore:The chains have not")
@pytest.mark.parametrize("how", [{"method": "mle"}, {"draws": 25, "burn": 10}], ids=["mle", "mcmc"])
def test_a_fit_is_the_same_in_any_unit(returns, dist, how):
    percent, decimal = (
        vx.SV(returns["2008"] * unit, dist=dist).fit(**how, rng=0) for unit in (1, 0.01)
    )
    converted = decimal.params.copy()
    converted["const"] *= 100
    converted["mu"] += np.log(1e4)
    assert_allclose((converted - percent.params) / percent.bse, 0, atol=0.02)


@pytest.mark.parametrize("dist", [slow("skewt"), "ged"])
def test_a_driver_is_found_and_its_lags_are_chosen(dist):
    driver = np.random.default_rng(0).standard_normal(56)

    def model_of(y, lags):
        return vx.SVMIDAS(y, vx.Midas(driver, lags, "flat", freq=20), dist=dist)

    blank = model_of(plain.noise(1120).to_numpy(), 2)
    y = blank.simulate([0, 0, 1.5, 0.8, 0.3, *SHAPES[dist].values()], rng=0).reindex(range(1120))
    model = model_of(y.to_numpy(), 2)
    assert model.fit("mle").test_driver(reps=199).pvalue <= 0.01
    assert vx.select_lags(model, [1, 2, 4]).bic.idxmin() == ("flat", 2)


@each_shock
def test_what_is_written_for_the_t_refuses_other_shocks(returns, dist):
    model = vx.SV(returns, dist=dist)
    for sampler in ("mixture", "hmc"):
        with pytest.raises(ValueError, match=f"'{sampler}' needs normal or t shocks.*'{dist}'"):
            model.fit(sampler=sampler)
    with pytest.raises(ValueError, match=f"shape of dist='{dist}'. Use method='mle'"):
        model.fit("qml")
    assert not hasattr(model, "ssm")


def test_impossible_shapes_and_priors_are_refused(returns):
    with pytest.raises(ValueError, match=r"dist must be.*skewt.*ged"):
        vx.SV(returns, dist="laplace")
    with pytest.raises(ValueError, match="skew must lie strictly between"):
        vx.SV(returns, dist="skewt").fix([0, 0, 0.9, 0.2, 5, 1])
    with pytest.raises(ValueError, match="nu must exceed 2"):
        vx.SV(returns, dist="skewt").loglike([0, 0, 0.9, 0.2, 2, 0])
    with pytest.raises(ValueError, match="nu of the GED must exceed"):
        vx.SV(returns, dist="ged").fit("mle", start_params=[0, 0, 0.9, 0.2, 0])
    with pytest.raises(ValueError, match=r"prior of nu has no mass between 1\.01 and 50"):
        vx.SV(returns, dist="ged").fit(priors={"nu": stats.uniform(0, 1)})
