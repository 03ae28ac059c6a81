"""One BLAS thread while we solve. Our matrices are small, so more threads only burn CPU time."""

import functools
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

#: Each of these loads a BLAS library of its own.
_PACKAGES = ("numpy", "scipy.linalg", "cyipopt")


class _Limit:
    """The limit holds for the whole process, so the last solve to finish lifts it."""

    def __init__(self) -> None:
        self._lock, self._restore = threading.Lock(), ExitStack()
        self._solves = 0
        self._limited: Any = None

    def enter(self) -> None:
        with self._lock:
            libraries = _libraries(tuple(name in sys.modules for name in _PACKAGES))
            if libraries is not self._limited:
                self._restore.enter_context(libraries.limit(limits=1))
                self._limited = libraries
            self._solves += 1

    def leave(self) -> None:
        with self._lock:
            self._solves -= 1
            if not self._solves:
                self._limited = None
                self._restore.close()


@functools.cache
def _libraries(imported: tuple[bool, ...]) -> Any:
    """Finding the libraries takes 10 ms, so it is repeated only when ``imported`` changes."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


_limit = _Limit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit the loaded BLAS libraries to one thread, and afterwards restore the user's setting."""
    _limit.enter()
    try:
        yield
    finally:
        _limit.leave()
