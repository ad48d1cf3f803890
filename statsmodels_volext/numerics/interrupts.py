"""
Ctrl-C around compiled code.

numba runs Python code to convert a kernel's arguments and results, and does not expect it to fail.
A KeyboardInterrupt there becomes a SystemError or a crash. So the signal is held back during the
call. Work that can take long is cut into pieces, with a ``checkpoint`` between them.
"""

# signal.signal spends ten times as long on turning handlers into enums as on setting them.
import _signal
import _thread
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from signal import SIGINT
from types import FrameType
from typing import TypeVar

from .process_state import SharedContext

Value = TypeVar("Value")

# What this thread does at a checkpoint. It raises if the work is to stop.
stop_check: ContextVar[Callable[[], None] | None] = ContextVar("stop_check", default=None)


def checkpoint() -> None:
    """Stop here if Ctrl-C has been held back, or has reached the thread that waits for this one."""
    if (check := stop_check.get()) is not None:
        check()


def run_in_cancellable_thread(function: Callable[[], Value]) -> Value:
    """
    Call ``function`` in another thread, for work whose own checkpoints are too far apart.

    After Ctrl-C the caller goes on at once, and ``function`` ends at its next checkpoint.
    """
    abandoned = threading.Event()

    def check() -> None:
        if abandoned.is_set():
            raise CancelledError

    if not threading.main_thread().is_alive():  # Python then starts no pool, and gets no Ctrl-C
        return function()
    pool = ThreadPoolExecutor(1, "cancellable", stop_check.set, (check,))
    try:
        future = pool.submit(function)
        while wait([future], timeout=0.05).not_done:
            checkpoint()
    finally:
        abandoned.set()
        pool.shutdown(wait=False)
    pool.shutdown()
    return future.result()


def defer_sigint(function: Callable[..., Value], *args: object, **kwargs: object) -> Value:
    """Call ``function``. Ctrl-C takes effect at its checkpoints, or when it has ended."""
    if (check := stop_check.get()) is not None:  # an outer call or another thread handles it
        check()
        return function(*args, **kwargs)
    handler = _signal.getsignal(SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        return function(*args, **kwargs)  # no Python handler can run inside it
    held: list[FrameType | None] = []

    def deliver() -> None:
        if held:
            frame = held[0]
            held.clear()
            handler(SIGINT, frame)

    _signal.signal(SIGINT, lambda _, frame: held.append(frame))
    token = stop_check.set(deliver)
    try:
        return function(*args, **kwargs)
    finally:
        stop_check.reset(token)
        _signal.signal(SIGINT, handler)
        deliver()


@contextmanager
def _repeating() -> Iterator[None]:
    report = sys.unraisablehook

    def repeat(lost: "sys.UnraisableHookArgs") -> None:
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(0.02, _thread.interrupt_main).start()  # once this hook has returned
        else:
            report(lost)

    sys.unraisablehook = repeat
    try:
        yield
    finally:
        sys.unraisablehook = report


# Python drops an exception in a finaliser, of which numba's types have thousands. Around long work,
# this repeats a Ctrl-C that lands in one.
reraise_lost_interrupts = SharedContext(_repeating)
