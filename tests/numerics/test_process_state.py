import re
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import pytest
from arch import arch_model
from threadpoolctl import threadpool_info, threadpool_limits

import statsmodels_volext as vx
from statsmodels_volext.numerics.process_state import ignoring


def test_one_thread_ignores_a_warning_that_another_still_gets():
    before, entered, may_leave = list(warnings.filters), threading.Event(), threading.Event()

    def first_in_and_first_out():
        with ignoring(UserWarning):
            entered.set()
            may_leave.wait()
            warnings.warn("ignored", UserWarning, stacklevel=1)

    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(first_in_and_first_out)
        entered.wait()
        with ignoring(RuntimeWarning):
            try:
                with pytest.raises(UserWarning):  # the tests turn warnings into errors
                    warnings.warn("seen", UserWarning, stacklevel=1)
            finally:
                may_leave.set()
            other.result()
            warnings.warn("ignored", RuntimeWarning, stacklevel=1)
    assert warnings.filters == before


@pytest.mark.parametrize("threads", ["joblib's", "the user's"])
def test_backtests_in_threads_leave_the_filters_and_blas_as_they_were(returns, threads):
    def race(_=None):
        return vx.backtest({"a": arch_model(returns[-300:], "AR", lags=1)}, returns.index[-8])

    race()
    with threadpool_limits(2):
        before = list(warnings.filters), threadpool_info()
        if threads == "joblib's":
            with joblib.parallel_config(backend="threading", n_jobs=3):
                race()
        else:
            with ThreadPoolExecutor(3) as pool:
                list(pool.map(race, range(3)))
        assert (warnings.filters, threadpool_info()) == before


def test_no_other_module_touches_the_filters():
    calls = ("catch_warnings(", "simplefilter(", "filterwarnings(")
    sources = Path(vx.__file__).parent.rglob("*.py")
    # A docstring's example is the user's code.
    code = {path: re.sub(r">>> .*", "", path.read_text("utf-8")) for path in sources}
    touching = [path.name for path in code if any(call in code[path] for call in calls)]
    assert touching == ["process_state.py"]
