"""
How often the 95% intervals of the realized VARs cover, in known models that real shocks drive.

Each transformed element keeps half of its distance from the mean of a real pair of stocks. The
shocks are that pair's own, under the same rule, and are drawn month by month. They add to the
logarithm. They multiply the factor and the plain matrix, which keeps those valid, and keeps the
real link between the level and the size of the errors.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, special

import statsmodels_volext as vx
from statsmodels_volext.data.matrix_series import from_triangles, triangles
from statsmodels_volext.vlstar.realized.transforms import TRANSFORMS

from ...known_truth import assert_shares, stock_pairs
from ...optima.random_starts import unwarned

pytestmark = pytest.mark.slow
MONTHS = pd.period_range("1990", periods=240, freq="M")
SAMPLES_OF_EACH_PAIR = 8
SLOPE = 0.5


def real_matrices(shared):
    """Each pair's realized covariances in whole months."""
    return [vx.realized_covariance(y["1987-04":"2009-01"], "M") for y in stock_pairs(shared)]


class KnownModel:
    """With a ``shift``, the slope rises by that much as the first element passes its mean."""

    def __init__(self, rcov, transform, shift=0.0):
        self.transform = transform
        self.shift = shift
        y = triangles(TRANSFORMS[transform].forward(rcov.to_numpy().reshape(-1, 2, 2)))
        self.center = y.mean(axis=0)
        self.gamma = 4 / y[:, 0].std()
        self.shocks = self.shocks_between(self.mean_after(y[:-1]), y[1:])

    def mean_after(self, y):
        gap = y - self.center
        return self.center + (SLOPE + self.shift * special.expit(self.gamma * gap[:, :1])) * gap

    def shocks_between(self, means, y):
        """Shocks whose mean is zero if they add, and the identity if they multiply."""
        if self.transform == "log":
            return y - means - (y - means).mean(axis=0)
        if self.transform == "cholesky":
            ratios = np.linalg.solve(from_triangles(means, False), from_triangles(y, False))
            return ratios @ linalg.inv(ratios.mean(axis=0))
        inverses = np.linalg.inv(np.linalg.cholesky(from_triangles(means)))
        ratios = inverses @ from_triangles(y) @ inverses.mT
        scale = linalg.inv(linalg.sqrtm(ratios.mean(axis=0)))
        return scale @ ratios @ scale

    def shocked(self, means, shocks):
        if self.transform == "log":
            return means + shocks
        if self.transform == "cholesky":
            return triangles(from_triangles(means, False) @ shocks)
        roots = np.linalg.cholesky(from_triangles(means))
        return triangles(roots @ shocks @ roots.mT)

    def paths(self, count, rng):
        """The elements, by month and path."""
        y = np.tile(self.center, (len(MONTHS), count, 1))
        for t in range(1, len(MONTHS)):
            y[t] = self.shocked(self.mean_after(y[t - 1]), rng.choice(self.shocks, count))
        return y

    def samples(self, count, rng):
        for y in self.paths(count, rng).swapaxes(0, 1):
            elements = triangles(TRANSFORMS[self.transform].inverse(y))
            yield vx.unvech(pd.DataFrame(elements, MONTHS), ["x", "y"])

    def coefficients(self, slope):
        """By equation and regressor, for a pull of ``slope`` away from the centre."""
        return np.c_[-slope * self.center, slope * np.eye(3)]

    def first_regime(self):
        return self.coefficients(SLOPE) + np.c_[self.center, np.zeros((3, 3))]

    def responses(self, steps, rng):
        """Pesaran and Shin's responses, by step, shock and equation."""
        y = self.paths(400, rng)
        errors = y[1:].reshape(-1, 3) - self.mean_after(y[:-1].reshape(-1, 3))
        sigma = np.cov(errors.T)
        return np.multiply.outer(SLOPE ** np.array(steps), (sigma / np.sqrt(np.diag(sigma))).T)


def covers(fit, true):
    """NaN stands for a parameter that has no interval."""
    lower, upper = fit.conf_int().to_numpy().T
    return np.where(np.isnan(lower), np.nan, (lower < true) & (true < upper))


