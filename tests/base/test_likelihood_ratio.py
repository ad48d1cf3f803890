"""``compare_lr_test``: its figures, its refusals, and its size on real shocks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.regression.linear_model import OLS

import statsmodels_volext as vx

from ..test_coverage import GJR, SOURCES, draw, gjr_returns, shocks  # noqa: F401
from .conftest import DAYS, build

pytestmark = pytest.mark.filterwarnings("ignore:The likelihood ratio needs")
# In percent, as the warning quotes them.
SIZES = {"normal": (17, 31), "t": (7, 10)}
OIL = vx.datasets.load_markets().oil.dropna()[-1200:]


def fit(returns=OIL, dist="t", **options):
    return vx.GARCH(returns, dist=dist, **options).fit()


def test_a_smaller_model_and_a_constrained_fit_give_the_same_test():
    returns = vx.datasets.load_sp500().ret["2003":"2006"]
    full = fit(returns)
    symmetric = fit(returns, asymmetric=False)
    statistic = 2 * (full.llf - symmetric.llf)
    expected = statistic, stats.chi2.sf(statistic, 1), 1
    for restricted in (symmetric, full.model.fit_constrained({"gamma": 0})):
        assert_allclose(full.compare_lr_test(restricted), expected, rtol=1e-4)
    assert fit(returns, "skewt").compare_lr_test(symmetric)[2] == 2


def test_regressions_agree_with_statsmodels():
    full = vx.HAR(OIL**2).fit()
    restricted = vx.HAR(OIL**2, windows=(1, 22)).fit()
    theirs = [OLS(each.model.endog, each.model.exog).fit() for each in (full, restricted)]
    with pytest.warns(UserWarning, match="constant variance"):
        assert_allclose(full.compare_lr_test(restricted), theirs[0].compare_lr_test(theirs[1]))


def test_a_null_on_a_bound_and_the_size_get_warnings():
    with pytest.warns(UserWarning, match="lies on a bound"):
        fit().compare_lr_test(fit(dist="normal"))
    with pytest.warns(UserWarning, match="lies on a bound"):
        fit(q=2).compare_lr_test(fit())
    with pytest.warns(UserWarning, match="17 to 31%"):
        fit(dist="normal").compare_lr_test(fit(dist="normal", asymmetric=False))


def test_a_driver_is_refused(fitted):
    full = fitted("GARCHMIDAS")
    for restricted in (fit(DAYS.oil, ar=1), full.model.fit_constrained({"theta.x": 0})):
        with pytest.raises(ValueError, match=r"test_driver\('x'\)"):
            full.compare_lr_test(restricted)


@pytest.mark.parametrize(
    ("restricted", "message"),
    [
        (lambda: fit(OIL[1:], asymmetric=False), "different rows"),
        (lambda: fit(OIL * 2, asymmetric=False), "different data"),
        (lambda: fit(dist="skewt"), "fewer parameters"),
        (lambda: fit(short_run="egarch", asymmetric=False), "not nested"),
        (lambda: fit(dist="ged", asymmetric=False), "not nested"),
        (lambda: fit(asymmetric=False, initial_g="sample"), "not nested"),
        (lambda: fit(OIL[:-5], asymmetric=False).append(OIL[-5:]), "another sample"),
        (lambda: vx.GARCH(OIL).fix(vx.GARCH(OIL).start_params), "method 'fixed'"),
        (lambda: build("CCC").fit(), "one series"),
        (lambda: vx.GARCH(OIL), "must be the results"),
    ],
)
def test_fits_that_do_not_compare_are_refused(restricted, message):
    with pytest.raises(ValueError, match=message):
        fit().compare_lr_test(restricted())


def test_constraints_must_be_nested_too():
    model = vx.GARCH(OIL, dist="t")
    with pytest.raises(ValueError, match="not nested"):
        model.fit_constrained({"nu": 8}).compare_lr_test(model.fit_constrained({"nu": 9, "m": 1}))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("dist", ["normal", "t"])
@pytest.mark.parametrize("source", SOURCES)
def test_size_on_real_shocks(shocks, source, dist):  # noqa: F811
    samples = gjr_returns(draw(shocks[source]), **GJR | {"alpha": 0.09, "gamma": 0.0})
    tests = [fit(y, dist).compare_lr_test(fit(y, dist, asymmetric=False)) for y in samples]
    size = 100 * np.mean([pvalue < 0.05 for _, pvalue, _ in tests])
    print(source, dist, round(size, 1))
    least, most = SIZES[dist]
    assert least <= round(size) <= most
