"""
Rejection rates at the 5% level on real returns, arranged so that every null is true.

A population is the history of one of five series. Its forecasts are tuned until the null holds
over all of it, and a sample joins half-years that are drawn from it. The expected rates are read
from the table in docs/evaluation-details.md. Run with -s to see its rows.
"""

import re
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from statsmodels_volext import evaluation as ev

pytestmark = pytest.mark.slow

SAMPLES, BURN, BLOCK, MONTH, LENGTHS = 1000, 250, 125, 22, (250, 1000)
TURN = 5  # days
MATRIX_LOSSES = {
    "Matrix QLIKE": ev.matrix_qlike,
    "Frobenius": ev.frobenius,
    "Euclidean": ev.euclidean,
}
SERIES_LOSSES = {
    "QLIKE": lambda proxy, forecast: proxy / forecast + np.log(forecast),
    "MSE": lambda proxy, forecast: (proxy - forecast) ** 2,
    "MAE": lambda proxy, forecast: np.abs(proxy - forecast),
    "MSE-SD": lambda proxy, forecast: (proxy**0.5 - forecast**0.5) ** 2,
    "MAE-SD": lambda proxy, forecast: np.abs(proxy**0.5 - forecast**0.5),
    "R2LOG": lambda proxy, forecast: np.log(np.maximum(proxy, 0.01) / forecast) ** 2,
}
DOCS = Path(__file__).parents[2] / "docs" / "evaluation-details.md"