@pytest.mark.parametrize(
    ("transform", "stated"),
    [
        ("log", [0.96, 0.96, 0.95, 0.94, 0.94, 0.95]),
        ("cholesky", [0.92, 0.87, 0.9, 0.91, 0.91, 0.94]),
        ("none", [0.88, 0.67, 0.84, 0.88, 0.72, 0.88]),
    ],
)
def test_the_linear_coefficients(shared, transform, stated):
    """The shares are for constants, own lags and other lags: by default, and then robust."""
    rng = np.random.default_rng(0)
    own = np.eye(3, dtype=bool)
    shares = []
    for rcov in real_matrices(shared):
        truth = KnownModel(rcov, transform)
        for sample in truth.samples(SAMPLES_OF_EACH_PAIR, rng):
            model = vx.RealizedVAR(sample, transform=transform)
            row = []
            for cov_type in ("nonrobust", "robust"):
                fit = model.fit(cov_type=cov_type)
                hits = covers(fit, truth.first_regime().ravel()).reshape(3, 4)
                row += [hits[:, 0].mean(), hits[:, 1:][own].mean(), hits[:, 1:][~own].mean()]
            shares.append(row)
    assert_shares(f"RealizedVAR, {transform}", shares, stated)


def test_two_regimes(shared):
    """The shares are for the first regime, the shifts, gamma (15 have an interval) and c."""
    rng = np.random.default_rng(0)
    shares = []
    with unwarned():
        for rcov in real_matrices(shared):
            truth = KnownModel(rcov, "cholesky", shift=-0.4)
            coefficients = np.stack([truth.first_regime(), truth.coefficients(truth.shift)], axis=1)
            true = np.r_[coefficients.ravel(), truth.gamma, truth.center[0]]
            for sample in truth.samples(SAMPLES_OF_EACH_PAIR, rng):
                hits = covers(vx.RealizedVLSTAR(sample, "x", common=True).fit(), true)
                shares.append([*np.nanmean(hits[:-2].reshape(3, 2, 4), axis=(0, 2)), *hits[-2:]])
    assert_shares("RealizedVLSTAR", shares, [0.86, 0.84, 0.93, 0.2])


@pytest.mark.parametrize(
    ("transform", "stated"), [("log", [0.93, 0.94, 0.96]), ("cholesky", [0.74, 0.82, 0.93])]
)
def test_the_bands(shared, transform, stated):
    """With 39 draws the band runs from the lowest to the highest, which keeps the study short."""
    rng = np.random.default_rng(0)
    steps = [0, 1, 5]
    shares = []
    for rcov in real_matrices(shared):
        truth = KnownModel(rcov, transform)
        true = truth.responses(steps, rng)
        for sample in truth.samples(SAMPLES_OF_EACH_PAIR, rng):
            fit = vx.RealizedVAR(sample, transform=transform).fit()
            bounds = fit.impulse_responses(5, reps=39, rng=rng).conf_int().to_numpy()[steps]
            lower, upper = np.moveaxis(bounds.reshape(3, 3, 3, 2), -1, 0)
            shares.append(((lower < true) & (true < upper)).mean(axis=(1, 2)))
    assert_shares(f"Bands at steps 0, 1 and 5, {transform}", shares, stated)


@pytest.mark.parametrize(
    ("transform", "stated"),
    [("log", [0.92, 0.91]), ("cholesky", [0.9, 0.88]), ("none", [0.89, 0.86])],
)
def test_forecasts_of_real_months(shared, transform, stated):
    """The shares are for variances and the covariance, a month after windows of 120 months."""
    shares = []
    with unwarned():
        for k, rcov in enumerate(real_matrices(shared)):
            elements = vx.vech(rcov).to_numpy()
            for end in range(120 + k % 5, len(elements), 5):
                fit = vx.RealizedVAR(
                    rcov.iloc[2 * (end - 120) : 2 * end], transform=transform
                ).fit()
                bounds = fit.get_forecast(simulations=2000).conf_int().to_numpy()[0]
                hits = (bounds[::2] < elements[end]) & (elements[end] < bounds[1::2])
                shares.append([hits[::2].mean(), hits[1]])
    assert_shares(f"Forecast intervals, {transform}", shares, stated)
