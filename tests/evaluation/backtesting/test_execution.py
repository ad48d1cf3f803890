import subprocess
import sys

import joblib
import pytest
from arch import arch_model
from joblib.parallel import ThreadingBackend
from pandas.testing import assert_frame_equal

import statsmodels_volext as vx

from ...marks import slow

OIL = vx.datasets.load_markets().oil[:500]
# Backtests in a thread that outlives the main thread, which ends at the first finished window.
OUTLIVING_THREAD = """
import threading
import arch
import statsmodels_volext as vx
from statsmodels_volext.evaluation.backtesting.forecasts import ForecastRecord

oil = vx.datasets.load_markets().oil[:500]
has_begun = threading.Event()
add = ForecastRecord.add
ForecastRecord.add = lambda *arguments: (has_begun.set(), add(*arguments))

def job():
    for n_jobs in (2, 1, 2):
        race = vx.backtest({"m": arch.arch_model(oil)}, oil.index[-20], n_jobs=n_jobs)
        print(race.variance().m.sum())
        threading.main_thread().join()

threading.Thread(target=job).start()
has_begun.wait(300)
"""


class AllAtOnce(ThreadingBackend):
    """A back end that cannot hand back results one by one, as some clusters' cannot."""

    supports_return_generator = False


def forecasts():
    return vx.backtest({"m": arch_model(OIL)}, OIL.index[-20]).variance()


@pytest.fixture(scope="module")
def serial():
    return forecasts()


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize(
    "backend", [slow("multiprocessing"), "threading", "sequential", AllAtOnce()]
)
def test_any_joblib_back_end_gives_the_same_forecasts(serial, backend, n_jobs):
    with joblib.parallel_config(backend=backend, n_jobs=n_jobs):
        assert_frame_equal(forecasts(), serial, check_exact=True)
    joblib.externals.loky.get_reusable_executor().shutdown()


@pytest.mark.slow
def test_a_backtest_in_a_thread_goes_on_after_the_main_thread_has_ended(serial):
    output = subprocess.check_output([sys.executable, "-c", OUTLIVING_THREAD], text=True)
    assert list(map(float, output.split())) == [serial.m.sum()] * 3
