import subprocess
import sys
import time
import tracemalloc

import joblib
import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import statsmodels_volext as vx
from statsmodels_volext.evaluation.backtesting.runner import WindowRunner

from ...marks import slow

pytestmark = pytest.mark.filterwarnings("ignore:Some fits did not")
MARKETS = vx.datasets.load_markets()[["sp500", "oil"]]["2005":"2011"]
RET = MARKETS.sp500
SPREAD = vx.datasets.load_macro().default_spread


def race(returns=RET["2009":], **options):
    formula = "ret ~ midas(np.log(vx.realized_variance(ret, 'M')), 3, 'flat')"
    models = {
        "GJR": arch_model(returns, o=1),
        "MIDAS": vx.GARCHMIDAS.from_formula(formula, {"ret": returns}),
        "GARCH-M": vx.GARCHInMean(returns),
    }
    chain = {"method": "mcmc", "draws": 20, "chains": 1, "priors": {"beta": stats.beta(9, 1)}}
    options = {"refit_every": 8, "horizon": 2, "fit_kwargs": {"GARCH-M": chain}} | options
    return vx.backtest(models, "2011-12", **options)


@pytest.fixture(scope="module")
def serial():
    return race()


@pytest.fixture
def fits(monkeypatch):
    """The origins that are fitted in this process."""
    seen, run = [], WindowRunner.run
    monkeypatch.setattr(WindowRunner, "run", lambda *a: seen.append(a[1]) or run(*a))
    return seen


