from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import statsmodels_volext as vx
from statsmodels_volext.stats import bai_perron, common_break_test, covariance_break_test


@pytest.fixture(scope="module")
def macro():
    data = sm.datasets.macrodata.load_pandas().data[["realint", "infl", "unemp"]]
    return data.set_axis(pd.date_range("1959", periods=len(data), freq="QS", name="date"))[1:]


@pytest.fixture(scope="module")
def markets():
    return vx.datasets.load_markets()["2007":"2008"]


def rows_of(index, labels):
    return (index.get_indexer(np.ravel(labels)) + 1).tolist()


def test_the_real_interest_rate_gives_the_plain_figures_of_mbreaks(shared):
    rate = shared("us_real_interest_rate.csv").rate
    test = bai_perron(rate, cov_type="nonrobust")
    ssr = [1214.92187, 644.99552, 455.95018, 445.18186, 444.87975, 449.63949]
    assert_allclose(test.ssr, ssr, atol=1e-5)
    dates = [[], [79], [47, 79], [24, 47, 79], [24, 47, 64, 79], [16, 31, 47, 64, 79]]
    assert [rows_of(rate.index, test.breaks(m)) for m in range(6)] == dates
    assert_allclose(test.sup_f, [89.245, 83.23, 57.059, 42.407, 33.019], atol=1e-3)
    assert_allclose(test.sequential, [89.245, 52.204, 7.414, 0.045, 0], atol=1e-3)
    assert (test.n_breaks, test.n_breaks_bic) == (2, 2)


def test_the_real_interest_rate_gives_the_hac_figures_of_mbreaks(shared):
    rate = shared("us_real_interest_rate.csv").rate
    test = bai_perron(rate)
    assert_allclose(test.sup_f, [57.906, 43.014, 33.323, 24.771, 18.326], atol=1e-3)
    assert_allclose(test.sequential, [57.906, 33.927, 14.725, 0.033, 0], atol=1e-3)
    assert test.statistic == test.ud_max == pytest.approx(57.906, abs=1e-3)
    # mbreaks adds a row to an upper bound for each later break: the same two regimes give it
    # [18, 38] among three breaks and [18, 39] among four.
    assert rows_of(rate.index, test.conf_int(2)[["lower", "upper"]]) == [37, 50 - 1, 77, 82]
    assert rows_of(rate.index, test.conf_int(3).upper) == [38 - 2, 49 - 1, 82]
    assert test.n_breaks == len(test.breaks()) == 3


def test_macrodata_gives_the_figures_of_mbreaks(macro):
    test = bai_perron(macro.realint)
    assert_allclose(test.sup_f, [11.371, 21.569, 33.484, 28.551, 17.229], atol=1e-3)
    assert_allclose(test.sequential, [11.371, 62.324, 62.324, 9.594, 0], atol=1e-3)
    # Less the row that mbreaks adds for the later break.
    assert rows_of(macro.index, test.conf_int(2)) == [86, 79, 93 - 1, 122, 108, 133]
    plain = bai_perron(macro.realint, macro.unemp, cov_type="nonrobust")
    assert_allclose(plain.sup_f, [35.042, 51.587, 54.645, 50.503, 30.28], atol=1e-3)
    assert_allclose(plain.sequential, [35.042, 80.365, 80.365, 15.604, 0], atol=1e-3)
    # With regressors, the bandwidth of mbreaks depends on their units.
    hac = bai_perron(macro.realint, macro.unemp)
    assert_allclose(hac.sup_f, [14.378, 46.687, 58.372, 49.316, 28.884], rtol=0.02)


def test_wd_max_weights_by_the_published_critical_values(macro):
    # In mbreaks, supF is largest at three breaks; weighted, at four.
    assert bai_perron(macro.realint).wd_max == pytest.approx(28.551 * 8.58 / 4.99, rel=0.03)


def test_critical_values_are_the_published_ones_and_invert_the_pvalues():
    test = bai_perron(np.random.default_rng(0).normal(size=200))
    critical = test.critical_values()
    assert_allclose(critical.sup_f, [8.58, 7.22, 5.96, 4.99, 3.91], rtol=0.03)
    assert_allclose(critical.sequential, [8.58, 10.13, 11.14, 11.83, 12.25], rtol=0.03)
    assert critical.ud_max == pytest.approx(8.88, rel=0.03)
    assert test.critical_values(test.wd_max_pvalue).wd_max == pytest.approx(test.wd_max)
    third = test.critical_values(test.sequential_pvalue[3]).sequential[3]
    assert third == pytest.approx(test.sequential[3])
    assert test.breaks().empty
    assert "Regime 1: const" in str(test.summary())


