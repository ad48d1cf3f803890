"""
The message that explains a long wait for the compiler.

It goes to the logger ``statsmodels_volext``, which Python prints unless it is told otherwise. A
warning would stop programs that turn warnings into errors.
"""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE = 2.0  # seconds
_ONCE = "This happens once: later runs load the result."
_EACH_RUN = "It will do so in every run, until NUMBA_CACHE_DIR names a folder that it can write to."


class CompileNotice:
    """Adds up the time spent compiling for a model, and says once for each why it is slow."""

    def __init__(self) -> None:
        self._subject = "its kernels"
        self._announced: set[str] = set()
        self._fits = 0  # under way, such as a DCC's and that of one of its margins
        self._waited = 0.0
        self._since: float | None = None  # the start of the compilation that is under way
        self._is_kept = True

    @contextmanager
    def fitting(self, title: str) -> Iterator[None]:
        """Put compilations down to this model, also those of its summary and its forecasts."""
        subject = f"the code of {title}"
        if not self._fits and subject != self._subject:
            self._subject = subject
            self._waited = 0.0
        self._fits += 1
        try:
            yield
        finally:
            self._fits -= 1

    @contextmanager
    def compiling(self, is_kept: bool) -> Iterator[None]:
        """Time the compilation of a kernel, whose result ``is_kept`` on disk or is not."""
        if self._since is not None:  # another thread is being timed, and this one waits for it
            yield
            return
        self._since = start = time.monotonic()
        self._is_kept = is_kept
        try:
            yield
        finally:
            self._since = None
            self._waited += time.monotonic() - start

    def announce_if_slow(self) -> None:
        """Give the message if it is due. Call this while the compiler works, not while it loads."""
        since = self._since
        if since is None or self._subject in self._announced:
            return
        if self._waited + time.monotonic() - since > _PATIENCE:
            self._announced.add(self._subject)
            outlook = _ONCE if self._is_kept else _EACH_RUN
            logger = logging.getLogger("statsmodels_volext")
            logger.warning("statsmodels-volext is compiling %s. %s", self._subject, outlook)


compile_notice = CompileNotice()
