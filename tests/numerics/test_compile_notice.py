import os
import subprocess
import sys

import pytest

from statsmodels_volext.numerics import compile_notice as module


@pytest.fixture
def wait(monkeypatch):
    """A notice, and a function that lets it watch a compilation of so many seconds."""
    clock = [0.0]
    monkeypatch.setattr(module, "time", type("Clock", (), {"monotonic": lambda: clock[0]}))
    notice = module.CompileNotice()

    def compile_for(seconds, is_kept=True):
        with notice.compiling(is_kept):
            clock[0] += seconds
            notice.announce_if_slow()

    return notice, compile_for


def test_short_waits_add_up_to_one_message_that_names_the_outer_model(wait, caplog):
    notice, compile_for = wait
    with notice.fitting("DCC"), notice.fitting("GARCH"):
        compile_for(1.5)
        assert not caplog.messages
    compile_for(1)
    compile_for(5)
    (message,) = caplog.messages
    assert "compiling the code of DCC. This happens once" in message


def test_each_model_has_its_own_wait(wait, caplog):
    notice, compile_for = wait
    for title, seconds in [("HAR", 1.5), ("BEKK", 1.5), ("SV", 3)]:
        with notice.fitting(title):
            compile_for(seconds)
    assert [message.split(".")[0].split()[-1] for message in caplog.messages] == ["SV"]


def test_without_a_cache_it_does_not_promise_once(wait, caplog):
    wait[1](3, is_kept=False)
    assert "in every run" in caplog.text


@pytest.mark.slow
def test_only_the_first_process_is_told(tmp_path):
    code = """if True:
        import statsmodels_volext as vx
        vx.numerics.compile_notice._PATIENCE = 0  # so that the machine's speed does not matter
        vx.SV(vx.datasets.load_sp500().ret[:500]).fit("mle")
    """
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True).stderr
        for _ in range(2)
    )
    assert first.count("compiling the code of SV") == 1
    assert not second