def test_dates_and_coefficients_are_those_of_a_full_search():
    rng = np.random.default_rng(1)
    x, y = sm.add_constant(rng.normal(50, 3, (30, 2))), rng.normal(7, 2, 30)
    test = bai_perron(y, x[:, 1:], max_breaks=3, trim=0.2, cov_type="nonrobust")

    def fit(ends):
        regime = np.searchsorted(ends, np.arange(30), "right")
        return sm.OLS(y, np.hstack([x * (regime == i)[:, None] for i in range(len(ends) + 1)]))

    for m in (1, 2, 3):
        allowed = [
            ends
            for ends in combinations(range(6, 25), m)
            if all(b - a >= 6 for a, b in pairwise(ends))
        ]
        ends = min(allowed, key=lambda ends: fit(ends).fit().ssr)
        best = fit(ends).fit()
        assert tuple(test.breaks(m) + 1) == ends
        assert test.ssr[m] == pytest.approx(best.ssr)
        assert test.sup_f[m] == pytest.approx(3 * best.compare_f_test(fit([]).fit())[0])
        errors = best.bse * np.sqrt(best.df_resid / 30)
        assert_allclose(test.coefficients(m), np.c_[best.params, errors], rtol=1e-7)


def test_breaks_are_found_in_thousands_of_rows():
    y = np.repeat([0, 1, -0.5], [1500, 2000, 1500]) + np.random.default_rng(2).normal(size=5000)
    test = bai_perron(y, cov_type="nonrobust")
    assert_allclose(test.breaks(), [1499, 3499], atol=15)


@pytest.mark.parametrize("breaking", ["intercept", "all"])
def test_the_common_break_is_that_of_regressions_with_dummies(macro, breaking):
    test = common_break_test(macro, breaking=breaking)
    y, z = macro.to_numpy()[1:], sm.add_constant(macro.to_numpy()[:-1])
    moving, wald, determinants = z if breaking == "all" else z[:, :1], [], []
    for end in range(30, 172):
        x = np.hstack([moving * (np.arange(201) >= end)[:, None], z])
        params, r = np.linalg.lstsq(x, y)[0], moving.shape[1]
        e, change = y - x @ params, params[:r].ravel()
        cov = np.kron(np.linalg.inv(x.T @ x)[:r, :r], e.T @ e / (201 - x.shape[1] - 4))
        wald.append(change @ np.linalg.solve(cov, change))
        determinants.append(np.linalg.det(e.T @ e))
    assert_allclose(test.path, wald, rtol=1e-6)
    assert (test.statistic, test.df) == (pytest.approx(max(wald)), 3 * r)
    assert test.exp_statistic == pytest.approx(np.log(np.mean(np.exp(np.array(wald) / 2))))
    assert test.date == macro.index[30 + np.argmin(determinants)]


@pytest.mark.parametrize("breaking", ["intercept", "all"])
def test_a_break_in_ten_equations_is_dated(breaking):
    y = np.random.default_rng(3).normal(size=(340, 10))
    y[200:] += 1
    test = common_break_test(y, breaking=breaking)
    assert max(test.pvalue, test.exp_pvalue) < 0.001
    assert test.interval[0] <= 199 <= test.interval[1] < test.interval[0] + 0.05 * len(y)


def test_the_covariance_cusum_is_that_of_plain_sums(markets):
    y, rows = (markets - markets.mean()).to_numpy(), len(markets)
    v = np.array([np.outer(row, row)[np.tril_indices(3)] for row in y])
    v -= v.mean(axis=0)
    rho = np.array([sm.tsa.acf(column, nlags=7)[1:] for column in v.T])  # 7 ** 3 < rows < 8 ** 3
    bend, mass = 2 * rho @ np.arange(1, 8) ** 2, 1 + 2 * rho.sum(axis=1)
    width = 1.3221 * (rows * (bend @ bend) / (mass @ mass)) ** 0.2
    d = 1.2 * np.pi * np.subtract.outer(np.arange(rows), np.arange(rows)) / width + np.eye(rows)
    weights = 3 * (np.sin(d) / d - np.cos(d)) / d**2
    np.fill_diagonal(weights, 1)
    path = [s @ np.linalg.solve(cov, s) for cov in [v.T @ weights @ v] for s in v.cumsum(axis=0)]
    test = covariance_break_test(markets)
    assert_allclose([test.statistic, test.sum_statistic], [max(path), np.mean(path)])
    assert (test.date, test.df) == (markets.index[np.argmax(path)], 6)


def test_a_break_in_correlation_alone_is_dated():
    y = np.random.default_rng(4).normal(size=(1000, 3))
    y[600:, 1] = 0.7 * y[600:, 0] + np.sqrt(0.51) * y[600:, 1]
    test = covariance_break_test(y)
    assert max(test.pvalue, test.sum_pvalue) < 0.001
    assert abs(test.date - 599) < 30