def test_two_processes_give_the_same_forecasts(serial, fits):
    assert_frame_equal(race(n_jobs=2).variance(2), serial.variance(2), check_exact=True)
    assert not fits
    joblib.externals.loky.get_reusable_executor().shutdown()


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_forecasts(serial, fits):
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    with (
        LocalCluster(n_workers=1, **options) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        result = race()
    assert_frame_equal(result.variance(2), serial.variance(2), check_exact=True)
    assert not fits


@pytest.mark.slow
def test_a_killed_run_resumes(tmp_path, fits):
    setup = "import statsmodels_volext as vx, arch; y = vx.datasets.load_markets().oil[:1000]"
    call = "vx.backtest({'GJR': arch.arch_model(y, o=1)}, y.index[-60], cache=%r)"
    with subprocess.Popen([sys.executable, "-c", f"{setup}; {call % str(tmp_path)}"]) as process:
        while len(list(tmp_path.rglob("*.npz"))) < 8 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    finished, scope = sorted(tmp_path.rglob("*.npz")), {}
    assert 8 <= len(finished) < 60
    finished[0].write_bytes(finished[0].read_bytes()[:100])  # and one is damaged
    exec(setup, scope)
    resumed = eval(call % str(tmp_path), scope)
    assert len(fits) == 60 - len(finished) + 1
    assert_frame_equal(resumed.variance(), eval(call % None, scope).variance(), check_exact=True)


@pytest.mark.parametrize(
    ("change", "refitted"),
    [
        ({}, 0),
        ({"returns": RET["2009":].mask(RET["2009":].index == "2010-05-06", 0.1)}, 9),
        slow({"window": 600}, 9),
        slow({"horizon": 3}, 9),
        ({"rng": 1}, 3),
        ({"warm_start": False}, 2),  # only GJR has a single start
        ({"fit_kwargs": {"GARCH-M": {"method": "mle"}}}, 3),
    ],
)
def test_only_what_is_unchanged_comes_from_the_cache(tmp_path_factory, fits, change, refitted):
    folder = tmp_path_factory.getbasetemp() / "kept windows"
    race(cache=folder)
    fits.clear()
    race(cache=folder, **change)
    assert len(fits) == refitted


def test_a_rolling_window_is_a_fit_on_its_rows():
    term = vx.Midas(SPREAD, 6, standardize=True)
    result = vx.backtest({"m": vx.GARCHMIDAS(RET, term)}, "2011-10", window=700, refit_every="M")
    assert list(result.estimates("m").index.strftime("%m-%d")) == ["10-03", "11-01", "12-01"]
    fit = vx.GARCHMIDAS(RET[:"2011-10"][-700:], term).fit()
    assert_allclose(result.estimates("m").iloc[1, :-1].astype(float), fit.params)
    assert_allclose(
        result.variance().m["2011-11"], fit.append(RET["2011-11":]).conditional_variance["2011-11"]
    )


def test_a_filter_that_starts_late_has_forgotten_its_start():
    result = vx.backtest(
        {"m": vx.SV(RET)}, "2011-06", refit_every=999, fit_kwargs={"method": "mle"}
    )
    expected = vx.SV(RET).fix(result.estimates("m").iloc[0, :-1].astype(float))
    assert_allclose(result.variance().m, expected.conditional_variance["2011-06":], rtol=1e-8)


def test_data_without_dates_give_the_same_forecasts():
    x, y = np.random.default_rng(0).standard_normal(50), RET[:1000]
    dated = vx.GARCHMIDAS(y, vx.Midas(np.repeat(x, 20), 4, freq=20))
    bare = vx.GARCHMIDAS(y.to_numpy(), vx.Midas(x, 4, freq=20))
    a, b = (
        vx.backtest({"m": m}, s, window=600, refit_every=30)
        for m, s in [(dated, y.index[950]), (bare, 950)]
    )
    assert_allclose(a.variance(), b.variance())


def test_daily_models_are_summed_to_the_months_of_a_realized_model():
    rcov = vx.realized_covariance(MARKETS, "M")
    models = {"DCC": vx.DCC(MARKETS), "VAR": vx.RealizedVAR(rcov)}
    result = vx.backtest(models, "2011-09", window=60, horizon=2, warm_start=False)
    fit = vx.DCC(MARKETS["2006-10":"2011-09"]).fit()
    days = fit.forecast_covariance(index=MARKETS["2011-10":"2011-11"].index)
    expected = days.loc["2011-11-01":].groupby(level=1, sort=False).sum()
    assert_allclose(result.covariance("DCC", 2).loc[pd.Period("2011-11")], expected)
    assert result.covariance("VAR").index.equals(rcov.index[-8:])


def test_a_failed_window_is_listed_and_the_run_goes_on():
    y = RET[:"2005"].copy()
    y["2005-08":"2005-09"] = 0.0
    with pytest.warns(ConvergenceWarning, match="21 forecasts are missing"):
        result = vx.backtest({"m": arch_model(y)}, "2005-07", window=30, refit_every="M")
    (failure,) = result.failures.itertuples(index=False)
    assert failure[:3] == ("m", pd.Timestamp("2005-10-03"), 21)
    assert "sp500 is constant" in failure.cause
    assert set(result.variance().dropna().index.month) == {7, 8, 9, 11, 12}
    assert "21 dates are left out" in result.summary(y**2, loss="mse").as_text()


def test_regressors_of_the_target_date_need_consent():
    y = np.log(vx.realized_variance(MARKETS, "M"))
    model = vx.VLSTAR(y, y.sp500.shift())
    with pytest.raises(ValueError, match=r"needs its transition on the date.*exog_known=True"):
        vx.backtest({"m": model}, "2011-10")
    known = vx.backtest({"m": model}, "2011-10", exog_known=True)
    assert_allclose(
        known.variance(), vx.backtest({"m": vx.VLSTAR(y, "sp500")}, "2011-10").variance()
    )


def test_value_at_risk_is_each_fits_own():
    models = {"t": vx.GARCHMIDAS(RET, vx.Midas(SPREAD, 6), dist="t"), "DCC": vx.DCC(MARKETS)}
    risk = vx.backtest(models, "2011-12-28", refit_every=9, value_at_risk=0.01).value_at_risk(
        asset="sp500"
    )
    fit = vx.GARCHMIDAS(RET[:"2011-12-27"], vx.Midas(SPREAD, 6), dist="t").fit()
    nu, scale = fit.params.nu, np.sqrt(fit.forecast_variance().item())
    assert risk.t.iloc[0] == pytest.approx(
        stats.t.isf(0.01, nu) * scale * np.sqrt(1 - 2 / nu) - fit.params.const
    )
    assert list(risk) == ["t", "DCC"]


@pytest.mark.slow
def test_memory_does_not_grow_with_the_windows():
    model, peaks = vx.GARCHMIDAS(RET, vx.Midas(SPREAD, 3, "flat")), []
    for count in (3, 10, 50):
        tracemalloc.start()
        vx.backtest({"m": model}, RET.index[-count])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_progress_shows_on_request(capsys):
    vx.backtest({"m": arch_model(RET)}, RET.index[-3], progress=True)
    assert "3/3" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2012"}, "must lie inside the sample of m, 2005-01-03 to 2011-12-30"),
        ({"start": 2011}, "start is the first date"),
        ({"window": 5000}, "longer than the 1739 periods"),
        ({"horizon": 0}, "horizon must be"),
        ({"fit_kwargs": {"draw": 5}}, "'draw', which is no model and no argument"),
        (
            {"models": {"m": arch_model(RET), "n": arch_model(RET.drop(RET.index[-5]))}},
            "same dates",
        ),
        ({"models": {"m": vx.SV(RET)}, "fit_kwargs": {"method": "qml"}}, "quasi-likelihood"),
    ],
)
def test_bad_settings_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        vx.backtest(**{"models": {"m": arch_model(RET)}, "start": "2011-12"} | options)
