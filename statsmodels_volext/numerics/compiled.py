"""The decorators that compile kernels."""

import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import config
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher
from numba.extending import register_jitable

from .interrupts import aside, checkpoint, sheltered
from .process_state import SharedContext, kept_filters

Function = TypeVar("Function", bound=Callable[..., Any])

# "contract" allows fused multiply-add and, unlike the other flags, keeps NaN and inf intact.
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
# Entry points take much of the compile time. No kernel is called from C.
_OPTIONS["no_cfunc_wrapper"] = True


@cache
def _source_digest(package: str) -> str:
    """Hash of the modules whose compiled code the kernels of ``package`` may call."""
    digest = hashlib.sha256()
    for folder in sorted({"numerics", "mcmc", "midas", "covariance", package}):
        for path in sorted((Path(__file__).parents[1] / folder).rglob("*.py")):
            source = path.read_bytes()
            if b"@kernel" in source or b"@small" in source:
                digest.update(source)
    return digest.hexdigest()[:8]


class _OptionalCache(FunctionCache):
    """Machine code on disk. A full disk or a damaged file only costs the time to compile."""

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(Exception):  # it reads the index first, which may still be the damaged one
            super().save_overload(signature, compiled)


@SharedContext
@contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes so many objects that looking for cycles would take a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Kernel(CPUDispatcher):
    """What ``numba.njit`` makes, but safe from Ctrl-C and from a failing cache."""

    def __call__(self, *args: object, **kwargs: object) -> object:
        return sheltered(super().__call__, *args, **kwargs)

    def _compile_for_args(self, *args: object, **kwargs: object) -> object:
        """numba calls this when Python passes arguments of new types."""
        compile_for = _without_collection(kept_filters(super()._compile_for_args))
        return aside(partial(compile_for, *args, **kwargs))  # one pass of LLVM can take seconds

    def enable_caching(self) -> None:
        with suppress(RuntimeError, OSError):  # no folder is writable
            self._cache = _OptionalCache(self.py_func)


class _BetweenPasses(event.Listener):
    """Lets Ctrl-C end a compilation, at points where numba holds nothing half made."""

    def on_start(self, _: event.Event) -> None:
        checkpoint()

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:run_pass", _BetweenPasses())


def _interpreted(function: Function) -> Function:
    """``function`` as plain Python, which serves until it meets the lanes of ``simd``."""

    @wraps(function)
    def call(*args: object, **kwargs: object) -> object:
        try:
            return function(*args, **kwargs)
        except NotImplementedError as error:
            raise RuntimeError(
                "This model needs numba's compiler, which NUMBA_DISABLE_JIT has switched off. "
                "Unset that environment variable and start Python again."
            ) from error

    return cast(Function, call)


def kernel(function: Function) -> Function:
    """
    Compile ``function`` on first use, and keep the machine code on disk where possible.

    One whose name starts with an underscore can be called only from other kernels.
    """
    if config.DISABLE_JIT:
        return _interpreted(function)
    options = _OPTIONS | {"no_cpython_wrapper": function.__name__.startswith("_")}
    # numba notices a change to a kernel's own file but not to the kernels that it calls.
    # It names cache files after __qualname__, so the digest retires all of them together.
    function.__qualname__ += (
        f"_{_source_digest(function.__module__.partition('.')[2].split('.')[0])}"
    )
    compiled = _Kernel(function, targetoptions=options)
    compiled.enable_caching()
    return cast(Function, compiled)


def small(function: Function) -> Function:
    """A plain function that kernels may call too. It spares a kernel's entry point for Python."""
    return register_jitable(error_model="numpy")(function)
