import gc
import importlib.util
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest
from numba.core import caching, event
from numba.core.registry import CPUDispatcher

import statsmodels_volext as vx
from statsmodels_volext.numerics.interrupts import checkpoint, defer_sigint

SOURCE = """
from statsmodels_volext.numerics.compiled import kernel

@kernel
def double(x):
    return 2 * x
"""


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Gives the kernel as a new process would see it, with its cache beside its source."""
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    (tmp_path / "doubling.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        return module.double

    return load


@pytest.fixture
def handler():
    """Stands in for Python's own, and is called directly: no signal is sent to pytest."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: signal.getsignal(signal.SIGINT)(signal.SIGINT, None)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_a_full_disk_does_not_stop_a_kernel(new_kernel, monkeypatch):
    attempts = []

    def full(*args):
        attempts.append(args)
        raise OSError("No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", full)
    assert new_kernel()(2.0) == 4.0
    assert attempts


def test_a_kernel_needs_no_folder_for_its_cache(new_kernel, monkeypatch):
    def read_only(*args):
        raise PermissionError

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", read_only)
    assert new_kernel()(2.0) == 4.0


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_written_again(new_kernel, tmp_path, pattern):
    new_kernel()(2.0)
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(file.read_bytes()[:30])
    assert new_kernel()(2.0) == 4.0
    mended = new_kernel()
    assert mended(3.0) == 6.0
    assert mended.stats.cache_hits


def test_ctrl_c_waits_for_a_checkpoint_or_the_end(handler):
    done = []

    def work(check):
        handler()
        done.append("after the signal")
        check()
        done.append("the end")

    with pytest.raises(KeyboardInterrupt):
        defer_sigint(work, checkpoint)
    assert done == ["after the signal"]
    with pytest.raises(KeyboardInterrupt):
        defer_sigint(work, lambda: None)
    assert done[-1] == "the end"


def test_ctrl_c_ends_a_compilation_which_can_be_started_again(new_kernel, handler):
    class Impatient(event.Listener):
        def on_start(self, _):
            handler()
            compilers.append(threading.current_thread())
            answered.wait(60)  # as a long pass of the compiler

        def on_end(self, _):
            pass

    double, compilers, answered = new_kernel(), [], threading.Event()
    with event.install_listener("numba:compile", Impatient()), pytest.raises(KeyboardInterrupt):
        double(np.ones(2))
    assert compilers[0].is_alive()
    answered.set()
    compilers[0].join()
    assert not double.signatures
    assert double(np.ones(2)).tolist() == [2, 2]


def test_a_switched_off_compiler_is_named():
    code = "import statsmodels_volext.numerics.simd as s, numpy; s.exp_in_place(numpy.ones(8))"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    run = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert b"NUMBA_DISABLE_JIT has switched off" in run.stderr.splitlines()[-1]


def test_ctrl_c_in_an_outer_shelter_acts_at_the_next_kernel(new_kernel, handler):
    double, done = new_kernel(), []

    def work():
        done.append(double(1.0))
        handler()
        done.append(double(2.0))

    with pytest.raises(KeyboardInterrupt):
        defer_sigint(work)
    assert done == [2.0]


@pytest.mark.parametrize("enabled", [True, False])
def test_compiling_leaves_the_garbage_collector_as_it_was(new_kernel, enabled):
    gc.enable() if enabled else gc.disable()
    try:
        new_kernel()(2.0)
        assert gc.isenabled() == enabled
    finally:
        gc.enable()


def printed_by(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.check_output(command, env=os.environ | environment, text=True)


WITHOUT_PRIVATE_NAMES = """
import numba.core.ccallback  # numba itself goes on using the name
del numba.core.caching.FunctionCache

import statsmodels_volext as vx
from statsmodels_volext.numerics.simd import exp_in_place

assert type(exp_in_place) is numba.core.registry.CPUDispatcher
print(vx.GARCH(vx.datasets.load_sp500().ret["2018":]).fit().llf)
"""


@pytest.mark.slow
def test_a_model_fits_by_plain_njit_where_numba_lacks_a_private_name(sp500, tmp_path):
    llf = float(printed_by(WITHOUT_PRIVATE_NAMES, NUMBA_CACHE_DIR=str(tmp_path)))
    assert llf == pytest.approx(vx.GARCH(sp500.ret["2018":]).fit().llf, abs=1e-8)
    assert any(tmp_path.rglob("*.nbc"))


def test_a_kernel_is_plain_where_numba_lacks_a_private_attribute(new_kernel, monkeypatch):
    init = caching.FunctionCache.__init__

    def renamed(self, function):
        init(self, function)
        if type(self) is not caching.FunctionCache:
            del self._cache_file

    monkeypatch.setattr(caching.FunctionCache, "__init__", renamed)
    double = new_kernel()
    assert type(double) is CPUDispatcher
    assert double(2.0) == 4.0


AFTER_THE_MAIN_THREAD = """
import threading
import statsmodels_volext as vx
from statsmodels_volext.numerics.workers import Workers

def job():
    threading.main_thread().join()
    with Workers(2) as workers:
        assert workers.map(abs, [-1, -2]) == [1, 2]
    print(vx.GARCH(vx.datasets.load_sp500().ret["2018":]).fit().llf)

threading.Thread(target=job).start()
"""


@pytest.mark.slow
def test_a_thread_can_fit_after_the_main_thread_has_ended(sp500):
    expected = vx.GARCH(sp500.ret["2018":]).fit().llf
    assert float(printed_by(AFTER_THE_MAIN_THREAD)) == pytest.approx(expected, abs=1e-8)
