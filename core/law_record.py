"""What is known of a law: its function and its units. ``@law`` and ``Formula`` both use it."""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from importlib import import_module
from operator import attrgetter
from typing import Any

#: True while a law is being written out as algebra, when the laws it calls are plain functions.
expanding: ContextVar[bool] = ContextVar("expanding", default=False)


@dataclass(frozen=True, eq=False)
class Law:
    """A function with the units of its result and arguments. A constant argument has none."""

    function: Callable[..., Any]
    result_unit: str
    argument_units: tuple[str | None, ...]

    @functools.cached_property
    def constants(self) -> tuple[bool, ...]:
        """Which of the arguments are constants."""
        return tuple(unit is None for unit in self.argument_units)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Law":
        return self

    def __reduce__(self) -> tuple[Callable[[str, str], "Law"], tuple[str, str]]:
        return _find_law, (self.function.__module__, self.function.__qualname__)


def _find_law(module: str, name: str) -> Law:
    found: Law = attrgetter(f"{name}.law")(import_module(module))
    return found
