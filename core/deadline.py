"""A wall-clock limit that long loops and the solver observe."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from cryocycle.core.errors import InputError, TimeLimitError

_deadline: ContextVar[tuple[float, float]] = ContextVar("deadline", default=(math.inf, math.inf))


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Stop any study inside the block with ``TimeLimitError`` after ``seconds``."""
    if seconds is None:
        yield
        return
    if not seconds > 0:
        raise InputError(f"The time limit must be a positive number of seconds, not {seconds}.")
    token = _deadline.set(min(_deadline.get(), (time.monotonic() + seconds, seconds)))
    try:
        yield
    finally:
        _deadline.reset(token)


def check_deadline() -> None:
    """Raise ``TimeLimitError`` if the enclosing ``time_limit`` has run out."""
    end, seconds = _deadline.get()
    if time.monotonic() > end:
        raise TimeLimitError(
            f"No solution was found within the time limit of {seconds:g} s. Allow more time."
        )
