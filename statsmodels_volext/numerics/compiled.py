"""The decorators that compile kernels."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# "contract" allows fused multiply-add and, unlike the other flags, keeps NaN and inf intact.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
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


def kernel(function: Function) -> Function:
    """
    Compile ``function`` on first use, and keep the machine code on disk where possible.

    One whose name starts with an underscore can be called only from other kernels.
    """
    options = _OPTIONS | {"no_cpython_wrapper": function.__name__.startswith("_")}
    # numba notices a change to a kernel's own file but not to the kernels that it calls.
    # It names cache files after __qualname__, so the digest retires all of them together.
    function.__qualname__ += (
        f"_{_source_digest(function.__module__.partition('.')[2].split('.')[0])}"
    )
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install folder nor the user's cache is writable
        return njit(**options)(function)


def small(function: Function) -> Function:
    """A plain function that kernels may call too. It spares a kernel's entry point for Python."""
    return register_jitable(error_model="numpy")(function)
