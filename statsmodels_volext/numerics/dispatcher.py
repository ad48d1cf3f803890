"""
Kernels that are safe from Ctrl-C and from a damaged or stale cache.

This is the only module that uses numba's private names. If one of them is missing, importing it
or calling ``make_kernel`` fails, and ``compiled.kernel`` falls back to plain ``numba.njit``.
"""

import gc
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import FunctionType

from numba.core import event
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import CPUDispatcher

from .compile_notice import compile_notice
from .fingerprint import fingerprint
from .interrupts import checkpoint, defer_sigint, run_in_cancellable_thread
from .process_state import SharedContext, kept_filters


def _require(owner: object, *names: str) -> None:
    """Raise AttributeError if numba has dropped one of the private ``names`` that we override."""
    for name in names:
        getattr(owner, name)


def _tuple_classes(argument_types: Iterable[object]) -> Iterator[type]:
    """The named tuples among numba's types of some arguments, nested ones included."""
    for kind in argument_types:
        if (named_tuple := getattr(kind, "instance_class", None)) is not None:
            yield named_tuple
        yield from _tuple_classes(getattr(kind, "types", ()))


class _KernelCache(FunctionCache):
    """Machine code on disk. A full disk or a damaged file only costs the time to compile."""

    def __init__(self, function: FunctionType) -> None:
        super().__init__(function)
        _require(self, "_cache_file", "_index_key")
        self._function = function

    def _index_key(self, signature: Iterable[object], codegen: object) -> tuple[object, str]:
        # numba would not notice that two fields of an argument have changed places.
        return super()._index_key(signature, codegen), fingerprint(*_tuple_classes(signature))

    def load_overload(self, signature: object, context: object) -> object:
        # numba's own file is named after a line number, and stamped with the whole source file.
        # The fingerprint must wait until now, when all the names that the kernel uses exist.
        name = f"{self._function.__module__}.{self._function.__name__}"
        self._cache_file = IndexDataCacheFile(
            self.cache_path, f"{name}.{sys.implementation.cache_tag}", fingerprint(self._function)
        )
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
def _without_garbage_collection() -> Iterator[None]:
    """The compiler makes so many objects that looking for cycles would take a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Kernel(CPUDispatcher):
    """What ``numba.njit`` makes, except that Ctrl-C waits for a call and ends a compilation."""

    def __call__(self, *args: object, **kwargs: object) -> object:
        return defer_sigint(super().__call__, *args, **kwargs)

    def _compile_for_args(self, *args: object, **kwargs: object) -> object:
        """Compile for arguments of new types. One pass of LLVM can take seconds."""
        compile_for = _without_garbage_collection(kept_filters(super()._compile_for_args))
        with compile_notice.compiling(is_kept=isinstance(self._cache, _KernelCache)):
            return run_in_cancellable_thread(partial(compile_for, *args, **kwargs))


class _CheckpointBetweenPasses(event.Listener):
    """Lets Ctrl-C end a compilation, where numba holds nothing half made, and explains a wait."""

    def on_start(self, _: event.Event) -> None:
        checkpoint()
        compile_notice.announce_if_slow()

    def on_end(self, _: event.Event) -> None:
        pass


_require(CPUDispatcher, "_compile_for_args")
event.register("numba:run_pass", _CheckpointBetweenPasses())


def make_kernel(function: FunctionType, options: dict[str, object]) -> Callable[..., object]:
    """Wrap ``function`` so that it compiles on first use, with ``njit``'s ``options``."""
    # Entry points take much of the compile time. No kernel is called from C, and those whose
    # names begin with an underscore are called only from other kernels.
    entry_points = {
        "no_cfunc_wrapper": True,
        "no_cpython_wrapper": function.__name__.startswith("_"),
    }
    kernel = _Kernel(function, targetoptions={"nopython": True} | options | entry_points)
    _require(kernel, "_cache")
    with suppress(RuntimeError, OSError):  # no folder is writable
        kernel._cache = _KernelCache(function)
    return kernel