def regression(data, **options):
    if isinstance(data, np.ndarray):
        return bai_perron(data[:, 0], data[:, 1:], max_breaks=2, **options)
    response, regressors = data.drop(columns=["infl", "unemp"]), data.drop(columns="realint")
    return bai_perron(response, regressors, max_breaks=2, **options)


TESTS = [regression, common_break_test, covariance_break_test]
FORMS = {
    "units": lambda data: data * [1e-6, 1e5, 3],
    "newest first": lambda data: data[::-1],
    "date column": lambda data: data[::-1].reset_index().astype({"date": str}),
    "periods": lambda data: data.to_period("Q"),
    "time zone": lambda data: data.tz_localize("Asia/Tokyo"),
    "array": lambda data: data.to_numpy(),
    "nullable": lambda data: data.astype("Float64"),
    "padded": lambda data: data.reindex(pd.date_range("1958", "2011", freq="QS")),
}


@pytest.mark.filterwarnings("ignore:.* looks like prices")
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("function", TESTS)
def test_data_as_users_hold_it_gives_the_same_result(macro, function, form):
    test, clean = function(FORMS[form](macro)), function(macro)
    assert_allclose([test.statistic, test.pvalue], [clean.statistic, clean.pvalue], rtol=1e-6)
    assert f"{clean.statistic:.3f}" in str(test.summary())


@pytest.mark.filterwarnings("ignore:.* looks like prices")
@pytest.mark.filterwarnings("ignore:.* next return spans two days")
@pytest.mark.parametrize("function", TESTS)
def test_bad_data_is_refused_by_name(macro, function):
    gap = macro.assign(infl=macro.infl.mask(macro.index == "1980-04-01"))
    cases = {
        "infl is missing .* 1980-04-01": gap,
        "infl is infinite at 1980-04-01": gap.fillna(np.inf),
        "infl has the text": gap.astype(object).mask(gap.isna(), "."),
        "duplicate dates": pd.concat([macro, macro[-1:]]),
        "realint is constant": macro.assign(realint=1.0),
        "infl is collinear": macro.assign(infl=2 * macro.unemp)[["realint", "unemp", "infl"]],
        "Too few rows": macro[:10],
    }
    for message, data in cases.items():
        with pytest.raises(ValueError, match=message):
            function(data)
    assert np.isfinite(function(gap, missing="drop").statistic)


def test_prices_warn(markets):
    with pytest.warns(UserWarning, match="looks like prices"):
        covariance_break_test(np.exp(markets.cumsum() / 100))


def test_settings_outside_the_table_are_refused(macro):
    wide = np.random.default_rng(5).normal(size=(600, 41))
    cases = {
        "0.05, 0.1, 0.15, 0.2, 0.25; got 0.12": lambda: bai_perron(macro.infl, trim=0.12),
        "limited to 3 with trim=0.2": lambda: bai_perron(macro.infl, trim=0.2),
        "for 9 regressors": lambda: bai_perron(wide[:, 0], wide[:, 1:11]),
        "limited to 100,000": lambda: bai_perron(np.arange(100_001.0)),
        "cov_type must be": lambda: bai_perron(macro.infl, cov_type="HC0"),
        "limited to max_breaks": lambda: bai_perron(macro.infl, max_breaks=1).breaks(2),
        "From row 0 to .* x is constant": lambda: bai_perron(wide[:, 0], np.arange(600) > 550),
        "1,000 breaking": lambda: common_break_test(wide, breaking="all"),
        "limited to 40 series": lambda: covariance_break_test(wide),
    }
    for message, call in cases.items():
        with pytest.raises(ValueError, match=message):
            call()


def test_names_stay_text_in_the_summary_and_the_plot(macro):
    import matplotlib.pyplot as plt

    test = bai_perron(macro.realint.rename("<b>$x_$").to_period("Q"), max_breaks=2)
    assert "&lt;b&gt;" in test.summary().as_html()
    assert r"\$x\_\$" in test.summary().as_latex()
    for m in (0, 2):
        figure = test.plot(m)
        figure.canvas.draw()
        levels = [line.get_ydata()[0] for line in figure.axes[0].lines[1 + m :]]
        assert_allclose(levels, test.coefficients(m).coef)
        plt.close(figure)


def test_the_covariance_test_dates_a_break_in_200_000_rows():
    returns = np.random.default_rng(0).standard_normal((200_000, 2))
    returns[120_000:, 0] *= 1.2
    test = vx.stats.covariance_break_test(returns)
    assert abs(test.date - 120_000) < 500
    assert test.pvalue < 1e-6


def test_the_covariance_test_refuses_too_many_products():
    returns = np.random.default_rng(0).standard_normal((24_391, 40))
    with pytest.raises(ValueError, match="which is 24,390 rows of 40 series"):
        vx.stats.covariance_break_test(returns)