class Population:
    """One series' returns, and moving averages of their squares as rival forecasts."""

    def __init__(self, returns, other):
        self.squares = returns**2
        self.products = pd.concat(
            [a * b for a in (returns, other) for b in (returns, other)], axis=1
        )
        self.returns = returns.to_numpy()[BURN:]
        self.other = other.to_numpy()[BURN:]
        self.rivals = cache(self._rivals)
        self.unbiased = cache(self._unbiased)
        self.encompassing = cache(self._encompassing)
        self.best_mix = cache(self._best_mix)
        self.forecast = cache(self._forecast)
        self.proxy = cache(lambda h: self.squares.rolling(h).sum().to_numpy()[BURN:])

    def blocks(self, rows, rng):
        starts = rng.integers(self.returns.size, size=(rows // BLOCK, 1))
        return (starts + np.arange(BLOCK)).ravel() % self.returns.size

    def stretch(self, rows, rng):
        return rng.integers(self.returns.size - rows) + np.arange(rows)

    def _forecast(self, halflife, h):
        return h * self.squares.ewm(halflife=halflife).mean().shift(h).to_numpy()[BURN:]

    def losses(self, loss, halflife, h):
        if loss in MATRIX_LOSSES:
            return self.matrix_losses(loss, halflife)
        return SERIES_LOSSES[loss](self.proxy(h), self._forecast(halflife, h))

    def matrix_losses(self, loss, halflife):
        """The losses of a moving average of two series' outer products, one day ahead."""
        forecast = self.products.ewm(halflife=halflife).mean().shift()
        matrices = [each.to_numpy()[BURN:].reshape(-1, 2, 2) for each in (self.products, forecast)]
        return np.asarray(MATRIX_LOSSES[loss](*matrices))

    def _rivals(self, loss, h, slowness):
        """The losses of an average that is too slow, and of a quick one with the same mean."""
        grid = np.geomspace(2, 200, 40)
        best = grid[np.argmin([self.losses(loss, each, h).mean() for each in grid])]
        slow = self.losses(loss, slowness * best, h)
        least = 1 if loss == "Matrix QLIKE" else 0.2  # a quicker average is nearly singular
        quick = brentq(lambda k: self.losses(loss, k, h).mean() - slow.mean(), least, best)
        return np.array([self.losses(loss, quick, h), slow])

    def _best_mix(self, loss, h, rival):
        """A mix of two averages that no step towards one of them improves, and that ``rival``."""
        quick = self.forecast(3, h)
        slow = self.forecast(250, h)

        def slope(share):
            mix = share * quick + (1 - share) * slow
            weights = 1 if loss == "mse" else 1 / (mix * (quick if rival == "quick" else slow))
            return np.mean(weights * (self.proxy(h) - mix) * (quick - slow))

        share = brentq(slope, 0, 1)
        return np.array([share * quick + (1 - share) * slow, quick if rival == "quick" else slow])

    def _unbiased(self, h, gls):
        """A forecast on which the population's regression has intercept 0 and slope 1."""
        forecast = self.forecast(15, h)
        for _ in range(30):
            weights = 1 / forecast if gls else None
            forecast = np.polyval(np.polyfit(forecast, self.proxy(h), 1, w=weights), forecast)
        return forecast

    def _encompassing(self, gls):
        """A forecast and a slow rival, whose coefficients in the population are 0, 1 and 0."""
        rival = self.forecast(90, 1)
        forecast = self.forecast(15, 1)
        x = np.column_stack([np.ones(rival.size), forecast, rival])
        for _ in range(100):
            weights = 1 / forecast if gls else np.ones(rival.size)
            forecast = x @ np.linalg.lstsq(x * weights[:, None], self.proxy(1) * weights)[0]
        both = np.column_stack([forecast, rival])
        params = ev.mincer_zarnowitz(self.proxy(1), both, gls=gls).params
        np.testing.assert_allclose(params, [0, 1, 0], atol=1e-6)
        return both


@pytest.fixture(scope="module")
def populations(shared):
    table = shared("dow30.csv")["1988":]
    table["index"] = shared("sp500_1971_2023.csv").ret
    table = table.dropna()
    names = ["index", "GE", "IBM", "KO", "XOM"]
    return [Population(table[name], table[names[i - 1]]) for i, name in enumerate(names)]


def pair(test, loss, h, slowness=6, **options):
    def pvalue(population, rows, rng):
        losses = population.rivals(loss, h, slowness)[:, population.blocks(rows, rng)]
        return test(*losses, horizon=h, **options).pvalue

    return pvalue


def confidence_set(losses, horizon, method="R"):
    found = ev.model_confidence_set(losses, reps=200, horizon=horizon, method=method)
    return found.pvalues.min()


def two_in_a_set(loss, h):
    def pvalue(population, rows, rng):
        losses = population.rivals(loss, h, 6)[:, population.blocks(rows, rng)]
        return confidence_set(losses.T, h)

    return pvalue


def four_in_a_set(loss, method):
    """With two models the methods are one test. Here two more take turns at being each rival."""

    def pvalue(population, rows, rng):
        losses = population.rivals(loss, 1, 6)[:, population.blocks(rows, rng)]
        swapped = np.repeat(rng.random((2, rows // TURN)) < 0.5, TURN, axis=1)
        mixed = np.where(swapped, *losses)
        return confidence_set(np.vstack([losses, mixed]).T, 1, method)

    return pvalue


def with_useless_regressor(population, rows, rng):
    """A proxy, a forecast, and one that adds noise with a slope estimated as the days go by."""
    days = population.stretch(BURN + rows, rng)
    proxy, small = population.proxy(1)[days], population.unbiased(1, True)[days]
    noise = rng.standard_normal(days.size)
    slopes = np.cumsum(noise * (proxy / small - 1)) / np.cumsum(noise**2)
    large = small[BURN:] * np.exp(slopes[BURN - 1 : -1] * noise[BURN:])
    return proxy[BURN:], small[BURN:], large


def nested(population, rows, rng):
    proxy, *forecasts = with_useless_regressor(population, rows, rng)
    return ev.diebold_mariano(*(SERIES_LOSSES["QLIKE"](proxy, f) for f in forecasts)).pvalue


def clark_west(loss, h=1, rival=None):
    def pvalue(population, rows, rng):
        if rival is None:
            series = with_useless_regressor(population, rows, rng)
        else:
            days = population.blocks(rows, rng)
            series = population.proxy(h)[days], *population.best_mix(loss, h, rival)[:, days]
        with warnings.catch_warnings():  # a calm sample lies far below a slow average
            warnings.filterwarnings("ignore", "The proxy is")
            return ev.clark_west(*series, loss=loss, horizon=h).pvalue

    return pvalue


def direction(h):
    """The forecast calls the directions that a moving average called in another stretch."""

    def pvalue(population, rows, rng):
        proxy = population.proxy(h)[population.stretch(rows, rng)]
        other = population.stretch(rows, rng)
        calls = np.sign(population.forecast(15, h)[other][h:] - population.proxy(h)[other][:-h])
        forecast = np.r_[proxy[:h], proxy[:-h] + 1e-6 * calls]
        return ev.direction_test(proxy, forecast, horizon=h).pvalue

    return pvalue


def conditional(loss, h):
    """The rivals swap places at random, in runs that nothing known h days before foretells."""

    def pvalue(population, rows, rng):
        losses = population.rivals(loss, h, 6)[:, population.stretch(rows, rng)]
        swapped = np.convolve(rng.standard_normal(rows + h - 1), np.ones(h), "valid") > 0
        return ev.giacomini_white(*np.where(swapped, losses[::-1], losses), horizon=h).pvalue

    return pvalue


def regression(h, slope=False, **options):
    def pvalue(population, rows, rng):
        days = population.blocks(rows, rng)
        forecast = population.unbiased(h, options.get("gls", False))[days]
        with warnings.catch_warnings():  # a calm sample lies far below an unweighted line
            warnings.filterwarnings("ignore", "The proxy is")
            test = ev.mincer_zarnowitz(population.proxy(h)[days], forecast, horizon=h, **options)
        lower, upper = test.conf_int().iloc[1]
        return float(lower <= 1 <= upper) if slope else test.pvalue

    return pvalue


def encompassing(gls):
    def pvalue(population, rows, rng):
        days = population.blocks(rows, rng)
        forecasts = population.encompassing(gls)[days]
        with warnings.catch_warnings():  # a calm sample lies far below an unweighted line
            warnings.filterwarnings("ignore", "The proxy is")
            return ev.mincer_zarnowitz(population.proxy(1)[days], forecasts, gls=gls).pvalue

    return pvalue


def sharpe(method):
    def pvalue(population, rows, rng):
        both = np.array([population.returns, population.other])
        both = both - both.mean(axis=1, keepdims=True) + 0.03 * both.std(axis=1, keepdims=True)
        sample = both[:, population.blocks(rows, rng)]
        return ev.sharpe_ratio_test(*sample, method=method, reps=199, rng=rng).pvalue

    return pvalue


DM, GW = ev.diebold_mariano, ev.giacomini_white
CASES = {
    "Diebold-Mariano | QLIKE, close rivals": pair(DM, "QLIKE", 1, slowness=2),
    "Diebold-Mariano | QLIKE": pair(DM, "QLIKE", 1),
    "Diebold-Mariano | QLIKE, 22 days": pair(DM, "QLIKE", MONTH),
    "Diebold-Mariano | QLIKE, nested": nested,
    "Diebold-Mariano | MSE": pair(DM, "MSE", 1),
    "Diebold-Mariano | MSE, 22 days": pair(DM, "MSE", MONTH),
    "Diebold-Mariano | Matrix QLIKE": pair(DM, "Matrix QLIKE", 1),
    "Diebold-Mariano | Frobenius": pair(DM, "Frobenius", 1),
    "Diebold-Mariano | Euclidean": pair(DM, "Euclidean", 1),
    **{
        f"Diebold-Mariano | {loss}": pair(DM, loss, 1)
        for loss in ("MAE", "MSE-SD", "MAE-SD", "R2LOG")
    },
    **{
        f"Diebold-Mariano, one-sided | {loss}, for the {rival} rival": pair(
            DM, loss, 1, alternative=alternative
        )
        for loss in ("QLIKE", "MSE")
        for rival, alternative in (("quick", "smaller"), ("slow", "larger"))
    },
    **{
        f"Clark-West | {loss.upper()}, {case}": clark_west(loss, h, rival)
        for loss in ("qlike", "mse")
        for case, h, rival in (
            ("nested", 1, None),
            ("quick rival", 1, "quick"),
            ("slow rival", 1, "slow"),
            ("quick rival, 22 days", MONTH, "quick"),
            ("slow rival, 22 days", MONTH, "slow"),
        )
    },
    "Direction | One day": direction(1),
    "Direction | 22 days": direction(MONTH),
    "Giacomini-White | Matrix QLIKE": conditional("Matrix QLIKE", 1),
    "Giacomini-White | Frobenius": conditional("Frobenius", 1),
    "Giacomini-White, `conditional=False` | Matrix QLIKE": pair(
        GW, "Matrix QLIKE", 1, conditional=False
    ),
    "Giacomini-White, `conditional=False` | Frobenius": pair(GW, "Frobenius", 1, conditional=False),
    "Giacomini-White | QLIKE": conditional("QLIKE", 1),
    "Giacomini-White | QLIKE, 22 days": conditional("QLIKE", MONTH),
    "Giacomini-White | MSE, 22 days": conditional("MSE", MONTH),
    "Giacomini-White, `conditional=False` | QLIKE": pair(GW, "QLIKE", 1, conditional=False),
    "Giacomini-White, `conditional=False` | QLIKE, 22 days": pair(
        GW, "QLIKE", MONTH, conditional=False
    ),
    "Giacomini-White, `conditional=False` | MSE": pair(GW, "MSE", 1, conditional=False),
    "Model confidence set | QLIKE": two_in_a_set("QLIKE", 1),
    "Model confidence set | QLIKE, 22 days": two_in_a_set("QLIKE", MONTH),
    "Model confidence set | MSE": two_in_a_set("MSE", 1),
    "Model confidence set | Matrix QLIKE": two_in_a_set("Matrix QLIKE", 1),
    "Model confidence set | Frobenius": two_in_a_set("Frobenius", 1),
    "Model confidence set | Four models, QLIKE": four_in_a_set("QLIKE", "R"),
    'Model confidence set | Four models, QLIKE, `method="max"`': four_in_a_set("QLIKE", "max"),
    'Model confidence set | Four models, MSE, `method="max"`': four_in_a_set("MSE", "max"),
    "Mincer-Zarnowitz | With a rival": encompassing(False),
    "Mincer-Zarnowitz, `gls=True` | With a rival": encompassing(True),
    "Mincer-Zarnowitz | One day": regression(1),
    "Mincer-Zarnowitz | 22 days": regression(MONTH),
    "Mincer-Zarnowitz | The slope's interval misses": regression(1, slope=True),
    "Mincer-Zarnowitz, `gls=True` | One day": regression(1, gls=True),
    'Mincer-Zarnowitz, `gls=True` | One day, `cov_type="nonrobust"`': regression(
        1, gls=True, cov_type="nonrobust"
    ),
    "Mincer-Zarnowitz, `gls=True` | 22 days": regression(MONTH, gls=True),
    "Mincer-Zarnowitz, `gls=True` | The slope's interval misses": regression(1, True, gls=True),
    "Sharpe ratios | HAC": sharpe("HAC"),
    "Sharpe ratios | Bootstrap": sharpe("bootstrap"),
}


@pytest.mark.parametrize("case", CASES)
def test_rejection_rates_on_real_returns_are_as_documented(case, populations):
    count = SAMPLES // 2 if "confidence set" in case else SAMPLES
    rates = []
    for rows in LENGTHS:
        rng = np.random.default_rng(0)
        pvalues = pd.Series(CASES[case](populations[i % 5], rows, rng) for i in range(count))
        rates.append(np.mean(pvalues <= 0.05))
    print(f"\n| {case} | {rates[0]:.1%} | {rates[1]:.1%} |")
    section = DOCS.read_text("utf-8").partition("### On real returns")[2].partition("###")[0]
    row = re.search(rf"^\| {re.escape(case)} \| (.+)% \| (.+)% \|$", section, re.M)
    assert row, "docs/evaluation-details.md has no such row"
    documented = np.array(row.groups(), float) / 100
    error = np.sqrt(documented * (1 - documented) / count)
    assert (np.abs(rates - documented) <= 3 * error).all()
